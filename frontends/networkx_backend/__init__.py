"""The NetworkX backend called "semiring". NetworkX looks up each function here by its own name."""

from typing import Any

from semiring.frontends.networkx_backend.centrality import (
    betweenness_centrality,
    betweenness_centrality_subset,
    edge_betweenness_centrality,
    edge_betweenness_centrality_subset,
)
from semiring.frontends.networkx_backend.declining import should_run as should_run
from semiring.frontends.networkx_backend.shortest_paths import (
    all_pairs_bellman_ford_path_length,
    all_pairs_dijkstra_path_length,
    all_pairs_shortest_path_length,
    floyd_warshall,
    floyd_warshall_numpy,
    floyd_warshall_predecessor_and_distance,
    shortest_path_length,
)

__all__ = [
    "all_pairs_bellman_ford_path_length",
    "all_pairs_dijkstra_path_length",
    "all_pairs_shortest_path_length",
    "betweenness_centrality",
    "betweenness_centrality_subset",
    "edge_betweenness_centrality",
    "edge_betweenness_centrality_subset",
    "floyd_warshall",
    "floyd_warshall_numpy",
    "floyd_warshall_predecessor_and_distance",
    "shortest_path_length",
]


def convert_from_nx(graph: Any, **_: Any) -> Any:
    """Return the graph unchanged. Each function converts it, which costs far less than its searches.

    NetworkX would cache the result and warn on reuse that it may be stale, so its slot for us is dropped.
    """
    cache = getattr(graph, "__networkx_cache__", None) or {}
    cache.get("backends", {}).pop("semiring", None)
    return graph


def convert_to_nx(result: Any, **_: Any) -> Any:
    """Return the result unchanged, because each function already gives NetworkX's own types."""
    return result
