"""Exact answers for the real checks."""
