"""The order of elimination. It depends only on which pairs of vertices are joined, in either direction.

*Peeling* eliminates the vertices of low degree first, which leaves little of a street network to dissect.
"""

from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.separators.ordering_libraries import load_minimum_degree
from semiring.backends.separators.ordering_process import metis_library, order_by_metis, order_by_superlu
from semiring.backends.storage.runs import run_firsts, starts_of

LARGEST_BY_DEGREE = 64
_MOST_ARCS_IN_PROCESS = 40_000  # SuperLU takes a few tenths of a second for these if they are random
HUB_DEGREE = 10  # times the square root of the number of vertices

_HIGHEST_DEGREE = 3  # eliminating such a vertex adds no more edges than it removes
_LEAST_SHARE = 0.04  # of the vertices, for a round to be worth its pass over the edges
_SCRAMBLE = np.uint32(2654435761)  # odd, so that multiplying by it permutes the words


class Pattern(NamedTuple):
    """An undirected graph without loops or repeated edges. Edge k joins `lower[k]` and `upper[k]`.

    `lower[k]` is the lesser of the two, and the edges are sorted by it and then by `upper[k]`.
    """

    size: int
    lower: Array
    upper: Array

    @staticmethod
    def of(size: int, tails: Array, heads: Array) -> "Pattern":
        """Return the pattern of any arcs between the vertices below `size`."""
        cells = (np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads))[tails != heads]
        cells.sort()
        cells = cells[run_firsts(cells)]
        return Pattern(size, cells >> 32, cells & 0xFFFFFFFF)

    def renumbered(self, numbers: Array) -> "Pattern":
        """Return the same graph, in which vertex v has become `numbers[v]`."""
        return Pattern.of(self.size, numbers[self.lower], numbers[self.upper])


def fill_reducing_order(pattern: Pattern) -> Array:
    """Return the vertices in an order in which eliminating them adds few edges.

    Nested dissection puts a small separator last, and orders the parts that it separates in the same way.
    Without METIS, the next vertex is always one of least degree, which gives similar fill in a deeper tree.
    In a small graph it is enough to sort the vertices by their first degrees.
    """
    size, lower, upper = pattern
    tails, heads = np.concatenate([lower, upper]), np.concatenate([upper, lower])
    degrees = np.bincount(tails, minlength=size)
    if size <= LARGEST_BY_DEGREE or not len(lower):
        return np.argsort(degrees, kind="stable")
    # METIS is slow on isolated vertices, which may come anywhere in the order.
    isolated, is_joined = np.flatnonzero(degrees == 0), degrees > 0
    dissection = order_by_metis(*_among(is_joined, tails, heads))
    if dissection is not None:
        return np.concatenate([isolated, np.flatnonzero(is_joined)[dissection]])
    # Minimum degree scans a hub again for each neighbour that it eliminates, and would leave it until last.
    is_hub = degrees > HUB_DEGREE * size**0.5
    is_ordinary = is_joined & ~is_hub
    ordinary = np.flatnonzero(is_ordinary)
    if len(ordinary):
        ordinary = ordinary[_minimum_degree(*_among(is_ordinary, tails, heads))]
    return np.concatenate([isolated, ordinary, np.flatnonzero(is_hub)])


def inverse_of(order: Array) -> Array:
    """Return the position of each vertex in `order`."""
    positions = np.empty(len(order), np.int64)
    positions[order] = np.arange(len(order))
    return positions


def _minimum_degree(starts: Array, neighbours: Array) -> Array:
    """Call SuperLU, in another process if that may take long enough for Ctrl-C to matter."""
    order = order_by_superlu(starts, neighbours) if len(neighbours) > _MOST_ARCS_IN_PROCESS else None
    if order is None:
        order = np.asarray(load_minimum_degree()(starts.data, neighbours.data))
    return order


def _among(is_chosen: Array, tails: Array, heads: Array) -> tuple[Array, Array]:
    """Return the starts of the rows and the neighbours in the graph on the chosen vertices, renumbered."""
    numbers, size = np.cumsum(is_chosen) - 1, int(np.count_nonzero(is_chosen))
    is_inside = is_chosen[tails] & is_chosen[heads]
    tails, heads = numbers[tails[is_inside]], numbers[heads[is_inside]]
    return starts_of(np.bincount(tails, minlength=size)), np.sort(tails * size + heads) % size


class Peeled(NamedTuple):
    """The vertices that go `first`, in order, and the `core` that they leave on the vertices `rest`."""

    first: Array
    rest: Array
    core: Pattern

    @staticmethod
    def of(pattern: Pattern) -> "Peeled":
        """Eliminate an independent set in each round, so that a chain of k vertices takes about log k."""
        rounds, rest = [np.empty(0, np.int64)], np.arange(pattern.size)
        while pattern.size:
            is_taken = _independent_set(pattern)
            if np.count_nonzero(is_taken) < _LEAST_SHARE * pattern.size:
                break
            rounds.append(rest[is_taken])
            rest, pattern = rest[~is_taken], _without(pattern, is_taken)
        return Peeled(np.concatenate(rounds), rest, pattern)

    def order(self) -> Array:
        """Return all vertices in the order of elimination."""
        return np.concatenate([self.first, self.rest[fill_reducing_order(self.core)]])


def shallow_order(pattern: Pattern) -> Array:
    """Return a fill-reducing order whose tree has few levels even if the graph has long chains.

    Nested dissection halves a chain. Minimum degree would take it from its ends, so it needs peeling first.
    """
    if pattern.size <= LARGEST_BY_DEGREE or metis_library() is not None:
        return fill_reducing_order(pattern)
    return Peeled.of(pattern).order()


def _independent_set(pattern: Pattern) -> Array:
    """Return a mask of the vertices of low degree that come before all their neighbours, lowest first."""
    size, lower, upper = pattern
    degrees = np.bincount(lower, minlength=size) + np.bincount(upper, minlength=size)
    ranks = degrees << 32 | np.arange(size, dtype=np.uint32) * _SCRAMBLE
    is_taken: Array = degrees <= _HIGHEST_DEGREE
    is_taken[np.where(ranks[lower] < ranks[upper], upper, lower)] = False
    return is_taken


def _without(pattern: Pattern, is_taken: Array) -> Pattern:
    """Eliminate an independent set of vertices of low degree, and renumber the others."""
    size, lower, upper = pattern
    at_lower, at_upper = is_taken[lower], is_taken[upper]
    cells = np.concatenate([lower[at_lower] << 32 | upper[at_lower], upper[at_upper] << 32 | lower[at_upper]])
    cells.sort()
    pivots, neighbours, stays = cells >> 32, cells & 0xFFFFFFFF, ~(at_lower | at_upper)
    tails, heads = [lower[stays]], [upper[stays]]
    for step in range(1, _HIGHEST_DEGREE):
        pairs = np.flatnonzero(pivots[step:] == pivots[:-step])
        tails.append(neighbours[pairs])
        heads.append(neighbours[pairs + step])
    numbers = np.cumsum(~is_taken) - 1
    remaining = size - int(np.count_nonzero(is_taken))
    return Pattern.of(remaining, numbers[np.concatenate(tails)], numbers[np.concatenate(heads)])
