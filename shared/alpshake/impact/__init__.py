"""The places that were shaken: towns, and a user's own list."""
