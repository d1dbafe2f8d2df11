"""The array work behind the methods that derive one `Graph` from another."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.attributes import taken
from semiring.graphs.edge_tables import EdgeTable, Rows
from semiring.graphs.frames import is_frame, series_objects
from semiring.graphs.weights import Weights, concatenated
from semiring.scalars import short_repr

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

NO_MATCH = -1


def listed_vertices(given: Any) -> list[Any]:
    """Return the argument `nodes` as a list of labels."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"nodes must be a collection of vertices; for one, pass [{given!r}]")
    if is_frame(given):
        raise InputError("nodes must be a collection of vertices, not a frame; pass one of its columns")
    if isinstance(given, Mapping) and given and set(map(type, given.values())) <= {bool, np.bool_}:
        raise InputError("nodes is a dict of truth values; list the vertices for which they are true")
    if isinstance(given, np.ndarray) and given.dtype.kind in "biu":
        return list(given.tolist())
    return series_objects(given) or list(given)


def listed_edges(given: Any, name: str, multigraph: bool) -> list[tuple[Any, ...]]:
    """Return the argument called `name` as a list of (u, v) and, in a multigraph, (u, v, key)."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or is_frame(given):
        raise InputError(f"{name} must be a collection of edges (u, v), not {short_repr(given)}")
    edges = given.tolist() if isinstance(given, np.ndarray) else list(given)
    for edge in edges:
        if not isinstance(edge, tuple | list) or len(edge) not in ((2, 3) if multigraph else (2,)):
            form = "(u, v) or (u, v, key)" if multigraph else "(u, v)"
            raise InputError(f"{name} has {short_repr(edge)} where an edge {form} belongs")
    return list(map(tuple, edges))


def matches(wanted: NDArray[np.int64], known: NDArray[np.int64]) -> Indices:
    """Return for each of `wanted` the index of an equal entry of `known`, or `NO_MATCH`."""
    if not len(known):
        return np.full(len(wanted), NO_MATCH)
    order = np.argsort(known, kind="stable")
    nearest = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
    return np.where(known[nearest] == wanted, nearest, NO_MATCH)


def named_rows(
    pairs: NDArray[np.int64],
    keys: Sequence[Hashable] | None,
    named_pairs: NDArray[np.int64],
    edges: Sequence[tuple[Any, ...]],
) -> tuple[Indices, Indices]:
    """Return the rows that `edges` name, and beside each the index of the edge that names it.

    `pairs` and `named_pairs` are the `Rows.pair_keys` of the rows and of the edges. Without `keys`, parallel
    rows are numbered from 0. Only the rows between the named ends are looked at one by one.
    """
    parallel: defaultdict[int, list[int]] = defaultdict(list)
    candidates = np.flatnonzero(matches(pairs, named_pairs) != NO_MATCH)
    for row, pair in zip(candidates.tolist(), pairs[candidates].tolist(), strict=True):
        parallel[pair].append(row)
    rows, owners = list[int](), list[int]()
    for index, (pair, edge) in enumerate(zip(named_pairs.tolist(), edges, strict=True)):
        found = parallel[pair]
        if len(edge) == 3:
            found = [row for n, row in enumerate(found) if (n if keys is None else keys[row]) == edge[2]]
        if not found:
            raise InputError(f"the graph has no edge {edge!r}")
        rows += found
        owners += [index] * len(found)
    return np.array(rows, np.intp), np.array(owners, np.intp)


def rows_of_each_edge(table: EdgeTable, size: int, directed: bool, multigraph: bool) -> Indices:
    """Return for each of `table.all_rows` the edge that it is or was merged into, or `NO_MATCH`."""
    edges, left_out = np.arange(len(table.tails)), table.left_out
    if left_out is None:
        return edges
    merged_into = np.full(len(left_out.tails), NO_MATCH)
    if not multigraph:
        merged_into = matches(left_out.pair_keys(size, directed), table.rows.pair_keys(size, directed))
        if left_out.weights is not None:
            merged_into[left_out.weights.infinities != 0] = NO_MATCH
    return np.concatenate([edges, merged_into])


def reweighted(rows: Rows, new: Weights, choices: Indices) -> Rows:
    """Give row i the weight ``new[choices[i]]``. It keeps its own if its choice is `NO_MATCH`."""
    stays = choices == NO_MATCH
    old = (rows.weights or Weights(np.ones(len(stays), int), 1, int)).take(stays)
    if old.infinities.all():  # No finite weight stays, so the old kind of number does not either.
        old = replace(old, scale=1, kind=int)
    elif new.infinities.all():
        new = replace(new, scale=1, kind=int)
    places = np.where(stays, np.cumsum(stays) - 1, len(old.scaled) + choices)
    return rows._replace(weights=concatenated(old, new).take(places))


def restricted(table: EdgeTable, vertices: Mask, rows: Mask) -> EdgeTable:
    """Keep the `rows` of `table.all_rows`, and renumber their ends, which are all among `vertices`."""
    numbers = (np.cumsum(vertices) - 1).astype(np.int32)

    def kept(part: Rows, mask: Mask) -> Rows:
        tails, heads, weights = part.take(mask)
        return Rows(numbers[tails], numbers[heads], weights)

    of_edges, of_others = rows[: len(table.tails)], rows[len(table.tails) :]
    left_out = kept(table.left_out, of_others) if table.left_out is not None and of_others.any() else None
    edges = kept(table.rows, of_edges)
    return EdgeTable(
        *edges,
        left_out=left_out,
        repeats_add_up=table.repeats_add_up,
        two_way=table.two_way,
        attributes=taken(table.attributes, rows),
    )


def largest_component_mask(table: EdgeTable, size: int, strong: bool) -> Mask:
    """Return a mask of the component with the most vertices. Of several, it has the earliest vertex."""
    if not size:
        return np.zeros(0, bool)
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    adjacency = coo_array((np.ones(len(table.tails), bool), (table.tails, table.heads)), (size, size))
    _, components = connected_components(adjacency, connection="strong" if strong else "weak")
    sizes = np.bincount(components)[components]
    return np.asarray(components == components[sizes.argmax()])
