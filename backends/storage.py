"""What a `Matrix` holds: planes, or a backend's own form that turns into planes when asked."""

from abc import ABC, abstractmethod
from typing import Any

from semiring.backends.layouts import Layout
from semiring.backends.planes import Array, Planes, shape_of, take


class Storage(ABC):
    """A two-dimensional block of elements that is never changed."""

    shape: tuple[int, int]

    @abstractmethod
    def planes(self, layout: Layout) -> Planes: ...

    def row(self, layout: Layout, row: int) -> Planes:
        return take(self.planes(layout), row)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return layout.decode(take(self.row(layout, row), slice(column, column + 1)))[0]

    def to_numpy(self, layout: Layout) -> Array:
        return layout.to_numpy(self.planes(layout))


class PlaneStorage(Storage):
    def __init__(self, planes: Planes) -> None:
        self._planes = planes
        rows, columns = shape_of(planes)
        self.shape = rows, columns

    def planes(self, layout: Layout) -> Planes:
        return self._planes
