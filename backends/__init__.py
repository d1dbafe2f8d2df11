"""Matrices over any semiring, and the backends that do the work."""

from semiring.backends.backend import Backend
from semiring.backends.matrix import Matrix
from semiring.backends.registry import use_backend

__all__ = ["Backend", "Matrix", "use_backend"]
