"""The element of a semiring that each edge carries."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from semiring import (
    Expectation,
    Rational,
    Real,
    Semiring,
)
from semiring.algorithms.inputs.edge_listing import UNLISTED, Listing
from semiring.backends import Matrix
from semiring.backends.primitives import checked_vector
from semiring.combinators import Paired
from semiring.edge_labels import weights_of
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import in_order, is_keyed_by_edge, python_values
from semiring.graphs.edge_tables import EdgeTable, both_directions
from semiring.graphs.graph import describe_edge, edge_table
from semiring.hints import argument, message_of
from semiring.scalars import short_repr

Values = Mapping[tuple[Any, Any], Any] | Callable[[Any, Any, Any], Any] | Iterable[Any]
"""One value for each edge: by (u, v), as a function of (u, v, weight), or in the order of `Graph.edges`."""


MISSING: Any = object()
"""The value of an edge that the user's graph does not list, and that the argument says nothing about."""


def per_arc(graph: Graph, values: Values, name: str, listing: Listing) -> tuple[Graph, list[Any]]:
    """Read `values`, the argument called `name`. Return a graph, and a value for each of its edges.

    The graph is `graph` itself, unless a function gives the two directions of an undirected edge different
    values. Then it is the directed graph that has an edge for each direction.
    """
    if not callable(values) or isinstance(values, Mapping):
        return graph, _from_collection(graph, values, name, listing)
    edges = list(zip(graph.edges, weights_of(graph), strict=True))
    forwards = python_values(values(u, v, weight) for (u, v), weight in edges)
    if graph.directed:
        return graph, forwards
    backwards = python_values(
        _reverse_value(values, u, v, weight, forward)
        for ((u, v), weight), forward in zip(edges, forwards, strict=True)
    )
    if all(map(_same, forwards, backwards)):
        return graph, forwards
    rows, origins = both_directions(edge_table(graph).rows)
    is_reversal = (np.diff(origins, prepend=-1) == 0).tolist()  # a reversal follows the edge that it reverses
    elements = [
        backwards[edge] if reversal else forwards[edge]
        for edge, reversal in zip(origins, is_reversal, strict=True)
    ]
    return replace(graph, directed=True, _table=EdgeTable(*rows, two_way=True)), elements


def _reverse_value(
    function: Callable[[Any, Any, Any], Any], u: Any, v: Any, weight: Any, forward: Any
) -> Any:
    """Return the value from `v` to `u` of an undirected edge, whose value from `u` to `v` is `forward`.

    A function may know the edges only as `graph.edges` lists them. If it raises or gives `None` for the other
    direction, the edge has the same value both ways.
    """
    if u == v:
        return forward
    try:
        value = function(v, u, weight)
    except Exception:
        return forward
    return forward if value is None else value


def _same(a: Any, b: Any) -> bool:
    try:
        return bool(a is b or a == b)
    except ValueError:  # arrays
        return np.array_equal(a, b)


def _from_collection(graph: Graph, values: Any, name: str, listing: Listing) -> list[Any]:
    """Return the value of each edge from a list, a dict or a pandas series."""
    if is_keyed_by_edge(values) and tuple(values.index) != listing.graph.edges:
        if not values.index.is_unique:
            repeated = values.index[values.index.duplicated()][0]
            raise InputError(
                argument(name, wording=name)
                + f" has several entries for {repeated!r}; list them in the order of .edges"
            )
        values = dict(zip(values.index, python_values(values), strict=True))
    if isinstance(values, Mapping):
        return python_values(_from_mapping(graph, values, name, listing))
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(
            argument(name, wording=name)
            + f" must be a list, a dict by (u, v) or a function, not {short_repr(values)}"
        )
    listed = python_values(in_order(name, values, "give a list, a dict by (u, v) or a function"))
    if len(listed) != listing.graph.num_edges:
        raise InputError(
            argument(name, wording=name)
            + f" has {len(listed)} entries for {listing.graph.num_edges} edges; give one for each of the "
            "graph's .edges, which leaves out loops, infinite weights and, unless "
            + argument("multigraph", True)
            + ", repeats"
        )
    if listing.graph is graph:
        return listed
    return [MISSING if position == UNLISTED else listed[position] for position in listing.positions.tolist()]


def edge_vector(graph: Graph, semiring: Semiring, elements: Sequence[Any]) -> Matrix:
    """Return the edges' values as a vector. If one is no element of `semiring`, the error names its edge."""
    elements = list(elements)
    try:
        return checked_vector(elements, semiring)
    except InputError:
        for (u, v), element in zip(graph.edges, elements, strict=True):
            try:
                semiring.element(element)
            except InputError as error:
                raise InputError(f"{describe_edge(u, v, graph.directed)}: " + message_of(error)) from None
        raise


def has_negative_weight(semiring: Semiring, element: Any) -> bool:
    """Return whether an element holds a negative weight in ordinary arithmetic, so that walks may cancel."""
    if isinstance(semiring, Paired):
        first, second = element
        return has_negative_weight(semiring.first, first) or has_negative_weight(semiring.second, second)
    if isinstance(semiring, Expectation):
        return has_negative_weight(semiring.base, element[0])
    return isinstance(semiring, Real | Rational) and element < 0


def _from_mapping(graph: Graph, values: Mapping[Any, Any], name: str, listing: Listing) -> list[Any]:
    found, unused = [], set(values)
    for (u, v), position in zip(graph.edges, listing.positions.tolist(), strict=True):
        keys = [key for key in spellings(graph, u, v) if key in values]
        if not keys and position != UNLISTED:
            raise InputError(
                argument(name, wording=name)
                + f" has no entry for the edge {(u, v)!r}; give one for each edge"
            )
        if len(keys) == 2 and not _same(values[keys[0]], values[keys[1]]):
            raise InputError(
                argument(name, wording=name)
                + f" differs for {keys[0]!r} and {keys[1]!r}, which are one undirected edge; to give "
                "each direction its own value, pass a function of (u, v, weight)"
            )
        found.append(values[keys[0]] if keys else MISSING)
        unused.difference_update(keys)
    if unused:
        unused -= given_pairs(listing.graph)
    for key in unused:
        is_loop = isinstance(key, tuple) and len(key) == 2 and key[0] == key[1]
        if not is_loop:
            raise InputError(
                argument(name, wording=name) + f" has an entry for {key!r}, which is not an edge of the graph"
            )
    return found


def spellings(graph: Graph, u: Any, v: Any) -> list[tuple[Any, Any]]:
    """Return the pairs that may name the edge from `u` to `v`."""
    return [(u, v)] if graph.directed else [(u, v), (v, u)]


def given_pairs(graph: Graph) -> set[tuple[Any, Any]]:
    """Return the pairs that name an edge, or a loop, repeat or closed edge that `graph.edges` leaves out."""
    rows, label = edge_table(graph).all_rows, graph.nodes.__getitem__
    ends = zip(map(label, rows.tails.tolist()), map(label, rows.heads.tolist()), strict=True)
    return {pair for u, v in ends for pair in spellings(graph, u, v)}
