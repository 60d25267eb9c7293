"""Circuits as networkx graphs that users inspect and edit, and back."""
