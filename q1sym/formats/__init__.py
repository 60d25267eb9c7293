"""Stim, OpenQASM and stabilizer files."""
