"""How the service and its stations are doing."""
