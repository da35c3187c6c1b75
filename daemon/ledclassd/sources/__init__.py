"""Readings of the system for the triggers. A source runs only while an LED needs it."""
