"""The conditions that the paper's theorems put on a graph, such as weights in [c₀] - {0} (Section 1).

Each error names the condition that fails, and a method that does not have it.
"""

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array
from semiring.errors import UnsupportedError
from semiring.graphs.graph import describe_edge, edge_table
from semiring.hints import Message, argument, join

HEAVIEST = 100
"""The largest length, in the weights' common unit, for the methods whose work grows with it."""


def method_hints(*methods: str) -> Message:
    """Name methods for the advice in an error, as in ``method="zwick" or method="sweep"``."""
    return join(" or ", [argument("method", method, wording=f'method="{method}"') for method in methods])


SWEEP = method_hints("sweep")


def unmet(method: str, condition: str, instead: str) -> UnsupportedError:
    """Return the error for a graph that fails `condition`. `instead` names what the user can call instead."""
    return UnsupportedError(f'method "{method}" needs {condition}; use ' + instead)


def require_all_through(network: IntegerGraph, method: str, instead: str) -> None:
    """Raise if `no_through` has split some vertex, which leaves arcs without a way back."""
    if network.split is not None:
        raise unmet(method, "a graph in which a path may pass every vertex", instead)


def require_undirected(network: IntegerGraph, method: str, instead: str) -> None:
    """Raise for a directed graph. An edge may have a value for each direction, but only one length."""
    require_all_through(network, method, instead)
    if network.directed and not _is_undirected_but_for_values(network):
        raise unmet(method, "an undirected graph", instead)


def _is_undirected_but_for_values(network: IntegerGraph) -> bool:
    table, lengths = edge_table(network.graph), network.edge_lengths.tolist()
    tails, heads = table.tails.tolist(), table.heads.tolist()
    forwards, backwards = zip(tails, heads, lengths, strict=True), zip(heads, tails, lengths, strict=True)
    return table.two_way and set(forwards) == set(backwards)


def require_unweighted(network: IntegerGraph, method: str, instead: str) -> None:
    """Raise unless all edges have the same positive length."""
    if network.lengths is not None:
        raise unmet(method, "an unweighted graph, or equal positive weights", instead)


def require_edges(network: IntegerGraph, fit: Array, method: str, condition: str, instead: str) -> None:
    """Raise for the first edge that is not in the mask `fit`."""
    if not fit.all():
        table, edge = edge_table(network.graph), int(fit.argmin())
        u, v = network.labels([int(table.tails[edge]), int(table.heads[edge])])
        raise unmet(method, f"{condition}, unlike {describe_edge(u, v, network.directed)}", instead)


def require_small_positive(network: IntegerGraph, method: str, instead: str = SWEEP) -> None:
    """Raise unless every length is from 1 to `HEAVIEST`."""
    lengths = network.edge_lengths
    require_edges(network, lengths > 0, method, "positive weights", instead)
    small = f"small weights, each at most {HEAVIEST} times their greatest common divisor"
    require_edges(network, lengths <= HEAVIEST, method, small, instead)


def max_abs_weight(network: IntegerGraph) -> int:
    """Return the paper's c₀: the largest absolute length of an edge, or 1 if that is larger."""
    lengths = network.edge_lengths
    return max(int(lengths.max(initial=1)), -int(lengths.min(initial=0)))
