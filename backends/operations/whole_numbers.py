"""Integer arithmetic on the entries of matrices of counts or lengths, in whatever width it needs."""

import math

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import OBJECT, Array, convert, finite, magnitude, min_int_dtype
from semiring.backends.elements import layout_of
from semiring.backends.elements.approximate import ApproximateLayout, bit_lengths, shifted
from semiring.backends.elements.numbers import CountLayout, OrderedLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap


def count_bits(counts: Matrix) -> Array:
    """Return the number of bits of each count. Approximate counts are not expanded for that."""
    layout, planes = layout_of(counts.semiring), planes_of(counts)
    if isinstance(layout, ApproximateLayout):
        mantissas, exponents = layout.split(planes)
        return np.asarray(bit_lengths(mantissas) + exponents)
    return bit_lengths(planes)


def shifted_counts(counts: Matrix, shifts: Array | int) -> Matrix:
    """Multiply each count by 2^shift. A negative shift rounds down, and `shifts` is broadcast."""
    layout, planes, shifts = layout_of(counts.semiring), planes_of(counts), np.asarray(shifts, np.int64)
    if isinstance(layout, ApproximateLayout):
        mantissas, exponents = layout.split(planes)
        return wrap(counts.semiring, layout.join(mantissas, exponents + shifts))
    assert isinstance(layout, CountLayout)
    return wrap(counts.semiring, layout.reduce(layout.pack(shifted(planes, shifts))))


def rank_keys(matrix: Matrix) -> Array:
    """Return numbers that sort the entries from the one that dominates a sum down to the semiring's zero.

    The matrix is over `MinPlus`, where the least length comes first, or over `Approximate`.
    """
    planes = planes_of(matrix)
    return np.asarray(planes if isinstance(layout_of(matrix.semiring), OrderedLayout) else -planes)


def holds_integers(matrix: Matrix) -> bool:
    """Return whether each finite entry of a matrix of counts or lengths is an `int`."""
    planes = planes_of(matrix)
    if planes.dtype != OBJECT:
        return bool(planes.dtype.kind == "i")
    return all(type(entry) is int or entry == math.inf for entry in planes.flat)


def unit_lengths(adjacent: Array) -> Matrix:
    """Return the square matrix over `MinPlus` with 0 on the diagonal, and else 1 where `adjacent` is true."""
    lengths = np.where(adjacent, np.int8(1), np.int8(np.iinfo(np.int8).max))
    np.fill_diagonal(lengths, 0)
    return wrap(MinPlus(), lengths)


def doubled_lengths(lengths: Matrix, less_one: Array) -> Matrix:
    """Double integer lengths from 0 up, and subtract 1 where the mask is true. Zeros and infs stay."""
    halves = planes_of(lengths)
    halves = convert(halves, min_int_dtype(2 * magnitude(halves)))
    changes = finite(halves) & (halves > 0)
    return wrap(lengths.semiring, np.where(changes, 2 * halves - less_one.astype(halves.dtype), halves))


def length_residues(lengths: Matrix, modulus: int) -> Array:
    """Return integer lengths modulo a small number, with -1 in place of inf."""
    planes = planes_of(lengths)
    return np.where(finite(planes), planes % modulus, -1)
