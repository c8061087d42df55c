"""Telling which columns hold the times, by their names and their first cells."""
