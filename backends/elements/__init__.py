"""How the elements of a semiring are held in NumPy arrays."""
