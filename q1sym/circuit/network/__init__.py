"""A circuit as a network of small tables, by its Pauli paths."""
