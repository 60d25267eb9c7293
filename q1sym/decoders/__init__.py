"""Decoders, behind one interface. A decoder's failure is a score, so every method takes it."""
