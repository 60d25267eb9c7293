"""Code, noise and stage files."""
