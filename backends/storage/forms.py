"""What a `Matrix` holds. Each form can give its elements as dense arrays and as compressed sparse rows."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_leaves, tree_map
from semiring.backends.elements import Layout, layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.storage.runs import find_sorted, ranges, stable_order, starts_of
from semiring.errors import TooLargeError

LONGEST_SIDE = 2**31 - 1
"""Columns then fit 32 bits, and the number of a cell fits 64."""
UNCHECKED_ENTRIES = 1 << 18
"""A result of this many entries is too small to be worth a look at the free memory."""


class Storage(ABC):
    """A two-dimensional block of elements that is never changed."""

    shape: tuple[int, int]

    @abstractmethod
    def planes(self, layout: Layout) -> ArrayTree:
        """Return all the elements as arrays, one for each component. They must not be changed."""

    def row(self, layout: Layout, row: int) -> ArrayTree:
        """Return one row as arrays."""
        return take(self.planes(layout), row)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        """Return one element as a Python value."""
        return layout.decode_at(self.row(layout, row), column)

    def is_zero_at(self, layout: Layout, rows: Array | None, columns: Array) -> Array:
        """Return a mask of the places that hold zero. If there is only one row, `rows` may be `None`."""
        if self.is_sparse(layout):
            return self.sparse(layout).is_zero_at(layout, rows, columns)
        if rows is None:
            return layout.is_zero(take(self.row(layout, 0), columns))
        return layout.is_zero(take(self.planes(layout), (rows, columns)))

    def is_sparse(self, layout: Layout) -> bool:
        """Say whether the zeros are left out, so that `sparse` is the cheap way to read the elements."""
        return False

    def sparse(self, layout: Layout, rows: Array | None = None) -> "SparseStorage":
        """Return the elements that are not zero, of all the rows or of these."""
        planes = self.planes(layout)
        return from_planes(layout, planes if rows is None else take(planes, rows))

    def diagonal(self, layout: Layout) -> "Storage":
        """Return the elements whose row and column are equal, as a single row."""
        if self.is_sparse(layout):
            return self.sparse(layout).diagonal(layout)
        return VectorStorage(take(self.planes(layout), np.diag_indices(min(self.shape))), min(self.shape))

    def count_nonzero(self, layout: Layout) -> int:
        """Return the number of elements that are not zero."""
        if self.is_sparse(layout):
            return self.sparse(layout).nnz
        planes = self.planes(layout)
        return 0 if is_repeated_zero(layout, planes) else int(np.count_nonzero(~layout.is_zero(planes)))

    def to_numpy(self, layout: Layout) -> Array:
        """Return a new array for the user."""
        return layout.to_numpy(self.planes(layout))

    @staticmethod
    def joined(blocks: Sequence["Storage"], order: Array) -> Array | None:
        """Stack the blocks as one array with its rows in this order, or return `None` if that is not fast."""
        return None

    def divided(self, multiplier: int, divisor: int) -> "Storage | None":
        """Return the floats nearest to the entries times `multiplier / divisor`, or `None` if not fast."""
        return None

    def size_in_memory(self, layout: Layout) -> int:
        """Estimate the number of bytes that the elements take."""
        return sum(bytes_of(array) for array in tree_leaves(self.planes(layout)))


class PlaneStorage(Storage):
    """Elements that are already in NumPy arrays."""

    def __init__(self, planes: ArrayTree) -> None:
        self._planes = planes
        rows, columns = planes.shape if isinstance(planes, np.ndarray) else shape_of(planes)
        self.shape = rows, columns

    def planes(self, layout: Layout) -> ArrayTree:
        return self._planes


class VectorStorage(Storage):
    """A single row, whose elements are already in one-dimensional arrays."""

    def __init__(self, planes: ArrayTree, length: int) -> None:
        self.elements, self.shape = planes, (1, length)

    def planes(self, layout: Layout) -> ArrayTree:
        return take(self.elements, None)

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self.elements


class PreparedProduct(NamedTuple):
    """What a backend keeps of a matrix's latest product with another factor, so that the next starts at once.

    `multiply` takes a further factor. It gives the product, or `None` if that factor is too different.
    """

    backend: str
    semiring: Semiring
    swapped: bool
    multiply: Callable[[Any], Any]


class SparseStorage(Storage):
    """Row i has `values[k]` in column `columns[k]`, for each k from `starts[i]` up to `starts[i + 1]`.

    The form is canonical: the columns of a row increase strictly, and no value is the semiring's zero.
    `starts` is of int64 and `columns` of int32.
    """

    prepared: PreparedProduct | None = None
    """For a dense factor on either side."""
    prepared_for_sparse: PreparedProduct | None = None
    """For a sparse factor on the left."""
    was_complemented = False
    """Whether it has been a complemented mask, and so is likely to grow by entries in other places."""

    def __init__(self, starts: Array, columns: Array, values: ArrayTree, width: int) -> None:
        self.starts = np.ascontiguousarray(starts, np.int64)
        self.columns, self.values = np.ascontiguousarray(columns, np.int32), values
        self.shape = len(starts) - 1, width

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out what is cached."""
        return SparseStorage, (self.starts, self.columns, self.values, self.shape[1])

    @property
    def nnz(self) -> int:
        return len(self.columns)

    def row_lengths(self) -> Array:
        return np.diff(self.starts)

    def rows(self) -> Array:
        """Return the row of each entry."""
        return np.repeat(np.arange(self.shape[0]), self.row_lengths())

    @cached_property
    def entry_rows(self) -> Array:
        """As `rows`, but in half the memory, and kept for the next reader."""
        return np.repeat(np.arange(self.shape[0], dtype=np.uint32), self.row_lengths())

    def cells(self) -> Array:
        """Return the position of each entry in the dense matrix, read row by row. These increase strictly."""
        return np.asarray(self.rows() * self.shape[1] + self.columns)

    def has_pattern_of(self, other: "SparseStorage") -> bool:
        return np.array_equal(self.starts, other.starts) and np.array_equal(self.columns, other.columns)

    def is_sparse(self, layout: Layout) -> bool:
        return True

    def sparse(self, layout: Layout, rows: Array | None = None) -> "SparseStorage":
        if rows is None:
            return self
        firsts = self.starts[rows]
        lengths = self.starts[rows + 1] - firsts
        chosen = slice(firsts[0], firsts[0] + lengths[0]) if len(rows) == 1 else ranges(firsts, lengths)
        return SparseStorage(
            starts_of(lengths), self.columns[chosen], take(self.values, chosen), self.shape[1]
        )

    def planes(self, layout: Layout) -> ArrayTree:
        return scattered(layout, self.shape, (self.rows(), self.columns), self.values)

    def row(self, layout: Layout, row: int) -> ArrayTree:
        entries = slice(self.starts[row], self.starts[row + 1])
        return scattered(layout, self.shape[1:], self.columns[entries], take(self.values, entries))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        first, end = self.starts[row], self.starts[row + 1]
        position = first + self.columns[first:end].searchsorted(column)
        if position < end and self.columns[position] == column:
            return layout.decode(take(self.values, slice(position, position + 1)))[0]
        return layout.semiring.zero

    def is_zero_at(self, layout: Layout, rows: Array | None, columns: Array) -> Array:
        """Each place is found by bisection within its row, so the other entries are never read."""
        if rows is None:
            return ~find_sorted(self.columns, columns.astype(np.int32, copy=False))[0]
        if 4 * len(columns) >= self.nnz:
            return ~self.find(rows * self.shape[1] + columns)[0]
        low, ends = self.starts[rows], self.starts[rows + 1]
        high, last = ends, self.nnz - 1
        for _ in range(int((ends - low).max(initial=0)).bit_length()):
            middle = (low + high) >> 1
            is_before = (self.columns[np.minimum(middle, last)] < columns) & (low < high)
            low, high = np.where(is_before, middle + 1, low), np.where(is_before, high, middle)
        return np.asarray((low >= ends) | (self.columns[np.minimum(low, last)] != columns))

    def size_in_memory(self, layout: Layout) -> int:
        return self.starts.nbytes + self.columns.nbytes + self.value_bytes()

    def value_bytes(self) -> int:
        return sum(map(bytes_of, tree_leaves(self.values)))

    @cached_property
    def transposed(self) -> "SparseStorage":
        order = stable_order(self.columns)
        starts = row_starts(self.shape[::-1], self.columns)
        return SparseStorage(starts, self.rows()[order], take(self.values, order), self.shape[0])

    def with_values(self, layout: Layout, values: ArrayTree) -> "SparseStorage":
        """Return the same pattern with other values, less the entries at which they are zero."""
        return SparseStorage(self.starts, self.columns, values, self.shape[1]).kept(~layout.is_zero(values))

    def kept(self, mask: Array) -> "SparseStorage":
        """Return the matrix of the entries at which `mask` is true."""
        if mask.all():
            return self
        positions = mask.nonzero()[0]  # indexing by positions is several times as quick as by a mixed mask
        starts = (
            positions.searchsorted(self.starts)
            if 16 * self.shape[0] < len(mask)
            else starts_of(mask)[self.starts]
        )
        return SparseStorage(starts, self.columns[positions], take(self.values, positions), self.shape[1])

    def positions_in(self, rows: Array) -> Array:
        """Return the positions of the entries of these rows, one row after another."""
        firsts = self.starts[rows]
        return ranges(firsts, self.starts[1:][rows] - firsts)

    def find(self, cells: Array) -> tuple[Array, Array]:
        """Return a mask of the `cells` that hold an entry, and the positions of those entries."""
        return find_sorted(self.cells(), cells)

    def values_at(self, layout: Layout, cells: Array) -> ArrayTree:
        """Return the elements in these cells, which are zero where nothing is stored."""
        found, positions = self.find(cells)
        return scattered(layout, cells.shape, found, take(self.values, positions))

    def diagonal(self, layout: Layout) -> "SparseStorage":
        on_diagonal = self.rows() == self.columns
        columns = self.columns[on_diagonal]
        starts = np.array([0, len(columns)], np.int64)
        return SparseStorage(starts, columns, take(self.values, on_diagonal), min(self.shape))


def check_sides(shape: tuple[int, ...]) -> None:
    """Raise `TooLargeError` unless a sparse matrix of this shape can be held, however few its entries."""
    if max(shape) > LONGEST_SIDE:
        raise TooLargeError(f"a sparse matrix has at most {LONGEST_SIDE:,} rows and columns, not {shape}")
    subject = f"the index of a sparse matrix with {shape[0]:,} rows"
    Budget(None, subject, "number the rows that are in use from 0 up").check(16 * shape[0])


def row_starts(shape: tuple[int, ...], rows: Array) -> Array:
    """Return the `starts` of a matrix whose entries lie in these rows."""
    check_sides(shape)
    return starts_of(np.bincount(rows, minlength=shape[0]))


def scattered(layout: Layout, shape: tuple[int, ...], index: Any, values: ArrayTree) -> ArrayTree:
    """Return dense arrays that hold `values` at `index`, and zero elsewhere."""
    zero, values = layout.align(layout.zeros(), values)
    entry_bytes = sum(array.itemsize for array in tree_leaves(values))
    subject = f"the dense form of a sparse matrix of shape {shape}"
    advice = "keep it sparse, or take a few of its rows"
    Budget(None, subject, advice).check(entry_bytes * shape[0] * (shape[1] if len(shape) == 2 else 1))

    def filled(background: Array, entries: Array) -> Array:
        array = np.empty(shape, entries.dtype)
        array[...] = background
        array[index] = entries
        return array

    return tree_map(filled, zero, values)


def empty(layout: Layout, shape: tuple[int, int]) -> SparseStorage:
    """Return the sparse matrix without entries."""
    nowhere = np.empty(0, np.int64)
    return SparseStorage(row_starts(shape, nowhere), nowhere, layout.zeros((0,)), shape[1])


def from_planes(layout: Layout, planes: ArrayTree) -> SparseStorage:
    """Return the sparse form of dense two-dimensional arrays."""
    shape = shape_of(planes)
    if is_repeated_zero(layout, planes):
        return empty(layout, (shape[0], shape[1]))
    rows, columns = np.nonzero(~layout.is_zero(planes))
    return SparseStorage(row_starts(shape, rows), columns, take(planes, (rows, columns)), shape[1])


def is_repeated_zero(layout: Layout, planes: ArrayTree) -> bool:
    """Return whether the arrays are views of a single zero. Those of `Matrix.zeros` are, however large."""
    if any(stride for array in tree_leaves(planes) for stride in array.strides):
        return False
    return bool(layout.is_zero(take(planes, (slice(1), slice(1)))).all())


def bytes_of(array: Array) -> int:
    """Return the size of an array and of the objects in it, estimated from about a thousand of them."""
    if array.dtype != object or not array.size:
        return array.nbytes
    stride = (array.size // 1024) | 1  # an odd stride is less likely to stay in one column
    sample = array.flat[::stride].tolist()
    return array.nbytes + array.size * sum(map(sys.getsizeof, sample)) // len(sample)


def check_room(subject: str, semiring: Semiring, operands: list[Storage], entries: int) -> None:
    """Raise `TooLargeError` unless a result with this many entries fits in memory.

    An entry is taken to be as large as one entry of each operand together.
    """
    if entries > UNCHECKED_ENTRIES:
        layout = layout_of(semiring)
        size = sum(x.size_in_memory(layout) / max(x.shape[0] * x.shape[1], 1) for x in operands)
        Budget(None, subject, "work on a block of rows at a time").check(int(size * entries))
