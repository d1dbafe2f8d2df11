"""The step that Appendices B.2, C.4 and D share: summing over shortest paths by cutting them at a layer.

The distances D are known beforehand and the lengths are positive. A *cut* is a source s with a *threshold* m.
Its *layer*, the paper's V_m, holds the vertices at distance m from s. Every shortest path from s to a vertex
v beyond the layer passes through the layer, so the sums C over shortest paths satisfy

    C[s, v] = sum of C[s, u] · C[u, v] over the u in the layer with D[s, u] + D[u, v] = D[s, v].

To *settle* a pair is to compute its sum in this way. C holds counts of paths, or the paper's secondary
distances D₂, or sums in any other semiring. The methods "layers", "clusters" and "scaling" differ in where
they cut, and in the order in which they settle the pairs.

Departure from the paper: with lengths up to c₀ > 1, a path can jump over the distance m. The paper then tries
each offset Δ in [c₀], which is right for a minimum but would count a path more than once. Here the layer
holds the distances from m to m + c₀ - 1, and a path is cut only at its first vertex in the layer.
"""

from typing import NamedTuple

import numpy as np

from semiring import Property
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import (
    BYTES_PER_PAIR,
    MaskedMultiplication,
    Tables,
    sweep_distances,
    table_budget,
)
from semiring.algorithms.small_weights.preconditions import max_abs_weight
from semiring.algorithms.small_weights.products.termwise import expand_ranges, sum_terms
from semiring.algorithms.small_weights.work import phase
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
    starts_of,
    unzip_pairs,
)
from semiring.interface import declares

# A cut goes through a matrix product if it has more terms than either of these allows.
_DENSE_TERMS_PER_VERTEX, _DENSE_SHARE_OF_PAIRS = 16, 1 / 64


class Layers(NamedTuple):
    """The layers of several cuts, as parallel arrays that are sorted by cut.

    Entry i says that `vertices[i]` is in the layer of cut number `cuts[i]`. `sums[i]` is the sum over the
    shortest paths from that cut's source that enter the layer at that vertex.
    """

    cuts: Array
    vertices: Array
    sums: Matrix

    def take(self, chosen: Array) -> "Layers":
        """Return the entries at which the mask `chosen` is true."""
        return Layers(self.cuts[chosen], self.vertices[chosen], self.sums[chosen])


class CutTable:
    """The distances of all pairs, and their sums over shortest paths as far as those are settled.

    At first, the pairs at distance 0 and 1 are settled.

    Attributes
    ----------
    size, weight, longest : int
        The paper's n and c₀, and the largest finite distance.
    lengths : Matrix
        The distances, over `MinPlus`.
    distances : ndarray
        The same as integers, with ``longest + 1`` where there is no path.
    sums : MatrixBuilder
        The paper's C or D₂. The entry of a pair that is not yet settled is the semiring's zero.
    symmetric : bool
        Whether C[u, v] = C[v, u], so that settling one of the two settles both.
    """

    def __init__(self, problem: ShortestPathProblem) -> None:
        assert problem.path_semiring is not None
        network, semiring = problem.network, problem.path_semiring
        self.size, self.weight = network.size, max_abs_weight(network)
        with phase("distances", 0):
            self.lengths = sweep_distances(network, problem.settings)
        self.longest = largest(self.lengths)
        (self.distances,) = integers(self.lengths, absent=self.longest + 1)
        reversible = problem.values is None or declares(semiring, Property.COMMUTATIVE)
        self.symmetric = reversible and not network.directed
        self._budget, self._bytes = table_budget(problem), BYTES_PER_PAIR * self.size**2

        # With all pairs sorted by source and then by distance, each layer is a range of positions.
        vertices = np.arange(self.size)
        self._sorted_pairs = np.sort(self._sort_key(vertices[:, None], self.distances) + vertices).ravel()

        # Only the edges that are shortest paths themselves matter. They are sorted by head.
        edge_lengths, values = unzip_pairs(problem.matrix())
        is_shortest = integers(edge_lengths, absent=-1)[0] == self.distances
        heads, self._tails = np.nonzero(is_shortest.T)
        self._values = gather(values, self._tails, heads)
        self._edge_lengths = self.distances[self._tails, heads]
        self._in_degrees = np.bincount(heads, minlength=self.size)

        self.sums = MatrixBuilder((self.size, self.size), semiring)
        zeros = np.zeros_like(vertices)
        ones = gather(Matrix.identity(1, semiring), zeros, zeros)  # the semiring's one, for each empty path
        self.sums.write(vertices, vertices, ones)
        unit = self._edge_lengths == 1
        self.sums.write(self._tails[unit], heads[unit], self._values[unit])

    def tables(self) -> Tables:
        """Return the result, once every pair is settled."""
        return Tables(self.lengths, self.sums.finished())

    def write(self, sources: Array, targets: Array, sums: Matrix) -> None:
        """Store the sums of some pairs, and of their reverses if the table is symmetric."""
        self._bytes += nbytes(sums)
        self._budget.check(self._bytes)
        self.sums.write(sources, targets, sums)
        if self.symmetric:
            self.sums.write(targets, sources, sums)

    def vertices_between(self, sources: Array, low: Array | int, high: Array | int) -> tuple[Array, Array]:
        """List the vertices at a distance from `low` to `high` from each source.

        Return two parallel arrays: the index of the source in `sources`, and the vertex.
        """
        owners, positions = expand_ranges(*self._ranges(sources, low, high))
        return owners, self._sorted_pairs[positions] % self.size

    def targets_between(self, sources: Array, low: Array | int, high: Array | int) -> tuple[Array, Array]:
        """Return what `vertices_between` does, without the pairs that `write` fills in by symmetry."""
        owners, targets = self.vertices_between(sources, low, high)
        if not self.symmetric:
            return owners, targets
        needed = sources[owners] < targets
        return owners[needed], targets[needed]

    def layer_sizes(self, sources: Array, low: int, high: int) -> tuple[Array, Array]:
        """Return thresholds from `low` to `high` whose layers are disjoint, and the sizes of the layers.

        The sizes have a row for each source and a column for each threshold.
        """
        thresholds = self._thresholds(low, high)
        _, sizes = self._ranges(sources[:, None], thresholds, thresholds + self.weight - 1)
        return thresholds, sizes

    def shared_layer_sizes(self, sources: Array, low: int, high: int) -> tuple[Array, Array]:
        """Return the thresholds of `layer_sizes`, and for each a bound on the union of the sources' layers.

        The bound counts the vertices whose distances from the sources span a distance of the layer.
        """
        thresholds, distances = self._thresholds(low, high), self.distances[sources]
        nearest, furthest = np.sort(distances.min(axis=0)), np.sort(distances.max(axis=0))
        not_beyond = np.searchsorted(nearest, np.minimum(thresholds + self.weight, self.longest + 1))
        return thresholds, not_beyond - np.searchsorted(furthest, thresholds)

    def sums_by_last_edge(self, sources: Array, targets: Array, thresholds: Array) -> Matrix:
        """For each pair, sum the shortest paths whose last edge starts at a distance below its threshold.

        The pairs at those smaller distances must be settled.
        """
        totals = self.distances[sources, targets]

        def factors(pairs: Array, edges: Array) -> tuple[Array, Matrix, Matrix]:
            before = self.distances[sources[pairs], self._tails[edges]]
            tight = (before + self._edge_lengths[edges] == totals[pairs]) & (before < thresholds[pairs])
            pairs, edges = pairs[tight], edges[tight]
            return pairs, self.sums.read(sources[pairs], self._tails[edges]), self._values[edges]

        return sum_terms(starts_of(self._in_degrees)[targets], self._in_degrees[targets], factors)

    def layers(self, sources: Array, thresholds: Array) -> Layers:
        """Return the layers of the cuts (`sources[i]`, `thresholds[i]`).

        The pairs at distances up to the threshold must be settled.
        """
        cuts, vertices = self.vertices_between(sources, thresholds, thresholds + self.weight - 1)
        if self.weight == 1:
            return Layers(cuts, vertices, self.sums.read(sources[cuts], vertices))
        # A path enters the layer by its one edge that starts below the threshold and does not end below it.
        sums = self.sums_by_last_edge(sources[cuts], vertices, thresholds[cuts])
        return Layers(cuts, vertices, sums).take(nonzero_mask(sums))

    def settle_by_terms(self, sources: Array, layers: Layers, cuts: Array, targets: Array) -> None:
        """Settle each pair (``sources[cuts[i]]``, ``targets[i]``), term by term over its layer."""
        totals = self.distances[sources[cuts], targets]
        before = self.distances[sources[layers.cuts], layers.vertices]
        flat_distances = self.distances.ravel()  # One index is quicker than two in this innermost step.

        def factors(pairs: Array, entries: Array) -> tuple[Array, Matrix, Matrix]:
            middles, ends = layers.vertices[entries], targets[pairs]
            after = flat_distances[middles * self.size + ends]
            tight = np.flatnonzero(before[entries] + after == totals[pairs])
            return pairs[tight], layers.sums[entries[tight]], self.sums.read(middles[tight], ends[tight])

        sizes = np.bincount(layers.cuts, minlength=len(sources))
        self.write(sources[cuts], targets, sum_terms(starts_of(sizes)[cuts], sizes[cuts], factors))

    def settle_distances(self, totals: Array, remainder: int, product: MaskedMultiplication) -> None:
        """Settle all pairs whose distance is in `totals`, by cutting their paths `remainder` before the end.

        This is the product in Phase 2 of Appendix D.1, whose tall left factor has a row for each source and
        each distance in `totals`. Each row is one cut. The dense rows go through `product`, and the others
        are summed term by term.
        """
        sources, thresholds, cuts, targets = self._cuts_with_targets(totals, remainder)
        layers = self.layers(sources, thresholds)
        terms = np.bincount(layers.cuts, minlength=len(sources)) * np.bincount(cuts)
        is_dense = terms > min(_DENSE_TERMS_PER_VERTEX * self.size, _DENSE_SHARE_OF_PAIRS * self.size**2)
        by_product = is_dense[cuts]
        self.settle_by_terms(sources, layers, cuts[~by_product], targets[~by_product])
        if by_product.any():
            self.settle_by_products(
                sources, thresholds, layers, cuts[by_product], targets[by_product], product
            )

    def settle_by_products(
        self,
        sources: Array,
        thresholds: Array,
        layers: Layers,
        cuts: Array,
        targets: Array,
        product: MaskedMultiplication,
    ) -> None:
        """Settle the pairs that `settle_by_terms` would, by one product for each of the paper's offsets Δ.

        The products have a row for each cut, and a column for each target and each distance at which it lies
        beyond a threshold. So every term is on a shortest path, and the factors hold sums and no distances.
        """
        row_cuts, rows = np.unique(cuts, return_inverse=True)
        beyond = self.distances[sources[cuts], targets] - thresholds[cuts].astype(int)
        column_keys, columns = np.unique(beyond * self.size + targets, return_inverse=True)
        column_distances, column_vertices = np.divmod(column_keys, self.size)
        wanted = np.zeros((len(row_cuts), len(column_keys)), bool)
        wanted[rows, columns] = True
        layers = layers.take(np.isin(layers.cuts, row_cuts))
        offsets = self.distances[sources[layers.cuts], layers.vertices] - thresholds[layers.cuts]
        total = Matrix.zeros(wanted.shape, self.sums.semiring)
        for offset in np.unique(offsets).tolist():
            part = layers.take(offsets == offset)
            middles, inner = np.unique(part.vertices, return_inverse=True)
            # The left factor leads from the sources to the layer, and the right factor on to the targets.
            part_rows = np.searchsorted(row_cuts, part.cuts)
            left = from_coo((len(row_cuts), len(middles)), part_rows, inner, part.sums)
            block = np.ix_(middles, column_vertices)
            right = masked(self.sums.read(*block), self.distances[block] == column_distances - offset)
            total = total + product(left, right, wanted)
        self.write(sources[cuts], targets, gather(total, rows, columns))

    def _cuts_with_targets(self, totals: Array, remainder: int) -> tuple[Array, Array, Array, Array]:
        """Make a cut for each source and distance in `totals` at which the source has a target.

        Return the source and the threshold of each cut, and then the cut and the target of each pair.
        """
        sources, totals = np.repeat(np.arange(self.size), len(totals)), np.tile(totals, self.size)
        candidates, targets = self.targets_between(sources, totals, totals)
        used, cuts = np.unique(candidates, return_inverse=True)
        return sources[used], totals[used] - remainder, cuts, targets

    def _thresholds(self, low: int, high: int) -> Array:
        return np.arange(high, low - 1, -self.weight)[::-1]

    def _sort_key(self, sources: Array, distances: Array) -> Array:
        """Encode (source, distance) so that adding a vertex gives a number that sorts as the triple does."""
        keys: Array = (sources * (self.longest + 2) + distances) * self.size
        return keys

    def _ranges(self, sources: Array, low: Array | int, high: Array | int) -> tuple[Array, Array]:
        """Return the start and the length, in `_sorted_pairs`, of each source's distances `low` to `high`."""
        first_key = self._sort_key(sources, np.minimum(low, self.longest + 1))
        stop_key = self._sort_key(sources, np.minimum(high, self.longest) + 1)
        starts = np.searchsorted(self._sorted_pairs, first_key)
        return starts, np.searchsorted(self._sorted_pairs, stop_key) - starts
