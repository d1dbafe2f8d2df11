"""Floats with an exponent of their own, for sums whose products would leave the range of floats.

An element is a pair (m, e) that stands for m · 2^(256 e). Either 2^-128 ≤ |m| < 2^128, or the pair is zero,
(0, -inf). Only powers of two scale m, so the results round as those of unbounded floats would. The two
semirings here have a dtype, so they run on the same kernels as a user's.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from semiring import Expectation, MaxTimes, Property, Semiring
from semiring.algorithms.sum_product.ties import holds_floats
from semiring.backends.arrays import Array, ArrayTree, tree_leaves, tree_map
from semiring.backends.elements import Layout, is_builtin_instance
from semiring.backends.elements.float_range import logarithms
from semiring.backends.elements.floats import ExpectationLayout, RealLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.errors import InputError
from semiring.interface import Immutable

Wide = tuple[float, float]

_BITS = 256
_UP, _DOWN, _HIGH, _LOW = 2.0**_BITS, 2.0**-_BITS, 2.0 ** (_BITS // 2), 2.0 ** -(_BITS // 2)
_MARGIN = 2.0**32


def _normalised(m: float, e: float) -> Wide:
    """This has one `if`, since a product in `Expectation` calls it four times, and each way is traced."""
    if m == 0:
        return 0.0, -math.inf
    is_high, is_low = abs(m) >= _HIGH, abs(m) < _LOW
    return m * (is_high * _DOWN + is_low * _UP + (is_high == is_low)), e + is_high - is_low


def _mantissa_at(a: Wide, exponent: float) -> float:
    """A number that is two units or more below the other term of a sum cannot change its last digit."""
    return a[0] * ((a[1] == exponent) + (a[1] == exponent - 1) * _DOWN)


class _WideFloats(Immutable[Wide]):
    zero, one, dtype = (0.0, -math.inf), (1.0, 0.0), ("float64", "float64")

    def mul(self, a: Wide, b: Wide) -> Wide:
        return _normalised(a[0] * b[0], a[1] + b[1])


class WideReal(_WideFloats):
    """`Real` without underflow or overflow."""

    properties = Property.COMMUTATIVE

    def add(self, a: Wide, b: Wide) -> Wide:
        exponent = max(a[1], b[1])
        return _normalised(_mantissa_at(a, exponent) + _mantissa_at(b, exponent), exponent)


class WideMaxTimes(_WideFloats):
    """`MaxTimes` on floats, without underflow or overflow."""

    properties = Property.COMMUTATIVE | Property.SELECTIVE | Property.CANCELLATIVE

    def add(self, a: Wide, b: Wide) -> Wide:
        return b if (b[1] > a[1]) | ((b[1] == a[1]) & (b[0] > a[0])) else a


class Widening(NamedTuple):
    """A `semiring` to compute in, and the conversions of arrays to it and back.

    ``narrow(planes, is_total)`` raises `InputError` for an overflow, and for the underflow of a total. If
    `is_total` is `None`, it rounds those to infinity and to 0.
    """

    semiring: Semiring
    widen: Callable[[ArrayTree], ArrayTree]
    narrow: Callable[[ArrayTree, bool | None], ArrayTree]


def widening(layout: Layout, factors: list[ArrayTree], count: int, bits_of_terms: float) -> Widening | None:
    """Return how to compute in wide floats, or `None` if a bound shows that plain ones stay in range.

    `factors` are tables of elements. A term has up to `count` entries of them, and there are up to
    2^`bits_of_terms` terms.
    """
    if isinstance(layout, PairLayout):
        first, second = (
            widening(part, [planes[side] for planes in factors], count, bits_of_terms)
            for side, part in enumerate((layout.first, layout.second))
        )
        if first is None and second is None:
            return None
        return _paired(layout, first or _unchanged(layout.first), second or _unchanged(layout.second))
    wide, arrays = _wide_semiring(layout), tree_leaves(tuple(factors))
    if wide is None or not any(map(holds_floats, arrays)) or _stays_in_range(arrays, count, bits_of_terms):
        return None
    return Widening(wide, partial(tree_map, _widened), partial(_narrowed, layout.semiring))


def may_widen(layout: Layout) -> bool:
    """Return whether this semiring, or a part of it, has wide floats."""
    if isinstance(layout, PairLayout):
        return may_widen(layout.first) or may_widen(layout.second)
    return _wide_semiring(layout) is not None


def left_range(layout: Layout, a: ArrayTree, b: ArrayTree, product: ArrayTree) -> bool:
    """Return whether underflow may have changed the matrix `product` of `a` and `b`, or overflow is near.

    Terms that underflow do not matter to a sum that is far larger. The margin at the upper end leaves room to
    add up slices.
    """
    if isinstance(layout, PairLayout):
        return any(map(left_range, (layout.first, layout.second), a, b, product))
    if not may_widen(layout):
        return False
    for sums in tree_leaves(product):
        if sums.dtype == object:  # large integers, which floats may have joined
            return True
        if sums.dtype.kind == "f":
            limits, sizes = np.finfo(sums.dtype), np.abs(sums)
            if not sizes.max() < limits.max / _MARGIN:
                return True
            if sizes.min() < limits.tiny * _MARGIN and _least(a) * _least(b) < float(limits.tiny):
                return True
    return False


def _least(planes: ArrayTree) -> float:
    """Return the least magnitude that is not 0."""
    sizes = (np.abs(array, dtype=np.float64) for array in tree_leaves(planes))
    return min(float(size.min(where=size > 0, initial=math.inf)) for size in sizes)


def wide_logarithms(planes: ArrayTree) -> Array:
    """Return elements of `WideReal` as those of `LogSumExp`."""
    return np.asarray(logarithms(planes[0]) + planes[1] * (_BITS * math.log(2)))


def _wide_semiring(layout: Layout) -> Semiring | None:
    if isinstance(layout, ExpectationLayout):
        base = _wide_semiring(layout.base)
        return None if base is None else Expectation(base)
    if isinstance(layout, RealLayout):
        return WideReal()
    return WideMaxTimes() if is_builtin_instance(layout.semiring, MaxTimes) else None


def _stays_in_range(arrays: list[Array], count: int, bits_of_terms: float) -> bool:
    sizes = [np.abs(array) for array in arrays]
    smallest = min(_log2(size.min(where=size > 0, initial=1)) for size in sizes)
    largest = max(_log2(size.max(initial=1)) for size in sizes)
    limits = np.finfo(arrays[0].dtype if arrays[0].dtype.kind == "f" else np.float64)
    # Cancellation may leave a sum with only the last digit of its terms, and the rules of `Expectation` and
    # of derivatives repeat each term. The margin is for those.
    margin = int(limits.nmant) + 4 * math.log2(count)
    lowest, highest = count * smallest, count * largest + bits_of_terms
    return bool(limits.minexp + margin < lowest and highest < limits.maxexp - margin)


def _log2(size: Any) -> float:
    """A fraction may lie beyond the range of floats."""
    if isinstance(size, Fraction):
        return math.log2(size.numerator) - math.log2(size.denominator)
    return math.log2(size)


def _unchanged(layout: Layout) -> Widening:
    return Widening(layout.semiring, lambda planes: planes, lambda planes, _: planes)


def _paired(layout: PairLayout, first: Widening, second: Widening) -> Widening:
    return Widening(
        layout.combinator(first.semiring, second.semiring),
        lambda planes: (first.widen(planes[0]), second.widen(planes[1])),
        lambda planes, is_total: layout.join(
            first.narrow(planes[0], is_total), second.narrow(planes[1], is_total)
        ),
    )


def _widened(floats: Array) -> tuple[Array, Array]:
    if floats.dtype == object:  # floats beside fractions or large integers
        mantissas, powers = np.frompyfunc(_wide_number, 1, 2)(floats)
        return mantissas.astype(np.float64), powers.astype(np.float64)
    floats = floats.astype(np.float64, copy=False)
    exponents = (np.frexp(floats)[1] + _BITS // 2 - 1) // _BITS
    return np.ldexp(floats, -_BITS * exponents), np.where(floats == 0, -math.inf, exponents)


def _wide_number(number: Any) -> Wide:
    if number in (0, math.inf):
        return float(number), 0 if number else -math.inf
    exponent = round(_log2(number) / _BITS)
    return _normalised(float(Fraction(number) / Fraction(2) ** (_BITS * exponent)), exponent)


def _narrowed(semiring: Semiring, planes: Any, is_total: bool | None) -> ArrayTree:
    if isinstance(planes[0], tuple):
        return tuple(_narrowed(semiring, part, is_total) for part in planes)
    mantissas, exponents = planes
    with np.errstate(all="ignore"):
        floats = np.ldexp(mantissas, _BITS * np.clip(exponents, -8, 8).astype(np.int32))
    is_lost = np.isinf(floats)
    if is_total:
        is_lost |= (mantissas != 0) & (np.abs(floats) < np.finfo(np.float64).tiny)
    if is_total is not None and is_lost.any():
        digits = math.log10(abs(mantissas[is_lost][0])) + exponents[is_lost][0] * _BITS * math.log10(2)
        raise InputError(
            f"a sum in {semiring!r} is about 1e{digits:+.0f}, which no float can hold; " + _advice(semiring)
        )
    return floats


def _advice(semiring: Semiring) -> str:
    if isinstance(semiring, Expectation):
        return "find expectations from the marginals in LogSumExp(), or use Expectation(Rational())"
    instead = "MaxPlus()" if isinstance(semiring, MaxTimes) else "LogSumExp()"
    return f"give the logarithms of the factors, with {instead} in its place"
