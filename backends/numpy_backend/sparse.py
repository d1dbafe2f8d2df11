"""Products with a sparse factor, by whole-array operations on their terms."""

import numpy as np

from semiring.backends.arrays import ArrayTree, shape_of, take
from semiring.backends.elements import Layout
from semiring.backends.numpy_backend.broadcast import added_to_zero
from semiring.backends.sparse_products import sizes
from semiring.backends.sparse_products.terms import Terms
from semiring.backends.storage.runs import sum_runs
from semiring.backends.storage.sparse import SparseStorage, scattered

_BLOCK_TERMS = 1 << 17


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
