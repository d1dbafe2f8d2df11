"""Graphs with very many shortest paths."""

import numbers
from itertools import pairwise, product

import numpy as np

from semiring.errors import InputError
from semiring.graphs.graph import Graph, assemble

__all__ = ["diamond_chain", "grid", "layered_graph"]


def grid(rows: int, columns: int) -> Graph:
    """The undirected grid on the vertices (i, j), row by row.

    >>> grid(2, 3).nodes
    ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2))
    """
    _require_at_least(0, rows=rows, columns=columns)
    cells = np.arange(rows * columns).reshape(rows, columns)
    tails = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    heads = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    order = np.argsort(tails, kind="stable")
    labels = tuple(product(range(rows), range(columns)))
    return assemble(labels, tails[order], heads[order], None, directed=False, multigraph=False)


def diamond_chain(k: int, *, directed: bool = False) -> Graph:
    """k diamonds in a row, with 2**k shortest paths from vertex 0 to vertex 3k.

    >>> diamond_chain(1).edges
    ((0, 1), (0, 2), (1, 3), (2, 3))
    """
    _require_at_least(0, k=k)
    return _join_layers([1] + [2, 1] * k, directed)


def layered_graph(n: int, *, directed: bool = False) -> Graph:
    """A graph on the vertices 0 to n - 1 in which Θ(n²) pairs have path counts of Θ(n) bits.

    It has n // 3 layers of two vertices, then two layers that share the other vertices evenly. Each vertex
    is joined to all of the next layer.

    >>> layered_graph(12)
    <Graph: 12 vertices, 20 edges, undirected, unweighted>
    """
    _require_at_least(4, n=n)
    rest = n - 2 * (n // 3)
    return _join_layers([2] * (n // 3) + [rest // 2, rest - rest // 2], directed)


def _join_layers(widths: list[int], directed: bool) -> Graph:
    bounds = np.cumsum([0, *widths]).tolist()
    layers = [range(start, stop) for start, stop in pairwise(bounds)]
    edges = [edge for layer, following in pairwise(layers) for edge in product(layer, following)]
    return Graph.from_edges(edges, nodes=range(bounds[-1]), directed=directed)


def _require_at_least(least: int, **sizes: int) -> None:
    for name, size in sizes.items():
        if not isinstance(size, numbers.Integral) or size < least:
            raise InputError(f"{name} must be an integer of at least {least}, not {size!r}")
