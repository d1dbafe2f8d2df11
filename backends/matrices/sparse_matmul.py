"""Products in which a factor or the mask is sparse: choosing a backend, and running its kernel."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from semiring import Boolean, Property, Semiring
from semiring.backends.auto import sparse_costs
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import Array, ArrayTree, tree_leaves, tree_map
from semiring.backends.elements.layouts import Layout, layout_of
from semiring.backends.elements.layouts.declared import trace_cache
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matmul import first_able
from semiring.backends.registry import get_backend
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.storage.sparse import SparseStorage, empty, from_planes
from semiring.errors import TooLargeError
from semiring.interface import Immutable

_Result = TypeVar("_Result")

_UNCHECKED_ENTRIES = 1 << 18


class Indices(Immutable[int]):
    """The witnesses of a sparse product. Zero is -1, so a witness that is not stored reads as -1."""

    zero, one, dtype = -1, 2**63 - 1, np.dtype(np.int64)
    properties = Property.COMMUTATIVE | Property.SELECTIVE | Property.BOUNDED

    def add(self, a: int, b: int) -> int:
        return max(a, b)

    def mul(self, a: int, b: int) -> int:
        return min(a, b)


def multiply(
    backend: Backend | None,
    layout: Layout,
    a: Storage,
    b: Storage,
    mask: Array | SparseStorage | None,
    witnessed: bool,
) -> tuple[Storage, Array | SparseStorage | None, Backend]:
    """Return the product, its witnesses if it is `witnessed`, and the backend that computed them.

    They are sparse if both factors are or if the mask is. A `backend` of `None` is the automatic choice.
    """
    semiring = layout.semiring
    stays_sparse = isinstance(mask, SparseStorage) or (a.is_sparse(layout) and b.is_sparse(layout))
    if not stays_sparse and mask is None and not witnessed:
        dense, ran = _mixed_product(backend, layout, a, b)
        return dense, None, ran
    if isinstance(mask, np.ndarray):
        mask = from_planes(layout_of(Boolean()), mask)
    left, right, witnesses = a.sparse(layout), b.sparse(layout), None
    if witnessed:
        result, witnesses, ran = _witnessed_product(backend, semiring, left, right, mask)
    else:
        result, ran = _product(backend, semiring, left, right, mask)
    if stays_sparse:
        return result, witnesses, ran
    dense_witnesses = None if witnesses is None else witnesses.planes(layout_of(Indices()))
    return PlaneStorage(result.planes(layout)), dense_witnesses, ran


def _product(
    backend: Backend | None,
    semiring: Semiring,
    a: SparseStorage,
    b: SparseStorage,
    mask: SparseStorage | None,
) -> tuple[SparseStorage, Backend]:
    if _has_no_terms(a, b, mask):
        return empty(layout_of(semiring), (a.shape[0], b.shape[1])), backend or get_backend("numpy")
    return _run(lambda runner: runner._sparse_product(semiring, a, b, mask), backend, semiring, a, b)


def _witnessed_product(
    backend: Backend | None,
    semiring: Semiring,
    a: SparseStorage,
    b: SparseStorage,
    mask: SparseStorage | None,
) -> tuple[SparseStorage, SparseStorage, Backend]:
    """Return the product, its witnesses as a matrix over `Indices`, and the backend that computed them."""
    witnesses: Array
    if _has_no_terms(a, b, mask):
        (result, ran), witnesses = _product(backend, semiring, a, b, mask), np.empty(0, np.int64)
    else:
        (result, witnesses), ran = _run(
            lambda runner: runner._witnessed_sparse_product(semiring, a, b, mask), backend, semiring, a, b
        )
    return result, result.with_values(layout_of(Indices()), witnesses), ran


def _mixed_product(
    backend: Backend | None, layout: Layout, a: Storage, b: Storage
) -> tuple[Storage, Backend]:
    """Return the dense product of a sparse factor and a dense one, and the backend that computed it.

    A backend takes the sparse factor first. A product the other way round is the transpose of the product of
    the transposes, in which the two factors of each term are swapped back.
    """
    semiring, shape = layout.semiring, (a.shape[0], b.shape[1])
    swapped = not a.is_sparse(layout)
    if swapped:
        sparse, dense = b.sparse(layout).transposed, tree_map(np.transpose, a.planes(layout))
    else:
        sparse, dense = a.sparse(layout), b.planes(layout)
    if not sparse.nnz or 0 in shape:
        return PlaneStorage(layout.zeros(shape)), backend or get_backend("numpy")
    if shape[0] * shape[1] > _UNCHECKED_ENTRIES:
        entry_bytes = sum(array.itemsize for array in tree_leaves((sparse.values, dense)))
        advice = "call to_sparse() on the dense factor, or work on a block of rows at a time"
        Budget(None, "the dense product", advice).check(entry_bytes * shape[0] * shape[1])
    planes, ran = _as_prepared(backend, semiring, sparse, dense, swapped) or _run(
        lambda runner: runner._sparse_times_dense(semiring, sparse, dense, swapped),
        backend,
        semiring,
        sparse,
        PlaneStorage(dense),
    )
    return PlaneStorage(tree_map(np.transpose, planes) if swapped else planes), ran


def _as_prepared(
    backend: Backend | None, semiring: Semiring, sparse: SparseStorage, dense: ArrayTree, swapped: bool
) -> tuple[ArrayTree, Backend] | None:
    """Multiply as the matrix was last multiplied, or return `None` if this product is not like that one."""
    prepared = sparse.prepared
    if prepared is None or prepared.swapped != swapped:
        return None
    if backend is not None and backend.name != prepared.backend:
        return None
    if prepared.semiring is not semiring and prepared.semiring != semiring:
        return None
    planes = prepared.multiply(dense)
    return None if planes is None else (planes, get_backend(prepared.backend))


def _has_no_terms(a: SparseStorage, b: SparseStorage, mask: SparseStorage | None) -> bool:
    return not a.nnz or not b.nnz or (mask is not None and not mask.nnz)


@trace_cache()
def _run(
    job: Callable[[Backend], _Result],
    backend: Backend | None,
    semiring: Semiring,
    a: SparseStorage,
    b: Storage,
) -> tuple[_Result, Backend]:
    try:
        return first_able(job, backend, semiring, sparse_costs.candidates(semiring, a, b))
    except TooLargeError:
        raise
    except MemoryError:
        pass  # Leaving the handler frees the partial result, to which the traceback refers.
    raise TooLargeError(f"the sparse product does not fit in the available memory; {sizes.ADVICE}")
