"""The layout of `Approximate`: a mantissa and an exponent, packed into one integer that is called a *code*.

With p for the semiring's precision, a count below 2^p is its own code. A larger count is m · 2^e with a
mantissa m of exactly p bits, and its code is e · 2^(p - 1) + m. IEEE 754 packs its numbers in the same way.
So a code takes about p + log e bits however long the count is, codes are ordered as their counts are, and an
array of small counts is an ordinary array of machine words.

Arithmetic on codes rounds down, exactly as `Approximate` does on the counts that they stand for.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Approximate, Counting, Property
from semiring.backends.arrays import OBJECT, Array, ArrayTree, min_int_dtype
from semiring.backends.elements.generic import Layout
from semiring.backends.elements.numbers import CountLayout, NumberLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.execution.memory import Budget
from semiring.errors import TooLargeError
from semiring.interface import Immutable

EXACT = CountLayout(Counting())
"""The layout of exact counts, in which mantissas are multiplied."""

LARGEST_EXPONENT = 2**58
"""Arrays of exponents are 64-bit words, in which a few exponents of this size can be added."""


class Codes(Immutable):
    """The arithmetic of `Approximate` on single codes, which are integers of the type `integer`."""

    properties = Property.COMMUTATIVE
    precision: int

    def __init__(self, precision: int, integer: Callable[[int], Any] = int) -> None:
        vars(self).update(precision=precision, zero=integer(0), one=integer(1))

    def encode(self, count: Any) -> Any:
        """Return the code of a count, which is rounded down."""
        exponent = count.bit_length() - self.precision
        return count if exponent <= 0 else (exponent << (self.precision - 1)) + (count >> exponent)

    def add(self, a: Any, b: Any) -> Any:
        if a < b:
            a, b = b, a
        if not b:
            return a
        place = self.precision - 1
        exponent = int(a >> place) - 1
        if exponent <= 0:
            return self.encode(a + b)
        smaller_exponent = int(b >> place) - 1
        if smaller_exponent > 0:
            total = a + ((b - (smaller_exponent << place)) >> (exponent - smaller_exponent))
        else:
            total = a + (b >> exponent)
        if total >> place == exponent + 1:
            return total
        # The mantissa has grown by one bit.
        return ((exponent + 1) << place) + ((total - (exponent << place)) >> 1)

    def mul(self, a: Any, b: Any) -> Any:
        if not a or not b:
            return self.zero
        place, exponent = self.precision - 1, 0
        if (part := int(a >> place) - 1) > 0:
            a, exponent = a - (part << place), part
        if (part := int(b >> place) - 1) > 0:
            b, exponent = b - (part << place), exponent + part
        # If either factor had an exponent, the product of the mantissas has at least p bits.
        return self.encode(a * b) + (exponent << place)

    def __repr__(self) -> str:
        return f"Codes({self.precision})"


class CodeLayout(NumberLayout):
    """The arrays of an `ApproximateLayout`, with the codes themselves as the elements."""

    semiring: Codes

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        return EXACT.pack(elements)

    def decode(self, planes: ArrayTree) -> Array:
        return EXACT.decode(planes)


class ApproximateLayout(NumberLayout):
    """One array of codes. Only `decode` and `to_numpy` build the full-length counts."""

    semiring: Approximate

    def __init__(self, semiring: Approximate) -> None:
        super().__init__(semiring)
        self.precision, self.codes = semiring.precision, Codes(semiring.precision)

    def is_exact(self, planes: Array) -> bool:
        """Return whether each code is the count itself."""
        return planes.dtype != OBJECT or int(planes.max(initial=0)).bit_length() <= self.precision

    def encode(self, values: Array) -> ArrayTree:
        return self.pack(CountLayout(self.semiring).encode(values))

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        """Store exact counts, in words or as objects, and round them down."""
        if self.is_exact(elements):
            return EXACT.pack(elements)
        return np.asarray(np.frompyfunc(self.codes.encode, 1, 1)(elements), OBJECT)

    def decode(self, planes: ArrayTree) -> Array:
        if self.is_exact(planes):
            return EXACT.decode(planes)
        mantissas, exponents = self.split(planes)
        budget = Budget(None, "these counts as integers", "read fewer of them at a time")
        budget.check(int(exponents.sum(dtype=float)) // 8)
        return np.asarray(mantissas << exponents.astype(OBJECT), OBJECT)

    def to_numpy(self, planes: ArrayTree) -> Array:
        return super().to_numpy(planes if self.is_exact(planes) else self.decode(planes))

    def split(self, planes: Array) -> tuple[Array, Array]:
        """Return the mantissas as objects, and the exponents as words."""
        if self.is_exact(planes):
            return EXACT.decode(planes), np.zeros(planes.shape, np.int64)
        place = self.precision - 1
        if planes.max() >> place > LARGEST_EXPONENT:
            raise TooLargeError(f"a count in {self.semiring!r} has more than 2^58 bits")
        exponents = np.maximum(np.asarray(planes >> place).astype(np.int64) - 1, 0)
        return np.asarray(planes - (exponents.astype(OBJECT) << place), OBJECT), np.asarray(exponents)

    def join(self, mantissas: Array, exponents: Array) -> Array:
        """Return the codes of mantissas · 2^exponents, rounded down. Both may have any size."""
        bits = bit_lengths(mantissas)
        kept = np.where(bits > 0, np.maximum(bits + exponents - self.precision, 0), 0)
        codes = shifted(mantissas, exponents - kept) + (kept.astype(OBJECT) << (self.precision - 1))
        return np.asarray(EXACT.pack(np.asarray(codes, OBJECT)))

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        if self.is_exact(a) and self.is_exact(b):
            return self._rounded(EXACT.add(a, b))
        return np.asarray(np.frompyfunc(self.codes.add, 2, 1)(a, b), OBJECT)

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        if self.is_exact(a) and self.is_exact(b):
            return self._rounded(EXACT.mul(a, b))
        return np.asarray(np.frompyfunc(self.codes.mul, 2, 1)(a, b), OBJECT)

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        if self.is_exact(planes):
            return self._rounded(EXACT.sum(planes, axis))
        return np.asarray(np.frompyfunc(self.codes.add, 2, 1).reduce(planes, axis), OBJECT)

    def group_sum(self, planes: ArrayTree, groups: Array) -> tuple[Array, ArrayTree]:
        if not len(groups):
            return groups, planes
        order = np.argsort(groups, kind="stable")
        groups, planes = groups[order], planes[order]
        starts = np.flatnonzero(np.diff(groups, prepend=groups[0] - 1))
        if len(starts) == len(groups):
            return groups, planes
        if self.is_exact(planes):
            dtype = min_int_dtype(int(planes.max(initial=0)) * len(planes))
            return groups[starts], self._rounded(np.add.reduceat(planes.astype(dtype), starts, dtype=dtype))
        return groups[starts], np.frompyfunc(self.codes.add, 2, 1).reduceat(planes, starts)

    def _rounded(self, counts: Array) -> ArrayTree:
        return self.pack(counts) if counts.dtype == OBJECT else counts


def scalar_layout(layout: Layout) -> Layout:
    """Return a layout of the same arrays whose elements suit a loop over scalars.

    That is `layout` itself, except that the elements of an `Approximate` part are its codes.
    """
    if isinstance(layout, ApproximateLayout):
        return CodeLayout(layout.codes)
    if isinstance(layout, PairLayout):
        first, second = scalar_layout(layout.first), scalar_layout(layout.second)
        if first is not layout.first or second is not layout.second:
            return type(layout)(layout.combinator(first.semiring, second.semiring), first, second)
    return layout


def bit_lengths(values: Array) -> Array:
    """Return the number of bits of each integer."""
    return np.asarray(np.frompyfunc(int.bit_length, 1, 1)(values.astype(OBJECT, copy=False)), np.int64)


def shifted(values: Array, shifts: Array) -> Array:
    """Return values · 2^shifts as objects, rounded down where a shift is negative."""
    values = values.astype(OBJECT, copy=False)
    if shifts.max(initial=0) > 0:
        values = values << np.maximum(shifts, 0).astype(OBJECT)
    if shifts.min(initial=0) < 0:
        values = values >> np.maximum(-shifts, 0).astype(OBJECT)
    return np.asarray(values, OBJECT)
