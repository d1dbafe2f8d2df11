"""The calls that this backend leaves to NetworkX, when it is a priority and was not asked for by name."""

import inspect
from typing import Any

from semiring.frontends.networkx_backend import centrality, shortest_paths
from semiring.frontends.networkx_backend.conventions import has_infinite_weight

# The numbers of vertices, without and with weights, below which NetworkX has finished before this backend
# has converted the graph and set up its search. They were measured on random graphs of mean degree 4.
_LEAST_FOR_BETWEENNESS = (48, 28)
_LEAST_VERTICES = {
    "all_pairs_bellman_ford_path_length": (32, 32),
    "all_pairs_dijkstra_path_length": (44, 44),
    "all_pairs_shortest_path_length": (150, 150),
    "floyd_warshall": (22, 22),
    "floyd_warshall_numpy": (300, 300),
    "floyd_warshall_predecessor_and_distance": (32, 32),
    "shortest_path_length": (150, 44),
}


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True to take a call, or the reason to leave it to NetworkX.

    NetworkX asks before it runs anything, so a call that is declined here has not yet drawn from its `seed`.
    """
    function = getattr(centrality, name, None) or getattr(shortest_paths, name)
    try:
        call = inspect.signature(function).bind(*args, **kwargs)
    except TypeError:
        return "the arguments are not those that this backend knows"
    call.apply_defaults()
    arguments = call.arguments
    if arguments.get("ties"):
        return True  # NetworkX does not know these options
    graph, weight = arguments["G"], arguments.get("weight")
    if arguments.get("cutoff") is not None:
        return "NetworkX stops each search at the cutoff, and this backend does not"
    unweighted, weighted = _LEAST_VERTICES.get(name, _LEAST_FOR_BETWEENNESS)
    if len(graph) < (unweighted if weight is None else weighted):
        return "NetworkX is faster on so small a graph"
    if has_infinite_weight(graph, weight):
        return "NetworkX follows an edge of infinite weight, and this backend takes it for no edge"
    return True
