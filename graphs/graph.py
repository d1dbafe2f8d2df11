"""The immutable graph that every algorithm takes."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError, UnknownVertexError
from semiring.graphs.attributes import Attributes, are_equal, by_name, taken
from semiring.graphs.changes import (
    NO_MATCH,
    Indices,
    largest_component_mask,
    listed_edges,
    listed_vertices,
    matches,
    named_rows,
    restricted,
    reweighted,
    rows_of_each_edge,
)
from semiring.graphs.edge_columns import (
    edge_columns,
    is_keyed_by_edge,
    ordered_column,
    python_values,
    split_edges,
)
from semiring.graphs.edge_frames import chosen_columns
from semiring.graphs.edge_tables import EdgeTable, Rows, both_directions, tabulate
from semiring.graphs.export import (
    Exported,
    exported_rows,
    networkx_graph,
    pandas_frame,
    scipy_array,
    warn_of_lost_repeats,
)
from semiring.graphs.frames import Frame
from semiring.graphs.labels import Column, Labels, number_ends
from semiring.graphs.weights import Number, Weights, exact_weights
from semiring.hints import argument, counted, first_few, warn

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
    no_through : tuple
        The vertices at which a path may start or end, but which it may not pass, in the order of `nodes`.
        These are the zones of a TNTP network, and other graphs have none. Algorithms obey it, unless they
        are given another ``no_through=``.
    node_data, edge_data : dict
        The attributes that ``attributes=True`` has kept, as ``{name: {vertex or edge: value}}``.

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
    no_through: tuple[Any, ...] = ()
    """The vertices at which a path may start or end, but which it may not pass."""
    _vertex_attributes: Attributes | None = None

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
            may be an int, a float, a `~fractions.Fraction` or a `~decimal.Decimal`. Of a dict, only the keys
            are read. The edges of a NetworkX multigraph are refused, since their keys would pass for weights.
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
        tails, heads : list, array or series
            The labels of the first and the second end of each edge.
        weights : list, array or series, optional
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
        frame : frame
            The edges, in a frame of pandas, polars, Arrow or another library that narwhals knows. The named
            levels of an index count as columns. To keep the other columns, use `as_graph`.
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
        table = Frame(frame)
        tails, heads, weights = chosen_columns(table, source, target, weight).values(table)
        return Graph.from_arrays(tails, heads, weights, directed=directed, nodes=nodes, multigraph=multigraph)

    def with_weights(self, weights: Iterable[Any] | Mapping[Any, Any]) -> "Graph":
        """Make the same graph with other weights.

        Parameters
        ----------
        weights : sequence or dict
            A weight for each of `edges`, in their order. Or a dict or a pandas series by ``(u, v)``, for the
            edges that change; the others of an unweighted graph get weight 1. A pair stands for all the edges
            between its ends, and in a multigraph ``(u, v, key)`` stands for one of them.

        Returns
        -------
        Graph
            The new graph. Its `edges` are in the same order, except that weight inf closes an edge and so
            takes it off that list. A dict can open it again, which puts it at the end. Repeats that were
            merged into an edge get its new weight too.

        Raises
        ------
        InputError
            If a weight is invalid, a sequence has the wrong length, or a dict names an edge that the graph
            lacks or gives one edge two weights.

        Examples
        --------
        >>> g = Graph.from_edges([("a", "b", 1), ("b", "c", 2)])
        >>> g.with_weights([5, 6]).weights, g.with_weights({("c", "b"): 0.5}).weights
        ((5, 6), (1.0, 0.5))
        """
        return with_rows(self, reweighted_rows(self, self._table.all_rows, weights))

    def without(self, nodes: Iterable[Hashable] = (), edges: Iterable[Sequence[Any]] = ()) -> "Graph":
        """Make the graph that lacks some vertices and edges.

        Parameters
        ----------
        nodes : iterable of vertices, optional
            The vertices to remove, with their edges.
        edges : iterable of tuples, optional
            The edges to remove. A pair ``(u, v)`` stands for all the edges between its ends, and in a
            multigraph ``(u, v, key)`` stands for one. Parallel edges without keys are numbered from 0.

        Returns
        -------
        Graph
            The other vertices and edges, in their order.

        Raises
        ------
        InputError
            If the graph lacks one of the vertices or edges.

        Examples
        --------
        >>> g = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
        >>> g.without(nodes=["d"], edges=[("b", "a")]).edges
        (('b', 'c'), ('c', 'a'))
        """
        removed, _ = _named_rows(self, listed_edges(edges, "edges", self.multigraph))
        return _induced(self, ~_vertex_mask(self, nodes), removed)

    def subgraph(self, nodes: Iterable[Hashable]) -> "Graph":
        """Make the graph of some vertices and all the edges between them.

        Parameters
        ----------
        nodes : iterable of vertices
            The vertices to keep.

        Returns
        -------
        Graph
            The induced subgraph. Its vertices and edges are in the order that they have in this graph.

        Raises
        ------
        UnknownVertexError
            If the graph lacks one of the vertices.

        Examples
        --------
        >>> Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d")]).subgraph(["c", "b"]).edges
        (('b', 'c'),)
        """
        return _induced(self, _vertex_mask(self, nodes))

    def largest_component(self, strong: bool = False) -> "Graph":
        """Make the subgraph of the connected component that has the most vertices.

        An edge of infinite weight connects nothing. The vertices of `no_through` connect as any others do.

        Parameters
        ----------
        strong : bool, default False
            Whether each vertex must reach each other along the directions of the edges.

        Returns
        -------
        Graph
            The component. Of several that are equally large, it is the one with the earliest vertex.

        Examples
        --------
        >>> g = Graph.from_edges([("x", "y"), ("a", "b"), ("b", "a"), ("b", "c")], directed=True)
        >>> g.largest_component().nodes, g.largest_component(strong=True).nodes
        (('a', 'b', 'c'), ('a', 'b'))
        """
        if not isinstance(strong, bool | np.bool_ | int):
            raise InputError(f"strong must be True or False, not {strong!r:.60}")
        by_direction = bool(strong) and self.directed
        return _induced(self, largest_component_mask(self._table, self.num_nodes, by_direction))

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
            order, and with `node_data` and `edge_data`. A multigraph that came from NetworkX keeps its keys.

        Warns
        -----
        RuntimeWarning
            If this is not a multigraph, and heavier repeats of an edge are left out.

        Examples
        --------
        >>> Graph.from_edges([("a", "b", 2)]).to_networkx()["a"]["b"]
        {'weight': 2}
        """
        return networkx_graph(
            self.nodes,
            self._vertex_attributes,
            rows_to_export(self),
            self._keys,
            weight,
            directed=self.directed,
            multigraph=self.multigraph,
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
        warn_of_lost_no_through(self)
        return scipy_array(self._table, self.num_nodes, dtype, directed=self.directed)

    def to_pandas(self) -> Any:
        """Convert to a frame with one row per edge, with the loops and the edges of infinite weight too.

        Returns
        -------
        pandas.DataFrame
            The columns "source", "target" and, in a weighted graph, "weight", and then those of `edge_data`.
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
    def node_data(self) -> dict[Any, dict[Any, Any]]:
        """For each attribute, its value at each vertex that has one. These dicts cannot be changed."""
        return by_name(self._vertex_attributes, self.nodes)

    @cached_property
    def edge_data(self) -> dict[Any, dict[Any, Any]]:
        """For each attribute, its value on each edge that has one. These dicts cannot be changed.

        An edge is (u, v), or in a multigraph (u, v, key). The `edges` come first, and then the loops and the
        edges of infinite weight. Outside a multigraph, a pair has the attributes of its lightest edge, or of
        the first of several. In an undirected graph, ``[v, u]`` finds the entry of (u, v).
        """
        if self._table.attributes is None:
            return by_name(None, ())
        rows, attributes = _distinct_rows(self)
        ends = ([self.nodes[vertex] for vertex in column.tolist()] for column in (rows.tails, rows.heads))
        keys = [self._keys or numbered_keys(rows, self.num_nodes, self.directed)] if self.multigraph else []
        return by_name(attributes, list(zip(*ends, *keys, strict=True)), either_way=not self.directed)

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return dict(zip(self.nodes, count()))

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.nodes, self.directed, self.multigraph, self._table, self._keys
        return Graph, (*fields, self.no_through, self._vertex_attributes)

    def __repr__(self) -> str:
        weighted = "weighted" if self.weighted else "unweighted"
        multigraph = ", multigraph" if self.multigraph else ""
        closed = f", no path through {len(self.no_through):,} of the vertices" if self.no_through else ""
        return f"<Graph: {describe_size(self)}, {weighted}{multigraph}{closed}>"


def edge_table(g: Graph) -> EdgeTable:
    """Return the edges as arrays of vertex positions."""
    return g._table


def given_keys(g: Graph) -> tuple[Hashable, ...] | None:
    """Return the key of each of ``edge_table(g).all_rows``, if `g` is a multigraph that came with keys."""
    return g._keys


def numbered_keys(rows: Rows, size: int, directed: bool) -> list[int]:
    """Return for each row the number of earlier rows that have the same ends."""
    seen: Counter[int] = Counter()
    keys = []
    for pair in rows.pair_keys(size, directed).tolist():
        keys.append(seen[pair])
        seen[pair] += 1
    return keys


def vertex_attributes(g: Graph) -> Attributes | None:
    """Return the attributes of each vertex, if any has some."""
    return g._vertex_attributes


def reweighted_rows(g: Graph, rows: Rows, weights: Any) -> Rows:
    """Apply the argument of `Graph.with_weights` to `rows`, which have the ends of all the rows of `g`."""
    if isinstance(weights, Mapping):
        new, choices = _weights_by_edge(g, list(weights), python_values(weights.values()))
    elif is_keyed_by_edge(weights) and tuple(weights.index) != g.edges:
        new, choices = _weights_by_edge(g, list(weights.index), python_values(weights))
    else:
        new = _weights_in_order(g, weights)
        if g._table.left_out is None:
            return rows._replace(weights=new)
        choices = rows_of_each_edge(g._table, g.num_nodes, g.directed, g.multigraph)
    return reweighted(rows, new, choices)


def with_rows(g: Graph, rows: Rows) -> Graph:
    """Return `g` with the weights of `rows`, which have the ends of all its rows."""
    table = g._table
    changed = assemble(
        g.nodes,
        *rows,
        directed=g.directed,
        multigraph=g.multigraph or table.left_out is None,  # This spares the search for repeats.
        repeats_add_up=table.repeats_add_up,
        two_way=table.two_way,
        keys=g._keys,
        edge_attributes=table.attributes,
    )
    return replace(g, _table=changed._table, _keys=changed._keys)


def rows_to_export(g: Graph) -> Exported:
    """Return the rows that a file or another library gets."""
    warn_of_lost_no_through(g)
    exported = _distinct_rows(g)
    warn_of_lost_repeats(g._table, exported.rows, g.num_nodes, g.directed)
    return exported


def _distinct_rows(g: Graph) -> Exported:
    return exported_rows(g._table, g.num_nodes, directed=g.directed, multigraph=g.multigraph)


def warn_of_merged_attributes(g: Graph, given: Rows, attributes: Attributes | None) -> None:
    """Warn if some of the rows that `g` was made of have `attributes` that `g.edge_data` does not show."""
    if attributes is None or g.multigraph:
        return
    rows, shown = _distinct_rows(g)
    assert shown is not None
    places = matches(*(each.pair_keys(g.num_nodes, g.directed) for each in (given, rows))).tolist()
    hidden = [row for row, place in enumerate(places) if not are_equal(attributes[row], shown[place])]
    if hidden:
        first = describe_edge(g.nodes[given.tails[hidden[0]]], g.nodes[given.heads[hidden[0]]], g.directed)
        warn(
            "repeated edges have only the attributes of the lightest, which leaves out those of "
            f"{counted(len(hidden), 'edge')}, such as an {first}; to keep each, pass "
            + argument("multigraph", True)
        )


def warn_of_lost_no_through(g: Graph) -> None:
    """Warn that a file, a matrix or another library's graph has no place for `g.no_through`."""
    if g.no_through:
        warn(
            f"the graph allows no traffic through {counted(len(g.no_through), 'vertex', 'vertices')} "
            f"({first_few(g.no_through, 3)}), but a path in this copy of it may pass through any vertex"
        )


def has_ordered_pairs(g: Graph) -> bool:
    """Whether the user made `g` as a directed graph, so that (s, t) and (t, s) are two pairs."""
    return g.directed and not g._table.two_way


def positions_of(g: Graph) -> dict[Hashable, int]:
    """Return the index of each vertex in `g.nodes`. The dict must not be changed."""
    return g._positions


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
    vertex_attributes: Attributes | None = None,
    edge_attributes: Attributes | None = None,
) -> Graph:
    """Make a graph from vertex positions.

    `both_ways` marks the rows that stand for two opposite edges if the graph is directed.
    `repeats_add_up` and `two_way` are as in `EdgeTable`. A multigraph keeps the `keys` of the rows.
    There are `edge_attributes` for each row.
    """

    def describe(row: int) -> str:
        return describe_edge(nodes[tails[row]], nodes[heads[row]], directed)

    if weights is not None and not isinstance(weights, Weights):
        weights = exact_weights(weights, describe, allow_infinite=True)
    rows, copied = Rows(tails, heads, weights), None
    if directed and np.any(both_ways):
        rows, copied = both_directions(rows, both_ways)
    kept_keys = tuple(keys) if multigraph and keys is not None else None
    table, origins = tabulate(
        len(nodes),
        rows,
        directed=directed,
        multigraph=multigraph,
        repeats_add_up=repeats_add_up,
        traced=kept_keys is not None or edge_attributes is not None,
    )
    if copied is not None and origins is not None:
        origins = copied[origins]
    table = replace(table, two_way=two_way, attributes=taken(edge_attributes, origins))
    return Graph(
        nodes, bool(directed), bool(multigraph), table, taken(kept_keys, origins), (), vertex_attributes
    )


def _vertex_mask(g: Graph, nodes: Iterable[Hashable]) -> NDArray[np.bool_]:
    labels = listed_vertices(nodes)
    if labels and set(map(type, labels)) <= {bool, np.bool_} and bool not in set(map(type, g.nodes)):
        raise InputError("nodes holds truth values; for a mask, pass itertools.compress(graph.nodes, mask)")
    mask = np.zeros(g.num_nodes, bool)
    mask[[position(g, label) for label in labels]] = True
    return mask


def _named_rows(g: Graph, edges: list[tuple[Any, ...]]) -> tuple[Indices, Indices]:
    """Return those of `all_rows` that `edges` name, and beside each the index of the edge that names it."""
    tails, heads = (np.array([position(g, edge[end]) for edge in edges], int) for end in (0, 1))
    pairs, named = (
        rows.pair_keys(g.num_nodes, g.directed) for rows in (g._table.all_rows, Rows(tails, heads))
    )
    return named_rows(pairs, g._keys, named, edges)


def _induced(g: Graph, vertices: NDArray[np.bool_], removed_rows: Indices | None = None) -> Graph:
    """Return the subgraph of the `vertices` in a mask, without the `removed_rows` of `all_rows`."""
    tails, heads, _ = g._table.all_rows
    rows = vertices[tails] & vertices[heads]
    if removed_rows is not None:
        rows[removed_rows] = False
    return replace(
        g,
        nodes=tuple(compress(g.nodes, vertices.tolist())),
        _table=restricted(g._table, vertices, rows),
        _keys=taken(g._keys, rows),
        _vertex_attributes=taken(g._vertex_attributes, vertices),
        no_through=tuple(label for label in g.no_through if vertices[position(g, label)]),
    )


def _weights_in_order(g: Graph, given: Any) -> Weights:
    values = ordered_column("weights", given)
    if len(values) != g.num_edges:
        raise InputError(
            f"got {counted(len(values), 'weight')} for {counted(g.num_edges, 'edge')}; give one for each of "
            "the graph's .edges, which leaves out loops, infinite weights and merged repeats, or give a dict"
        )
    return exact_weights(values, lambda edge: describe_edge(*g.edges[edge], g.directed), allow_infinite=True)


def _weights_by_edge(g: Graph, names: list[Any], values: list[Any]) -> tuple[Weights, Indices]:
    """Return the `values` as weights, and for each of `all_rows` the index of any new weight."""
    edges = listed_edges(names, "weights", g.multigraph)
    rows, owners = _named_rows(g, edges)

    def describe(index: int) -> str:
        return describe_edge(edges[index][0], edges[index][1], g.directed)

    weights = exact_weights(values, describe, allow_infinite=True)
    choices = np.full(len(g._table.all_rows.tails), NO_MATCH)
    choices[rows] = owners
    asked, got = weights.take(owners), weights.take(choices[rows])
    for clash in np.flatnonzero((asked.scaled != got.scaled) | (asked.infinities != got.infinities)):
        first, second = edges[owners[clash]], edges[choices[rows[clash]]]
        raise InputError(f"weights differs for {first!r} and {second!r}, which name the same edge; give one")
    return weights, choices


def describe_edge(u: Hashable, v: Hashable, directed: bool) -> str:
    """Name an edge for a message, as in "edge 'a'→'b'"."""
    return f"edge {u!r}{'→' if directed else '–'}{v!r}"
