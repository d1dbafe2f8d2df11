"""Matrices over any semiring, and the backends that do the work."""

from typing import TYPE_CHECKING

from semiring.backends.backend import Backend
from semiring.backends.kernel_registry import register_kernel
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.registry import register_backend, use_backend
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.lazy_names import importer_of

__all__ = [
    "Backend",
    "Factorization",
    "Matrix",
    "Sweeper",
    "register_backend",
    "register_kernel",
    "use_backend",
]

if TYPE_CHECKING:
    from semiring.backends.elimination.factorization import Factorization
else:
    __getattr__ = importer_of(globals(), {"semiring.backends.elimination.factorization": ["Factorization"]})


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
