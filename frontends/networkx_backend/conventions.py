"""NetworkX's meaning of `weight`, and its exceptions."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import networkx as nx

from semiring.errors import NegativeCycleError, ZeroCycleError
from semiring.graphs import Graph, as_graph


class NetworkXNegativeCycleError(NegativeCycleError, nx.NetworkXUnbounded, ValueError):  # type: ignore[misc]
    """NetworkX raises `NetworkXUnbounded` in Bellman-Ford, and `ValueError` in Dijkstra."""


class NetworkXZeroCycleError(ZeroCycleError, nx.NetworkXAlgorithmError):  # type: ignore[misc]
    """A `ZeroCycleError` that handlers of NetworkX's exceptions catch."""


@contextlib.contextmanager
def networkx_exceptions() -> Iterator[None]:
    try:
        yield
    except (NegativeCycleError, ZeroCycleError) as error:
        advice = str(error).replace("weighted=False", "weight=None")
        if isinstance(error, ZeroCycleError):
            raise NetworkXZeroCycleError(advice, error.cycle) from None
        raise NetworkXNegativeCycleError(f"Negative cycle detected: {advice}", error.cycle) from None


def convert(graph: Any, weight: Any, default: float = 1) -> Graph:
    """The same vertices in the same order, with parallel edges merged as NetworkX's searches merge them.

    An edge without the attribute `weight` has the length `default`, and one whose length is None is hidden.
    """
    if weight is None:
        return as_graph(graph, weight=None)
    if not callable(weight):
        return as_graph(graph, weight=lambda u, v, data: _finite(u, v, data.get(weight, default)))
    # A function sees parallel edges together, and may give an undirected edge a length for each direction.
    arcs = (
        (u, v, _finite(u, v, weight(u, v, data))) for u, row in graph.adjacency() for v, data in row.items()
    )
    return Graph.from_edges([arc for arc in arcs if arc[2] is not None], nodes=graph, directed=True)


def _finite(u: Any, v: Any, length: Any) -> Any:
    """Decline the call, so that NetworkX can fall back on its own code, if `length` is infinite."""
    if length == math.inf:
        raise NotImplementedError(f"the edge {(u, v)!r} has infinite weight; remove it, or weigh it None")
    return length


def lightest_keys(u: Any, v: Any, parallel: Any, weight: Any) -> list[Any]:
    """The keys of those `parallel` edges between `u` and `v` that a shortest path may take."""
    lengths = {
        key: weight(u, v, {key: data}) if callable(weight) else data.get(weight, 1)
        for key, data in parallel.items()
    }
    least = min((length for length in lengths.values() if length is not None), default=None)
    return [key for key, length in lengths.items() if length == least]
