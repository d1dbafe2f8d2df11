"""A factor of small range times one of large range, by grouping each column of the latter by rank."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Approximate, Counting, MinPlus, Semiring
from semiring.algorithms.paper.driver import boolean_matmul, multiply, run_product
from semiring.algorithms.paper.products.termwise import scan, sparse_product
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    MatrixBuilder,
    as_bigint,
    bit_lengths,
    built_in,
    from_coo,
    from_counts,
    from_lengths,
    integers,
    largest,
    nonzero_mask,
)
from semiring.errors import InputError
from semiring.scalars import check_int

_Tail = Callable[[Matrix, Array, Array, Array, Array], Matrix]
"""The wanted entries of `a` times the later entries of some columns, given the last of each one's group."""


def product_by_rank_groups(
    a: Matrix, b: Matrix, *, mask: Any = None, group_size: int | None = None, backend: str | None = None
) -> Matrix:
    """`a.matmul(b, mask=mask)`, through matrix products whose entries have about the range of `a`.

    Over `MinPlus` and `Approximate`, each column of `b` is sorted and cut into groups of `group_size`. An
    entry takes the terms of the best group that its row meets one by one, and the rest from a product of
    small numbers. In any other semiring, such as `Modular`, order is no help: columns of up to `group_size`
    entries are summed term by term, and the others multiplied.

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
        return by_rank_groups(a, b, wanted, size)

    return run_product(a, b, backend, product)


def has_ranks(semiring: Semiring) -> bool:
    """Whether a term can be so much worse than another that it does not matter."""
    return isinstance(semiring, MinPlus | Approximate) and built_in(semiring)


def by_rank_groups(a: Matrix, b: Matrix, wanted: Array, size: int | None = None) -> Matrix:
    size = size or 2 * math.isqrt(len(b))
    if not has_ranks(a.semiring):
        return sparse_product(a, b, wanted, size)
    usable, held, values = nonzero_mask(a), nonzero_mask(b), integers(a, b)[1]
    keys = values if isinstance(a.semiring, MinPlus) else -values
    tail: _Tail = _shifted_tail if isinstance(a.semiring, MinPlus) else _scaled_tail
    order = np.argsort(np.where(held, keys, keys.max() + 1), axis=0)
    ranks, counts = np.argsort(order, axis=0), held.sum(axis=0)

    # A column's last group has nothing after it and needs no product: it is where an entry ends by default.
    last = np.maximum(counts - 1, 0) // size
    groups, pending, tails = (
        np.tile(last, (len(a), 1)),
        wanted.copy(),
        MatrixBuilder(wanted.shape, a.semiring),
    )
    for group in range(last.max()):
        columns = np.flatnonzero((group < last) & pending.any(axis=0))
        rows = np.flatnonzero(pending[:, columns].any(axis=1))
        block, theirs = np.ix_(rows, columns), ranks[:, columns] // size
        met = boolean_matmul(usable[rows], theirs == group, pending[block])
        if met.any():
            ends = values[order[(group + 1) * size - 1, columns], columns]
            sums = tail(a[rows], values[:, columns], held[:, columns] & (theirs > group), ends, met)
            tails.write(block[0], block[1], tails.read(*block) + sums)
            groups[block] = np.where(met, group, groups[block])
            pending[block] &= ~met

    rows, columns = np.nonzero(wanted)
    firsts = groups[rows, columns] * size
    members = np.minimum(counts[columns] - firsts, size)
    scanned = scan(a, b, rows, columns, order.T.ravel(), columns * len(b) + firsts, members)
    return tails.finished() + from_coo(wanted.shape, rows, columns, scanned)


def _shifted_tail(a: Matrix, values: Array, later: Array, ends: Array, wanted: Array) -> Matrix:
    """The group has a term of at most its end plus the largest of `a`, so entries far past the end lose."""
    left = integers(a)[0][nonzero_mask(a)]
    span = int(left.max()) - int(left.min())
    near = from_lengths(values - ends, later & (values - ends <= span))
    return multiply(a, near, wanted) * from_lengths(np.broadcast_to(ends, wanted.shape), wanted)


def _scaled_tail(a: Matrix, values: Array, later: Array, ends: Array, wanted: Array) -> Matrix:
    """The group has a term of at least its end, so the bits dropped here cost less than one rounding."""
    assert isinstance(a.semiring, Approximate)
    kept = a.semiring.precision + (largest(a) * len(values)).bit_length() + 1
    dropped = as_bigint(np.maximum(bit_lengths(ends) - kept, 0))
    scaled = from_counts(as_bigint(np.where(later, values, 0)) >> dropped, Counting())
    (sums,) = integers(multiply(from_counts(integers(a)[0], Counting()), scaled, wanted))
    return from_counts(as_bigint(sums) << dropped, a.semiring)
