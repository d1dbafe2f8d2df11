"""Compressed sparse rows (CSR): the arcs of a graph, or the entries of a matrix, grouped by row."""

from typing import NamedTuple

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.execution.threads import BRIEF, interruptibly


class Csr(NamedTuple):
    """The arcs out of vertex v are those from `starts[v]` up to `starts[v + 1]`.

    Arc k leads to `heads[k]` and stands for the edge `edges[k]`. In a matrix, a vertex is a row, a head is a
    column, and an edge is the position of the entry's value.
    """

    starts: Array
    heads: Array
    edges: Array

    @staticmethod
    def from_arcs(size: int, tails: Array, heads: Array, edges: Array) -> "Csr":
        """Group arcs by their tails, which are below `size`. The arcs of one tail keep their order."""
        order = interruptibly(lambda: np.argsort(tails, kind="stable"), brief=len(tails) < BRIEF)
        starts = np.zeros(size + 1, np.int64)
        np.cumsum(np.bincount(tails, minlength=size), out=starts[1:])
        return Csr(starts, heads[order], edges[order])

    def leaving(self, vertex: int) -> list[tuple[int, int]]:
        """Return the head and the edge of each arc out of `vertex`."""
        arcs = slice(self.starts[vertex], self.starts[vertex + 1])
        return list(zip(self.heads[arcs].tolist(), self.edges[arcs].tolist(), strict=True))
