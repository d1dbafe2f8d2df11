"""The NumPy backend: encodings onto BLAS where they are exact and pay, else broadcasting."""

import contextlib
from collections.abc import Callable

import numpy as np

from semiring import Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import OBJECT, Array, ArrayTree, even_slices, shape_of, take
from semiring.backends.backend import StorageBackend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.floats import multiplies_on_blas
from semiring.backends.elements.numbers import BooleanLayout, CountLayout
from semiring.backends.elements.pairs import LexLayout, PairLayout
from semiring.backends.encodings.powers import NoEncodingError, encoded_product
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.numpy_backend.blas import Blas, float_product
from semiring.backends.numpy_backend.broadcast import (
    broadcast_product,
    chosen_entries,
    sum_terms,
    times_dense,
)
from semiring.backends.numpy_backend.iteration import NumpyIteration
from semiring.backends.numpy_backend.sweep import NumpySweeper
from semiring.backends.sparse_products.terms import Terms
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage
from semiring.backends.storage.runs import sum_runs
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.iteration import Iteration, System
from semiring.backends.sweeps.sweeper import Sweeper

_TERMS_TO_ENCODE_AN_ENTRY = 6
_LEAST_ENCODED_TERMS = 20_000
_VERY_SPARSE = 0.01
_SIDE = 640  # of a block of the result, whose floats take several times the room of its entries


class NumpyBackend(StorageBackend):
    """Whole-array operations, for any semiring."""

    name = "numpy"
    _is_vectorised = True

    def matmul(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(_multiply(layout, a.planes(layout), b.planes(layout), None))

    def sweeper(self, graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> Sweeper:
        return NumpySweeper(graph, semiring, values)

    def arithmetic(self, semiring: Semiring) -> Arithmetic:
        return _WholeArrays(semiring)

    def _masked_product(self, semiring: Semiring, a: Storage, b: Storage, mask: Array) -> Storage:
        layout = layout_of(semiring)
        return PlaneStorage(_multiply(layout, a.planes(layout), b.planes(layout), mask))

    def _iteration(self) -> Callable[[System], Iteration]:
        return NumpyIteration

    def _sum_terms(self, layout: Layout, terms: Terms) -> ArrayTree:
        return sum_terms(layout, terms)

    def _sparse_times_dense(
        self, semiring: Semiring, sparse: SparseStorage, dense: ArrayTree, swapped: bool
    ) -> ArrayTree:
        return times_dense(layout_of(semiring), sparse, dense, swapped)


class _WholeArrays(Arithmetic):
    def _sum_runs(self, a: ArrayTree, b: ArrayTree, firsts: Array) -> ArrayTree:
        return sum_runs(self._layout, self._layout.mul(a, b), firsts)


def _multiply(layout: Layout, a: ArrayTree, b: ArrayTree, mask: Array | None) -> ArrayTree:
    """Entries outside the mask are undefined."""
    if multiplies_on_blas(layout) and (mask is None or np.count_nonzero(mask) > _VERY_SPARSE * mask.size):
        return float_product(layout, a, b)
    if isinstance(layout, PairLayout) and not isinstance(layout, LexLayout):
        return _multiply(layout.first, a[0], b[0], mask), _multiply(layout.second, a[1], b[1], mask)
    height, width = shape_of(a)[0], shape_of(b)[1]
    if height * width <= _SIDE**2:
        return _block(layout, a, b, mask)

    def block(rows: slice, columns: slice) -> ArrayTree:
        part = None if mask is None else mask[rows, columns]
        return _block(layout, take(a, rows), take(b, (..., columns)), part)

    strips = even_slices(height, max(_SIDE, _SIDE**2 // width))
    panels = even_slices(width, max(_SIDE, _SIDE**2 // height))
    return layout.concatenate([layout.concatenate([block(r, c) for c in panels], 1) for r in strips])


def _block(layout: Layout, a: ArrayTree, b: ArrayTree, mask: Array | None) -> ArrayTree:
    share = 1.0 if mask is None else np.count_nonzero(mask) / mask.size
    if share > _VERY_SPARSE and _encoding_pays(layout, a, b):
        with contextlib.suppress(NoEncodingError):
            return encoded_product(Blas(), layout, a, b)
    if mask is not None and share < 0.5:
        return chosen_entries(layout, a, b, mask)
    return broadcast_product(layout, a, b)


def _encoding_pays(layout: Layout, a: ArrayTree, b: ArrayTree) -> bool:
    if isinstance(layout, BooleanLayout | CountLayout | ApproximateLayout) and OBJECT not in (
        a.dtype,
        b.dtype,
    ):
        return True
    (height, inner), width = shape_of(a), shape_of(b)[1]
    entries = (height + width) * inner + height * width
    return height * inner * width >= max(_TERMS_TO_ENCODE_AN_ENTRY * entries, _LEAST_ENCODED_TERMS)
