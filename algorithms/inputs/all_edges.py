"""The edges that `all_pairs` sums over.

`Graph.edges` leaves out loops, repeated edges and edges of infinite weight, which no shortest path takes. In
other semirings they can matter, so they are put back here, by the rules in docs/answers.md.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from semiring import KShortest, MinPlus, Property, Semiring
from semiring.algorithms.inputs.edge_listing import UNLISTED, Listing, positions_by_ends
from semiring.algorithms.inputs.edge_values import MISSING, Values, edge_vector, per_arc
from semiring.backends import Matrix
from semiring.backends.primitives import Array, objects
from semiring.combinators import Paired
from semiring.errors import InputError
from semiring.graphs import Graph, as_graph
from semiring.graphs.edge_tables import EdgeTable, Rows, both_directions
from semiring.graphs.graph import describe_edge, edge_table, warn_of_lost_no_through
from semiring.graphs.weights import Weights
from semiring.hints import argument, warn
from semiring.interface import declares, default_values
from semiring.pareto import Pareto


class ValuedEdges(NamedTuple):
    """A graph that may have loops and repeats, and the element of each of its edges."""

    graph: Graph
    elements: Sequence[Any]
    exact: Weights | None
    """The numbers that the elements were rounded from, if they are the weights."""


class _DefaultValues(Sequence[Any]):
    """A semiring's own values for the edges. They are made on demand, since the exact weights may suffice."""

    def __init__(self, semiring: Semiring, graph: Graph) -> None:
        self._values = cache(partial(default_values, semiring, graph))

    def __len__(self) -> int:
        return len(self._values())

    def __getitem__(self, index: Any) -> Any:
        return self._values()[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values())


def valued_edges(graph: Graph, semiring: Semiring, values: Values | None, listing: Listing) -> ValuedEdges:
    """Return every edge of `graph` that a walk may take in `semiring`, with its value."""
    graph, listing = _with_left_out_rows(graph, semiring, listing, values is None or callable(values))
    if values is None:
        return ValuedEdges(graph, _DefaultValues(semiring, graph), _finite_weights(graph))
    graph, elements = per_arc(graph, values, "values", listing)
    given = np.array([element is not MISSING for element in elements], bool)
    if not given.all():
        _warn_of_missing_values(graph, np.flatnonzero(~given), semiring)
        graph = _with_rows(graph, edge_table(graph).rows.take(given))
        elements = [element for element in elements if element is not MISSING]
    return ValuedEdges(graph, elements, None)


def labelled_arcs(
    graph: Graph, semiring: Semiring, values: Values | None, labels: Values, listing: Listing
) -> tuple[ValuedEdges, list[Any]]:
    """Return what `valued_edges` does, but always as a directed graph, and the label of each of its edges."""
    weights_matter = values is None or callable(values) or callable(labels)
    graph, listing = _with_left_out_rows(graph, semiring, listing, weights_matter)
    rows, origins = edge_table(graph).rows, np.arange(graph.num_edges)
    if not graph.directed:
        rows, origins = both_directions(rows)

    def on_arcs(edges: Graph, entries: list[Any]) -> Array:
        return objects(entries) if edges.directed else objects(entries)[origins]

    if values is None:
        elements = on_arcs(graph, default_values(semiring, graph))
    else:
        elements = on_arcs(*per_arc(graph, values, "values", listing))
    arc_labels = on_arcs(*per_arc(graph, labels, "labels", listing))
    given = np.full(len(origins), True)
    for name, entries in (("values", elements), ("labels", arc_labels)):
        # A pattern may ask for a loop, so in no semiring is a loop only a detour.
        missing = np.array([entry is MISSING for entry in entries], bool) & given
        _warn_of_left_out_edges(graph, rows.take(missing), name)
        given &= ~missing
    arcs = _with_rows(replace(graph, directed=True), rows.take(given))
    exact = _finite_weights(arcs) if values is None else None
    return ValuedEdges(arcs, elements[given].tolist(), exact), arc_labels[given].tolist()


def _with_left_out_rows(
    graph: Graph, semiring: Semiring, listing: Listing, weights_matter: bool
) -> tuple[Graph, Listing]:
    """Put back the loops, repeats and edges of infinite weight that count in `semiring`."""
    table = edge_table(graph)
    if table.left_out is None:
        return graph, listing
    rows = table.all_rows
    kept = np.flatnonzero(_are_edges(graph, rows, semiring))
    if not (graph.multigraph or table.repeats_add_up):
        kept = kept[_distinct_rows(graph, rows.take(kept), semiring, weights_matter)]
    positions = np.concatenate([np.arange(graph.num_edges), _merged_into(graph, table.left_out)])
    return _with_rows(graph, rows.take(kept)), listing.followed_by(positions[kept])


def _finite_weights(graph: Graph) -> Weights | None:
    weights = edge_table(graph).weights
    return weights if weights is not None and weights.infinite is None else None


def refuse_minus_infinity(graph: Graph) -> None:
    """Raise for a length of -inf, which would make every path along its edge the shortest."""
    rows = edge_table(graph).left_out
    if rows is None or rows.weights is None:
        return
    refused = np.flatnonzero(rows.weights.infinities < 0)
    if len(refused):
        raise InputError(
            f"{_describe(graph, rows, refused[0])} has weight -inf, which is no length; "
            "give it a finite one, or inf to close the edge"
        )


def _are_edges(graph: Graph, rows: Rows, semiring: Semiring) -> Array:
    """Return a mask of the rows that are edges.

    A row of infinite weight is none, unless that weight is the semiring's one, as inf is in `MaxMin`.
    """
    if rows.weights is None or rows.weights.infinite is None:
        return np.full(len(rows.tails), True)
    parts = list(_scalar_parts(semiring))
    signs_of_one = [sign for sign in (1, -1) if any(_is_number(part.one, sign * math.inf) for part in parts)]
    minimises = any(isinstance(part, KShortest | Pareto) or _is_number(part.zero, math.inf) for part in parts)
    if minimises and -1 not in signs_of_one:
        refuse_minus_infinity(graph)
    return np.isin(rows.weights.infinite, [0, *signs_of_one])


def _scalar_parts(semiring: Semiring) -> Iterator[Semiring]:
    """Yield the semirings that a semiring of nested pairs is made of."""
    if isinstance(semiring, Paired):
        yield from _scalar_parts(semiring.first)
        yield from _scalar_parts(semiring.second)
    else:
        yield semiring


def _is_number(element: object, number: float) -> bool:
    return isinstance(element, float | np.floating) and bool(element == number)


def _distinct_rows(graph: Graph, rows: Rows, semiring: Semiring, weights_matter: bool) -> Array:
    """Return a mask of the rows that count in a graph that is not a multigraph.

    Equal repeats are one edge. Of unequal ones an idempotent semiring gets all, and any other the lightest.
    """
    pairs = rows.pair_keys(graph.num_nodes, graph.directed)
    ranks = np.zeros(len(pairs), int)
    if rows.weights is not None and weights_matter:
        finite_ranks = np.unique(rows.weights.scaled, return_inverse=True)[1]
        signs = rows.weights.infinities.astype(int)
        ranks = np.where(signs == 0, finite_ranks, signs * (len(pairs) + 1))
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


def _merged_into(graph: Graph, left_out: Rows) -> Array:
    """Return the position of the edge that each row was merged into. A multigraph has merged none."""
    return np.full(len(left_out.tails), UNLISTED) if graph.multigraph else positions_by_ends(graph, left_out)


def _with_rows(graph: Graph, rows: Rows) -> Graph:
    return replace(graph, multigraph=True, _table=EdgeTable(*rows))


def _warn_of_missing_values(graph: Graph, missing: Array, semiring: Semiring) -> None:
    rows = edge_table(graph).rows.take(missing)
    if declares(semiring, Property.BOUNDED) or isinstance(semiring, MinPlus):  # a loop is only a detour
        rows = rows.take(rows.tails != rows.heads)
    _warn_of_left_out_edges(graph, rows, "values")


def _warn_of_left_out_edges(graph: Graph, rows: Rows, name: str) -> None:
    if len(rows.tails):
        warn(
            argument(name, wording=name)
            + f" has no entry for {_describe(graph, rows, 0)}, which is left out; give loops and edges "
            f"of infinite weight their {name} in a dict by (u, v), or by a function"
        )


def _describe(graph: Graph, rows: Rows, row: int) -> str:
    return describe_edge(graph.nodes[rows.tails[row]], graph.nodes[rows.heads[row]], graph.directed)


def adjacency_matrix(graph: Any, semiring: Semiring, values: Values | None) -> Matrix:
    """Do the work of `Matrix.from_graph`."""
    given = as_graph(graph)
    warn_of_lost_no_through(given)
    valued, elements, _ = valued_edges(given, semiring, values, Listing.of(given))
    rows, vector = edge_table(valued).rows, edge_vector(valued, semiring, elements)
    if not valued.directed:
        rows, origins = both_directions(rows)
        vector = vector[origins]
    return Matrix.from_entries(rows.tails, rows.heads, vector, (given.num_nodes, given.num_nodes), semiring)
