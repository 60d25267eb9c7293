"""Protocols: graphs of stages."""
