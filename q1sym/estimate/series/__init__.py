"""Series in the number of faults."""
