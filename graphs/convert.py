"""Graphs from the objects of other libraries, none of which is imported here."""

import numbers
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain, compress, count
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.graph import Graph, assemble, edge_table
from semiring.graphs.labels import Labels

__all__ = ["as_graph"]

WeightChoice = Hashable | Callable[..., Any] | None


class Parts(NamedTuple):
    """A graph as another library holds it, loops and repeats included."""

    nodes: Labels
    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: Any
    """`Weights`, a column of numbers, or None."""
    directed: bool


def as_graph(
    obj: Any, *, weight: WeightChoice = "weight", directed: bool | None = None, multigraph: bool | None = None
) -> Graph:
    """Convert a NetworkX, igraph or rustworkx graph, or a SciPy or NumPy adjacency matrix.

    `weight` names an edge attribute, or is None for an unweighted graph, or is a function: of (u, v, data)
    for NetworkX, of the edge for igraph, of the payload for rustworkx. `directed=False` forgets directions;
    `directed=True` makes two edges of each undirected one. Repeated edges collapse to the lightest unless
    `multigraph` is true. A `Graph` is returned as it is unless an option asks for a change.

    >>> g = as_graph(np.array([[0, 5], [0, 0]]))
    >>> g.edges, g.weights, g.directed
    (((0, 1),), (5,), True)
    """
    if isinstance(obj, Graph):
        _refuse_attribute(weight, "a Graph")
        same_kind = directed in (None, obj.directed) and multigraph in (None, obj.multigraph)
        if same_kind and (weight is not None or not obj.weighted):
            return obj
        table = edge_table(obj)
        parts = Parts(obj.nodes, table.tails, table.heads, table.weights if weight else None, obj.directed)
        multigraph = obj.multigraph if multigraph is None else multigraph
    elif _is_a(obj, "networkx", "Graph"):
        parts = _networkx_parts(obj, weight)
    elif _is_a(obj, "igraph", "Graph"):
        parts = _igraph_parts(obj, weight)
    elif _is_a(obj, "rustworkx", "PyGraph", "PyDiGraph"):
        parts = _rustworkx_parts(obj, weight)
    elif isinstance(obj, np.ndarray) or _is_a(obj, "scipy.sparse", "sparray", "spmatrix"):
        _refuse_attribute(weight, "a matrix")
        parts = matrix_parts(obj, weighted=weight is not None)
        if multigraph and directed is False:
            refuse_both_triangles(parts.tails, parts.heads)
    else:
        raise InputError(
            f"cannot make a graph of a {type(obj).__name__}; use Graph.from_edges for a list of edges, "
            "Graph.from_pandas for a frame, read_graph for a file, or numpy.array for the rows of a matrix"
        )
    return assemble(
        *parts[:4],
        directed=parts.directed if directed is None else directed,
        multigraph=bool(multigraph),
        both_ways=not parts.directed,
    )


def matrix_parts(matrix: Any, *, weighted: bool) -> Parts:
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
        tails, heads = np.nonzero(present & (dense != np.inf))
        values = dense[tails, heads]
    else:
        entries = matrix.tocoo()
        tails, heads, values = entries.row.copy(), entries.col.copy(), entries.data
    # False says "no edge" wherever it is stored, and the zeros in a block only fill it out.
    if values.dtype == bool or getattr(matrix, "format", None) == "bsr":
        tails, heads, values = (column[values != 0] for column in (tails, heads, values))
    weights = values if weighted and values.dtype != bool else None
    return Parts(tuple(range(matrix.shape[0])), tails, heads, weights, True)


def refuse_both_triangles(tails: NDArray[Any], heads: NDArray[Any]) -> None:
    """Stop an undirected multigraph from being made of a matrix that may hold each edge twice."""
    if (tails < heads).any() and (tails > heads).any():
        raise InputError(
            "entries (i, j) and (j, i) may be one undirected edge or two; "
            "for an undirected multigraph give only one triangle of the matrix"
        )


def _is_a(obj: object, library: str, *classes: str) -> bool:
    # An object of a library's class cannot exist before the library is imported.
    module = sys.modules.get(library)
    return any(isinstance(obj, getattr(module, name, ())) for name in classes)


def _networkx_parts(graph: Any, weight: WeightChoice) -> Parts:
    nodes = tuple(graph)
    index = dict(zip(nodes, count()))
    rows = list(map(dict(graph.adjacency()).__getitem__, nodes))
    tails = np.repeat(np.arange(len(nodes), dtype=np.int32), list(map(len, rows)))
    heads = np.fromiter(map(index.__getitem__, chain.from_iterable(rows)), np.int32, len(tails))
    data: Iterable[Any] = _values_of(rows)
    if not graph.is_directed():
        once = tails <= heads
        tails, heads, data = tails[once], heads[once], compress(data, once.tolist())
    if graph.is_multigraph():
        bundles = list(data)
        sizes = list(map(len, bundles))
        tails, heads, data = np.repeat(tails, sizes), np.repeat(heads, sizes), _values_of(bundles)
    weights = None
    if callable(weight):
        label = nodes.__getitem__
        weights = list(map(weight, map(label, tails.tolist()), map(label, heads.tolist()), data))
        shown = np.array([value is not None for value in weights], dtype=bool)  # None hides an edge
        tails, heads, weights = tails[shown], heads[shown], list(compress(weights, shown))
    elif weight is not None:
        weights = _attribute(list(data), weight)
    return Parts(nodes, tails, heads, weights, graph.is_directed())


def _igraph_parts(graph: Any, weight: WeightChoice) -> Parts:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    named = len(set(names) - {None}) == graph.vcount()
    weights = None
    if callable(weight):
        weights = list(map(weight, graph.es))
    elif weight in graph.es.attributes():
        weights = graph.es[weight]
    elif weight is not None and graph.ecount():
        _require_default(weight, graph.es.attributes())
    nodes = tuple(names if named else range(graph.vcount()))
    return Parts(nodes, *_ends(graph.get_edgelist()), weights, graph.is_directed())


def _rustworkx_parts(graph: Any, weight: WeightChoice) -> Parts:
    # The indices ascend, with gaps where vertices were removed.
    indices = np.array(graph.node_indices(), dtype=np.int64)
    tails, heads = (np.searchsorted(indices, ends) for ends in _ends(graph.edge_list()))
    payloads = graph.edges()
    types = set(map(type, payloads))
    weights = None
    if callable(weight):
        weights = list(map(weight, payloads))
    elif weight == "weight" and any(issubclass(kind, numbers.Number) for kind in types):
        weights = payloads
    elif weight is not None:
        weights = _attribute([item if isinstance(item, Mapping) else {} for item in payloads], weight)
    return Parts(tuple(indices.tolist()), tails, heads, weights, _is_a(graph, "rustworkx", "PyDiGraph"))


def _ends(pairs: Sequence[tuple[int, int]]) -> tuple[NDArray[Any], NDArray[Any]]:
    ends = np.fromiter(chain.from_iterable(pairs), np.int32, 2 * len(pairs))
    return ends[0::2], ends[1::2]


def _values_of(mappings: Iterable[Mapping[Any, Any]]) -> Iterable[Any]:
    return chain.from_iterable(map(methodcaller("values"), mappings))


def _attribute(data: list[Mapping[Any, Any]], name: Hashable) -> list[Any] | None:
    """The attribute of each edge, 1 where it is absent as in NetworkX, or None if no edge has it."""
    if any(name in attributes for attributes in filter(None, data)):
        return [attributes.get(name, 1) for attributes in data]
    if data and name != "weight":
        _require_default(name, dict.fromkeys(chain.from_iterable(data)))
    return None


def _require_default(weight: WeightChoice, available: Iterable[Hashable]) -> None:
    if weight != "weight":
        names = ", ".join(map(repr, available))
        advice = f"choose one of {names}, or pass" if names else "they have none, so pass"
        raise InputError(f"no edge has the attribute {weight!r}; {advice} weight=None")


def _refuse_attribute(weight: WeightChoice, what: str) -> None:
    if weight not in ("weight", None):
        raise InputError(f"{what} has no edge attributes to choose from; leave out weight={weight!r}")
