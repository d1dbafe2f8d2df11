"""Two checks that a sum over walks in ordinary arithmetic converges, which the pivots' stars cannot make.

Without negative entries and without rounding, I + A + A² + ... converges exactly when every pivot of an
elimination is below 1. An elimination must also deal with the other two cases.

- With negative entries, every pivot may have a star although the series diverges. So it first eliminates
  `absolute_values` of the matrix, inside `without_signs`.
- Rounding can bring the last pivot of a divergent matrix well below 1. So it passes the solver of a matrix
  without negative entries to `check_rounding`. Rounding can also bring a pivot of a convergent matrix above
  1, which `allow_for_rounding` says in the error.

If `evident_bound` finds a bound, the elimination may skip both checks.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, objects, tree_leaves, tree_unflatten
from semiring.backends.elements.floats import ExpectationLayout, FloatLayout, LogLayout, RealLayout
from semiring.backends.elements.generic import Layout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.execution.memory import check_room_for_scipy
from semiring.errors import DivergenceError
from semiring.expectation import Expectation
from semiring.hints import message_of
from semiring.polynomial import Polynomial
from semiring.reals import LONGEST_MEAN_WALK, Rational, Real
from semiring.series import star_of

_LEAST_LIMIT_ON_WALKS = 1e6  # however large the logarithms are
_EVIDENT_GAP = 1e-5  # the mean length of the walks is then far below `LONGEST_MEAN_WALK`


def absolute_values(layout: Layout, planes: ArrayTree) -> ArrayTree | None:
    """Return the entries with the signs of their weights dropped, or `None` if no weight is negative."""
    semiring = layout.semiring
    if isinstance(layout, PairLayout):
        first, second = absolute_values(layout.first, planes[0]), absolute_values(layout.second, planes[1])
        if first is None and second is None:
            return None
        return planes[0] if first is None else first, planes[1] if second is None else second
    if isinstance(layout, ExpectationLayout):
        weights = absolute_values(layout.base, planes[0])
        return None if weights is None else (weights, planes[1])
    if isinstance(semiring, Real | Rational):
        return np.abs(planes) if (planes < 0).any() else None
    if isinstance(semiring, Expectation | Polynomial):
        signed = layout.decode(planes)
        unsigned = [_without_sign(semiring, element) for element in signed.flat]
        if all(new is old for new, old in zip(unsigned, signed.flat, strict=True)):
            return None
        return layout.pack(objects(unsigned).reshape(signed.shape))
    return None


def _without_sign(semiring: Semiring, element: ArrayTree) -> ArrayTree:
    """Drop the sign of an element's weight or constant term. Return the same object if it has none."""
    if isinstance(semiring, Expectation | Polynomial) and element:
        weight = _without_sign(semiring.base, element[0])
        return element if weight is element[0] else (weight, *element[1:])
    return -element if isinstance(semiring, Real | Rational) and element < 0 else element


@contextlib.contextmanager
def without_signs() -> Iterator[None]:
    """Explain, in a `DivergenceError` from this block, that it is about the absolute values."""
    try:
        yield
    except DivergenceError as error:
        explanation = "a sum over walks must converge with its minus signs dropped, and without them, "
        message = message_of(error)
        explained = type(message)(explanation, message)
        if hasattr(message, "reason"):  # the same message without its rows, for callers that have labels
            vars(explained)["reason"] = explanation + message.reason
        error.args, error.reason = (explained,), explanation + error.reason
        raise


def evident_bound(layout: Layout, rows: Array, columns: Array, values: ArrayTree) -> float | None:
    """Return a bound on the entries of the closure over `Real`, if both checks are needless.

    They are if the absolute values in every row, or in every column, add up to well below 1.
    """
    if not isinstance(layout, RealLayout):
        return None
    for lines in (rows, columns):
        gap = 1 - float(np.bincount(lines, np.abs(values)).max(initial=0))
        if gap > _EVIDENT_GAP:
            return 1 / gap
    return None


def check_rounding(
    layout: Layout,
    size: int,
    solve: Callable[[ArrayTree], ArrayTree],
    values: ArrayTree,
    cells: Callable[[], tuple[Array, ...]],
) -> float:
    """Raise `DivergenceError` if a sum in `Real` or `LogSumExp` may be finite only because of rounding.

    `solve(b)` returns A* b for a column `b` of shape (`size`, 1), where A has no negative weight. It is
    called twice if the semiring is one of those two or is built on them, and otherwise not at all. `values`
    are the entries of A, and `cells()` gives the rows and columns of those that are not zero.

    With x = A* 1, the ratio of A* x to x is the mean number of vertices on the walks from each row. Its
    largest entry is at least 1 / (1 - r), where r is the spectral radius of A.

    Return the largest entry of x over `Real`, which bounds every entry of A*, and 1 over other semirings.
    """
    parts = _float_weights(layout)
    if not any(parts) or not size:
        return 1.0
    totals = solve(layout.full((size, 1), layout.semiring.one))
    # Scaling keeps the second solve from overflowing where the first did not.
    scaled = list(map(_over_longest_walk, parts, tree_leaves(totals), tree_leaves(values)))
    repeated = solve(tree_unflatten(scaled, totals))
    for part, once, twice in zip(parts, tree_leaves(totals), tree_leaves(repeated), strict=True):
        if isinstance(part, LogLayout):
            # The margin allows for huge logarithms, to which the scaling makes no difference.
            is_doubtful = (twice - once > 1e-13 * once).any() and _has_cycle_of_two_or_more(size, *cells())
        else:
            is_doubtful = part is not None and (twice > once).any()
        if is_doubtful:
            raise DivergenceError(_rounding_decides(layout))
    return float(totals.max()) if isinstance(layout, RealLayout) else 1.0


def allow_for_rounding(error: DivergenceError, layout: Layout, cycle: ArrayTree) -> None:
    """Reword the `error` of a pivot's star, unless the values on the blamed `cycle` diverge by themselves.

    Earlier pivots near 1 magnify rounding errors without bound, so a pivot of floats proves nothing.
    """
    if type(error) is not DivergenceError or not any(_float_weights(layout)):
        return
    semiring = layout.semiring
    with contextlib.suppress(DivergenceError):
        star_of(semiring, reduce(semiring.mul, layout.decode(cycle).tolist()))
        error.reason = _rounding_decides(layout)
        error.args = (error.reason,)


def _rounding_decides(layout: Layout) -> str:
    return (
        f"in {layout.semiring!r} the sum over walks diverges, or comes so near to it that rounding "
        "decides the result; if the values are exact and it does converge, use Rational()"
    )


def _over_longest_walk(part: FloatLayout | None, totals: Array, entries: Array) -> Array:
    """Divide weights by the largest mean length of the walks that rounding allows."""
    if isinstance(part, LogLayout):
        # The rounding error of a logarithm grows with its size, and on a cycle of weight near 1 the positive
        # logarithms balance the negative ones.
        longest = max(LONGEST_MEAN_WALK / float(entries.max(initial=1)), _LEAST_LIMIT_ON_WALKS)
        return totals - math.log(longest)
    return totals if part is None else totals / LONGEST_MEAN_WALK


def _has_cycle_of_two_or_more(size: int, rows: Array, columns: Array) -> bool:
    """Without such a cycle each pivot is an entry as given, and the star of a logarithm is accurate."""
    check_room_for_scipy()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    arcs = coo_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), (size, size))
    return bool(connected_components(arcs, connection="strong", return_labels=False) < size)


def _float_weights(layout: Layout) -> list[FloatLayout | None]:
    """For each array of the layout, return its own layout if it holds weights in `Real` or `LogSumExp`."""
    if isinstance(layout, PairLayout):
        return _float_weights(layout.first) + _float_weights(layout.second)
    if isinstance(layout, ExpectationLayout):
        weights = _float_weights(layout.base)
        return weights + [None] * len(weights)
    return [layout if isinstance(layout, FloatLayout) else None] * len(tree_leaves(layout.zeros()))
