"""Rare logical errors: small sets of faults by search, and larger ones by weighted samples."""
