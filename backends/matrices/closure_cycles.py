"""Finding the cycle that keeps a closure from converging."""

import math
from typing import Any

import numpy as np

from semiring import Boolean, KShortest, Lex, MinPlus, Product, Property, Semiring
from semiring.backends.elements.arrays import ArrayTree, objects, take
from semiring.backends.elements.layouts import layout_of
from semiring.backends.elements.layouts.pairs import PairLayout
from semiring.errors import DivergenceError
from semiring.hints import Message, message_of
from semiring.interface import declares
from semiring.series import star_of

_SHOWN = 12


def with_cycle(
    error: DivergenceError, semiring: Semiring, planes: ArrayTree, pivot: int, loop: Any
) -> DivergenceError:
    """`error` with a cycle. `loop`, the sum of the cycles through `pivot` and earlier rows, has no star."""
    cycle = _best_cycle(*_ranking(semiring, take(planes, (slice(pivot + 1),) * 2), loop), pivot)
    start = cycle.index(min(cycle))
    rows = cycle[start:] + cycle[:start]
    error.cycle = list(rows)
    path = [*rows[:_SHOWN], *["..."] * (len(rows) > _SHOWN), rows[0]]
    message = _MessageWithRows(message_of(error), f"; see rows {'→'.join(map(str, path))}")
    message.reason = message_of(error)
    error.args = (message,)
    return error


def reason_for_divergence(error: DivergenceError) -> Message:
    """Return the message of `error` without the rows of its cycle, for a caller that has better labels."""
    message = message_of(error)
    return message.reason if isinstance(message, _MessageWithRows) else message


class _MessageWithRows(Message):
    """The `reason` why a closure diverges, followed by the rows of the cycle."""

    reason: Message


def _ranking(semiring: Semiring, planes: ArrayTree, loop: Any) -> tuple[Semiring, ArrayTree]:
    """A selective semiring in which the cycle to blame is a best one, and the edges in it."""
    layout = layout_of(semiring)
    if declares(semiring, Property.SELECTIVE):
        return semiring, planes
    if isinstance(layout, PairLayout) and isinstance(semiring, Lex):
        second, rest = _ranking(semiring.second, planes[1], loop[1])
        return Lex(semiring.first, second), (planes[0], rest)
    if isinstance(layout, PairLayout) and isinstance(semiring, Product):
        try:
            star_of(semiring.first, loop[0])
        except DivergenceError:
            return _ranking(semiring.first, planes[0], loop[0])
        return _ranking(semiring.second, planes[1], loop[1])
    if isinstance(semiring, KShortest):
        shortest = objects(min(lengths, default=math.inf) for lengths in planes.flat)
        return MinPlus(), layout_of(MinPlus()).pack(shortest.reshape(planes.shape))
    return Boolean(), ~layout.is_zero(planes)


def _best_cycle(semiring: Semiring, edges: ArrayTree, pivot: int) -> list[int]:
    """Bellman and Ford's search from the last row back to it. No cycle among the others improves a walk."""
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
    backwards = {pivot: 0}
    row = int(previous[pivot])
    while row not in backwards:
        backwards[row] = len(backwards)
        row = int(previous[row])
    return list(backwards)[backwards[row] :][::-1]
