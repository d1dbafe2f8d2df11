"""What a `Matrix` holds: NumPy arrays, or a backend's own form that is converted to them on demand."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_leaves
from semiring.backends.elements import Layout, layout_of
from semiring.backends.execution.memory import Budget

if TYPE_CHECKING:
    from semiring.backends.storage.sparse import SparseStorage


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
        from semiring.backends.storage.sparse import from_planes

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


UNCHECKED_ENTRIES = 1 << 18


def check_room(subject: str, semiring: Semiring, operands: list[Storage], entries: int) -> None:
    """Raise `TooLargeError` unless a result with this many entries fits in memory.

    An entry is taken to be as large as one entry of each operand together.
    """
    if entries > UNCHECKED_ENTRIES:
        layout = layout_of(semiring)
        size = sum(x.size_in_memory(layout) / max(x.shape[0] * x.shape[1], 1) for x in operands)
        Budget(None, subject, "work on a block of rows at a time").check(int(size * entries))
