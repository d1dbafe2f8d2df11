"""Products of counts that are too wide for a machine, from products of their pieces, as on paper."""

from collections.abc import Callable, Iterator

import numpy as np

from semiring import Capped, Modular
from semiring.backends.elements.arrays import OBJECT, Array, min_int_dtype
from semiring.backends.elements.layouts.numbers import CountLayout

Multiply = Callable[[Array, Array], Array]

_WIDEST_PIECE = 26


def limb_width(bits: tuple[int, int], inner: int, capacity: int) -> int:
    """The widest pieces whose sums of products stay below 2^`capacity`, or 0 if there are none."""
    for width in range(_WIDEST_PIECE, 0, -1):
        copies = -(-min(bits) // width)
        if inner * copies << sum(min(width, side) for side in bits) <= 1 << capacity:
            return width
    return 0


def bit_lengths(a: Array, b: Array) -> tuple[int, int]:
    return max(int(a.max()).bit_length(), 1), max(int(b.max()).bit_length(), 1)


def product_by_limbs(layout: CountLayout, a: Array, b: Array, width: int, multiply: Multiply) -> Array:
    """The reduced product, given an exact `multiply` for pieces of `width` bits.

    Pieces of equal weight lie side by side, so `multiply` sees the inner index repeated a few times.
    """
    bits, semiring = bit_lengths(a, b), layout.semiring
    sums = _sums_by_weight(_split(a, bits[0], width), _split(b, bits[1], width), multiply)
    largest = a.shape[1] << sum(bits)
    if isinstance(semiring, Modular) and semiring.modulus < min(largest, 2**62):
        residues = next(sums) % semiring.modulus
        for part in sums:
            residues = (_shifted_residues(residues, width, semiring.modulus) + part) % semiring.modulus
        return residues.astype(min_int_dtype(semiring.modulus), copy=False)
    cap = semiring.cap if isinstance(semiring, Capped) and semiring.cap < min(largest, 2**62) else None
    total = next(sums).astype(np.int64 if cap or min_int_dtype(largest) != OBJECT else OBJECT)
    for part in sums:
        if cap:
            np.minimum(total, (cap >> width) + 1, out=total)  # this much already ends above the cap
        total <<= width
        total += part
    return layout.reduce(layout.pack(total))


def _split(counts: Array, bits: int, width: int) -> Array:
    """Pieces along a new first axis, the least significant first."""
    shifts = range(0, bits, width)
    pieces = np.empty((len(shifts), *counts.shape), np.int32)
    if counts.dtype != OBJECT:
        for piece, shift in zip(pieces, shifts, strict=True):
            piece[...] = (counts >> shift) & np.int32((1 << width) - 1)
        return pieces
    size = bits // 8 + 8
    packed = b"".join([count.to_bytes(size, "little") for count in counts.ravel().tolist()])
    for piece, shift in zip(pieces, shifts, strict=True):
        words: Array = np.ndarray(counts.size, "<u8", packed, shift // 8, (size,))
        piece[...] = (words >> shift % 8 & (1 << width) - 1).reshape(counts.shape)
    return pieces


def _sums_by_weight(a: Array, b: Array, multiply: Multiply) -> Iterator[Array]:
    """For each weight from the highest down, the sum of a[i] times b[j] over i + j = weight."""
    left, right = np.ascontiguousarray(a[::-1].transpose(1, 0, 2)), b
    count, height, width = len(a), a.shape[1], b.shape[2]
    del a
    for weight in reversed(range(count + len(right) - 1)):
        low, high = max(weight - count + 1, 0), min(weight + 1, len(right))
        start = count - 1 - (weight - low)
        pieces = left[:, start : start + high - low].reshape(height, -1)
        yield multiply(pieces, right[low:high].reshape(-1, width)).astype(np.int64, copy=False)


def _shifted_residues(residues: Array, shift: int, modulus: int) -> Array:
    """Numbers of magnitude below `modulus` that are congruent to `residues` · 2^`shift`.

    The quotient is below 2^26, so floats find the nearest one or its neighbour on a near tie. The remainder
    then fits a word, and is right although both of its terms wrap.
    """
    quotients = np.rint(residues * (2.0**shift / modulus)).astype(np.int64)
    return np.asarray((residues << shift) - quotients * modulus)
