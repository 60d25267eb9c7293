"""The rough and smooth model of any Clifford protocol."""
