"""What the stations delivered: raw records, observations and contributions."""
