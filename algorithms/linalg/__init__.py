"""Linear algebra over a semiring: closure, sparse elimination, einsum, eigenvalues and residuation."""
