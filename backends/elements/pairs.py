"""Layouts of `Product` and `Lex`: a pair of the arrays of the two parts."""

from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np

from semiring import Lex, Product, Semiring
from semiring.backends.arrays import OBJECT, Array, ArrayTree, objects, shape_of, tree_map
from semiring.backends.elements.generic import Layout


class PairLayout(Layout):
    """The layout of `Product`, and the base of that of `Lex`."""

    combinator: Callable[[Semiring, Semiring], Semiring] = Product
    sums_start_from_zero = False

    def __init__(self, semiring: Semiring, first: Layout, second: Layout) -> None:
        super().__init__(semiring)
        self.first, self.second = first, second

    def independent_parts(self) -> tuple[Layout, ...]:
        return self.first, self.second

    def can_overflow(self) -> bool:
        return self.first.can_overflow() or self.second.can_overflow()

    def encode(self, values: Array) -> ArrayTree:
        if values.dtype != OBJECT and values.dtype.names is None and values.shape[-1:] == (2,):
            return self.join(self.first.encode(values[..., 0]), self.second.encode(values[..., 1]))
        pairs = values.ravel().tolist()
        if set(map(type, pairs)) != {tuple} or set(map(len, pairs)) != {2}:
            return super().encode(values)
        first, second = (objects(map(itemgetter(side), pairs)).reshape(values.shape) for side in (0, 1))
        return self.join(self.first.encode(first), self.second.encode(second))

    def join(self, first: ArrayTree, second: ArrayTree) -> ArrayTree:
        """Pair up the arrays of the two parts, with each element in its standard form."""
        return first, second

    def pack(self, elements: Array, like: ArrayTree = None) -> ArrayTree:
        pairs = elements.ravel().tolist()
        first, second = (objects([pair[side] for pair in pairs]).reshape(elements.shape) for side in (0, 1))
        first_like, second_like = (None, None) if like is None else like
        return self.first.pack(first, first_like), self.second.pack(second, second_like)

    def decode(self, planes: ArrayTree) -> Array:
        first, second = self.first.decode(planes[0]), self.second.decode(planes[1])
        return objects(zip(first.ravel().tolist(), second.ravel().tolist(), strict=True)).reshape(first.shape)

    def align(self, *planes: ArrayTree) -> Sequence[ArrayTree]:
        firsts, seconds = zip(*planes, strict=True)
        return list(zip(self.first.align(*firsts), self.second.align(*seconds), strict=True))

    def scalar_semiring(self, like: ArrayTree) -> Semiring:
        return self.combinator(self.first.scalar_semiring(like[0]), self.second.scalar_semiring(like[1]))

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return self.first.add(a[0], b[0]), self.second.add(a[1], b[1])

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return self.join(self.first.mul(a[0], b[0]), self.second.mul(a[1], b[1]))

    def equal(self, a: ArrayTree, b: ArrayTree) -> Array:
        return np.asarray(self.first.equal(a[0], b[0]) & self.second.equal(a[1], b[1]))

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        return self.first.sum(planes[0], axis), self.second.sum(planes[1], axis)


class LexLayout(PairLayout):
    """The layout of `Lex`. Wherever the first part is zero, the second is zero too."""

    combinator = Lex

    def independent_parts(self) -> tuple[Layout, ...]:
        return ()

    def encode(self, values: Array) -> ArrayTree:
        nested = isinstance(self.first, PairLayout)  # only `element` rules out keys that are partly zero
        return Layout.encode(self, values) if nested else super().encode(values)

    def join(self, first: ArrayTree, second: ArrayTree) -> ArrayTree:
        return first, self.second.where(self.first.is_zero(first), self.second.zeros(), second)

    def _tied(self, planes: ArrayTree, best: ArrayTree) -> ArrayTree:
        """Return the second parts where the first part equals `best`, and zero elsewhere."""
        return self.second.where(self.first.equal(planes[0], best), planes[1], self.second.zeros())

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        best = self.first.add(a[0], b[0])
        return best, self.second.add(self._tied(a, best), self._tied(b, best))

    def is_zero(self, planes: ArrayTree) -> Array:
        return self.first.is_zero(planes[0])

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        if not shape_of(planes)[axis]:
            return Layout.sum(self, planes, axis)
        best = self.first.sum(planes[0], axis)
        spread = tree_map(lambda array: np.expand_dims(array, axis), best)
        return best, self.second.sum(self._tied(planes, spread), axis)
