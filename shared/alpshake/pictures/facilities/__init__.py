"""The owner's page, and the same on one printed page."""
