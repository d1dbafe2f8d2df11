"""Distances and shortest paths, for all sources at once or for a block of them at a time."""

from collections.abc import Iterator
from typing import Any, Unpack

from semiring.algorithms.inputs.cutoffs import Cutoff
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.shortest_problem.sweep import by_sweep_in_blocks


@shared_docs
def shortest_paths(
    graph: Any,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    cutoff: Cutoff = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> ShortestPaths:
    """Find the distance, and the shortest paths, from each source to each vertex.

    Weights may have either sign, and are added exactly.

    Parameters
    ----------
    %(graph)s
    %(sources)s
    %(table_limits)s
    %(distance_method)s
    %(options)s

    Returns
    -------
    ShortestPaths
        The distances. It finds a path when it is asked for one.

    Raises
    ------
    %(negative_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> r = shortest_paths(Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.5)]))
    >>> r.distance("a", "c"), r.path("a", "c")
    (0.3, ['a', 'b', 'c'])
    >>> line = Graph.from_edges([("a", "b", 1), ("b", "c", 2), ("c", "d", 3)])
    >>> shortest_paths(line, sources=["a", "b"], targets=["c", "d"], cutoff=5).to_dict()
    {'a': {'c': 3, 'd': inf}, 'b': {'c': 2, 'd': 5}}
    """
    problem = _distance_problem(graph, sources, targets, cutoff, options)
    return ShortestPaths(problem.network, problem.sources, solve(problem, method))


@shared_docs
def stream_shortest_paths(
    graph: Any,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    cutoff: Cutoff = None,
    block_size: int | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> Iterator[ShortestPaths]:
    """Find shortest paths for one block of sources after another, in bounded memory.

    The method is the sweep of `shortest_paths`. Errors in the arguments and the graph are raised at the call.

    Parameters
    ----------
    %(graph)s
    %(sources)s
    %(table_limits)s
    %(block_size)s
    %(sweep_method)s
    %(options)s

    Returns
    -------
    iterator of ShortestPaths
        The result for each block, in the order of the sources.

    Raises
    ------
    %(negative_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import grid
    >>> max(block.to_numpy().max() for block in stream_shortest_paths(grid(3, 4), block_size=5)).item()
    5
    """
    problem = _distance_problem(graph, sources, targets, cutoff, options)
    blocks = by_sweep_in_blocks(problem, block_size, method)
    return (ShortestPaths(problem.network, block_sources, solution) for block_sources, solution in blocks)


def _distance_problem(
    graph: Any, sources: Vertices, targets: Vertices, cutoff: Cutoff, options: Options
) -> ShortestPathProblem:
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    problem = ShortestPathProblem(network, network.sources(sources), settings)
    return problem.limited_to(targets, cutoff)
