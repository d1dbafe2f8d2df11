"""The Numba backend."""

from semiring import Semiring
from semiring.backends.backend import Backend


class NumbaBackend(Backend):
    name = "numba"

    def supports(self, semiring: Semiring) -> bool:
        return False
