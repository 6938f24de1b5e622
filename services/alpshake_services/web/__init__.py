"""The API and the dashboard, served as one application."""
