"""Attempts under leakage, loss and unequal readout errors, which no fault table describes."""
