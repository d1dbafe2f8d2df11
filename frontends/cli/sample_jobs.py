"""Small jobs that between them need the kernels of most large ones.

A kernel is compiled for the types of its arguments, which follow from the data: the width of the lengths, the
size of the counts, and the shape of the graph, by which a search is chosen. So the samples differ in those.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from semiring import Boolean, MaxMin, MaxPlus, MinCount, MinPlus, algorithms
from semiring.backends import Matrix
from semiring.graphs import Graph, grid

_SIDE = 36
"""A grid this wide has enough sources for a trial of both searches, and counts beyond 64 bits."""
_BENDS = 10


def _unweighted() -> None:
    for graph in (grid(_SIDE, _SIDE), grid(16, 16), _network(directed=False), _network(directed=True)):
        _run_algorithms(graph)
    algorithms.shortest_paths(grid(2, 200)).to_numpy()  # too deep for distances in bytes
    algorithms.shortest_paths(grid(12, 120)).to_numpy()  # the same, with sources enough for the wide search


def _weighted() -> None:
    for longest in (3, 1000, 10**6, 10**12):
        _run_algorithms(_network(directed=False, longest=longest))
    _run_algorithms(_network(directed=False, longest=1.0))
    dense = [(u, v) for u in range(256) for v in range(u % 4, u, 4)] + list(pairwise(range(256)))
    algorithms.betweenness(_graph(dense, directed=False, longest=1000))  # which first drops useless edges


def _streets() -> None:
    algorithms.betweenness(_street_map(20, directed=False))  # so large that `auto` weighs elimination
    for directed in (False, True):
        for longest in (None, 1000, 10**12):
            _run_algorithms(_street_map(6, directed=directed, longest=longest), method="elimination")
    for heaviest in (1000, 1.0):  # sums of computed floats take two words
        router = algorithms.Router(_street_map(20, directed=True, longest=heaviest))
        router.with_weights({(0, 400): math.inf}).nearest([0])


def _matrices() -> None:
    random = np.random.default_rng(0)
    floats = random.random((64, 64))
    whole_numbers = [random.integers(1, largest, floats.shape) for largest in (50, 10**4, 10**8, 10**15)]
    matrices = [Matrix(floats < 0.5, Boolean())]
    for values in (floats, *whole_numbers):
        matrices += [Matrix(values, MinPlus()), Matrix(-values, MaxPlus()), Matrix(values, MaxMin())]
    matrices += [Matrix(np.dstack([values, whole_numbers[0]]), MinCount()) for values in whole_numbers]
    for matrix in matrices:
        matrix.matmul(matrix)
        matrix.closure()
    for matrix in matrices[:2]:
        sparse = matrix.to_sparse()
        for other in (sparse, matrix, matrix[0]):
            sparse.matmul(other)


def _network(*, directed: bool, longest: float | None = None) -> Graph:
    """Return a random graph of small diameter, with trees and small blocks around one large block."""
    random, core = np.random.default_rng(0), 600
    inner = random.integers(0, core, (6 * core, 2)).tolist()
    triangles = [(hub, core + 2 * hub + side) for hub in range(core // 4) for side in (0, 1)]
    bases = [(core + 2 * hub, core + 2 * hub + 1) for hub in range(core // 8)]
    edges = sorted({(min(u, v), max(u, v)) for u, v in inner + triangles + bases if u != v})
    return _graph(edges, directed, longest)


def _street_map(side: int, *, directed: bool, longest: float | None = None) -> Graph:
    """Return a grid of crossings with a chain of vertices along each street."""
    edges: list[tuple[int, int]] = []
    crossings = np.arange(side * side).reshape(side, side)
    streets = [street for line in (*crossings.tolist(), *crossings.T.tolist()) for street in pairwise(line)]
    for number, (start, end) in enumerate(streets):
        first = side * side + number * _BENDS
        edges += pairwise([start, *range(first, first + _BENDS), end])
    return _graph(edges, directed, longest)


def _graph(edges: list[tuple[int, int]], directed: bool, longest: float | None) -> Graph:
    """Give the edges random weights: whole numbers up to `longest`, or computed floats if that is a float."""
    if longest is None:
        return Graph.from_edges(edges, directed=directed)
    random, count = np.random.default_rng(0), len(edges)
    weights = 1 + random.random(count) if isinstance(longest, float) else random.integers(1, longest, count)
    weighted = [(u, v, weight) for (u, v), weight in zip(edges, weights.tolist(), strict=True)]
    return Graph.from_edges(weighted, directed=directed)


def _run_algorithms(graph: Graph, method: str = "auto") -> None:
    algorithms.betweenness(graph, method=method)
    algorithms.edge_betweenness(graph, method=method)
    algorithms.closeness(graph, method=method)
    algorithms.harmonic(graph, method=method)
    algorithms.eccentricity(graph, method=method)
    algorithms.shortest_paths(graph, method=method).to_numpy()
    algorithms.count_shortest_paths(graph, method=method).counts.to_numpy()
    algorithms.count_shortest_paths(graph, targets=graph.nodes[:20], method=method).counts.to_numpy()


JOBS: dict[str, Callable[[], None]] = {
    "unweighted": _unweighted,
    "weighted": _weighted,
    "streets": _streets,
    "matrices": _matrices,
}
