"""The distances from each vertex in turn, and NetworkX's meaning of `cutoff`."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from semiring.algorithms import stream_shortest_paths
from semiring.backends import Matrix
from semiring.backends.primitives import Array, sorted_finite, stored_entries
from semiring.frontends.networkx_backend.conventions import networkx_exceptions
from semiring.graphs import Graph

_MORE_THAN_ROUNDING = 1 + Fraction(1, 2**50)


def distance_rows(graph: Graph) -> Iterator[Matrix]:
    """Yield the vector of distances from each vertex in turn."""
    for block in _blocks(graph, None):
        yield from block


def reached_by_each(graph: Graph, cutoff: Fraction | int | None) -> Iterator[tuple[Array, list[Any]]]:
    """Yield for each vertex the positions and the distances of those that it reaches, nearest first."""
    for block in _blocks(graph, cutoff):
        yield from _sorted_sparse_rows(block) if block.is_sparse else map(sorted_finite, block)


def _blocks(graph: Graph, cutoff: Fraction | int | None) -> Iterator[Matrix]:
    with networkx_exceptions():
        return (block.distances for block in stream_shortest_paths(graph, cutoff=cutoff))


def _sorted_sparse_rows(block: Matrix) -> Iterator[tuple[Array, list[Any]]]:
    """Read the whole block at once, since a row is too short to repay the cost of taking it out."""
    rows, columns, values = stored_entries(block)
    distances = values.to_numpy()
    starts = np.searchsorted(rows, np.arange(block.shape[0] + 1))
    for start, stop in pairwise(starts.tolist()):
        order = start + distances[start:stop].argsort(kind="stable")
        yield columns[order], distances[order].tolist()


def search_radius(cutoff: Any) -> Fraction | None:
    """Return how far to search, so as to find every vertex whose rounded distance is within `cutoff`."""
    if cutoff is None or not cutoff < math.inf:
        return None
    number = cutoff.item() if hasattr(cutoff, "item") else cutoff
    return Fraction(max(number, 0)) * _MORE_THAN_ROUNDING


def whole_steps(cutoff: float | None) -> float | None:
    """Round up the cutoff of a BFS, since NetworkX takes one more step whenever it is still short of it."""
    return math.ceil(cutoff) if cutoff is not None and math.isfinite(cutoff) else cutoff
