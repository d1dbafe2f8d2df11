"""Matrix products of counts that are too wide for a machine word, by schoolbook multiplication on limbs.

Each count is split into limbs of a few bits. The matrices of limbs are multiplied exactly, and the results
are combined by Horner's rule.
"""

from collections.abc import Callable, Iterator

import numpy as np

from semiring import Capped, Modular
from semiring.backends.arrays import OBJECT, Array, ceil_div, min_int_dtype
from semiring.backends.elements.numbers import CountLayout

Multiply = Callable[[Array, Array], Array]

_WIDEST_LIMB = 26


def limb_width(bits: tuple[int, int], inner: int, capacity: int) -> int:
    """Return the widest limb for which sums of products stay below 2^`capacity`, or 0 if there is none.

    `bits` holds the bit lengths of the two factors, and `inner` is their shared dimension.
    """
    for width in range(_WIDEST_LIMB, 0, -1):
        terms = inner * ceil_div(min(bits), width)
        bits_of_a_term = sum(min(width, side) for side in bits)
        if terms * 2**bits_of_a_term <= 2**capacity:
            return width
    return 0


def bit_lengths(a: Array, b: Array) -> tuple[int, int]:
    return max(int(a.max()).bit_length(), 1), max(int(b.max()).bit_length(), 1)


def product_by_limbs(layout: CountLayout, a: Array, b: Array, width: int, multiply: Multiply) -> Array:
    """Return the product in the layout's semiring, given an exact `multiply` for limbs of `width` bits.

    Pairs of limbs of equal weight are laid side by side, so the inner dimension that `multiply` sees is a
    multiple of the original one.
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
    """Split each count into limbs along a new first axis, the least significant first."""
    shifts = range(0, bits, width)
    limbs = np.empty((len(shifts), *counts.shape), np.int32)
    if counts.dtype != OBJECT:
        for limb, shift in zip(limbs, shifts, strict=True):
            limb[...] = (counts >> shift) & np.int32((1 << width) - 1)
        return limbs
    size = bits // 8 + 8
    packed = b"".join([count.to_bytes(size, "little") for count in counts.ravel().tolist()])
    for limb, shift in zip(limbs, shifts, strict=True):
        # For each count, view the eight bytes that start with the byte in which this limb starts.
        words: Array = np.ndarray(counts.size, "<u8", buffer=packed, offset=shift // 8, strides=(size,))
        limb[...] = ((words >> (shift % 8)) & ((1 << width) - 1)).reshape(counts.shape)
    return limbs


def _sums_by_weight(a: Array, b: Array, multiply: Multiply) -> Iterator[Array]:
    """For each weight from the highest down, the sum of a[i] times b[j] over i + j = weight."""
    left, right = np.ascontiguousarray(a[::-1].transpose(1, 0, 2)), b
    count, height, width = len(a), a.shape[1], b.shape[2]
    del a
    for weight in reversed(range(count + len(right) - 1)):
        low, high = max(weight - count + 1, 0), min(weight + 1, len(right))
        start = count - 1 - (weight - low)
        limbs = left[:, start : start + high - low].reshape(height, -1)
        yield multiply(limbs, right[low:high].reshape(-1, width)).astype(np.int64, copy=False)


def _shifted_residues(residues: Array, shift: int, modulus: int) -> Array:
    """Return numbers of magnitude below `modulus` that are congruent to `residues` · 2^`shift`.

    The quotient is below 2^26, so floats find the nearest one or its neighbour on a near tie. The remainder
    then fits a word, and is right although both of its terms wrap.
    """
    quotients = np.rint(residues * (2.0**shift / modulus)).astype(np.int64)
    return np.asarray((residues << shift) - quotients * modulus)
