"""A graph that is prepared once for many questions about pairs of vertices and their neighbourhoods."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, affine
from semiring.backends.auto import compiling, routers
from semiring.backends.auto.unit_costs import INTERPRETED_STEP
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.operations.pair_search import bidirectional_search
from semiring.backends.registry import get_backend, report_fallback, resolve_backend
from semiring.backends.separators.customization import NO_ARC, Shortcuts
from semiring.backends.separators.kept_order import KeptOrder
from semiring.backends.separators.ordering import Pattern
from semiring.backends.separators.pair_queries import HierarchySearch
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.bidirectional import NO_PATH, BidirectionalSearch
from semiring.backends.sweeps.connectivity import topological_components
from semiring.backends.sweeps.double_words import Width
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.nearest import Found, NearestSearch
from semiring.backends.sweeps.ties import padded, with_infinitesimals
from semiring.hints import argument

_STEPS_TO_PREPARE = 60
"""For each vertex and arc."""
_STEPS_OF_A_CALL = 100
_STEPS_IN_A_BATCH = 1 << 21
_MOST_UNPACKING = 64
"""The steps for each arc that the tight edges of a pair may take. A sweep from its source is then quicker."""
_USE_SEARCHES = "pass " + argument("method", "bidirectional")


@dataclass(frozen=True, eq=False)
class Order:
    """What the routings of one graph share, whatever its lengths. Without `shortcuts`, they search.

    The arc from `tails[k]` to `heads[k]` lies along the arc `arcs[k]` of the shortcuts.
    """

    shortcuts: Shortcuts | None = None
    tails: Array = field(default_factory=lambda: np.arange(0))
    heads: Array = field(default_factory=lambda: np.arange(0))
    arcs: Array = field(default_factory=lambda: np.arange(0))


class Routing:
    """Shortest paths in a `graph` that has no limits. Its arcs are its edges, and then any reversals.

    The `method` is "elimination", "bidirectional" or "auto". The `earlier` order is that of the same vertices
    with other lengths, or the vertices in an order of elimination. A loop runs in the interpreter until the
    questions so far have paid for its kernel. Threads may share one routing.
    """

    def __init__(
        self, graph: EdgeList, backend: str, method: str, memory: int | None, earlier: Order | Array | None
    ) -> None:
        self.graph, self._asked, self._named = graph, backend, resolve_backend(backend)
        self.tails = self._per_arc(graph.tails, graph.heads)
        self.heads = self._per_arc(graph.heads, graph.tails)
        self._is_forced, steps = method != "auto", _STEPS_TO_PREPARE * (graph.size + len(self.tails))
        self._compiler = compiler = self._loop_compiler(steps)
        self.order = order = self._ordered(method, memory, earlier)
        lengths = np.ones(len(graph.tails), np.int64) if graph.lengths is None else graph.lengths
        self._lengths = self._per_arc(lengths, lengths)
        self._scale = 1
        self._ranks: Array | None = None
        self._search: HierarchySearch | BidirectionalSearch
        if order.shortcuts is None:
            self.method, self._steps = "bidirectional", len(self.tails) / 4 + _STEPS_OF_A_CALL
            lengths = self._positive_lengths()
            are_hops = bool((lengths == 1).all())
            self._search = BidirectionalSearch(
                EdgeList(graph.size, self.tails, self.heads, None if are_hops else lengths, True)
            )
        else:
            self.method = "elimination"
            self._steps = 2 * routers.mean_search_space(order.shortcuts.tree) + _STEPS_OF_A_CALL
            lengths, marks = self._lengths, graph.infinitesimal
            if marks is not None:
                lengths, self._scale = with_infinitesimals(lengths, self._per_arc(marks, marks))
            width = Width(int(lengths.max(initial=0)) * graph.size)
            self._search = HierarchySearch(order.shortcuts, order.arcs, lengths, width, compiler)
        self._is_plain = self._scale == 1 and self._ranks is None
        self._is_final, self._claimed, self._unclaimed = False, 0.0, 0.0
        self._count_towards_kernels(steps)
        if order.shortcuts is not None:
            report_fallback(backend, self.backend, "the queries on a hierarchy")

    @property
    def backend(self) -> str:
        """The name of the backend that answers pairs now."""
        return self._search.backend

    @cached_property
    def kept(self) -> KeptOrder | None:
        """The order, for the sweeps on this graph."""
        return None if self.order.shortcuts is None else KeptOrder(self.graph, self.order.shortcuts)

    def distance(self, source: int, target: int) -> int:
        """Return the distance of one pair, or `NO_PATH`."""
        if not self._is_final:
            self._count_towards_kernels(self._steps)
        distance = self._search.distance(source, target)
        if self._is_plain or distance == NO_PATH:
            return distance
        return int(self._restored(distance, source, target))

    def distances(self, sources: Array, targets: Array, runner: Runner) -> Array:
        """Return the `distance` from each of the `sources` to the target at the same position."""
        search, size = self._search_for(len(sources)), int(_STEPS_IN_A_BATCH / self._steps) + 1

        def job(pairs: Array) -> Array:
            return search.distances(sources[pairs], targets[pairs])

        batches = np.array_split(np.arange(len(sources)), -(-len(sources) // size) or 1)
        parts = runner.map(job, batches, search.concurrent, brief=self._steps < _STEPS_IN_A_BATCH)
        found = np.concatenate(list(parts))
        if self._is_plain:
            return found
        return np.where(found == NO_PATH, NO_PATH, self._restored(affine(found, 1), sources, targets))

    def path(self, source: int, target: int) -> Array | None:
        """Return the arcs of one shortest path that repeats no vertex, or `None` if there is none."""
        return self._search_for(1).path(source, target)

    def tight_arcs(self, source: int, target: int, tolerance: float) -> Array | None:
        """Return the arcs of all the shortest paths of a pair, whose source reaches no cycle of length 0.

        Return `None` if the `tolerance` may tie other paths with those, or if a sweep should be quicker.
        """
        search, margin = self._search_for(1), 0
        if tolerance:
            distance, relative = search.distance(source, target), Fraction(padded(padded(tolerance)))
            if distance == NO_PATH:
                return np.empty(0, np.int64)
            if relative >= 1 or isinstance(search, BidirectionalSearch):
                return None
            margin = math.floor(distance * relative / (1 - relative)) + self._scale - 1
        if isinstance(search, BidirectionalSearch):
            return search.tight_edges(source, target)
        most_steps = 2**62 if self._is_forced else _MOST_UNPACKING * len(self.tails)
        return search.tight_edges(source, target, margin, most_steps)

    def neighbourhoods(self, backwards: bool, headroom: int) -> Callable[[Found, Array, int, float], Found]:
        """Prepare `NearestSearch.search`, for seeds that are at most `headroom` long."""
        ends = (self.heads, self.tails) if backwards else (self.tails, self.heads)
        width = Width(int(self._lengths.max(initial=0)) * self.graph.size + headroom)
        search = NearestSearch(self.graph.size, *ends, self._lengths, width, self._compiler)
        compiler = self._compiler

        def find(seeds: Found, homes: Array, k: int, radius: float) -> Found:
            nonlocal compiler
            found = search.search(seeds, homes, k, radius, compiler)
            compiler = self._loop_compiler(_STEPS_OF_A_CALL + _STEPS_TO_PREPARE * len(found.vertices))
            return found

        return find

    def _per_arc(self, forwards: Array, backwards: Array) -> Array:
        return forwards if self.graph.directed else np.concatenate([forwards, backwards])

    def _loop_compiler(self, steps: float) -> Compiler:
        return compiling.compiler_for(self._named, steps, compiling.ROUTING)

    def _ordered(self, method: str, memory: int | None, earlier: Order | Array | None) -> Order:
        """Keep the earlier order if it has a place for each arc."""
        tails, heads, compiler = self.tails, self.heads, self._compiler
        if isinstance(earlier, Order):
            if earlier.shortcuts is None:
                return Order()
            if np.array_equal(earlier.tails, tails) and np.array_equal(earlier.heads, heads):
                return earlier
            arcs = earlier.shortcuts.arcs_between(tails, heads, compiler)
            if ((arcs != NO_ARC) | (tails == heads)).all():
                return Order(earlier.shortcuts, tails, heads, arcs)
        if method == "bidirectional":
            return Order()
        pattern = Pattern.of(self.graph.size, self.graph.tails, self.graph.heads)
        tree: EliminationTree | None
        if isinstance(earlier, np.ndarray):
            tree = EliminationTree.of(pattern, earlier, compiler)
        else:
            tree = routers.tree_for_pairs(pattern, compiler, self._is_forced)
        if tree is None:
            return Order()
        needed = routers.BYTES_PER_FILLED_EDGE * tree.fill
        if not self._is_forced and needed > (memory or math.inf):
            return Order()
        subject = f"elimination on {tree.size:,} vertices fills in {tree.fill:,} edges, which"
        Budget(memory, subject, _USE_SEARCHES).check(needed)
        shortcuts = Shortcuts.of(tree, compiler)
        return Order(shortcuts, tails, heads, shortcuts.arcs_between(tails, heads, compiler))

    def _positive_lengths(self) -> Array:
        """Return lengths from 1 up with the same shortest paths, as the search from both ends needs them.

        An arc on a cycle of length 0 becomes infinitesimal. The other arcs of length 0 form no cycle, so
        they all rise in some ranking of the vertices. Adding its rise to each arc changes all the paths of a
        pair alike.
        """
        zeros = np.flatnonzero(self._lengths == 0)
        if not len(zeros):
            return self._lengths
        vertices, ends = np.unique(
            np.concatenate([self.tails[zeros], self.heads[zeros]]), return_inverse=True
        )
        tails, heads = ends.reshape(2, -1)
        starts, heads_by_tail, _ = Csr.from_edges(len(vertices), tails, heads, False)
        components = topological_components(starts, heads_by_tail, self._compiler)
        is_on_cycle = np.zeros(len(self.tails), bool)
        is_on_cycle[zeros] = components[tails] == components[heads]
        lengths, self._scale = with_infinitesimals(self._lengths, is_on_cycle)
        if lengths.min() > 0:
            return lengths
        self._ranks = ranks = np.zeros(self.graph.size, np.int64)
        ranks[vertices], spread = components, int(components.max()) + 1
        self._scale *= spread
        return affine(lengths, spread, ranks[self.heads] - ranks[self.tails])

    def _restored(self, distances: Any, sources: Any, targets: Any) -> Any:
        """Return one distance, or an array of them, in the graph's own lengths."""
        if self._ranks is not None:
            rises = self._ranks[targets] - self._ranks[sources]
            distances = distances - int(rises) if isinstance(distances, int) else affine(rises, -1, distances)
        return distances // self._scale

    def _search_for(self, pairs: int) -> HierarchySearch | BidirectionalSearch:
        if not self._is_final:
            self._count_towards_kernels(pairs * self._steps)
        return self._search

    def _count_towards_kernels(self, steps: float) -> None:
        """Switch to kernels once the steps so far pay for them. Ask only each time that the steps double."""
        self._unclaimed += steps
        if self._unclaimed < self._claimed:
            return
        steps, self._unclaimed, self._claimed = self._unclaimed, 0.0, self._claimed + self._unclaimed
        search = self._search
        if isinstance(search, BidirectionalSearch):
            self._search = bidirectional_search(search.graph, self._asked, steps, _try_queries) or search
        elif self._named is not None:
            search.use(self._compiler)
        else:
            granted = compiling.claim(compiling.ROUTING, steps * INTERPRETED_STEP)
            compiling.attempt(granted, partial(_use_kernels, search))
        self._is_final = self._search.concurrent or self._named is not None


def _use_kernels(search: HierarchySearch) -> None:
    search.use(get_backend("numba")._loop_compiler() or interpreted)


def _try_queries(search: BidirectionalSearch) -> None:
    if search.graph.size:
        search.distance(0, 0)
        search.distances(np.zeros(1, np.int64), np.zeros(1, np.int64))
        search.tight_edges(0, 0)
