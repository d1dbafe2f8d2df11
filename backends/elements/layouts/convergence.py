"""Two checks that a sum over walks in ordinary arithmetic converges, which the pivots' stars cannot make.

Without negative entries and without rounding, I + A + A² + ... converges exactly when every pivot of an
elimination is below 1. An elimination must also deal with the other two cases.

- With negative entries, every pivot may have a star although the series diverges. So it first eliminates
  `absolute_values` of the matrix, inside `without_signs`.
- Rounding can bring the last pivot of a divergent matrix well below 1. So it passes the solver of a matrix
  without negative entries to `check_rounding`.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from semiring import Semiring
from semiring.backends.elements.arrays import ArrayTree, objects, tree_leaves, tree_unflatten
from semiring.backends.elements.layouts.floats import ExpectationLayout, RealLayout
from semiring.backends.elements.layouts.generic import Layout
from semiring.backends.elements.layouts.pairs import PairLayout
from semiring.errors import DivergenceError
from semiring.expectation import Expectation
from semiring.hints import message_of
from semiring.reals import LONGEST_MEAN_WALK, Rational, Real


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
    if isinstance(semiring, Expectation):
        signed = layout.decode(planes)
        unsigned = [_without_sign(semiring, element) for element in signed.flat]
        if all(new is old for new, old in zip(unsigned, signed.flat, strict=True)):
            return None
        return layout.pack(objects(unsigned).reshape(signed.shape))
    return None


def _without_sign(semiring: Semiring, element: ArrayTree) -> ArrayTree:
    """Drop the sign of the weight of one element. Return the same object if it has none."""
    if isinstance(semiring, Expectation):
        weight = _without_sign(semiring.base, element[0])
        return element if weight is element[0] else (weight, element[1])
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


def check_rounding(layout: Layout, size: int, solve: Callable[[ArrayTree], ArrayTree]) -> None:
    """Raise `DivergenceError` if a sum in `Real` may be finite only because of rounding.

    `solve(b)` returns A* b for a column `b` of shape (`size`, 1), where A has no negative weight. It is
    called twice if the semiring is `Real` or is built on it, and otherwise not at all.

    With x = A* 1, the ratio of A* x to x is the mean number of vertices on the walks from each row. Its
    largest entry is at least 1 / (1 - r), where r is the spectral radius of A.
    """
    checked = _real_weights(layout)
    if not any(checked) or not size:
        return
    totals = solve(layout.full((size, 1), layout.semiring.one))
    # Scaling keeps the second solve from overflowing where the first did not.
    leaves = zip(tree_leaves(totals), checked, strict=True)
    scaled = [array / LONGEST_MEAN_WALK if is_weight else array for array, is_weight in leaves]
    repeated = solve(tree_unflatten(scaled, totals))
    for once, twice, is_weight in zip(tree_leaves(totals), tree_leaves(repeated), checked, strict=True):
        if is_weight and (twice > once).any():
            raise DivergenceError(
                f"in {layout.semiring!r} the sum over walks diverges, or comes so near to it that rounding "
                "decides the result; if the values are exact and it does converge, use Rational()"
            )


def _real_weights(layout: Layout) -> list[bool]:
    """For each array of the layout, say whether it holds weights in `Real`."""
    if isinstance(layout, PairLayout):
        return _real_weights(layout.first) + _real_weights(layout.second)
    if isinstance(layout, ExpectationLayout):
        weights = _real_weights(layout.base)
        return weights + [False] * len(weights)
    return [isinstance(layout, RealLayout)] * len(tree_leaves(layout.zeros()))
