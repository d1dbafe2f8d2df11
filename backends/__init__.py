"""Matrices over any semiring, and the backends that do the work."""

from semiring.backends.backend import Backend
from semiring.backends.kernel_registry import register_kernel
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.registry import register_backend, use_backend
from semiring.backends.sweeps.sweeper import Sweeper

__all__ = ["Backend", "Matrix", "Sweeper", "register_backend", "register_kernel", "use_backend"]
