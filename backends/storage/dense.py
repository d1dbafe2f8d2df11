"""What a `Matrix` holds: planes, or a backend's own form that turns into planes when asked."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from semiring.backends.elements.arrays import Array, ArrayTree, shape_of, take, tree_leaves
from semiring.backends.elements.layouts import Layout


class Storage(ABC):
    """A two-dimensional block of elements that is never changed."""

    shape: tuple[int, int]

    @abstractmethod
    def planes(self, layout: Layout) -> ArrayTree: ...

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return take(self.planes(layout), row)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return layout.decode(take(self.row(layout, row), slice(column, column + 1)))[0]

    def to_numpy(self, layout: Layout) -> Array:
        return layout.to_numpy(self.planes(layout))

    @staticmethod
    def joined(blocks: Sequence["Storage"], order: Array) -> Array | None:
        """`to_numpy` of these blocks stacked, with its rows in this order, if there is a fast way."""
        return None

    def divided(self, multiplier: int, divisor: int) -> "Storage | None":
        """The floats nearest to these integers times `multiplier / divisor`, if there is a fast way."""
        return None

    def size_in_memory(self, layout: Layout) -> int:
        return sum(_bytes_of(array) for array in tree_leaves(self.planes(layout)))


class PlaneStorage(Storage):
    def __init__(self, planes: ArrayTree) -> None:
        self._planes = planes
        rows, columns = shape_of(planes)
        self.shape = rows, columns

    def planes(self, layout: Layout) -> ArrayTree:
        return self._planes


def _bytes_of(array: Array) -> int:
    """With the objects that it points to, estimated from about a thousand of them."""
    if array.dtype != object or not array.size:
        return array.nbytes
    sample = array.flat[:: array.size // 1024 | 1].tolist()
    return array.nbytes + array.size * sum(map(sys.getsizeof, sample)) // len(sample)
