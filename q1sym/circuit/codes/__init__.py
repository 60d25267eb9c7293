"""Stabilizer codes: the weights of errors, and ideal decoding."""
