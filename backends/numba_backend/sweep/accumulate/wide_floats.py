"""Counts as floats: plain, or wide, which means with an exponent of their own that cannot overflow."""

import enum
import functools
import math
import operator
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.tracing import trace
from semiring.backends.tracing.symbols import where

RADIX_BITS = 256
_RADIX = 2.0**RADIX_BITS


class WideFloat:
    """The number ``mantissa * 2 ** (256 * exponent)``, whose two parts are a tracer's symbols.

    The mantissa is from 1 up to 2^256, except that zero has the mantissa 0 and the exponent -inf.
    """

    def __init__(self, mantissa: Any, exponent: Any) -> None:
        self.mantissa, self.exponent = mantissa, exponent

    @staticmethod
    def of(whole: Any) -> "WideFloat":
        """Convert a float that is a whole number."""
        wide = WideFloat(whole, where(whole == 0, -math.inf, whole * 0.0))
        for _ in range(1024 // RADIX_BITS - 1):
            wide = _carried(*wide.parts())
        return wide

    def parts(self) -> tuple[Any, Any]:
        return self.mantissa, self.exponent

    def rounded(self) -> Any:
        """Return the nearest plain float, which is 0 or inf beyond their range."""
        result = where(self.exponent > 0, math.inf, self.mantissa * 0.0)
        for step, exponents in ((1 / _RADIX, range(0, -6, -1)), (_RADIX, range(4))):
            scaled = self.mantissa
            for exponent in exponents:
                result, scaled = where(self.exponent == exponent, scaled, result), scaled * step
        return result

    def __add__(self, other: "WideFloat") -> "WideFloat":
        is_larger = self.exponent >= other.exponent
        high, low = self._or_else(is_larger, other), other._or_else(is_larger, self)
        shifted = where(high.exponent == low.exponent + 1, low.mantissa * (1 / _RADIX), 0.0)
        return _carried(
            high.mantissa + where(high.exponent == low.exponent, low.mantissa, shifted), high.exponent
        )

    def __mul__(self, other: "WideFloat") -> "WideFloat":
        return _carried(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: "WideFloat") -> "WideFloat":
        return _carried(self.mantissa * _RADIX / other.mantissa, self.exponent - other.exponent - 1)

    def _or_else(self, condition: Any, other: "WideFloat") -> "WideFloat":
        mantissa = where(condition, self.mantissa, other.mantissa)
        return WideFloat(mantissa, where(condition, self.exponent, other.exponent))


def _carried(mantissa: Any, exponent: Any) -> WideFloat:
    """Carry once from the mantissa to the exponent, which is enough for a mantissa below 2^512."""
    carries = mantissa >= _RADIX
    return WideFloat(
        where(carries, mantissa * (1 / _RADIX), mantissa), where(carries, exponent + 1, exponent)
    )


def _add_wide(a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
    return (WideFloat(*a) + WideFloat(*b)).parts()


class Precision(enum.IntEnum):
    """The kinds of float in which paths are counted, in the order in which they are tried."""

    SINGLE = 0
    DOUBLE = 1
    WIDE = 2


class FloatCounts(NamedTuple):
    """The arithmetic of counts in one precision."""

    programs: Programs
    identities: tuple[Array, ...]
    """For each part of a number, that part of zero and then of one."""
    largest: float
    """No count above this is trusted."""


@functools.cache
def float_counts(precision: Precision) -> FloatCounts:
    """Return the arithmetic of a precision.

    Single floats take half the memory, and are used only while they are exact. Below 2^900, a double count,
    its reciprocal, and their sums and products are all far from the limits of the type.
    """
    dtype = np.dtype(np.float32 if precision is Precision.SINGLE else np.float64)
    mantissas = np.array([0, 1], dtype)
    if precision is Precision.WIDE:
        programs = Programs(add=trace(_add_wide, (dtype, dtype)))
        return FloatCounts(programs, (mantissas, np.array([-math.inf, 0])), math.inf)
    largest = 2.0**24 - 1 if precision is Precision.SINGLE else 2.0**900
    return FloatCounts(Programs(add=trace(operator.add, dtype)), (mantissas,), largest)


def to_mantissas(state: tuple[Array, ...]) -> tuple[Array, Array]:
    """Convert plain or wide floats, without loss, to whole mantissas and to exponents of two."""
    fractions, exponents = np.frexp(state[0])
    shifts = exponents.astype(np.int64) - 53
    if len(state) > 1:
        shifts += RADIX_BITS * np.maximum(state[1], 0).astype(np.int64)
    return np.ldexp(fractions, 53).astype(np.int64), shifts
