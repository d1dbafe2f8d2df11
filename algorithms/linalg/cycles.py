"""Finding the cycle that keeps a closure from converging, and the form in which errors show any cycle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring import Boolean, KShortest, Lex, MinPlus, Pareto, Product, Property, Semiring
from semiring.backends.arrays import Array, ArrayTree, objects, take
from semiring.backends.elements import layout_of
from semiring.backends.elements.convergence import allow_for_rounding
from semiring.backends.elements.pairs import PairLayout
from semiring.errors import DivergenceError
from semiring.hints import Message, message_of
from semiring.interface import declares
from semiring.series import star_of

_SHOWN_VERTICES = 12


def rotated_cycle(cycle: Sequence[int]) -> list[int]:
    """Return the same cycle, starting at its least vertex, so that every search reports it alike."""
    start = cycle.index(min(cycle))
    return [*cycle[start:], *cycle[:start]]


def cycle_text(names: Sequence[object]) -> str:
    """Return a cycle as text such as "a→b→a". A long cycle is cut short."""
    shown = [str(name) for name in names[:_SHOWN_VERTICES]]
    if len(names) > _SHOWN_VERTICES:
        shown.append("...")
    return "→".join([*shown, shown[0]])


def with_cycle(
    error: DivergenceError, semiring: Semiring, planes: ArrayTree, pivot: int, loop: Any
) -> DivergenceError:
    """Add to `error` the rows of a cycle of the matrix `planes` that is to blame for it.

    `loop` is the element that has no star: the sum of the cycles through `pivot` and earlier rows.
    """
    earlier = slice(pivot + 1)
    selective, edges = as_selective(semiring, take(planes, (earlier, earlier)), loop)
    cycle = _best_cycle(selective, edges, pivot)
    allow_for_rounding(error, layout_of(semiring), take(planes, (cycle, np.roll(cycle, -1))))
    return with_rows(error, cycle)


def with_rows(error: DivergenceError, cycle: Sequence[int]) -> DivergenceError:
    """Add the rows of `cycle` to the message of `error`, and make them its attribute `cycle`."""
    rows = rotated_cycle(cycle)
    message = _MessageWithRows(message_of(error), f"; see rows {cycle_text(rows)}")
    message.reason = message_of(error)
    error.args, error.cycle = (message,), list(rows)
    return error


def reason_for_divergence(error: DivergenceError) -> Message:
    """Return the message of `error` without the rows of its cycle, for a caller that has better labels."""
    message = message_of(error)
    return message.reason if isinstance(message, _MessageWithRows) else message


class _MessageWithRows(Message):
    """The `reason` why a closure diverges, followed by the rows of the cycle."""

    reason: Message


def as_selective(semiring: Semiring, planes: ArrayTree, loop: Any) -> tuple[Semiring, ArrayTree]:
    """Return a selective semiring in which the cycle to blame is a best one, and the edges over it."""
    layout = layout_of(semiring)
    if declares(semiring, Property.SELECTIVE):
        return semiring, planes
    if isinstance(layout, PairLayout) and isinstance(semiring, Lex):
        second, second_planes = as_selective(semiring.second, planes[1], loop[1])
        return Lex(semiring.first, second), (planes[0], second_planes)
    if isinstance(layout, PairLayout) and isinstance(semiring, Product):
        try:
            star_of(semiring.first, loop[0])
        except DivergenceError:
            return as_selective(semiring.first, planes[0], loop[0])
        return as_selective(semiring.second, planes[1], loop[1])
    if isinstance(semiring, KShortest):
        shortest = objects(min(lengths, default=math.inf) for lengths in planes.flat)
        return MinPlus(), layout_of(MinPlus()).pack(shortest.reshape(planes.shape))
    if isinstance(semiring, Pareto):
        # The criterion in which the cycles through the pivot gain most is one in which they diverge.
        criterion = min(range(semiring.criteria), key=lambda c: min((costs[c] for costs in loop), default=0))
        least = objects(min((costs[criterion] for costs in front), default=math.inf) for front in planes.flat)
        return MinPlus(), layout_of(MinPlus()).pack(least.reshape(planes.shape))
    return Boolean(), ~layout.is_zero(planes)


def _best_cycle(semiring: Semiring, edges: ArrayTree, pivot: int) -> list[int]:
    """Return the best cycle through `pivot`, the last row, by the Bellman-Ford algorithm on whole rows.

    Elimination has got past the other rows, so no cycle among them improves a walk.
    """
    layout = layout_of(semiring)
    best, previous = take(edges, pivot), np.full(pivot + 1, pivot)
    changed = np.arange(pivot)
    for _ in range(pivot):
        walks = layout.mul(take(best, (changed, None)), take(edges, changed))
        better = layout.add(best, layout.sum(walks, 0))
        improved = ~layout.equal(better, best)
        previous[improved] = changed[layout.equal(walks, better).argmax(axis=0)[improved]]
        best, changed = better, np.flatnonzero(improved[:pivot])
        if not len(changed):
            break
    return cycle_behind(previous, pivot)


def cycle_behind(previous: Array, pivot: int) -> list[int]:
    """Return the cycle that the links to `previous` rows run into from `pivot`, read forwards."""
    steps_back = {pivot: 0}
    row = int(previous[pivot])
    while row not in steps_back:
        steps_back[row] = len(steps_back)
        row = int(previous[row])
    cycle_backwards = list(steps_back)[steps_back[row] :]
    return cycle_backwards[::-1]
