"""Circuits that other libraries hold. Each module is imported only when it is given one."""
