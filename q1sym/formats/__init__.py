"""Text to instructions, and back."""
