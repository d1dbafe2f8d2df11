"""Eliminating the vertices of low degree first, which leaves little of a street network to dissect."""

from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.separators.ordering import LARGEST_BY_DEGREE, Pattern, fill_reducing_order
from semiring.backends.separators.ordering_process import metis_library

_HIGHEST_DEGREE = 3  # eliminating such a vertex adds no more edges than it removes
_LEAST_SHARE = 0.04  # of the vertices, for a round to be worth its pass over the edges
_SCRAMBLE = np.uint32(2654435761)  # odd, so that multiplying by it permutes the words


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
