"""The commands that each run one part of the service."""
