"""Event and rupture files, one format a module."""
