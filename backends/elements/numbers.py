"""Layouts of the built-in scalar semirings: machine words while a bound proves them wide enough."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring import Capped, MaxMin, MaxTimes, MinMax, Modular, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    common_dtype,
    convert,
    downcast,
    finite,
    holds_exactly,
    infinities,
    magnitude,
    min_int_dtype,
    worst_length,
)
from semiring.backends.elements.declared import Typed
from semiring.backends.elements.generic import Layout
from semiring.counts import CountingSemiring
from semiring.selective import Ordered, Tropical


class BooleanLayout(Layout):
    """One Boolean array."""

    sums_start_from_zero = False

    def can_overflow(self) -> bool:
        return False

    def encode(self, values: Array) -> ArrayTree:
        if values.dtype.kind in "biuf" and ((values == 0) | (values == 1)).all():
            return values.astype(bool)
        return super().encode(values)

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        return elements.astype(bool)

    def to_numpy(self, planes: ArrayTree) -> Array:
        return np.array(planes)

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return a | b

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return a & b

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        return np.asarray(planes.any(axis=axis))


class NumberLayout(Layout):
    """One array of integers, floats or, when no machine type is exact, objects."""

    sums_start_from_zero = False

    def can_overflow(self) -> bool:
        return False  # the stars of these semirings refuse an overflow themselves

    def decode(self, planes: ArrayTree) -> Array:
        return convert(planes, OBJECT)

    def to_numpy(self, planes: ArrayTree) -> Array:
        dtype = planes.dtype
        if dtype.kind == "i":
            if finite(planes).all():
                return np.array(planes, dtype=np.int64)
            dtype = np.dtype(np.float64) if holds_exactly(np.dtype(np.float64), planes) else OBJECT
        return np.array(planes) if dtype == planes.dtype else convert(planes, dtype)

    def align(self, *planes: ArrayTree) -> Sequence[ArrayTree]:
        dtype = common_dtype(list(planes))
        return [convert(array, dtype) for array in planes]


class OrderedLayout(NumberLayout):
    """The layout of min-plus, max-plus, max-min, min-max and max-times."""

    semiring: Ordered

    def encode(self, values: Array) -> ArrayTree:
        if not values.size:
            return super().encode(values)
        if values.dtype.kind in "biu":
            low, high = int(values.min()), int(values.max())
            self._check_ends([low, high])  # each carrier is an interval
            return values.astype(min_int_dtype(max(-low, high)))
        types = _types(values)
        if types <= {int, float}:
            values = self.pack(values)
        if values.dtype.kind == "i" or values.dtype in (np.float32, np.float64) or types == {int}:
            ends = np.array([values.min(), values.max()], values.dtype)  # a NaN spreads to both
            self._check_ends(convert(ends, OBJECT))
            return values.copy()
        return super().encode(values)

    def decode_at(self, planes: ArrayTree, position: int) -> Any:
        value = planes.item(position)
        return super().decode_at(planes, position) if value in infinities(planes.dtype) else value

    def is_zero(self, planes: ArrayTree) -> Array:
        if isinstance(self.semiring, Tropical):
            return np.asarray(planes == worst_length(planes.dtype, self.semiring.minimises))
        return super().is_zero(planes)

    def _check_ends(self, ends: Any) -> None:
        for value in ends:
            self.semiring.element(value)

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        floats = like is not None and like.dtype.kind == "f"
        if (small := _small_numbers(elements)) is not None:
            values, whole = small
            if floats:
                return values.astype(like.dtype)
            return downcast(values) if whole else values
        with np.errstate(invalid="ignore"):
            present = elements[finite(elements)].tolist()
        kinds = set(map(type, present))
        if kinds <= {int} and not floats:
            return downcast(elements)
        if kinds <= {float} or (
            kinds <= {int, float} and all(abs(x) <= 2**53 for x in present if type(x) is int)
        ):
            return elements.astype(like.dtype if floats else np.float64)
        return elements

    def scalar_semiring(self, like: ArrayTree) -> Semiring:
        return Typed(self.semiring, like.dtype) if like.dtype == np.float32 else self.semiring

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return self._better(*self.align(a, b))

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        if not planes.shape[axis]:
            return super().sum(planes, axis)
        return np.asarray(self._better.reduce(planes, axis), planes.dtype)

    @property
    def _better(self) -> np.ufunc:
        return np.fmin if self.semiring.minimises else np.fmax

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        a, b = self.align(a, b)
        if isinstance(self.semiring, Tropical):
            return self._add_lengths(a, b)
        if isinstance(self.semiring, MaxTimes):
            with np.errstate(all="ignore"):  # fmax turns the NaN of 0 × an overflow back into 0
                return np.fmax(a * b, 0) if a.dtype.kind == "f" else _product(a, b)
        assert isinstance(self.semiring, MaxMin | MinMax)
        return (np.maximum if self.semiring.minimises else np.minimum)(a, b)

    def _add_lengths(self, a: Array, b: Array) -> Array:
        if a.dtype.kind == "f":
            with np.errstate(all="ignore"):  # an overflow plus the opposite infinity is NaN, and means zero
                return np.asarray(self.add(a + b, np.array(self.semiring.zero, a.dtype)))
        dtype = OBJECT if a.dtype == OBJECT else min_int_dtype(magnitude(a) + magnitude(b))
        left, right = finite(a), finite(b)
        total = np.where(left, a, 0).astype(dtype) + np.where(right, b, 0).astype(dtype)
        zero = worst_length(dtype, self.semiring.minimises)
        return np.where(left & right, total, np.array(zero, dtype))


class CountLayout(NumberLayout):
    """The layout of exact, modular and capped counts. An array widens as they grow, so nothing wraps."""

    semiring: CountingSemiring

    def encode(self, values: Array) -> ArrayTree:
        if values.dtype.kind == "f" and (np.abs(values) < 2**62).all() and (np.floor(values) == values).all():
            values = values.astype(np.int64)
        if values.size and (values.dtype.kind in "biu" or _types(values) == {int}) and values.min() >= 0:
            return self.reduce(self.pack(values))
        return super().encode(values)

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        return elements.astype(min_int_dtype(_largest(elements)))

    def decode(self, planes: ArrayTree) -> Array:
        return np.asarray(planes, dtype=object)

    def reduce(self, counts: Array) -> Array:
        """The elements that stand for exact counts."""
        if not isinstance(self.semiring, Modular | Capped):
            return counts
        semiring, largest = self.semiring, _largest(counts)
        if isinstance(semiring, Modular) and largest >= semiring.modulus:
            return np.asarray(counts % semiring.modulus).astype(min_int_dtype(semiring.modulus))
        if isinstance(semiring, Capped) and largest > semiring.cap:
            capped = np.minimum(counts, np.array(semiring.cap, counts.dtype))
            return np.asarray(capped).astype(min_int_dtype(semiring.cap))
        return counts

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        dtype = min_int_dtype(_largest(a) + _largest(b))
        return self.reduce(np.asarray(a.astype(dtype, copy=False) + b.astype(dtype, copy=False), dtype))

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return self.reduce(_product(a, b))

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        dtype = min_int_dtype(_largest(planes) * planes.shape[axis])
        return self.reduce(np.asarray(planes.astype(dtype, copy=False).sum(axis=axis, dtype=dtype), dtype))


def _types(values: Array) -> set[type]:
    return set(map(type, values.ravel().tolist())) if values.dtype == OBJECT else {values.dtype.type}


def _small_numbers(elements: Array) -> tuple[Array, bool] | None:
    """Convert integers and floats to float64, or return `None` unless a quick test shows that to be exact.

    The second result tells whether every finite element is an `int`.
    """
    types = list(map(type, elements.ravel().tolist()))
    floats = types.count(float)
    if floats + types.count(int) < len(types):
        return None
    try:
        values = elements.astype(np.float64)
    except OverflowError:
        return None
    infinite = np.count_nonzero(np.isinf(values))
    if floats < len(types) and np.count_nonzero(np.abs(values) >= 2**53) > infinite:
        return None
    return values, bool(floats == infinite)


def _largest(counts: Array) -> int:
    return int(counts.max(initial=0))


def _product(a: Array, b: Array) -> Array:
    if OBJECT in (a.dtype, b.dtype):
        dtype = OBJECT
    else:
        dtype = min_int_dtype(max(_largest(a), 1) * max(_largest(b), 1))
    return np.asarray(a.astype(dtype, copy=False) * b.astype(dtype, copy=False), dtype)
