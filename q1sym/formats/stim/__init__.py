"""Stim's language, read and written."""
