"""The database itself: its connections, tables and schema."""
