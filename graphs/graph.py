"""The immutable graph that every algorithm takes."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError, UnknownVertexError
from semiring.graphs.edge_columns import edge_columns, split_edges
from semiring.graphs.edge_tables import EdgeTable, Rows, both_directions, tabulate
from semiring.graphs.labels import Column, Labels, number_ends
from semiring.graphs.weights import Number, Weights, exact_weights

__all__ = ["Graph"]


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Labelled vertices and edges with exact weights. Make one with a `from_` method or `read_graph`.

    `edges` lists what a shortest path may take. It leaves out edges of infinite weight, loops unless they are
    negative and, unless `multigraph` is true, all but the lightest of repeated edges. The graph remembers
    those too, for `all_pairs` and `longest_paths`.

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
        columns = split_edges(edges, directed)
        return Graph.from_arrays(*columns, directed=directed, nodes=nodes, multigraph=multigraph)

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
        tails, heads, weights = edge_columns(tails, heads, weights, directed)
        return assemble(*number_ends(tails, heads, nodes), weights, directed=directed, multigraph=multigraph)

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
        return None if weights is None else tuple(weights.tolist())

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


def has_ordered_pairs(g: Graph) -> bool:
    """Whether the user made `g` as a directed graph, so that (s, t) and (t, s) are two pairs."""
    return g.directed and not g._table.two_way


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
    repeats_add_up: bool = False,
    two_way: bool = False,
) -> Graph:
    """Make a graph from vertex positions.

    `both_ways` marks the rows that stand for two opposite edges if the graph is directed. The last two
    arguments are as in `EdgeTable`.
    """

    def describe(row: int) -> str:
        return describe_edge(nodes[tails[row]], nodes[heads[row]], directed)

    if weights is not None and not isinstance(weights, Weights):
        weights = exact_weights(weights, describe, allow_infinite=True)
    rows = Rows(tails, heads, weights)
    if directed and np.any(both_ways):
        rows, _ = both_directions(rows, both_ways)
    table = tabulate(
        len(nodes), rows, directed=directed, multigraph=multigraph, repeats_add_up=repeats_add_up
    )
    return Graph(nodes, bool(directed), bool(multigraph), replace(table, two_way=two_way))


def describe_edge(u: Hashable, v: Hashable, directed: bool) -> str:
    """As in "edge 'a'→'b'"."""
    return f"edge {u!r}{'→' if directed else '–'}{v!r}"
