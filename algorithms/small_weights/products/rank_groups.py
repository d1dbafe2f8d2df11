"""The product of a factor of small range and one of large range (Lemma B.2, and Lemma D.3 for counts).

Each column of the right factor is sorted from best to worst and cut into *groups* of t entries. An entry of
the product takes its terms from the first group that its row *meets*, which means that the row has an entry
that is not zero at one of the group's indices. The terms of that group are summed one by one. The terms of
all later groups are the *tail*, the paper's Ĉ. Only the part of the tail that is close to the group matters,
so a product of small numbers gives it.

Departures from the paper: the groups of one rank are multiplied together, not those of all ranks, so entries
that have met a group drop out. The leftover entries of a column form its last group. t is 2√k by default.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Approximate, MinPlus
from semiring.algorithms.small_weights.driver import boolean_matmul, multiply, run_product
from semiring.algorithms.small_weights.products.termwise import product_by_columns, scan
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    MatrixBuilder,
    count_bits,
    from_coo,
    from_lengths,
    gather,
    holds_integers,
    integers,
    is_builtin_instance,
    masked,
    nonzero_mask,
    rank_keys,
    shifted_counts,
)
from semiring.errors import InputError
from semiring.scalars import check_int

_Tail = Callable[[Matrix, Matrix, Matrix, Array], Matrix]
"""A function ``tail(a, later, ends, wanted)`` that returns the `wanted` entries of a tail.

`later` holds the entries that come after the current group, in some columns of the right factor. The vector
`ends` has the last entry of the group in each column, the paper's x.
"""


def product_by_rank_groups(
    a: Matrix, b: Matrix, *, mask: Any = None, group_size: int | None = None, backend: str | None = None
) -> Matrix:
    """Multiply a matrix with a small range of entries by one with a large range.

    Over `~semiring.MinPlus` this is Lemma B.2 of [1]_, and over `~semiring.Approximate` it is Lemma D.3. Each
    column of `b` is sorted and cut into groups. An entry of the product takes the terms of the best group
    that its row can use one by one, and the other terms from a product of numbers in about the range of `a`.

    In any other semiring, such as `~semiring.Modular` (Appendix D.2), the order of the entries is no help.
    The columns with at most `group_size` entries are then summed term by term, and the others are multiplied.

    Parameters
    ----------
    a, b : Matrix
        The factors. Over `~semiring.MinPlus` their finite entries must be integers.
    mask : array_like of bool, optional
        The entries of the product to compute. The others are the semiring's zero. By default all are
        computed.
    group_size : int, optional
        The paper's t. By default it is about twice the square root of the inner dimension.
    backend : str, optional
        The name of the backend that multiplies, as in `~semiring.backends.Matrix.matmul`.

    Returns
    -------
    Matrix
        The product ``a.matmul(b, mask=mask)``.

    Raises
    ------
    InputError
        If the factors cannot be multiplied, a length is not an integer, or `mask` or `group_size` is invalid.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendices B, D.2 and D.3.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> from semiring.backends import Matrix
    >>> a, b = Matrix([[0, 2, 1]], MinPlus()), Matrix([[10**9 + 1], [10**9], [10**12]], MinPlus())
    >>> product_by_rank_groups(a, b, group_size=1).tolist()
    [[1000000001]]
    """
    size = None if group_size is None else check_int(group_size, "group_size", 1)

    def product(a: Matrix, b: Matrix) -> Matrix:
        shape = a.shape[0], b.shape[1]
        wanted = np.ones(shape, bool) if mask is None else np.asarray(mask)
        if wanted.shape != shape or not isinstance(wanted.item(0), bool):
            raise InputError(f"the mask must be Boolean with shape {shape}")
        if a.semiring == MinPlus():  # This raises unless all lengths are whole.
            a, b = (from_lengths(integers(factor)[0], nonzero_mask(factor)) for factor in (a, b))
        return by_rank_groups(a, b, wanted, size)

    return run_product(a, b, backend, product)


def _has_ranks(a: Matrix, b: Matrix) -> bool:
    """Whether the factors hold integers, in a semiring where a term far worse than another is negligible."""
    is_ranked = is_builtin_instance(a.semiring, MinPlus) or is_builtin_instance(a.semiring, Approximate)
    return is_ranked and holds_integers(a) and holds_integers(b)


def by_rank_groups_of_rows(a: Matrix, b: Matrix, wanted: Array) -> Matrix:
    """Return the `wanted` entries of ``a @ b``, in any semiring, where `a` is the factor of large range."""
    if _has_ranks(a, b):  # Such a semiring commutes, so the product can be transposed.
        return by_rank_groups(b.T, a.T, wanted.T).T
    return multiply(a, b, wanted)


def by_rank_groups(a: Matrix, b: Matrix, wanted: Array, size: int | None = None) -> Matrix:
    """Return the `wanted` entries of ``a @ b``, with groups of `size` entries."""
    size = size or 2 * math.isqrt(len(b))
    if not _has_ranks(a, b):
        return product_by_columns(a, b, wanted, size)
    usable, held = nonzero_mask(a), nonzero_mask(b)
    tail: _Tail = _shifted_tail if isinstance(a.semiring, MinPlus) else _scaled_tail

    # Sort each column of b from best to worst, with the zeros last. order[r, j] is the row of rank r.
    order = np.argsort(rank_keys(b), axis=0)
    group_of, counts = np.argsort(order, axis=0) // size, held.sum(axis=0)
    last_group = np.maximum(counts - 1, 0) // size

    # Find the first group that each wanted entry meets, and its tail. An entry that meets no earlier group
    # takes the last one, which has no tail.
    first_met = np.tile(last_group, (len(a), 1))
    pending, tails = wanted.copy(), MatrixBuilder(wanted.shape, a.semiring)
    for group in range(last_group.max()):
        columns = np.flatnonzero((group < last_group) & pending.any(axis=0))
        rows = np.flatnonzero(pending[:, columns].any(axis=1))
        block, groups = np.ix_(rows, columns), group_of[:, columns]
        met = boolean_matmul(usable[rows], groups == group, pending[block])  # the paper's C
        if met.any():
            ends = gather(b, order[(group + 1) * size - 1, columns], columns)
            sums = tail(a[rows], masked(b[:, columns], groups > group), ends, met)
            tails.write(block[0], block[1], tails.read(*block) + sums)
            first_met[block] = np.where(met, group, first_met[block])
            pending[block] &= ~met

    # Sum the terms of that group one by one: cases (i) and (ii) of the proof.
    rows, columns = np.nonzero(wanted)
    first_ranks = first_met[rows, columns] * size
    group_sizes = np.minimum(counts[columns] - first_ranks, size)
    sorted_columns = order.T.ravel()
    scanned = scan(a, b, rows, columns, sorted_columns, columns * len(b) + first_ranks, group_sizes)
    return tails.finished() + from_coo(wanted.shape, rows, columns, scanned)


def _shifted_tail(a: Matrix, later: Matrix, ends: Matrix, wanted: Array) -> Matrix:
    """The tail in Lemma B.2. Only the entries from x to x + ℓ₁ matter, where ℓ₁ is the range of `a`.

    The group itself has a term that beats any larger entry. Subtracting x leaves small numbers to multiply.
    """
    left, values, x = integers(a, later, ends)
    span = int(left[nonzero_mask(a)].max()) - int(left[nonzero_mask(a)].min())
    near = from_lengths(values - x, nonzero_mask(later) & (values - x <= span))
    return multiply(a, near, wanted) * from_lengths(np.broadcast_to(x, wanted.shape), wanted)


def _scaled_tail(a: Matrix, later: Matrix, ends: Matrix, wanted: Array) -> Matrix:
    """The tail in Lemma D.3. Only the leading bits of x, and the same places in the later entries, matter.

    The group itself has a term of at least x, so dropping the lower bits costs less than one rounding.
    """
    assert isinstance(a.semiring, Approximate)
    kept = a.semiring.precision + int(count_bits(a).max()) + len(later).bit_length() + 1
    dropped = np.maximum(count_bits(ends) - kept, 0)
    return shifted_counts(multiply(a, shifted_counts(later, -dropped), wanted), dropped)
