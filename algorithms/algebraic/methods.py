"""The four ways to sum over all walks, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from semiring import Boolean, KShortest, Lex, MinPlus, Property, Semiring
from semiring.algorithms.cycles.divergence import check_sums, with_labelled_cycle
from semiring.algorithms.inputs.semiring_graph import SemiringGraph
from semiring.algorithms.options import Settings
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.algorithms.shortest.sweep import by_sweep
from semiring.backends import Matrix
from semiring.backends.primitives import (
    AUTO,
    Array,
    ArrayTree,
    BatchedSweep,
    Budget,
    Layout,
    Mapped,
    PairLayout,
    PlaneStorage,
    Storage,
    finite,
    holds_objects,
    is_builtin_instance,
    layout_of,
    wrap,
)
from semiring.combinators import Paired
from semiring.errors import DivergenceError, UnsupportedError, ZeroCycleError
from semiring.hints import argument
from semiring.interface import declares

# What a search spends on each arc and each vertex, in terms of a matrix product: where many sources share
# each step, and where each has a queue of its own.
_TOGETHER, _ALONE = (8, 0), (50, 2500)
_SMALL = 32
_BYTES_PER_ENTRY = 32  # at least: the edges, and the quarters, halves and whole of the closure
_SPARE_ROUNDS = 1000


class Sums(NamedTuple):
    rows: Storage
    backend: str


@dataclass(frozen=True, eq=False)
class AlgebraicPathProblem:
    """The sums over `walks` from each of `sources`."""

    walks: SemiringGraph
    sources: Array
    settings: Settings
    settles: bool
    """Whether it is known that, from some length on, longer walks add nothing."""

    def solve(self, method: str) -> tuple[str, Sums]:
        method = self._quickest() if method == "auto" else method
        sums = METHODS[method](self)
        if method != "elimination":  # a closure checks its own result
            finitely_many = method != "iteration" or self.walks.is_zero_closed or self.walks.cycle is None
            check_sums(self.walks, sums.rows, finitely_many=finitely_many)
        return method, sums

    def by_sweep(self) -> Sums:
        """Settle the vertices from the best to the worst."""
        if self._problem is not None:
            found = by_sweep(self._problem)
            rows = found.distances._storage
            if found.sums is not None:
                rows = paired_rows(found.distances, found.sums)
            elif isinstance(self.walks.semiring, Boolean):
                rows = Mapped(rows, layout_of(MinPlus()), finite)
            return Sums(rows, found.backend)
        if not self._best_first:
            raise UnsupportedError(
                "the sweep needs a selective semiring in which no edge beats the empty path, or lengths as "
                f"the first part and no cycle of length 0; for {self.walks.scaled.original!r} on this graph "
                "pass " + argument("method", "auto")
            )
        best = self._sweeps().dijkstra(self._budget)
        return Sums(best._storage, best.backend)

    def by_topological_order(self) -> Sums:
        """With all lengths zero every edge is tight, so the sweep sums over every path."""
        network = self.walks.network
        if self.walks.cycle is not None:
            raise UnsupportedError(
                f"the topological method needs an acyclic graph, and {network.spell_cycle(self.walks.cycle)} "
                "is a cycle; pass " + argument("method", "auto")
            )
        swept = self._sweeps(np.zeros(network.graph.num_edges, int)).table(self._budget)
        assert swept.sums is not None
        return Sums(swept.sums._storage, swept.backend)

    def by_elimination(self) -> Sums:
        """The closure of the matrix of edges. It is one task, which a cluster gives to one worker."""
        size = self.walks.network.size
        advice = "pass another " + argument("method") + ", if the semiring allows one"
        self.settings.budget(f"elimination on {size:,} vertices", advice).check(_BYTES_PER_ENTRY * size**2)
        job = partial(_eliminate, self.walks, self.settings.backend)
        (sums,) = self.settings.runner.map(job, [self.sources], concurrent=False)
        return sums  # type: ignore[no-any-return]

    def by_iteration(self) -> Sums:
        """Spread the changes along the edges until there are none."""
        walks = self.walks
        rounds = _laps(walks.semiring) * (walks.network.size + 1) + (0 if self.settles else _SPARE_ROUNDS)
        try:
            sums = self._sweeps().iterate(rounds, self._budget)
            return Sums(sums._storage, sums.backend)
        except DivergenceError:
            raise DivergenceError(
                f"the sums in {walks.scaled.original!r} did not settle within {rounds:,} rounds; if they "
                "have a limit, "
                + argument("method", "elimination")
                + " finds it through the semiring's star",
                walks.network.labels(walks.cycle or ()),
            ) from None

    def _quickest(self) -> str:
        method = self._along_edges()
        return method if method is not None and not self._dense(method) else "elimination"

    def _along_edges(self) -> str | None:
        """The best method whose work follows the edges, if one applies."""
        walks = self.walks
        if declares(walks.semiring, Property.SELECTIVE) and not walks.is_zero_closed and walks.cycle is None:
            return "topological"  # the sweep would first have to make the lengths positive
        if self._best_first or self._problem is not None:
            return "sweep"
        return "topological" if walks.cycle is None else "iteration" if self.settles else None

    def _dense(self, method: str) -> bool:
        """Whether elimination fits and beats `method`. A cluster has no say, so that floats round alike."""
        walks, size, limit = self.walks, self.walks.network.size, self.settings.memory
        fits = limit is None or limit >= _BYTES_PER_ENTRY * size**2
        if not fits or size < _SMALL or not declares(walks.semiring, Property.IDEMPOTENT):
            return False
        if holds_objects(walks.scaled.values):
            return False  # a term of a product then costs as much as a step along an arc
        together = method == "topological" or (method == "sweep" and self._problem is not None)
        per_arc, per_vertex = _ALONE if self.settings.backend == AUTO and not together else _TOGETHER
        return len(self.sources) * (per_arc * walks.edges().num_arcs + per_vertex * size) >= size**3

    @property
    def _best_first(self) -> bool:
        return self.walks.is_zero_closed and declares(self.walks.semiring, Property.SELECTIVE)

    @cached_property
    def _problem(self) -> ShortestPathProblem | None:
        """The same question as one about shortest paths, if it is one."""
        walks, semiring = self.walks, self.walks.semiring
        if is_builtin_instance(semiring, Boolean):
            return ShortestPathProblem(walks.network, self.sources, self.settings)
        if is_builtin_instance(semiring, MinPlus):
            return ShortestPathProblem(walks.as_integer_graph(), self.sources, self.settings)
        if not (is_builtin_instance(semiring, Lex) and is_builtin_instance(semiring.first, MinPlus)):
            return None
        lengths, second = walks.parts()
        problem = ShortestPathProblem(
            lengths.as_integer_graph(), self.sources, self.settings, second.semiring, _unless_ones(second)
        )
        try:
            problem.reweighted  # noqa: B018 - it raises
        except ZeroCycleError:
            return None
        return problem

    def _sweeps(self, lengths: Array | None = None) -> BatchedSweep:
        walks, settings = self.walks, self.settings
        edges = walks.edges(lengths)
        planes = _unless_ones(walks)
        values = None if planes is None else wrap(walks.semiring, planes)
        return BatchedSweep(edges, self.sources, settings.backend, settings.runner, walks.semiring, values)

    @property
    def _budget(self) -> Budget:
        subject = f"the {len(self.sources):,} x {self.walks.network.size:,} sums"
        return self.settings.budget(
            subject, "stream them by passing one block of " + argument("sources") + " at a time"
        )


METHODS: dict[str, Callable[[AlgebraicPathProblem], Sums]] = {
    "sweep": AlgebraicPathProblem.by_sweep,
    "topological": AlgebraicPathProblem.by_topological_order,
    "elimination": AlgebraicPathProblem.by_elimination,
    "iteration": AlgebraicPathProblem.by_iteration,
}


def _eliminate(walks: SemiringGraph, backend: str, sources: Array) -> Sums:
    try:
        closed = walks.network.matrix(walks.semiring, walks.scaled.values).closure(backend=backend)
    except DivergenceError as error:
        raise with_labelled_cycle(walks, error.cycle, error) from None  # type: ignore[arg-type]
    rows = closed if np.array_equal(sources, np.arange(len(closed))) else closed[sources]
    return Sums(PlaneStorage(rows._storage.planes(layout_of(walks.semiring))), closed.backend)


def _unless_ones(walks: SemiringGraph) -> ArrayTree:
    """The values, or `None` if all are one, which saves a product on each edge."""
    layout, values = layout_of(walks.semiring), walks.scaled.values
    return None if layout.equal(values, layout.full((1,), walks.semiring.one)).all() else values


def _laps(semiring: Semiring) -> int:
    """How often a walk that counts may pass one vertex, as far as is known."""
    if isinstance(semiring, Paired):
        return max(_laps(semiring.first), _laps(semiring.second))
    return semiring.k if isinstance(semiring, KShortest) else 1


def paired_rows(first: Matrix, second: Matrix) -> Storage:
    return _Pairs(first._storage, second._storage)


class _Pairs(Storage):
    """The first and the second parts of a matrix of pairs, each in its own compact form."""

    def __init__(self, first: Storage, second: Storage) -> None:
        self.first, self.second, self.shape = first, second, first.shape

    def _both(self, layout: Layout, read: Callable[[Storage, Layout], Any]) -> tuple[Any, Any]:
        assert isinstance(layout, PairLayout)
        return read(self.first, layout.first), read(self.second, layout.second)

    def planes(self, layout: Layout) -> ArrayTree:
        return self._both(layout, lambda part, inner: part.planes(inner))

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self._both(layout, lambda part, inner: part.row(inner, row))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return self._both(layout, lambda part, inner: part.entry(inner, row, column))
