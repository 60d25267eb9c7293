"""The search for a better network of CX gates that prepares the same CSS state."""
