"""The algebraic path problem: for each pair of vertices, the sum over all walks, in any semiring."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from semiring import Lex, MinPlus, Property, Semiring
from semiring.algorithms.algebraic.best_path_tree import BestPathTree
from semiring.algorithms.algebraic.divergence import check_cycles
from semiring.algorithms.algebraic.matching_walks import Language, Matches, matching_walks
from semiring.algorithms.algebraic.methods import METHODS, AlgebraicPathProblem, solution_as_sums
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.algebraic.shortest_walks import ShortestWalks
from semiring.algorithms.cycles.detection import cycle_error
from semiring.algorithms.inputs.all_edges import valued_edges
from semiring.algorithms.inputs.edge_values import Values
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.length_decoders import ScaledDecoder
from semiring.algorithms.inputs.options import Options, Settings, check_method, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Table
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import USE_THE_SWEEP, solve
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    check_support,
    computed_on,
    is_builtin_instance,
    resolve_backend,
)
from semiring.errors import DivergenceError, InputError, UnsupportedError, ZeroCycleError
from semiring.graphs.weights import Weights
from semiring.hints import argument, message_of, warn
from semiring.interface import check_semiring, require


@shared_docs
class PathSums(Table):
    """The result of `all_pairs`. The sum over all walks from u to v is ``result[u, v]``.

    Attributes
    ----------
    matrix : Matrix
        All the sums, with a row for each of `sources` and a column for each of `nodes`.
    %(table_attributes)s

    Examples
    --------
    >>> from semiring import Boolean
    >>> from semiring.graphs import Graph
    >>> reaches = all_pairs(Graph.from_edges([("a", "b")], directed=True), Boolean())
    >>> reaches["a", "b"], reaches["b", "a"]
    (True, False)
    """

    matrix: Matrix
    _tables = ("matrix",)
    _latest_walks: ShortestWalks | None = None
    _matches: Matches | None = None  # with a pattern, `_graph` is the product of the user's graph with it

    def __init__(
        self,
        network: IntegerGraph,
        sources: Array,
        targets: Array | None,
        graph: SemiringGraph,
        matches: Matches | None,
        method: str,
        sums: Matrix,
    ) -> None:
        super().__init__(replace(network, tolerance=graph.network.tolerance), sources, method, sums.backend)
        self._targets, self._matches = targets, matches
        self.matrix = computed_on(graph.scaled.decode(sums), None, self.backend)
        self._graph = graph
        self._latest_tree: tuple[int, BestPathTree] | None = None

    def __getitem__(self, pair: tuple[Hashable, Hashable]) -> Any:
        """Return the sum over all walks between a pair (source, target)."""
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"give a source and a target, as in r[u, v], not {pair!r}")
        return self.matrix[self._cell(*pair)]

    @shared_docs
    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """Find a best path between two vertices, in a selective semiring.

        The first path from a source takes one search. Further paths from it cost only their length. With a
        pattern it is a best walk among those that match, which may pass a vertex more than once.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        list or None
            The vertices of the path from `u` to `v`, or None if there is no path.

        Raises
        ------
        UnsupportedError
            If the semiring is not selective.
        DivergenceError
            If a cycle improves the walks from `u`, so that the best walk need not be a path.
        %(unknown_vertex)s
        """
        require(self.matrix.semiring, Property.SELECTIVE, "a best path")
        source, target = self._ends(u, v)
        tree, network = self._tree(source), self._graph.network
        trail = tree.cycle or tree.trail(target)
        if trail.closed:
            before = f"walks from {u!r} improve round the cycle "
            after = ", so the best of them need not be paths; read only the sums"
            raise cycle_error(DivergenceError, network, trail.vertices, before, after)
        return self._given_steps(network.labels(trail.vertices), target) if tree.reaches(target) else None

    @shared_docs
    def walks(self, u: Hashable, v: Hashable) -> list[tuple[Any, list[Any]]]:
        """List the walks behind a sum over `~semiring.KShortest` or `~semiring.Pareto`.

        These are the k shortest walks, or one path for each tuple of costs that no other beats. The first
        call for a source takes one search.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        list of tuple
            The length or the costs of each walk, and its vertices, in the order of ``result[u, v]``.

        Raises
        ------
        UnsupportedError
            If the semiring is neither `~semiring.KShortest` nor `~semiring.Pareto`.
        %(unknown_vertex)s

        Examples
        --------
        >>> from semiring import KShortest
        >>> from semiring.graphs import Graph
        >>> all_pairs(Graph.from_edges([("a", "b", 1)]), KShortest(2)).walks("a", "b")
        [(1, ['a', 'b']), (3, ['a', 'b', 'a', 'b'])]
        """
        (source, target), latest = self._ends(u, v), self._latest_walks
        if latest is None or latest.source != source:
            latest = self._latest_walks = ShortestWalks(self._graph, source)
        return [(value, self._given_steps(walk, target)) for value, walk in latest.to(target)]

    def _ends(self, u: Hashable, v: Hashable) -> tuple[int, int]:
        """Return the vertices of `_graph` between which the walks from `u` to `v` lie."""
        row, column = self._cell(u, v)
        if self._matches is not None:
            return row, int(self._matches.ends[column])
        return int(self._sources[row]), column if self._targets is None else int(self._targets[column])

    def _given_steps(self, walk: list[Any], end: int) -> list[Any]:
        """Return the steps of a walk of `_graph` to the vertex `end` that are steps in the user's graph."""
        if len(walk) > 1 and walk[1] is None:  # the walk without edges, at a vertex that was split
            return walk[:1]
        return walk[:-1] if self._matches is not None and end >= self._matches.first_sink else walk

    def _tree(self, source: int) -> BestPathTree:
        """Return the tree of best paths from the vertex `source`, and keep it for the next call."""
        latest = self._latest_tree  # read once, since another thread may replace it
        if latest is None or latest[0] != source:
            latest = source, BestPathTree(self._graph, [source])
            self._latest_tree = latest
        return latest[1]


@shared_docs
def all_pairs(
    graph: Any,
    semiring: Semiring,
    *,
    values: Values | None = None,
    sources: Vertices = None,
    targets: Vertices = None,
    labels: Values | None = None,
    pattern: str | Language | None = None,
    method: str = "auto",
    **options: Unpack[Options],
) -> PathSums:
    """Sum, over all walks from each source to each vertex, the product of the values of the walk's edges.

    This is the algebraic path problem. With `~semiring.MinPlus` it gives distances, with `~semiring.MaxMin`
    the widest paths, and with `~semiring.Boolean` the transitive closure.

    Parameters
    ----------
    %(graph)s
    semiring : Semiring
        The semiring in which to multiply along a walk and to add over walks.
    values : dict, sequence or callable, optional
        %(edge_values)s
        By default an edge carries its weight. In a semiring of counts or truth values it carries one, and
        in `~semiring.Symbolic` a symbol such as ``a_b``. The manual lists the default of every semiring.
    %(sources)s
    targets : iterable of vertices, optional
        The vertices at which walks end, which become the columns of the result. By default, all of them. A
        cycle from which no walk leads to one does no harm.
    labels : dict, sequence or callable, optional
        The label of each edge, given as `values` is. An edge whose label is None matches without using up any
        of the pattern.
    pattern : str or Automaton, optional
        Only the walks whose labels match count, each once. Text such as ``"walk/(bus|walk)*"`` is read as by
        `Automaton.from_pattern`, and is compared with ``str(label)``. The values of an automaton must be one.
    method : {"auto", "sweep", "topological", "elimination", "iteration"}, default "auto"
        "sweep" is BFS or Dijkstra's algorithm, which over `~semiring.KShortest`, `~semiring.Pareto` and
        `~semiring.Provenance` keeps several walks to each vertex.
        "topological" is dynamic programming on an acyclic graph,
        "elimination" is Gaussian elimination, sparse or dense (Floyd-Warshall-Kleene), and "iteration" is
        Mohri's generic single-source algorithm. "auto" chooses by the semiring's properties and the graph.
    %(options)s

    Returns
    -------
    PathSums
        The sums, as ``result[u, v]``. For a selective semiring it also gives best paths.

    Raises
    ------
    DivergenceError
        If a sum does not converge. The error's ``cycle`` lists the vertices of a cycle.
    %(common_errors)s

    Examples
    --------
    >>> from semiring import MaxMin
    >>> from semiring.graphs import Graph
    >>> r = all_pairs(Graph.from_edges([("a", "b", 5), ("b", "c", 3), ("a", "c", 2)]), MaxMin())
    >>> r["a", "c"], r.path("a", "c")
    (3, ['a', 'b', 'c'])
    >>> from semiring import MinPlus
    >>> trips = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)], directed=True)
    >>> all_pairs(trips, MinPlus(), labels=["bus", "bus", "walk"], pattern="walk*/bus?/walk*")["a", "c"]
    5
    """
    check_method(method, METHODS)
    graph, settings = prepare(graph, options, as_lengths=False)
    check_semiring(semiring)
    if named_backend := resolve_backend(settings.backend):
        check_support(named_backend, semiring)
    network = IntegerGraph(graph).obeying_no_through()
    rows = network.sources(sources)
    columns = None if targets is None else network.positions(targets, "targets")
    wanted = np.arange(graph.num_nodes) if columns is None else columns
    if labels is None and pattern is None:
        edges = valued_edges(graph, semiring, values, settings.listing_of(graph))
        valued, matches = SemiringGraph.of_edges(edges, semiring).obeying_no_through(), None
        starts, ends = rows, columns if network.split is None else wanted
    else:
        valued, matches = matching_walks(graph, semiring, values, labels, pattern, rows, wanted, settings)
        starts, ends = np.arange(len(rows)), matches.ends
    valued, method, sums = _sum_walks(valued.between(starts, ends), starts, ends, settings, method)
    return PathSums(network, rows, columns, valued, matches, method, sums)


def _sum_walks(
    graph: SemiringGraph, sources: Array, targets: Array | None, settings: Settings, method: str
) -> tuple[SemiringGraph, str, Matrix]:
    """Return the graph with the tolerance that applied, the method that ran, and the sums."""
    inexact = _problem_with_inexact_ties(graph, sources, settings, method)
    if inexact is None:
        problem = AlgebraicPathProblem(graph, sources, settings, check_cycles(graph), targets)
        return graph, *problem.solve(method)
    solution = solve(replace(inexact, targets=targets), "sweep" if method == "auto" else method)
    graph = replace(graph, network=replace(graph.network, tolerance=inexact.network.tolerance))
    return graph, solution.method, solution_as_sums(solution, graph.semiring)


def _problem_with_inexact_ties(
    graph: SemiringGraph, sources: Array, settings: Settings, method: str
) -> ShortestPathProblem | None:
    """Return the shortest-path problem to solve, or `None` if only equal lengths tie.

    Lengths may tie within a tolerance, or cycles of length 0 may be infinitesimal. Such ties are not those of
    any semiring, so sums over pairs (length, value) are then found as sums over shortest paths.

    If `method` or a cycle of length 0 rules out such ties, that is an error where the user asked for them.
    Where they only come from the default tolerance, it is a warning.
    """
    semiring = graph.semiring
    if not (is_builtin_instance(semiring, Lex) and is_builtin_instance(semiring.first, MinPlus)):
        if settings.tolerance and isinstance(semiring, Lex):
            raise UnsupportedError(
                f"a tolerance applies to lengths, and the first part of {graph.scaled.original!r} is not "
                "MinPlus(); pass " + argument("tolerance", 0)
            )
        return None
    lengths, second = graph.parts()
    network, decoder = lengths.as_integer_graph(), lengths.scaled.decoder
    weights = decoder.weights if isinstance(decoder, ScaledDecoder) else Weights(network.edge_lengths, 1, int)
    if isinstance(decoder, ScaledDecoder) and decoder.unit < 0 and settings.tolerance is None:
        settings = replace(settings, tolerance=0.0)  # longest paths are searched with negative lengths
    network = network.with_ties(weights, settings)
    problem = ShortestPathProblem(network, sources, settings, second.semiring, second.values)
    try:
        if not problem.has_inexact_ties:
            return None
        if method not in ("auto", "sweep", "elimination"):
            raise UnsupportedError(f'method "{method}" ties only equal lengths; ' + USE_THE_SWEEP)
    except (ZeroCycleError, UnsupportedError) as error:
        if settings.tolerance or settings.zero_cycles != "raise":
            raise
        warn("the default tolerance does not apply: " + message_of(error))
        return None
    return problem
