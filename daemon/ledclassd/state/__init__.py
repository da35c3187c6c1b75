"""Saved state: its file, and when it is written."""
