"""Peak amplitudes that other agencies computed, read as observations."""
