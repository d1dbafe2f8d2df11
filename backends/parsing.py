"""Reading a user's nested lists or array as the planes of a matrix or a vector."""

from itertools import chain
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.layouts import layout_of
from semiring.backends.planes import OBJECT, Array, Planes, objects, shape_of
from semiring.errors import InputError


def parse(rows: Any, semiring: Semiring) -> Planes:
    """Checked planes of one or two dimensions."""
    if isinstance(rows, np.ma.MaskedArray):
        rows = (
            [_unmasked(row, semiring) for row in rows.tolist()]
            if rows.ndim > 1
            else _unmasked(rows.tolist(), semiring)
        )
    if hasattr(rows, "__array__"):
        values = np.asarray(rows)
        if values.dtype == OBJECT and values.ndim > 2:
            return parse(values.tolist(), semiring)
    elif not isinstance(rows, list | tuple | range):
        raise InputError(f"a Matrix is made from nested lists or an array, not from {type(rows).__name__}")
    elif not any(_is_row(item, semiring) for item in rows):
        values = objects(rows) if len(rows) else np.empty((0, 0), dtype=object)
    else:
        values = _table(rows)
    planes = layout_of(semiring).encode(values)
    if len(shape_of(planes)) not in (1, 2):
        raise InputError(f"a Matrix has one or two dimensions, not {len(shape_of(planes))}")
    return planes


def _table(rows: Any) -> Array:
    for number, row in enumerate(rows):
        if not isinstance(row, list | tuple | range | np.ndarray) or len(row) != len(rows[0]):
            raise InputError(f"row {number} is not a list as long as the other rows")
    shape = len(rows), len(rows[0])
    return np.fromiter(chain.from_iterable(rows), object, shape[0] * shape[1]).reshape(shape)


def _unmasked(row: list[Any], semiring: Semiring) -> list[Any]:
    return [semiring.zero if value is None else value for value in row]


def _is_row(item: Any, semiring: Semiring) -> bool:
    """Lists are rows. So are tuples, unless they can be elements."""
    if isinstance(item, tuple) and isinstance(semiring.zero, tuple):
        try:
            semiring.element(item)
        except InputError:
            return any(isinstance(part, tuple) for part in item)
        return False
    return isinstance(item, list | tuple | range | np.ndarray)
