"""Exact sums over the fault table, for circuits with few parities open at once."""
