"""Study files, and running their questions."""
