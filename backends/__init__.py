"""Matrices over any semiring, and the backends that do the work."""

from typing import TYPE_CHECKING

from semiring.backends.arithmetic import Arithmetic
from semiring.backends.backend import Backend
from semiring.backends.kernel_registry import register_kernel
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.registry import register_backend, use_backend
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.sweeper import Sweeper

__all__ = [
    "Arithmetic",
    "Backend",
    "EdgeList",
    "Factorization",
    "Matrix",
    "PairWeights",
    "Recurrence",
    "Sweeper",
    "register_backend",
    "register_kernel",
    "use_backend",
]

if TYPE_CHECKING:
    from semiring.algorithms.linalg.elimination.factorization import Factorization
else:

    def __getattr__(name: str) -> type:
        """Import `Factorization` on first use. It is the result of `Matrix.factor`, so it is listed here."""
        if name != "Factorization":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from semiring.algorithms.linalg.elimination.factorization import Factorization

        return Factorization


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
