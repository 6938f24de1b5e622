"""The prior conditioned on one earthquake's observations."""
