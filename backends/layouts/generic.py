"""The layout that serves any semiring: an array of Python objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.planes import Array, Planes, each, objects, shape_of, take
from semiring.elements import same


class Layout:
    """Conversion and arithmetic for one semiring. Operands broadcast and are never changed."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring

    def encode(self, values: Array) -> Planes:
        """New planes from a user's array, each entry checked."""
        checked = objects(map(self.semiring.element, values.ravel().tolist()))
        return self.pack(checked.reshape(values.shape))

    def pack(self, elements: Array, like: Planes = None) -> Planes:
        """Planes from an object array of valid elements, with the float width of `like`."""
        return elements

    def decode(self, planes: Planes) -> Array:
        """An object array of Python values."""
        return np.asarray(planes, dtype=object)

    def to_numpy(self, planes: Planes) -> Array:
        """A new array for the user: of numbers where they are exact, else of objects."""
        return np.array(self.decode(planes))

    def align(self, *planes: Planes) -> Sequence[Planes]:
        """The same values with matching dtypes."""
        return planes

    def scalar_semiring(self, like: Planes) -> Semiring:
        """The semiring whose scalar arithmetic rounds and wraps as these planes do."""
        return self.semiring

    def add(self, a: Planes, b: Planes) -> Planes:
        return self.apply("add", a, b)

    def mul(self, a: Planes, b: Planes) -> Planes:
        return self.apply("mul", a, b)

    def apply(self, operation: str, a: Planes, b: Planes) -> Planes:
        """One Python call for each entry."""
        function = np.frompyfunc(getattr(self.scalar_semiring(a), operation), 2, 1)
        left, right = self.decode(a), self.decode(b)
        out = np.empty(np.broadcast_shapes(left.shape, right.shape), dtype=object)
        with np.errstate(all="ignore"):
            return self.pack(function(left, right, out=out), like=a)

    def equal(self, a: Planes, b: Planes) -> Array:
        a, b = self.align(a, b)
        try:
            return np.asarray(np.equal(a, b), dtype=bool)
        except ValueError:  # the elements are arrays, which compare entry by entry
            return np.asarray(np.frompyfunc(same, 2, 1)(a, b), dtype=bool)

    def full(self, shape: tuple[int, ...], element: Any) -> Planes:
        """A read-only view that repeats one element."""
        return each(lambda array: np.broadcast_to(array.reshape(()), shape), self.pack(objects([element])))

    def zeros(self, shape: tuple[int, ...] = (1,)) -> Planes:
        return self.full(shape, self.semiring.zero)

    def is_zero(self, planes: Planes) -> Array:
        return self.equal(planes, self.zeros())

    def where(self, mask: Array, a: Planes, b: Planes) -> Planes:
        return each(lambda x, y: np.where(mask, x, y), *self.align(a, b))

    def concatenate(self, parts: Sequence[Planes], axis: int = 0) -> Planes:
        return each(lambda *arrays: np.concatenate(arrays, axis=axis), *self.align(*parts))

    def put(self, planes: Planes, index: Any, values: Planes) -> Planes:
        """`planes` with `values` at `index`. It is changed in place unless it must widen or is read-only."""

        def assign(array: Array, new: Array) -> Array:
            array = array if array.flags.writeable else array.copy()
            array[index] = new
            return array

        return each(assign, *self.align(planes, values))

    def sum(self, planes: Planes, axis: int) -> Planes:
        """The semiring's sum along an axis."""
        planes = each(lambda array: np.moveaxis(array, axis, 0), planes)
        count, *rest = shape_of(planes)
        if count == 0:
            return self.zeros(tuple(rest))
        while count > 1:
            half = count // 2
            total = self.add(take(planes, slice(half)), take(planes, slice(half, 2 * half)))
            planes = self.concatenate([total, take(planes, slice(-1, None))]) if count % 2 else total
            count -= half
        return take(planes, (0, ...))

    def group_sum(self, planes: Planes, groups: Array) -> tuple[Array, Planes]:
        """The distinct values of `groups`, sorted, and for each the sum of its entries along axis 0."""
        order = np.argsort(groups, kind="stable")
        groups, planes = groups[order], take(planes, order)
        while True:
            first = np.ones(len(groups), dtype=bool)
            first[1:] = groups[1:] != groups[:-1]
            if first.all():
                return groups, planes
            position = np.arange(len(groups))
            odd = (position - np.maximum.accumulate(np.where(first, position, 0))) % 2 == 1
            seconds = np.flatnonzero(odd)
            sums = self.add(take(planes, seconds - 1), take(planes, seconds))
            planes = self.put(take(planes, ~odd), seconds - 1 - np.arange(len(seconds)), sums)
            groups = groups[~odd]
