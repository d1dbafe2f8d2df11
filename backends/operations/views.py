"""Matrices that are defined by others and computed when they are read, so that they take no memory."""

from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, downcast
from semiring.backends.elements import layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.dense import Storage
from semiring.backends.storage.row_blocks import map_row_blocks
from semiring.backends.storage.views import MappedStorage, PairedStorage, ShiftedStorage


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
