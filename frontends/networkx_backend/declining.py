"""The calls that this backend leaves to NetworkX, when it is a priority and was not asked for by name."""

import functools
import inspect
import math
import numbers
from collections.abc import Sized
from itertools import islice
from typing import Any

import networkx as nx

from semiring.frontends import networkx_backend
from semiring.frontends.networkx_backend.conventions import has_infinite_weight
from semiring.frontends.networkx_backend.routes import why_left_to_networkx

_LEAST_VERTICES: dict[str, tuple[float, float]] = {
    "all_pairs_all_shortest_paths": (48, 48),
    "all_pairs_bellman_ford_path": (48, 32),
    "all_pairs_bellman_ford_path_length": (32, 32),
    "all_pairs_dijkstra": (256, 128),
    "all_pairs_dijkstra_path": (192, 128),
    "all_pairs_dijkstra_path_length": (44, 44),
    "all_pairs_shortest_path_length": (128, 128),
    "average_shortest_path_length": (64, 48),
    "barycenter": (64, 48),
    "betweenness_centrality": (48, 28),
    "betweenness_centrality_subset": (48, 28),
    "bipartite_betweenness_centrality": (48, 48),
    "bipartite_closeness_centrality": (48, 48),
    "center": (48, 48),
    "centroid": (64, 48),
    "closeness_centrality": (48, 48),
    "closeness_vitality": (32, 24),
    "diameter": (96, 64),
    "eccentricity": (64, 48),
    "edge_betweenness_centrality": (48, 28),
    "edge_betweenness_centrality_subset": (48, 28),
    "edge_betweenness_partition": (48, 32),
    "floyd_warshall": (22, 22),
    "floyd_warshall_numpy": (192, 384),
    "floyd_warshall_predecessor_and_distance": (48, 48),
    "girvan_newman": (48, 48),
    "global_efficiency": (48, 48),
    "gutman_index": (64, 48),
    "harmonic_centrality": (48, 48),
    "harmonic_diameter": (48, 48),
    "hyper_wiener_index": (64, 48),
    "johnson": (96, 96),
    "local_efficiency": (12, 12),
    "percolation_centrality": (48, 32),
    "periphery": (64, 48),
    "radius": (48, 48),
    "schultz_index": (64, 48),
    "shortest_path": (math.inf, 128),
    "shortest_path_length": (96, 44),
    "transitive_closure": (24, 24),
    "wiener_index": (64, 48),
}
"""The numbers of vertices, without and with weights, from which this backend is the faster.

benchmarks/networkx_backend.py measures them on connected random graphs of mean degree 4.
"""

_BY_NAME_ONLY = {
    "all_pairs_shortest_path": "building the lists takes most of the time, and NetworkX is no slower",
    "shortest_simple_paths": "NetworkX finds the first path before the graph would be converted",
    "transitive_closure_dag": "adding the edges takes most of the time, and NetworkX is no slower",
}

_LEAST_SEARCHES = 4
"""NetworkX makes fewer searches than this in the time that the graph takes to convert."""

# Within a cutoff, a search must reach this many vertices to repay our fixed cost for a source. NetworkX's
# Dijkstra search is several times as slow as its BFS, and our fixed cost is higher for paths.
_LEAST_REACH, _LEAST_REACH_FOR_DIJKSTRA_LENGTHS = 50, 8

# Without a cutoff a sweep passes over the vertices that it does not reach. In the time that NetworkX takes
# for one vertex, it passes over this many in a table, and this many if it only sums the distances.
_PASSED_IN_A_TABLE, _PASSED_IN_A_SUM = 60, 1000

_SAMPLED_SOURCES = 8
_LEFT_TO_NETWORKX = ("source", "target", "u", "e", "sp", "most_valuable_edge")
_NEED_ALL_ECCENTRICITIES = ("center", "periphery", "radius")
_LINEAR_ON_TREES = ("barycenter", "center", "centroid")
_TABLES = ("all_pairs", "johnson", "shortest_path", "transitive")  # the starts of their names
_SUMS = ("bipartite_closeness", "closeness_centrality", "global_efficiency", "harmonic")


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True to take a call, or the reason to leave it to NetworkX.

    NetworkX asks before it runs anything, so a call that is declined here has not yet drawn from its `seed`.
    """
    if name in _BY_NAME_ONLY:
        return _BY_NAME_ONLY[name]
    try:
        call = _signature(name).bind(*args, **kwargs)
    except TypeError:
        return "the arguments are not those that this backend knows"
    if call.arguments.get("ties"):
        return True  # NetworkX does not know these options
    given = call.arguments
    if given.get("source") is not None and given.get("target") is not None:
        call.apply_defaults()
        return (
            why_left_to_networkx(given["G"], given["source"], given["target"], call.arguments.get("weight"))
            or True
        )
    for argument in _LEFT_TO_NETWORKX:
        if call.arguments.get(argument) is not None:
            return f"NetworkX has no need to search from every vertex when it is given {argument}"
    call.apply_defaults()
    arguments = call.arguments
    graph, weight = arguments["G"], arguments.get("weight", arguments.get("distance"))
    if len(graph) < _for_weight(_LEAST_VERTICES.get(name, (math.inf, math.inf)), weight):
        return "NetworkX is faster on a graph of this size"
    if reason := _other_meaning(name, arguments, weight) or _shortcut_of_networkx(name, arguments, weight):
        return reason
    if name.startswith(_TABLES + _SUMS) and _searches_are_short(name, graph, arguments.get("cutoff"), weight):
        return "NetworkX is faster where a search reaches so few vertices"
    if has_infinite_weight(graph, weight):
        return "NetworkX follows an edge of infinite weight, and this backend takes it for no edge"
    return True


@functools.cache
def _signature(name: str) -> inspect.Signature:
    return inspect.signature(getattr(networkx_backend, name))


def _for_weight(limits: tuple[float, float], weight: Any) -> float:
    return limits[0] if weight is None else limits[1]


def _other_meaning(name: str, arguments: dict[str, Any], weight: Any) -> str | None:
    """Return the reason why this backend would read the arguments otherwise, if there is one."""
    if name.startswith("floyd_warshall") and callable(weight):
        return "NetworkX may take a function for the name of an attribute here, and this backend calls it"
    if name == "percolation_centrality":
        states = arguments["states"]
        if states is None:
            states = dict(arguments["G"].nodes(data=arguments["attribute"], default=1))
        if not all(
            isinstance(state, numbers.Real) and 0 <= float(state) < math.inf for state in states.values()
        ):
            return "NetworkX takes any state, and this backend only finite numbers from 0 up"
    return None


def _shortcut_of_networkx(name: str, arguments: dict[str, Any], weight: Any) -> str | None:
    """Return the reason why NetworkX needs only a few searches for this call, if there is one."""
    graph = arguments["G"]
    if name in ("eccentricity", "harmonic_centrality"):
        for chosen in map(arguments.get, ("v", "nbunch", "sources")):
            if chosen in graph or (isinstance(chosen, Sized) and len(chosen) < _LEAST_SEARCHES):
                return "NetworkX is faster for so few vertices"
    if graph.is_directed():
        return None
    if name in _NEED_ALL_ECCENTRICITIES and arguments["usebounds"]:
        return "NetworkX's bounds need few searches, and this backend searches from every vertex"
    if name in _LINEAR_ON_TREES and weight is None and graph.number_of_edges() == len(graph) - 1:
        return "NetworkX takes linear time on a tree"
    return None


def _searches_are_short(name: str, graph: Any, cutoff: Any, weight: Any) -> bool:
    """Return whether the searches from a sample of vertices reach too few others to repay a sweep."""
    if cutoff is None:
        least_reach = len(graph) / (_PASSED_IN_A_SUM if name.startswith(_SUMS) else _PASSED_IN_A_TABLE)
        weight = None  # BFS reaches the same vertices sooner
    elif name == "all_pairs_dijkstra_path_length":
        least_reach = _LEAST_REACH_FOR_DIJKSTRA_LENGTHS
    else:
        least_reach = _LEAST_REACH
    if least_reach <= 1:
        return False
    sample = list(islice(graph, 0, None, max(len(graph) // _SAMPLED_SOURCES, 1)))
    visits = 0
    for source in sample:
        visits += _reach(graph, source, cutoff, weight)
        if visits >= least_reach * len(sample):
            return False
    return True


def _reach(graph: Any, source: Any, cutoff: Any, weight: Any) -> int:
    if weight is None:
        return len(nx.single_source_shortest_path_length(graph, source, cutoff, backend="networkx"))
    try:
        return len(nx.single_source_dijkstra_path_length(graph, source, cutoff, weight, backend="networkx"))
    except (TypeError, ValueError):  # the weights are negative or text, which only this backend handles
        return len(graph) * _SAMPLED_SOURCES
