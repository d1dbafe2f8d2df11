"""What the sweep primitives take: numbered vertices and arrays, with no labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from semiring.backends.elements.arrays import Array

Job = Literal["sweep", "dependencies", "relax"]


@dataclass(frozen=True, eq=False)
class EdgeList:
    """A graph without loops. An undirected edge is listed once.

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

    def subgraph(self, edges: Array, size: int, tails: Array, heads: Array) -> "EdgeList":
        """These `edges` as an undirected graph, in which their ends have the new numbers given."""
        lengths = None if self.lengths is None else self.lengths[edges]
        infinitesimal = None if self.infinitesimal is None else self.infinitesimal[edges]
        ends = replace(self, size=size, tails=tails, heads=heads, directed=False)
        return replace(ends, lengths=lengths, infinitesimal=infinitesimal)

    @property
    def num_arcs(self) -> int:
        return len(self.tails) * (1 if self.directed else 2)

    @cached_property
    def longest(self) -> int:
        """No path without a repeated vertex is longer."""
        heaviest = 1 if self.lengths is None else int(self.lengths.max(initial=0))
        return heaviest * max(self.size - 1, 1)


class Csr(NamedTuple):
    """The arcs out of vertex v are `starts[v]` to `starts[v + 1]`; each has a head and stands for an edge."""

    starts: Array
    heads: Array
    edges: Array


class BiconnectedComponents(NamedTuple):
    """A depth-first forest, by vertex. `block` names the biconnected block of the edge to the parent, by
    the first vertex that the search reached along an edge of it. A root has -1 as its parent and block."""

    rank: Array
    size: Array
    parent: Array
    block: Array
    root: Array


@dataclass(frozen=True, eq=False)
class PairWeights:
    """The traffic that betweenness measures: `source_weights[s] · target_weights[t]` from each s to each
    other t, shared equally among the shortest paths. Both hold whole numbers."""

    source_weights: Array
    target_weights: Array
    exact: bool
    per_edge: bool
    endpoints: bool

    @cached_property
    def few_targets(self) -> Array | None:
        """Which vertices receive anything, if enough do not for skipping them to pay."""
        is_target: Array = self.target_weights != 0
        return is_target if is_target.mean() < 0.75 else None
