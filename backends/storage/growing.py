"""A sparse matrix that grows by entries in new places, like the set of vertices that a search has seen.

Matrices never change, so each sum would have to copy all that was seen before. Instead the sums share one log
of their parts, which only ever gets longer, and each sum stands for the first so many of those parts.
"""

import threading
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.elements import Layout
from semiring.backends.storage.forms import SparseStorage, Storage
from semiring.backends.storage.sparse import from_coordinates

# The log has four bytes for each cell, which is allowed for so many cells in any case, or for each entry.
_CELLS_OF_A_VECTOR, _CELLS_OF_A_MATRIX, _CELLS_PER_ENTRY = 1 << 26, 1 << 22, 16


class _Log:
    """Sparse `parts` that have no place in common, and for each cell the number of its part, from 1 up."""

    def __init__(self, first: SparseStorage) -> None:
        self.parts, self.lock = [first], threading.Lock()
        self.numbers = np.zeros(first.shape[0] * first.shape[1], np.uint32)
        self.numbers[_cells_of(first)] = 1


class GrowingStorage(Storage):
    """The union of the first `count` parts of a log, which have `nnz` entries between them."""

    def __init__(self, layout: Layout, log: _Log, count: int, nnz: int) -> None:
        self._layout, self._log, self._count, self._nnz = layout, log, count, nnz
        self.shape = log.parts[0].shape

    def __reduce__(self) -> Any:
        return self._whole.__reduce__()

    def extended(self, part: SparseStorage) -> "GrowingStorage | None":
        """Return the union, or `None` if `part` shares a place with this, or the log has grown since."""
        log, cells = self._log, _cells_of(part)
        with log.lock:
            if len(log.parts) != self._count or log.numbers.take(cells).any():
                return None
            log.parts.append(part)
            log.numbers[cells] = self._count + 1
        return GrowingStorage(self._layout, log, self._count + 1, self._nnz + part.nnz)

    def is_zero_at(self, layout: Layout, rows: Array | None, columns: Array) -> Array:
        numbers = self._log.numbers.take(columns if rows is None else rows * self.shape[1] + columns)
        numbers -= 1  # the 0 of an empty cell wraps round to the largest number
        return np.asarray(numbers >= self._count)

    def is_sparse(self, layout: Layout) -> bool:
        return True

    def count_nonzero(self, layout: Layout) -> int:
        return self._nnz

    def sparse(self, layout: Layout, rows: Array | None = None) -> SparseStorage:
        return self._whole.sparse(layout, rows)

    def planes(self, layout: Layout) -> ArrayTree:
        return self._whole.planes(layout)

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self._whole.row(layout, row)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        number = int(self._log.numbers[row * self.shape[1] + column])
        if not 0 < number <= self._count:
            return layout.semiring.zero
        return self._whole.entry(layout, row, column)

    def size_in_memory(self, layout: Layout) -> int:
        return self._whole.size_in_memory(layout)

    @cached_property
    def _whole(self) -> SparseStorage:
        parts = self._log.parts[: self._count]
        rows = np.concatenate([part.rows() for part in parts])
        columns = np.concatenate([part.columns for part in parts])
        values = self._layout.concatenate([part.values for part in parts])
        return from_coordinates(self._layout, self.shape, rows, columns, values)


def disjoint_union(layout: Layout, seen: Storage, new: Storage) -> GrowingStorage | None:
    """Return the sum of two sparse matrices of one shape, in time that follows `new`, or else `None`.

    That needs them to have no place in common, and `seen` to have served as a complemented mask.
    """
    if not isinstance(new, SparseStorage):
        return None
    if isinstance(seen, SparseStorage) and seen.was_complemented:
        height, width = seen.shape
        if height * width <= max(
            _CELLS_OF_A_VECTOR if height == 1 else _CELLS_OF_A_MATRIX, _CELLS_PER_ENTRY * seen.nnz
        ):
            seen = GrowingStorage(layout, _Log(seen), 1, seen.nnz)
    return seen.extended(new) if isinstance(seen, GrowingStorage) else None


def _cells_of(part: SparseStorage) -> Array:
    return part.columns if part.shape[0] == 1 else part.cells()
