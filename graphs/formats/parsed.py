"""What every reader returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.edge_tables import Rows
from semiring.graphs.labels import Labels
from semiring.graphs.parsing.tokenizer import Mask
from semiring.graphs.weights import Weights


@dataclass(frozen=True)
class Parsed:
    """The edges as the file lists them, loops and repeats included."""

    format: str
    nodes: Labels
    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: Weights | None
    """If the options ignore weights, only the infinite ones need to be right."""
    directed: bool
    both_ways: Mask | bool = False
    """The edges that the file declares undirected: each is two edges if the graph is directed."""
    weight_source: str = ""
    """The column or attribute that the weights came from, where there was a choice."""
    is_matrix: bool = False
    """Whether the edges are entries of a matrix, where (i, j) and (j, i) may be one undirected edge."""
    may_be_empty: bool = False
    """Whether a lack of vertices is what the file states, and not a sign that it was misread."""

    def take(self, edges: NDArray[Any]) -> "Parsed":
        """Keep every vertex, but only the edges at the given positions or where a mask is true."""
        tails, heads, weights = Rows(self.tails, self.heads, self.weights).take(edges)
        both_ways = self.both_ways if isinstance(self.both_ways, bool) else self.both_ways[edges]
        return replace(self, tails=tails, heads=heads, weights=weights, both_ways=both_ways)

    def is_mirrored(self) -> bool:
        """Whether every edge is also listed in the other direction, with the same weight."""
        size = len(self.nodes)
        forwards = Rows(self.tails, self.heads, None).pair_keys(size, directed=True)
        backwards = Rows(self.heads, self.tails, None).pair_keys(size, directed=True)
        if not np.array_equal(np.sort(forwards), np.sort(backwards)):
            return False
        if self.weights is None:
            return True
        there = self.weights.take(np.argsort(forwards, kind="stable"))
        back = self.weights.take(np.argsort(backwards, kind="stable"))
        return np.array_equal(there.scaled, back.scaled) and np.array_equal(there.infinities, back.infinities)


def labels_from_one(count: int) -> Labels:
    """The labels of vertices that a file numbers from 1."""
    return tuple(range(1, count + 1))
