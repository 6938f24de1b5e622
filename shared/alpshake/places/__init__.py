"""Lists of places, as offices and registers keep them. Every such list is read here."""
