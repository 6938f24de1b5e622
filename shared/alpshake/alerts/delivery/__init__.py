"""Sending one message to one target."""
