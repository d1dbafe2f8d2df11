"""The algebraic path problem: sums over all walks in any semiring."""
