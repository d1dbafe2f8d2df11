"""Distances and counts of shortest paths, all at once or a block of sources at a time."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Unpack

from semiring import Counting, MinCount, Semiring, Symbolic
from semiring.algorithms.inputs.edge_values import Values, edge_names, encoded, per_arc
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import Options, prepare
from semiring.algorithms.results import PathCounts, ShortestPaths
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.algorithms.shortest.sweep import by_sweep_in_blocks
from semiring.errors import InputError
from semiring.interface import check_semiring
from semiring.scalars import check_int

Vertices = Iterable[Hashable] | None


def shortest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> ShortestPaths:
    """The distance, and a shortest path, from each source to each vertex. Weights may have either sign.

    >>> from semiring.graphs import Graph
    >>> r = shortest_paths(Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.5)]))
    >>> r.distance("a", "c"), r.path("a", "c")
    (0.3, ['a', 'b', 'c'])
    """
    problem = _distances(graph, sources, options)
    return ShortestPaths(problem.network, problem.sources, solve(problem, method))


def count_shortest_paths(
    graph: Any,
    semiring: Semiring | None = None,
    *,
    sources: Vertices = None,
    values: Values | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> PathCounts:
    """The number of shortest paths from each source to each vertex: exact, or in another `semiring`.

    With `values`, a path counts as the product of its edges' values. `Symbolic` names the edges by default.

    >>> from semiring import Modular
    >>> from semiring.graphs import diamond_chain
    >>> count_shortest_paths(diamond_chain(70), sources=[0]).count(0, 210)
    1180591620717411303424
    >>> count_shortest_paths(diamond_chain(70), Modular(1000), sources=[0]).count(0, 210)
    424
    """
    problem = _counts(graph, semiring, sources, values, options)
    return PathCounts(problem.network, problem.sources, solve(problem, method))


def stream_shortest_paths(
    graph: Any, *, sources: Vertices = None, block_size: int | None = None, **options: Unpack[Options]
) -> Iterator[ShortestPaths]:
    """`shortest_paths` for one block of sources after another, in order and in bounded memory.

    >>> from semiring.graphs import grid
    >>> max(block.to_numpy().max() for block in stream_shortest_paths(grid(3, 4), block_size=5)).item()
    5
    """
    problem = _distances(graph, sources, options)
    return (
        ShortestPaths(problem.network, *block) for block in by_sweep_in_blocks(problem, _rows(block_size))
    )


def stream_counts(
    graph: Any,
    semiring: Semiring | None = None,
    *,
    sources: Vertices = None,
    values: Values | None = None,
    block_size: int | None = None,
    **options: Unpack[Options],
) -> Iterator[PathCounts]:
    """`count_shortest_paths` for one block of sources after another, in order and in bounded memory.

    >>> from semiring.graphs import diamond_chain
    >>> [block.counts.tolist() for block in stream_counts(diamond_chain(1), sources=[0, 1], block_size=1)]
    [[[1, 1, 1, 2]], [[1, 1, 2, 1]]]
    """
    problem = _counts(graph, semiring, sources, values, options)
    return (PathCounts(problem.network, *block) for block in by_sweep_in_blocks(problem, _rows(block_size)))


def _distances(graph: Any, sources: Vertices, options: Options) -> ShortestPathProblem:
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    return ShortestPathProblem(network, network.positions(sources, "sources"), settings)


def _counts(
    graph: Any, semiring: Semiring | None, sources: Vertices, values: Values | None, options: Options
) -> ShortestPathProblem:
    semiring = Counting() if semiring is None else check_semiring(semiring)
    graph, settings = prepare(graph, options)
    if values is None and isinstance(semiring, MinCount):
        raise InputError(f"the distances come with the counts; pass {semiring.second!r}, not {semiring!r}")
    planes = None
    if values is not None:
        graph, elements = per_arc(graph, values, "values", settings.listing_of(graph))
        planes = encoded(graph, semiring, elements)
    elif isinstance(semiring, Symbolic):
        planes = encoded(graph, semiring, edge_names(graph))
    network = IntegerGraph.of(graph, settings)
    return ShortestPathProblem(network, network.positions(sources, "sources"), settings, semiring, planes)


def _rows(block_size: int | None) -> int | None:
    return None if block_size is None else check_int(block_size, "block_size", 1)
