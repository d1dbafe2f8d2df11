"""Compiled products with a sparse factor: choosing a kernel, and sharing its rows among threads."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from semiring.backends.elements.arrays import Array, ArrayTree, ceil_div, shape_of
from semiring.backends.elements.layouts import Layout
from semiring.backends.execution.cores import available_cores
from semiring.backends.execution.threads import interruptibly, map_on_threads
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import Lowered, NotCompiledError, with_witnesses
from semiring.backends.numba_backend.sparse import kernels
from semiring.backends.numba_backend.sparse.operands import Operands, lowered_operands, with_factors_swapped
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.sparse import SparseStorage
from semiring.backends.tracing import Program

_Result = TypeVar("_Result")

# In terms: the most for one call of a kernel, which Ctrl-C waits for, and the least that is worth a thread.
_LONGEST_CALL = 1 << 22
_LEAST_SHARE = 1 << 16
_LEAST_SHARE_WITH_DENSE = 1 << 19
_SHORT_ROW = 12  # the mean length up to which the ends of rows cost more than reading each entry's row

_loaded: dict[Any, tuple[Callable[..., None], Programs]] = {}


class SparseProduct:
    """Runs the kernels. Unless `compiles` is true, one that is not in memory raises `NotCompiledError`."""

    def __init__(self, layout: Layout, compiles: bool) -> None:
        self.layout, self.compiles = layout, compiles

    def times_dense(self, sparse: SparseStorage, dense: ArrayTree, swapped: bool) -> ArrayTree:
        """Return `sparse` times `dense`. If `swapped`, each term's factors are multiplied the other way."""
        (height, inner), width = sparse.shape, shape_of(dense)[1]
        if swapped:
            lowered, others, values = lowered_operands(self.layout, dense, sparse, inner)
        else:
            lowered, values, others = lowered_operands(self.layout, sparse, dense, inner)
        mul = with_factors_swapped(lowered.mul) if swapped else lowered.mul
        kernel: Any
        arguments: tuple[Any, ...]
        if width > 1:
            kernel, arguments = kernels.times_matrix, (others, width)
        elif sparse.nnz <= _SHORT_ROW * height:
            kernel, arguments = kernels.times_vector_by_entries, (_entry_rows(sparse), others)
        else:
            kernel, arguments = kernels.times_vector_by_rows, (others,)
        sums = tuple(np.empty(height * width, dtype) for dtype in lowered.form.dtypes)
        run = self._bound(kernel, lowered.add, mul, _rows(sparse, values), *arguments, sums)

        def fill(rows: slice) -> None:
            _set_to_zero(lowered, sums, slice(rows.start * width, rows.stop * width))
            run(rows)

        _on_threads(fill, sparse.starts, width, _LEAST_SHARE_WITH_DENSE)
        return lowered.lift([array.reshape(height, width) for array in sums])

    def times_sparse(self, a: SparseStorage, b: SparseStorage, mask: SparseStorage | None) -> SparseStorage:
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
        operands = lowered_operands(self.layout, a, right, min(inner, a.nnz, b.nnz))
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
        width, factors = narrow.shape[1], (_rows(a, left), _rows(narrow, right), lowered.zero)

        def block(rows: slice) -> tuple[Array, Array, Arrays]:
            height = rows.stop - rows.start
            room = min(int(starts[rows.stop] - starts[rows.start]), height * width) + 1
            columns = np.empty(room, np.uint32)
            product = np.empty(height + 1, np.uint64), columns, _uninitialised(lowered, room)
            sums = _uninitialised(lowered, width)
            _set_to_zero(lowered, sums, slice(None))
            bits, used_words = (np.zeros(ceil_div(width, columns), np.int64) for columns in (64, 64 * 64))
            scratch = sums, np.ones(width, np.uint8), bits, used_words
            self._bound(kernels.gustavson, lowered.add, lowered.mul, *factors, scratch, product)(rows)
            for array in (columns, *product[2]):
                array.resize(int(product[0][-1]), refcheck=False)  # in place, and nothing else refers to it
            return product

        row_starts, columns, sums = _joined(_on_threads(block, starts, 1, _LEAST_SHARE))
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
        sums = _uninitialised(lowered, mask.nnz)

        def fill(rows: slice) -> None:
            _set_to_zero(lowered, sums, slice(mask.starts[rows.start], mask.starts[rows.stop]))
            arguments = _rows(a, left), _rows(b, right), np.zeros(b.shape[1], np.int64), _rows(mask, sums)
            self._bound(kernel, lowered.add, lowered.mul, *arguments)(rows)

        _on_threads(fill, work_starts, 1, _LEAST_SHARE)
        return SparseStorage(mask.starts, mask.columns, lowered.lift(sums), mask.shape[1])

    def _term_starts(self, a: SparseStorage, b: SparseStorage) -> Array:
        if not self.compiles and not kernels.count_terms.signatures:  # type: ignore[attr-defined]
            raise NotCompiledError
        starts, before = np.empty(len(a.starts), np.int64), np.empty(a.nnz + 1, np.int64)
        a_starts, a_columns, _ = _rows(a, ())
        kernels.count_terms(a_starts, a_columns, _rows(b, ())[0], before, starts)
        return starts

    def _bound(self, kernel: Any, add: Program, mul: Program, *arguments: Any) -> Callable[[slice], None]:
        """Return the kernel, compiled for these programs, as a function of the rows to compute.

        The programs decide the types of all the arguments, so Numba need not look at them on each call.
        """
        found = _loaded.get((kernel, add, mul))
        if found is None:
            if not self.compiles:
                raise NotCompiledError
            programs = Programs(add=add, mul=mul)
            signature = tuple(_type_of(argument) for argument in (programs, *arguments, 0, 0))
            found = _loaded[kernel, add, mul] = interruptibly(lambda: kernel.compile(signature)), programs
        compiled, programs = found
        return lambda rows: compiled(programs, *arguments, rows.start, rows.stop)


def _type_of(argument: Any) -> Any:
    """Return Numba's type of an argument, whether or not its arrays can be written."""
    if isinstance(argument, tuple):
        return numba.types.Tuple([_type_of(member) for member in argument])
    if isinstance(argument, np.ndarray):
        return numba.types.Array(numba.from_dtype(argument.dtype), 1, "C")
    return numba.typeof(argument)


def _rows(matrix: SparseStorage, values: Arrays) -> kernels.Rows:
    return matrix.starts.view(np.uint64), matrix.columns.view(np.uint32), values


def _entry_rows(matrix: SparseStorage) -> Array:
    if "rows" not in matrix.derived:
        matrix.derived["rows"] = np.repeat(np.arange(matrix.shape[0], dtype=np.uint32), matrix.row_lengths())
    rows: Array = matrix.derived["rows"]
    return rows


def _uninitialised(lowered: Lowered, size: int) -> Arrays:
    return tuple(np.empty(size, dtype) for dtype in lowered.form.dtypes)


def _set_to_zero(lowered: Lowered, components: Arrays, part: slice) -> None:
    for array, zero in zip(components, lowered.form.zero, strict=True):
        array[part].fill(zero)


def _on_threads(
    job: Callable[[slice], _Result], work_starts: Array, terms_each: int, least_share: int
) -> list[_Result]:
    """Run `job` on blocks of rows. `work_starts` counts the units before each row, of `terms_each` terms."""
    work = int(work_starts[-1])
    terms = work * terms_each
    if terms < 2 * least_share:
        return [job(slice(0, len(work_starts) - 1))]
    workers = min(terms // least_share, available_cores())
    count = workers * ceil_div(terms, workers * _LONGEST_CALL)
    return list(map_on_threads(job, sizes.blocks(work_starts, ceil_div(work, count)), workers, brief=True))


def _joined(blocks: list[kernels.Rows]) -> kernels.Rows:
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
