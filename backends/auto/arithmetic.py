"""Which backend's arithmetic an elimination uses."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from semiring import Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import holds_objects
from semiring.backends.auto.compiling import can_compile, pays_for_elimination
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.registry import AUTO, get_backend, report_fallback
from semiring.backends.tracing import UntraceableError

_Result = TypeVar("_Result")

_NUMPY_SECONDS_PER_PRODUCT, _NUMPY_SECONDS_PER_STAGE = 5e-8, 5e-5


class ChosenArithmetic(NamedTuple):
    """The `arithmetic` of the backend with this `name`. `asked` is the name that was given, or "auto"."""

    arithmetic: Arithmetic
    name: str
    asked: str

    @staticmethod
    def of(backend: Backend | None, layout: Layout, products: float, stages: int) -> "ChosenArithmetic":
        """Choose for a job of this size. A `backend` of `None` is the automatic choice."""
        asked = AUTO if backend is None else backend.name
        backend = backend or get_backend(_automatic(layout, products, stages))
        arithmetic = backend.arithmetic(layout.semiring)
        if arithmetic is None:
            return _on_numpy(layout.semiring, asked)
        return ChosenArithmetic(arithmetic, backend.name, asked)

    def run(self, job: Callable[[Arithmetic], _Result]) -> tuple[_Result, str]:
        """Run `job`, and again on NumPy if the values outgrow machine words. Return also who did the work."""
        try:
            return job(self.arithmetic), self.name
        except UntraceableError:
            unbounded = _on_numpy(self.arithmetic.semiring, self.asked)
        return job(unbounded.arithmetic), unbounded.name


def _on_numpy(semiring: Semiring, asked: str) -> ChosenArithmetic:
    report_fallback(asked, "numpy", "sparse elimination")
    arithmetic = get_backend("numpy").arithmetic(semiring)
    assert arithmetic is not None
    return ChosenArithmetic(arithmetic, "numpy", asked)


def _automatic(layout: Layout, products: float, stages: int) -> str:
    if holds_objects(layout.zeros()):
        return "python"  # it skips the products with zero, each of which would be a call
    seconds = products * _NUMPY_SECONDS_PER_PRODUCT + stages * _NUMPY_SECONDS_PER_STAGE
    kernels = "elimination", repr(layout.semiring)
    return "numba" if can_compile(layout.semiring) and pays_for_elimination(kernels, seconds) else "numpy"
