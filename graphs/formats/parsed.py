"""What every reader returns."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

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
    directed: bool
    both_ways: Mask | bool = False
    """The edges that the file declares undirected: each is two edges if the graph is directed."""
    weight_source: str = ""
    """The column or attribute that the weights came from, where there was a choice."""
    is_matrix: bool = False
    """Whether the edges are entries of a matrix, where (i, j) and (j, i) may be one undirected edge."""


def labels_from_one(count: int) -> Labels:
    """The labels of vertices that a file numbers from 1."""
    return tuple(range(1, count + 1))
