"""Finding that a sum over all walks has no value: by a cycle beforehand, or by overflow afterwards."""

from functools import reduce

import numpy as np

from semiring import KShortest, Lex, MinPlus, Pareto, Product, Property
from semiring.algorithms.algebraic.best_path_tree import BestPathTree
from semiring.algorithms.algebraic.label_setting import cost_potentials
from semiring.algorithms.algebraic.semiring_graph import SemiringGraph
from semiring.algorithms.cycles.detection import cycle_error
from semiring.algorithms.cycles.johnson import Reweighted, johnson_reweight
from semiring.algorithms.linalg.cycles import reason_for_divergence
from semiring.backends import Matrix
from semiring.backends.primitives import Trail, check_float_overflow, is_builtin_instance
from semiring.errors import DivergenceError, ZeroCycleError
from semiring.hints import message_of
from semiring.interface import declares
from semiring.series import star_of


def check_cycles(graph: SemiringGraph) -> bool:
    """Raise if a cycle is found whose own star diverges. Return whether the sums are sure to settle.

    Sums settle if, from some length on, longer walks add nothing. Other sums need the semiring's star.
    """
    semiring = graph.semiring
    if is_builtin_instance(semiring, KShortest):
        return graph.has_plain_lengths or check_cycles(
            SemiringGraph(graph.network, graph.scaled.least_lengths())
        )
    if graph.is_zero_closed or graph.cycle is None:
        return True
    if is_builtin_instance(semiring, MinPlus):
        _refuse_negative_cycles(graph)
        return True
    if is_builtin_instance(semiring, Product):
        first, second = graph.parts()
        first_settles = check_cycles(first.without_zero_edges())
        second_settles = check_cycles(second.without_zero_edges())
        return first_settles and second_settles
    if is_builtin_instance(semiring, Lex):
        first, second = graph.parts()
        if is_builtin_instance(first.semiring, MinPlus):
            return _check_zero_cycles(first, second)
        check_cycles(first)
    suspect: Trail | None
    if declares(semiring, Property.SELECTIVE):
        suspect = BestPathTree(graph, range(graph.network.size)).cycle
    elif is_builtin_instance(semiring, Pareto):
        found = cost_potentials(graph)
        suspect = found if isinstance(found, Trail) else None
    else:
        suspect = _closed_trail(graph, graph.cycle)
    if suspect is None:
        return True
    scalars, values = graph.arithmetic
    try:
        star_of(scalars, reduce(scalars.mul, (values[edge] for edge in suspect.edges)))
    except DivergenceError as error:
        raise with_labelled_cycle(graph, suspect.vertices, error) from None
    return False


def check_sums(graph: SemiringGraph, sums: Matrix, *, finitely_many: bool) -> None:
    """Raise if floats overflowed in `sums`. An infinity stops changing, and so would pass for a limit."""
    try:
        check_float_overflow(sums, graph.values, finitely_many=finitely_many)
    except DivergenceError as error:
        raise with_any_cycle(graph, message_of(error)) from None


def with_any_cycle(graph: SemiringGraph, message: str) -> DivergenceError:
    """Return the error for a divergence that no known cycle is to blame for. It holds some cycle, if any."""
    return DivergenceError(message, graph.network.labels(graph.cycle or ()))


def with_labelled_cycle(graph: SemiringGraph, cycle: list[int], error: DivergenceError) -> DivergenceError:
    """Restate the `error` that the star of `cycle` raised, in the user's labels."""
    if not cycle:
        return with_any_cycle(graph, message_of(error))
    reason: str = reason_for_divergence(error)
    if graph.scaled.is_rescaled:  # the error quotes other numbers than the user gave
        reason = f"the sum over them does not converge in {graph.scaled.original!r}"
    advice = "break the cycle" if graph.network.directed else "an undirected edge is a cycle, there and back"
    rest = ", and " + reason + f"; {advice}"
    return cycle_error(type(error), graph.network, cycle, "walks can repeat the cycle ", rest)


def _refuse_negative_cycles(lengths: SemiringGraph) -> Reweighted:
    return johnson_reweight(lengths.as_integer_graph(), np.arange(lengths.network.size), counting=False)


def _check_zero_cycles(lengths: SemiringGraph, second: SemiringGraph) -> bool:
    """`check_cycles` for pairs (length, value). Only cycles of length 0 add to the sums of the values."""
    reweighted_lengths = _refuse_negative_cycles(lengths).edges.lengths
    if reweighted_lengths is None:  # every edge has length 1
        return True
    try:
        return check_cycles(second.edge_subgraph(reweighted_lengths == 0).without_zero_edges())
    except DivergenceError as error:
        kind = ZeroCycleError if type(error) is DivergenceError else type(error)
        raise kind(
            "a cycle of length 0 ties with the empty path: " + message_of(error), error.cycle
        ) from None


def _closed_trail(graph: SemiringGraph, cycle: list[int]) -> Trail:
    """Return `cycle` with an edge for each of its steps."""
    heads = [*cycle[1:], cycle[0]]
    edges = [dict(graph.network.leaving(tail))[head] for tail, head in zip(cycle, heads, strict=True)]
    return Trail(cycle, edges, closed=True)
