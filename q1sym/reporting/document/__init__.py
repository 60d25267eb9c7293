"""Results to a LaTeX report."""
