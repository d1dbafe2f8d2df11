"""Reading an argument such as `sources=` as a set of vertices."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from semiring.backends.primitives import Array
from semiring.errors import InputError, UnknownVertexError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import is_series
from semiring.graphs.frames import series_objects
from semiring.graphs.graph import position, positions_of
from semiring.hints import argument, counted, first_few, message_of, warn

Vertices = Iterable[Hashable] | None
"""An argument that names some vertices. `None` means all."""

_WEIGHTS_ARGUMENT = {"sources": "source_weights", "targets": "target_weights"}


def vertex_positions(graph: Graph, given: Any, name: str, *, for_table: bool) -> Array:
    """Return the numbers of the distinct vertices that the argument called `name` lists, in its order.

    Truth values are a mask: by label in a dict or a pandas series, else in the order of `graph.nodes`.
    `for_table` says that each vertex gets a row or a column, so that a repeat shifts the later ones.
    """
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(
            argument(name, wording=name) + f" must be a collection of vertices; for one, pass [{given!r}]"
        )
    if hasattr(given, "columns"):
        raise InputError(
            argument(name, wording=name)
            + " must be a collection of vertices, not a frame; pass one of its columns"
        )
    if isinstance(given, Mapping):
        labels = _from_mapping(given, name)
    elif is_series(given):
        labels = _from_series(graph, given, name)
    else:
        labels = series_objects(given) or list(given)
        if _is_mask(graph, labels):
            labels = _masked(graph, labels, name)
    try:
        times_listed = Counter(position(graph, label) for label in labels)
    except UnknownVertexError as error:
        raise UnknownVertexError("in " + argument(name, wording=name) + ", " + message_of(error)) from None
    if for_table and len(times_listed) < len(labels):
        ((vertex, times),) = times_listed.most_common(1)
        warn(
            argument(name, wording=name)
            + f" lists {graph.nodes[vertex]!r} {times:,} times, and the result has each vertex once, so its "
            f"arrays follow its .{name} and not that list; pass list(dict.fromkeys({name})), and repeat "
            "rows or columns with .to_pandas().loc[sources, targets]"
        )
    return np.fromiter(times_listed, int)


def paired_positions(graph: Graph, origins: Any, destinations: Any) -> tuple[Array, Array]:
    """Return the numbers of the two ends of each pair. Vertices may repeat."""
    sources, targets = _in_order(graph, origins, "origins"), _in_order(graph, destinations, "destinations")
    if len(sources) != len(targets):
        raise InputError(
            f"got {counted(len(sources), 'origin')} and {counted(len(targets), 'destination')}; give one "
            "of each for every pair, or for a table call "
            "shortest_paths(router, sources=origins, targets=destinations)"
        )
    return sources, targets


def _in_order(graph: Graph, given: Any, name: str) -> Array:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a sequence of vertices; for one, pass [{given!r}]")
    if isinstance(given, Set | Mapping) or hasattr(given, "columns"):
        raise InputError(
            f"{name} must list the vertices in the order of the pairs, and not be a {type(given).__name__}"
        )
    is_numeric = getattr(getattr(given, "dtype", None), "kind", "O") in "biu" and given.ndim == 1  # type: ignore[attr-defined]
    labels = given.tolist() if is_numeric else series_objects(given) or list(given)  # type: ignore[attr-defined]
    if _are_truth_values(labels[:1]) and _is_mask(graph, labels):
        raise InputError(f"{name} holds truth values; list the vertices themselves")
    try:
        return np.fromiter(map(positions_of(graph).__getitem__, labels), np.int64, len(labels))
    except (KeyError, TypeError):
        pass
    try:
        return np.array([position(graph, label) for label in labels])
    except UnknownVertexError as error:
        raise UnknownVertexError(f"in {name}, " + message_of(error)) from None


def warn_if_positions_look_like_labels(graph: Graph, named: str, instead: str) -> None:
    """Warn that the argument `named` is read by position, if the labels are a range of numbers out of order.

    Its author may well have indexed it by label. `instead` is a form of the argument that has labels.
    """
    nodes = graph.nodes
    if set(map(type, nodes)) != {int} or min(nodes) not in (0, 1):
        return
    if max(nodes) - min(nodes) + 1 == len(nodes) and nodes != tuple(sorted(nodes)):
        warn(
            named + f" is read in the order of the graph's .nodes, which are {first_few(nodes, 5)}, and "
            f"not in the order of their numbers; give {instead}, or make the graph with sorted nodes="
        )


def _are_truth_values(values: Iterable[Any]) -> bool:
    kinds = set(map(type, values))
    return bool(kinds) and kinds <= {bool, np.bool_}


def _is_mask(graph: Graph, values: list[Any]) -> bool:
    """Return whether `values` is a mask. Truth values are labels only in a graph that has such labels.

    Without this test True, which equals 1, would be taken for the vertex 1.
    """
    return _are_truth_values(values) and not any(isinstance(label, bool) for label in graph.nodes)


def _masked(graph: Graph, mask: list[Any], name: str) -> list[Any]:
    if len(mask) != graph.num_nodes:
        raise InputError(
            argument(name, wording=name)
            + f" is a mask of {len(mask):,} truth values for {graph.num_nodes:,} vertices; "
            "give one for each of the graph's .nodes, or list the vertices"
        )
    if len(set(mask)) > 1:
        warn_if_positions_look_like_labels(graph, argument(name, wording=name), "the vertices themselves")
    return [label for label, chosen in zip(graph.nodes, mask, strict=True) if chosen]


def _from_mapping(given: Mapping[Any, Any], name: str) -> list[Any]:
    if _are_truth_values(given.values()):
        return [label for label, chosen in given.items() if chosen]
    if given and all(isinstance(value, numbers.Number) for value in given.values()):
        _warn_of_ignored_numbers(name, "the keys of this dict and ignores its numbers", f"list({name})")
    return list(given)


def _from_series(graph: Graph, series: Any, name: str) -> list[Any]:
    """Return the vertices of a pandas series, and refuse or warn if its index was probably meant."""
    values, index, known = series.tolist(), series.index.tolist(), set(graph.nodes)
    by_vertex = known.issuperset(index)
    if _is_mask(graph, values):
        by_position = not by_vertex and index == list(range(len(index)))
        return _masked(graph, values, name) if by_position else _from_mapping(series.to_dict(), name)
    if values and by_vertex and series.dtype.kind in "iuf":
        if not known.issuperset(values):
            raise UnknownVertexError(
                argument(name, wording=name)
                + " is a series whose index holds vertices, but whose values do not; pass its .index"
                + _advice_on_weights(name)
            )
        if series.dtype.kind == "f" or series.index.name is not None:
            _warn_of_ignored_numbers(
                name, "the values of this series, not its index", "its .tolist() or its .index"
            )
    return list(values)


def _advice_on_weights(name: str) -> str:
    if name not in _WEIGHTS_ARGUMENT:
        return ""
    return ", or weigh the vertices in a centrality with " + argument(_WEIGHTS_ARGUMENT[name])


def _warn_of_ignored_numbers(name: str, taken: str, instead: str) -> None:
    message = argument(name, wording=name) + f" takes its vertices from {taken}; pass {instead}"
    warn(message + _advice_on_weights(name))
