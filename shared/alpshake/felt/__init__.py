"""What people felt: their reports, and the files that hold them."""
