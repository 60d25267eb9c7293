"""`faults` and `tolerance` beside T gates, where a fault is rejected or does harm with some chance."""
