"""Earthquakes: their reports, revisions and what is handed in with them."""
