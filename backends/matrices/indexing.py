"""Checking the indices of a matrix, and picking rows and columns of a sparse one."""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array, take
from semiring.backends.elements import Layout
from semiring.backends.storage.forms import SparseStorage, Storage
from semiring.backends.storage.runs import ranges, stable_order, starts_of
from semiring.scalars import short_repr

EVERYTHING = slice(None)


def row_and_column(index: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """Check what stood in the brackets, and return an index for each axis. A vector is row 0."""
    given = index if isinstance(index, tuple) else (index,)
    if not 0 < len(given) <= len(shape):
        raise IndexError(f"{len(given)} indices for shape {shape}")
    first = _checked(given[0], shape[0])
    if len(given) == 2:
        return first, _checked(given[1], shape[1])
    return (0, first) if len(shape) == 1 else (first, EVERYTHING)


def sparse_selection(storage: Storage, layout: Layout, row: Any, column: Any) -> SparseStorage:
    """Pick rows and columns by checked indices. If either is an integer, the result is a single row."""
    height, width = storage.shape
    chosen = storage.sparse(layout, None if _is_everything(row) else _positions(row, height))
    if not _is_everything(column):
        chosen = _sparse_columns(chosen, _positions(column, width))
    return chosen.transposed if isinstance(column, int) else chosen


def _checked(index: Any, length: int) -> Any:
    """Check an index along one axis. An integer comes back as a position from 0 up."""
    if isinstance(index, int | np.integer):
        if not -length <= index < length:
            raise IndexError(f"index {index} is out of range for an axis of length {length}")
        return int(index) % length
    if index is ...:
        return EVERYTHING
    if isinstance(index, slice) or np.ndim(index) == 1:
        return index
    raise IndexError(f"an index must be an integer, a slice, or a flat list or mask, not {short_repr(index)}")


def _is_everything(index: Any) -> bool:
    return isinstance(index, slice) and index == EVERYTHING


def _positions(index: Any, length: int) -> Array:
    """Return the positions that an index picks, in time that does not grow with the axis."""
    if isinstance(index, int):
        return np.array([index])
    if isinstance(index, slice):
        return np.arange(*index.indices(length))
    index = np.asarray(index)
    if index.dtype == bool:
        if len(index) != length:
            raise IndexError(f"a mask of length {len(index)} does not fit an axis of length {length}")
        return np.flatnonzero(index)
    if len(index) and index.dtype.kind not in "iu":
        raise IndexError(f"a list of indices must hold integers or Booleans, not {index.dtype}")
    outside = index[(index < -length) | (index >= length)]
    if len(outside):
        raise IndexError(f"index {outside[0]} is out of range for an axis of length {length}")
    positions: Array = index.astype(np.int64) % max(length, 1)
    return positions


def _sparse_columns(storage: SparseStorage, wanted: Array) -> SparseStorage:
    """Return the matrix of these columns, which may repeat and come in any order."""
    order = stable_order(wanted)
    ascending = wanted[order]
    firsts = ascending.searchsorted(storage.columns)
    copies = ascending.searchsorted(storage.columns, side="right") - firsts
    entries = np.repeat(np.arange(storage.nnz), copies)
    columns = order[ranges(firsts, copies)]
    if (wanted[1:] <= wanted[:-1]).any():
        in_order = stable_order(storage.rows()[entries] * len(wanted) + columns)
        entries, columns = entries[in_order], columns[in_order]
    starts = starts_of(copies)[storage.starts]
    return SparseStorage(starts, columns, take(storage.values, entries), len(wanted))
