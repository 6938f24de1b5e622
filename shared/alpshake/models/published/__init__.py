"""The published models, one a file, each beside its coefficient table."""
