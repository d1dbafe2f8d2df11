"""Chosen entries of a product, summed term by term where the terms are few.

This is the "linear search" in the proof of Lemma B.2. `product_by_columns` is the analogue of that lemma in
Appendix D.2, for semirings without an order. The paper states only its bound. Here the columns with few
entries are summed term by term, and the others go through one matrix product.

The terms are multiplied by the backend's entrywise product, and added by its matrix product.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from semiring.algorithms.small_weights.driver import multiply, record_backend
from semiring.algorithms.small_weights.work import log_terms
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    MatrixBuilder,
    concatenate,
    gather,
    nonzero_mask,
    ranges,
    segment_sum_on_backend,
    starts_of,
)

TermChooser = Callable[[Array, Array], tuple[Array, Matrix, Matrix]]
"""A function ``factors(owners, positions)`` that chooses the terms for `sum_terms`.

It gets two parallel arrays with an entry for each candidate term: the index of the sum that the term belongs
to, and the term's position in that sum's range. It returns three parallel vectors for the terms that count:
the index of the sum, the left factor and the right factor.
"""

_TERMS_AT_ONCE = 1 << 16
_ROWS_AT_ONCE = 32


def expand_ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """List all positions in the ranges that start at ``starts[i]`` and have length ``counts[i]``.

    Return two parallel arrays: the index i of the range, which is called its owner, and the position.
    """
    return np.repeat(np.arange(len(counts)), counts), ranges(starts, counts)


def sum_terms(starts: Array, counts: Array, factors: TermChooser) -> Matrix:
    """Return a vector with a sum for each range of candidate terms. `factors` chooses the terms."""
    batches = np.flatnonzero(np.diff(np.cumsum(counts) // _TERMS_AT_ONCE)) + 1
    sums = []
    for first, last in pairwise([0, *batches.tolist(), len(counts)]):
        owners, positions = expand_ranges(starts[first:last], counts[first:last])
        owners, left, right = factors(owners + first, positions)
        log_terms(counts[first:last], left, right)
        terms = record_backend(left * right, len(owners))
        sums.append(segment_sum_on_backend(terms, owners - first, last - first))
    return concatenate(sums)


def scan_rows(a: Matrix, b: Matrix) -> Matrix:
    """Return ``a @ b`` for a sparse `a`, in O(1) terms for each entry of `a` and each column of `b`.

    A few rows at a time are multiplied, over only the inner indices at which they have entries.
    """
    held = nonzero_mask(a)
    if 0 < held.size <= _ROWS_AT_ONCE * np.count_nonzero(held):
        return multiply(a, b)
    blocks = [Matrix.zeros((b.shape[1], 0), a.semiring)]
    for start in range(0, len(a), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        inner = np.flatnonzero(held[rows].any(axis=0))
        blocks.append(multiply(a[rows, inner], b[inner]).T)
    return concatenate(blocks).T


def scan(
    a: Matrix, b: Matrix, rows: Array, columns: Array, inner: Array, starts: Array, counts: Array
) -> Matrix:
    """Return the entries (``rows[i]``, ``columns[i]``) of ``a @ b``, each summed over some inner indices.

    The indices for entry i are the ``counts[i]`` elements of `inner` from position ``starts[i]`` on.
    """
    held = nonzero_mask(a)

    def factors(owners: Array, positions: Array) -> tuple[Array, Matrix, Matrix]:
        i, k = rows[owners], inner[positions]
        found = np.flatnonzero(held[i, k])
        owners, i, k = owners[found], i[found], k[found]
        return owners, gather(a, i, k), gather(b, k, columns[owners])

    return sum_terms(starts, counts, factors)


def product_by_columns(a: Matrix, b: Matrix, wanted: Array, most_scanned: int) -> Matrix:
    """Return the `wanted` entries of ``a @ b``, and zero elsewhere, in any semiring.

    Only the columns of `b` with more than `most_scanned` entries, the paper's t, go through a matrix product.
    """
    result, held = MatrixBuilder(wanted.shape, a.semiring), nonzero_mask(b)
    counts = held.sum(axis=0)
    full = counts > most_scanned
    columns = np.flatnonzero(full & wanted.any(axis=0))
    if len(columns):
        rows = np.flatnonzero(wanted[:, columns].any(axis=1))
        inner = np.flatnonzero(held[:, columns].any(axis=1))
        if len(rows) == len(a) and (len(inner), len(columns)) == b.shape:  # Nothing can be left out.
            return multiply(a, b, wanted)
        block = np.ix_(rows, columns)
        result.write(block[0], block[1], multiply(a[rows, inner], b[inner, columns], wanted[block]))
    rows, columns = np.nonzero(wanted & ~full & (counts > 0))
    if len(rows):
        counts[full] = 0
        _, inner = np.nonzero((held & ~full).T)  # the rows of the sparse columns' entries, column by column
        starts = starts_of(counts)
        result.write(rows, columns, scan(a, b, rows, columns, inner, starts[columns], counts[columns]))
    return result.finished()
