"""Sums over shortest paths, found by cutting each path where it first gets a given distance from its source.

The distances are known beforehand and the lengths are positive. `layers`, `clusters` and `scaling` differ in
where they cut, and in what order.
"""

from typing import NamedTuple

import numpy as np

from semiring import Property
from semiring.algorithms.paper.driver import (
    BYTES_PER_PAIR,
    MaskedMultiplication,
    Tables,
    sweep_distances,
    table_budget,
)
from semiring.algorithms.paper.preconditions import max_abs_weight
from semiring.algorithms.paper.products.termwise import expand_ranges, sum_terms
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    MatrixBuilder,
    from_coo,
    gather,
    integers,
    largest,
    masked,
    nbytes,
    nonzero_mask,
    unzip_pairs,
)
from semiring.interface import declares


class Layers(NamedTuple):
    """Cut number `cuts[i]` is crossed into `vertices[i]` by paths that sum to `sums[i]`."""

    cuts: Array
    vertices: Array
    sums: Matrix


class CutTable:
    """A table of the sums over shortest paths, which starts with the pairs at distance 0 and 1."""

    def __init__(self, problem: ShortestPathProblem) -> None:
        assert problem.path_semiring is not None
        network = problem.network
        self.size, self.weight = network.size, max_abs_weight(network)
        self.lengths = sweep_distances(network, problem.settings)
        self.longest = largest(self.lengths)
        (self.distances,) = integers(self.lengths, absent=self.longest + 1)
        reversible = problem.values is None or declares(problem.path_semiring, Property.COMMUTATIVE)
        self.symmetric = reversible and not network.directed
        self._budget, self._bytes = table_budget(problem), BYTES_PER_PAIR * self.size**2

        # Each row of vertices is sorted by distance, so that a range of distances is a run of positions.
        rows = np.arange(self.size)
        self._keys = np.sort((rows[:, None] * (self.longest + 2) + self.distances) * self.size + rows).ravel()

        # Only edges that are shortest paths matter. They are sorted by head.
        lengths, values = unzip_pairs(problem.matrix())
        heads, self._tails = np.nonzero((integers(lengths, absent=-1)[0] == self.distances).T)
        self._values, self._degrees = (
            gather(values, self._tails, heads),
            np.bincount(heads, minlength=self.size),
        )
        self._edge_lengths = self.distances[self._tails, heads]

        self.sums = MatrixBuilder((self.size, self.size), problem.path_semiring)
        self.sums.write(rows, rows, gather(Matrix.identity(1, problem.path_semiring), 0 * rows, 0 * rows))
        unit = self._edge_lengths == 1
        self.sums.write(self._tails[unit], heads[unit], self._values[unit])

    def tables(self) -> Tables:
        return Tables(self.lengths, self.sums.finished())

    def write(self, sources: Array, targets: Array, sums: Matrix) -> None:
        self._bytes += nbytes(sums)
        self._budget.check(self._bytes)
        self.sums.write(sources, targets, sums)
        if self.symmetric:
            self.sums.write(targets, sources, sums)

    def runs(self, sources: Array, low: Array | int, high: Array | int) -> tuple[Array, Array]:
        """The start and length of each source's run of vertices at a distance from `low` to `high`."""
        first, last = (
            np.searchsorted(self._keys, (sources * (self.longest + 2) + bound) * self.size)
            for bound in (np.minimum(low, self.longest + 1), np.minimum(high, self.longest) + 1)
        )
        return first, last - first

    def between(self, sources: Array, low: Array | int, high: Array | int) -> tuple[Array, Array]:
        """The vertices of `runs`, and before them the index in `sources` of each."""
        owners, positions = expand_ranges(*self.runs(sources, low, high))
        return owners, self._keys[positions] % self.size

    def pending(self, sources: Array, low: Array | int, high: Array | int) -> tuple[Array, Array]:
        """`between`, less the pairs that `write` fills in by symmetry."""
        owners, targets = self.between(sources, low, high)
        needed = sources[owners] < targets if self.symmetric else slice(None)
        return owners[needed], targets[needed]

    def layer_sizes(self, sources: Array, low: int, high: int) -> tuple[Array, Array]:
        """Thresholds from `low` to `high` with disjoint layers, and their sizes for each source."""
        thresholds = np.arange(high, low - 1, -self.weight)[::-1]
        return thresholds, self.runs(sources[:, None], thresholds, thresholds + self.weight - 1)[1]

    def by_last_edge(self, sources: Array, targets: Array, thresholds: Array) -> Matrix:
        """The sums over the shortest paths whose last edge starts nearer to the source than the threshold."""
        totals = self.distances[sources, targets]

        def factors(pairs: Array, edges: Array) -> tuple[Array, Matrix, Matrix]:
            before = self.distances[sources[pairs], self._tails[edges]]
            tight = (before + self._edge_lengths[edges] == totals[pairs]) & (before < thresholds[pairs])
            pairs, edges = pairs[tight], edges[tight]
            return pairs, self.sums.read(sources[pairs], self._tails[edges]), self._values[edges]

        return sum_terms((np.cumsum(self._degrees) - self._degrees)[targets], self._degrees[targets], factors)

    def layers(self, sources: Array, thresholds: Array) -> Layers:
        """A cut for each source and threshold. The sums up to the threshold must be known.

        With lengths above 1 a path can have several vertices in the layer; only its first may count.
        """
        cuts, vertices = self.between(sources, thresholds, thresholds + self.weight - 1)
        if self.weight == 1:
            return Layers(cuts, vertices, self.sums.read(sources[cuts], vertices))
        sums = self.by_last_edge(sources[cuts], vertices, thresholds[cuts])
        crossed = nonzero_mask(sums)
        return Layers(cuts[crossed], vertices[crossed], sums[crossed])

    def settle_by_terms(self, sources: Array, layers: Layers, cuts: Array, targets: Array) -> None:
        """Fill in each target beyond its cut: over the layer, the sum to a vertex times the sum onward."""
        totals = self.distances[sources[cuts], targets]
        before, flat = self.distances[sources[layers.cuts], layers.vertices], self.distances.ravel()

        def factors(pairs: Array, crossings: Array) -> tuple[Array, Matrix, Matrix]:
            middles, ends = layers.vertices[crossings], targets[pairs]
            tight = np.flatnonzero(before[crossings] + flat[middles * self.size + ends] == totals[pairs])
            return pairs[tight], layers.sums[crossings[tight]], self.sums.read(middles[tight], ends[tight])

        widths = np.bincount(layers.cuts, minlength=len(sources))
        self.write(
            sources[cuts], targets, sum_terms((np.cumsum(widths) - widths)[cuts], widths[cuts], factors)
        )

    def settle_distances(self, totals: Array, remainder: int, product: MaskedMultiplication) -> None:
        """Fill in the pairs at each of these distances, cut `remainder` before their end.

        The cuts are the rows of one tall sparse matrix. Its few full rows go through `product`.
        """
        sources, totals = np.repeat(np.arange(self.size), len(totals)), np.tile(totals, self.size)
        cuts, targets = self.pending(sources, totals, totals)
        used, cuts = np.unique(cuts, return_inverse=True)
        sources, thresholds = sources[used], totals[used] - remainder
        layers = self.layers(sources, thresholds)
        terms = np.bincount(layers.cuts, minlength=len(used)) * np.bincount(cuts)
        full = terms > self.size * min(16, self.size / 64)
        self.settle_by_terms(sources, layers, cuts[~full[cuts]], targets[~full[cuts]])
        if not full.any():
            return
        rows, cuts, targets = np.cumsum(full) - 1, cuts[full[cuts]], targets[full[cuts]]
        ends, columns = np.unique(targets, return_inverse=True)
        wanted = np.zeros((full.sum(), len(ends)), bool)
        wanted[rows[cuts], columns] = True
        overshoots = self.distances[sources[layers.cuts], layers.vertices] - thresholds[layers.cuts]
        total = Matrix.zeros(wanted.shape, self.sums.semiring)
        for overshoot in np.unique(overshoots[full[layers.cuts]]).tolist():
            chosen = full[layers.cuts] & (overshoots == overshoot)
            middles, inner = np.unique(layers.vertices[chosen], return_inverse=True)
            left = from_coo(
                (len(wanted), len(middles)), rows[layers.cuts[chosen]], inner, layers.sums[chosen]
            )
            block = np.ix_(middles, ends)
            right = masked(self.sums.read(*block), self.distances[block] == remainder - overshoot)
            total = total + product(left, right, wanted)
        self.write(sources[cuts], targets, gather(total, rows[cuts], columns))
