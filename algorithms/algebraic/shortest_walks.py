"""The sums over `KShortest`, and the walks behind those and the sums over `Pareto`.

A source takes one shortest-path search and k passes over the edges. A large job is compiled, unless a backend
was named, and its result then names `numba`.
"""

from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from semiring import KShortest, Pareto
from semiring.algorithms.algebraic.label_setting import LabelSearch, dominance_of
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.integer_graph import CooArcs
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    Runner,
    WalkGraph,
    WalkRanking,
    affine,
    is_builtin_instance,
    k_shortest_table,
    objects,
    single_lengths,
    walk_graph,
    whole_numbers,
)
from semiring.errors import UnsupportedError


class _Walk(NamedTuple):
    """The pickles of 0.2.0 hold these in a `ShortestWalks`, which no longer reads them."""

    length: int
    end: int
    before: int | None


class _Reweighted(NamedTuple):
    """A graph over `KShortest`, with an arc for each length of an edge and none negative."""

    graph: WalkGraph
    arcs: CooArcs
    potentials: Array | None

    @staticmethod
    def of(graph: SemiringGraph, k: int, searches: int) -> "_Reweighted":
        """Prepare for the `k` shortest walks. If there are to be 0 `searches`, nothing is compiled."""
        network, arcs, potentials = graph.network, graph.network.arcs, None
        by_edge = single_lengths(graph.values)
        if by_edge is None:
            by_arc = objects(graph.arithmetic[1])[arcs.edges].tolist()
            arcs = CooArcs(*(np.repeat(array, list(map(len, by_arc))) for array in arcs))
            lengths = whole_numbers(chain.from_iterable(by_arc))
        else:
            lengths = by_edge[arcs.edges]
        if not graph.has_plain_lengths and lengths.min(initial=0) < 0:
            least = SemiringGraph(network, graph.scaled.least_lengths())
            everywhere = np.arange(network.size)
            potentials = johnson_reweight(least.as_integer_graph(), everywhere, counting=False).potentials
            assert potentials is not None
            lengths = affine(potentials[arcs.heads], -1, affine(potentials[arcs.tails], 1, lengths))
        return _Reweighted(
            walk_graph(network.size, arcs.tails, arcs.heads, lengths, k, searches), arcs, potentials
        )


_prepared: WeakKeyDictionary[SemiringGraph, _Reweighted] = WeakKeyDictionary()
"""What `k_shortest_lengths` has prepared, for listing the walks. A field of the graph would be pickled."""


def k_shortest_lengths(
    graph: SemiringGraph,
    sources: Array,
    targets: Array | None,
    runner: Runner,
    budget: Budget,
    *,
    may_compile: bool,
) -> Matrix:
    """Return the sums over `KShortest` from `sources` to `targets` or to all. No cycle may be negative."""
    assert isinstance(graph.semiring, KShortest)
    prepared = _prepared[graph] = _Reweighted.of(graph, graph.semiring.k, len(sources) if may_compile else 0)
    return k_shortest_table(
        prepared.graph, sources, targets, graph.semiring, prepared.potentials, runner, budget
    )


def _budget() -> Budget:
    return Budget(None, "the walks", "read only the sums")


class ShortestWalks:
    """The walks behind the sums from `source` over `KShortest` or `Pareto`, which must not diverge."""

    def __init__(self, graph: SemiringGraph, source: int) -> None:
        if not (
            is_builtin_instance(graph.semiring, KShortest) or is_builtin_instance(graph.semiring, Pareto)
        ):
            raise UnsupportedError(
                "only sums over KShortest and Pareto list their walks, and these are over "
                f"{graph.scaled.original!r}; for a best path in a selective semiring, call .path"
            )
        self.source, self._graph = source, graph

    def to(self, target: int) -> list[tuple[Any, list[Any]]]:
        """Return the length or the costs, and the vertices, of each walk to `target` in the user's terms."""
        graph = self._graph
        if isinstance(graph.semiring, KShortest):
            prepared, ranking = self._ranking
            found, potentials = ranking.to(target, graph.semiring.k), prepared.potentials
            shift = 0 if potentials is None else int(potentials[target]) - int(potentials[self.source])
            totals = tuple(length + shift for length, _ in found)
            walks = [[self.source, *prepared.arcs.heads[arcs].tolist()] for _, arcs in found]
        else:
            totals, walks = self._labels.element(target), self._labels.walks(target)
        return list(zip(graph.scaled.decode_one(totals), map(graph.network.labels, walks), strict=True))

    @cached_property
    def _ranking(self) -> tuple[_Reweighted, WalkRanking]:
        assert isinstance(self._graph.semiring, KShortest)
        prepared = _prepared.get(self._graph) or _Reweighted.of(self._graph, self._graph.semiring.k, 0)
        return prepared, WalkRanking(prepared.graph, self.source, _budget())

    @cached_property
    def _labels(self) -> LabelSearch:
        return LabelSearch(dominance_of(self._graph), self._graph.network.size, self.source, _budget())

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self.source, "_graph": self._graph}
