"""The algebraic path problem: for each pair of vertices, the sum over all walks, in any semiring."""

from collections.abc import Hashable
from typing import Any, Unpack

from semiring import Property, Semiring
from semiring.algorithms.algebraic.best_path_tree import BestPathTree
from semiring.algorithms.algebraic.inexact_ties import sums_with_inexact_ties
from semiring.algorithms.algebraic.methods import METHODS, AlgebraicPathProblem, Sums
from semiring.algorithms.cycles.divergence import check_cycles
from semiring.algorithms.inputs.edge_values import Values
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.semiring_graph import SemiringGraph
from semiring.algorithms.options import Options, check_method, prepare
from semiring.algorithms.results import Table
from semiring.algorithms.shortest.distances import Vertices
from semiring.backends import Matrix
from semiring.backends.primitives import Array, check_support, resolve_backend, wrap
from semiring.errors import DivergenceError, InputError
from semiring.interface import check_semiring, require


class PathSums(Table):
    """The sum over all walks from `u` to `v`, as `r[u, v]`."""

    matrix: Matrix
    """All the sums."""
    _tables = ("matrix",)

    def __init__(self, walks: SemiringGraph, sources: Array, method: str, sums: Sums) -> None:
        super().__init__(walks.network, sources, method, sums.backend)
        self.matrix = wrap(walks.scaled.original, walks.scaled.decode(sums.rows), ran=sums.backend)
        self._walks = walks
        self._latest: tuple[int, BestPathTree] | None = None

    def __getitem__(self, pair: tuple[Hashable, Hashable]) -> Any:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"give a source and a target, as in r[u, v], not {pair!r}")
        return self.matrix[self._cell(*pair)]

    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """The vertices of a best path from `u` to `v`, or `None` if there is none.

        The semiring must be selective. Further paths from the same `u` cost only their length.
        """
        require(self.matrix.semiring, Property.SELECTIVE, "a best path")
        row, target = self._cell(u, v)
        latest = self._latest
        if latest is None or latest[0] != row:
            latest = self._latest = row, BestPathTree(self._walks, [int(self._sources[row])])
        trail = latest[1].cycle or latest[1].trail(target)
        if trail.closed:
            raise DivergenceError(
                f"walks from {u!r} improve round the cycle {self._network.spell_cycle(trail.vertices)}, so "
                "the best of them need not be paths; read only the sums",
                self._network.labels(trail.vertices),
            )
        return self._network.labels(trail.vertices) if latest[1].reaches(target) else None


def all_pairs(
    graph: Any,
    semiring: Semiring,
    *,
    values: Values | None = None,
    sources: Vertices = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> PathSums:
    """From each source to each vertex, the sum over all walks of the product of their edges' `values`.

    By default an edge carries its weight, or one in a semiring of counts or truth values, or its name in
    `Symbolic`. `method` is "sweep", "topological", "elimination" or "iteration". A sum that does not converge
    raises `DivergenceError`.

    >>> from semiring import MaxMin
    >>> from semiring.graphs import Graph
    >>> r = all_pairs(Graph.from_edges([("a", "b", 5), ("b", "c", 3), ("a", "c", 2)]), MaxMin())
    >>> r["a", "c"], r.path("a", "c")
    (3, ['a', 'b', 'c'])
    """
    check_method(method, METHODS)
    graph, settings = prepare(graph, options, as_lengths=False)
    check_semiring(semiring)
    if named := resolve_backend(settings.backend):
        check_support(named, semiring)
    rows = IntegerGraph(graph).positions(sources, "sources")
    walks = SemiringGraph.of(graph, semiring, values, rows, settings.listing_of(graph))
    if (found := sums_with_inexact_ties(walks, rows, settings, method)) is not None:
        return PathSums(found.walks, rows, found.method, found.sums)
    return PathSums(
        walks, rows, *AlgebraicPathProblem(walks, rows, settings, check_cycles(walks)).solve(method)
    )
