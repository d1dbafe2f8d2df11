"""Min-plus and (min, count) products as one product of whole numbers, after Alon, Galil and Margalit."""

import math
from typing import Any, Literal, overload

import numpy as np

from semiring import Counting, Lex, MinPlus
from semiring.algorithms.paper.driver import multiply, run_product
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    as_bigint,
    bit_lengths,
    built_in,
    equal_mask,
    from_counts,
    from_lengths,
    gather,
    integers,
    nonzero_mask,
    shared_backend,
    unzip_pairs,
    zip_pairs,
)
from semiring.counts import CountingSemiring
from semiring.errors import UnsupportedError


@overload
def product_by_powers(
    a: Matrix, b: Matrix, *, witnesses: Literal[False] = False, backend: str | None = None
) -> Matrix: ...
@overload
def product_by_powers(
    a: Matrix, b: Matrix, *, witnesses: Literal[True], backend: str | None = None
) -> tuple[Matrix, Array]: ...
def product_by_powers(a: Matrix, b: Matrix, *, witnesses: bool = False, backend: str | None = None) -> Any:
    """`a @ b` over `MinPlus` or `MinCount`, with each whole length written as a power of a large base.

    The cost grows with the range of the lengths. `witnesses` is as in `Matrix.matmul`, for `MinPlus`.

    >>> from semiring import MinCount
    >>> a, b = Matrix([[(1, 2), (2, 3)]], MinCount()), Matrix([[(4, 5)], [(3, 7)]], MinCount())
    >>> product_by_powers(a, b).tolist()
    [[(5, 31)]]
    """
    shared_backend(a, b, backend)
    semiring = a.semiring
    if semiring == MinPlus() and witnesses:
        inner = np.full((a.shape[0], b.shape[1]), -1)
        return run_product(a, b, backend, lambda a, b: _with_witnesses(a, b, inner)), inner
    if semiring == MinPlus():
        return run_product(a, b, backend, _min_plus)
    second = semiring.second if isinstance(semiring, Lex) and semiring.first == MinPlus() else None
    if witnesses or not (isinstance(second, CountingSemiring) and built_in(second)):
        job = "witnesses need MinPlus()" if witnesses else "powers encode MinPlus() and MinCount of numbers"
        raise UnsupportedError(f"{job}, not {semiring!r}; use a.matmul(b)")
    return run_product(a, b, backend, _min_count)


def _min_plus(a: Matrix, b: Matrix) -> Matrix:
    return _leading_digits(a, b, nonzero_mask(a) * 1, nonzero_mask(b) * 1)[0]


def _min_count(a: Matrix, b: Matrix) -> Matrix:
    (left, left_counts), (right, right_counts) = unzip_pairs(a), unzip_pairs(b)
    counts = integers(left_counts, right_counts)
    lengths, digits = _leading_digits(left, right, *counts)
    if ((counts[0] == 0) & nonzero_mask(left)).any() or ((counts[1] == 0) & nonzero_mask(right)).any():
        counted, lengths = lengths, _min_plus(left, right)  # a count of zero leaves no digit
        digits = np.where(equal_mask(counted, lengths), digits, 0)
    return zip_pairs(lengths, from_counts(digits, left_counts.semiring))


def _leading_digits(a: Matrix, b: Matrix, left: Array, right: Array) -> tuple[Matrix, Array]:
    """The least length of a term with a coefficient, and the sum of the coefficients of such terms.

    Length e becomes B^(top - e). All the coefficients of an entry add up to less than B, so nothing carries.
    """
    digit = (len(b) * max(int(left.max()), 1) * max(int(right.max()), 1)).bit_length()
    (top_a, steps_a), (top_b, steps_b) = _below_top(a), _below_top(b)
    bits = (int(steps_a.max()) + int(steps_b.max()) + 1) * digit
    budget = Budget(None, "these lengths as powers", "use product_by_rank_groups, or a @ b")
    budget.check(bits * (left.size + right.size + len(left) * right.shape[1]))
    factors = (
        from_counts(as_bigint(coefficients) << as_bigint(steps) * digit, Counting())
        for coefficients, steps in ((left, steps_a), (right, steps_b))
    )
    sums = as_bigint(integers(multiply(next(factors), next(factors)))[0])
    places = as_bigint(np.maximum(bit_lengths(sums) - 1, 0) // digit)
    return from_lengths(top_a + top_b - places, sums > 0), sums >> places * digit


def _below_top(lengths: Matrix) -> tuple[int, Array]:
    """The largest finite length, and how far below it each one is."""
    (values,), held = integers(lengths), nonzero_mask(lengths)
    top = int(values[held].max()) if held.any() else 0
    return top, np.where(held, top - values, 0)


def _with_witnesses(a: Matrix, b: Matrix, witnesses: Array) -> Matrix:
    """The product. Those over runs of √k indices find each entry's first best run, which is then searched."""
    inner = len(b)
    run, best = math.isqrt(inner), Matrix.zeros((len(a), b.shape[1]), MinPlus())
    for start in range(0, inner, run):
        before, best = best, best + _min_plus(a[:, start : start + run], b[start : start + run])
        witnesses[~equal_mask(before, best)] = start
    rows, columns = np.nonzero(witnesses >= 0)
    while len(rows):
        k = witnesses[rows, columns]
        missed = ~equal_mask(gather(a, rows, k) * gather(b, k, columns), gather(best, rows, columns))
        rows, columns = rows[missed], columns[missed]
        witnesses[rows, columns] += 1
    return best
