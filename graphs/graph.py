"""The immutable graph that every algorithm takes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError, UnknownVertexError
from semiring.graphs.labels import Column, Labels, Positions, number_ends
from semiring.graphs.weights import Number, Weights, exact_weights

__all__ = ["Graph"]


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """One row per edge, an undirected edge once, and how many rows of the input were left out."""

    tails: Positions
    heads: Positions
    weights: Weights | None
    merged_repeats: int = 0
    ignored_loops: int = 0

    def __post_init__(self) -> None:
        for name in ("tails", "heads"):
            column = np.ascontiguousarray(getattr(self, name), dtype=np.int32).view()
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __reduce__(self) -> tuple[Any, ...]:
        return EdgeTable, (self.tails, self.heads, self.weights, self.merged_repeats, self.ignored_loops)


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Labelled vertices and edges with exact weights. Make one with a `from_` method or `read_graph`.

    Repeated edges collapse to the lightest unless `multigraph` is true. Loops are ignored unless negative.

    >>> g = Graph.from_edges([("a", "b", 0.5), ("b", "c", 2), ("b", "a", 0.1)])
    >>> g
    <Graph: 3 vertices, 2 edges, undirected, weighted>
    >>> g.nodes, g.edges, g.weights
    (('a', 'b', 'c'), (('a', 'b'), ('b', 'c')), (0.1, 2.0))
    """

    nodes: tuple[Any, ...]
    """The labels, in the order given, else in order of first appearance."""
    directed: bool
    """Whether an edge leads only from its first end to its second."""
    multigraph: bool
    """Whether repeated edges are kept, each as a path of its own."""
    _table: EdgeTable

    @staticmethod
    def from_edges(
        edges: Iterable[Sequence[Any]],
        *,
        directed: bool = False,
        nodes: Iterable[Hashable] | None = None,
        multigraph: bool = False,
    ) -> "Graph":
        """Make a graph from (u, v) pairs or (u, v, weight) triples.

        `nodes` lists every vertex, to fix their order or to add isolated ones.

        >>> Graph.from_edges([(2, 1)], nodes=[1, 2, 3], directed=True)
        <Graph: 3 vertices, 1 edge, directed, unweighted>
        """
        rows = _edge_rows(edges)
        tails, heads, *weights = (list(map(itemgetter(i), rows)) for i in range(len(rows[0]) if rows else 2))
        return Graph.from_arrays(
            tails, heads, *weights, directed=directed, nodes=nodes, multigraph=multigraph
        )

    @staticmethod
    def from_arrays(
        tails: Iterable[Any],
        heads: Iterable[Any],
        weights: Iterable[Any] | None = None,
        *,
        directed: bool = False,
        nodes: Iterable[Hashable] | None = None,
        multigraph: bool = False,
    ) -> "Graph":
        """Make a graph whose edge i joins the labels `tails[i]` and `heads[i]`.

        >>> Graph.from_arrays(np.array([7, 8]), np.array([8, 9]), np.array([0.1, 0.2])).weights
        (0.1, 0.2)
        """
        given = {"tails": tails, "heads": heads} | ({} if weights is None else {"weights": weights})
        columns = {name: _column(name, values) for name, values in given.items()}
        if len(set(map(len, columns.values()))) > 1:
            lengths = ", ".join(f"{len(values)} {name}" for name, values in columns.items())
            raise InputError(f"got {lengths}; give one of each per edge")
        numbered = number_ends(columns["tails"], columns["heads"], nodes)
        return assemble(*numbered, columns.get("weights"), directed=directed, multigraph=multigraph)

    @staticmethod
    def from_pandas(
        frame: Any,
        *,
        source: Hashable = "source",
        target: Hashable = "target",
        weight: Hashable | None = "weight",
        directed: bool = False,
        nodes: Iterable[Hashable] | None = None,
        multigraph: bool = False,
    ) -> "Graph":
        """Make a graph from a frame with one row per edge.

        The default names match in any case. The graph is unweighted if `weight` is None, or is left as it
        is and there is no such column.

        >>> import pandas as pd
        >>> frame = pd.DataFrame({"source": ["a"], "target": ["b"], "km": [3]})
        >>> Graph.from_pandas(frame, weight="km").weights
        (3,)
        """
        names = list(frame.columns)
        wanted = {"source": source, "target": target, "weight": weight}
        for option, name in wanted.items():
            if name == option and name not in names:
                wanted[option] = next((known for known in names if str(known).casefold() == name), name)
        if weight is None or (weight == "weight" and wanted["weight"] not in names):
            del wanted["weight"]
        for option, name in wanted.items():
            if names.count(name) != 1:
                raise InputError(
                    f"the frame has {names.count(name) or 'no'} columns named {name!r}; "
                    f"pass one of {names} as {option}="
                )
        for name in wanted.values():
            missing = frame[name].isna().to_numpy()
            if missing.any():
                row = frame.index[missing].tolist()[0]
                ends = " and ".join(
                    repr(frame[wanted[end]][missing].tolist()[0]) for end in ("source", "target")
                )
                raise InputError(
                    f"row {row!r} (the edge between {ends}) has a missing value (NaN) in column {name!r}; "
                    "fill it in or drop the row"
                )
        columns = [frame[name] for name in wanted.values()]
        return Graph.from_arrays(*columns, directed=directed, nodes=nodes, multigraph=multigraph)

    @property
    def num_nodes(self) -> int:
        """The number of vertices."""
        return len(self.nodes)

    @property
    def num_edges(self) -> int:
        """The number of edges, an undirected one counted once."""
        return len(self._table.tails)

    @property
    def weighted(self) -> bool:
        """Whether the edges were given weights."""
        return self._table.weights is not None

    @cached_property
    def edges(self) -> tuple[tuple[Any, Any], ...]:
        """The (u, v) pairs in order of first appearance, each as first given."""
        label = self.nodes.__getitem__
        tails, heads = self._table.tails.tolist(), self._table.heads.tolist()
        return tuple(zip(map(label, tails), map(label, heads), strict=True))

    @cached_property
    def weights(self) -> tuple[Number, ...] | None:
        """The weights in the order of `edges`, or None if there are none."""
        weights = self._table.weights
        return None if weights is None else tuple(weights.restore_array(weights.scaled).tolist())

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return dict(zip(self.nodes, count()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.nodes, self.directed, self.multigraph, self._table)

    def __repr__(self) -> str:
        weighted = "weighted" if self.weighted else "unweighted"
        return f"<Graph: {describe_size(self)}, {weighted}{', multigraph' * self.multigraph}>"


def edge_table(g: Graph) -> EdgeTable:
    """The edges as arrays of vertex positions."""
    return g._table


def position(g: Graph, label: Hashable) -> int:
    """Where a vertex is in `g.nodes`."""
    try:
        return g._positions[label]
    except (KeyError, TypeError):
        pass
    spelling = str(label).strip().casefold()
    alike = next((node for node in g.nodes if str(node).casefold() == spelling), None)
    if alike is not None:
        hint = f"did you mean {alike!r}?"
    elif g.nodes:
        hint = f"its vertices are {', '.join(map(repr, g.nodes[:5]))}{', ...' * (g.num_nodes > 5)}"
    else:
        hint = "it is empty"
    raise UnknownVertexError(f"the graph has no vertex {label!r}; {hint}")


def describe_size(g: Graph) -> str:
    """As in "3 vertices, 1 edge, directed"."""
    vertices = f"{g.num_nodes:,} {'vertex' if g.num_nodes == 1 else 'vertices'}"
    return f"{vertices}, {g.num_edges:,} edge{'s' * (g.num_edges != 1)}, {'un' * (not g.directed)}directed"


def assemble(
    nodes: Labels,
    tails: NDArray[Any],
    heads: NDArray[Any],
    weights: Weights | Column | None,
    *,
    directed: bool,
    multigraph: bool,
    both_ways: NDArray[np.bool_] | bool = False,
) -> Graph:
    """Make a graph from vertex positions, dropping loops and merging repeats.

    `both_ways` marks the rows that stand for two opposite edges if the graph is directed.
    """

    def describe(i: int) -> str:
        return f"edge {nodes[tails[i]]!r}{'→' if directed else '–'}{nodes[heads[i]]!r}"

    if weights is not None and not isinstance(weights, Weights):
        weights = exact_weights(weights, describe)
    if directed and np.any(both_ways):
        rows = np.repeat(np.arange(len(tails)), 1 + (both_ways & (tails != heads)))
        back = np.diff(rows, prepend=-1) == 0
        tails, heads = np.where(back, heads[rows], tails[rows]), np.where(back, tails[rows], heads[rows])
        weights = weights and weights.take(rows)
    kept = tails != heads
    if weights is not None and not kept.all():
        kept |= weights.scaled < 0
    loops = len(kept) - int(np.count_nonzero(kept))
    if loops:
        tails, heads, weights = tails[kept], heads[kept], weights and weights.take(kept)
    before = len(tails)
    if not multigraph:
        tails, heads, weights = _merge_repeats(len(nodes), tails, heads, weights, directed)
    table = EdgeTable(tails, heads, weights, before - len(tails), loops)
    return Graph(nodes, bool(directed), bool(multigraph), table)


def _merge_repeats(
    size: int, tails: NDArray[Any], heads: NDArray[Any], weights: Weights | None, directed: bool
) -> tuple[NDArray[Any], NDArray[Any], Weights | None]:
    keys = (tails if directed else np.minimum(tails, heads)).astype(np.int64)
    keys *= size
    keys += heads if directed else np.maximum(tails, heads)
    rows = _possible_repeats(keys)
    if not len(rows):
        return tails, heads, weights
    rows = rows[np.argsort(keys[rows])]
    starts = np.flatnonzero(np.diff(keys[rows], prepend=-1))
    first = np.minimum.reduceat(rows, starts)
    kept = np.ones(len(keys), dtype=bool)
    kept[rows] = False
    kept[first] = True
    if weights is not None:
        scaled = weights.scaled.copy()
        scaled[first] = np.minimum.reduceat(scaled[rows], starts)
        weights = Weights(scaled[kept], weights.scale, weights.kind)
    return tails[kept], heads[kept], weights


def _possible_repeats(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """The rows of all keys that occur twice, and of a few others that share a remainder with one.

    This spares most rows an argsort, which is slower than a sort and slows further outside the cache.
    """
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    marked = np.zeros(min(64 * len(repeated), len(keys)) | 1, dtype=bool)
    marked[repeated % len(marked)] = True
    return np.flatnonzero(marked[np.remainder(keys, len(marked), out=ordered)])


def _edge_rows(edges: Iterable[Sequence[Any]]) -> list[Any]:
    rows: list[Any] = edges.tolist() if isinstance(edges, np.ndarray) else list(edges)
    if not set(map(type, rows)) <= {tuple, list}:
        for row in rows:
            if isinstance(row, str | bytes | dict) or not isinstance(row, Iterable):
                raise InputError(f"an edge is (u, v) or (u, v, weight), not {row!r}")
        rows = list(map(tuple, rows))
    if set(map(len, rows)) not in (set(), {2}, {3}):
        odd = next(row for row in rows if len(row) != len(rows[0]) or len(row) not in (2, 3))
        if len(odd) in (2, 3):
            raise InputError(f"edges {rows[0]!r} and {odd!r} differ; give every edge a weight, or none")
        raise InputError(f"an edge is (u, v) or (u, v, weight), not {odd!r}")
    if isinstance(edges, Mapping) and rows and len(rows[0]) == 3:  # the edges of a NetworkX multigraph
        raise InputError(f"{rows[0]!r} ends in a key, not a weight; pass the whole graph to as_graph")
    return rows


def _column(name: str, values: Any) -> Column:
    # Lists stay lists: NumPy would make one label of 1 and "1", and round large integers among floats.
    if not hasattr(values, "__array__"):
        return values if isinstance(values, list | tuple) else list(values)
    array: NDArray[Any] = np.asanyarray(values)
    if array.ndim != 1:
        raise InputError(f"{name} must have one entry per edge, not the shape {array.shape}")
    return array
