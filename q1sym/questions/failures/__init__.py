"""What counts as a logical error."""
