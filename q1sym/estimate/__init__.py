"""Series, samples and rare events: the methods whose values have intervals."""
