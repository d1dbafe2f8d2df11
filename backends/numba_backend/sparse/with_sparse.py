"""The compiled product of two sparse factors, with or without a mask and witnesses."""

from typing import Any, NamedTuple, cast

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.elements import Layout
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.lowering import (
    Lowered,
    NoMachineFormError,
    lower,
    lower_product,
    with_witnesses,
)
from semiring.backends.numba_backend.sparse import from_frontier, kernels
from semiring.backends.numba_backend.sparse.launching import (
    as_rows,
    compiled,
    dense_row,
    flat,
    on_threads,
    set_to_zero,
    term_counter,
    uninitialised,
)
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.forms import SparseStorage, empty

_LEAST_SHARE = 1 << 16  # of terms, for a thread
# A left factor counts as a frontier if the right one has so many entries, and so many times its own.
_LARGE_FACTOR, _FRONTIER = 1 << 12, 8


class Operands(NamedTuple):
    """A machine form that is exact for one product, and the components of each factor's values in it."""

    lowered: Lowered
    left: Arrays
    right: Arrays


class SparseProduct:
    """Runs the kernels for one layout."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def times_sparse(self, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None) -> SparseStorage:
        if mask is None and b.nnz >= _LARGE_FACTOR and _FRONTIER * a.nnz < b.nnz:
            prepared = b.prepared_for_sparse = from_frontier.prepare(self.layout, a, b)
            if prepared is not None and (found := prepared.multiply(a)) is not None:
                return cast(SparseStorage, found)
            used, inner = np.unique(a.columns, return_inverse=True)  # the other rows of b are never read
            a, b = SparseStorage(a.starts, inner, a.values, len(used)), b.sparse(self.layout, used)
            if not b.nnz:
                return empty(self.layout, (a.shape[0], b.shape[1]))
        product = self._multiply(a, b, mask, witnessed=False)
        return product.with_values(self.layout, product.values)

    def with_witnesses(
        self, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None
    ) -> tuple[SparseStorage, Array]:
        both = self._multiply(a, b, mask, witnessed=True)
        both = both.kept(~self.layout.is_zero(both.values[0]))
        values, witnesses = both.values
        return SparseStorage(both.starts, both.columns, values, both.shape[1]), witnesses.astype(np.int64)

    def _multiply(
        self, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None, *, witnessed: bool
    ) -> SparseStorage:
        """Return a product that may store zeros. If it is `witnessed`, each value is paired with its k."""
        inner = a.shape[1]
        starts = self._term_starts(a, b)
        dot_starts = None if mask is None else sizes.dot_starts(a, b, mask, int(starts[-1]))
        right = b if dot_starts is None else b.transposed
        operands = self._operands(a, right, min(inner, a.nnz, b.nnz))
        if witnessed:
            lowered = with_witnesses(operands.lowered, inner, in_order=True)
            k = (b.rows() if dot_starts is None else right.columns).astype(lowered.form.dtypes[-1])
            operands = Operands(lowered, (*operands.left, np.zeros(a.nnz, k.dtype)), (*operands.right, k))
        if mask is None:
            sizes.check_room(self.layout, a, b, starts)
            return self._unmasked(operands, a, b, starts)
        if dot_starts is None:
            return self._masked(kernels.masked_rows, operands, a, b, mask, starts)
        return self._masked(kernels.masked_dots, operands, a, right, mask, dot_starts[mask.starts])

    def _unmasked(
        self, operands: Operands, a: SparseStorage, b: SparseStorage, starts: Array
    ) -> SparseStorage:
        lowered, left, right = operands
        used_columns = None
        if b.shape[1] > max(4 * b.nnz, 1 << 16):  # the dense row would be far larger than the factor
            used_columns, renumbered = np.unique(b.columns, return_inverse=True)
            narrow = SparseStorage(b.starts, renumbered, b.values, len(used_columns))
        else:
            narrow = b
        width, factors = narrow.shape[1], (as_rows(a, left), as_rows(narrow, right), lowered.zero)

        def block(rows: slice) -> tuple[Array, Array, Arrays]:
            height = rows.stop - rows.start
            room = min(int(starts[rows.stop] - starts[rows.start]), height * width) + 1
            columns = np.empty(room, np.uint32)
            product = np.empty(height + 1, np.uint64), columns, uninitialised(lowered, room)
            self._run(kernels.gustavson, lowered, (*factors, dense_row(lowered, width), product), rows)
            for array in (columns, *product[2]):
                array.resize(int(product[0][-1]), refcheck=False)  # in place, and nothing else refers to it
            return product

        row_starts, columns, sums = _joined(on_threads(block, starts, 1, _LEAST_SHARE))
        columns = columns.view(np.int32) if used_columns is None else used_columns[columns]
        return SparseStorage(row_starts.view(np.int64), columns, lowered.lift(sums), b.shape[1])

    def _masked(
        self,
        kernel: Any,
        operands: Operands,
        a: SparseStorage,
        b: SparseStorage,
        mask: SparseStorage,
        work_starts: Array,
    ) -> SparseStorage:
        lowered, left, right = operands
        sums = uninitialised(lowered, mask.nnz)

        def fill(rows: slice) -> None:
            set_to_zero(lowered, sums, slice(mask.starts[rows.start], mask.starts[rows.stop]))
            arguments = (
                as_rows(a, left),
                as_rows(b, right),
                np.zeros(b.shape[1], np.int64),
                as_rows(mask, sums),
            )
            self._run(kernel, lowered, arguments, rows)

        on_threads(fill, work_starts, 1, _LEAST_SHARE)
        return SparseStorage(mask.starts, mask.columns, lowered.lift(sums), mask.shape[1])

    def _term_starts(self, a: SparseStorage, b: SparseStorage) -> Array:
        starts, before = np.empty(len(a.starts), np.int64), np.empty(a.nnz + 1, np.int64)
        a_starts, a_columns, _ = as_rows(a, ())
        arguments = a_starts, a_columns, as_rows(b, ())[0], before, starts
        term_counter(arguments)(*arguments)
        return starts

    def _operands(self, a: SparseStorage, b: SparseStorage, terms: int) -> Operands:
        left, right = self.layout.align(a.values, b.values)
        try:
            lowered = lower_product(self.layout, left, right, terms)
        except NoMachineFormError:  # sums that are reduced at each step may fit where whole ones do not
            lowered = lower(self.layout.semiring, [left, right], factors=2, terms=terms)
        return Operands(lowered, flat(lowered.lower(left, 0)), flat(lowered.lower(right, 1)))

    def _run(self, kernel: Any, lowered: Lowered, arguments: tuple[Any, ...], rows: slice) -> None:
        compiled(kernel, lowered.add, lowered.mul, arguments)(*arguments, rows.start, rows.stop)


def _joined(blocks: list[kernels.CsrArrays]) -> kernels.CsrArrays:
    """Stack blocks of rows, whose starts are changed."""
    if len(blocks) == 1:
        return blocks[0]
    starts, offset = [blocks[0][0][:1]], 0
    for block_starts, columns, _ in blocks:
        starts.append(block_starts[1:] + np.uint64(offset))
        offset += len(columns)
    components = zip(*(values for _, _, values in blocks), strict=True)
    columns = np.concatenate([columns for _, columns, _ in blocks])
    return np.concatenate(starts), columns, tuple(map(np.concatenate, components))
