"""Finding that a sum over all walks has no value: by a cycle beforehand, or by overflow afterwards."""

from functools import reduce

import numpy as np

from semiring import KShortest, Lex, MinPlus, Product, Property
from semiring.algorithms.algebraic.best_path_tree import BestPathTree, Trail
from semiring.algorithms.cycles.johnson import johnson_reweight
from semiring.algorithms.inputs.semiring_graph import SemiringGraph
from semiring.backends.primitives import (
    RowBlocks,
    Storage,
    can_overflow,
    check_overflow,
    is_builtin_instance,
    layout_of,
    reason_for_divergence,
)
from semiring.errors import DivergenceError, ZeroCycleError
from semiring.hints import message_of
from semiring.interface import declares
from semiring.series import star_of


def check_cycles(walks: SemiringGraph) -> bool:
    """Raise if a cycle is found whose own star diverges. Return whether the sums are sure to settle.

    They settle if, from some length on, longer walks add nothing. Other sums need the semiring's star.
    """
    if walks.is_zero_closed or walks.cycle is None:
        return True
    semiring = walks.semiring
    if is_builtin_instance(semiring, MinPlus):
        johnson_reweight(walks.as_integer_graph(), np.arange(walks.network.size), counting=False)
        return True
    if is_builtin_instance(semiring, KShortest):
        return check_cycles(SemiringGraph(walks.network, walks.scaled.shortest()))
    if is_builtin_instance(semiring, Product):
        return all([check_cycles(part.without_zero_edges()) for part in walks.parts()])  # noqa: C419 - check both
    if is_builtin_instance(semiring, Lex):
        first, second = walks.parts()
        if is_builtin_instance(first.semiring, MinPlus):
            return _check_ties(first, second)
        check_cycles(first)
    selective = declares(semiring, Property.SELECTIVE)
    suspect = (
        BestPathTree(walks, range(walks.network.size)).cycle if selective else _trail(walks, walks.cycle)
    )
    if suspect is not None:
        scalars, values = walks.arithmetic
        try:
            star_of(scalars, reduce(scalars.mul, (values[edge] for edge in suspect.edges)))
        except DivergenceError as error:
            raise with_labelled_cycle(walks, suspect.vertices, error) from None
    return suspect is None


def check_sums(walks: SemiringGraph, sums: Storage, *, finitely_many: bool) -> None:
    """Raise if floats overflowed in `sums`. An infinity stops changing, and so passes for a limit."""
    layout = layout_of(walks.semiring)
    if not can_overflow(layout):
        return
    for block in sums.blocks if isinstance(sums, RowBlocks) else [sums]:
        try:
            check_overflow(layout, block.planes(layout), walks.scaled.values, finitely_many=finitely_many)
        except DivergenceError as error:
            raise DivergenceError(message_of(error), walks.network.labels(walks.cycle or ())) from None


def with_labelled_cycle(walks: SemiringGraph, cycle: list[int], error: DivergenceError) -> DivergenceError:
    """The `error` of a star, for a cycle in the user's labels."""
    if not cycle:
        return DivergenceError(message_of(error), walks.network.labels(walks.cycle or ()))
    start, network = cycle.index(min(cycle)), walks.network
    cycle = cycle[start:] + cycle[:start]
    reason: str = reason_for_divergence(error)
    if walks.scaled.rescaled:  # the star saw other numbers than the user gave
        reason = f"the sum over them does not converge in {walks.scaled.original!r}"
    advice = "break the cycle" if network.directed else "an undirected edge is a cycle, there and back"
    return type(error)(
        f"walks can repeat the cycle {network.spell_cycle(cycle)}, and " + reason + f"; {advice}",
        network.labels(cycle),
    )


def _check_ties(lengths: SemiringGraph, second: SemiringGraph) -> bool:
    """Only the cycles of length zero add to the second parts."""
    reduced = johnson_reweight(
        lengths.as_integer_graph(), np.arange(lengths.network.size), counting=False
    ).edges.lengths
    try:
        return reduced is None or check_cycles(second.edge_subgraph(reduced == 0).without_zero_edges())
    except DivergenceError as error:
        kind = ZeroCycleError if type(error) is DivergenceError else type(error)
        raise kind(
            "a cycle of length 0 ties with the empty path: " + message_of(error), error.cycle
        ) from None


def _trail(walks: SemiringGraph, cycle: list[int]) -> Trail:
    heads = [*cycle[1:], cycle[0]]
    edges = [dict(walks.network.leaving(tail))[head] for tail, head in zip(cycle, heads, strict=True)]
    return Trail(cycle, edges, closed=True)
