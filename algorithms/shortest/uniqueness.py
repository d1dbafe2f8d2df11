"""Whether shortest paths are unique, which is to count them up to 2."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, Unpack

from semiring import Capped
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import ShortestPaths
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import boolean_matrix, computed_on, entry_at, integers


@shared_docs
class UniquePaths(ShortestPaths):
    """Distances, and which pairs have exactly one shortest path. `unique_shortest_paths` returns one.

    Attributes
    ----------
    %(table_attributes)s

    Examples
    --------
    >>> from semiring.graphs import Graph
    >>> graph = Graph.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 5)])
    >>> unique_shortest_paths(graph, sources=["a"]).to_dict()
    {'a': {'a': True, 'b': True, 'c': False}}
    """

    _tables = ("unique", "distances")

    @cached_property
    def unique(self) -> Matrix:
        """A Boolean matrix, with a row for each of `sources` and a column for each of `nodes`."""
        assert self._solution.sums is not None
        (counts,) = integers(self._solution.sums)
        return computed_on(boolean_matrix(counts == 1), None, self.backend)

    @shared_docs
    def is_unique(self, u: Hashable, v: Hashable) -> bool:
        """Return whether there is exactly one shortest path between two vertices.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        bool
            False if there are several shortest paths from `u` to `v`, and also if there is no path.

        Raises
        ------
        %(unknown_vertex)s
        """
        return self._entry(*self._cell(u, v))

    def _entry(self, row: int, column: int) -> bool:
        assert self._solution.sums is not None
        return bool(entry_at(self._solution.sums, row, column) == 1)


@shared_docs
def unique_shortest_paths(
    graph: Any, *, sources: Vertices = None, method: str = "auto", **options: Unpack[Options]
) -> UniquePaths:
    """Find whether the shortest path from each source to each vertex is the only one.

    Parameters
    ----------
    %(graph)s
    %(sources)s
    %(counting_method)s
    %(options)s

    Returns
    -------
    UniquePaths
        The answers, and the distances.

    Raises
    ------
    %(negative_cycle)s
    %(zero_cycle)s
    %(common_errors)s

    Examples
    --------
    >>> from semiring.graphs import diamond_chain
    >>> r = unique_shortest_paths(diamond_chain(1))
    >>> r.is_unique(0, 1), r.is_unique(0, 3)
    (True, False)
    """
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    rows = network.sources(sources)
    return UniquePaths(network, rows, solve(ShortestPathProblem(network, rows, settings, Capped(2)), method))
