"""Making matrices and vectors from Python values, from plain arrays, or piece by piece."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from semiring import Boolean, KShortest, MinPlus, Semiring
from semiring.backends.arrays import (
    Array,
    downcast,
    magnitude,
    min_int_dtype,
    objects,
    take,
    tree_map,
)
from semiring.backends.elements import layout_of
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.views import SingletonStorage


def checked_vector(values: Iterable[Any], semiring: Semiring) -> Matrix:
    """Return the vector of a user's `values`. Raise `InputError` if one is no element of `semiring`."""
    return wrap(semiring, layout_of(semiring).encode(objects(values)))


def from_elements(
    elements: Iterable[Any], shape: tuple[int, ...], semiring: Semiring, like: Matrix | None = None
) -> Matrix:
    """Return the matrix of valid `elements`, listed row by row. Floats get the precision of `like`'s."""
    template = None if like is None else planes_of(like)
    return wrap(semiring, layout_of(semiring).pack(objects(elements).reshape(shape), template))


def ones_vector(size: int, semiring: Semiring) -> Matrix:
    """Return the vector whose entries are all the semiring's one. It takes no memory."""
    return wrap(semiring, layout_of(semiring).full((size,), semiring.one))


def from_single_lengths(lengths: Array, semiring: KShortest) -> Matrix:
    """Return the vector whose elements each hold one of these integers. No tuple is made until it is read."""
    return wrap(semiring, SingletonStorage(lengths), vector=True)


def boolean_matrix(mask: Array) -> Matrix:
    """Return a mask as a matrix over `Boolean`."""
    return wrap(Boolean(), mask)


def from_lengths(values: Array, held: Array | None = None) -> Matrix:
    """Return the matrix over `MinPlus` of these integers, with inf wherever a mask `held` is false."""
    if held is None:
        return wrap(MinPlus(), downcast(values))
    values, layout = np.where(held, values, 0), layout_of(MinPlus())
    narrow = values.astype(min_int_dtype(magnitude(values)))
    return wrap(MinPlus(), layout.where(held, narrow, layout.zeros()))


def from_counts(values: Array, semiring: Semiring) -> Matrix:
    """Return these counts as a matrix over a built-in counting semiring, which reduces them in its way."""
    layout = layout_of(semiring)
    if isinstance(layout, ApproximateLayout):
        return wrap(semiring, layout.pack(values))
    assert isinstance(layout, CountLayout)
    return wrap(semiring, layout.reduce(layout.pack(values)))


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
