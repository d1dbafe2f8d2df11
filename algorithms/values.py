"""The element of a semiring that each edge carries."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from semiring import Boolean, KShortest, Semiring, Symbolic
from semiring.backends.layouts import layout_of
from semiring.backends.planes import Planes, objects
from semiring.combinators import Paired
from semiring.counts import Counter
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.scalars import show

Values = Mapping[tuple[Any, Any], Any] | Callable[[Any, Any, Any], Any] | Iterable[Any]
"""One value for each edge: by (u, v), as a function of (u, v, weight), or in the order of `Graph.edges`."""


def per_edge(graph: Graph, values: Values, name: str) -> list[Any]:
    """The argument called `name` as a list in the order of the edges."""
    if isinstance(values, Mapping):
        return _looked_up(graph, values, name)
    if callable(values):
        return [values(u, v, weight) for (u, v), weight in zip(graph.edges, weights_of(graph), strict=True)]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, a dict by (u, v) or a function, not {show(values)}")
    listed = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if len(listed) != graph.num_edges:
        raise InputError(
            f"{name} has {len(listed)} entries for {graph.num_edges} edges; give one for each of the graph's "
            ".edges, which leaves out loops and, unless multigraph=True, repeats"
        )
    return listed


def weights_of(graph: Graph) -> list[Any]:
    return list(graph.weights or [1] * graph.num_edges)


def encoded(graph: Graph, semiring: Semiring, elements: list[Any]) -> Planes:
    """One element for each edge, checked. An error names the edge."""
    try:
        return layout_of(semiring).encode(objects(elements))
    except InputError:
        for (u, v), element in zip(graph.edges, elements, strict=True):
            try:
                semiring.element(element)
            except InputError as error:
                raise InputError(f"edge {u!r}{'→' if graph.directed else '–'}{v!r}: {error}") from None
        raise


def default_elements(graph: Graph, semiring: Semiring) -> list[Any]:
    """Counts and truth values are one, symbols are named after the edge, and anything else is its weight."""
    if isinstance(semiring, Paired):
        parts = default_elements(graph, semiring.first), default_elements(graph, semiring.second)
        return list(zip(*parts, strict=True))
    if isinstance(semiring, Boolean | Counter) or isinstance(semiring.zero, bool):
        return [semiring.one] * graph.num_edges
    if isinstance(semiring, Symbolic):
        return edge_names(graph)
    if not isinstance(semiring, KShortest) and not isinstance(semiring.zero, numbers.Number):
        raise InputError(f"the elements of {semiring!r} are not numbers; give each edge one with values=")
    return weights_of(graph)


def edge_names(graph: Graph) -> list[str]:
    """As in "a_b", with a prime for each earlier edge that is spelled the same."""
    names: dict[str, None] = {}
    for u, v in graph.edges:
        name = f"{u}_{v}"
        while name in names:
            name += "'"
        names[name] = None
    return list(names)


def _looked_up(graph: Graph, values: Mapping[Any, Any], name: str) -> list[Any]:
    found, unused = [], set(values)
    for u, v in graph.edges:
        keys = [key for key in ((u, v), (v, u))[: 2 - graph.directed] if key in values]
        if not keys:
            raise InputError(f"{name} has no entry for the edge {(u, v)!r}; give one for each edge")
        if len(keys) == 2 and values[keys[0]] != values[keys[1]]:
            raise InputError(f"{name} differs for {keys[0]!r} and {keys[1]!r}, which are one undirected edge")
        found.append(values[keys[0]])
        unused.difference_update(keys)
    for key in unused:
        if not (isinstance(key, tuple) and len(key) == 2 and key[0] == key[1]):
            raise InputError(f"{name} has an entry for {key!r}, which is not an edge of the graph")
    return found
