"""Dense and sparse products for any semiring, by broadcasting over blocks small enough to stay in cache."""

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_map
from semiring.backends.elements import Layout
from semiring.backends.sparse_products import sizes
from semiring.backends.sparse_products.terms import Terms
from semiring.backends.storage.forms import SparseStorage, scattered
from semiring.backends.storage.runs import sum_runs

_BLOCK_TERMS = 1 << 17


def broadcast_product(layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    (height, inner), width = shape_of(a), shape_of(b)[1]
    a, b = layout.align(a, b)
    depth = min(inner, max(1, _BLOCK_TERMS // width))
    rows = max(1, _BLOCK_TERMS // (width * depth))
    strips = []
    for top in range(0, height, rows):
        total = None
        for start in range(0, inner, depth):
            middle = slice(start, start + depth)
            terms = layout.mul(take(a, (slice(top, top + rows), middle, None)), take(b, (None, middle)))
            part = layout.sum(terms, axis=1)
            total = part if total is None else layout.add(total, part)
        strips.append(total)
    return added_to_zero(layout, layout.concatenate(strips))


def stacked_product(layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    """Multiply stacks of small matrices, of shapes (batch, m, k) and (batch, k, n)."""
    (batch, height, inner), width = shape_of(a), shape_of(b)[2]
    a, b = layout.align(a, b)
    count = max(1, _BLOCK_TERMS // (height * inner * width))
    blocks = []
    for start in range(0, batch, count):
        left = tree_map(_batch_last, take(a, (slice(start, start + count), ..., None)))
        right = tree_map(_batch_last, take(b, (slice(start, start + count), None)))
        sums = layout.sum(layout.mul(left, right), axis=1)
        blocks.append(tree_map(lambda array: np.moveaxis(array, -1, 0), sums))
    return added_to_zero(layout, layout.concatenate(blocks))


def _batch_last(stack: Array) -> Array:
    """Move the axis of the batch to the end, since NumPy is quick only along a long last axis."""
    return np.ascontiguousarray(np.moveaxis(stack, 0, -1))


def chosen_entries(layout: Layout, a: ArrayTree, b: ArrayTree, mask: Array) -> ArrayTree:
    """The product where `mask` is true and zero elsewhere, with no work for the other entries."""
    a, b = layout.align(a, b)
    if not mask.any():
        return layout.zeros(mask.shape)
    transposed = tree_map(lambda array: np.ascontiguousarray(array.T), b)
    rows, columns = np.nonzero(mask)
    count = max(1, _BLOCK_TERMS // shape_of(b)[0])
    sums = [
        layout.sum(layout.mul(take(a, rows[at : at + count]), take(transposed, columns[at : at + count])), 1)
        for at in range(0, len(rows), count)
    ]
    return layout.put(
        layout.zeros(mask.shape), (rows, columns), added_to_zero(layout, layout.concatenate(sums))
    )


def added_to_zero(layout: Layout, sums: ArrayTree) -> ArrayTree:
    """Add zero where that could change the sums, since the other backends start each sum from it."""
    return layout.add(layout.zeros(), sums) if layout.sums_start_from_zero else sums


def sum_terms(layout: Layout, terms: Terms) -> ArrayTree:
    return added_to_zero(layout, sum_runs(layout, layout.mul(terms.left, terms.right), terms.firsts))


def times_dense(layout: Layout, sparse: SparseStorage, dense: ArrayTree, swapped: bool) -> ArrayTree:
    """Return `sparse` times `dense`. If `swapped`, the factors of each term are multiplied the other way."""
    width = shape_of(dense)[1]
    rows = np.flatnonzero(sparse.row_lengths())
    starts = np.append(sparse.starts[rows], sparse.nnz)
    sums = []
    for block in sizes.blocks(starts, max(_BLOCK_TERMS // width, 1)):
        entries = slice(starts[block.start], starts[block.stop])
        values, others = take(sparse.values, (entries, None)), take(dense, sparse.columns[entries])
        terms = layout.mul(others, values) if swapped else layout.mul(values, others)
        sums.append(sum_runs(layout, terms, starts[block] - entries.start))
    return scattered(layout, (sparse.shape[0], width), rows, added_to_zero(layout, layout.concatenate(sums)))
