"""Min-plus and (min, count) products as one product of integers (Section 2, and Appendix C.1 for counts).

This is the encoding of Alon, Galil and Margalit: a length becomes a power of a large base, so lengths add
when entries multiply. It is written here to be read beside the paper, on integers of any size.
`semiring.backends.encodings.powers` has the same encoding tuned for BLAS and FLINT, and ``a @ b`` uses that.

Departures from the paper: the base is a power of two, and a length e becomes the exponent top - e, so that
the least length is the leading digit. Witnesses come from products over blocks of the inner index.
"""

import math
from typing import Any, Literal, overload

import numpy as np

from semiring import Counting, Lex, MinPlus
from semiring.algorithms.small_weights.driver import multiply, run_product
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    affine,
    count_bits,
    equal_mask,
    from_counts,
    from_lengths,
    gather,
    integers,
    is_builtin_instance,
    nonzero_mask,
    shared_backend,
    shifted_counts,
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
    """Compute a min-plus or (min, count) product as one ordinary product of large integers.

    Each length is written as a power of a large base, with its count as the coefficient. The leading digit of
    an entry of the product then gives the least length by its position, and the count by its value. Section 2
    of [1]_ describes this for lengths, and Appendix C.1 for counts. The cost grows with the range of the
    lengths.

    Parameters
    ----------
    a, b : Matrix
        The factors, over `~semiring.MinPlus`, or over `~semiring.MinCount` with a built-in semiring of
        counts. Their finite lengths must be integers.
    witnesses : bool, default False
        Whether to return the witnesses too. This needs `~semiring.MinPlus`.
    backend : str, optional
        The name of the backend that multiplies, as in `~semiring.backends.Matrix.matmul`.

    Returns
    -------
    product : Matrix
        The product ``a @ b``.
    witnesses : numpy.ndarray
        Only if `witnesses` is true: for each entry the first inner index that attains it, or -1 for inf.

    Raises
    ------
    InputError
        If the factors cannot be multiplied, or a length is not an integer.
    UnsupportedError
        If the factors are over another semiring.
    TooLargeError
        If the powers would not fit in memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 2 and Appendix C.1.

    Examples
    --------
    >>> from semiring import MinCount
    >>> from semiring.backends import Matrix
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
    if witnesses or second is None or not is_builtin_instance(second, CountingSemiring):
        job = "witnesses need MinPlus()" if witnesses else "powers encode MinPlus() and MinCount of numbers"
        raise UnsupportedError(f"{job}, not {semiring!r}; use a.matmul(b)")
    return run_product(a, b, backend, _min_count)


def _min_plus(a: Matrix, b: Matrix) -> Matrix:
    lengths, _ = _leading_digits(a, b, np.where(nonzero_mask(a), 1, 0), np.where(nonzero_mask(b), 1, 0))
    return lengths


def _min_count(a: Matrix, b: Matrix) -> Matrix:
    (left, left_counts), (right, right_counts) = unzip_pairs(a), unzip_pairs(b)
    left_numbers, right_numbers = integers(left_counts, right_counts)
    lengths, digits = _leading_digits(left, right, left_numbers, right_numbers)
    # A finite length can have the count 0, as modulo U. It leaves no digit, but may still be the least.
    if ((left_numbers == 0) & nonzero_mask(left)).any() or ((right_numbers == 0) & nonzero_mask(right)).any():
        least_counted, lengths = lengths, _min_plus(left, right)
        digits = np.where(equal_mask(least_counted, lengths), digits, 0)
    return zip_pairs(lengths, from_counts(digits, left_counts.semiring))


def _leading_digits(a: Matrix, b: Matrix, left: Array, right: Array) -> tuple[Matrix, Array]:
    """Multiply the lengths `a` and `b`, whose entries have the coefficients `left` and `right`.

    Return, for each entry, the least length among the terms whose coefficient is not 0, and the sum of the
    coefficients of the terms of that length.
    """
    # The base 2**digit_bits, the paper's M, is above any sum of coefficients, so no digit carries.
    digit_bits = (len(b) * max(int(left.max()), 1) * max(int(right.max()), 1)).bit_length()
    (top_a, exponents_a), (top_b, exponents_b) = _below_top(a), _below_top(b)
    bits = (int(exponents_a.max()) + int(exponents_b.max()) + 1) * digit_bits
    budget = Budget(None, "these lengths as powers", "use product_by_rank_groups, or a @ b")
    budget.check(bits * (left.size + right.size + len(left) * right.shape[1]))

    def encoded(coefficients: Array, exponents: Array) -> Matrix:
        return shifted_counts(from_counts(coefficients, Counting()), affine(exponents, digit_bits))

    sums = multiply(encoded(left, exponents_a), encoded(right, exponents_b))
    leading = np.maximum(count_bits(sums) - 1, 0) // digit_bits
    (digits,) = integers(shifted_counts(sums, -leading * digit_bits))
    return from_lengths(affine(leading, -1, top_a + top_b), nonzero_mask(sums)), digits


def _below_top(lengths: Matrix) -> tuple[int, Array]:
    """Return the largest finite length, and how far below it each finite length is."""
    (values,), held = integers(lengths), nonzero_mask(lengths)
    top = int(values[held].max()) if held.any() else 0
    return top, np.where(held, top - values, 0)


def _with_witnesses(a: Matrix, b: Matrix, witnesses: Array) -> Matrix:
    """Return the min-plus product, and write its first witnesses into `witnesses`.

    Products over blocks of √k inner indices find the first block that attains each entry. The block is then
    searched index by index.
    """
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
