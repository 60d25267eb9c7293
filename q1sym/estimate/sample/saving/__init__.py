"""Counts in files."""
