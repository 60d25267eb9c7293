"""Faults drawn, and attempts run."""
