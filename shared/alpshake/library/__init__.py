"""What users of the library hold in their hands: a map, its tables and its plots."""
