"""Selecting, splitting and rewriting the entries of matrices. Each function takes vectors too."""

from collections.abc import Sequence

import numpy as np

from semiring import Boolean, MinCount, MinPlus, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    convert,
    downcast,
    finite,
    holds_objects,
    magnitude,
    min_int_dtype,
    objects,
    take,
    tree_map,
)
from semiring.backends.elements import layout_of
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.entries import ones_vector
from semiring.backends.registry import resolve_backend
from semiring.backends.storage.runs import starts_of, sum_runs
from semiring.combinators import Paired
from semiring.errors import InputError

_HEADROOM = 64  # how many of the values from `integers` can be added without overflow


def nonzero_mask(matrix: Matrix) -> Array:
    """Return a mask of the entries that are not the semiring's zero."""
    return ~layout_of(matrix.semiring).is_zero(planes_of(matrix))


def equal_mask(a: Matrix, b: Matrix) -> Array:
    """Return a mask of the positions at which the two matrices are equal."""
    return layout_of(a.semiring).equal(planes_of(a), planes_of(b))


def masked(matrix: Matrix, mask: Array) -> Matrix:
    """Return `matrix` where `mask` is true, and zero elsewhere."""
    layout = layout_of(matrix.semiring)
    return wrap(matrix.semiring, layout.where(mask, planes_of(matrix), layout.zeros()))


def where(mask: Array, a: Matrix, b: Matrix) -> Matrix:
    """Return `a` where `mask` is true, and `b` elsewhere."""
    return wrap(a.semiring, layout_of(a.semiring).where(mask, planes_of(a), planes_of(b)))


def threshold(lengths: Matrix, bound: int) -> Matrix:
    """Keep the lengths from -`bound` to `bound`, and replace the others by inf."""
    values = planes_of(lengths)
    kept = masked(lengths, (-bound <= values) & (values <= bound))
    return wrap(lengths.semiring, downcast(planes_of(kept)))


def largest(matrix: Matrix) -> int:
    """Return the greatest absolute value of a finite length or of a count, or 0 if there is none."""
    layout, planes = layout_of(matrix.semiring), planes_of(matrix)
    if isinstance(layout, ApproximateLayout):
        return int(layout.decode(objects([int(planes.max(initial=0))]))[0])
    return int(magnitude(planes))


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


def boolean_matrix(mask: Array) -> Matrix:
    """Return a mask as a matrix over `Boolean`."""
    return wrap(Boolean(), mask)


def integers(*matrices: Matrix, absent: int = 0) -> list[Array]:
    """Return matrices of whole lengths or of counts as integer arrays, with `absent` in place of inf.

    The arrays have a common type, in which any 64 of their values can be added without overflow.
    """
    arrays = [_as_whole_numbers(matrix) for matrix in matrices]
    dtype = np.promote_types(min_int_dtype(_HEADROOM * max(abs(absent), *map(magnitude, arrays))), np.int32)
    wide = [convert(array, dtype) for array in arrays]
    return [np.where(finite(array), array, np.array(absent, dtype)) for array in wide]


def _as_whole_numbers(matrix: Matrix) -> Array:
    """Turn floats and fractions that are whole into integers. Raise for any other finite value."""
    layout, values = layout_of(matrix.semiring), planes_of(matrix)
    if values.dtype.kind == "i":
        return np.asarray(values)
    if isinstance(layout, ApproximateLayout):
        return layout.decode(values)
    values = convert(values, OBJECT).copy()
    is_finite = finite(values)
    truncated = np.frompyfunc(int, 1, 1)(values[is_finite])
    not_whole = values[is_finite][truncated != values[is_finite]]
    if len(not_whole):
        raise InputError(
            f"this product needs whole numbers, not {not_whole[0]!r}; scale the entries, or use a @ b"
        )
    values[is_finite] = truncated
    return np.asarray(values)


def from_lengths(values: Array, held: Array) -> Matrix:
    """Return the matrix over `MinPlus` that has these integers where `held` is true, and inf elsewhere."""
    values = np.where(held, values, 0)
    return masked(wrap(MinPlus(), values.astype(min_int_dtype(magnitude(values)))), held)


def from_counts(values: Array, semiring: Semiring) -> Matrix:
    """Return these counts as a matrix over a built-in counting semiring, which reduces them in its way."""
    layout = layout_of(semiring)
    if isinstance(layout, ApproximateLayout):
        return wrap(semiring, layout.pack(values))
    assert isinstance(layout, CountLayout)
    return wrap(semiring, layout.reduce(layout.pack(values)))


def as_bigint(values: Array) -> Array:
    """Return the same integers in an array in which they can be shifted and multiplied without limit."""
    return values.astype(OBJECT)


def multiply_in_words(a: Matrix, b: Matrix) -> bool:
    """Return whether the factors of `a @ b`, and for counts also the product, fit machine numbers."""
    if holds_objects((planes_of(a), planes_of(b))):
        return False
    counts = isinstance(layout_of(a.semiring), CountLayout | ApproximateLayout)
    return not counts or largest(a) * largest(b) * len(b) < 2**63


def bit_lengths(values: Array) -> Array:
    """Return the number of bits of each integer."""
    return np.asarray(np.frompyfunc(int.bit_length, 1, 1)(as_bigint(values)), dtype=np.int64)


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


def nbytes(matrix: Matrix) -> int:
    """Return about how many bytes the entries take."""
    return matrix._storage.size_in_memory(layout_of(matrix.semiring))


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


class MatrixBuilder:
    """A matrix that is filled in piece by piece. It starts as zeros, and widens as its entries need."""

    def __init__(self, shape: tuple[int, ...], semiring: Semiring) -> None:
        self.shape, self.semiring, self._layout = shape, semiring, layout_of(semiring)
        self._planes = self._layout.zeros((shape[0] * shape[1],))

    def read(self, rows: Array, columns: Array) -> Matrix:
        """Return the entries at these indices. Two lists give a vector, and `np.ix_` a block."""
        return wrap(self.semiring, take(self._planes, rows * self.shape[1] + columns))

    def write(self, rows: Array, columns: Array, values: Matrix) -> None:
        """Set the entries at these indices, which are given as for `read`."""
        self._planes = self._layout.put(self._planes, rows * self.shape[1] + columns, planes_of(values))

    def finished(self) -> Matrix:
        """Return the matrix. Nothing may be written afterwards."""
        return wrap(self.semiring, tree_map(lambda plane: plane.reshape(self.shape), self._planes))


def from_coo(
    shape: tuple[int, ...], rows: Array, columns: Array, values: Matrix, *, sum_repeats: bool = False
) -> Matrix:
    """Return the matrix that has `values[i]` at `(rows[i], columns[i])`, and zero elsewhere.

    A position may occur more than once only with `sum_repeats`, which adds up its values.
    """
    layout = layout_of(values.semiring)
    cells, entries = rows.astype(np.int64, copy=False) * shape[1] + columns, planes_of(values)
    if sum_repeats:
        cells, entries = layout.group_sum(entries, cells)
    flat = layout.put(layout.zeros((shape[0] * shape[1],)), cells, entries)
    return wrap(values.semiring, tree_map(lambda plane: plane.reshape(shape), flat))
