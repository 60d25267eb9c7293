"""The kinds of number in which tables are joined."""
