"""What the metadata says of a channel, and whether that can be believed."""
