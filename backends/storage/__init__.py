"""The forms in which the entries of a matrix are held."""
