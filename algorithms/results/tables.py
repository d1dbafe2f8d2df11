"""Tables by source and target, in the user's labels."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from semiring.algorithms.cycles.johnson import Reweighted, infinitesimal_lengths
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest_path_dag import BoundedDistances, DistanceRow, ShortestPathDag
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    computed_on,
    entry_at,
    objects,
    shifted_view,
    stored_entries,
    view_with_ones,
    within_memory,
)
from semiring.errors import InputError, UnknownVertexError
from semiring.graphs.graph import position
from semiring.hints import argument
from semiring.html_tables import html_table


@dataclass(frozen=True)
class Solution:
    """What a shortest-path method finds, with a row for each source and a column for each vertex.

    `distances` is over `MinPlus`, in the integer lengths of the problem's graph. `sums` is over the problem's
    `path_semiring`, if it has one. A method that knows its paths gives the last vertex but one of each as
    `predecessors`. Otherwise a path is recovered from the distances when it is asked for.

    If the problem had targets or a cutoff, `bounded` holds its edges with those limits. With targets, the
    columns are theirs. `source_lengths` are yet to be added to the rows of `distances`.
    """

    method: str
    backend: str
    distances: Matrix
    sums: Matrix | None = None
    predecessors: Array | None = None
    bounded: Reweighted | None = None
    source_lengths: Array | None = None


@shared_docs
class Table:
    """The base of the results that have a row for each of `sources` and a column for each of `nodes`.

    Attributes
    ----------
    %(table_attributes)s
    """

    method: str
    backend: str
    _tables: tuple[str, ...]  # the attributes that are matrices, with the default one first
    _targets: Array | None = None  # the vertex of each column, unless all vertices have one

    def __init__(self, network: IntegerGraph, sources: Array, method: str, backend: str) -> None:
        self._network, self._sources = network, sources
        self.method, self.backend = method, backend

    @property
    def nodes(self) -> tuple[Any, ...]:
        """The vertex of each column: the targets as they were given, or else the graph's ``nodes``."""
        return self._network.given.nodes if self._targets is None else self._target_labels

    @property
    def targets(self) -> tuple[Any, ...]:
        """Another name for `nodes`."""
        return self.nodes

    @property
    def tolerance(self) -> float:
        """The relative difference within which two lengths tied. It is 0 if only equal lengths did."""
        return self._network.tolerance

    @cached_property
    def sources(self) -> tuple[Any, ...]:
        """The vertex of each row, in the order in which the sources were given."""
        return tuple(self._network.labels(self._sources.tolist()))

    @shared_docs
    def to_numpy(self, table: str | None = None) -> Array:
        """Copy the result into a NumPy array.

        Parameters
        ----------
        %(table)s

        Returns
        -------
        numpy.ndarray
            A row for each of `sources` and a column for each of `nodes`. Integers are int64, or float64
            beside infinities, or Python objects if neither type holds them exactly.

        Raises
        ------
        TooLargeError
            If the copy would not fit in memory.
        """
        return self._matrix(table).to_numpy()

    @shared_docs
    def to_dict(self, table: str | None = None) -> dict[Any, dict[Any, Any]]:
        """Copy the result into nested dicts.

        Parameters
        ----------
        %(table)s

        Returns
        -------
        dict
            ``{source: {target: value}}``, with an entry for every pair, even one without a path.

        Raises
        ------
        TooLargeError
            If the copy would not fit in memory.
        """
        matrix = self._matrix(table)

        def one_row(row: int) -> dict[Any, Any]:
            return dict(zip(self.nodes, matrix[row].tolist(), strict=True))

        def all_rows() -> dict[Any, dict[Any, Any]]:
            return {source: one_row(row) for row, source in enumerate(self.sources)}

        return within_memory(all_rows, matrix.shape, "dictionaries", one_row)

    @shared_docs
    def to_pandas(self, table: str | None = None) -> Any:
        """Copy the result into a pandas frame.

        Parameters
        ----------
        %(table)s

        Returns
        -------
        pandas.DataFrame
            The values of `to_numpy`, with the sources as the index and the targets as the columns.

        Raises
        ------
        TooLargeError
            If the copy would not fit in memory.
        """
        import pandas

        def index(labels: tuple[Any, ...], name: str) -> Any:
            one_type = len(set(map(type, labels))) == 1  # pandas would turn the 1 beside a 2.5 into 1.0
            return pandas.Index(list(labels) if one_type else objects(labels), name=name, tupleize_cols=False)

        rows, columns = index(self.sources, "source"), index(self.nodes, "target")
        return pandas.DataFrame(self.to_numpy(table), index=rows, columns=columns, copy=False)

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_html_(self) -> str:
        """Show the corners of the default table in a notebook. Only the entries shown are read."""
        return html_table(self._summary(), self.sources, self.nodes, self._entry)

    def _summary(self) -> str:
        size = f"{len(self._sources):,} x {len(self.nodes):,}"
        ties = f", with ties within {self.tolerance:g}" if self.tolerance else ""
        return f"{type(self).__name__}: {size}, by {self.method} on {self.backend}{ties}"

    def _entry(self, row: int, column: int) -> Any:
        """Return one entry of the default table."""
        return entry_at(self._matrix(None), row, column)

    def _matrix(self, table: str | None) -> Matrix:
        known = *self._tables, *self._network.decoder.parts
        if table not in (None, *known):
            choices = " or ".join(map(repr, known))
            raise InputError(argument("table", wording="table") + f" must be {choices}, not {table!r}")
        matrix: Matrix = getattr(self, table or self._tables[0])
        return matrix

    @cached_property
    def _rows(self) -> dict[int, int]:
        """The row of each source, by the source's number in the given graph."""
        return {source: row for row, source in enumerate(self._network.owners(self._sources).tolist())}

    @cached_property
    def _columns(self) -> dict[int, int]:
        """The column of each target, by the target's number."""
        assert self._targets is not None
        return {target: column for column, target in enumerate(self._targets.tolist())}

    @cached_property
    def _target_labels(self) -> tuple[Any, ...]:
        return tuple(self._network.labels(self._columns))

    def _cell(self, u: Hashable, v: Hashable) -> tuple[int, int]:
        """Return the row of the source `u` and the column of the vertex `v`."""
        graph = self._network.given
        row = self._rows.get(position(graph, u))
        if row is None:
            raise UnknownVertexError(
                f"{u!r} is not among this result's sources; add it to " + argument("sources")
            )
        if self._targets is None:
            return row, position(graph, v)
        column = self._columns.get(position(graph, v))
        if column is None:
            raise UnknownVertexError(
                f"{v!r} is not among this result's targets; add it to " + argument("targets")
            )
        return row, column


@shared_docs
class ShortestPaths(Table):
    """The distances from some sources, and the paths that have them. `shortest_paths` returns one.

    Attributes
    ----------
    %(table_attributes)s

    Examples
    --------
    >>> from semiring.algorithms import shortest_paths
    >>> from semiring.graphs import Graph
    >>> graph = Graph.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 5)])
    >>> r = shortest_paths(graph, sources=["a"])
    >>> r.distance("a", "c"), sorted(r.paths("a", "c"))
    (5, [['a', 'b', 'c'], ['a', 'c']])
    >>> r.to_dict()
    {'a': {'a': 0, 'b': 2, 'c': 5}}
    """

    _tables: tuple[str, ...] = ("distances",)
    _last_dag: tuple[int, ShortestPathDag] | None = None  # with its row, since paths are asked for row by row

    def __init__(self, network: IntegerGraph, sources: Array, solution: Solution) -> None:
        super().__init__(network, sources, solution.method, solution.backend)
        if solution.bounded is not None:
            self._targets = solution.bounded.edges.targets
        if network.split is not None:
            sums = None if solution.sums is None else self._merged(solution.sums)
            solution = replace(solution, distances=self._merged(solution.distances), sums=sums)
        if solution.source_lengths is not None:
            solution = replace(solution, distances=shifted_view(solution.distances, solution.source_lengths))
        self._solution = solution

    @cached_property
    def distances(self) -> Matrix:
        """All the distances, with a row for each of `sources` and a column for each of `nodes`."""
        return computed_on(self._network.decoder.decode_lazily(self._solution.distances), None, self.backend)

    @shared_docs
    def distance(self, u: Hashable, v: Hashable) -> Any:
        """Return the length of a shortest path between two vertices.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        int, float, Fraction or tuple
            The distance from `u` to `v`, or ``inf`` if there is no path. It is a pair of totals for
            lexicographic paths.

        Raises
        ------
        %(unknown_vertex)s
        """
        return self._network.decoder.decode(self._length(*self._cell(u, v)))

    @shared_docs
    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """Find one shortest path between two vertices.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        list or None
            The vertices of the path from `u` to `v`, or None if there is no path.

        Raises
        ------
        %(unknown_vertex)s
        """
        row, target = self._cell(u, v)
        if self._length(row, target) == math.inf:
            return None
        if self._is_own_column(row, target):
            return [self.sources[row]]
        source, predecessors = int(self._sources[row]), self._solution.predecessors
        if predecessors is None or self._tiebreaks:
            return next(self._search(row, target, exhaustive=False))
        backwards = [target]
        while backwards[-1] != source:
            backwards.append(int(predecessors[row, backwards[-1]]))
        return self._network.labels(reversed(backwards))

    @shared_docs
    def paths(self, u: Hashable, v: Hashable) -> Iterator[list[Any]]:
        """List every shortest path between two vertices that repeats no vertex, one at a time.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        iterator of list
            The vertices of each path from `u` to `v`. In a multigraph the same list comes once for each
            choice of parallel edges.

        Raises
        ------
        %(unknown_vertex)s
        """
        row, target = self._cell(u, v)
        if self._length(row, target) == math.inf:
            return iter(())
        if self._is_own_column(row, target):
            return iter([[self.sources[row]]])
        return self._search(row, target, exhaustive=True)

    def _matrix(self, table: str | None) -> Matrix:
        decoder = self._network.decoder
        if isinstance(table, str) and table in decoder.parts:
            return decoder.decode_part(self._solution.distances, table)
        return super()._matrix(table)

    def _merged(self, table: Matrix) -> Matrix:
        """Return a table of a graph with split vertices as one of the given graph.

        From a split vertex to itself, the path without edges takes the place of the round trips.
        """
        columns = self._network.owners(self._sources)
        if self._targets is not None:
            columns = np.array([self._columns.get(vertex, -1) for vertex in columns.tolist()], int)
        return view_with_ones(table, len(self.nodes), columns)

    def _is_own_column(self, row: int, column: int) -> bool:
        """Return whether a cell is that of a source and itself."""
        target = column if self._targets is None else self._targets[column]
        return bool(self._network.owners(self._sources[row]) == target)

    def _distances_from(self, row: int) -> DistanceRow:
        """Return the undecoded distance to each vertex of the network. There must be no targets."""
        source = self._sources[row]
        distances = DistanceRow.of(self._network.size, self._solution.distances[row])
        distances.is_reached[source] = True
        distances.whole[source] = distances.whole[self._network.owners(source)]
        return distances

    def _length(self, row: int, column: int) -> Any:
        """Return a distance before it is decoded: an integer, or inf."""
        return entry_at(self._solution.distances, row, column)

    def _search(self, row: int, column: int, exhaustive: bool) -> Iterator[list[Any]]:
        target = column if self._targets is None else int(self._targets[column])
        last = self._last_dag
        if last is None or last[0] != row:
            last = self._last_dag = row, self._dag(row)
        return map(self._network.labels, last[1].paths(target, exhaustive=exhaustive))

    def _dag(self, row: int) -> ShortestPathDag:
        source = int(self._sources[row])
        if self._solution.bounded is None:
            return ShortestPathDag(self._network, source, self._distances_from(row), self._tiebreaks)
        _, _, found = stored_entries(self._solution.distances[row])
        distances = self._bounded_distances.of(source, int(max(found.tolist())))
        return ShortestPathDag(self._network, source, distances, self._tiebreaks)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_last_dag"}

    @cached_property
    def _bounded_distances(self) -> BoundedDistances:
        assert self._solution.bounded is not None
        return BoundedDistances(self._network, self._solution.bounded)

    @cached_property
    def _tiebreaks(self) -> list[IntegerGraph]:
        return infinitesimal_lengths(self._network, self._sources)


@shared_docs
class PathCounts(ShortestPaths):
    """Distances, and the numbers of shortest paths. `count_shortest_paths` returns one.

    Attributes
    ----------
    %(table_attributes)s

    Examples
    --------
    >>> from semiring.algorithms import count_shortest_paths
    >>> from semiring.graphs import Graph
    >>> graph = Graph.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 5)])
    >>> r = count_shortest_paths(graph, sources=["a"])
    >>> r.count("a", "c"), r.distance("a", "c")
    (2, 5)
    >>> r.to_dict(), r.to_dict("distances")
    ({'a': {'a': 1, 'b': 1, 'c': 2}}, {'a': {'a': 0, 'b': 2, 'c': 5}})
    """

    _tables = ("counts", "distances")

    @property
    def counts(self) -> Matrix:
        """All the counts, with a row for each of `sources` and a column for each of `nodes`."""
        assert self._solution.sums is not None
        return self._solution.sums

    @shared_docs
    def count(self, u: Hashable, v: Hashable) -> Any:
        """Return the number of shortest paths between two vertices.

        Parameters
        ----------
        %(pair)s

        Returns
        -------
        int or element of the semiring
            The sum over the shortest paths from `u` to `v`, in the semiring that they were counted in. It
            is the semiring's zero if there is no path.

        Raises
        ------
        %(unknown_vertex)s
        """
        return entry_at(self.counts, *self._cell(u, v))
