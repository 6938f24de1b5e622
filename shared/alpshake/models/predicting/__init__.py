"""The models evaluated on their own: `alpshake.predict` and `alpshake predict`."""
