"""Plain tables of size distributions: the sizes stand across the top, or down a column."""
