"""Whole numbers in floats, multiplied by BLAS while that is provably exact."""

from dataclasses import dataclass

import numpy as np

from semiring.backends.arrays import Array, min_int_dtype
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.encodings import limb_products
from semiring.backends.encodings.powers import IntegerMatmul, PowerProduct, Powers
from semiring.backends.execution.blas_threads import limited_blas

# Exponents are centred on zero, and must stay clear of overflow and of subnormal numbers.
_SINGLE_RANGE, _DOUBLE_RANGE = 2 * 124, 2 * 1020


def _matmul(a: Array, b: Array) -> Array:
    """Multiply, ignoring the error flags that BLAS sets on some ARM processors even without an overflow."""
    with np.errstate(all="ignore"):
        return np.asarray(a @ b)


@limited_blas()
def _exact_product(a: Array, b: Array, largest: int = 2**53) -> Array:
    """Multiply integers in a float type that is exact up to `largest`, a bound on every partial sum."""
    dtype = np.float32 if largest <= 2**24 else np.float64
    return _matmul(a.astype(dtype), b.astype(dtype))


@dataclass(frozen=True)
class _FloatSums(PowerProduct):
    """The sums are `values` · 2^`scale`."""

    values: Array
    scale: int

    def bit_lengths(self) -> Array:
        return np.asarray((np.frexp(self.values)[1] + self.scale) * (self.values != 0))

    def quotients(self, shifts: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.rint(np.ldexp(self.values, self.scale - shifts)).astype(np.int64))


class Blas(IntegerMatmul):
    """Exact products of integer matrices in floating point."""

    def count(self, layout: CountLayout, a: Array, b: Array) -> Array:
        largest = max(int(a.max()), 1) * max(int(b.max()), 1) * len(b)
        if largest <= 2**53:
            return layout.reduce(_exact_product(a, b, largest).astype(min_int_dtype(largest)))
        width = limb_products.limb_width(limb_products.bit_lengths(a, b), len(b), 53)
        return limb_products.product_by_limbs(layout, a, b, width, _exact_product)

    def widest_digit(self, span: int, inner: int, wanted: int) -> int:
        # The terms are not negative, so a sum is off by at most inner · 2^-53 of itself. That must be under
        # a quarter for a quotient, which is below 2^(digit - 2).
        return min(wanted, _DOUBLE_RANGE // (span + 2), max(52 - inner.bit_length(), 0))

    @limited_blas()
    def multiply(self, a: Powers, b: Powers, digit: int, *, leading_bit_only: bool) -> PowerProduct:
        single = leading_bit_only and digit <= 22 and a.top + b.top + 2 * digit <= _SINGLE_RANGE
        dtype = np.float32 if single else np.float64
        left, right = (np.ldexp(x.coefficients.astype(dtype), x.shifts - x.top // 2) for x in (a, b))
        return _FloatSums(_matmul(left, right), a.top // 2 + b.top // 2)
