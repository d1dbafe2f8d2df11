"""The immutable graph that every algorithm takes."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import UnknownVertexError
from semiring.graphs.edge_columns import edge_columns, frame_columns, split_edges
from semiring.graphs.edge_tables import EdgeTable, Rows, both_directions, tabulate
from semiring.graphs.export import exported_rows, networkx_graph, pandas_frame, scipy_array
from semiring.graphs.labels import Column, Labels, number_ends
from semiring.graphs.weights import Number, Weights, exact_weights
from semiring.hints import counted, first_few

__all__ = ["Graph"]


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An immutable graph with labelled vertices and exact edge weights.

    Make one with `Graph.from_edges`, `Graph.from_arrays`, `Graph.from_pandas`, `as_graph` or `read_graph`,
    and not by calling the class.

    Attributes
    ----------
    nodes : tuple
        The labels of the vertices, in the order given or else in order of first appearance.
    edges : tuple of pairs
        The ends (u, v) of the edges that a shortest path can take. An undirected edge is listed once.
    weights : tuple of numbers, or None
        The weights in the order of `edges`, or None if the graph is unweighted.
    num_nodes : int
        The number of vertices.
    num_edges : int
        The length of `edges`.
    directed : bool
        Whether an edge leads only from its first end to its second.
    weighted : bool
        Whether the edges were given weights.
    multigraph : bool
        Whether each repeated edge is an edge of its own.

    Notes
    -----
    `edges` leaves out edges of infinite weight, loops that are not negative and, unless `multigraph` is true,
    all but the lightest of repeated edges. The graph still remembers them, because
    `~semiring.algorithms.all_pairs` and `~semiring.algorithms.longest_paths` may need them.

    Weights are stored as integers over one common denominator, so their sums and ties are exact. A float
    stands for the shortest decimal that spells it, so 0.1 + 0.2 ties with 0.3.

    Examples
    --------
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
    _keys: tuple[Hashable, ...] | None = None  # of `_table.all_rows`, in a multigraph that came with keys

    @staticmethod
    def from_edges(
        edges: Iterable[Sequence[Any]],
        *,
        directed: bool = False,
        nodes: Iterable[Hashable] | None = None,
        multigraph: bool = False,
    ) -> "Graph":
        """Make a graph from (u, v) pairs or (u, v, weight) triples.

        Parameters
        ----------
        edges : iterable of tuples
            Either all pairs or all triples. A label may be anything hashable, except None and NaN. A weight
            may be an int, a float, a `~fractions.Fraction` or a `~decimal.Decimal`.
        directed : bool, default False
            Whether an edge leads only from its first end to its second.
        nodes : iterable of hashable, optional
            Every vertex, to fix their order or to add isolated ones. By default the vertices are the ends of
            the edges, in order of first appearance.
        multigraph : bool, default False
            If true, each repeated edge is an edge of its own. Otherwise shortest paths take the lightest.

        Returns
        -------
        Graph
            The graph.

        Raises
        ------
        InputError
            If pairs and triples are mixed, or a label or a weight is missing or invalid.
        UnknownVertexError
            If `nodes` is given and lacks an end of an edge.

        Examples
        --------
        >>> Graph.from_edges([(2, 1)], nodes=[1, 2, 3], directed=True)
        <Graph: 3 vertices, 1 edge, directed, unweighted>
        """
        tails, heads, weights = split_edges(edges, directed)
        return Graph.from_arrays(tails, heads, weights, directed=directed, nodes=nodes, multigraph=multigraph)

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
        """Make a graph whose edge i joins the labels ``tails[i]`` and ``heads[i]``.

        Parameters
        ----------
        tails, heads : list, array or pandas.Series
            The labels of the first and the second end of each edge.
        weights : list, array or pandas.Series, optional
            The weight of each edge. By default the graph is unweighted.
        directed : bool, default False
            Whether an edge leads only from its first end to its second.
        nodes : iterable of hashable, optional
            Every vertex, to fix their order or to add isolated ones. By default the vertices are the ends of
            the edges, in order of first appearance.
        multigraph : bool, default False
            If true, each repeated edge is an edge of its own. Otherwise shortest paths take the lightest.

        Returns
        -------
        Graph
            The graph.

        Raises
        ------
        InputError
            If the arguments differ in length or have no order, or a label or a weight is missing or invalid.
        UnknownVertexError
            If `nodes` is given and lacks an end of an edge.

        Examples
        --------
        >>> import numpy as np
        >>> Graph.from_arrays(np.array([7, 8]), np.array([8, 9]), np.array([0.1, 0.2])).weights
        (0.1, 0.2)
        """
        tails, heads, weights = edge_columns(tails, heads, weights, directed)
        labels, tail_positions, head_positions = number_ends(tails, heads, nodes)
        return assemble(
            labels, tail_positions, head_positions, weights, directed=directed, multigraph=multigraph
        )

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

        Parameters
        ----------
        frame : pandas.DataFrame
            The edges.
        source, target : hashable, default "source" and "target"
            The columns that hold the two ends of an edge. The default names match in upper or lower case.
        weight : hashable or None, default "weight"
            The column that holds the weights. The graph is unweighted if this is None, or if it is left at
            its default and the frame has no such column.
        directed : bool, default False
            Whether an edge leads only from its first end to its second.
        nodes : iterable of hashable, optional
            Every vertex, to fix their order or to add isolated ones. By default the vertices are the ends of
            the edges, in order of first appearance.
        multigraph : bool, default False
            If true, each repeated edge is an edge of its own. Otherwise shortest paths take the lightest.

        Returns
        -------
        Graph
            The graph.

        Raises
        ------
        InputError
            If a column is absent or its name is repeated, or a label or a weight is missing or invalid.
        UnknownVertexError
            If `nodes` is given and lacks an end of an edge.

        Warns
        -----
        RuntimeWarning
            If the frame has no column "weight" but another that may hold weights, and `weight` is not given.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"source": ["a"], "target": ["b"], "km": [3]})
        >>> Graph.from_pandas(frame, weight="km").weights
        (3,)
        """
        tails, heads, weights = frame_columns(frame, source, target, weight)
        return Graph.from_arrays(tails, heads, weights, directed=directed, nodes=nodes, multigraph=multigraph)

    def to_networkx(self, *, weight: Hashable = "weight") -> Any:
        """Convert to a NetworkX graph, with the loops and the edges of infinite weight too.

        Parameters
        ----------
        weight : hashable, default "weight"
            The attribute that gets the weights.

        Returns
        -------
        networkx.Graph
            A ``Graph``, ``DiGraph``, ``MultiGraph`` or ``MultiDiGraph`` with the same vertices in the same
            order. A multigraph that came from NetworkX keeps its keys.

        Warns
        -----
        RuntimeWarning
            If this is not a multigraph, and heavier repeats of an edge are left out.

        Examples
        --------
        >>> Graph.from_edges([("a", "b", 2)]).to_networkx()["a"]["b"]
        {'weight': 2}
        """
        rows = rows_to_export(self)
        return networkx_graph(
            self.nodes, rows, self._keys, weight, directed=self.directed, multigraph=self.multigraph
        )

    def to_scipy(self, *, dtype: Any = None) -> Any:
        """Convert to a sparse adjacency matrix, with rows and columns in the order of `nodes`.

        Parameters
        ----------
        dtype : numpy.dtype, optional
            The type of the entries, by default int64 or float64. Weights are rounded only if a floating type
            is named here.

        Returns
        -------
        scipy.sparse.csr_array
            An entry for each pair that has an edge, loops included. It is the lightest weight, even if that
            is 0 or infinite, or 1 in an unweighted graph. The matrix of an undirected graph is symmetric.

        Raises
        ------
        InputError
            If the type cannot hold the weights.

        Examples
        --------
        >>> Graph.from_edges([("a", "b", 2)]).to_scipy().toarray().tolist()
        [[0, 2], [2, 0]]
        """
        return scipy_array(self._table, self.num_nodes, dtype, directed=self.directed)

    def to_pandas(self) -> Any:
        """Convert to a frame with one row per edge, with the loops and the edges of infinite weight too.

        Returns
        -------
        pandas.DataFrame
            The columns "source", "target" and, in a weighted graph, "weight".
            Isolated vertices are in no row.

        Warns
        -----
        RuntimeWarning
            If this is not a multigraph, and heavier repeats of an edge are left out.

        Examples
        --------
        >>> Graph.from_edges([("a", "b", 2)]).to_pandas().to_dict("records")
        [{'source': 'a', 'target': 'b', 'weight': 2}]
        """
        return pandas_frame(self.nodes, rows_to_export(self))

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
        """The ends (u, v) of each edge, in order of first appearance and in the direction first given."""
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
        return Graph, (self.nodes, self.directed, self.multigraph, self._table, self._keys)

    def __repr__(self) -> str:
        weighted = "weighted" if self.weighted else "unweighted"
        multigraph = ", multigraph" if self.multigraph else ""
        return f"<Graph: {describe_size(self)}, {weighted}{multigraph}>"


def edge_table(g: Graph) -> EdgeTable:
    """Return the edges as arrays of vertex positions."""
    return g._table


def given_keys(g: Graph) -> tuple[Hashable, ...] | None:
    """Return the key of each of ``edge_table(g).all_rows``, if `g` is a multigraph that came with keys."""
    return g._keys


def rows_to_export(g: Graph) -> Rows:
    """Return the rows that a file or another library gets."""
    return exported_rows(g._table, g.num_nodes, directed=g.directed, multigraph=g.multigraph)


def has_ordered_pairs(g: Graph) -> bool:
    """Whether the user made `g` as a directed graph, so that (s, t) and (t, s) are two pairs."""
    return g.directed and not g._table.two_way


def position(g: Graph, label: Hashable) -> int:
    """Return the index of a vertex in `g.nodes`, or raise `UnknownVertexError`."""
    try:
        return g._positions[label]
    except (KeyError, TypeError):
        pass
    suggestion = suggested_label(g, label)
    if suggestion is not None:
        advice = f"did you mean {suggestion!r}?"
    elif g.nodes:
        advice = f"its vertices are {first_few(g.nodes, 5)}"
    else:
        advice = "it is empty"
    raise UnknownVertexError(f"the graph has no vertex {label!r}; {advice}")


def suggested_label(g: Graph, label: Hashable) -> Hashable | None:
    """Return the vertex that is spelled like `label` but for case, outer spaces or type, if there is one."""
    spelling = str(label).strip().casefold()
    return next((node for node in g.nodes if str(node).casefold() == spelling), None)


def describe_size(g: Graph) -> str:
    """Describe a graph for a message, as in "3 vertices, 1 edge, directed"."""
    direction = "directed" if g.directed else "undirected"
    return f"{counted(g.num_nodes, 'vertex', 'vertices')}, {counted(g.num_edges, 'edge')}, {direction}"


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
    keys: Sequence[Hashable] | None = None,
) -> Graph:
    """Make a graph from vertex positions.

    `both_ways` marks the rows that stand for two opposite edges if the graph is directed.
    `repeats_add_up` and `two_way` are as in `EdgeTable`. A multigraph keeps the `keys` of the rows.
    """

    def describe(row: int) -> str:
        return describe_edge(nodes[tails[row]], nodes[heads[row]], directed)

    if weights is not None and not isinstance(weights, Weights):
        weights = exact_weights(weights, describe, allow_infinite=True)
    rows = Rows(tails, heads, weights)
    if directed and np.any(both_ways):
        rows, origins = both_directions(rows, both_ways)
        keys = None if keys is None else [keys[row] for row in origins.tolist()]
    table = tabulate(
        len(nodes), rows, directed=directed, multigraph=multigraph, repeats_add_up=repeats_add_up
    )
    kept_keys = _keys_in_order(keys, rows, table.all_rows) if multigraph and keys is not None else None
    return Graph(nodes, bool(directed), bool(multigraph), replace(table, two_way=two_way), kept_keys)


def _keys_in_order(keys: Sequence[Hashable], rows: Rows, reordered: Rows) -> tuple[Hashable, ...]:
    """Return the `keys` of `rows` in the order of `reordered`, which has some of them set aside at its end.

    Whether a row is set aside depends on its ends and on whether its weight is negative or infinite. So a
    stable sort by those facts puts both lists in the same order.
    """

    def sorting(rows: Rows) -> NDArray[np.intp]:
        weights = () if rows.weights is None else (rows.weights.scaled < 0, rows.weights.infinities != 0)
        return np.lexsort((rows.tails, rows.heads, *weights))

    origins = np.empty(len(keys), int)
    origins[sorting(reordered)] = sorting(rows)
    return tuple(keys[row] for row in origins.tolist())


def describe_edge(u: Hashable, v: Hashable, directed: bool) -> str:
    """Name an edge for a message, as in "edge 'a'→'b'"."""
    return f"edge {u!r}{'→' if directed else '–'}{v!r}"
