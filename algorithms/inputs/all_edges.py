"""The edges that reach a semiring: a graph's `edges`, and its loops, repeats and infinite weights too."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from semiring import KShortest, MinPlus, Property, Semiring
from semiring.algorithms.inputs.edge_listing import UNLISTED, Listing, positions_by_ends
from semiring.algorithms.inputs.edge_values import MISSING, Values, default_elements, per_arc
from semiring.backends.primitives import Array
from semiring.combinators import Paired
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_tables import EdgeTable, Rows
from semiring.graphs.graph import describe_edge, edge_table
from semiring.graphs.weights import Weights
from semiring.hints import argument
from semiring.interface import declares
from semiring.user_warnings import warn


class ValuedEdges(NamedTuple):
    """A graph that may have loops and repeats, and the element of each of its edges."""

    graph: Graph
    elements: list[Any]
    exact: Weights | None
    """The numbers that the elements were rounded from, if they are the weights."""


def valued_edges(graph: Graph, semiring: Semiring, values: Values | None, listing: Listing) -> ValuedEdges:
    """Every edge of `graph` that a walk may take in `semiring`."""
    table = edge_table(graph)
    if table.left_out is not None:
        rows = table.all_rows
        kept = np.flatnonzero(_are_edges(graph, rows, semiring))
        if not (graph.multigraph or table.repeats_add_up):
            kept = kept[_distinct(graph, rows.take(kept), semiring, values is None or callable(values))]
        owners = np.concatenate([np.arange(graph.num_edges), _owners(graph, table.left_out)])
        graph, listing = _with_rows(graph, rows.take(kept)), listing.followed_by(owners[kept])
    if values is None:
        weights = edge_table(graph).weights
        exact = weights if weights is not None and weights.infinite is None else None
        return ValuedEdges(graph, default_elements(graph, semiring), exact)
    graph, elements = per_arc(graph, values, "values", listing)
    given = np.array([element is not MISSING for element in elements], bool)
    if not given.all():
        _warn_of_missing_values(graph, np.flatnonzero(~given), semiring)
        graph = _with_rows(graph, edge_table(graph).rows.take(given))
        elements = [element for element in elements if element is not MISSING]
    return ValuedEdges(graph, elements, None)


def refuse_minus_infinity(graph: Graph) -> None:
    """Raise for a length of -inf, which would make every path along its edge the shortest."""
    rows = edge_table(graph).left_out
    if rows is not None and rows.weights is not None and (endless := rows.weights.infinities < 0).any():
        raise InputError(
            f"{_describe(graph, rows, int(endless.argmax()))} has weight -inf, which is no length; "
            "give it a finite one, or inf to close the edge"
        )


def _are_edges(graph: Graph, rows: Rows, semiring: Semiring) -> Array:
    """An infinite weight is no edge, unless it is the semiring's one: a pipe that limits nothing."""
    if rows.weights is None or rows.weights.infinite is None:
        return np.full(len(rows.tails), True)
    parts = list(_parts(semiring))
    signs = [sign for sign in (1, -1) if any(_is_number(part.one, sign * math.inf) for part in parts)]
    if -1 not in signs and any(
        isinstance(part, KShortest) or _is_number(part.zero, math.inf) for part in parts
    ):
        refuse_minus_infinity(graph)
    return np.isin(rows.weights.infinite, [0, *signs])


def _parts(semiring: Semiring) -> Iterator[Semiring]:
    if isinstance(semiring, Paired):
        yield from _parts(semiring.first)
        yield from _parts(semiring.second)
    else:
        yield semiring


def _is_number(element: object, number: float) -> bool:
    return isinstance(element, float | np.floating) and bool(element == number)


def _distinct(graph: Graph, rows: Rows, semiring: Semiring, by_weight: bool) -> Array:
    """A mask of the rows that count in a graph that is not a multigraph. Equal repeats are one edge."""
    pairs = rows.pair_keys(graph.num_nodes, graph.directed)
    ranks = np.zeros(len(pairs), int)
    if rows.weights is not None and by_weight:
        ranks = np.unique(rows.weights.scaled, return_inverse=True)[1]
        ranks = np.where(
            rows.weights.infinities, rows.weights.infinities.astype(int) * (len(ranks) + 1), ranks
        )
    order = np.lexsort((ranks, pairs))
    lightest = np.diff(pairs[order], prepend=-1) != 0
    unequal = ~lightest & (np.diff(ranks[order], prepend=0) != 0)
    kept = np.full(len(pairs), False)
    kept[order[lightest]] = True
    if declares(semiring, Property.IDEMPOTENT):
        kept[order[unequal]] = True
    elif unequal.any():
        warn(
            f"{_describe(graph, rows, order[unequal][0])} is repeated with unequal weights, and only the "
            f"lightest counts in {semiring!r}; to add up repeated edges, make the graph with "
            + argument("multigraph", True)
        )
    return kept


def _owners(graph: Graph, left_out: Rows) -> Array:
    """The edge that each row was merged into. A multigraph has merged none."""
    return np.full(len(left_out.tails), UNLISTED) if graph.multigraph else positions_by_ends(graph, left_out)


def _with_rows(graph: Graph, rows: Rows) -> Graph:
    return replace(graph, multigraph=True, _table=EdgeTable(*rows))


def _warn_of_missing_values(graph: Graph, missing: Array, semiring: Semiring) -> None:
    rows = edge_table(graph).rows.take(missing)
    if declares(semiring, Property.BOUNDED) or isinstance(semiring, MinPlus):  # a loop is only a detour
        rows = rows.take(rows.tails != rows.heads)
    if len(rows.tails):
        warn(
            argument("values", wording="values")
            + f" has no entry for {_describe(graph, rows, 0)}, which is left out; give loops and edges "
            "of infinite weight their values in a dict by (u, v), or by a function"
        )


def _describe(graph: Graph, rows: Rows, row: int) -> str:
    return describe_edge(graph.nodes[rows.tails[row]], graph.nodes[rows.heads[row]], graph.directed)
