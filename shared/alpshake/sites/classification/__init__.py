"""Site classes from a station's own records."""
