"""Counts as floats: plain, or with an exponent of their own that cannot overflow."""

import functools
import math
import operator
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.tracing import trace

RADIX_BITS = 256
_RADIX = 2.0**RADIX_BITS

Wide = tuple[Any, Any]
"""(m, e) stands for m · 2^(256 e), with m from 1 up to 2^256. Zero is (0, -inf)."""


def _carried(mantissa: Any, exponent: Any) -> Wide:
    return (mantissa * (1 / _RADIX), exponent + 1) if mantissa >= _RADIX else (mantissa, exponent)


def _wide_add(a: Wide, b: Wide) -> Wide:
    high, low = (a, b) if a[1] >= b[1] else (b, a)
    if high[1] == low[1]:
        return _carried(high[0] + low[0], high[1])
    return _carried(high[0] + low[0] * (1 / _RADIX), high[1]) if high[1] == low[1] + 1 else high


def _wide_share(traffic: Wide, count: Wide) -> Wide:
    """`traffic` is a whole number, with exponent 0."""
    return (0.0, -math.inf) if traffic[0] == 0 else _carried(traffic[0] * _RADIX / count[0], -count[1] - 1)


def _wide_weigh(a: Wide, b: Wide) -> Wide:
    """The product as a plain float. It is an amount of traffic, so its exponent is at most 0."""
    product, exponent = a[0] * b[0], a[1] + b[1]
    for power in range(7):
        if exponent == -power:
            return product, 0.0
        product = product * (1 / _RADIX)
    return 0.0, 0.0


class FloatCounts(NamedTuple):
    programs: Programs
    ends: tuple[Array, ...]
    """Zero, then one."""
    largest: float
    """No count above this is trusted."""


SINGLE, DOUBLE, WIDE = range(3)


@functools.cache
def float_counts(kind: int) -> FloatCounts:
    """Single floats take half the memory, and are used only while they are exact. Below 2^900, a double
    count, its reciprocal, and their sums and products are all far from the limits of the type."""
    dtype: Any = np.dtype(np.float32 if kind == SINGLE else np.float64)
    ends = (np.array([0, 1], dtype), np.array([-math.inf, 0], dtype))[: 1 + (kind == WIDE)]
    functions: dict[str, Any] = {"add": operator.add, "share": operator.truediv, "weigh": operator.mul}
    if kind == WIDE:
        dtype, functions = (dtype, dtype), {"add": _wide_add, "share": _wide_share, "weigh": _wide_weigh}
    programs = Programs(**{name: trace(function, dtype) for name, function in functions.items()})
    return FloatCounts(programs, ends, 2.0**24 - 1 if kind == SINGLE else 2.0**900)


def to_integers(state: tuple[Array, ...]) -> Array:
    integers = np.frompyfunc(int, 1, 1)
    if len(state) == 1:
        return np.asarray(integers(state[0]))
    shifts = RADIX_BITS * np.maximum(state[1], 0).astype(np.int64)
    return np.asarray(integers(state[0] * 2.0**64) << shifts.astype(object) >> 64)
