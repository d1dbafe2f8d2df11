"""The sweeps on a contraction hierarchy for any backend, whose own searches follow the up-down paths.

Those paths are all the paths of an acyclic graph with four copies of each vertex: one to start from, one
that is reached going up, one that is reached going down, and one to end at.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring import MinPlus, Semiring
from semiring.backends.arrays import OBJECT, Array, affine, objects
from semiring.backends.elements import layout_of
from semiring.backends.elements.approximate import scalar_layout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.separators.flows import Flows, scores_of
from semiring.backends.separators.hierarchy import Expansion, Hierarchy, sum_over_triangles, unpack_flows
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.sweeps import calls
from semiring.backends.sweeps.interface import ALL_FEATURES, Demand, EdgeList, SweepKind
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.sweeper import Sweeper

SweeperMaker = Callable[[EdgeList, Semiring | None, Matrix | None], tuple[Sweeper, str]]
"""Gives a sweeper that is ready for a graph, a semiring and values, and the name of its backend."""

_START, _UP, _DOWN, _END = range(4)
_MOST_PATHS_IN_FLOATS = 2**400


class _Links(NamedTuple):
    """The edges of the acyclic graph. Each arc has two, of which the second leaves a copy to start from.

    After those come three of length 0 for each vertex: from up to down, from start to end, and from down
    to end.
    """

    size: int
    tails: Array
    heads: Array
    lengths: Array

    @staticmethod
    def of(hierarchy: Hierarchy) -> "_Links":
        size, (tails, heads) = hierarchy.tree.size, hierarchy.ends_of_arcs()
        layers, vertices = np.where(tails < heads, _UP, _DOWN) * size, np.arange(size)
        tails, heads = hierarchy.tree.order[tails], hierarchy.tree.order[heads]
        leaving = [layers + tails, tails, *(layer * size + vertices for layer in (_UP, _START, _DOWN))]
        entering = [layers + heads] * 2 + [layer * size + vertices for layer in (_DOWN, _END, _END)]
        lengths = np.concatenate([np.tile(hierarchy.arcs.lengths, 2), np.zeros(3 * size, np.int64)])
        return _Links(4 * size, np.concatenate(leaving), np.concatenate(entering), lengths)

    def with_parallel_paths(self, counts: list[int]) -> "_Links":
        """Add paths beside each of the first links, until there are as many as its count.

        They are built by Horner's rule: two parallel edges double the paths so far, and a third adds one.
        """
        size, added = self.size, []
        for link, count in enumerate(counts):
            if count < 2:
                continue
            tail, length = int(self.tails[link]), int(self.lengths[link])
            added.append((tail, size, length))
            for bit in f"{count - 1:b}"[1:]:
                added += [(size, size + 1, 0)] * 2
                size += 1
                if bit == "1":
                    added.append((tail, size, length))
            added.append((size, int(self.heads[link]), 0))
            size += 1
        if not added:
            return self
        parts = zip(self[1:], zip(*added, strict=True), strict=True)
        return _Links(size, *(np.concatenate([old, np.array(new, old.dtype)]) for old, new in parts))


class UpDownSweeper(Sweeper):
    """Runs a sweeper from `make` on the up-down paths. It ties only equal lengths.

    `expansion` is needed unless the job is for distances alone.
    """

    features = ALL_FEATURES - {"tolerance", "allowances", "decay"}
    _method = "elimination"

    def __init__(
        self,
        hierarchy: Hierarchy,
        expansion: Expansion | None,
        job: SweepKind,
        semiring: Semiring | None,
        values: Matrix | None,
        make: SweeperMaker,
    ) -> None:
        super().__init__(hierarchy.graph, semiring, values)
        self.hierarchy, self.expansion = hierarchy, expansion
        links = _Links.of(hierarchy)
        if job == "backward":
            links = links.with_parallel_paths(self._counts * 2)
        link_values = None if semiring is None else self._link_values(semiring)
        self.inner, self.backend = make(self._acyclic_graph(links, job), semiring, link_values)

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        distances, *sums = calls.forward(self.inner, sources)
        if self.hierarchy.scale != 1:
            layout = layout_of(MinPlus())
            entries = distances.sparse(layout)
            whole = objects(int(length) // self.hierarchy.scale for length in entries.values.tolist())
            distances = SparseStorage(entries.starts, entries.columns, layout.pack(whole), entries.shape[1])
            if not self.graph.cutoffs:
                distances = wrap(MinPlus(), distances).to_dense()._storage
        return wrap(MinPlus(), distances), None if self.semiring is None else wrap(self.semiring, sums[0])

    def backward(self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool) -> Ratios:
        size, inner_size = self.graph.size, self.inner.graph.size
        source_weights = np.zeros(inner_size, weights.source_weights.dtype)
        target_weights = np.zeros(inner_size, weights.target_weights.dtype)
        source_weights[:size] = weights.source_weights
        target_weights[_END * size : (_END + 1) * size] = weights.target_weights
        on_links = Recurrence(recurrence.path_weight, edge_score=_times)
        in_integers = exact or max(self._counts, default=0) > _MOST_PATHS_IN_FLOATS
        found = calls.backward(
            self.inner, on_links, lambda _: PairWeights(source_weights, target_weights), in_integers, sources
        )
        runs = [self._scores(run.numerators, recurrence) for run in found.split(len(self.graph._radii))]
        scores = Ratios(np.concatenate(runs), found.denominator)
        return scores.rounded() if in_integers and not exact else scores

    def _scores(self, on_links: Array, recurrence: Recurrence) -> Array:
        """Turn the flow on each link, which is one path of its arc, into scores."""
        assert self.expansion is not None
        hierarchy, size, num_arcs = self.hierarchy, self.graph.size, self.hierarchy.num_arcs
        passing, starting = on_links[:num_arcs], on_links[num_arcs : 2 * num_arcs]
        ending = on_links[2 * num_arcs + 2 * size : 2 * num_arcs + 3 * size][hierarchy.tree.order]
        counts, (tails, _) = np.array(self._counts, on_links.dtype), hierarchy.ends_of_arcs()
        at_vertices = np.zeros((2, size), on_links.dtype)
        np.add.at(at_vertices[0], tails, passing * counts)
        np.add.at(at_vertices[1], tails, starting * counts)
        on_arcs, through = (passing + starting).tolist(), at_vertices[0].tolist()
        unpack_flows(self._triangles, counts.tolist(), 0, on_arcs, through)
        unpacked = np.array(on_arcs, on_links.dtype), np.array(through, on_links.dtype)
        return scores_of(hierarchy, Flows(*unpacked, at_vertices[1], ending), recurrence)

    def _work_per_source(self) -> int:
        return self.inner._work_per_source() // 8 + 1  # so that a batch is worth its unpacking

    def _acyclic_graph(self, links: _Links, job: SweepKind) -> EdgeList:
        graph, scale, ends = self.graph, self.hierarchy.scale, _END * self.graph.size
        columns = np.arange(graph.size) if graph.targets is None else graph.targets
        demand = graph.demand
        if demand is not None:
            starts = np.pad(demand.starts, (0, links.size - graph.size), "edge")
            demand = Demand(starts, demand.targets.astype(np.int64) + ends, demand.amounts)
        return EdgeList(
            links.size,
            links.tails,
            links.heads,
            affine(links.lengths, 1),
            directed=True,
            cutoffs=tuple((cutoff + 1) * scale - 1 for cutoff in graph.cutoffs),
            targets=columns.astype(np.int64) + ends if job == "forward" else None,
            demand=demand,
        )

    def _link_values(self, semiring: Semiring) -> Matrix:
        """Sum, for each arc, the products of the values along the paths that it stands for."""
        assert self.expansion is not None
        layout, like = scalar_layout(layout_of(semiring)), None
        if self.values is not None:
            like = planes_of(self.values)
        scalars = layout.scalar_semiring(layout.zeros() if like is None else like)
        values = [scalars.one] * len(self.graph.tails) if like is None else layout.decode(like).tolist()
        sums = [scalars.zero] * self.hierarchy.num_arcs
        for arc, edge in zip(self.hierarchy.edge_arcs.tolist(), self.hierarchy.edges.tolist(), strict=True):
            sums[arc] = scalars.add(sums[arc], values[edge])
        for arc, left, right, _ in self.expansion.triangles.tolist():
            sums[arc] = scalars.add(sums[arc], scalars.mul(sums[left], sums[right]))
        return wrap(semiring, layout.pack(objects(sums * 2 + [scalars.one] * (3 * self.graph.size)), like))

    @cached_property
    def _triangles(self) -> Any:
        assert self.expansion is not None
        return self.expansion.triangles.ravel().tolist()

    @cached_property
    def _counts(self) -> Any:
        """The number of paths that each arc stands for, as a list."""
        counts = self.hierarchy.edges_per_arc.astype(OBJECT).tolist()
        sum_over_triangles(self._triangles, counts, 0)
        return counts


def _times(sigma: Any, amount: Any) -> Any:
    return sigma * amount
