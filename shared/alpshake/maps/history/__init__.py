"""What earlier earthquakes say about the stations and the scatter."""
