"""What NetworkX asks of every installed backend when it is imported. So this module imports nothing."""

_SCORES = (
    "Typed weights tie exactly, and computed floats within a relative 1e-10. "
    "Edges on a cycle of weight 0 count as infinitesimal, with a warning."
)
_NEGATIVE = "A negative cycle raises an exception."
_LENGTHS = f"Sums of weights are exact, and rounded once. {_NEGATIVE}"
_PATHS = f"Sums of weights are exact, so 0.1 + 0.2 ties with 0.3. {_NEGATIVE}"
_ROUTE = f"The graph is prepared once for many routes. {_PATHS}"
_SUMS = f"No table of distances is formed. {_NEGATIVE}"
_STEPS = "The searches run in batches, on compiled kernels."
_BY_NAME = "Only when the backend is asked for by name."
_COMMUNITIES = "Among edges whose scores tie within a relative 1e-10, the first in G.edges is removed."

_NOTES = {
    "all_pairs_all_shortest_paths": _PATHS,
    "all_pairs_bellman_ford_path": _PATHS,
    "all_pairs_bellman_ford_path_length": _LENGTHS,
    "all_pairs_dijkstra": _PATHS,
    "all_pairs_dijkstra_path": _PATHS,
    "all_pairs_dijkstra_path_length": _LENGTHS,
    "all_pairs_shortest_path": _BY_NAME,
    "all_pairs_shortest_path_length": _STEPS,
    "average_shortest_path_length": _SUMS,
    "barycenter": f"Without sp only. {_LENGTHS}",
    "bellman_ford_path": _ROUTE,
    "bellman_ford_path_length": _ROUTE,
    "betweenness_centrality": _SCORES,
    "betweenness_centrality_subset": _SCORES,
    "bidirectional_dijkstra": _ROUTE,
    "bidirectional_shortest_path": _ROUTE,
    "bipartite_betweenness_centrality": _STEPS,
    "bipartite_closeness_centrality": _STEPS,
    "center": f"Without e only. {_LENGTHS}",
    "centroid": f"From NetworkX 3.7 on, and without sp only. {_LENGTHS}",
    "closeness_centrality": f"Without sp only. {_SUMS}",
    "closeness_vitality": _SUMS,
    "diameter": f"Without e only. {_LENGTHS}",
    "dijkstra_path": _ROUTE,
    "dijkstra_path_length": _ROUTE,
    "eccentricity": f"Without sp only. {_LENGTHS}",
    "edge_betweenness_centrality": _SCORES,
    "edge_betweenness_centrality_subset": _SCORES,
    "edge_betweenness_partition": _COMMUNITIES,
    "floyd_warshall": _LENGTHS,
    "floyd_warshall_numpy": _LENGTHS,
    "floyd_warshall_predecessor_and_distance": _LENGTHS,
    "girvan_newman": f"Without most_valuable_edge only. {_COMMUNITIES}",
    "global_efficiency": _STEPS,
    "gutman_index": _SUMS,
    "harmonic_centrality": _SUMS,
    "harmonic_diameter": f"Without sp only. {_SUMS}",
    "hyper_wiener_index": _SUMS,
    "johnson": _PATHS,
    "local_efficiency": _STEPS,
    "percolation_centrality": _SCORES,
    "periphery": f"Without e only. {_LENGTHS}",
    "radius": f"Without e only. {_LENGTHS}",
    "schultz_index": _SUMS,
    "shortest_path": f"All pairs, or one. {_PATHS}",
    "shortest_path_length": f"All pairs, or one. {_LENGTHS}",
    "shortest_simple_paths": f"{_BY_NAME} {_PATHS}",
    "transitive_closure": _STEPS,
    "transitive_closure_dag": _BY_NAME,
    "wiener_index": _SUMS,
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
        "short_summary": "Centralities, distances and paths on compiled kernels, with exact ties.",
        "functions": {name: _describe(note) for name, note in _NOTES.items()},
    }
