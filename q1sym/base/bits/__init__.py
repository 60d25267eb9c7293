"""Vectors over GF(2)."""
