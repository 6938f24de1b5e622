"""The commands to start with."""
