"""Text as people and programs write it: encodings, numbers, times, tables, XML and JSON."""
