"""The compiled product of a sparse factor and a dense one.

A sparse matrix is often multiplied by many vectors in turn, and each product takes less time than choosing a
machine form does. So the form is chosen for all dense factors of the same types whose integers have as many
bits, and the matrix keeps it, with its own values converted, for the next product.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import (
    Array,
    ArrayTree,
    holds_objects,
    infinities,
    magnitude,
    shape_of,
    tree_leaves,
    tree_unflatten,
)
from semiring.backends.elements import Layout
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.floats import multiplies_on_blas
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.numba_backend.codegen.lowering import Lowered, NoMachineFormError, lower, lower_product
from semiring.backends.numba_backend.sparse import kernels
from semiring.backends.numba_backend.sparse.launching import (
    as_rows,
    compiled,
    flat,
    on_threads,
    set_to_zero,
    uninitialised,
)
from semiring.backends.storage.forms import PreparedProduct, SparseStorage
from semiring.backends.tracing.program import with_factors_swapped

_LEAST_SHARE = 1 << 19  # of terms, for a thread
_SHORT_ROW = 12  # the mean length up to which the ends of rows cost more than reading each entry's row

_Multiply = Callable[[ArrayTree], ArrayTree]


def times_dense(layout: Layout, sparse: SparseStorage, dense: ArrayTree, swapped: bool) -> ArrayTree:
    """Return `sparse` times `dense`. If `swapped`, the factors of each term are multiplied the other way."""
    width = shape_of(dense)[1]
    with contextlib.suppress(NoMachineFormError):
        bounds = [bound_of(array) for array in tree_leaves(dense)]
        values, extreme = layout.align(sparse.values, extreme_element(dense, bounds))
        if not holds_objects(values):  # the form of objects depends on every one of them
            lowered = lower(layout.semiring, [values, extreme], factors=2, terms=sparse.shape[1])
            multiply = _multiplier(lowered, sparse, values, width, swapped)
            if has_fixed_arithmetic(layout):
                sparse.prepared = _for_later(multiply, layout.semiring, dense, bounds, swapped)
            return multiply(dense)
    values, dense = layout.align(sparse.values, dense)
    left, right = (dense, values) if swapped else (values, dense)
    lowered = lower_product(layout, left, right, sparse.shape[1])
    return _multiplier(lowered, sparse, values, width, swapped)(dense)


def _multiplier(
    lowered: Lowered, sparse: SparseStorage, values: ArrayTree, width: int, swapped: bool
) -> _Multiply:
    """Return the function that multiplies by a dense factor of this `width`. It keeps only arrays."""
    height, starts, form = sparse.shape[0], sparse.starts, lowered.form
    sparse_side, dense_side = (1, 0) if swapped else (0, 1)
    kernel: Any
    fixed: tuple[Any, ...] = (as_rows(sparse, flat(form.lower(values, sparse_side))),)
    if width > 1:
        kernel, fixed = kernels.times_matrix, (*fixed, width)
    elif sparse.nnz <= _SHORT_ROW * height:
        kernel, fixed = kernels.times_vector_by_entries, (*fixed, sparse.entry_rows)
    else:
        kernel = kernels.times_vector_by_rows
    mul, nothing = with_factors_swapped(lowered.mul) if swapped else lowered.mul, uninitialised(lowered, 0)
    run = compiled(kernel, lowered.add, mul, (*fixed, nothing, nothing))

    def multiply(dense: ArrayTree) -> ArrayTree:
        others, sums = flat(form.lower(dense, dense_side)), uninitialised(lowered, height * width)

        def fill(rows: slice) -> None:
            set_to_zero(lowered, sums, slice(rows.start * width, rows.stop * width))
            run(*fixed, others, sums, rows.start, rows.stop)

        on_threads(fill, starts, width, _LEAST_SHARE)
        return form.lift(tuple([array.reshape(height, width) for array in sums]))

    return multiply


def _for_later(
    multiply: _Multiply, semiring: Semiring, model: ArrayTree, bounds: list[int], swapped: bool
) -> PreparedProduct:
    """Offer `multiply` for factors that have the shape and types of `model`, and integers within `bounds`."""
    shape, dtypes = shape_of(model), [array.dtype for array in tree_leaves(model)]

    def if_alike(dense: ArrayTree) -> ArrayTree | None:
        for array, dtype, bound in zip(tree_leaves(dense), dtypes, bounds, strict=True):
            if array.dtype != dtype or array.shape != shape:
                return None
            if dtype.kind == "i" and magnitude(array) > bound:
                return None
        return multiply(dense)

    return PreparedProduct("numba", semiring, swapped, if_alike)


def bound_of(array: Array) -> int:
    """Return the largest finite integer that has as many bits as any in the array, or 0 for other types."""
    if array.dtype.kind != "i":
        return 0
    _, infinity = infinities(array.dtype)
    return int(min((1 << magnitude(array).bit_length()) - 1, infinity - 1))


def extreme_element(dense: ArrayTree, bounds: list[int]) -> ArrayTree:
    arrays = (np.array([bound], array.dtype) for array, bound in zip(tree_leaves(dense), bounds, strict=True))
    return tree_unflatten(arrays, dense)


def has_fixed_arithmetic(layout: Layout) -> bool:
    """Return whether no part is a user's, whose functions may capture values that change between products."""
    if isinstance(layout, PairLayout):
        return has_fixed_arithmetic(layout.first) and has_fixed_arithmetic(layout.second)
    return not isinstance(layout, DeclaredLayout) or multiplies_on_blas(layout)
