"""Noticing that a computation has left the range of floats, at either end.

Overflow leaves infinities and NaNs among a semiring's elements. Underflow turns a partial product of a sum
over walks in `Real` into 0. That does no harm unless large factors follow, which would have brought it back
into range. Where they may, the sums are found again in logarithms and compared.
"""

from collections.abc import Callable

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.elements.generic import Layout
from semiring.backends.elements.pairs import PairLayout
from semiring.elements import holds_nan
from semiring.errors import DivergenceError
from semiring.hints import warn

_SMALLEST = float(np.finfo(np.float64).tiny)
_NEGLIGIBLE = 1e-290  # a loss below this is the ordinary underflow of a result
_TOLERANCE = 1e-3  # above the rounding error of any sum that passes the check for convergence


def check_overflow(layout: Layout, sums: ArrayTree, edges: ArrayTree, *, finitely_many: bool = False) -> None:
    """Raise `DivergenceError` if floats overflowed in `sums`, which are sums of products of `edges`.

    NaN is never an answer. An infinity is one if the semiring holds it, if an edge carried it already, or if
    it is the rounded sum of `finitely_many` walks.
    """
    if not layout.can_overflow():
        return
    if isinstance(layout, PairLayout):
        check_overflow(layout.first, sums[0], edges[0], finitely_many=finitely_many)
        check_overflow(layout.second, sums[1], edges[1], finitely_many=finitely_many)
        return
    semiring, suspects = layout.semiring, list(layout.non_finite_elements(sums))
    if any(map(holds_nan, suspects)):
        raise _overflow_error(semiring)
    if finitely_many or not any(map(layout.is_overflow, suspects)):
        return
    if not any(map(layout.is_overflow, layout.non_finite_elements(edges))):
        raise _overflow_error(semiring)


def _overflow_error(semiring: Semiring) -> DivergenceError:
    return DivergenceError(
        f"the sums in {semiring!r} overflow their floats or become NaN, so they diverge or are too large; "
        "if they are finite, use logarithms or exact numbers, and if infinity is an element, let mul give "
        "zero for zero times infinity"
    )


def logarithms(values: Array) -> Array:
    """Return the absolute values as elements of `LogSumExp`."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.abs(values)))


def check_underflow(sums: Array, gain: float, in_logarithms: Callable[[], Array], *inputs: Array) -> None:
    """Warn if underflow has changed `sums`, which were computed from the arrays `inputs`.

    `gain` bounds the product of the factors before and after any part of a term. `in_logarithms()` computes
    the same sums from the `logarithms` of the inputs, and is called only if a loss could matter.
    """
    loss = _SMALLEST * gain
    if loss <= _NEGLIGIBLE or not (np.abs(sums) * _TOLERANCE < loss).any():
        return
    if not any(((np.abs(values) < 1) & (values != 0)).any() for values in inputs):
        return
    expected = in_logarithms()
    if any((values < 0).any() for values in inputs):  # terms may cancel, so only a total loss is a sign
        is_lost = np.abs(sums) < _SMALLEST
    else:
        is_lost = logarithms(sums) < expected - _TOLERANCE
    if (is_lost & (expected > np.log(_NEGLIGIBLE))).any():
        warn(
            "in Real() a product along part of a walk seems to have underflowed, so some sums have lost "
            "terms that floats could hold; use LogSumExp() on the logarithms of the values, or Rational()"
        )
