"""Where people live, and the regions by which they are counted."""
