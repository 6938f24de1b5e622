"""Felt reports as observations: a second conditioning, after that on the instruments."""
