"""The Flint backend."""

from semiring import Semiring
from semiring.backends.backend import Backend


class FlintBackend(Backend):
    name = "flint"

    def supports(self, semiring: Semiring) -> bool:
        return False
