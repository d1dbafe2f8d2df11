"""Finding the cycle that keeps an elimination from converging, and how errors show any cycle."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring import Boolean, KShortest, Lex, LogSumExp, MaxPlus, MinPlus, Pareto, Product, Property, Semiring
from semiring.backends.arrays import Array, ArrayTree, objects, take
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.convergence import allow_for_rounding
from semiring.backends.elements.floats import RealLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.storage.forms import scattered
from semiring.backends.storage.runs import ranges, run_firsts, stable_order, starts_of, sum_runs
from semiring.backends.sweeps.searches import follow_parents
from semiring.errors import DivergenceError
from semiring.hints import Message, message_of
from semiring.interface import declares
from semiring.reals import Rational
from semiring.series import star_of

_SHOWN_VERTICES = 12


class MatrixArcs(NamedTuple):
    """The entries of a matrix, as arcs between positions in the order of elimination. None is repeated."""

    tails: Array
    heads: Array
    values: ArrayTree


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
    selective, edges = _as_selective(semiring, take(planes, (earlier, earlier)), loop)
    tails, heads = np.nonzero(~layout_of(selective).is_zero(edges))
    cycle = _best_cycle(selective, MatrixArcs(tails, heads, take(edges, (tails, heads))), pivot, pivot + 1)
    allow_for_rounding(error, layout_of(semiring), take(planes, (cycle, np.roll(cycle, -1))))
    return with_rows(error, cycle)


def with_cycle_through(
    error: DivergenceError,
    layout: Layout,
    arcs: MatrixArcs,
    tree: EliminationTree,
    pivot: int,
    loop: Any,
    is_eliminated: Array,
) -> DivergenceError:
    """Add to `error` the rows of a cycle that is to blame for it.

    `loop` is the element that has no star: the sum of the cycles through `pivot` and eliminated vertices.
    """
    is_allowed = is_eliminated.copy()
    is_allowed[pivot] = True
    kept = np.flatnonzero(is_allowed[arcs.tails] & is_allowed[arcs.heads])
    kept = kept[stable_order(arcs.tails[kept])]
    selective, values = _ranked(layout, take(arcs.values, kept), loop)
    cycle = _best_cycle(selective, MatrixArcs(arcs.tails[kept], arcs.heads[kept], values), pivot, tree.size)
    following = np.full(tree.size, -1)
    following[cycle] = np.roll(cycle, -1)
    on_cycle = np.flatnonzero(following[arcs.tails] == arcs.heads)
    allow_for_rounding(error, layout, take(arcs.values, on_cycle))
    return with_rows(error, tree.order[cycle].tolist())


def with_rows(error: DivergenceError, cycle: Sequence[int]) -> DivergenceError:
    """Add the rows of `cycle` to the message of `error`, and make them its attribute `cycle`."""
    rows = rotated_cycle(cycle)
    message = _MessageWithRows(message_of(error), f"; see rows {cycle_text(rows)}")
    message.reason = message_of(error)
    error.args, error.cycle = (message,), list(rows)
    return error


def renumbered(error: DivergenceError, original_rows: Callable[[list[Any]], list[int]]) -> DivergenceError:
    """Restate an `error` about a derived matrix. `original_rows` translates the rows of its cycle."""
    if not error.cycle:
        return error
    error.args = (reason_for_divergence(error),)
    return with_rows(error, original_rows(error.cycle))


def reason_for_divergence(error: DivergenceError) -> Message:
    """Return the message of `error` without the rows of its cycle, for a caller that has better labels."""
    message = message_of(error)
    return message.reason if isinstance(message, _MessageWithRows) else message


class _MessageWithRows(Message):
    """The `reason` why a closure diverges, followed by the rows of the cycle."""

    reason: Message


def _ranked(layout: Layout, values: ArrayTree, loop: Any) -> tuple[Semiring, ArrayTree]:
    """Return a selective semiring in which the cycle to blame is a best one, and the values over it."""
    if isinstance(layout.semiring, LogSumExp):
        return MaxPlus(), values
    if isinstance(layout, RealLayout) or isinstance(layout.semiring, Rational):
        sizes = np.clip(np.abs(values), np.finfo(float).tiny, np.finfo(float).max)
        return MaxPlus(), np.log(sizes.astype(float))
    return _as_selective(layout.semiring, values, loop)


def _as_selective(semiring: Semiring, planes: ArrayTree, loop: Any) -> tuple[Semiring, ArrayTree]:
    """Return a selective semiring in which the cycle to blame is a best one, and the edges over it."""
    layout = layout_of(semiring)
    if declares(semiring, Property.SELECTIVE):
        return semiring, planes
    if isinstance(layout, PairLayout) and isinstance(semiring, Lex):
        second, second_planes = _as_selective(semiring.second, planes[1], loop[1])
        return Lex(semiring.first, second), (planes[0], second_planes)
    if isinstance(layout, PairLayout) and isinstance(semiring, Product):
        try:
            star_of(semiring.first, loop[0])
        except DivergenceError:
            return _as_selective(semiring.first, planes[0], loop[0])
        return _as_selective(semiring.second, planes[1], loop[1])
    if isinstance(semiring, KShortest):
        shortest = objects(min(lengths, default=math.inf) for lengths in planes.flat)
        return MinPlus(), layout_of(MinPlus()).pack(shortest.reshape(planes.shape))
    if isinstance(semiring, Pareto):
        # The criterion in which the cycles through the pivot gain most is one in which they diverge.
        criterion = min(range(semiring.criteria), key=lambda c: min((costs[c] for costs in loop), default=0))
        least = objects(min((costs[criterion] for costs in front), default=math.inf) for front in planes.flat)
        return MinPlus(), layout_of(MinPlus()).pack(least.reshape(planes.shape))
    return Boolean(), ~layout.is_zero(planes)


def _best_cycle(semiring: Semiring, arcs: MatrixArcs, pivot: int, size: int) -> list[int]:
    """Return the best cycle through `pivot`, given arcs that are sorted by their tails.

    This is the Bellman-Ford algorithm with each round done on whole arrays, since a matrix may be dense.
    Elimination has got past the other vertices, so no cycle among them improves a walk.
    """
    layout, starts = layout_of(semiring), starts_of(np.bincount(arcs.tails, minlength=size))
    first_arcs = slice(starts[pivot], starts[pivot + 1])
    best = scattered(layout, (size,), arcs.heads[first_arcs], take(arcs.values, first_arcs))
    previous, changed = np.full(size, pivot), arcs.heads[first_arcs]
    for _ in range(size):
        changed = changed[changed != pivot]
        leaving = ranges(starts[changed], starts[changed + 1] - starts[changed])
        if not len(leaving):
            break
        leaving = leaving[stable_order(arcs.heads[leaving])]
        tails, heads = arcs.tails[leaving], arcs.heads[leaving]
        walks, firsts = layout.mul(take(best, tails), take(arcs.values, leaving)), run_firsts(heads)
        known = take(best, heads)
        better = layout.add(take(known, firsts), sum_runs(layout, walks, firsts))
        best = layout.put(best, heads[firsts], better)
        improves = layout.equal(walks, take(best, heads)) & ~layout.equal(walks, known)
        changed, first_improving = np.unique(heads[improves], return_index=True)
        previous[changed] = tails[improves][first_improving]
    parents = {head: (tail, None) for head, tail in enumerate(previous.tolist())}
    return follow_parents(parents, pivot).vertices
