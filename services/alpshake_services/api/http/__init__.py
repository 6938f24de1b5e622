"""What every route needs of HTTP: guards, bodies, caching and errors."""
