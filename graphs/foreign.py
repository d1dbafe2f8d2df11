"""The edges of another library's graph. Those of NetworkX get the weights that its own searches see."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, count
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.attributes import are_equal
from semiring.graphs.labels import Labels
from semiring.hints import argument

WeightChoice = Hashable | Callable[..., Any] | None


class ForeignEdges(NamedTuple):
    """A graph as another library holds it, loops and repeats included."""

    nodes: Labels
    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: Any
    """`Weights`, a column of numbers, or None."""
    directed: bool
    multigraph: bool = False
    """Whether that library takes each repeat for an edge of its own."""
    two_way: bool = False
    """Whether these are the two directions of undirected edges, which differ in weight."""
    keys: Sequence[Hashable] | None = None
    """The key of each edge, by which a NetworkX multigraph tells it from its parallel edges."""
    vertex_records: Iterable[Mapping[Any, Any]] = ()
    """The attributes of each vertex. They are worked out only if they are read, which may be done once."""
    edge_records: Iterable[Mapping[Any, Any]] = ()
    """The same for each edge."""


def attribute_values(data: list[Mapping[Any, Any]], name: Hashable) -> list[Any] | None:
    """The attribute of each edge, 1 where it is absent as in NetworkX, or None if no edge has it."""
    if any(name in attributes for attributes in filter(None, data)):
        return [attributes.get(name, 1) for attributes in data]
    if data and name != "weight":
        require_default_attribute(name, dict.fromkeys(chain.from_iterable(data)))
    return None


def require_default_attribute(weight: WeightChoice, available: Iterable[Hashable]) -> None:
    """Raise for an attribute that no edge has, unless it is the default one."""
    if weight != "weight":
        names = ", ".join(map(repr, available))
        advice = f"choose one of {names}, or pass" if names else "they have none, so pass"
        raise InputError(f"no edge has the attribute {weight!r}; {advice} " + argument("weight", None))


Arc = tuple[Any, Any, Any]
"""A tail, a head, and the attributes of the edge between them; in a multigraph, a dict of those by key."""
Weigh = Callable[[Any, Any, Any], list[Any]]
"""The weights of the parallel edges of an arc. None hides an edge."""


def networkx_edges(graph: Any, weight: WeightChoice) -> ForeignEdges:
    """Return the graph's edges. They are directed if an undirected edge has a weight for each direction."""
    nodes, directed = tuple(graph), graph.is_directed()
    index = dict(zip(nodes, count()))
    neighbours = list(map(dict(graph.adjacency()).__getitem__, nodes))
    tails = np.repeat(np.arange(len(nodes), dtype=np.int32), list(map(len, neighbours)))
    heads = np.fromiter(map(index.__getitem__, chain.from_iterable(neighbours)), np.int32, len(tails))
    data: Iterable[Any] = _values_of(neighbours)
    if not directed:
        once = tails <= heads
        tails, heads, data = tails[once], heads[once], compress(data, once.tolist())
    data = list(data)
    edges = ForeignEdges(nodes, tails, heads, None, directed, multigraph=graph.is_multigraph())
    edges = edges._replace(vertex_records=(graph.nodes[node] for node in nodes))
    if callable(weight):
        return _weighed_by_function(graph, edges, data, weight)
    attributes = list(_values_of(data)) if graph.is_multigraph() else data
    weights = None if weight is None else attribute_values(attributes, weight)
    # Views are frozen. An undirected view of a directed graph shows each direction its own attributes.
    if weight is not None and not directed and getattr(graph, "frozen", False):
        backwards = [graph.adj[v][u] for u, v, _ in _arcs(edges, data)]
        if backwards != data:
            return _weighed_by_function(graph, edges, data, lambda u, v, each: each.get(weight, 1))
    if graph.is_multigraph():
        sizes = list(map(len, data))
        edges = edges._replace(
            tails=np.repeat(tails, sizes), heads=np.repeat(heads, sizes), keys=list(chain.from_iterable(data))
        )
    return edges._replace(weights=weights, edge_records=attributes)


def keyed_weights(graph: Any, weight: WeightChoice) -> list[tuple[Any, Any, Hashable, Any]]:
    """(u, v, key, weight) for each edge of a multigraph, with the weight that it would have on its own."""
    edges = list(graph.edges(keys=True, data=True))
    if not callable(weight):
        return [(u, v, key, 1 if weight is None else data.get(weight, 1)) for u, v, key, data in edges]
    _, weights = _call(weight, [(u, v, {key: data}) for u, v, key, data in edges], multigraph=True)
    return [(u, v, key, found) for (u, v, key, _), (found,) in zip(edges, weights, strict=True)]


def _weighed_by_function(
    graph: Any, edges: ForeignEdges, data: list[Any], weight: Callable[..., Any]
) -> ForeignEdges:
    """Give the edges the weights that a function returns, and drop those for which it returns None."""
    arcs = list(_arcs(edges, data))
    weigh, weights = _call(weight, arcs, multigraph=edges.multigraph)
    tails, heads = edges.tails, edges.heads
    if not edges.directed:
        proper = tails != heads
        forwards = list(compress(weights, proper.tolist()))
        reversed_arcs = [(v, u, graph.adj[v][u]) for u, v, _ in compress(arcs, proper.tolist())]
        backwards = [
            _weights_or_known(weigh, arc, known) for arc, known in zip(reversed_arcs, forwards, strict=True)
        ]
        if backwards != forwards:
            tails, heads = np.concatenate([tails, heads[proper]]), np.concatenate([heads, tails[proper]])
            edges, weights = edges._replace(directed=True, two_way=True), weights + backwards
            arcs += reversed_arcs
    sizes, flat = list(map(len, weights)), list(chain.from_iterable(weights))
    shown = np.array([value is not None for value in flat], dtype=bool)
    tails, heads = np.repeat(tails, sizes)[shown], np.repeat(heads, sizes)[shown]
    keys = [key for _, _, parallel in arcs for key in parallel] if edges.multigraph else []
    if len(keys) == len(flat):  # A function that weighs parallel edges together makes one edge of them.
        edges = edges._replace(keys=list(compress(keys, shown)))
    records = compress(_records_of(arcs, sizes, edges.multigraph), shown)
    return edges._replace(tails=tails, heads=heads, weights=list(compress(flat, shown)), edge_records=records)


def _records_of(arcs: list[Arc], sizes: list[int], multigraph: bool) -> Iterator[Mapping[Any, Any]]:
    """Yield the attributes of the `sizes[i]` edges of arc i. One made of several has what they share."""
    for (_, _, data), size in zip(arcs, sizes, strict=True):
        parallel = list(data.values()) if multigraph else [data]
        if len(parallel) == size:
            yield from parallel
        else:
            yield {
                name: value
                for name, value in parallel[0].items()
                if all(are_equal(value, other.get(name)) for other in parallel)
            }


def _call(weight: Callable[..., Any], arcs: list[Arc], *, multigraph: bool) -> tuple[Weigh, list[list[Any]]]:
    """Find the way of calling `weight` that works. Return it, and the weights that it gives for each arc.

    In a multigraph the function may take the attributes of one edge or, as in NetworkX, {key: attributes}.
    """

    def together(u: Any, v: Any, data: Any) -> list[Any]:
        return [weight(u, v, data)]

    def one_by_one(u: Any, v: Any, parallel: Any) -> list[Any]:
        return [weight(u, v, data) for data in parallel.values()]

    if multigraph:
        try:
            return one_by_one, [one_by_one(*arc) for arc in arcs]
        except Exception:  # if this fails too, the traceback shows both failures
            return together, [together(*arc) for arc in arcs]
    return together, [together(*arc) for arc in arcs]


def _weights_or_known(weigh: Weigh, arc: Arc, known: list[Any]) -> list[Any]:
    """Return the weights of a reversed arc, or the `known` ones of the forward arc if `weigh` fails on it.

    A function that looks edges up as `graph.edges` lists them knows only one direction of each.
    """
    try:
        return weigh(*arc)
    except Exception:
        return known


def _arcs(edges: ForeignEdges, data: list[Any]) -> Iterator[Arc]:
    label = edges.nodes.__getitem__
    return zip(map(label, edges.tails.tolist()), map(label, edges.heads.tolist()), data, strict=True)


def _values_of(mappings: Iterable[Mapping[Any, Any]]) -> Iterable[Any]:
    return chain.from_iterable(map(methodcaller("values"), mappings))
