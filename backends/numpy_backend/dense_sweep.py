"""Sweeps of dense unweighted graphs, in which each level of a search is one product on BLAS."""

from functools import cached_property

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import Array, infinities, min_int_dtype
from semiring.backends.elements import layout_of
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.execution.cores import limited_blas, thread_limit
from semiring.backends.matrices.matrix import Matrix, wrap
from semiring.backends.sweeps.sweeper import Sweeper

_EXACT_IN_SINGLES = 2**24
_MOST_VERTICES = 2**17
"""Up to this size, a double holds the number of paths of four edges between two vertices."""
_ROWS_IN_A_BATCH = 128, 256
"""BLAS packs the adjacency matrix anew for each product, so a product needs this many rows to pay."""


class DenseSweeper(Sweeper):
    """Counts of shortest paths in a graph that `is_shallow`."""

    concurrent = True
    lanes = 8

    def is_shallow(self) -> bool:
        """Say whether no edge is repeated, and a hub shows that no shortest path has more than four edges."""
        adjacency, graph = self._singles, self.graph
        degrees_out = adjacency.sum(axis=1)
        if graph.size > _MOST_VERTICES or degrees_out.sum(dtype=float) != graph._num_arcs:
            return False
        hub = int((degrees_out * self._degrees_in).argmax())
        from_hub, to_hub = adjacency[hub], adjacency[:, hub].copy()
        is_reached = from_hub + _matmul(from_hub, adjacency) > 0
        reaches = to_hub + _matmul(adjacency, to_hub) > 0
        is_reached[hub] = reaches[hub] = True
        return bool(is_reached[self._degrees_in > 0].all() and reaches[degrees_out > 0].all())

    def depth(self, sources: Array) -> float:
        """Return the mean number of levels in the searches from these sources."""
        return float(self._search(sources)[0].max(axis=1).mean())

    def forward(self, sources: Array) -> tuple[Matrix, Matrix | None]:
        assert self.semiring is not None
        levels, sigma = self._search(sources)
        if sigma.min() == 0:
            levels[sigma == 0] = infinities(levels.dtype)[1]
        layout, counts = layout_of(self.semiring), sigma.astype(min_int_dtype(int(sigma.max())))
        assert isinstance(layout, CountLayout)
        return wrap(MinPlus(), levels), wrap(self.semiring, layout.reduce(counts))

    def _search(self, sources: Array) -> tuple[Array, Array]:
        """Return the level and the number of shortest paths of each pair. Both are 0 if there is no path."""
        roots = np.arange(len(sources)), sources
        frontier = self._singles[sources]
        frontier[roots] = 0
        sigma, levels = frontier.copy(), frontier.astype(np.int8)
        sigma[roots], level = 1, 1
        unseen = (sigma == 0) & (self._degrees_in > 0)
        while (active := unseen.any(axis=1) & frontier.any(axis=1)).any():
            if float(frontier.max()) * self.graph.size > _EXACT_IN_SINGLES:
                frontier, sigma = frontier.astype(float), sigma.astype(float)
            frontier = _product(frontier, self._doubles if sigma.dtype == float else self._singles, active)
            frontier *= unseen
            arrived, level = frontier > 0, level + 1
            sigma += frontier
            levels += arrived * np.int8(level)
            unseen ^= arrived
        return levels, sigma

    @property
    def batch_work(self) -> tuple[int, int]:  # type: ignore[override]
        least, most = _ROWS_IN_A_BATCH
        return least * self._work_per_source(), most * self._work_per_source()

    @cached_property
    def _singles(self) -> Array:
        graph = self.graph
        adjacency = np.zeros(graph.size**2, np.float32)
        adjacency[graph.tails * np.int64(graph.size) + graph.heads] = 1
        if not graph.directed:
            adjacency[graph.heads * np.int64(graph.size) + graph.tails] = 1
        return adjacency.reshape(graph.size, graph.size)

    @cached_property
    def _doubles(self) -> Array:
        return self._singles.astype(float)

    @cached_property
    def _degrees_in(self) -> Array:
        return np.asarray(self._singles.sum(axis=0))


def _product(rows: Array, adjacency: Array, active: Array) -> Array:
    """Multiply the `active` rows, and give zeros for the others."""
    if active.all():
        return _matmul(rows, adjacency)
    product = np.zeros_like(rows)
    product[active] = _matmul(rows[active], adjacency)
    return product


def _matmul(a: Array, b: Array) -> Array:
    """BLAS gets one thread, since batches run side by side. So `workers` does not change the rounding."""
    with thread_limit(1), limited_blas(), np.errstate(all="ignore"):
        return np.asarray(a @ b)
