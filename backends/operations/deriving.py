"""New matrices and vectors from old ones: selecting, pairing, converting and summing entries.

A function whose name ends in "view" computes the entries only when they are read, so it takes no memory.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from semiring import MaxPlus, MinCount, Semiring
from semiring.backends.arrays import (
    Array,
    ArrayTree,
    downcast,
    on_finite,
    take,
)
from semiring.backends.elements import layout_of
from semiring.backends.elements.approximate import ApproximateLayout, shifted
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.building import (
    MatrixBuilder,
    from_coo,
    ones_vector,
)
from semiring.backends.registry import resolve_backend
from semiring.backends.storage.forms import Storage
from semiring.backends.storage.row_blocks import map_row_blocks
from semiring.backends.storage.runs import starts_of, sum_runs
from semiring.backends.storage.views import MappedStorage, OnesStorage, PairedStorage, ShiftedStorage
from semiring.combinators import Paired
from semiring.errors import InputError


def masked(matrix: Matrix, mask: Array, otherwise: Matrix | None = None) -> Matrix:
    """Return `matrix` where `mask` is true, and elsewhere `otherwise` or zero."""
    layout = layout_of(matrix.semiring)
    others = layout.zeros() if otherwise is None else planes_of(otherwise)
    return wrap(matrix.semiring, layout.where(mask, planes_of(matrix), others))


def threshold(lengths: Matrix, bound: int) -> Matrix:
    """Keep the lengths from -`bound` to `bound`, and replace the others by inf."""
    values = planes_of(lengths)
    kept = masked(lengths, (-bound <= values) & (values <= bound))
    return wrap(lengths.semiring, downcast(planes_of(kept)))


def zip_pairs(lengths: Matrix, second: Matrix) -> Matrix:
    """Return the matrix over `MinCount` that has these two parts. An infinite length gets a zero."""
    semiring = MinCount(second.semiring)
    layout = layout_of(semiring)
    assert isinstance(layout, PairLayout)
    return wrap(semiring, layout.join(planes_of(lengths), planes_of(second)))


def unzip_pairs(pairs: Matrix) -> tuple[Matrix, Matrix]:
    """Return the first parts and the second parts of a matrix over a `Lex` or a `Product`."""
    assert isinstance(pairs.semiring, Paired)
    first, second = planes_of(pairs)
    return wrap(pairs.semiring.first, first), wrap(pairs.semiring.second, second)


def gather(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """Return the vector whose entry i is `matrix[rows[i], columns[i]]`."""
    return wrap(matrix.semiring, take(planes_of(matrix), (rows, columns)))


def concatenate(pieces: Sequence[Matrix]) -> Matrix:
    """Join vectors end to end, or matrices side by side."""
    semiring = pieces[0].semiring
    return wrap(semiring, layout_of(semiring).concatenate([planes_of(piece) for piece in pieces], axis=-1))


def segment_sum(terms: Matrix, owners: Array, size: int) -> Matrix:
    """Return `size` sums, where sum j adds the `terms[i]` with `owners[i] == j`. `owners` is sorted."""
    layout, planes = layout_of(terms.semiring), planes_of(terms)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    sums = sum_runs(layout, planes, starts)
    if len(starts) < size:
        sums = layout.put(layout.zeros((size,)), owners[starts], sums)
    return wrap(terms.semiring, sums)


def segment_sum_on_backend(terms: Matrix, owners: Array, size: int) -> Matrix:
    """Return the sums of `segment_sum`, added by the backend that computed the `terms`.

    Sums with about the same number of terms become the rows of a matrix, which is multiplied by ones.
    """
    if (backend := resolve_backend(terms.backend)) and backend._is_vectorised:
        return segment_sum(terms, owners, size)
    counts, sums = np.bincount(owners, minlength=size), MatrixBuilder((1, size), terms.semiring)
    places = np.arange(len(owners)) - starts_of(counts)[owners]
    _, width_bits = np.frexp(np.maximum(counts - 1, 0))
    for bits in np.unique(width_bits[owners]).tolist():
        chosen = width_bits[owners] == bits
        targets, rows = np.unique(owners[chosen], return_inverse=True)
        padded = from_coo((len(targets), 1 << bits), rows, places[chosen], terms[chosen])
        totals = padded @ ones_vector(1 << bits, terms.semiring) if bits else padded[:, 0]
        sums.write(np.zeros_like(targets), targets, totals)
    row: Matrix = sums.finished()[0]
    return row


def materialize(matrix: Matrix) -> Matrix:
    """Return the same matrix as one dense block, which is quicker to read than a view or blocks of rows."""
    return wrap(matrix.semiring, planes_of(matrix))


def shared_backend(a: Matrix, b: Matrix, backend: str | None) -> str | None:
    """Return the backend that `a @ b` is tied to, if any. Raise `InputError` if there is no such product."""
    if not isinstance(a, Matrix):
        raise InputError(f"expected a Matrix, not {type(a).__name__}; wrap it in Matrix(..., MinPlus())")
    tied = a._shared_pin(b, backend)
    if len(a.shape) != 2 or len(b.shape) != 2 or a.shape[1] != b.shape[0]:
        raise InputError(f"expected matrices of shapes (m, k) and (k, n), not {a.shape} and {b.shape}")
    return tied


def computed_on(matrix: Matrix, tied: str | None, backend: str) -> Matrix:
    """Return `matrix`, tied to the backend `tied` if any, with a record that `backend` computed it."""
    return wrap(matrix.semiring, matrix._storage, tied, backend)


def map_lengths(
    lengths: Matrix, function: Callable[[Array], Array], semiring: Semiring | None = None
) -> Matrix:
    """Apply `function`, which takes an array of integers, to the finite entries of a `MinPlus` matrix.

    The result is over `semiring`, which is `MinPlus` or `MaxPlus`. An infinite entry becomes its zero.
    """
    semiring = semiring or lengths.semiring
    return wrap(semiring, on_finite(planes_of(lengths), function, negates=isinstance(semiring, MaxPlus)))


def shifted_counts(counts: Matrix, shifts: Array | int) -> Matrix:
    """Multiply each count by 2^shift. A negative shift rounds down, and `shifts` is broadcast."""
    layout, planes, shifts = layout_of(counts.semiring), planes_of(counts), np.asarray(shifts, np.int64)
    if isinstance(layout, ApproximateLayout):
        mantissas, exponents = layout.split(planes)
        return wrap(counts.semiring, layout.join(mantissas, exponents + shifts))
    assert isinstance(layout, CountLayout)
    return wrap(counts.semiring, layout.reduce(layout.pack(shifted(planes, shifts))))


def mapped_view(
    matrix: Matrix,
    semiring: Semiring,
    convert: Callable[[Matrix], Matrix],
    convert_entry: Callable[[Any], Any],
    *,
    ratio: tuple[int, int] | None = None,
) -> Matrix:
    """Return `matrix` with each entry converted to an element of `semiring`.

    `convert` is given a row or a block of rows, and `convert_entry` a single element. The two must agree.
    If they turn an integer x into the float nearest to x · p / q, pass (p, q) as `ratio`: some backends can
    then convert their own results in compiled code.
    """
    base_semiring = matrix.semiring
    base_layout = layout_of(base_semiring)

    def convert_planes(planes: ArrayTree) -> ArrayTree:
        return planes_of(convert(wrap(base_semiring, planes)))

    def view_of(block: Storage, rows: Array) -> Storage:
        compiled = None if ratio is None else block.divided(*ratio)
        return compiled or MappedStorage(block, base_layout, convert_planes, convert_entry)

    return wrap(semiring, map_row_blocks(matrix._storage, view_of))


def shifted_view(lengths: Matrix, row_shifts: Array, column_shifts: Array | None = None) -> Matrix:
    """Return `lengths` with the integer `row_shifts[i]` added to row i and `column_shifts[j]` to column j."""
    by_row = downcast(row_shifts)
    by_column = np.zeros(lengths.shape[1], np.int8) if column_shifts is None else downcast(column_shifts)

    def view_of(block: Storage, rows: Array) -> Storage:
        return ShiftedStorage(block, by_row[rows], by_column)

    return wrap(lengths.semiring, map_row_blocks(lengths._storage, view_of))


def view_with_ones(matrix: Matrix, width: int, columns: Array) -> Matrix:
    """Return the first `width` columns, with the semiring's one at `columns[i]` in row i unless it is -1."""
    return wrap(matrix.semiring, OnesStorage(matrix._storage, width, columns), ran=matrix.backend)


def paired_view(first: Matrix, second: Matrix, semiring: Semiring) -> Matrix:
    """Return the matrix or vector over `semiring`, a `Lex` or a `Product`, that has these two parts.

    For a `Lex`, `second` must already be zero wherever `first` is.
    """
    if len(first.shape) == 1:
        return wrap(semiring, (planes_of(first), planes_of(second)))
    return wrap(semiring, PairedStorage(first._storage, second._storage))


def with_semiring(matrix: Matrix, semiring: Semiring) -> Matrix:
    """Return the same entries over a `semiring` that has the same elements, as `MinCount` has a `Lex`'s."""
    return wrap(semiring, matrix._storage)
