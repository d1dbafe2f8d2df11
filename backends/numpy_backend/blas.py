"""Products on BLAS.

Whole numbers are multiplied as floats while that is provably exact. `Real`, `LogSumExp` and `Expectation` are
floats already, and in their products any leading axes form a batch.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, min_int_dtype
from semiring.backends.elements import Layout
from semiring.backends.elements.floats import ExpectationLayout, LogLayout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.encodings import limb_products
from semiring.backends.encodings.powers import IntegerMatmul, PowerProduct, Powers
from semiring.backends.execution.cores import limited_blas
from semiring.expectation import product_rule

# Exponents are centred on zero, and must stay clear of overflow and of subnormal numbers.
_SINGLE_RANGE, _DOUBLE_RANGE = 2 * 124, 2 * 1020

_MOST_TERMS_ON_ONE_THREAD = 4096  # BLAS starts no threads for so few
_MOST_TERMS_BY_LOGADDEXP = 1024
_BLOCK_TERMS = 1 << 16

# A factor is raised to e^_FLOOR if it is smaller, so that no product of two factors is subnormal, which is
# slow. That changes a term by at most e^_FLOOR, so a sum of 2^32 terms that reaches e^_TRUSTED keeps 53 bits.
_FLOOR = -350.0
_TRUSTED = _FLOOR + 60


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


@np.errstate(all="ignore")
def float_product(layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    """Multiply in a layout for which `multiplies_on_blas` holds."""
    if isinstance(layout, ExpectationLayout):
        return product_rule(layout.base.add, partial(float_product, layout.base), a, b)
    # To BLAS and to NumPy's own functions, zero times a factor that has overflowed is not zero.
    if not isinstance(layout, LogLayout):
        product = _real_product(a, b)
    elif a.size * b.shape[-1] <= _MOST_TERMS_BY_LOGADDEXP:
        product = np.logaddexp.reduce(a[..., None] + b[..., None, :, :], axis=-2)
    elif a.max(initial=0) < np.inf and b.max(initial=0) < np.inf:
        return _log_product(a, b)
    else:
        return _term_by_term(layout, a, b)
    return _term_by_term(layout, a, b) if _holds_nan(product) else product


def _holds_nan(array: Array) -> bool:
    """A sum of squares is NaN only if a term is. For a small array it is far quicker than a reduction."""
    return math.isnan(np.vdot(array, array) if array.size <= _MOST_TERMS_BY_LOGADDEXP else array.max())


def _term_by_term(layout: Layout, a: Array, b: Array) -> ArrayTree:
    """Multiply by the layout's own arithmetic, a block of inner indices at a time."""
    inner, total = a.shape[-1], layout.zeros()
    depth = max(1, _BLOCK_TERMS * inner // (a.size * b.shape[-1]))
    for start in range(0, inner, depth):
        block = slice(start, start + depth)
        terms = layout.mul(a[..., block, None], b[..., None, block, :])
        total = layout.add(total, layout.sum(terms, axis=-2))
    return total


def _real_product(a: Array, b: Array) -> Array:
    if a.size * b.shape[-1] <= _MOST_TERMS_ON_ONE_THREAD:
        return np.asarray(a @ b)
    with limited_blas():
        return np.asarray(a @ b)


def _log_product(a: Array, b: Array) -> Array:
    """Scale each row of `a` and each column of `b` to a largest weight of 1, and multiply the weights.

    The largest weights of a row and of a column need not meet in one term. An entry whose terms all come out
    tiny is therefore summed again, scaled by its own largest term.
    """
    # One block serves for all that is temporary. With several, page faults cost as much as BLAS does.
    scratch = np.empty(max(a.size + b.size, a.size // a.shape[-1] * b.shape[-1]))
    left, right = scratch[: a.size].reshape(a.shape), scratch[a.size : a.size + b.size].reshape(b.shape)
    row_shifts, column_shifts = _scale(a, axis=-1, out=left), _scale(b, axis=-2, out=right)
    sums = _real_product(left, right)
    np.log(sums, out=sums)
    doubtful = None if sums.min() >= _TRUSTED else ~(sums >= _TRUSTED)
    # Two large shifts may cancel, so they are added to each other first.
    sums += np.add(row_shifts, column_shifts, out=scratch[: sums.size].reshape(sums.shape))
    if doubtful is not None:
        _sum_again(a, b, sums, doubtful)
    return sums


def _scale(logs: Array, axis: int, out: Array) -> Array:
    """Write the weights to `out`, divided by the largest along an axis. Return the divisors' logarithms."""
    largest: Array = logs.max(axis=axis, keepdims=True)
    np.subtract(logs, np.where(np.isfinite(largest), largest, 0.0), out=out)
    np.maximum(out, _FLOOR, out=out)
    np.exp(out, out=out)
    return largest


def _sum_again(a: Array, b: Array, sums: Array, doubtful: Array) -> None:
    """Overwrite the `doubtful` entries of `sums` with values that do not depend on a shared scale."""
    if np.isneginf(a).any() or np.isneginf(b).any():
        has_terms = _real_product((a != -np.inf).astype(np.float32), (b != -np.inf).astype(np.float32)) > 0
        sums[~has_terms] = -np.inf
        doubtful = doubtful & has_terms
    columns_of_b = np.ascontiguousarray(np.swapaxes(b, -1, -2))
    entries, count = np.nonzero(doubtful), max(1, _BLOCK_TERMS // a.shape[-1])
    for start in range(0, len(entries[0]), count):
        *batch, rows, columns = (index[start : start + count] for index in entries)
        terms = a[(*batch, rows)] + columns_of_b[(*batch, columns)]
        shifts = _scale(terms, axis=-1, out=terms)
        sums[(*batch, rows, columns)] = np.log(terms.sum(axis=-1)) + shifts[:, 0]
