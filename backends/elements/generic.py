"""The layout that serves any semiring: an array of Python objects."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, objects, shape_of, take, tree_map
from semiring.elements import is_finite, same, with_python_numbers
from semiring.series import is_overflow


class Layout:
    """How the elements of one semiring are stored in arrays, and the arithmetic on those arrays.

    Operands broadcast and are never changed. This base class keeps Python objects in one array.
    """

    sums_start_from_zero: ClassVar[bool] = True
    """Whether a product must add zero to its sums. That matters if a user's zero is merely a large number."""

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring

    def independent_parts(self) -> tuple["Layout", ...]:
        """Return the layouts of the parts if each can be multiplied on its own, and else an empty tuple."""
        return ()

    def can_overflow(self) -> bool:
        """Return whether a float that has overflowed could pass for an element."""
        return True

    def non_finite_elements(self, planes: ArrayTree) -> Iterator[Any]:
        """Yield elements that hold an infinity or NaN: at least one for each such value in each array."""
        zero = self.semiring.zero
        return (x for x in planes.flat if x is not zero and not is_finite(x))

    def is_overflow(self, element: Any) -> bool:
        """Return whether an element that holds an infinity or NaN comes from a float overflow."""
        return is_overflow(self.semiring, element)

    def encode(self, values: Array) -> ArrayTree:
        """Check each entry of a user's array, and store the elements in new arrays."""
        entries, zero = values.ravel().tolist(), self.semiring.zero
        if any(issubclass(kind, np.integer) for kind in set(map(type, entries))):
            # A user's own `element` may hand them on as they are, and they would wrap.
            entries = [with_python_numbers(entry, zero) for entry in entries]
        checked = objects(map(self.semiring.element, entries))
        return self.pack(checked.reshape(values.shape))

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        """Store an object array of valid elements. Floats get the width that they have in `like`."""
        return elements

    def decode(self, planes: ArrayTree) -> Array:
        """Return the elements as one object array of Python values."""
        return np.asarray(planes, dtype=object)

    def decode_at(self, planes: ArrayTree, position: int) -> Any:
        """Return one element of a vector as a Python value. `position` counts from 0 up."""
        return self.decode(take(planes, slice(position, position + 1)))[0]

    def to_numpy(self, planes: ArrayTree) -> Array:
        """Return a new array for the user: of numbers where they are exact, and else of objects."""
        return np.array(self.decode(planes))

    def align(self, *planes: ArrayTree) -> Sequence[ArrayTree]:
        """Convert the operands, without loss, so that their dtypes match."""
        return planes

    def scalar_semiring(self, like: ArrayTree) -> Semiring:
        """Return the semiring whose scalar arithmetic rounds and wraps as the arrays of `like` do."""
        return self.semiring

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return self.apply("add", a, b)

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return self.apply("mul", a, b)

    def apply(self, operation: str, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        """Apply the operation "add" or "mul" entry by entry, with one Python call for each."""
        function = np.frompyfunc(getattr(self.scalar_semiring(a), operation), 2, 1)
        left, right = self.decode(a), self.decode(b)
        out = np.empty(np.broadcast_shapes(left.shape, right.shape), dtype=object)
        with np.errstate(all="ignore"):
            return self.pack(function(left, right, out=out), like=a)

    def equal(self, a: ArrayTree, b: ArrayTree) -> Array:
        a, b = self.align(a, b)
        try:
            return np.asarray(np.equal(a, b), dtype=bool)
        except ValueError:  # the elements are arrays, which compare entry by entry
            return np.asarray(np.frompyfunc(same, 2, 1)(a, b), dtype=bool)

    def full(self, shape: tuple[int, ...], element: Any) -> ArrayTree:
        """A read-only view that repeats one element."""
        return tree_map(
            lambda array: np.broadcast_to(array.reshape(()), shape), self.pack(objects([element]))
        )

    def zeros(self, shape: tuple[int, ...] = (1,)) -> ArrayTree:
        return self.full(shape, self.semiring.zero)

    def is_zero(self, planes: ArrayTree) -> Array:
        return self.equal(planes, self.zeros())

    def where(self, mask: Array, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return tree_map(lambda x, y: np.where(mask, x, y), *self.align(a, b))

    def concatenate(self, parts: Sequence[ArrayTree], axis: int = 0) -> ArrayTree:
        return tree_map(lambda *arrays: np.concatenate(arrays, axis=axis), *self.align(*parts))

    def put(self, planes: ArrayTree, index: Any, values: ArrayTree) -> ArrayTree:
        """Set the entries at `index` and return the arrays, which are copied if too narrow or read-only."""

        def assign(array: Array, new: Array) -> Array:
            array = array if array.flags.writeable else array.copy()
            array[index] = new
            return array

        return tree_map(assign, *self.align(planes, values))

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        """The semiring's sum along an axis."""
        planes = tree_map(lambda array: np.moveaxis(array, axis, 0), planes)
        count, *rest = shape_of(planes)
        if count == 0:
            return self.zeros(tuple(rest))
        while count > 1:
            half = count // 2
            total = self.add(take(planes, slice(half)), take(planes, slice(half, 2 * half)))
            planes = self.concatenate([total, take(planes, slice(-1, None))]) if count % 2 else total
            count -= half
        return take(planes, (0, ...))

    def group_sum(self, planes: ArrayTree, groups: Array) -> tuple[Array, ArrayTree]:
        """Sum along axis 0 by group. Return the distinct values of `groups`, sorted, and the sum for each."""
        order = np.argsort(groups, kind="stable")
        groups, planes = groups[order], take(planes, order)
        while True:  # each round adds neighbours within a group, which halves its size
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
