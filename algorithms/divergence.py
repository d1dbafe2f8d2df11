"""Finding that a sum over all walks has no value: by a cycle beforehand, or by overflow afterwards."""

from functools import reduce

import numpy as np

from semiring import KShortest, Lex, MinPlus, Product, Property
from semiring.algorithms.best_paths import BestPaths, Trail
from semiring.algorithms.cycles import reweigh
from semiring.algorithms.walks import Walks
from semiring.backends.layouts import is_plain, layout_of
from semiring.backends.layouts.overflow import can_overflow, check_overflow
from semiring.backends.storage import Storage
from semiring.backends.sweeps.rows import RowBlocks
from semiring.errors import DivergenceError, ZeroCycleError
from semiring.interface import declares
from semiring.series import star_of


def check_cycles(walks: Walks) -> bool:
    """Raise if a cycle is found whose own star diverges. Return whether the sums are sure to settle.

    They settle if, from some length on, longer walks add nothing. Other sums need the semiring's star.
    """
    if walks.absorbed or walks.cycle is None:
        return True
    semiring = walks.semiring
    if is_plain(semiring, MinPlus):
        reweigh(walks.measured(), np.arange(walks.network.size), counting=False)
        return True
    if is_plain(semiring, KShortest):
        return check_cycles(Walks(walks.network, walks.scaled.shortest()))
    if is_plain(semiring, Product):
        return all([check_cycles(part.present()) for part in walks.parts()])  # noqa: C419 - check both
    if is_plain(semiring, Lex):
        first, second = walks.parts()
        if is_plain(first.semiring, MinPlus):
            return _check_ties(first, second)
        check_cycles(first)
    selective = declares(semiring, Property.SELECTIVE)
    suspect = BestPaths(walks, range(walks.network.size)).cycle if selective else _trail(walks, walks.cycle)
    if suspect is not None:
        scalars, values = walks.arithmetic
        try:
            star_of(scalars, reduce(scalars.mul, (values[edge] for edge in suspect.edges)))
        except DivergenceError as error:
            raise blamed(walks, suspect.vertices, error) from None
    return suspect is None


def check_sums(walks: Walks, sums: Storage, *, finitely_many: bool) -> None:
    """Raise if floats overflowed in `sums`. An infinity stops changing, and so passes for a limit."""
    layout = layout_of(walks.semiring)
    if not can_overflow(layout):
        return
    for block in sums.blocks if isinstance(sums, RowBlocks) else [sums]:
        try:
            check_overflow(layout, block.planes(layout), walks.scaled.values, finitely_many=finitely_many)
        except DivergenceError as error:
            raise DivergenceError(str(error), walks.network.labels(walks.cycle or ())) from None


def blamed(walks: Walks, cycle: list[int], error: DivergenceError) -> DivergenceError:
    """The `error` of a star, for a cycle in the user's labels."""
    if not cycle:
        return DivergenceError(str(error), walks.network.labels(walks.cycle or ()))
    start, network = cycle.index(min(cycle)), walks.network
    cycle = cycle[start:] + cycle[:start]
    reason = str(error).partition("; see rows")[0]
    if walks.scaled.rescaled:  # the star saw other numbers than the user gave
        reason = f"the sum over them does not converge in {walks.scaled.original!r}"
    advice = "break the cycle" if network.directed else "an undirected edge is a cycle, there and back"
    return type(error)(
        f"walks can repeat the cycle {network.spell_cycle(cycle)}, and {reason}; {advice}",
        network.labels(cycle),
    )


def _check_ties(lengths: Walks, second: Walks) -> bool:
    """Only the cycles of length zero add to the second parts."""
    reduced = reweigh(lengths.measured(), np.arange(lengths.network.size), counting=False).edges.lengths
    try:
        return reduced is None or check_cycles(second.along(reduced == 0).present())
    except DivergenceError as error:
        kind = ZeroCycleError if type(error) is DivergenceError else type(error)
        raise kind(f"a cycle of length 0 ties with the empty path: {error}", error.cycle) from None


def _trail(walks: Walks, cycle: list[int]) -> Trail:
    heads = [*cycle[1:], cycle[0]]
    edges = [dict(walks.network.leaving(tail))[head] for tail, head in zip(cycle, heads, strict=True)]
    return Trail(cycle, edges, closed=True)
