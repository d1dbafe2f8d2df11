"""Graphs from the objects of other libraries, none of which is imported here."""

import numbers
import sys
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs import edge_frames
from semiring.graphs.attributes import from_records, taken
from semiring.graphs.decimals import is_decimal
from semiring.graphs.edge_tables import Rows, repeated_keys
from semiring.graphs.foreign import (
    ForeignEdges,
    WeightChoice,
    attribute_values,
    keyed_weights,
    networkx_edges,
    require_default_attribute,
)
from semiring.graphs.frames import Frame, is_frame
from semiring.graphs.graph import (
    Graph,
    assemble,
    edge_table,
    given_keys,
    numbered_keys,
    vertex_attributes,
    warn_of_merged_attributes,
)
from semiring.graphs.labels import number_ends
from semiring.graphs.weights import Weights, sign_of_infinity
from semiring.hints import argument, warn

__all__ = ["as_graph"]


def as_graph(
    obj: Any,
    *,
    weight: WeightChoice = "weight",
    directed: bool | None = None,
    multigraph: bool | None = None,
    attributes: bool | None = None,
) -> Graph:
    """Convert a NetworkX, igraph or rustworkx graph, a SciPy or NumPy adjacency matrix, or a frame.

    Parameters
    ----------
    obj : graph, square matrix or frame
        The object to convert. In a NumPy array a 0 means no edge. In a masked array the unmasked entries are
        the edges, and in a sparse matrix the stored ones, but for zeros in the BSR and DIA formats. In a
        `~semiring.backends.Matrix`, each entry other than the semiring's zero is an edge. A
        `~semiring.algorithms.Router` gives its graph.

        A frame of pandas, polars or Arrow is read like an array if the vertices are both its columns and its
        index or, where there is no index, its first column. Otherwise it has a row for each edge, and columns
        or named levels of its index with names like "source" and "target", "from" and "to", or "u" and "v".
    weight : hashable, callable or None, default "weight"
        The name of the edge attribute or the column that holds the weights, or None for an unweighted graph.
        An edge that lacks it weighs 1, except in igraph. A payload of rustworkx that is a number, or spells
        one, is the weight itself.

        A function gets the edge in igraph and the payload in rustworkx. In NetworkX it gets ``(u, v, data)``
        for each direction of an edge, and may return None to hide the edge. In a multigraph it may expect
        either the data of one edge or ``{key: data}``.
    directed : bool, optional
        False forgets the directions of edges, and True makes two opposite edges of each undirected one. By
        default a graph stays as it is and a matrix is directed. The rows of a frame of edges are one-way if
        this is True, or if it is None and a column "type" says "Directed".
    multigraph : bool, optional
        If true, each repeated edge is an edge of its own. Otherwise shortest paths take the lightest, even in
        a NetworkX ``MultiGraph``. A multigraph keeps NetworkX's keys, unless directions are forgotten.
    attributes : bool, optional
        True keeps the other attributes or columns as `Graph.node_data` and `Graph.edge_data`. A payload of
        rustworkx that is no mapping is called "payload". By default only a `Graph` keeps its attributes,
        and False drops them there too.

    Returns
    -------
    Graph
        The converted graph. A `Graph` is returned as it is, unless an option asks for a change.

    Raises
    ------
    InputError
        If `obj` is of another type, a weight is invalid, or no edge has the attribute named. The default
        attribute may be absent, and the graph is then unweighted.

    Warns
    -----
    RuntimeWarning
        If a sparse matrix repeats an entry, which SciPy would add up, or if an array seems to mark missing
        edges with infinities and also has zeros off its diagonal. Also if repeated edges that are merged
        differ in their attributes.

    Examples
    --------
    >>> import numpy as np
    >>> g = as_graph(np.array([[0, 5], [0, 0]]))
    >>> g.edges, g.weights, g.directed
    (((0, 1),), (5,), True)
    """
    if not (callable(weight) or isinstance(weight, Hashable)):
        raise InputError(
            f"weight must be the name of an attribute or a function, not a {type(weight).__name__}; "
            "to give each edge a number, use Graph.from_edges or Graph.from_arrays"
        )
    obj = _unprepared(obj)
    if isinstance(obj, Graph):
        _refuse_attribute(weight, "a Graph")
        graph = obj if attributes is None or attributes else _without_attributes(obj)
        same_kind = directed in (None, obj.directed) and multigraph in (None, obj.multigraph)
        if same_kind and (weight is not None or not obj.weighted):
            return graph
        return _converted(graph, weight is not None, directed, multigraph)
    if is_frame(obj):
        obj = Frame(obj)
        if ends := edge_frames.end_columns(obj):
            return _from_rows(obj, ends, weight, directed, bool(multigraph), bool(attributes))
    edges = _foreign_edges(obj, weight)
    is_ours = _is_a(obj, "semiring.backends", "Matrix")
    if is_ours or _is_matrix(obj) or isinstance(obj, Frame):
        if multigraph and directed is False:
            refuse_both_triangles(edges.tails, edges.heads)
        if not is_ours and not multigraph and edges.weights is not None:
            _warn_of_doubtful_entries(obj, edges)
    used = () if callable(weight) else (weight,)
    of_edges = from_records(edges.edge_records, used) if attributes else None
    graph = assemble(
        edges.nodes,
        edges.tails,
        edges.heads,
        edges.weights,
        directed=edges.directed if directed is None else directed,
        multigraph=bool(multigraph),
        both_ways=not edges.directed,
        repeats_add_up=edges.multigraph and multigraph is None,
        two_way=edges.two_way and directed is None,
        keys=None if edges.directed and directed is False else edges.keys,  # Opposite edges may share a key.
        vertex_attributes=from_records(edges.vertex_records) if attributes else None,
        edge_attributes=of_edges,
    )
    warn_of_merged_attributes(graph, Rows(edges.tails, edges.heads), of_edges)
    return graph


def keyed_edges(obj: Any, weight: WeightChoice) -> list[tuple[Any, Any, Hashable, Any]]:
    """Return (u, v, key, weight) for each edge that `obj` lists.

    The keys are those of a NetworkX multigraph, also after its conversion with ``multigraph=True``. In any
    other graph, parallel edges are numbered from 0.
    """
    obj = _unprepared(obj)
    if _is_a(obj, "networkx", "MultiGraph"):
        return keyed_weights(obj, weight)
    if is_frame(obj):
        with warnings.catch_warnings(action="ignore"):  # The first conversion has given them.
            obj = as_graph(obj, weight=weight, multigraph=True)
    if isinstance(obj, Graph):
        edges = ForeignEdges(obj.nodes, *edge_table(obj).rows, obj.directed, keys=given_keys(obj))
    else:
        edges = _foreign_edges(obj, None if _is_a(obj, "networkx", "Graph") else weight)
    weights = edges.weights.tolist() if isinstance(edges.weights, Weights | np.ndarray) else edges.weights
    keys = edges.keys or numbered_keys(Rows(edges.tails, edges.heads), len(edges.nodes), edges.directed)
    return [
        (edges.nodes[tail], edges.nodes[head], keys[row], weights[row] if weights else 1)
        for row, (tail, head) in enumerate(zip(edges.tails.tolist(), edges.heads.tolist(), strict=True))
    ]


def _without_attributes(graph: Graph) -> Graph:
    table = edge_table(graph)
    if table.attributes is None and vertex_attributes(graph) is None:
        return graph
    return replace(graph, _table=replace(table, attributes=None), _vertex_attributes=None)


def _converted(graph: Graph, weighted: bool, directed: bool | None, multigraph: bool | None) -> Graph:
    table = edge_table(graph)
    rows, kept = table.all_rows, None
    forgets_directions = graph.directed and directed is False
    if multigraph and not graph.multigraph:  # merged repeats stay merged
        kept = table.not_repeats
    if not weighted and rows.weights is not None:
        is_finite = rows.weights.infinities == 0
        rows, kept = rows._replace(weights=None), is_finite if kept is None else kept & is_finite
    rows, attributes = rows if kept is None else rows.take(kept), taken(table.attributes, kept)
    converted = assemble(
        graph.nodes,
        *rows,
        directed=graph.directed if directed is None else directed,
        multigraph=graph.multigraph if multigraph is None else multigraph,
        both_ways=not graph.directed,
        repeats_add_up=table.repeats_add_up and multigraph is None,
        two_way=table.two_way and directed is None,
        keys=None if forgets_directions else taken(given_keys(graph), kept),
        vertex_attributes=vertex_attributes(graph),
        edge_attributes=attributes,
    )
    if forgets_directions or graph.multigraph:
        warn_of_merged_attributes(converted, rows, attributes)
    return replace(converted, no_through=graph.no_through)


def _from_rows(
    frame: Frame,
    ends: tuple[int, int],
    weight: WeightChoice,
    directed: bool | None,
    multigraph: bool,
    attributes: bool,
) -> Graph:
    """Make the graph of a frame that has a row for each edge."""
    if callable(weight):
        raise InputError(
            "the weights of a frame are one of its columns; give its name as " + argument("weight")
        )
    columns = edge_frames.with_weight_column(frame, ends, weight)
    direction, both_ways = edge_frames.direction_column(frame) or (None, [])
    tails, heads, weights = columns.values(frame)
    nodes, *positions = number_ends(tails, heads)
    of_edges = edge_frames.other_columns(frame, [*columns, direction]) if attributes else None
    graph = assemble(
        nodes,
        positions[0],
        positions[1],
        weights,
        directed=not all(both_ways) if directed is None else directed,
        multigraph=multigraph,
        both_ways=np.array(both_ways, bool),
        edge_attributes=of_edges,
    )
    warn_of_merged_attributes(graph, Rows(positions[0], positions[1]), of_edges)
    return graph


def _foreign_edges(obj: Any, weight: WeightChoice) -> ForeignEdges:
    if _is_a(obj, "networkx", "Graph"):
        return networkx_edges(obj, weight)
    if _is_a(obj, "igraph", "Graph"):
        return _igraph_edges(obj, weight)
    if _is_a(obj, "rustworkx", "PyGraph", "PyDiGraph"):
        return _rustworkx_edges(obj, weight)
    if _is_matrix(obj):
        _refuse_attribute(weight, "a matrix")
        return matrix_edges(obj, weighted=weight is not None)
    if _is_a(obj, "semiring.backends", "Matrix"):
        _refuse_attribute(weight, "a matrix")
        tails, heads, weights = obj._as_edges(weight is not None)
        return ForeignEdges(tuple(range(len(obj))), tails, heads, weights, True)
    if isinstance(obj, Frame):
        nodes, entries = edge_frames.frame_matrix(obj)
        _refuse_attribute(weight, "a matrix")
        return matrix_edges(entries, weighted=weight is not None)._replace(nodes=nodes)
    raise InputError(
        f"cannot make a graph of a {type(obj).__name__}; use Graph.from_edges for a list of edges, "
        "read_graph for a file, or numpy.array for the rows of a matrix"
    )


def matrix_edges(matrix: Any, *, weighted: bool) -> ForeignEdges:
    """The entries of a dense, masked or sparse adjacency matrix that are edges."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix is square, not of shape {matrix.shape}; "
            "for rows of edges use Graph.from_edges"
        )
    if isinstance(matrix, np.ndarray):
        dense = np.asarray(matrix)
        if dense.dtype.kind not in "biufO":
            raise InputError(f"an adjacency matrix holds real numbers, not {dense.dtype}")
        present = ~np.ma.getmaskarray(matrix) if hasattr(matrix, "mask") else dense != 0
        if not weighted:
            present &= (dense != np.inf) & (dense != -np.inf)
        tails, heads = np.nonzero(present)
        values = dense[tails, heads]
    else:
        entries = matrix.tocoo()
        tails, heads, values = entries.row.copy(), entries.col.copy(), entries.data
        if not weighted and values.dtype.kind == "f":
            tails, heads, values = (column[~np.isinf(values)] for column in (tails, heads, values))
    # False says "no edge" wherever it is stored, and the zeros in a block only fill it out.
    if values.dtype == bool or getattr(matrix, "format", None) == "bsr":
        tails, heads, values = (column[values != 0] for column in (tails, heads, values))
    weights = values if weighted and values.dtype != bool else None
    return ForeignEdges(tuple(range(matrix.shape[0])), tails, heads, weights, True)


def _warn_of_doubtful_entries(matrix: Any, edges: ForeignEdges) -> None:
    """Warn where the matrix's own library, or its author, may read an entry in another way."""
    size = len(edges.nodes)
    message: str | None = None
    if _is_a(matrix, "scipy.sparse", "sparray", "spmatrix"):
        if not getattr(matrix, "has_canonical_format", True):
            cells = Rows(edges.tails, edges.heads).pair_keys(size, directed=True)
            if len(repeated := repeated_keys(cells)):
                message = (
                    f"the sparse matrix repeats the entry {divmod(int(repeated[0]), size)}, and the lightest "
                    "is taken where SciPy would add them; call its sum_duplicates() to add them, or pass "
                    + argument("multigraph", True)
                    + " to as_graph to keep each"
                )
    elif edges.weights.dtype.kind == "f":
        zeros = size * (size - 1) - np.count_nonzero(edges.tails != edges.heads)
        if not np.ma.isMaskedArray(matrix) and 0 < zeros < np.count_nonzero(np.isinf(edges.weights)):
            message = (
                "the array seems to mark missing edges with infinities, and its zeros are no edges either; "
                "if they are edges of weight 0, pass numpy.ma.masked_invalid(array)"
            )
    if message:
        warn(message)


def refuse_both_triangles(tails: NDArray[Any], heads: NDArray[Any]) -> None:
    """Stop an undirected multigraph from being made of a matrix that may hold each edge twice."""
    if (tails < heads).any() and (tails > heads).any():
        raise InputError(
            "entries (i, j) and (j, i) may be one undirected edge or two; "
            "for an undirected multigraph give only one triangle of the matrix"
        )


def _unprepared(obj: Any) -> Any:
    return obj._graph if _is_a(obj, "semiring.algorithms.routing.router", "Router") else obj


def _is_a(obj: object, library: str, *classes: str) -> bool:
    # An object of a library's class cannot exist before the library is imported.
    module = sys.modules.get(library)
    return any(isinstance(obj, getattr(module, name, ())) for name in classes)


def _is_matrix(obj: object) -> bool:
    return isinstance(obj, np.ndarray) or _is_a(obj, "scipy.sparse", "sparray", "spmatrix")


def _igraph_edges(graph: Any, weight: WeightChoice) -> ForeignEdges:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    named = len(set(names) - {None}) == graph.vcount()
    weights = None
    if callable(weight):
        weights = list(map(weight, graph.es))
    elif weight in graph.es.attributes():
        weights = graph.es[weight]
    elif weight is not None and graph.ecount():
        require_default_attribute(weight, graph.es.attributes())
    nodes = tuple(names if named else range(graph.vcount()))
    return ForeignEdges(
        nodes,
        *_ends(graph.get_edgelist()),
        weights,
        graph.is_directed(),
        graph.has_multiple(),
        vertex_records=_igraph_records(graph.vs, "name" if named else None),
        edge_records=_igraph_records(graph.es, None),
    )


def _igraph_records(items: Any, used: str | None) -> Iterator[dict[str, Any]]:
    names = [name for name in items.attributes() if name != used]
    for values in zip(*(items[name] for name in names), strict=True):
        yield dict(zip(names, values, strict=True))


def _rustworkx_edges(graph: Any, weight: WeightChoice) -> ForeignEdges:
    # The indices ascend, with gaps where vertices were removed.
    indices = np.array(graph.node_indices(), dtype=np.int64)
    tails, heads = (np.searchsorted(indices, ends) for ends in _ends(graph.edge_list()))
    payloads = graph.edges()
    weights = None
    if callable(weight):
        weights = list(map(weight, payloads))
    elif weight == "weight" and any(map(_is_weight, payloads)) and not any(map(_is_name, payloads)):
        weights = payloads
    elif weight is not None:
        weights = attribute_values([item if isinstance(item, Mapping) else {} for item in payloads], weight)
    directed = _is_a(graph, "rustworkx", "PyDiGraph")
    return ForeignEdges(
        tuple(indices.tolist()),
        tails,
        heads,
        weights,
        directed,
        graph.has_parallel_edges(),
        vertex_records=(_payload_record(graph[index]) for index in graph.node_indices()),
        edge_records=() if weights is payloads else map(_payload_record, payloads),
    )


def _payload_record(payload: object) -> Mapping[Any, Any]:
    return payload if isinstance(payload, Mapping) else {"payload": payload}


def _ends(pairs: Sequence[tuple[int, int]]) -> tuple[NDArray[Any], NDArray[Any]]:
    ends = np.fromiter(chain.from_iterable(pairs), np.int32, 2 * len(pairs))
    return ends[0::2], ends[1::2]


def _is_weight(payload: object) -> bool:
    """Whether a payload is a number. rustworkx's reader of edge lists leaves the numbers as text."""
    if isinstance(payload, str):
        return is_decimal(payload.strip()) or sign_of_infinity(payload) != 0
    return isinstance(payload, numbers.Number)


def _is_name(payload: object) -> bool:
    return isinstance(payload, str) and not _is_weight(payload)


def _refuse_attribute(weight: WeightChoice, what: str) -> None:
    if weight not in ("weight", None):
        raise InputError(
            f"{what} has no edge attributes to choose from; leave out " + argument("weight", weight)
        )
