"""The graph that the sweeps take: numbered vertices and arrays, with no labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from semiring.backends.elements.arrays import Array
from semiring.backends.sweeps.recurrence import Recurrence

Job = Literal["forward", "backward", "dijkstra", "iterate"]
"""The name of a method of `Sweeper`."""

ALL_FEATURES = frozenset({"tolerance", "infinitesimal"})


@dataclass(frozen=True, eq=False)
class EdgeList:
    """A graph as arrays with an entry for each edge. An undirected edge is listed once.

    `lengths` are integers from 0 up, in words or as objects; `None` gives every edge length 1. Two paths tie
    if their lengths differ by at most `tolerance`, relatively. Among paths that tie, only those with the
    fewest edges in the mask `infinitesimal` are shortest; these edges have length 0.
    """

    size: int
    tails: Array
    heads: Array
    lengths: Array | None
    directed: bool
    tolerance: float = 0.0
    infinitesimal: Array | None = None

    @property
    def features(self) -> frozenset[str]:
        """Those of `ALL_FEATURES` that a sweeper must obey to be right on this graph."""
        used = {"tolerance": self.tolerance != 0, "infinitesimal": self.infinitesimal is not None}
        return frozenset(name for name, is_used in used.items() if is_used)

    def subgraph(self, edges: Array, size: int, tails: Array, heads: Array) -> "EdgeList":
        """Return these `edges` as an undirected graph, in which their ends have the new numbers given."""
        lengths = None if self.lengths is None else self.lengths[edges]
        infinitesimal = None if self.infinitesimal is None else self.infinitesimal[edges]
        ends = replace(self, size=size, tails=tails, heads=heads, directed=False)
        return replace(ends, lengths=lengths, infinitesimal=infinitesimal)

    @property
    def num_arcs(self) -> int:
        return len(self.tails) * (1 if self.directed else 2)

    def num_scores(self, recurrence: Recurrence) -> int:
        """Return the number of edges if `recurrence` scores edges, and else the number of vertices."""
        return self.size if recurrence.edge_score is None else len(self.tails)

    @cached_property
    def longest(self) -> int:
        """An upper bound on the length of a path without a repeated vertex."""
        heaviest = 1 if self.lengths is None else int(self.lengths.max(initial=0))
        return heaviest * max(self.size - 1, 1)
