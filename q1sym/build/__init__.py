"""From instructions and noise to circuits and stages: checks, timing and branches."""
