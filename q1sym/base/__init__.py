"""Errors, files, exact numbers and expressions: what every other layer stands on."""
