"""Channels, and the models that put them into a circuit."""
