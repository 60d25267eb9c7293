"""The three result types, and how they show as text, JSON, CSV, LaTeX and figures."""
