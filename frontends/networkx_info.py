"""What NetworkX asks of every installed backend when it is imported. So this module imports nothing."""

_SCORES = (
    "Typed weights tie exactly, and computed floats within a relative 1e-10. "
    "Edges on a cycle of weight 0 count as infinitesimal, with a warning."
)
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

_TIES = {
    "strengths : bool": "The weights are strengths: the length is 1 / weight, and weight 0 is no edge.",
    "tolerance : float": "The relative difference within which two lengths tie. 0 is exact.",
    "zero_cycles : str": "'infinitesimal' confirms the rule for zero cycles, and 'raise' refuses them.",
}


def _describe(note: str) -> dict[str, object]:
    if note == _SCORES:
        return {"additional_docs": note, "additional_parameters": _TIES}
    return {"additional_docs": note}


def backend_info() -> dict[str, object]:
    return {
        "backend_name": "semiring",
        "project": "semiring",
        "package": "semiring",
        "short_summary": "Betweenness and all-pairs distances on compiled kernels, with exact ties.",
        "functions": {name: _describe(note) for name, note in _NOTES.items()},
    }
