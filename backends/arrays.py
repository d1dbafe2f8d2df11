"""The NumPy arrays that hold the elements of a matrix.

Each component of the elements has an array of its own, called a *plane*. A semiring of scalars has one plane.
A semiring of tuples has a tuple of planes, nested as its elements are and all of one shape. The type of
either is `ArrayTree`, and a variable called `planes` holds one.

In the built-in semirings an integer array is signed, and the largest and smallest values of its type stand
for inf and -inf. A *word* is one of the machine's integer types.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.elements import largest_magnitude

Array = NDArray[Any]
# An `Array`, or a tuple of array trees. The semiring decides which, so a union type would demand a cast at
# nearly every use.
ArrayTree = Any

OBJECT = np.dtype(object)
WORDS = tuple(np.dtype(name) for name in ("int8", "int16", "int32", "int64"))
_ENDS = {word: (int(np.iinfo(word).min), int(np.iinfo(word).max)) for word in WORDS}


def tree_map(function: Callable[..., Any], *planes: ArrayTree) -> ArrayTree:
    """Apply `function` to the matching arrays of each argument."""
    if isinstance(planes[0], tuple):
        return tuple(tree_map(function, *parts) for parts in zip(*planes, strict=True))
    return function(*planes)


def tree_leaves(planes: ArrayTree) -> list[Any]:
    """Return the arrays of a tree as a flat list."""
    return [leaf for part in planes for leaf in tree_leaves(part)] if isinstance(planes, tuple) else [planes]


def holds_objects(planes: ArrayTree) -> bool:
    return any(array.dtype == OBJECT for array in tree_leaves(planes))


def tree_unflatten(flat: Any, like: ArrayTree) -> ArrayTree:
    """Nest the items of `flat` as `like` is nested. This is the inverse of `tree_leaves`."""
    remaining = iter(flat)
    return tree_map(lambda _: next(remaining), like)


def shape_of(planes: ArrayTree) -> tuple[int, ...]:
    return tuple(tree_leaves(planes)[0].shape)


def take(planes: ArrayTree, index: Any) -> ArrayTree:
    """Index every array of a tree in the same way."""
    return tree_map(lambda array: array[index], planes)


def ceil_div(dividend: int, divisor: int) -> int:
    """Divide integers exactly, and round up."""
    return -(-dividend // divisor)


def even_slices(length: int, longest: int, unit: int = 1) -> list[slice]:
    """Cut `range(length)` into nearly equal slices, each of which starts at a multiple of `unit`.

    No slice is longer than `longest`, unless a single unit is.
    """
    units = ceil_div(length, unit)
    runs = ceil_div(units, max(longest // unit, 1))
    step = unit * ceil_div(units, runs)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def objects(values: Any) -> Array:
    """A flat object array of `values`, with tuples kept whole."""
    values = values if isinstance(values, list) else list(values)
    return np.fromiter(values, dtype=object, count=len(values))


def min_int_dtype(magnitude: int) -> np.dtype[Any]:
    """The narrowest type in which ±`magnitude` is finite; `object` if no machine word is wide enough."""
    for word, (_, infinity) in _ENDS.items():
        if magnitude < infinity:
            return word
    return OBJECT


def finite(array: Array) -> Array:
    """Return a mask of the entries that stand for neither inf nor -inf."""
    bottom, top = infinities(array.dtype)
    return np.asarray((array != top) & (array != bottom))


def finite_range(array: Array) -> tuple[Any, Any]:
    """The smallest and largest finite entries as Python numbers, or (0, 0) if there is none."""
    if array.size and array.dtype.kind == "i":
        (bottom, top), low, high = _ENDS[array.dtype], int(array.min()), int(array.max())
        if high == top and bottom < low < high:
            high = int((array + 1).max()) - 1  # inf wraps round to the bottom, which is quicker than a mask
        elif low == bottom and low < high < top:
            low = int((array - 1).min()) + 1
        if bottom < low and high < top:
            return low, high
    present = array[finite(array)]
    if not present.size:
        return 0, 0
    if array.dtype == OBJECT:
        return present.min(), present.max()
    return present.min().item(), present.max().item()


def magnitude(array: Array) -> Any:
    """Return the largest absolute value of a finite entry."""
    low, high = finite_range(array)
    return max(-low, high)


def convert(array: Array, dtype: Any) -> Array:
    """Return `array` in another type that holds its finite entries, with the infinities carried over."""
    dtype = np.dtype(dtype)
    if array.dtype == dtype:
        return array
    if "i" not in (array.dtype.kind, dtype.kind):
        return array.astype(dtype)
    is_bottom, is_top = (array == end for end in infinities(array.dtype))
    if array.dtype.kind != "i":
        array = np.where(is_bottom | is_top, 0, array)
    converted, (bottom, top) = array.astype(dtype), infinities(dtype)
    np.copyto(converted, bottom, where=is_bottom)
    np.copyto(converted, top, where=is_top)
    return converted


def infinities(dtype: np.dtype[Any]) -> tuple[Any, Any]:
    """Return the values that stand for -inf and inf in an array of this type."""
    return _ENDS.get(dtype, (-math.inf, math.inf))


def worst_length(dtype: np.dtype[Any], minimises: bool) -> Any:
    """Return the infinity that loses every comparison, and so stands for no path."""
    bottom, top = infinities(dtype)
    return top if minimises else bottom


def downcast(array: Array) -> Array:
    """Convert integers, in machine words or as objects, to the narrowest type that holds them."""
    return convert(array, min_int_dtype(magnitude(array)))


def holds_exactly(dtype: np.dtype[Any], integers: Array) -> bool:
    """Whether a float type holds each entry of an integer array."""
    digits = int(np.finfo(dtype).nmant) + 1
    return integers.dtype.itemsize * 8 <= digits or bool(magnitude(integers) <= 2**digits)


def common_dtype(arrays: list[Array]) -> np.dtype[Any]:
    """A type that holds every entry of each array exactly."""
    kinds = {array.dtype.kind for array in arrays}
    if len(kinds) == 1 or "O" in kinds:
        return np.result_type(*(array.dtype for array in arrays))
    floats = np.result_type(*(array.dtype for array in arrays if array.dtype.kind == "f"))
    for dtype in (floats, np.dtype(np.float64)):
        if all(holds_exactly(dtype, array) for array in arrays if array.dtype.kind == "i"):
            return dtype
    return OBJECT


def whole_numbers(values: Iterable[int]) -> Array:
    """Return the integers as an array of the narrowest type that holds them."""
    return downcast(objects(values))


def affine(values: Array, factor: int, offset: Array | int = 0) -> Array:
    """Return `values · factor + offset`. Every entry must be finite."""
    offsets = offset if isinstance(offset, np.ndarray) else objects([offset]).reshape(())
    bound = (
        max(largest_magnitude(values), 1) * abs(factor)
        + largest_magnitude(offsets)
        + largest_magnitude(values)
    )
    dtype = OBJECT if min_int_dtype(bound) == OBJECT else WORDS[-1]
    return np.asarray(values.astype(dtype) * factor + offsets.astype(dtype))


def on_finite(values: Array, function: Callable[[Array], Array], *, negates: bool = False) -> Array:
    """Apply `function` to the finite entries. The infinite ones stay, and change sign if it `negates`."""
    present = finite(values)
    results = function(np.where(present, values, 0))
    if results.dtype.kind == "i":
        results = results.astype(min_int_dtype(largest_magnitude(results)))
    if not present.all():
        low, high = infinities(results.dtype)
        results = results.copy()
        results[~present] = np.where((values[~present] > 0) != negates, high, low)
    return results
