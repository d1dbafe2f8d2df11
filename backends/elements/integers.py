"""Arithmetic on arrays of whole numbers that never wraps: a result gets a type wide enough to hold it."""

from collections.abc import Callable, Iterable

import numpy as np

from semiring.backends.elements.arrays import (
    OBJECT,
    WORDS,
    Array,
    downcast,
    finite,
    infinities,
    min_int_dtype,
    objects,
)


def whole_numbers(values: Iterable[int]) -> Array:
    """Return the integers as an array of the narrowest type that holds them."""
    return downcast(objects(values))


def affine(values: Array, factor: int, offset: Array | int = 0) -> Array:
    """Return `values · factor + offset`. Every entry must be finite."""
    offsets = offset if isinstance(offset, np.ndarray) else objects([offset]).reshape(())
    bound = max(_largest(values), 1) * abs(factor) + _largest(offsets) + _largest(values)
    dtype = OBJECT if min_int_dtype(bound) == OBJECT else WORDS[-1]
    return np.asarray(values.astype(dtype) * factor + offsets.astype(dtype))


def common_factor(values: Array) -> int:
    """The greatest common divisor, or 1 if every value is 0."""
    if not values.size or abs(int(np.gcd.reduce(values[:64]))) == 1:  # a few values usually settle it
        return 1
    return max(abs(int(np.gcd.reduce(values))), 1)


def on_finite(values: Array, function: Callable[[Array], Array], *, negates: bool = False) -> Array:
    """Apply `function` to the finite entries. The infinite ones stay, and change sign if it `negates`."""
    present = finite(values)
    results = function(np.where(present, values, 0))
    if results.dtype.kind == "i":
        results = results.astype(min_int_dtype(_largest(results)))
    if not present.all():
        low, high = infinities(results.dtype)
        results = results.copy()
        results[~present] = np.where((values[~present] > 0) != negates, high, low)
    return results


def _largest(values: Array) -> int:
    return max(int(values.max()), -int(values.min())) if values.size else 0
