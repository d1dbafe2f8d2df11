"""Graphs with very many shortest paths."""

import numbers
from itertools import pairwise, product

import numpy as np

from semiring.errors import InputError
from semiring.graphs.graph import Graph, assemble

__all__ = ["diamond_chain", "grid", "layered_graph"]


def grid(rows: int, columns: int) -> Graph:
    """Make an undirected, unweighted grid.

    Parameters
    ----------
    rows, columns : int
        The numbers of rows and of columns.

    Returns
    -------
    Graph
        The graph on the vertices (i, j), row by row. Each is joined to its neighbours in its row and column.

    Raises
    ------
    InputError
        If a size is not an integer of at least 0.

    Examples
    --------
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
    """Make a chain of k diamonds, which has ``2**k`` shortest paths from its first vertex to its last.

    Parameters
    ----------
    k : int
        The number of diamonds. A diamond is two paths of two edges between the same two vertices.
    directed : bool, default False
        If true, each edge leads from its smaller end to its larger one.

    Returns
    -------
    Graph
        An unweighted graph on the vertices 0 to 3k.

    Raises
    ------
    InputError
        If `k` is not an integer of at least 0.

    Examples
    --------
    >>> diamond_chain(1).edges
    ((0, 1), (0, 2), (1, 3), (2, 3))
    """
    _require_at_least(0, k=k)
    return _join_layers([1] + [2, 1] * k, directed)


def layered_graph(n: int, *, directed: bool = False) -> Graph:
    """Make a graph in which Θ(n²) pairs of vertices have counts of shortest paths with Θ(n) bits.

    It has ``n // 3`` layers of two vertices, then two layers that share the other vertices evenly. Each
    vertex is joined to every vertex of the next layer.

    Parameters
    ----------
    n : int
        The number of vertices.
    directed : bool, default False
        If true, each edge leads from its smaller end to its larger one.

    Returns
    -------
    Graph
        An unweighted graph on the vertices 0 to n - 1.

    Raises
    ------
    InputError
        If `n` is not an integer of at least 4.

    Examples
    --------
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
