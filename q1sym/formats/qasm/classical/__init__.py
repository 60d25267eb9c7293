"""OpenQASM's classical side: numbers, bits that depend on results, variables and expressions."""
