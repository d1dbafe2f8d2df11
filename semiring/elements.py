"""Looking inside elements of any form: numbers, tuples, named tuples, arrays and data classes."""

import cmath
import dataclasses
import operator
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from semiring.errors import InputError

_DEEPEST = 4  # an element that nests further is a tree, whose size has no bound


def is_array(value: object) -> bool:
    """Whether `value` is a NumPy array. This does not import NumPy."""
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, numpy.ndarray)


def largest_magnitude(integers: Any) -> int:
    """Return the largest absolute value in an array of integers, where NumPy's `abs` could wrap."""
    return max(int(integers.max()), -int(integers.min())) if integers.size else 0


def same(a: Any, b: Any) -> bool:
    """`a == b` as one truth value, even where the elements are arrays or hold arrays."""
    try:
        return bool(a == b)
    except ValueError:  # an array has no single truth value
        if is_array(a) or is_array(b):
            return bool(sys.modules["numpy"].array_equal(a, b))
        if isinstance(a, Mapping) and isinstance(b, Mapping):
            return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
        left, right = parts_of(a), parts_of(b)
        if left is None or right is None:
            raise
        return len(left) == len(right) and all(map(same, left, right))


def parts_of(element: Any) -> list[Any] | None:
    """The components of a compound element, or `None` if it has none that can be seen."""
    if isinstance(element, tuple | list):
        return list(element)
    if isinstance(element, Mapping):
        return list(element.values())
    if is_array(element):
        return list(element.flat)
    if dataclasses.is_dataclass(element) and not isinstance(element, type):
        return [getattr(element, field.name) for field in dataclasses.fields(element)]
    return None


def scalars_in(element: Any, depth: int = 0) -> list[Any]:
    """The innermost components of an element."""
    parts = None if depth == _DEEPEST or isinstance(element, float | int) else parts_of(element)
    return [element] if parts is None else [x for part in parts for x in scalars_in(part, depth + 1)]


def is_float(value: object) -> bool:
    """Whether `value` is a real or complex floating-point number, of Python or of NumPy."""
    numpy = sys.modules.get("numpy")
    return isinstance(value, float | complex) or (numpy is not None and isinstance(value, numpy.inexact))


def with_python_numbers(value: Any, zero: Any) -> Any:
    """Replace NumPy's numbers, whose integers wrap, by Python's, inside tuples too.

    A number stays if it has the type of the semiring's `zero`, since that arithmetic was then asked for.
    """
    numpy = sys.modules.get("numpy")
    if numpy is None:
        return value
    if isinstance(value, numpy.ndarray) and not value.ndim and not is_array(zero):
        value = value[()]
    if isinstance(value, numpy.generic):
        return value.item() if value.dtype.kind in "biufc" and type(value) is not type(zero) else value
    if type(value) is tuple or (isinstance(value, tuple) and hasattr(value, "_make")):
        zeros = zero if isinstance(zero, tuple) and len(zero) == len(value) else [None] * len(value)
        parts = list(map(with_python_numbers, value, zeros))
        if any(map(operator.is_not, parts, value)):
            return getattr(value, "_make", tuple)(parts)
    return value


def is_finite(element: Any) -> bool:
    """Whether no float in an element is infinite or NaN."""
    return all(cmath.isfinite(x) for x in scalars_in(element) if is_float(x))


def holds_nan(element: Any) -> bool:
    return any(cmath.isnan(x) for x in scalars_in(element) if is_float(x))


def holds_names(element: Any) -> bool:
    """Whether an element is a named tuple, or a tuple with one inside."""
    return isinstance(element, tuple) and (hasattr(element, "_make") or any(map(holds_names, element)))


def named_like(model: Any, element: Any) -> Any:
    """`element` with its tuples turned into the named tuples that `model` has in the same places."""
    if not isinstance(model, tuple):
        return element
    parts = [named_like(inner, part) for inner, part in zip(model, element, strict=True)]
    return getattr(model, "_make", tuple)(parts)


def sample_list(samples: Any, name: str) -> list[Any]:
    """The argument called `name`, which is a collection of elements in any order, as a list."""
    if isinstance(samples, Mapping) or hasattr(samples, "columns"):
        raise InputError(
            f"{name} must be a list of elements, not a {type(samples).__name__}, whose keys would be taken "
            "for the elements; list its values"
        )
    if not isinstance(samples, Iterable):
        raise InputError(f"{name} must be a list of elements, not {type(samples).__name__}")
    if is_array(samples) and samples.ndim == 1:  # type: ignore[attr-defined]
        return list(samples.tolist())  # type: ignore[attr-defined]
    return list(samples)
