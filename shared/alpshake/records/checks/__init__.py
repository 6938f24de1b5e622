"""Faults that one channel shows in its own counts."""
