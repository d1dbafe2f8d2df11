"""Machine forms: how the elements of a semiring lie in words, and their arithmetic on symbols.

An element is a flat tuple of components. Two forms are equal when their arithmetic is, whatever their
conversions do, so that they share their programs.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from semiring.backends.arrays import (
    OBJECT,
    Array,
    ArrayTree,
    convert,
    finite,
    tree_leaves,
    tree_unflatten,
    worst_length,
)
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.encodings.offsets import OffsetEncoding, fractions, numerators
from semiring.backends.tracing import Program
from semiring.backends.tracing.symbols import replay, where

Element = tuple[Any, ...]
Arrays = tuple[Array, ...]

LIMB_BITS = 62


@dataclass(frozen=True)
class Form(ABC):
    """The machine representation of one semiring: a dtype for each component, and the identities in them."""

    dtypes: tuple[np.dtype[Any], ...]
    zero: Element
    one: Element

    @abstractmethod
    def add(self, a: Element, b: Element) -> Element: ...

    @abstractmethod
    def mul(self, a: Element, b: Element) -> Element: ...

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        """Convert an operand to components. In a single product, `side` is 0 for left and 1 for right."""
        return (planes.astype(self.dtypes[0], copy=False),)

    def lift(self, arrays: Arrays) -> ArrayTree:
        """Convert components back to the arrays of the semiring's layout."""
        return arrays[0]


def _same(a: Element, b: Element) -> Any:
    return reduce(and_, (x == y for x, y in zip(a, b, strict=True)))


def _pick(condition: Any, a: Element, b: Element) -> Element:
    return tuple(where(condition, x, y) for x, y in zip(a, b, strict=True))


@dataclass(frozen=True)
class Bits(Form):
    """Booleans as bytes, which fill vector registers where single bits would not."""

    def add(self, a: Element, b: Element) -> Element:
        return (a[0] | b[0],)

    def mul(self, a: Element, b: Element) -> Element:
        return (a[0] & b[0],)

    def lift(self, arrays: Arrays) -> ArrayTree:
        return arrays[0].astype(bool)


@dataclass(frozen=True)
class MinOrMaxForm(Form):
    """Numbers whose sum is the better one. A NaN on the right loses, and so acts as zero."""

    minimises: bool

    def add(self, a: Element, b: Element) -> Element:
        return _pick(b[0] < a[0] if self.minimises else b[0] > a[0], b, a)

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        return (convert(planes, self.dtypes[0]),)


@dataclass(frozen=True)
class Bottlenecks(MinOrMaxForm):
    """Max-min or min-max.

    Only the order matters, so values that fit no word are replaced by their positions in the array `ranked`.
    """

    ranked: Array | None = field(compare=False)

    def mul(self, a: Element, b: Element) -> Element:
        return _pick(b[0] > a[0] if self.minimises else b[0] < a[0], b, a)

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        if self.ranked is None:
            return super().lower(planes, side)
        return (np.searchsorted(self.ranked, convert(planes, OBJECT)).astype(self.dtypes[0]),)

    def lift(self, arrays: Arrays) -> ArrayTree:
        return arrays[0] if self.ranked is None else self.ranked[arrays[0]]


@dataclass(frozen=True)
class NativeForm(MinOrMaxForm):
    """Lengths or rates that the machine's own + or × combines. `guarded` turns a NaN into zero."""

    multiplies: bool
    guarded: bool

    def mul(self, a: Element, b: Element) -> Element:
        result = (a[0] * b[0] if self.multiplies else a[0] + b[0],)
        return self.add(self.zero, result) if self.guarded else result


@dataclass(frozen=True)
class Lengths(MinOrMaxForm):
    """Whole multiples of 1 / `denominator`, with the end of the word as infinity."""

    denominator: int = field(compare=False)

    def mul(self, a: Element, b: Element) -> Element:
        return _pick(_same(a, self.zero) | _same(b, self.zero), self.zero, (a[0] + b[0],))

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        if planes.dtype != OBJECT and self.denominator == 1:
            return super().lower(planes, side)
        present = finite(planes)
        whole = numerators(np.where(present, planes, 0), self.denominator)
        return (np.where(present, whole, self.zero[0]).astype(self.dtypes[0]),)

    def lift(self, arrays: Arrays) -> ArrayTree:
        if self.denominator == 1:
            return arrays[0]
        infinity = worst_length(OBJECT, self.minimises)
        return np.where(finite(arrays[0]), fractions(arrays[0], self.denominator), infinity)


@dataclass(frozen=True)
class OffsetLengthForm(Form):
    """Lengths in an `OffsetEncoding`, for a single product: unsigned limbs, the most significant first.

    Anything from `zero` up means no path. In 8 and 16 bits the sum saturates, which is one instruction. Wider
    words keep a spare bit instead, and a sum that starts from `zero` never ends above it.
    """

    offsets: OffsetEncoding = field(compare=False)

    def add(self, a: Element, b: Element) -> Element:
        less = b[-1] < a[-1]
        for x, y in zip(a[-2::-1], b[-2::-1], strict=True):
            less = (y < x) | ((y == x) & less)
        return _pick(less, b, a)

    def mul(self, a: Element, b: Element) -> Element:
        sums = [x + y for x, y in zip(a, b, strict=True)]
        if self.dtypes[0].itemsize <= 2:
            return _pick(sums[0] < a[0], self.zero, (sums[0],))
        for limb in range(len(sums) - 1, 0, -1):
            sums[limb - 1] = sums[limb - 1] + (sums[limb] >> LIMB_BITS)
            sums[limb] = sums[limb] & (2**LIMB_BITS - 1)
        return tuple(sums)

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        if len(self.dtypes) == 1:
            return (self.offsets.steps(planes, side, self.dtypes[0], self.zero[0]),)
        shifts = range(LIMB_BITS * (len(self.dtypes) - 1), -1, -LIMB_BITS)
        steps = self.offsets.steps(planes, side, OBJECT, self.zero[0] << shifts[0])
        return tuple(((steps >> shift) & (2**LIMB_BITS - 1)).astype(np.uint64) for shift in shifts)

    def lift(self, arrays: Arrays) -> ArrayTree:
        absent = arrays[0] >= self.zero[0]
        if len(arrays) == 1:
            return self.offsets.lengths(arrays[0], absent)
        steps = reduce(lambda high, low: (high << LIMB_BITS) | low, (limb.astype(object) for limb in arrays))
        return self.offsets.lengths(np.where(absent, 0, steps), absent)


@dataclass(frozen=True)
class Counts(Form):
    """Exact counts, which `lift` reduces. With a `modulus` or `cap`, each step reduces too."""

    layout: CountLayout = field(compare=False)
    word: np.dtype[Any] = field(compare=False)
    modulus: int | None = None
    cap: int | None = None

    def add(self, a: Element, b: Element) -> Element:
        total = a[0] + b[0]
        if self.modulus is not None:
            return (where(total < self.modulus, total, total - self.modulus),)
        return self._capped(total)

    def mul(self, a: Element, b: Element) -> Element:
        return self._capped(a[0] * b[0]) if self.modulus is None else (a[0] * b[0] % self.modulus,)

    def _capped(self, count: Any) -> Element:
        return (count if self.cap is None else where(count < self.cap, count, self.cap),)

    def lift(self, arrays: Arrays) -> ArrayTree:
        return self.layout.reduce(arrays[0].astype(self.word, copy=False))


@dataclass(frozen=True)
class Declared(Form):
    """A user's own functions, in the dtype that they declared."""

    programs: tuple[Program, Program]
    structure: Any = field(compare=False)

    def add(self, a: Element, b: Element) -> Element:
        return replay(self.programs[0], a + b)

    def mul(self, a: Element, b: Element) -> Element:
        return replay(self.programs[1], a + b)

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        return tuple(
            x.astype(kind, copy=False) for x, kind in zip(tree_leaves(planes), self.dtypes, strict=True)
        )

    def lift(self, arrays: Arrays) -> ArrayTree:
        return tree_unflatten(arrays, self.structure)


@dataclass(frozen=True)
class Pairs(Form):
    """The components of two forms, side by side."""

    first: Form
    second: Form
    layout: PairLayout = field(compare=False)

    def _split(self, element: Element) -> tuple[Element, Element]:
        return element[: len(self.first.dtypes)], element[len(self.first.dtypes) :]

    def add(self, a: Element, b: Element) -> Element:
        (a0, a1), (b0, b1) = self._split(a), self._split(b)
        return self.first.add(a0, b0) + self.second.add(a1, b1)

    def mul(self, a: Element, b: Element) -> Element:
        (a0, a1), (b0, b1) = self._split(a), self._split(b)
        return self.first.mul(a0, b0) + self.second.mul(a1, b1)

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        return self.first.lower(planes[0], side) + self.second.lower(planes[1], side)

    def lift(self, arrays: Arrays) -> ArrayTree:
        first, second = self._split(arrays)
        return self.layout.join(self.first.lift(first), self.second.lift(second))


@dataclass(frozen=True)
class LexPairs(Pairs):
    """The lexicographic product of two forms.

    If it is `guarded`, `mul` makes the second part zero wherever the key is. Otherwise `lift` does so.
    """

    guarded: bool

    def add(self, a: Element, b: Element) -> Element:
        (a0, a1), (b0, b1) = self._split(a), self._split(b)
        best, nothing = self.first.add(a0, b0), self.second.zero
        return best + self.second.add(
            _pick(_same(a0, best), a1, nothing), _pick(_same(b0, best), b1, nothing)
        )

    def mul(self, a: Element, b: Element) -> Element:
        result = super().mul(a, b)
        if not self.guarded:
            return result
        return _pick(_same(self._split(result)[0], self.first.zero), self.zero, result)


@dataclass(frozen=True)
class Witnessed(Form):
    """An element of a selective form and the inner index k that gave it, taken from the right factor.

    If the terms are added `in_order`, the earlier of two equal ones needs no comparison of indices.
    """

    plain: Form
    in_order: bool

    def add(self, a: Element, b: Element) -> Element:
        best = self.plain.add(a[:-1], b[:-1])
        kept = _same(best, a[:-1])
        if not self.in_order:
            kept = kept & ~(_same(best, b[:-1]) & (b[-1] < a[-1]))
        return (*best, where(kept, a[-1], b[-1]))

    def mul(self, a: Element, b: Element) -> Element:
        return (*self.plain.mul(a[:-1], b[:-1]), b[-1])

    def lower(self, planes: ArrayTree, side: int) -> Arrays:
        arrays = self.plain.lower(planes, side)
        inner = np.arange(len(arrays[0]), dtype=self.dtypes[-1])[:, None]
        return (*arrays, np.broadcast_to(inner, arrays[0].shape))

    def lift(self, arrays: Arrays) -> ArrayTree:
        return self.plain.lift(arrays[:-1]), arrays[-1]
