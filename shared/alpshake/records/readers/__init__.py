"""Waveform and inventory files, one format a module."""
