"""What NetworkX asks of every installed backend when it is imported. So this module imports nothing."""

_SCORES = "Ties between weights are exact. A cycle of weight 0 raises NetworkXAlgorithmError."
_LENGTHS = "Sums of weights are exact, and rounded once. A negative cycle raises an exception."

_NOTES = {
    "all_pairs_bellman_ford_path_length": _LENGTHS,
    "all_pairs_dijkstra_path_length": _LENGTHS,
    "all_pairs_shortest_path_length": "A cutoff shortens the result, not the search.",
    "betweenness_centrality": _SCORES,
    "betweenness_centrality_subset": _SCORES,
    "edge_betweenness_centrality": _SCORES,
    "edge_betweenness_centrality_subset": _SCORES,
    "floyd_warshall": _LENGTHS,
    "floyd_warshall_numpy": _LENGTHS,
    "floyd_warshall_predecessor_and_distance": _LENGTHS,
    "shortest_path_length": f"All pairs only. {_LENGTHS}",
}


def backend_info() -> dict[str, object]:
    return {
        "backend_name": "semiring",
        "project": "semiring",
        "package": "semiring",
        "short_summary": "Betweenness and all-pairs distances on compiled kernels, with exact ties.",
        "functions": {name: {"additional_docs": note} for name, note in _NOTES.items()},
    }
