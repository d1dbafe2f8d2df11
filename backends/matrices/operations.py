"""Selecting, splitting and rewriting the entries of matrices. Each function takes vectors too."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semiring import Boolean, Lex, MinCount, MinPlus, Semiring
from semiring.backends.elements.arrays import (
    OBJECT,
    Array,
    convert,
    downcast,
    finite,
    holds_objects,
    magnitude,
    min_int_dtype,
    take,
    tree_map,
)
from semiring.backends.elements.layouts import layout_of
from semiring.backends.elements.layouts.numbers import CountLayout, OrderedLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.row_blocks import Shifted, map_row_blocks
from semiring.errors import InputError

_HEADROOM = 64


def nonzero_mask(matrix: Matrix) -> Array:
    """A mask of the entries that are not the semiring's zero."""
    return ~layout_of(matrix.semiring).is_zero(planes_of(matrix))


def equal_mask(a: Matrix, b: Matrix) -> Array:
    """A mask of the entries that are equal."""
    return layout_of(a.semiring).equal(planes_of(a), planes_of(b))


def masked(matrix: Matrix, mask: Array) -> Matrix:
    """`matrix` where `mask` is true, and zero elsewhere."""
    layout = layout_of(matrix.semiring)
    return wrap(matrix.semiring, layout.where(mask, planes_of(matrix), layout.zeros()))


def where(mask: Array, a: Matrix, b: Matrix) -> Matrix:
    """`a` where `mask` is true, and `b` elsewhere."""
    return wrap(a.semiring, layout_of(a.semiring).where(mask, planes_of(a), planes_of(b)))


def threshold(lengths: Matrix, bound: int) -> Matrix:
    """The lengths from -`bound` to `bound`, and inf for the others."""
    values = planes_of(lengths)
    return wrap(
        lengths.semiring, downcast(planes_of(masked(lengths, (-bound <= values) & (values <= bound))))
    )


def shifted_rows(lengths: Matrix, amounts: Array) -> Matrix:
    """`lengths` with `amounts[i]` added to row i when it is read."""
    zeros = np.zeros(lengths.shape[1], np.int8)
    storage = map_row_blocks(
        lengths._storage, lambda block, rows: Shifted(block, downcast(amounts[rows]), zeros)
    )
    return wrap(lengths.semiring, storage)


def largest(matrix: Matrix) -> int:
    """The greatest magnitude of a finite length or of a count; 0 if there is none."""
    return int(magnitude(planes_of(matrix)))


def zip_pairs(lengths: Matrix, second: Matrix) -> Matrix:
    """One matrix over `MinCount` from its two parts."""
    semiring = MinCount(second.semiring)
    layout: Any = layout_of(semiring)
    return wrap(semiring, layout.join(planes_of(lengths), planes_of(second)))


def unzip_pairs(pairs: Matrix) -> tuple[Matrix, Matrix]:
    """The inverse of `paired`."""
    assert isinstance(pairs.semiring, Lex)
    first, second = planes_of(pairs)
    return wrap(pairs.semiring.first, first), wrap(pairs.semiring.second, second)


def boolean_matrix(mask: Array) -> Matrix:
    """A mask as a matrix over `Boolean`."""
    return wrap(Boolean(), mask)


def integers(*matrices: Matrix, absent: int = 0) -> list[Array]:
    """Lengths or counts as arrays of one type, in which 64 of them add up safely. `absent` stands for inf."""
    arrays = [_whole(planes_of(matrix)) for matrix in matrices]
    dtype = np.promote_types(min_int_dtype(_HEADROOM * max(abs(absent), *map(magnitude, arrays))), np.int32)
    wide = [convert(array, dtype) for array in arrays]
    return [np.where(finite(array), array, np.array(absent, dtype)) for array in wide]


def _whole(values: Array) -> Array:
    if values.dtype.kind == "i":
        return values
    values = convert(values, OBJECT).copy()
    held = finite(values)
    rounded = np.frompyfunc(int, 1, 1)(values[held])
    for value in values[held][rounded != values[held]]:
        raise InputError(f"this product needs whole numbers, not {value!r}; scale the entries, or use a @ b")
    values[held] = rounded
    return values


def from_lengths(values: Array, held: Array) -> Matrix:
    """Integers where `held` is true, and inf elsewhere, over `MinPlus`."""
    values = np.where(held, values, 0)
    return masked(wrap(MinPlus(), values.astype(min_int_dtype(magnitude(values)))), held)


def from_counts(values: Array, semiring: Semiring) -> Matrix:
    """The elements of a built-in counting semiring that stand for these whole numbers."""
    layout = layout_of(semiring)
    assert isinstance(layout, CountLayout)
    return wrap(semiring, layout.reduce(layout.pack(values)))


def as_bigint(values: Array) -> Array:
    """Integers that can be shifted and multiplied without limit."""
    return values.astype(OBJECT)


def astype_for_bound(values: Array, bound: int) -> Array:
    """Small integers or a mask, in the narrowest type that can go on to hold ±`bound`."""
    return values.astype(min_int_dtype(bound))


def multiply_in_words(a: Matrix, b: Matrix) -> bool:
    """Whether the entries, and for counts their sums of products, are machine numbers."""
    if holds_objects((planes_of(a), planes_of(b))):
        return False
    return not isinstance(layout_of(a.semiring), CountLayout) or largest(a) * largest(b) * len(b) < 2**63


def bit_lengths(values: Array) -> Array:
    return np.asarray(np.frompyfunc(int.bit_length, 1, 1)(as_bigint(values)), dtype=np.int64)


def gather(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """The vector of each `matrix[rows[i], columns[i]]`."""
    return wrap(matrix.semiring, take(planes_of(matrix), (rows, columns)))


def concatenate(pieces: Sequence[Matrix]) -> Matrix:
    """Vectors end to end, or matrices side by side."""
    semiring = pieces[0].semiring
    return wrap(semiring, layout_of(semiring).concatenate([planes_of(piece) for piece in pieces], axis=-1))


def segment_sum(terms: Matrix, owners: Array, size: int) -> Matrix:
    """A vector of `size` sums, each of the terms that it owns. `owners` is sorted."""
    layout, planes = layout_of(terms.semiring), planes_of(terms)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    if len(starts) == len(owners):
        sums = planes
    elif isinstance(layout, CountLayout):
        dtype = OBJECT if planes.dtype == OBJECT else min_int_dtype(int(planes.max()) * len(planes))
        sums = layout.reduce(np.add.reduceat(planes.astype(dtype, copy=False), starts, dtype=dtype))
    elif isinstance(layout, OrderedLayout):
        sums = (np.fmin if layout.semiring.minimises else np.fmax).reduceat(planes, starts)
    else:
        _, sums = layout.group_sum(planes, owners)
    if len(starts) < size:
        sums = layout.put(layout.zeros((size,)), owners[starts], sums)
    return wrap(terms.semiring, sums)


def materialize(matrix: Matrix) -> Matrix:
    """A matrix that may be kept in blocks or worked out when read, as one block that is quick to read."""
    return wrap(matrix.semiring, planes_of(matrix))


def nbytes(matrix: Matrix) -> int:
    """About how many bytes the entries take."""
    return matrix._storage.size_in_memory(layout_of(matrix.semiring))


def shared_backend(a: Matrix, b: Matrix, backend: str | None) -> str | None:
    """The backend that a product of these two is tied to, if any. Raises unless they can be multiplied."""
    if not isinstance(a, Matrix):
        raise InputError(f"expected a Matrix, not {type(a).__name__}; wrap it in Matrix(..., MinPlus())")
    tied = a._shared_pin(b, backend)
    if len(a.shape) != 2 or len(b.shape) != 2 or a.shape[1] != b.shape[0]:
        raise InputError(f"expected matrices of shapes (m, k) and (k, n), not {a.shape} and {b.shape}")
    return tied


def computed_on(matrix: Matrix, tied: str | None, backend: str) -> Matrix:
    """`matrix`, saying which backend computed it."""
    return wrap(matrix.semiring, matrix._storage, tied, backend)


class MatrixBuilder:
    """A matrix that is filled in piece by piece. It starts as zeros, and widens as its entries need."""

    def __init__(self, shape: tuple[int, ...], semiring: Semiring) -> None:
        self.shape, self.semiring, self._layout = shape, semiring, layout_of(semiring)
        self._planes = self._layout.zeros((shape[0] * shape[1],))

    def read(self, rows: Array, columns: Array) -> Matrix:
        """The entries at indices that broadcast: two lists give a vector, and `np.ix_` a block."""
        return wrap(self.semiring, take(self._planes, rows * self.shape[1] + columns))

    def write(self, rows: Array, columns: Array, values: Matrix) -> None:
        self._planes = self._layout.put(self._planes, rows * self.shape[1] + columns, planes_of(values))

    def finished(self) -> Matrix:
        """The matrix. Nothing may be written afterwards."""
        return wrap(self.semiring, tree_map(lambda plane: plane.reshape(self.shape), self._planes))


def from_coo(shape: tuple[int, ...], rows: Array, columns: Array, values: Matrix) -> Matrix:
    """A matrix of zeros, but for `values` at these indices."""
    sheet = MatrixBuilder(shape, values.semiring)
    sheet.write(rows, columns, values)
    return sheet.finished()
