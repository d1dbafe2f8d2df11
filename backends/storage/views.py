"""Storages that compute their entries from other storages when they are read."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, objects, take
from semiring.backends.elements import Layout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.storage.forms import SparseStorage, Storage
from semiring.backends.storage.sparse import from_coordinates, on_union
from semiring.elements import same


class MappedStorage(Storage):
    """The entries of `base`, each converted. `convert` takes many entries, and `convert_entry` takes one."""

    def __init__(
        self,
        base: Storage,
        base_layout: Layout,
        convert: Callable[[ArrayTree], ArrayTree],
        convert_entry: Callable[[Any], Any],
    ) -> None:
        self.base, self.base_layout, self.shape = base, base_layout, base.shape
        self.convert, self.convert_entry = convert, convert_entry

    def planes(self, layout: Layout) -> ArrayTree:
        return self.convert(self.base.planes(self.base_layout))

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self.convert(self.base.row(self.base_layout, row))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return self.convert_entry(self.base.entry(self.base_layout, row, column))

    def is_sparse(self, layout: Layout) -> bool:
        if not self.base.is_sparse(self.base_layout):
            return False
        return same(self.convert_entry(self.base_layout.semiring.zero), layout.semiring.zero)

    def sparse(self, layout: Layout, rows: Array | None = None) -> SparseStorage:
        if not self.is_sparse(layout):
            return super().sparse(layout, rows)
        base = self.base.sparse(self.base_layout, rows)
        return base.with_values(layout, self.convert(base.values))


class ShiftedStorage(Storage):
    """The lengths of `base`, with `row_shifts[i]` added to row i and `column_shifts[j]` to column j."""

    def __init__(self, base: Storage, row_shifts: Array, column_shifts: Array) -> None:
        self.base, self.shape = base, base.shape
        self.row_shifts, self.column_shifts = row_shifts, column_shifts

    def planes(self, layout: Layout) -> ArrayTree:
        shifts = layout.mul(self.row_shifts[:, None], self.column_shifts[None])
        return layout.mul(self.base.planes(layout), shifts)

    def row(self, layout: Layout, row: int) -> ArrayTree:
        shifts = layout.mul(self.row_shifts[row : row + 1], self.column_shifts)
        return layout.mul(self.base.row(layout, row), shifts)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        shift = int(self.row_shifts[row]) + int(self.column_shifts[column])
        return layout.semiring.mul(self.base.entry(layout, row, column), shift)

    def is_sparse(self, layout: Layout) -> bool:
        return self.base.is_sparse(layout)

    def sparse(self, layout: Layout, rows: Array | None = None) -> SparseStorage:
        base = self.base.sparse(layout, rows)
        row_shifts = self.row_shifts if rows is None else self.row_shifts[rows]
        shifts = layout.mul(row_shifts[base.rows()], self.column_shifts[base.columns])
        return base.with_values(layout, layout.mul(base.values, shifts))


class PairedStorage(Storage):
    """A matrix of pairs, whose first parts and second parts each stay in their own compact storage."""

    def __init__(self, first: Storage, second: Storage) -> None:
        self.first, self.second, self.shape = first, second, first.shape

    def planes(self, layout: Layout) -> ArrayTree:
        assert isinstance(layout, PairLayout)
        return self.first.planes(layout.first), self.second.planes(layout.second)

    def row(self, layout: Layout, row: int) -> ArrayTree:
        assert isinstance(layout, PairLayout)
        return self.first.row(layout.first, row), self.second.row(layout.second, row)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        assert isinstance(layout, PairLayout)
        return self.first.entry(layout.first, row, column), self.second.entry(layout.second, row, column)

    def is_sparse(self, layout: Layout) -> bool:
        assert isinstance(layout, PairLayout)
        return self.first.is_sparse(layout.first) or self.second.is_sparse(layout.second)

    def sparse(self, layout: Layout, rows: Array | None = None) -> SparseStorage:
        assert isinstance(layout, PairLayout)
        first, second = self.first.sparse(layout.first, rows), self.second.sparse(layout.second, rows)
        starts, columns, firsts, seconds = on_union(first, layout.first, second, layout.second)
        return SparseStorage(starts, columns, (firsts, seconds), self.shape[1])


class SingletonStorage(Storage):
    """A vector over `KShortest` whose element i is the tuple of the one integer `lengths[i]`."""

    def __init__(self, lengths: Array) -> None:
        self.lengths, self.shape = lengths, (1, len(lengths))

    @cached_property
    def _tuples(self) -> Array:
        return objects(zip(self.lengths.tolist()))

    def planes(self, layout: Layout) -> ArrayTree:
        return self._tuples[None]


class OnesStorage(Storage):
    """The first `width` columns of `base`, with the semiring's one at `ones[i]` in row i unless it is -1."""

    def __init__(self, base: Storage, width: int, ones: Array) -> None:
        self.base, self.ones, self.shape = base, ones, (base.shape[0], width)

    def planes(self, layout: Layout) -> ArrayTree:
        return self._with_ones(layout, self.base.planes(layout), self.ones[:, None])

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self._with_ones(layout, self.base.row(layout, row), self.ones[row])

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return layout.semiring.one if column == self.ones[row] else self.base.entry(layout, row, column)

    def is_sparse(self, layout: Layout) -> bool:
        return self.base.is_sparse(layout)

    def sparse(self, layout: Layout, rows: Array | None = None) -> SparseStorage:
        base, ones = self.base.sparse(layout, rows), self.ones if rows is None else self.ones[rows]
        owners, marked = base.rows(), np.flatnonzero(ones >= 0)
        kept = (base.columns < self.shape[1]) & (base.columns != ones[owners])
        return from_coordinates(
            layout,
            (len(ones), self.shape[1]),
            np.concatenate([owners[kept], marked]),
            np.concatenate([base.columns[kept], ones[marked]]),
            layout.concatenate([take(base.values, kept), layout.full(marked.shape, layout.semiring.one)]),
        )

    def size_in_memory(self, layout: Layout) -> int:
        return self.base.size_in_memory(layout)

    def _with_ones(self, layout: Layout, planes: ArrayTree, ones: Array) -> ArrayTree:
        kept = take(planes, (..., slice(self.shape[1])))
        return layout.where(np.arange(self.shape[1]) == ones, layout.full((1,), layout.semiring.one), kept)
