"""From files, folders, uploads and ids to one earthquake with its data."""
