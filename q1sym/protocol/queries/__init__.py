"""What can be asked of a protocol. Each quantity is written once, for every method."""
