"""The NetworkX backend called "semiring". NetworkX looks up each function here by its own name."""

from typing import Any

from semiring.frontends.networkx_backend.centrality import (
    betweenness_centrality,
    betweenness_centrality_subset,
    bipartite_betweenness_centrality,
    edge_betweenness_centrality,
    edge_betweenness_centrality_subset,
    percolation_centrality,
)
from semiring.frontends.networkx_backend.closeness import (
    bipartite_closeness_centrality,
    closeness_centrality,
    global_efficiency,
    harmonic_centrality,
    harmonic_diameter,
    local_efficiency,
)
from semiring.frontends.networkx_backend.communities import edge_betweenness_partition, girvan_newman
from semiring.frontends.networkx_backend.declining import should_run as should_run
from semiring.frontends.networkx_backend.distance_measures import (
    average_shortest_path_length,
    barycenter,
    center,
    centroid,
    closeness_vitality,
    diameter,
    eccentricity,
    gutman_index,
    hyper_wiener_index,
    periphery,
    radius,
    schultz_index,
    wiener_index,
)
from semiring.frontends.networkx_backend.paths import (
    all_pairs_all_shortest_paths,
    all_pairs_bellman_ford_path,
    all_pairs_dijkstra,
    all_pairs_dijkstra_path,
    all_pairs_shortest_path,
    johnson,
    shortest_path,
    shortest_simple_paths,
)
from semiring.frontends.networkx_backend.routes import (
    bellman_ford_path,
    bellman_ford_path_length,
    bidirectional_dijkstra,
    bidirectional_shortest_path,
    dijkstra_path,
    dijkstra_path_length,
)
from semiring.frontends.networkx_backend.shortest_paths import (
    all_pairs_bellman_ford_path_length,
    all_pairs_dijkstra_path_length,
    all_pairs_shortest_path_length,
    floyd_warshall,
    floyd_warshall_numpy,
    floyd_warshall_predecessor_and_distance,
    shortest_path_length,
    transitive_closure,
    transitive_closure_dag,
)

__all__ = [
    "all_pairs_all_shortest_paths",
    "all_pairs_bellman_ford_path",
    "all_pairs_bellman_ford_path_length",
    "all_pairs_dijkstra",
    "all_pairs_dijkstra_path",
    "all_pairs_dijkstra_path_length",
    "all_pairs_shortest_path",
    "all_pairs_shortest_path_length",
    "average_shortest_path_length",
    "barycenter",
    "bellman_ford_path",
    "bellman_ford_path_length",
    "betweenness_centrality",
    "betweenness_centrality_subset",
    "bidirectional_dijkstra",
    "bidirectional_shortest_path",
    "bipartite_betweenness_centrality",
    "bipartite_closeness_centrality",
    "center",
    "centroid",
    "closeness_centrality",
    "closeness_vitality",
    "diameter",
    "dijkstra_path",
    "dijkstra_path_length",
    "eccentricity",
    "edge_betweenness_centrality",
    "edge_betweenness_centrality_subset",
    "edge_betweenness_partition",
    "floyd_warshall",
    "floyd_warshall_numpy",
    "floyd_warshall_predecessor_and_distance",
    "girvan_newman",
    "global_efficiency",
    "gutman_index",
    "harmonic_centrality",
    "harmonic_diameter",
    "hyper_wiener_index",
    "johnson",
    "local_efficiency",
    "percolation_centrality",
    "periphery",
    "radius",
    "schultz_index",
    "shortest_path",
    "shortest_path_length",
    "shortest_simple_paths",
    "transitive_closure",
    "transitive_closure_dag",
    "wiener_index",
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
