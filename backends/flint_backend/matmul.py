"""Products on FLINT: directly for counts, encoded for lengths and polynomials, and else term by term.

A long product runs in a child process, where Ctrl-C can stop it. Cutting it into blocks instead would make it
up to twice as slow.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import flint
import numpy as np
from flint import fmpz

from semiring import Counting
from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.elements import Layout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.encodings.kronecker import product_by_substitution
from semiring.backends.encodings.powers import (
    IntegerMatmul,
    NoEncodingError,
    PowerProduct,
    Powers,
    encoded_product,
)
from semiring.backends.execution import child_process
from semiring.backends.execution.memory import Budget
from semiring.backends.flint_backend import matrices
from semiring.backends.flint_backend.termwise import product_by_terms
from semiring.backends.storage.forms import PlaneStorage, Storage
from semiring.hints import argument
from semiring.polynomial import has_exact_counts

# With more digits and more bits than these, one product of powers costs more than the terms one by one.
_MOST_DIGITS, _MOST_BITS = 32, 1 << 13
_FEW_TERMS = 10_000
_COPIES = 4  # of each power: in Python, in FLINT, and as residues inside FLINT's product

LONG = 0.8
"""A product that is expected to take more seconds than this runs in a child process."""


def multiply(layout: Layout, a: Storage, b: Storage) -> Storage:
    if isinstance(layout, CountLayout):
        return _counts(layout, a, b)
    return PlaneStorage(_product_of_arrays(layout, a.planes(layout), b.planes(layout)))


def _counts(layout: CountLayout, a: Storage, b: Storage) -> Storage:
    """Multiply counts, in a child process if that will take long."""
    if a.shape[0] * a.shape[1] * b.shape[1] > _FEW_TERMS:
        bits = (matrices.typical_bits(layout, a) + matrices.typical_bits(layout, b)) // 2
        if is_long(*a.shape, b.shape[1], bits):
            return PlaneStorage(run_in_child(lambda: _product_of_counts(layout, a, b).planes(layout)))
    return _product_of_counts(layout, a, b)


def _product_of_counts(layout: CountLayout, a: Storage, b: Storage) -> Storage:
    left = matrices.to_matrix(layout, a)
    product = left * (left if a is b else matrices.to_matrix(layout, b))
    if matrices.stays_in_flint(layout):
        return matrices.FlintStorage(product)
    return PlaneStorage(layout.reduce(layout.pack(matrices.to_array(product))))


def _product_of_arrays(layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    if has_exact_counts(layout.semiring):
        return product_by_substitution(layout.semiring, a, b, partial(Flint().count, CountLayout(Counting())))
    if parts := layout.independent_parts():
        return tuple(map(_product_of_arrays, parts, a, b))
    try:
        return encoded_product(Flint(), layout, a, b)
    except NoEncodingError:
        return product_by_terms(layout, a, b)


@dataclass(frozen=True)
class _ExactSums(PowerProduct):
    values: Array

    def bit_lengths(self) -> Array:
        return np.asarray(np.frompyfunc(int.bit_length, 1, 1)(self.values), dtype=np.int64)

    def quotients(self, shifts: Array) -> Array:
        return np.asarray(self.values >> shifts.astype(object))


class Flint(IntegerMatmul):
    """Exact products of integer matrices of any size."""

    def count(self, layout: CountLayout, a: Array, b: Array) -> Array:
        return np.asarray(_counts(layout, PlaneStorage(a), PlaneStorage(b)).planes(layout))

    def scalars(self, values: Array) -> Array:
        return np.asarray(np.frompyfunc(fmpz, 1, 1)(values))

    def widest_digit(self, span: int, inner: int, wanted: int) -> int:
        return wanted if span < _MOST_DIGITS or span * wanted <= _MOST_BITS else 0

    def multiply(self, a: Powers, b: Powers, digit: int, *, leading_bit_only: bool) -> PowerProduct:
        outputs = len(a.shifts) * b.shifts.shape[1]
        bits = (a.top + digit) * (a.shifts.size + outputs) + (b.top + digit) * (b.shifts.size + outputs)
        advice = argument("backend", "numba", wording="the numba backend")
        Budget(None, "encoding these lengths as powers", "use " + advice).check(_COPIES * bits // 8)

        def product() -> Array:
            powers = (x.coefficients.astype(object) << x.shifts.astype(object) for x in (a, b))
            left, right = map(matrices.to_integer_matrix, powers)
            return matrices.to_array(left * right)

        long = is_long(len(a.shifts), len(b.shifts), b.shifts.shape[1], (a.top + b.top) // 2)
        return _ExactSums(run_in_child(product) if long else product())


def is_long(height: int, inner: int, width: int, bits: int) -> bool:
    """Return whether a product of this shape, on entries of this many bits, should run in a child process.

    The time is estimated roughly: FLINT multiplies modulo many primes, and converts each entry to its
    residues and back.
    """
    terms, entries = height * inner * width, (height + width) * inner + height * width
    nanoseconds = terms * max(bits, 30) / 50 + entries * (100 + bits * min(1 + bits / 256, 8))
    return nanoseconds > 1e9 * LONG and hasattr(os, "fork") and flint.ctx.threads == 1


def run_in_child(job: Callable[[], Array]) -> Array:
    """Return the product `job()` from a child process, or raise what went wrong there."""
    advice = "multiply smaller matrices, or allow the process more memory"
    return child_process.run_in_child(job, "a FLINT product", advice)
