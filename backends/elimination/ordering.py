"""The order of elimination. It depends only on which pairs of vertices are joined, in either direction."""

from typing import NamedTuple

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.execution.child_process import run_in_child
from semiring.backends.storage.runs import run_firsts, starts_of

_LARGEST_BY_DEGREE = 64
_LEAST_ARCS_FOR_A_CHILD = 500_000  # METIS takes most of a second for these


class Pattern(NamedTuple):
    """An undirected graph without loops or repeated edges. Edge k joins `lower[k]` and `upper[k]`.

    `lower[k]` is the less of the two, and the edges are sorted by it and then by `upper[k]`.
    """

    size: int
    lower: Array
    upper: Array

    @staticmethod
    def of(size: int, tails: Array, heads: Array) -> "Pattern":
        """Return the pattern of any arcs between the vertices below `size`."""
        cells = np.minimum(tails, heads).astype(np.int64) * size + np.maximum(tails, heads)
        cells = np.sort(cells[tails != heads])
        return Pattern(size, *np.divmod(cells[run_firsts(cells)], max(size, 1)))

    def renumbered(self, numbers: Array) -> "Pattern":
        """Return the same graph, in which vertex v has become `numbers[v]`."""
        return Pattern.of(self.size, numbers[self.lower], numbers[self.upper])


def fill_reducing_order(pattern: Pattern) -> Array:
    """Return the vertices in an order in which eliminating them adds few edges.

    Nested dissection puts a small separator last, and orders the parts that it separates in the same way.
    In a small graph it is enough to start with the vertices of least degree.
    """
    size, lower, upper = pattern
    tails, heads = np.concatenate([lower, upper]), np.concatenate([upper, lower])
    degrees = np.bincount(tails, minlength=size)
    if size <= _LARGEST_BY_DEGREE or not len(lower):
        return np.argsort(degrees, kind="stable")
    # METIS is slow on isolated vertices, which may come anywhere in the order.
    is_joined = degrees > 0
    numbers = np.cumsum(is_joined) - 1
    neighbours = numbers[np.sort(tails * size + heads) % size]
    dissection = _nested_dissection(starts_of(degrees[is_joined]), neighbours)
    return np.concatenate([np.flatnonzero(~is_joined), np.flatnonzero(is_joined)[dissection]])


def inverse_of(order: Array) -> Array:
    """Return the position of each vertex in `order`."""
    positions = np.empty(len(order), np.int64)
    positions[order] = np.arange(len(order))
    return positions


def _nested_dissection(starts: Array, neighbours: Array) -> Array:
    """Call METIS, whose random choices have a fixed seed. Ctrl-C can stop it only in a child process."""
    import pymetis

    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(starts.astype(index), neighbours.astype(index))

    def dissect() -> Array:
        order, _ = pymetis.nested_dissection(adjacency)
        return np.asarray(order, np.int64)

    if len(neighbours) < _LEAST_ARCS_FOR_A_CHILD:
        return dissect()
    return run_in_child(dissect, "the ordering by METIS", "allow the process more memory")
