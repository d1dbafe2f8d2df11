"""Noticing that a sum over walks in `Real` has lost a term to underflow.

A partial product below the smallest float becomes 0. That does no harm unless large factors follow, which
would have brought it back into range. Where they may, the sums are found again in logarithms and compared.
"""

from collections.abc import Callable

import numpy as np

from semiring.backends.arrays import Array
from semiring.hints import warn

_SMALLEST = float(np.finfo(np.float64).tiny)
_NEGLIGIBLE = 1e-290  # a loss below this is the ordinary underflow of a result
_TOLERANCE = 1e-3  # above the rounding error of any sum that passes the check for convergence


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
