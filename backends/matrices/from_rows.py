"""Reading a user's nested lists or array as the entries of a matrix or a vector."""

import math
import numbers
from collections.abc import Iterator, Mapping, Set
from itertools import chain
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import OBJECT, Array, ArrayTree, objects, shape_of
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import Budget
from semiring.errors import InputError
from semiring.hints import warn

_UNCHECKED_ENTRIES = 1 << 20


def parse(rows: Any, semiring: Semiring) -> ArrayTree:
    """Check every entry, and return arrays of one or two dimensions in the semiring's layout."""
    if isinstance(rows, np.ma.MaskedArray):
        if rows.ndim > 1:
            rows = [_unmasked(row, semiring) for row in rows.tolist()]
        else:
            rows = _unmasked(rows.tolist(), semiring)
    if hasattr(rows, "__array__"):
        array = _by_position(rows)
        check_room_to_read(array.shape, array.dtype)
        values = _grouped(array, semiring)
        if values.dtype == OBJECT and values.ndim > 2:
            return parse(values.tolist(), semiring)
    elif not isinstance(rows, list | tuple | range):
        raise InputError(
            f"a Matrix is made from nested lists or an array, not from {type(rows).__name__}; "
            "pass a list of the rows, in order"
        )
    elif not any(_is_row(item, semiring) for item in rows):
        values = objects(rows) if len(rows) else np.empty((0, 0), dtype=object)
    else:
        values = _table(rows, semiring)
    planes = layout_of(semiring).encode(values)
    if len(shape_of(planes)) not in (1, 2):
        raise InputError(f"a Matrix has one or two dimensions, not {len(shape_of(planes))}")
    return planes


def check_room_to_read(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Raise `TooLargeError` unless a copy fits, which that of a broadcast array may not."""
    entries = math.prod(shape)
    if entries > _UNCHECKED_ENTRIES:
        least_bytes = 1 if dtype.kind in "biu" else dtype.itemsize  # integers are narrowed
        advice = "give an axis along which nothing changes the length 1, or work on a block at a time"
        Budget(None, f"the {entries:,} entries of shape {shape}", advice).check(entries * least_bytes)


def parse_mask(mask: Any, shape: tuple[int, ...]) -> Array:
    """A Boolean array of this shape. The masked entries of a masked array are false."""
    wanted = f"the mask must be Boolean with shape {shape}"
    if isinstance(mask, Mapping | Set | Iterator):
        raise InputError(f"{wanted}, as an array or nested lists, not a {type(mask).__name__}")
    try:
        array = mask.filled(False) if isinstance(mask, np.ma.MaskedArray) else _by_position(mask)
    except ValueError:
        raise InputError(f"{wanted}, but its rows differ in length") from None
    if array.shape != shape or array.dtype != bool:
        raise InputError(f"{wanted}, not {array.dtype} {array.shape}")
    return np.asarray(array)


def _by_position(table: Any) -> Array:
    """The entries as an array, with a warning where pandas labels suggest another arrangement."""
    if not (hasattr(table, "iloc") and hasattr(table, "index")):
        return np.asarray(table)
    labels, columns = list(table.index), list(getattr(table, "columns", ()))
    advice = None
    if table.ndim == 1 and table.index.nlevels > 1:
        advice = "it gives a vector, and .unstack(fill_value=semiring.zero) gives the rows of a matrix"
    elif columns != labels and set(columns) == set(labels):
        advice = "its columns are in another order than its rows, which table[table.index] puts right"
    elif columns != labels and _is_shuffled(labels):
        advice = "its index is out of order, which .sort_index() puts right"
    if advice is not None:
        message = f"a pandas {type(table).__name__} is read by position and not by label: {advice}"
        warn(f"{message}; pass .to_numpy() if positions are meant")
    if columns and len(set(table.dtypes)) > 1:  # a common type could round the integers
        return np.asarray(table.astype(object))
    return np.asarray(table)


def _is_shuffled(labels: list[Any]) -> bool:
    positions = list(range(len(labels)))
    return labels != positions and set(labels) == set(positions)


def _grouped(values: Array, semiring: Semiring) -> Array:
    """If the elements are arrays, gather the last axes of `values` into single elements."""
    zero = semiring.zero
    if not isinstance(zero, np.ndarray) or not values.size or isinstance(values.flat[0], np.ndarray):
        return values
    outer = values.shape[: values.ndim - zero.ndim]
    if values.shape != outer + zero.shape:
        raise InputError(
            f"the elements of {semiring!r} are arrays of shape {zero.shape}, so the last axes must have that "
            f"shape, which those of {values.shape} do not"
        )
    return objects(values.reshape(-1, *zero.shape)).reshape(outer)


def _table(rows: Any, semiring: Semiring) -> Array:
    """Return a list of rows as a two-dimensional object array."""
    labels = [list(row.index) for row in rows if hasattr(row, "iloc")]
    if any(other != labels[0] for other in labels):
        raise InputError("the rows are pandas Series with different indexes; align them in a DataFrame")
    rows = [_row(row, number, semiring) for number, row in enumerate(rows)]
    for number, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"row {number} is not a list as long as the other rows")
    shape = len(rows), len(rows[0])
    check_room_to_read(shape, OBJECT)
    return np.fromiter(chain.from_iterable(rows), object, shape[0] * shape[1]).reshape(shape)


def _row(row: Any, number: int, semiring: Semiring) -> Any:
    if isinstance(row, np.ma.MaskedArray):
        return _unmasked(row.tolist(), semiring)
    if isinstance(row, list | tuple | range):
        return row
    if not _is_array_like(row):
        raise InputError(f"row {number} must be a list as long as the other rows, not {type(row).__name__}")
    if isinstance(row, np.ndarray):  # Python's integers do not wrap, as NumPy's do
        return row.tolist() if row.ndim == 1 else row
    return _by_position(row).tolist() if hasattr(row, "iloc") else list(row)


def _unmasked(row: list[Any], semiring: Semiring) -> list[Any]:
    return [semiring.zero if value is None else value for value in row]


def _is_array_like(item: Any) -> bool:
    return hasattr(item, "__array__") and bool(getattr(item, "shape", ()))


def _is_row(item: Any, semiring: Semiring) -> bool:
    """Whether `item` is meant as a row. Lists are, and so are other collections that cannot be elements."""
    if isinstance(item, int | float):
        return False
    zero = semiring.zero
    if isinstance(zero, np.ndarray):
        return _depth(item) > zero.ndim
    if isinstance(item, tuple) and isinstance(zero, tuple):
        try:
            semiring.element(item)
        except InputError:
            return any(isinstance(part, tuple) for part in item)
        return False
    if isinstance(item, list | tuple | range | np.ndarray | Iterator):
        return True
    if isinstance(item, Mapping | Set):
        return isinstance(zero, numbers.Number)
    return _is_array_like(item) and not _is_array_like(zero)


def _depth(item: Any) -> int:
    """How many times `item` can be indexed."""
    if isinstance(item, list | tuple | np.ndarray) and getattr(item, "shape", None) != () and len(item):
        return 1 + _depth(item[0])
    return 0
