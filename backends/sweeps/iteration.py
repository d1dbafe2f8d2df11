"""Mohri's iteration for x = start + x A, one strongly connected component at a time.

The components that a start reaches take their turns in topological order. Within one, each vertex passes on
only its *gain*, which is what was added to its sum since its last turn, until no sum changes. Then each sum
is final, and goes once along the arcs that leave the component. So an acyclic graph costs one product for
each arc that is reached.

This module holds what the backends share: the components, and the rules for when to stop and to give up.

**The bound on the error.** Let A and the start have no negative weight, and let r(k) be the gains that wait
after round k. What the sums still lack is at most r(k) A*, and that is at most x for every k. So once r(K) is
at most ε / K times r(1) + ... + r(K) in each entry, the sums lack at most ε x. A divergent sum never passes
this test, since its gains, weighted by the Perron vector of the component, never shrink.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from semiring import Expectation, KShortest, Lex, Property, Rational, Regex, Semiring
from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.floats import FloatLayout, LogLayout
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.forms import SparseStorage, from_planes
from semiring.backends.storage.sparse import from_edges
from semiring.backends.sweeps import calls
from semiring.backends.sweeps.connectivity import topological_components
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.backends.tracing import UntraceableError
from semiring.combinators import Paired
from semiring.elements import same
from semiring.errors import DivergenceError
from semiring.interface import declares
from semiring.series import star_of

DEFAULT_TOLERANCE = 1e-15
NO_PARENT = -1

_CELLS_OF_A_BATCH = 1 << 18
_SPARE_PASSES = 1000  # for sums that are not known to settle
_MOST_PASSES, _MOST_PASSES_WITH_A_BOUND = 10_000, 100_000  # for such sums, unless addition is idempotent
_SLOWEST_DECAY = 1e-4  # gains that shrink by less than this share in a step would need more passes than that


class UnsettledError(DivergenceError):
    """The iteration gave up. Unlike other errors of divergence, this does not say that there is no limit."""

    def __init__(self, message: str = "the sums keep changing", cycle: Any = ()) -> None:
        super().__init__(message, cycle)


class OutOfPassesError(UnsettledError):
    """The iteration has had all its passes, and more of them might do."""


@dataclass(frozen=True, eq=False)
class System:
    """The arcs of a matrix, split into those within a strongly connected component and those between two.

    A walk is extended by the value of an arc on the right, or else `on_left`. The `components` of the
    vertices are numbered so that each `outer` arc leads to a higher number. A component gets at most
    `max_passes` turns for each of its vertices.
    """

    layout: Layout
    inner: SparseStorage
    outer: SparseStorage
    components: Array
    on_left: bool = False
    max_passes: int = 0
    tolerance: float = DEFAULT_TOLERANCE

    @staticmethod
    def of(layout: Layout, arcs: SparseStorage, compiler: Compiler) -> "System":
        components = topological_components(arcs.starts, arcs.columns, compiler)
        is_inner = np.repeat(components, arcs.row_lengths()) == components[arcs.columns]
        return System(layout, arcs.kept(is_inner), arcs.kept(~is_inner), components)

    @staticmethod
    def of_graph(graph: EdgeList, semiring: Semiring, values: Matrix | None, compiler: Compiler) -> "System":
        """Make the system of a `Sweeper`. Parallel edges are added up."""
        layout = layout_of(semiring)
        planes = layout.full(graph.tails.shape, semiring.one) if values is None else planes_of(values)
        arcs = from_edges(layout, graph.size, graph.tails, graph.heads, planes, graph.directed)
        return System.of(layout, arcs, compiler)

    @property
    def size(self) -> int:
        return len(self.components)

    @cached_property
    def component_sizes(self) -> Array:
        return np.bincount(self.components)

    @cached_property
    def settles(self) -> bool:
        """Whether 1 + a = 1 for each arc on a cycle, so that no walk that repeats a vertex changes a sum."""
        if not self.inner.nnz:
            return True
        one = self.layout.full((1,), self.layout.semiring.one)
        return bool(self.layout.equal(self.layout.add(one, self.inner.values), one).all())

    @property
    def has_error_bound(self) -> bool:
        """Whether the iteration may stop at the tolerance. If so, no weight may be negative."""
        return self.in_doubles and self.inner.nnz > 0

    @property
    def in_doubles(self) -> bool:
        """Whether the semiring is `Real` or `LogSumExp`."""
        return isinstance(self.layout, FloatLayout)

    @property
    def in_logarithms(self) -> bool:
        return isinstance(self.layout, LogLayout)

    @cached_property
    def tolerance_of_a_component(self) -> float:
        """The relative errors of the components along a walk add up."""
        cyclic = np.count_nonzero(np.bincount(self.components, self.inner.row_lengths()))
        return max(self.tolerance / max(int(cyclic), 1), 1e-280)

    def negligible_share(self, rounds: int) -> float:
        """Return the element ε / K of the bound on the error, after this many rounds."""
        share = self.tolerance_of_a_component / rounds
        return math.log(share) if self.in_logarithms else share

    def check_cycle(self, cycle: list[int]) -> None:
        """Raise if the walks round `cycle` have no sum, or one that no finite number of them reaches."""
        semiring, heads = self.layout.semiring, np.roll(cycle, -1)
        _, arcs = self.inner.find(np.array(cycle) * self.size + heads)
        values = self.layout.decode(take(self.inner.values, arcs)).tolist()
        scalars = self.layout.scalar_semiring(self.inner.values)
        value = reduce(scalars.mul, values[::-1] if self.on_left else values)
        try:
            star_of(scalars, value)
        except DivergenceError as error:
            error.cycle = list(cycle)
            raise
        if _grows_for_ever(semiring, value):
            raise UnsettledError(cycle=cycle)

    def check_some_cycle(self) -> None:
        """Check one cycle before any work, which suffices in a semiring where every cycle diverges."""
        if self.settles:
            return
        layout, inner = self.layout, self.inner
        one = layout.full((1,), layout.semiring.one)
        arc = int(layout.equal(layout.add(one, inner.values), one).argmin())
        tail, head = int(inner.starts.searchsorted(arc, side="right")) - 1, int(inner.columns[arc])
        self.check_cycle(_short_cycle(inner, tail, head))


class DivergenceCheck:
    """Checks the iteration in one component each time that its turns have doubled, and may end it."""

    def __init__(self, system: System, component: int) -> None:
        self.system, self.size = system, int(system.component_sizes[component])
        self._next_due = 2 * self.size
        self._earlier: tuple[Array, Array, Array] | None = None

    def is_due(self, turns: int) -> bool:
        return turns > self.system.max_passes * self.size or (
            turns >= self._next_due and not self.system.settles
        )

    def run(self, turns: int, vertices: Array, parents: Array, weights: tuple[Array, Array] | None) -> None:
        """Raise if the sums diverge, or if they have had their turns.

        `vertices` are those of the component that have been reached, in the order in which they were. The
        `parents` are the vertices that last changed their sums. If there is a bound on the error, `weights`
        are their sums and their waiting gains.
        """
        system, self._next_due = self.system, 2 * turns
        cycle = _cycle_of_parents(dict(zip(vertices.tolist(), parents.tolist(), strict=True)))
        if cycle:
            system.check_cycle(cycle)
        if turns > system.max_passes * self.size:
            raise OutOfPassesError(cycle=cycle)
        if weights is not None:
            earlier, self._earlier = self._earlier, (vertices, *weights)
            if (
                earlier is not None
                and len(earlier[0]) == len(vertices)
                and self._stalls(*earlier[1:], *weights)
            ):
                raise UnsettledError(cycle=cycle)

    @np.errstate(all="ignore")
    def _stalls(self, old_sums: Array, old_gains: Array, sums: Array, gains: Array) -> bool:
        """Say whether the spectral radius is proved to be nearly 1, or more.

        With u for what was passed on between two checks, u A = u - old_gains + gains. If that is at least
        (1 - η) u, the radius is at least 1 - η, by the Collatz-Wielandt formula.
        """
        if self.system.in_logarithms:
            old_sums, old_gains, sums, gains = (np.exp(x - sums) for x in (old_sums, old_gains, sums, gains))
        passed = (sums - gains) - (old_sums - old_gains)
        return bool((passed > 1e-6 * sums).any() and (old_gains - gains <= _SLOWEST_DECAY * passed).all())


class Iteration(ABC):
    """The iteration of one backend on one `system`. Several threads may use it at once."""

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def blocks(self, starts: SparseStorage) -> Iterator[SparseStorage]:
        """Yield the sums over all walks for each row of `starts`, a block of bounded size at a time.

        Raise `DivergenceError` with the vertices of a cycle if the sums do not settle, and
        `UntraceableError` if the backend cannot do the job, as when the sums outgrow its numbers.
        """


class IteratingSweeper(Sweeper):
    """A sweeper whose `iterate` is its backend's `Iteration`. A round is a turn for each vertex."""

    def iterate(self, sources: Array, max_rounds: int) -> Matrix:
        iteration = self._iteration(max_rounds)
        layout, blocks = iteration.system.layout, iteration.blocks(unit_rows(iteration.system, sources))
        return wrap(layout.semiring, layout.concatenate([block.planes(layout) for block in blocks]))

    def _iteration(self, max_rounds: int) -> Iteration:
        if max_rounds not in self._iterations:
            assert self.semiring is not None
            system = System.of_graph(self.graph, self.semiring, self.values, self._compiler())
            self._iterations[max_rounds] = self._new_iteration(replace(system, max_passes=max_rounds))
        return self._iterations[max_rounds]

    @cached_property
    def _iterations(self) -> dict[int, Iteration]:
        return {}

    def _compiler(self) -> Compiler:
        return interpreted

    def _new_iteration(self, system: System) -> Iteration:
        raise NotImplementedError


class IterationBySweeper(Iteration):
    """The iteration of a backend that has only the public `Sweeper.iterate`, which starts from vertices.

    Each start becomes a further vertex, whose arcs are its entries.
    """

    def __init__(
        self, make_sweeper: Callable[[EdgeList, Semiring, Matrix], Sweeper | None], system: System
    ) -> None:
        super().__init__(system)
        self._make_sweeper = make_sweeper

    def blocks(self, starts: SparseStorage) -> Iterator[SparseStorage]:
        system, layout, size = self.system, self.system.layout, self.system.size
        if system.on_left and not declares(layout.semiring, Property.COMMUTATIVE):
            raise UntraceableError("a sweep extends its walks on the right")
        parts, sources = (system.inner, system.outer, starts), size + np.arange(starts.shape[0])
        tails = np.concatenate([system.inner.rows(), system.outer.rows(), size + starts.rows()])
        heads = np.concatenate([part.columns for part in parts]).astype(np.int64)
        values = wrap(layout.semiring, layout.concatenate([part.values for part in parts]))
        graph = EdgeList(size + len(sources), tails, heads, None, True)
        sweeper, rounds = self._make_sweeper(graph, layout.semiring, values), system.max_passes + graph.size
        if sweeper is None or not sweeper._provides("iterate"):
            raise UntraceableError("the backend has no iteration")
        batch = max(_CELLS_OF_A_BATCH // (graph.size + 1), 1)
        for first in range(0, len(sources), batch):
            try:
                (rows,) = calls.iterate(sweeper, rounds, sources[first : first + batch])
            except DivergenceError:
                raise UnsettledError from None
            yield from_planes(layout, take(rows.planes(layout), np.s_[:, :size]))


def unit_rows(system: System, sources: Array) -> SparseStorage:
    """Return a row for each source, which is one at that vertex."""
    layout = system.layout
    ones, _ = layout.align(
        layout.full((len(sources),), layout.semiring.one), take(system.inner.values, np.s_[:0])
    )
    return SparseStorage(np.arange(len(sources) + 1), sources, ones, system.size)


def passes_allowed(semiring: Semiring, size: int, settles: bool) -> int:
    """Return how many turns the iteration may give each vertex, on average, before it gives up."""
    passes = _visits_per_vertex(semiring) * (size + 1)
    if settles:
        return passes
    if isinstance(layout_of(semiring), FloatLayout):
        return _MOST_PASSES_WITH_A_BOUND
    if not declares(semiring, Property.IDEMPOTENT):
        passes = min(passes, _visits_per_vertex(semiring) * _MOST_PASSES)
    return passes + _SPARE_PASSES


def _visits_per_vertex(semiring: Semiring) -> int:
    """Return how often a walk that adds to a sum may pass one vertex, as far as is known."""
    if isinstance(semiring, Paired):
        return max(_visits_per_vertex(semiring.first), _visits_per_vertex(semiring.second))
    return semiring.k if isinstance(semiring, KShortest) else 1


def _grows_for_ever(semiring: Semiring, value: ArrayTree) -> bool:
    """Say whether each further power of `value` is known to change the exact sum of those before it."""
    if isinstance(semiring, Lex):
        return same(value[0], semiring.first.one) and _grows_for_ever(semiring.second, value[1])
    if isinstance(semiring, Paired):
        return _grows_for_ever(semiring.first, value[0]) or _grows_for_ever(semiring.second, value[1])
    if isinstance(semiring, Expectation):
        return _grows_for_ever(semiring.base, value[0])
    if isinstance(semiring, Regex):
        return bool(value.longest > 0)
    return isinstance(semiring, Rational) and value != 0


def _short_cycle(inner: SparseStorage, tail: int, head: int) -> list[int]:
    """Return a cycle of the fewest arcs among those that take the arc from `tail` to `head`."""
    starts, heads = inner.starts.data, inner.columns.data
    parents, queue = {head: tail}, [head]
    for vertex in queue:
        if tail in parents:
            break
        for following in heads[starts[vertex] : starts[vertex + 1]]:
            if following not in parents:
                parents[following] = vertex
                queue.append(following)
    return _cycle_through(parents, tail)


def _cycle_of_parents(parents: dict[int, int]) -> list[int]:
    """Return a cycle that the links from vertices to their parents form, or an empty list."""
    found_from: dict[int, int] = {}
    for first in parents:
        vertex = first
        while vertex != NO_PARENT and vertex not in found_from:
            found_from[vertex], vertex = first, parents[vertex]
        if found_from.get(vertex) == first:
            return _cycle_through(parents, vertex)
    return []


def _cycle_through(parents: dict[int, int], vertex: int) -> list[int]:
    backwards = [vertex]
    while parents[backwards[-1]] != vertex:
        backwards.append(parents[backwards[-1]])
    return backwards[::-1]
