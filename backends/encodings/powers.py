"""Semiring products as products of whole numbers, written once for BLAS and FLINT.

A length of s steps becomes the power B^(span - s), after Alon, Galil and Margalit, so that lengths add when
entries multiply. The base B is larger than any sum of terms. The position of the leading digit of a sum then
tells the least length. With counts as coefficients, the value of that digit is the number of least terms,
which gives the (min, count) product. A parameter called `digit` is the number of bits in one digit.

`semiring.algorithms.small_weights.products.powers` shows the same idea in its plainest form.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from multipledispatch import Dispatcher

from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.elements import Layout
from semiring.backends.elements.approximate import EXACT, ApproximateLayout
from semiring.backends.elements.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.pairs import LexLayout, PairLayout
from semiring.backends.encodings import limb_products, mantissas
from semiring.backends.encodings.offsets import offset_encoding
from semiring.selective import Tropical

_ABSENT = -1
_MOST_STEPS = 1 << 24
_NARROWEST_LIMB = 6


class NoEncodingError(Exception):
    """The entries are not whole steps apart, or their powers would be too large."""


class Powers(NamedTuple):
    """A matrix with the entries `coefficients` · 2^`shifts`, where no shift exceeds `top`."""

    coefficients: Array
    shifts: Array
    top: int


class PowerProduct(ABC):
    """The product of two `Powers`: a matrix of large sums, of which only the leading bits are read."""

    @abstractmethod
    def bit_lengths(self) -> Array:
        """Return the bit length of each sum."""

    @abstractmethod
    def quotients(self, shifts: Array) -> Array:
        """Divide each sum by 2^shift, and return the nearest whole number.

        The result is defined only where the quotient is one digit, plus a remainder of less than a quarter.
        """


class IntegerMatmul(ABC):
    """A way to multiply matrices of whole numbers."""

    @abstractmethod
    def count(self, layout: CountLayout, a: Array, b: Array) -> Array:
        """The product in a counting semiring."""

    @abstractmethod
    def widest_digit(self, span: int, inner: int, wanted: int) -> int:
        """Return the most bits, up to `wanted`, that a digit can have in a product that stays exact.

        The numbers have `span` + 1 digits, and each sum has `inner` terms.
        """

    @abstractmethod
    def multiply(self, a: Powers, b: Powers, digit: int, *, leading_bit_only: bool) -> PowerProduct:
        """Multiply two matrices of powers. With `leading_bit_only`, only `bit_lengths` will be read."""

    def scalars(self, values: Array) -> Array:
        """Convert an array of Python integers to the integers on which single terms are computed."""
        return values


@dataclass(frozen=True)
class _Ranks:
    """Which terms of a product are best in the lexicographic keys so far.

    The rank of a term is the sum of its entries in `left` and `right`, which are at most `spans`.
    Each entry of the product sums only the terms whose rank is `least`.
    """

    left: Array
    right: Array
    spans: tuple[int, int]
    least: Array

    def repeated(self, copies: int) -> "_Ranks":
        return _Ranks(
            np.tile(self.left, (1, copies)), np.tile(self.right, (copies, 1)), self.spans, self.least
        )

    def selected(self, rows: Array, columns: Array) -> Array:
        """Return a mask of the terms of least rank, with a row for each entry (rows[i], columns[i])."""
        left, right = self.left[rows], self.right.T[columns]
        return np.asarray(
            (left != _ABSENT) & (right != _ABSENT) & (left + right == self.least[rows, columns, None])
        )


_encode = Dispatcher("encode")
_Encoded = tuple[ArrayTree, _Ranks | None]


def encoded_product(integers: IntegerMatmul, layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    """Multiply `a` by `b` through products of integers, or raise `NoEncodingError`."""
    return _encode(layout, *layout.align(a, b), integers=integers, ranks=None)[0]


def _encoding(kind: type[Layout]) -> Callable[[Callable[..., _Encoded]], object]:
    """Register the encoded product for one class of layouts.

    The function sums the terms that `ranks` selects, or all terms if that is `None`. It returns the product,
    and the ranks that select the best of those terms, or `None` if it ranks none.
    """
    return lambda function: _encode.add((kind, object, object), function)


@_encoding(Layout)
def _objects(
    layout: Layout, a: ArrayTree, b: ArrayTree, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    raise NoEncodingError


@_encoding(PairLayout)
def _direct_product(
    layout: PairLayout, a: ArrayTree, b: ArrayTree, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    first, _ = _encode(layout.first, a[0], b[0], integers=integers, ranks=ranks)
    second, _ = _encode(layout.second, a[1], b[1], integers=integers, ranks=ranks)
    return (first, second), None


@_encoding(LexLayout)
def _lexicographic(
    layout: LexLayout, a: ArrayTree, b: ArrayTree, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    first, tied = _encode(layout.first, a[0], b[0], integers=integers, ranks=ranks)
    second, tied = _encode(layout.second, a[1], b[1], integers=integers, ranks=tied or ranks)
    return layout.join(first, second), tied


@_encoding(BooleanLayout)
def _booleans(
    layout: Layout, a: Array, b: Array, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    if ranks is None:  # what stands beside a false key is zero, so such terms need no rank
        return integers.count(EXACT, a.view(np.int8), b.view(np.int8)) > 0, None
    ranks = _refined(integers, ranks, np.where(a, 0, _ABSENT), np.where(b, 0, _ABSENT), (0, 0))
    return ranks.least != _ABSENT, ranks


@_encoding(OrderedLayout)
def _lengths(
    layout: OrderedLayout, a: Array, b: Array, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    offsets = (
        offset_encoding(a, b, layout.semiring.minimises) if isinstance(layout.semiring, Tropical) else None
    )
    if offsets is None or sum(offsets.spans) > _MOST_STEPS:
        raise NoEncodingError
    left, right = offsets.steps(a, 0, np.int32, _ABSENT), offsets.steps(b, 1, np.int32, _ABSENT)
    refined = _refined(integers, ranks, left, right, offsets.spans)
    steps = refined.least if ranks is None else refined.least % (sum(offsets.spans) + 1)
    return offsets.lengths(steps, refined.least == _ABSENT), refined


@_encoding(CountLayout)
def _counts(
    layout: CountLayout, a: Array, b: Array, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    if ranks is None:
        return integers.count(layout, a, b), None
    bits, inner = limb_products.bit_lengths(a, b), len(b)
    wanted = sum(bits) + inner.bit_length() + 2  # two spare bits keep the lower digits under a quarter
    digit = integers.widest_digit(sum(ranks.spans), inner * min(bits), wanted)
    if digit == wanted:
        return layout.reduce(layout.pack(_leading_digits(integers, ranks, a, b, digit))), None
    width = limb_products.limb_width(bits, inner, max(digit - 2, 0))
    if width < _NARROWEST_LIMB:
        raise NoEncodingError

    def multiply(x: Array, y: Array) -> Array:
        return _leading_digits(integers, ranks.repeated(len(y) // inner), x, y, digit)

    return limb_products.product_by_limbs(layout, a, b, width, multiply), None


@_encoding(ApproximateLayout)
def _approximate_counts(
    layout: ApproximateLayout, a: Array, b: Array, *, integers: IntegerMatmul, ranks: _Ranks | None
) -> _Encoded:
    def multiply(x: Array, y: Array) -> Array:
        return np.asarray(_encode(EXACT, x, y, integers=integers, ranks=ranks)[0])

    codes, unsure = mantissas.scaled_product(layout, a, b, multiply)
    if unsure.any():
        selected = None if ranks is None else ranks.selected
        redone = mantissas.by_leading_terms(layout, a, b, unsure, integers.scalars, selected)
        codes = layout.put(codes, unsure, redone)
    return codes, None


def _powers(coefficients: Array | None, ranks: Array, span: int, digit: int) -> Powers:
    present = ranks != _ABSENT
    coefficients = present if coefficients is None else np.where(present, coefficients, 0)
    return Powers(coefficients, (span - ranks) * digit * present, span * digit)


def _refined(
    integers: IntegerMatmul, ranks: _Ranks | None, left: Array, right: Array, spans: tuple[int, int]
) -> _Ranks:
    """Return ranks that order the terms by `ranks`, and break ties by the sum of `left` and `right`."""
    scale, inner = sum(spans) + 1, len(right)
    if ranks is not None:
        spans = ranks.spans[0] * scale + spans[0], ranks.spans[1] * scale + spans[1]
    digit = inner.bit_length() + 1  # a spare bit absorbs the rounding of floats
    if integers.widest_digit(sum(spans), inner, digit) < digit:
        raise NoEncodingError
    if ranks is not None:
        left, right = (
            np.where((major == _ABSENT) | (minor == _ABSENT), _ABSENT, major * scale + minor)
            for major, minor in ((ranks.left, left), (ranks.right, right))
        )
    factors = _powers(None, left, spans[0], digit), _powers(None, right, spans[1], digit)
    bits = integers.multiply(*factors, digit, leading_bit_only=True).bit_lengths()
    least = np.where(bits > 0, sum(spans) - (bits - 1) // digit, _ABSENT)
    if ranks is not None:  # the terms that were best may all be zero in this part
        least[least // scale != ranks.least] = _ABSENT
    return _Ranks(left, right, spans, least)


def _leading_digits(integers: IntegerMatmul, ranks: _Ranks, a: Array, b: Array, digit: int) -> Array:
    """For each entry, the exact sum of the products of counts over the terms of least rank."""
    factors = _powers(a, ranks.left, ranks.spans[0], digit), _powers(b, ranks.right, ranks.spans[1], digit)
    absent = ranks.least == _ABSENT
    shifts = np.where(absent, 0, sum(ranks.spans) - ranks.least) * digit
    return np.where(absent, 0, integers.multiply(*factors, digit, leading_bit_only=False).quotients(shifts))
