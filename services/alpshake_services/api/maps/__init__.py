"""Published maps, kept ready for the routes."""
