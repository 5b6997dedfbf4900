"""A cell in, S parameters out."""
