"""What a `Matrix` holds: planes, or a backend's own form that turns into planes when asked."""

import sys
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from semiring.backends.layouts import Layout
from semiring.backends.planes import Array, Planes, leaves, shape_of, take


class Storage(ABC):
    """A two-dimensional block of elements that is never changed."""

    shape: tuple[int, int]
    needs_floats = False
    """Whether `to_numpy` is known to give no integers."""

    @abstractmethod
    def planes(self, layout: Layout) -> Planes: ...

    def row(self, layout: Layout, row: int) -> Planes:
        return take(self.planes(layout), row)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return layout.decode(take(self.row(layout, row), slice(column, column + 1)))[0]

    def to_numpy(self, layout: Layout) -> Array:
        return layout.to_numpy(self.planes(layout))

    def write(self, layout: Layout, out: Array, rows: Array, floats: bool) -> np.dtype[Any]:
        """Put `to_numpy` in these rows of `out`, viewed as int64 or float64, if it is one of them.

        Returns the dtype written. With `floats`, integers may be written as floats if that is exact.
        """
        values = self.to_numpy(layout)
        if values.dtype in (np.int64, np.float64):
            out.view(values.dtype)[rows] = values
        return values.dtype

    def divided(self, multiplier: int, divisor: int) -> "Storage | None":
        """The floats nearest to these integers times `multiplier / divisor`, if there is a fast way."""
        return None

    def size_in_memory(self, layout: Layout) -> int:
        return sum(_bytes_of(array) for array in leaves(self.planes(layout)))


class PlaneStorage(Storage):
    def __init__(self, planes: Planes) -> None:
        self._planes = planes
        rows, columns = shape_of(planes)
        self.shape = rows, columns

    def planes(self, layout: Layout) -> Planes:
        return self._planes


def _bytes_of(array: Array) -> int:
    """With the objects that it points to, estimated from about a thousand of them."""
    if array.dtype != object or not array.size:
        return array.nbytes
    sample = array.flat[:: array.size // 1024 | 1].tolist()
    return array.nbytes + array.size * sum(map(sys.getsizeof, sample)) // len(sample)
