"""Answers derived from the fault table: closed forms, exact sums and series."""
