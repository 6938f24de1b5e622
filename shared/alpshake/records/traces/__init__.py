"""A channel's counts in time: its pieces, and the window that holds the earthquake."""
