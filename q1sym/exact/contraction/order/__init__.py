"""The search for a good order of joins."""
