"""Logical error rates far below what counting can reach."""
