"""Sums over all walks: by searches, the dense closure or sparse elimination, and on whose arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from semiring import Property, Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import holds_objects
from semiring.backends.auto import compiling, unit_costs
from semiring.backends.auto.compiling import Access, Candidate
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.matrices.matrix import Matrix, planes_of
from semiring.backends.registry import AUTO, get_backend, report_fallback, resolve_backend
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.tracing import UntraceableError
from semiring.interface import declares

if TYPE_CHECKING:
    from semiring.backends.separators.tree import EliminationTree

# The analysis is wasted if its verdict is no, so it is made only if the rival takes this many times as long.
_MARGIN_OVER_CLOSURE, _MARGIN_OVER_SEARCH = 3, 10

LEAST_SIZE_TO_ELIMINATE = 32

# The closure of a min-plus matrix wins from this size and density, if no edge is longer than this.
_CLOSURE_SIZE, _CLOSURE_DENSITY, _CLOSURE_LENGTH = 1000, 0.2, 1 << 16
_TRIAL_EDGES, _MOST_SHORTER_DETOURS = 8192, 0.02


@dataclass(frozen=True, eq=False)
class PathSumCosts:
    """The costs of the sums over all walks from `num_sources` sources in `graph`.

    Its edges carry the vector `values`. `backend` is a name or "auto".
    """

    graph: EdgeList
    values: Matrix
    num_sources: int
    backend: str

    @property
    def closure_seconds(self) -> float:
        size = self.graph.size
        seconds = size**3 * (
            unit_costs.PRODUCT["python"] if self._is_interpreted else unit_costs.CLOSURE_TERM
        )
        if not declares(self.values.semiring, Property.IDEMPOTENT):
            seconds += size * unit_costs.CLOSURE_PIVOT
        return seconds

    @property
    def search_seconds(self) -> float:
        """The time of searches that have a queue for each source."""
        return self._search_seconds(has_own_queue=True)

    def elimination_seconds(self, tree: "EliminationTree", products: int) -> float:
        """Return the time to factor by this tree, which takes so many `products`, and to solve."""
        size, sources = self.graph.size, self.num_sources
        if self._is_interpreted:
            seconds = unit_costs.PRODUCT["python"] * (products + sources * (tree.fill + size))
        else:
            per_source = unit_costs.PRODUCT_IN_LANES * tree.fill + unit_costs.ENTRY_OF_A_TABLE * size
            seconds = unit_costs.PRODUCT["numba"] * products + sources * per_source
        return seconds + unit_costs.LEVEL_OF_THE_TREE * tree.height

    def closure_beats_search(self, has_own_queue: bool) -> bool:
        return self._search_seconds(has_own_queue) >= unit_costs.IDEMPOTENT_CLOSURE_TERM * self.graph.size**3

    @property
    def is_worth_analysing_for_closure(self) -> bool:
        return self.closure_seconds >= _MARGIN_OVER_CLOSURE * self._analysis_seconds

    @property
    def is_worth_analysing_for_search(self) -> bool:
        return self.search_seconds >= _MARGIN_OVER_SEARCH * self._analysis_seconds

    @property
    def _analysis_seconds(self) -> float:
        return unit_costs.ELIMINATION_CALL + unit_costs.DISSECTION * (
            self.graph.size + self.graph._num_arcs / 2
        )

    @property
    def _is_interpreted(self) -> bool:
        named = resolve_backend(self.backend)
        return (named is not None and named._is_interpreted) or holds_objects(planes_of(self.values))

    def _search_seconds(self, has_own_queue: bool) -> float:
        per_vertex, per_arc = (
            unit_costs.SEARCH_WITH_OWN_QUEUE if has_own_queue else (0, unit_costs.ARC_IN_LANES)
        )
        return self.num_sources * (per_arc * self.graph._num_arcs + per_vertex * self.graph.size)


def closure_beats_sweep(graph: EdgeList) -> bool:
    """Say whether the closure gives all distances sooner. benchmarks/dense.py measures this.

    The graph must be dense, and its lengths must be small and positive, and nearly always obey the triangle
    inequality. Where many do not, the sweep drops most edges before it starts, and beats the closure.
    """
    tails, heads, lengths = graph.tails, graph.heads, graph.lengths
    if lengths is None or graph.size < _CLOSURE_SIZE or graph._num_arcs < _CLOSURE_DENSITY * graph.size**2:
        return False
    if lengths.max() > _CLOSURE_LENGTH or lengths.min() <= 0:
        return False
    hub = tails[len(lengths) // 2]
    to_hub, from_hub = np.full((2, graph.size), np.inf)
    entering, leaving = heads == hub, tails == hub
    to_hub[tails[entering]], from_hub[heads[leaving]] = lengths[entering], lengths[leaving]
    if not graph.directed:
        to_hub = from_hub = np.minimum(to_hub, from_hub)
    sample = slice(None, None, len(lengths) // _TRIAL_EDGES + 1)
    detours = to_hub[tails[sample]] + from_hub[heads[sample]]
    return bool((detours < lengths[sample]).sum() < _MOST_SHORTER_DETOURS * np.isfinite(detours).sum())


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
