"""The compiled product of a few entries, such as the frontier of a search, and a large sparse matrix.

Converting the matrix and clearing a dense row would cost far more than the terms do. So the matrix keeps both
for the next product, as it does for a product with a dense factor.
"""

from functools import reduce
from typing import Any

import numpy as np

from semiring import Property
from semiring.backends.arrays import Array, ArrayTree, holds_objects, magnitude, take, tree_leaves
from semiring.backends.elements import Layout
from semiring.backends.numba_backend.codegen.lowering import Lowered, NoMachineFormError, lower
from semiring.backends.numba_backend.sparse import kernels
from semiring.backends.numba_backend.sparse.launching import (
    as_rows,
    compiled,
    dense_row,
    flat,
    on_threads,
    set_to_zero,
    uninitialised,
)
from semiring.backends.numba_backend.sparse.with_dense import bound_of, extreme_element, has_fixed_arithmetic
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.forms import PreparedProduct, SparseStorage
from semiring.backends.storage.runs import starts_of
from semiring.interface import declares

_MOST_TERMS_OF_SEVERAL_ROWS = 1 << 17  # more are worth sharing among threads
_LEAST_SHARE = 1 << 18  # of the terms of a single row, for a thread
_WIDEST_FOR_AN_ENTRY = 4


def prepare(layout: Layout, a: SparseStorage, b: SparseStorage) -> PreparedProduct | None:
    """Return the product with `b` for left factors like `a`, or `None` if it cannot or need not be kept."""
    (inner, width), leaves = b.shape, tree_leaves(a.values)
    if not has_fixed_arithmetic(layout) or holds_objects((a.values, b.values)):
        return None
    if width > _WIDEST_FOR_AN_ENTRY * max(b.nnz, inner):
        return None
    if a.shape[0] > 1 and sizes.estimated_terms(a, b) > _MOST_TERMS_OF_SEVERAL_ROWS:
        return None
    bounds, dtypes = [bound_of(array) for array in leaves], [array.dtype for array in leaves]
    values, extreme = layout.align(b.values, extreme_element(a.values, bounds))
    if holds_objects(values):
        return None
    try:
        lowered = lower(layout.semiring, [values, extreme], factors=2, terms=inner)
    except NoMachineFormError:
        return None
    kept = _KeptFactor(layout, lowered, b, values, dtypes, bounds)
    return PreparedProduct("numba", layout.semiring, False, kept.multiply)


class _KeptFactor:
    """A right factor in words, for left factors of these `dtypes` whose integers are within `bounds`."""

    def __init__(
        self,
        layout: Layout,
        lowered: Lowered,
        b: SparseStorage,
        values: ArrayTree,
        dtypes: list[np.dtype[Any]],
        bounds: list[int],
    ) -> None:
        self.layout, self.lowered, self.dtypes, self.bounds = layout, lowered, dtypes, bounds
        self.width, self.row_lengths = b.shape[1], b.row_lengths()
        self.zero, self.zero_element = lowered.zero, layout.zeros()
        self.right = right = as_rows(b, flat(lowered.lower(values)))
        self.idle_rows = [dense_row(lowered, self.width)]  # each thread takes one while it multiplies
        examples = right, right, self.zero, self.idle_rows[0], right
        self.gustavson = compiled(kernels.gustavson, lowered.add, lowered.mul, examples)
        self.scatter = compiled(kernels.scatter_terms, lowered.add, lowered.mul, examples[:3])

    def multiply(self, a: SparseStorage) -> SparseStorage | None:
        for array, dtype, bound in zip(tree_leaves(a.values), self.dtypes, self.bounds, strict=True):
            if array.dtype != dtype or (dtype.kind == "i" and magnitude(array) > bound):
                return None
        lengths = self.row_lengths.take(a.columns)
        height, terms = a.shape[0], int(lengths.sum())
        if height > 1 and terms > _MOST_TERMS_OF_SEVERAL_ROWS:
            return None
        left = as_rows(a, flat(self.lowered.lower(a.values)))
        if height == 1 and 2 * terms > self.width:
            return self._in_a_dense_row(left, lengths)
        return self._by_gustavson(left, height, min(terms, height * self.width) + 1)

    def _in_a_dense_row(self, left: kernels.CsrArrays, lengths: Array) -> SparseStorage:
        """With this many terms, scanning the columns afterwards costs less than listing them on the way."""

        def summed(entries: slice) -> ArrayTree:
            sums = uninitialised(self.lowered, self.width)
            set_to_zero(self.lowered, sums, slice(None))
            self.scatter(left, self.right, sums, entries.start, entries.stop)
            return self.lowered.lift(sums)

        if declares(self.layout.semiring, Property.IDEMPOTENT):  # other sums would round by the threads
            least_share = max(_LEAST_SHARE, 2 * self.width)
            row = reduce(self.layout.add, on_threads(summed, starts_of(lengths), 1, least_share))
        else:
            row = summed(slice(0, len(lengths)))
        columns = np.flatnonzero(~self.layout.equal(row, self.zero_element))
        return SparseStorage(np.array([0, len(columns)]), columns, take(row, columns), self.width)

    def _by_gustavson(self, left: kernels.CsrArrays, height: int, room: int) -> SparseStorage:
        starts, columns = np.empty(height + 1, np.uint64), np.empty(room, np.uint32)
        sums = uninitialised(self.lowered, room)
        try:
            scratch = self.idle_rows.pop()
        except IndexError:
            scratch = dense_row(self.lowered, self.width)
        self.gustavson(left, self.right, self.zero, scratch, (starts, columns, sums), 0, height)
        self.idle_rows.append(scratch)
        count = int(starts[height])
        found = self.lowered.lift([array[:count].copy() for array in sums])
        product = SparseStorage(starts.view(np.int64), columns[:count].astype(np.int32), found, self.width)
        return product.kept(~self.layout.equal(found, self.zero_element))
