"""Chosen entries of a product, summed term by term where the terms are few."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from semiring.algorithms.paper.driver import multiply, record_backend
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    MatrixBuilder,
    concatenate,
    gather,
    nonzero_mask,
    segment_sum,
)

Factors = Callable[[Array, Array], tuple[Array, Matrix, Matrix]]
"""Given the sum and the position of each candidate term: the sum and two factors of those that count."""

_TERMS_AT_ONCE = 1 << 16


def expand_ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Every position in the runs of `counts[i]` from `starts[i]`, and before them the i of each."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + np.repeat(starts + counts - np.cumsum(counts), counts)


def sum_terms(starts: Array, counts: Array, factors: Factors) -> Matrix:
    """A vector with a sum of products for each run of candidate terms."""
    batches = np.flatnonzero(np.diff(np.cumsum(counts) // _TERMS_AT_ONCE)) + 1
    sums = []
    for first, last in pairwise([0, *batches.tolist(), len(counts)]):
        owners, positions = expand_ranges(starts[first:last], counts[first:last])
        owners, left, right = factors(owners + first, positions)
        sums.append(segment_sum(record_backend(left * right, len(owners)), owners - first, last - first))
    return concatenate(sums)


def scan(
    a: Matrix, b: Matrix, rows: Array, columns: Array, inner: Array, starts: Array, counts: Array
) -> Matrix:
    """For each row and column in turn, the sum of the terms whose index is in its run of `inner`."""
    held = nonzero_mask(a)

    def factors(owners: Array, positions: Array) -> tuple[Array, Matrix, Matrix]:
        i, k = rows[owners], inner[positions]
        found = np.flatnonzero(held[i, k])
        owners, i, k = owners[found], i[found], k[found]
        return owners, gather(a, i, k), gather(b, k, columns[owners])

    return sum_terms(starts, counts, factors)


def sparse_product(a: Matrix, b: Matrix, wanted: Array, most_scanned: int) -> Matrix:
    """The `wanted` entries of `a @ b`, and zero elsewhere, in any semiring.

    Columns of `b` with more than `most_scanned` entries are few. They alone go through a matrix product.
    """
    result, held = MatrixBuilder(wanted.shape, a.semiring), nonzero_mask(b)
    counts = held.sum(axis=0)
    full = counts > most_scanned
    columns = np.flatnonzero(full & wanted.any(axis=0))
    if len(columns):
        rows, inner = (np.flatnonzero(mask[:, columns].any(axis=1)) for mask in (wanted, held))
        if (len(rows), len(inner), len(columns)) == (*a.shape, len(counts)):
            return multiply(a, b, wanted)
        block = np.ix_(rows, columns)
        result.write(block[0], block[1], multiply(a[rows, inner], b[inner, columns], wanted[block]))
    rows, columns = np.nonzero(wanted & ~full & (counts > 0))
    if len(rows):
        counts[full] = 0
        inner, starts = np.nonzero((held & ~full).T)[1], np.cumsum(counts) - counts
        result.write(rows, columns, scan(a, b, rows, columns, inner, starts[columns], counts[columns]))
    return result.finished()
