"""What the algorithms return: a table by source and target, in the user's labels."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from semiring import MinPlus
from semiring.algorithms.cycles.johnson import infinitesimal_lengths
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.shortest.dag import ShortestPathDag
from semiring.backends import Matrix
from semiring.backends.primitives import Array, layout_of, map_row_blocks, objects, within_memory, wrap
from semiring.errors import InputError, UnknownVertexError
from semiring.graphs.graph import position
from semiring.hints import argument

_LENGTHS = layout_of(MinPlus())


@dataclass(frozen=True)
class Solution:
    """What a method finds, with a row for each source.

    `distances` is over `MinPlus`, in the network's whole lengths. A method that knows its paths gives the
    vertex before the last on each as `predecessors`; otherwise they are found again from the distances.
    """

    method: str
    backend: str
    distances: Matrix
    sums: Matrix | None = None
    predecessors: Array | None = None


class Table:
    """Matrices with a row for each of `sources` and a column for each of `nodes`."""

    method: str
    """The method that ran."""
    backend: str
    """The backend that it ran on."""
    _tables: tuple[str, ...]

    def __init__(self, network: IntegerGraph, sources: Array, method: str, backend: str) -> None:
        self._network, self._sources, self.method, self.backend = network, sources, method, backend

    @property
    def nodes(self) -> tuple[Any, ...]:
        """The label of each column."""
        return self._network.graph.nodes

    @property
    def tolerance(self) -> float:
        """The relative difference within which two lengths tied."""
        return self._network.tolerance

    @cached_property
    def sources(self) -> tuple[Any, ...]:
        """The label of each row."""
        return tuple(self._network.labels(self._sources.tolist()))

    def to_numpy(self, table: str | None = None) -> Array:
        """A new array. Counts are the default `table` where there are any; "distances" is the other."""
        return self._matrix(table).to_numpy()

    def to_dict(self, table: str | None = None) -> dict[Any, dict[Any, Any]]:
        """{source: {target: value}}, for every pair."""
        matrix = self._matrix(table)

        def one_row(row: int) -> dict[Any, Any]:
            return dict(zip(self.nodes, matrix[row].tolist(), strict=True))

        def all_rows() -> dict[Any, dict[Any, Any]]:
            return {source: one_row(row) for row, source in enumerate(self.sources)}

        return within_memory(all_rows, matrix.shape, "dictionaries", one_row)

    def to_pandas(self, table: str | None = None) -> Any:
        """A frame with the sources as its index and the targets as its columns."""
        import pandas

        def index(labels: tuple[Any, ...], name: str) -> Any:
            alike = len(set(map(type, labels))) == 1  # pandas would turn the 1 beside a 2.5 into 1.0
            return pandas.Index(list(labels) if alike else objects(labels), name=name, tupleize_cols=False)

        rows, columns = index(self.sources, "source"), index(self.nodes, "target")
        return pandas.DataFrame(self.to_numpy(table), index=rows, columns=columns, copy=False)

    def __repr__(self) -> str:
        size = f"{len(self._sources):,} x {len(self.nodes):,}"
        ties = f", with ties within {self.tolerance:g}" if self.tolerance else ""
        return f"<{type(self).__name__}: {size}, by {self.method} on {self.backend}{ties}>"

    def _matrix(self, table: str | None) -> Matrix:
        if table not in (None, *self._tables):
            raise InputError(
                argument("table", wording="table")
                + f" must be {' or '.join(map(repr, self._tables))}, not {table!r}"
            )
        return getattr(self, table or self._tables[0])  # type: ignore[no-any-return]

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {source: row for row, source in enumerate(self._sources.tolist())}

    def _cell(self, u: Hashable, v: Hashable) -> tuple[int, int]:
        graph = self._network.graph
        row = self._rows.get(position(graph, u))
        if row is None:
            raise UnknownVertexError(
                f"{u!r} is not among this result's sources; add it to " + argument("sources")
            )
        return row, position(graph, v)


class ShortestPaths(Table):
    """Distances, and the paths that have them."""

    _tables: tuple[str, ...] = ("distances",)

    def __init__(self, network: IntegerGraph, sources: Array, solution: Solution) -> None:
        super().__init__(network, sources, solution.method, solution.backend)
        self._solution = solution

    @cached_property
    def distances(self) -> Matrix:
        """All the distances."""
        decoder = self._network.decoder
        storage = map_row_blocks(
            self._solution.distances._storage, lambda block, _: decoder.decode_lazily(block)
        )
        return wrap(decoder.semiring, storage, ran=self.backend)

    def distance(self, u: Hashable, v: Hashable) -> Any:
        """The length of a shortest path from `u` to `v`, or `inf` if there is none."""
        return self._network.decoder.decode(self._length(*self._cell(u, v)))

    def path(self, u: Hashable, v: Hashable) -> list[Any] | None:
        """The vertices of one shortest path from `u` to `v`, or `None` if there is none."""
        row, target = self._cell(u, v)
        if self._length(row, target) == math.inf:
            return None
        source, predecessors = int(self._sources[row]), self._solution.predecessors
        if predecessors is None or self._tiebreaks:
            return next(self._search(row, target, exhaustive=False))
        path = [target]
        while path[-1] != source:
            path.append(int(predecessors[row, path[-1]]))
        return self._network.labels(reversed(path))

    def paths(self, u: Hashable, v: Hashable) -> Iterator[list[Any]]:
        """Every shortest path from `u` to `v` that repeats no vertex, one at a time.

        In a multigraph a list comes once for each choice of parallel edges.
        """
        row, target = self._cell(u, v)
        return (
            iter(()) if self._length(row, target) == math.inf else self._search(row, target, exhaustive=True)
        )

    def _length(self, row: int, column: int) -> Any:
        return self._solution.distances._storage.entry(_LENGTHS, row, column)

    def _search(self, row: int, target: int, exhaustive: bool) -> Iterator[list[Any]]:
        return map(self._network.labels, self._dag(row).paths(target, exhaustive=exhaustive))

    def _dag(self, row: int) -> ShortestPathDag:
        distances = self._solution.distances[row].tolist()
        return ShortestPathDag(self._network, int(self._sources[row]), distances, self._tiebreaks)

    @cached_property
    def _tiebreaks(self) -> list[IntegerGraph]:
        return infinitesimal_lengths(self._network, self._sources)


class PathCounts(ShortestPaths):
    """Distances, and a sum over the shortest paths: by default their number."""

    _tables = ("counts", "distances")

    @property
    def counts(self) -> Matrix:
        """All the counts."""
        assert self._solution.sums is not None
        return self._solution.sums

    def count(self, u: Hashable, v: Hashable) -> Any:
        """The number of shortest paths from `u` to `v`."""
        return self.counts[self._cell(u, v)]


class Scores(dict[Any, Any]):
    """A dict of a score for each vertex or edge, which also says how the scores were found."""

    tolerance: float = 0.0
    """The relative difference within which two lengths tied."""
