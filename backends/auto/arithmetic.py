"""Which backend's arithmetic an elimination uses."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from semiring import Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import holds_objects
from semiring.backends.auto import compiling, unit_costs
from semiring.backends.auto.compiling import Access, Candidate
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.registry import AUTO, get_backend, report_fallback
from semiring.backends.tracing import UntraceableError

_Result = TypeVar("_Result")


class ChosenArithmetic(NamedTuple):
    """The `arithmetic` of the backend with this `name`. `asked` is the name that was given, or "auto"."""

    arithmetic: Arithmetic
    name: str
    asked: str
    granted: Access = Access.ANY

    @staticmethod
    def of(backend: Backend | None, layout: Layout, products: float, stages: int) -> "ChosenArithmetic":
        """Choose for a job of this size. A `backend` of `None` is the automatic choice."""
        asked = AUTO if backend is None else backend.name
        backend, granted = Candidate(backend) if backend else _automatic(layout, products, stages)
        arithmetic = backend.arithmetic(layout.semiring)
        if arithmetic is None:
            return _on_numpy(layout.semiring, asked)
        return ChosenArithmetic(arithmetic, backend.name, asked, granted)

    def run(self, job: Callable[[Arithmetic], _Result]) -> tuple[_Result, str]:
        """Run `job`, and again on NumPy if no kernel takes its values. Return also who did the work."""
        try:
            with compiling.allowing(self.granted):
                return job(self.arithmetic), self.name
        except UntraceableError:
            unbounded = _on_numpy(self.arithmetic.semiring, self.asked)
        return job(unbounded.arithmetic), unbounded.name


def _on_numpy(semiring: Semiring, asked: str) -> ChosenArithmetic:
    report_fallback(asked, "numpy", "sparse elimination")
    arithmetic = get_backend("numpy").arithmetic(semiring)
    assert arithmetic is not None
    return ChosenArithmetic(arithmetic, "numpy", asked)


def _automatic(layout: Layout, products: float, stages: int) -> Candidate:
    if holds_objects(layout.zeros()):
        return Candidate.named("python")  # it skips the products with zero, each of which would be a call
    seconds = products * unit_costs.PRODUCT["numpy"] + stages * unit_costs.STAGE_ON_NUMPY
    kernels = compiling.ELIMINATION.of(repr(layout.semiring))
    if compiling.can_compile(layout.semiring) and (granted := compiling.claim(kernels, seconds)):
        return Candidate.named("numba", granted)
    return Candidate.named("numpy")
