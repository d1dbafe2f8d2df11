"""The `Matrix` class and the operations on it, for any semiring and backend."""
