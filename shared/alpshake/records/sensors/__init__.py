"""A station's channels put together: checked, compared, measured and chosen from."""
