"""The ways through a circuit with guards, and what chooses each."""
