"""Finding the cycle to blame when a pivot of a sparse elimination has no star."""

from typing import Any, NamedTuple

import numpy as np

from semiring import LogSumExp, MaxPlus, Semiring
from semiring.algorithms.linalg.cycles import as_selective, cycle_behind, with_rows
from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.convergence import allow_for_rounding
from semiring.backends.elements.floats import RealLayout
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.storage.runs import ranges, run_firsts, stable_order, starts_of, sum_runs
from semiring.backends.storage.sparse import scattered
from semiring.errors import DivergenceError
from semiring.reals import Rational


class Arcs(NamedTuple):
    """The entries of a matrix, as arcs between positions in the order of elimination. None is repeated."""

    tails: Array
    heads: Array
    values: ArrayTree


def with_cycle_through(
    error: DivergenceError,
    layout: Layout,
    arcs: Arcs,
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
    cycle = _best_cycle(
        layout_of(selective), Arcs(arcs.tails[kept], arcs.heads[kept], values), pivot, tree.size
    )
    following = np.full(tree.size, -1)
    following[cycle] = np.roll(cycle, -1)
    on_cycle = np.flatnonzero(following[arcs.tails] == arcs.heads)
    allow_for_rounding(error, layout, take(arcs.values, on_cycle))
    return with_rows(error, tree.order[cycle].tolist())


def _ranked(layout: Layout, values: ArrayTree, loop: Any) -> tuple[Semiring, ArrayTree]:
    """Return a selective semiring in which the cycle to blame is a best one, and the values over it."""
    if isinstance(layout.semiring, LogSumExp):
        return MaxPlus(), values
    if isinstance(layout, RealLayout) or isinstance(layout.semiring, Rational):
        sizes = np.clip(np.abs(values), np.finfo(float).tiny, np.finfo(float).max)
        return MaxPlus(), np.log(sizes.astype(float))
    return as_selective(layout.semiring, values, loop)


def _best_cycle(layout: Layout, arcs: Arcs, pivot: int, size: int) -> list[int]:
    """Return the best cycle through `pivot`, by the Bellman-Ford algorithm on arcs sorted by their tails.

    Elimination has got past the other vertices, so no cycle among them improves a walk.
    """
    starts = starts_of(np.bincount(arcs.tails, minlength=size))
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
        previous[heads[improves]] = tails[improves]
        changed = np.unique(heads[improves])
    return cycle_behind(previous, pivot)
