"""A sparse product from the list of its terms, which are found and sorted by entry a block at a time.

This is the expand-sort-compress scheme. It only moves positions, and leaves the arithmetic to a backend.

A backend that multiplies only dense matrices gets *tiles*. The terms of some entries lie in a few rows of the
left factor, a few columns of the right one, and a few inner indices. Those make a small dense product, the
tile, that has these entries among its own.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.elements import Layout
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage, empty, row_starts, scattered
from semiring.backends.storage.runs import find_sorted, ranges, run_firsts, stable_order

_BLOCK_TERMS = 1 << 17

# A tile may do this many times the work of its terms, or else this much work, which is about what one more
# call would cost.
_MOST_WASTE = 8
_SMALL_TILE = 4096


class Terms(NamedTuple):
    """All the terms of some entries of a product. Term t is `left[t]` times `right[t]`, with k = `inner[t]`.

    Entry e lies at `(rows[e], columns[e])`. Its terms run from `firsts[e]` up to the next first, by
    increasing k.
    """

    left: ArrayTree
    right: ArrayTree
    inner: Array
    firsts: Array
    rows: Array
    columns: Array

    def lengths(self) -> Array:
        """Return the number of terms of each entry."""
        return np.diff(self.firsts, append=len(self.inner))


def product(
    layout: Layout,
    a: SparseStorage,
    b: SparseStorage,
    mask: SparseStorage | None,
    sum_terms: Callable[[Terms], ArrayTree],
) -> SparseStorage:
    """Return the product, or its entries in the pattern of `mask`. `sum_terms` gives each entry's value."""
    shape = a.shape[0], b.shape[1]
    parts = [
        (terms.rows.astype(np.int32), terms.columns.astype(np.int32), sum_terms(terms))
        for terms in _blocks_of_terms(layout, a, b, mask)
    ]
    if not parts:
        return empty(layout, shape)
    rows, columns, sums = zip(*parts, strict=True)
    values = layout.concatenate(sums)
    whole = SparseStorage(row_starts(shape, np.concatenate(rows)), np.concatenate(columns), values, shape[1])
    return whole.with_values(layout, values)


def witnesses(layout: Layout, a: SparseStorage, b: SparseStorage, result: SparseStorage) -> Array:
    """Return for each entry of `result`, which is a product, the first k whose term equals it."""
    found, done = np.empty(result.nnz, np.int64), 0
    for terms in _blocks_of_terms(layout, a, b, result):
        entries = np.repeat(np.arange(done, done + len(terms.firsts)), terms.lengths())
        is_best = layout.equal(layout.mul(terms.left, terms.right), take(result.values, entries))
        candidates = np.where(is_best, terms.inner.view(np.uint64), np.iinfo(np.uint64).max)
        # As a signed word the largest unsigned one is -1, which is right for a NaN that equals no term.
        found[done : done + len(terms.firsts)] = np.minimum.reduceat(candidates, terms.firsts).view(np.int64)
        done += len(terms.firsts)
    return found


def _blocks_of_terms(
    layout: Layout, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None
) -> Iterator[Terms]:
    """Yield the terms of the entries that have any, row by row."""
    starts = sizes.term_starts(a, b)
    if mask is None:
        sizes.check_room(layout, a, b, starts)
    dot_starts = None if mask is None else sizes.dot_starts(a, b, mask, int(starts[-1]))
    if mask is None or dot_starts is None:
        b_values, found = b.values, _by_rows(a, b, mask, starts)
    else:
        b_values, found = b.transposed.values, _by_dot_products(a, b.transposed, mask, dot_starts)
    for left, right, cells in found:
        if len(cells):
            order = stable_order(cells - cells.min())
            left, right, cells = left[order], right[order], cells[order]
            firsts = run_firsts(cells)
            rows, columns = np.divmod(cells[firsts], b.shape[1])
            inner = a.columns[left].astype(np.int64)
            yield Terms(take(a.values, left), take(b_values, right), inner, firsts, rows, columns)


def _by_rows(
    a: SparseStorage, b: SparseStorage, mask: SparseStorage | None, starts: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield for each block of rows the positions in `a` and in `b` of its terms, and their cells."""
    wanted = None if mask is None else mask.cells()
    for rows in sizes.blocks(starts, _BLOCK_TERMS):
        entries = np.arange(a.starts[rows.start], a.starts[rows.stop])
        firsts = b.starts[a.columns[entries]]
        lengths = b.starts[1:][a.columns[entries]] - firsts
        left, right = np.repeat(entries, lengths), ranges(firsts, lengths)
        row_cells = np.arange(rows.start, rows.stop) * b.shape[1]
        cells = np.repeat(row_cells, np.diff(starts[rows.start : rows.stop + 1])) + b.columns[right]
        if wanted is not None:
            kept, _ = find_sorted(wanted, cells)
            left, right, cells = left[kept], right[kept], cells[kept]
        yield left, right, cells


def _by_dot_products(
    a: SparseStorage, columns_of_b: SparseStorage, mask: SparseStorage, starts: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield as `_by_rows` does, for each block of the mask's entries, with positions in `columns_of_b`."""
    a_cells, b_cells, mask_rows = a.cells(), columns_of_b.cells(), mask.rows()
    row_lengths, column_lengths = a.row_lengths(), columns_of_b.row_lengths()
    for entries in sizes.blocks(starts, _BLOCK_TERMS):
        rows, columns = mask_rows[entries], mask.columns[entries].astype(np.int64)
        cells = rows * mask.shape[1] + columns
        short = row_lengths[rows] <= column_lengths[columns]
        left, right, owners = _shared_columns(a, rows[short], b_cells, columns[short])
        long = ~short
        more_right, more_left, more_owners = _shared_columns(columns_of_b, columns[long], a_cells, rows[long])
        yield (
            np.concatenate([left, more_left]),
            np.concatenate([right, more_right]),
            np.concatenate([cells[short][owners], cells[long][more_owners]]),
        )


def _shared_columns(
    walked: SparseStorage, rows: Array, other_cells: Array, other_rows: Array
) -> tuple[Array, Array, Array]:
    """Find the columns in which row `rows[p]` of `walked` and row `other_rows[p]` of another have entries.

    Return the positions of those entries in each matrix, and their p.
    """
    positions = walked.positions_in(rows)
    pairs = np.repeat(np.arange(len(rows)), walked.starts[rows + 1] - walked.starts[rows])
    found, others = find_sorted(other_cells, other_rows[pairs] * walked.shape[1] + walked.columns[positions])
    return positions[found], others, pairs[found]


def sum_in_tiles(layout: Layout, terms: Terms, multiply: Callable[[Storage, Storage], Storage]) -> ArrayTree:
    """Return the sum of the terms of each entry. All the arithmetic is done by the dense `multiply`."""
    starts = np.append(terms.firsts, len(terms.inner))
    owners = np.repeat(np.arange(len(terms.firsts)), terms.lengths())

    def sums(first: int, end: int) -> Iterator[ArrayTree]:
        """Yield the sums of these entries, from one tile or from those of each half."""
        chosen = slice(starts[first], starts[end])
        rows, row_of = np.unique(terms.rows[first:end], return_inverse=True)
        columns, column_of = np.unique(terms.columns[first:end], return_inverse=True)
        inner, inner_of = np.unique(terms.inner[chosen], return_inverse=True)
        if len(rows) * len(inner) * len(columns) > max(_MOST_WASTE * len(inner_of), _SMALL_TILE):
            middle = (first + end) // 2  # a single entry wastes nothing, so there are at least two
            yield from sums(first, middle)
            yield from sums(middle, end)
            return
        entries = owners[chosen] - first
        left = scattered(
            layout, (len(rows), len(inner)), (row_of[entries], inner_of), take(terms.left, chosen)
        )
        right = scattered(
            layout, (len(inner), len(columns)), (inner_of, column_of[entries]), take(terms.right, chosen)
        )
        yield take(multiply(PlaneStorage(left), PlaneStorage(right)).planes(layout), (row_of, column_of))

    return layout.concatenate(list(sums(0, len(terms.firsts))))
