"""Formulas, and the kinds of number that they are computed in."""
