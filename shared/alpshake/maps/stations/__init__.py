"""Which observations a map takes: one an instrument, near enough, carried over if need be."""
