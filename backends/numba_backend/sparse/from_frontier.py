"""The compiled product of a few entries, such as the frontier of a search, and a large sparse matrix.

Converting the matrix and clearing a dense row would cost far more than the terms do. So the matrix keeps both
for the next product, as it does for a product with a dense factor.
"""

from typing import Any

import numpy as np

from semiring.backends.arrays import holds_objects, magnitude, tree_leaves
from semiring.backends.elements import Layout
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError, lower
from semiring.backends.numba_backend.sparse import kernels
from semiring.backends.numba_backend.sparse.launching import as_rows, compiled, dense_row, flat, uninitialised
from semiring.backends.numba_backend.sparse.with_dense import bound_of, extreme_element, has_fixed_arithmetic
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.sparse import PreparedProduct, SparseStorage

_MOST_TERMS_OF_SEVERAL_ROWS = 1 << 17  # more are worth sharing among threads
_WIDEST_FOR_AN_ENTRY = 4


def prepare(layout: Layout, a: SparseStorage, b: SparseStorage, compiles: bool) -> PreparedProduct | None:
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
    right, zero, row_lengths = as_rows(b, flat(lowered.lower(values))), lowered.zero, b.row_lengths()
    idle_rows: list[Any] = [dense_row(lowered, width)]  # each thread takes one while it multiplies
    run = compiled(
        kernels.gustavson, lowered.add, lowered.mul, (right, right, zero, idle_rows[0], right), compiles
    )
    nothing = layout.zeros()

    def multiply(left: SparseStorage) -> SparseStorage | None:
        for array, dtype, bound in zip(tree_leaves(left.values), dtypes, bounds, strict=True):
            if array.dtype != dtype or (dtype.kind == "i" and magnitude(array) > bound):
                return None
        height, terms = left.shape[0], int(row_lengths.take(left.columns).sum())
        if height > 1 and terms > _MOST_TERMS_OF_SEVERAL_ROWS:
            return None
        room = min(terms, height * width) + 1
        starts, columns, sums = (
            np.empty(height + 1, np.uint64),
            np.empty(room, np.uint32),
            uninitialised(lowered, room),
        )
        try:
            scratch = idle_rows.pop()
        except IndexError:
            scratch = dense_row(lowered, width)
        run(
            as_rows(left, flat(lowered.lower(left.values))),
            right,
            zero,
            scratch,
            (starts, columns, sums),
            0,
            height,
        )
        idle_rows.append(scratch)
        count = int(starts[height])
        found = lowered.lift([array[:count].copy() for array in sums])
        product = SparseStorage(starts.view(np.int64), columns[:count].astype(np.int32), found, width)
        return product.kept(~layout.equal(found, nothing))

    return PreparedProduct("numba", layout.semiring, False, multiply)
