"""The ways to find a quantity."""
