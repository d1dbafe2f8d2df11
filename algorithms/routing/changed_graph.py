"""A graph whose weights change again and again, while its edges keep their first order."""

import pickle
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from semiring.algorithms.inputs.edge_listing import UNLISTED, Listing, positions_by_ends
from semiring.algorithms.inputs.edge_values import per_arc
from semiring.algorithms.inputs.options import Options, prepare
from semiring.backends.primitives import Array
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.edge_columns import in_order, is_keyed_by_edge, python_values
from semiring.graphs.edge_tables import Rows
from semiring.graphs.graph import describe_edge, edge_table, reweighted_rows, with_rows
from semiring.hints import argument


class ChangedGraph(NamedTuple):
    """The `graph` that results from giving the `first` one the weights of `rows`, which are all its rows.

    `Graph.with_weights` would take a closed edge off the list of edges, and put it at the end if it is opened
    again. A later sequence of weights would then silently go to the wrong edges.
    """

    first: Graph
    rows: Rows
    graph: Graph

    @staticmethod
    def of(graph: Graph) -> "ChangedGraph":
        return ChangedGraph(graph, edge_table(graph).all_rows, graph)

    def with_weights(self, weights: Any) -> "ChangedGraph":
        return self.with_rows(reweighted_rows(self.first, self.rows, weights))

    def with_rows(self, rows: Rows) -> "ChangedGraph":
        return ChangedGraph(self.first, rows, with_rows(self.first, rows))

    def values(self, given: Any) -> Any:
        """Return the argument `values` for `graph`, given it for the `first`."""
        if self.graph is self.first or not isinstance(given, list):
            return given
        positions = self._positions_in_first()
        for edge in np.flatnonzero(positions == UNLISTED).tolist():
            raise InputError(
                argument("values", wording="values")
                + f" has no entry for the {describe_edge(*self.graph.edges[edge], self.graph.directed)}, "
                "which was not among the edges of the first graph; give the values in a dict or by a function"
            )
        return list(map(given.__getitem__, positions.tolist()))

    def _positions_in_first(self) -> Array:
        if not self.first.multigraph:
            return positions_by_ends(self.first, edge_table(self.graph).rows)
        tails, heads, weights = self.rows
        assert weights is not None
        rows = np.flatnonzero((weights.infinities == 0) & ((tails != heads) | (weights.scaled < 0)))
        return np.where(rows < self.first.num_edges, rows, UNLISTED)


def own_copy(values: Any, graph: Graph) -> Any:
    """Return the argument `values` in a form that later changes to the user's object cannot reach."""
    if isinstance(values, Mapping):
        return dict(values)
    if is_keyed_by_edge(values) and tuple(values.index) != graph.edges:
        return values.copy()
    if callable(values) or isinstance(values, str) or not hasattr(values, "__iter__"):
        return values
    return python_values(in_order("values", values, "give a list, a dict by (u, v) or a function"))


class RecordedValues:
    """What a function of (u, v, weight) gave for the edges of a graph, in place of the function."""

    def __init__(self, function: Callable[[Any, Any, Any], Any], graph: Graph) -> None:
        self.recorded: dict[tuple[Any, Any, Any], Any] = {}

        def record(*edge: Any) -> Any:
            self.recorded[edge] = function(*edge)
            return self.recorded[edge]

        per_arc(graph, record, "values", Listing.of(graph))

    def __call__(self, u: Any, v: Any, weight: Any) -> Any:
        return self.recorded[u, v, weight]


def picklable(values: Any, graph: Graph, options: Options) -> Any:
    """Return the argument `values`, or a record of them if they are a function that cannot be pickled."""
    if callable(values):
        try:
            pickle.dumps(values)
        except (pickle.PicklingError, AttributeError, TypeError):
            return RecordedValues(values, prepare(graph, options)[0])
    return values
