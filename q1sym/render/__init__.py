"""Results as text, JSON, CSV, LaTeX, HTML and plots."""
