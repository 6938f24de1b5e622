"""Amplification from the shape of the land."""
