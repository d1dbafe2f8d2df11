"""What a method asks of a graph. Each error names the condition, and a method without it."""

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array
from semiring.errors import UnsupportedError
from semiring.graphs.graph import edge_table

HEAVIEST = 100
"""The largest length, in the weights' common unit, for the methods whose work grows with it."""


def unmet(method: str, condition: str, instead: str) -> UnsupportedError:
    return UnsupportedError(f'method "{method}" needs {condition}; use {instead}')


def require_undirected(network: IntegerGraph, method: str, instead: str) -> None:
    """The two directions of an edge may carry different values, as long as they have one length."""
    if network.directed and not _is_undirected_but_for_values(network):
        raise unmet(method, "an undirected graph", instead)


def _is_undirected_but_for_values(network: IntegerGraph) -> bool:
    table, lengths = edge_table(network.graph), network.edge_lengths.tolist()
    tails, heads = table.tails.tolist(), table.heads.tolist()
    return table.two_way and set(zip(tails, heads, lengths, strict=True)) == set(
        zip(heads, tails, lengths, strict=True)
    )


def require_unweighted(network: IntegerGraph, method: str, instead: str) -> None:
    if network.lengths is not None:
        raise unmet(method, "an unweighted graph, or equal positive weights", instead)


def require_edges(network: IntegerGraph, fit: Array, method: str, condition: str, instead: str) -> None:
    """Raise for the first edge that is not in the mask `fit`."""
    if not fit.all():
        table, edge = edge_table(network.graph), int(fit.argmin())
        u, v = network.labels([int(table.tails[edge]), int(table.heads[edge])])
        raise unmet(method, f"{condition}, unlike edge {u!r}{'→' if network.directed else '–'}{v!r}", instead)


def require_small_positive(network: IntegerGraph, method: str, instead: str = 'method="sweep"') -> None:
    lengths = network.edge_lengths
    require_edges(network, lengths > 0, method, "positive weights", instead)
    small = f"small weights, each at most {HEAVIEST} times their greatest common divisor"
    require_edges(network, lengths <= HEAVIEST, method, small, instead)


def max_abs_weight(network: IntegerGraph) -> int:
    """The paper's c₀: no edge's length is further from 0. It is at least 1."""
    lengths = network.edge_lengths
    return max(int(lengths.max(initial=1)), -int(lengths.min(initial=0)))
