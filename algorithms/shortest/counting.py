"""Counting shortest paths, for all sources at once or for a block of them at a time."""

from collections.abc import Iterator
from typing import Any, Unpack

from semiring import Counting, MinCount, Semiring, Symbolic
from semiring.algorithms.inputs.cutoffs import Cutoff
from semiring.algorithms.inputs.edge_values import Values, edge_vector, per_arc
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import PathCounts
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.shortest_problem.sweep import by_sweep_in_blocks
from semiring.errors import InputError
from semiring.interface import check_semiring, default_values


@shared_docs
def count_shortest_paths(
    graph: Any,
    semiring: Semiring | None = None,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    cutoff: Cutoff = None,
    values: Values | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> PathCounts:
    """Count the shortest paths from each source to each vertex, or sum any semiring over them.

    Parameters
    ----------
    %(graph)s
    semiring : Semiring, optional
        The semiring to count in. The default, `~semiring.Counting`, is exact at any size.
        `~semiring.Modular`, `~semiring.Capped` and `~semiring.Approximate` keep the numbers short.
    %(sources)s
    %(table_limits)s
    values : dict, sequence or callable, optional
        %(edge_values)s
        A path then counts as the product of its edges' values. `~semiring.Symbolic` by default gives each
        edge a symbol such as ``a_b``.
    %(counting_method)s
    %(options)s

    Returns
    -------
    PathCounts
        The counts and the distances.

    Raises
    ------
    %(negative_cycle)s
    %(zero_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring import Modular
    >>> from semiring.graphs import diamond_chain
    >>> count_shortest_paths(diamond_chain(70), sources=[0]).count(0, 210)
    1180591620717411303424
    >>> count_shortest_paths(diamond_chain(70), Modular(1000), sources=[0]).count(0, 210)
    424
    """
    problem = counting_problem(graph, semiring, sources, values, options).limited_to(targets, cutoff)
    return PathCounts(problem.network, problem.sources, solve(problem, method))


@shared_docs
def stream_counts(
    graph: Any,
    semiring: Semiring | None = None,
    *,
    sources: Vertices = None,
    targets: Vertices = None,
    cutoff: Cutoff = None,
    values: Values | None = None,
    block_size: int | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> Iterator[PathCounts]:
    """Count shortest paths for one block of sources after another, in bounded memory.

    The method is the sweep of `count_shortest_paths`. Errors in the arguments and the graph are raised at
    the call.

    Parameters
    ----------
    %(graph)s
    semiring : Semiring, optional
        The semiring to count in. The default, `~semiring.Counting`, is exact at any size.
        `~semiring.Modular`, `~semiring.Capped` and `~semiring.Approximate` keep the numbers short.
    %(sources)s
    %(table_limits)s
    values : dict, sequence or callable, optional
        %(edge_values)s
        A path then counts as the product of its edges' values. `~semiring.Symbolic` by default gives each
        edge a symbol such as ``a_b``.
    %(block_size)s
    %(sweep_method)s
    %(options)s

    Returns
    -------
    iterator of PathCounts
        The result for each block, in the order of the sources.

    Raises
    ------
    %(negative_cycle)s
    %(zero_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import diamond_chain
    >>> [block.counts.tolist() for block in stream_counts(diamond_chain(1), sources=[0, 1], block_size=1)]
    [[[1, 1, 1, 2]], [[1, 1, 2, 1]]]
    """
    problem = counting_problem(graph, semiring, sources, values, options).limited_to(targets, cutoff)
    blocks = by_sweep_in_blocks(problem, block_size, method)
    return (PathCounts(problem.network, block_sources, solution) for block_sources, solution in blocks)


def counting_problem(
    graph: Any, semiring: Semiring | None, sources: Vertices, values: Values | None, options: Options
) -> ShortestPathProblem:
    """Check the arguments of `count_shortest_paths`, and return the problem that they pose."""
    semiring = Counting() if semiring is None else check_semiring(semiring)
    graph, settings = prepare(graph, options)
    if values is None and isinstance(semiring, MinCount):
        raise InputError(f"the distances come with the counts; pass {semiring.second!r}, not {semiring!r}")
    vector = None
    if values is not None:
        graph, elements = per_arc(graph, values, "values", settings.listing_of(graph))
        vector = edge_vector(graph, semiring, elements)
    elif isinstance(semiring, Symbolic):
        vector = edge_vector(graph, semiring, default_values(semiring, graph))
    network = IntegerGraph.of(graph, settings)
    vector = None if vector is None else network.by_edge(vector)
    return ShortestPathProblem(network, network.sources(sources), settings, semiring, vector)
