"""What the semirings read from a graph to give its edges their default values.

A graph is anything with the attributes of `semiring.graphs.Graph`, which lies in a higher layer.
"""

from collections import Counter
from collections.abc import Hashable
from typing import Any


def weights_of(graph: Any) -> list[Any]:
    """Return the weight of each edge as the user gave it, or 1 for each if the graph has none."""
    return list(graph.weights or [1] * graph.num_edges)


def edge_names(graph: Any) -> list[str]:
    """Return a name such as "a_b" for each edge, with a prime for each earlier edge of the same name."""
    names: dict[str, None] = {}
    for u, v in graph.edges:
        name = f"{u}_{v}"
        while name in names:
            name += "'"
        names[name] = None
    return list(names)


def edge_labels(graph: Any) -> list[tuple[Any, ...]]:
    """Return (u, v) for each edge, but (u, v, n) for one that follows n earlier edges with the same ends."""
    labels: list[tuple[Any, ...]] = []
    earlier: Counter[Hashable] = Counter()
    for u, v in graph.edges:
        ends = (u, v) if graph.directed else frozenset((u, v))
        labels.append((u, v, earlier[ends]) if earlier[ends] else (u, v))
        earlier[ends] += 1
    return labels
