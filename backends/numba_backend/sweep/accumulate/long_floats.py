"""Approximate counts of any precision: a fixed number of 32-bit digits, and an exponent that counts digits.

The digits are stored least significant first. The last one is not zero unless the exponent is. Each step
rounds down. Lanes have exponents of their own, so the kernel takes them one at a time.
"""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, ceil_div, objects
from semiring.backends.elements.approximate import ApproximateLayout, bit_lengths, shifted
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.output.packed_rows import Packed
from semiring.backends.numba_backend.sweep.schedule import Plan

DIGIT_BITS = 32
_SHIFT, _LOW_BITS = np.uint64(DIGIT_BITS), np.uint64(2**DIGIT_BITS - 1)


def num_digits(layout: ApproximateLayout) -> int:
    """Return how many digits keep the semiring's precision, although the last may hold a single bit."""
    return ceil_div(layout.precision, DIGIT_BITS) + 1


def to_digits(layout: ApproximateLayout, codes: Array) -> tuple[Array, Array]:
    """Convert a vector of codes to a row of digits and an exponent for each, without loss."""
    (mantissas, shifts), count = layout.split(codes), num_digits(layout)
    exponents = np.maximum((bit_lengths(mantissas) + shifts + DIGIT_BITS - 1) // DIGIT_BITS - count, 0)
    numbers = shifted(mantissas, shifts - DIGIT_BITS * exponents).tolist()
    packed = b"".join([number.to_bytes(4 * count, "little") for number in numbers])
    return np.frombuffer(packed, "<u4").astype(np.uint32).reshape(-1, count), exponents


class LongFloatCounts(Packed):
    """The sums over a schedule. `values` holds the arcs' digits and exponents, or is `None` for ones."""

    def __init__(
        self,
        layout: ApproximateLayout,
        plan: Plan,
        shape: tuple[int, int],
        values: tuple[Array, Array] | None,
    ) -> None:
        self.layout, self.shape, count = layout, shape, num_digits(layout)
        self.digits = np.zeros((shape[1], shape[0], count), np.uint32)
        self.exponents = np.zeros((shape[1], shape[0]), np.int64)
        self.size = self.digits.nbytes + self.exponents.nbytes
        _sum_forwards(plan, values, self.digits, self.exponents, np.zeros(2 * count, np.uint32))

    def unpack(self, rows: slice, columns: slice) -> ArrayTree:
        digits = self.digits[columns, rows]
        if not digits[..., 2:].any() and digits[..., 1].max(initial=0) < 2 ** (DIGIT_BITS - 1):
            return self.layout.pack((digits[..., 1].astype(np.int64) << DIGIT_BITS) | digits[..., 0]).T
        big_endian = np.ascontiguousarray(digits[..., ::-1], dtype=">u4")
        strings = big_endian.view(f"V{4 * big_endian.shape[2]}").ravel().tolist()
        mantissas = objects(map(int.from_bytes, strings)).reshape(big_endian.shape[:2])
        return self.layout.join(mantissas, DIGIT_BITS * self.exponents[columns, rows]).T


@inlined
def _multiply(a: Array, b: Array, product: Array) -> int:
    """Write all digits of a · b into `product`. Return how many there are, without leading zeros."""
    count = len(a)
    for i in range(count):
        product[i] = 0
    for i in range(count):
        carry = np.uint64(0)
        for j in range(count):
            total = np.uint64(a[i]) * np.uint64(b[j]) + np.uint64(product[i + j]) + carry
            product[i + j], carry = total & _LOW_BITS, total >> _SHIFT
        product[i + count] = carry
    length = 2 * count
    while length > 0 and product[length - 1] == 0:
        length -= 1
    return length


@inlined
def _add_into(total: Array, total_exponent: int, term: Array, term_exponent: int) -> int:
    """Add `term` to `total` in place, and return the new exponent."""
    count, exponent, carry = len(total), max(total_exponent, term_exponent), np.uint64(0)
    total_dropped, term_dropped = exponent - total_exponent, exponent - term_exponent
    for i in range(count):
        if i + total_dropped < count:
            carry += np.uint64(total[i + total_dropped])
        if i + term_dropped < count:
            carry += np.uint64(term[i + term_dropped])
        total[i], carry = carry & _LOW_BITS, carry >> _SHIFT
    if carry == 0:
        return exponent
    for i in range(count - 1):
        total[i] = total[i + 1]
    total[count - 1] = carry
    return exponent + 1


@kernel
def _sum_forwards(plan: Plan, values: Any, digits: Array, exponents: Array, product: Array) -> None:
    """Sum over the shortest paths. The axes of `digits`, which start as zeros, are vertex, lane and digit."""
    (vertices, _, first_step, arcs, carried), events, roots, heads = plan
    count = digits.shape[2]
    for lane in range(roots):
        digits[vertices[lane], lane, 0] = 1
    for event in range(events):
        tail = vertices[event]
        for step in range(first_step[event], first_step[event + 1]):
            arc = arcs[step]
            head = heads[arc]
            for lane in range(roots):
                if not (np.int64(carried[step]) >> lane) & 1:
                    continue
                term, exponent = digits[tail, lane], exponents[tail, lane]
                if values is not None:
                    length = _multiply(term, values[0][arc], product)
                    if length == 0:
                        continue
                    dropped = max(length - count, 0)
                    term, exponent = product[dropped : dropped + count], exponent + values[1][arc] + dropped
                exponents[head, lane] = _add_into(digits[head, lane], exponents[head, lane], term, exponent)
