"""What the models say of an earthquake before any observation."""
