"""Matrix products of approximate counts, on numbers whose length follows the precision p.

Rows and columns are scaled by powers of two, and each factor is cut to fixed-point numbers of at most 3p
bits. One exact product of those gives every entry that is not far smaller than the scales of its row and its
column. The other entries are *unsure*, and each backend sums them again in a way that needs no common scale.

The *top* of a count is its number of bits.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array, even_slices, objects
from semiring.backends.elements.approximate import (
    EXACT,
    LARGEST_EXPONENT,
    ApproximateLayout,
    bit_lengths,
    shifted,
)
from semiring.backends.encodings.limb_products import Multiply

_WINDOW = 3  # the longest fixed-point number, as a multiple of the precision
_TOP_OF_ZERO = -8 * LARGEST_EXPONENT
_TERMS_AT_ONCE = 1 << 17


class _Factor(NamedTuple):
    """A matrix with the entries mantissas · 2^exponents. The right factor is transposed."""

    mantissas: Array
    exponents: Array
    tops: Array
    held: Array

    @staticmethod
    def of(layout: ApproximateLayout, codes: Array) -> "_Factor":
        mantissas, exponents = layout.split(codes)
        bits = bit_lengths(mantissas)
        return _Factor(mantissas, exponents, np.where(bits > 0, bits + exponents, _TOP_OF_ZERO), bits > 0)

    def scaled(self, shifts: Array, used: Array) -> "_Factor":
        """Multiply column k by 2^shifts[k], and drop the columns that are not in the mask `used`."""
        held = self.held & used
        tops = np.where(held, self.tops + shifts, _TOP_OF_ZERO)
        return _Factor(self.mantissas, self.exponents + shifts, tops, held)

    def row_tops(self) -> Array:
        return np.where(self.held.any(axis=1), self.tops.max(axis=1), 0)

    def depths(self) -> Array:
        """Return how far the last bit of each entry lies below the first bit of the largest in its row."""
        return np.where(self.held, self.row_tops()[:, None] - self.exponents, 0)


class _FixedPoint(NamedTuple):
    """A factor as `numbers` of up to `width` bits, with row i scaled by 2^units[i]."""

    numbers: Array
    units: Array
    width: int
    is_cut: bool

    @staticmethod
    def of(factor: _Factor, widest: int) -> "_FixedPoint":
        depths = factor.depths()
        width = min(int(depths.max()), widest)
        numbers = shifted(np.where(factor.held, factor.mantissas, 0), width - depths)
        return _FixedPoint(EXACT.pack(numbers), factor.row_tops() - width, width, bool(depths.max() > width))


def scaled_product(layout: ApproximateLayout, a: Array, b: Array, multiply: Multiply) -> tuple[Array, Array]:
    """Return the codes of the product and a mask of its unsure entries, given an exact `multiply`."""
    if layout.is_exact(a) and layout.is_exact(b):
        return layout.pack(multiply(a, b)), np.zeros((len(a), b.shape[1]), bool)
    factors = _balanced(_Factor.of(layout, a), _Factor.of(layout, b.T))
    left, right = (_FixedPoint.of(factor, _WINDOW * layout.precision) for factor in factors)
    sums = multiply(left.numbers, np.ascontiguousarray(right.numbers.T))
    units = left.units[:, None] + right.units
    if not (left.is_cut or right.is_cut):
        return layout.join(sums, units), np.zeros(sums.shape, bool)
    # Cutting one factor loses less than one unit of it, times the other factor, in each term.
    lost_in_a_term = max(right.width if left.is_cut else 0, left.width if right.is_cut else 0) + 1
    bits = bit_lengths(sums)
    is_coarse = bits <= lost_in_a_term + len(b).bit_length() + layout.precision
    must_be_exact = bits + units <= layout.precision
    return layout.join(sums, units), is_coarse | must_be_exact


def _balanced(left: _Factor, right: _Factor) -> tuple[_Factor, _Factor]:
    """Move a power of two from each column of one factor to the other, if that makes the rows more even.

    It does so for counts of paths, where the exponent of an entry grows with the distance of its ends.
    """
    used = np.asarray(left.held.any(axis=0) & right.held.any(axis=0))
    column_tops = np.where(used, left.tops.max(axis=0), 0)
    choices = [(left.scaled(-x, used), right.scaled(x, used)) for x in (0 * column_tops, column_tops)]
    return min(choices, key=lambda pair: float(pair[0].depths().mean() + pair[1].depths().mean()))


def by_leading_terms(
    layout: ApproximateLayout,
    a: Array,
    b: Array,
    wanted: Array,
    scalars: Callable[[Array], Array],
    selected: Callable[[Array, Array], Array] | None,
) -> Array:
    """Return the codes of the `wanted` entries, row by row, from the terms that are close to the largest.

    `scalars` converts mantissas to the integers to compute on. ``selected(rows, columns)``, if it is given,
    returns a mask of the terms that count, with a row for each entry and a column for each inner index.
    """
    left, right = _Factor.of(layout, a), _Factor.of(layout, b.T)
    left_numbers, right_numbers = scalars(left.mantissas), scalars(right.mantissas)
    all_rows, all_columns = np.nonzero(wanted)
    kept_bits, codes = layout.precision + len(b).bit_length() + 3, []
    for batch in even_slices(len(all_rows), max(_TERMS_AT_ONCE // len(b), 1)):
        rows, columns = all_rows[batch], all_columns[batch]
        tops = left.tops[rows] + right.tops[columns]
        if selected is not None:
            tops[~selected(rows, columns)] = _TOP_OF_ZERO
        units = np.maximum(tops.max(axis=1) - kept_bits, 0)  # Each term loses less than one unit.
        owners, k = np.nonzero(tops > units[:, None])
        i, j = rows[owners], columns[owners]
        shifts = left.exponents[i, k] + right.exponents[j, k] - units[owners]
        sums = np.zeros(len(rows), object)
        np.add.at(sums, owners, shifted(left_numbers[i, k] * right_numbers[j, k], shifts))
        codes.append(layout.join(objects(map(int, sums)), units))
    return np.asarray(layout.concatenate(codes))


class Bands(NamedTuple):
    """A matrix with the entries numbers · 2^(width · bands)."""

    numbers: Array
    bands: Array
    width: int


def bands(layout: ApproximateLayout, codes: Array, inner: int) -> Iterator[Bands]:
    """Split a factor into up to three parts, within each of which the bands differ by multiples of three.

    In the product of two parts, only the terms with the largest sum of bands matter. Any other is smaller by
    a whole band, which is wider than the precision and the bits of the inner dimension together.
    """
    factor, width = _Factor.of(layout, codes), layout.precision + inner.bit_length() + 1
    # Each number has more than one band's bits and at most two, so it loses no bit of its mantissa.
    band = np.where(factor.held, (factor.tops - 1) // width - 1, 0)
    numbers = shifted(factor.mantissas, factor.exponents - band * width)
    for residue in range(3):
        chosen = factor.held & (band % 3 == residue)
        if chosen.any():
            yield Bands(EXACT.pack(np.where(chosen, numbers, 0)), band, width)
