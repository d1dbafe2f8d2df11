"""Products of dense or sparse storages, and of stacks of them: choosing a backend and running its kernel."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from semiring import Boolean, Property, Semiring
from semiring.backends import kernel_registry
from semiring.backends.arrays import Array, ArrayTree, holds_objects, shape_of, take, tree_leaves, tree_map
from semiring.backends.auto import product_costs
from semiring.backends.auto.compiling import Candidate, allowing
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.elements.floats import multiplies_on_blas
from semiring.backends.execution.memory import Budget
from semiring.backends.kernel_registry import backends_with_kernels
from semiring.backends.numpy_backend.blas import float_product
from semiring.backends.numpy_backend.broadcast import stacked_product
from semiring.backends.registry import check_support, get_backend, unsupported_error
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.forms import (
    UNCHECKED_ENTRIES,
    PlaneStorage,
    PreparedProduct,
    SparseStorage,
    Storage,
    check_room,
    empty,
    from_planes,
)
from semiring.backends.tracing import NotCompiledError, UntraceableError
from semiring.errors import TooLargeError
from semiring.interface import Immutable

_Result = TypeVar("_Result")

_WITNESS_COST = 5  # without a kernel, a term with a witness costs as much as this many plain ones
# A product with fewer terms takes less time than choosing its backend and calling it.
_LEAST_TERMS_IN_WORDS, _LEAST_TERMS_IN_OBJECTS = 1 << 14, 1 << 10


@trace_cache()
def product(
    backend: Backend | None,
    semiring: Semiring,
    a: Storage,
    b: Storage,
    mask: Array | None,
    *,
    planned: int = 0,
) -> tuple[Storage, Backend]:
    """Return the product, and the backend that computed it. A `backend` of `None` is the automatic choice.

    `planned` is the number of terms in a larger job that this product belongs to, which may make compiling
    worth while.
    """
    if _is_trivial(semiring, a, b, mask):
        return _zeros(semiring, a, b), backend or get_backend("numpy")
    for name in kernel_registry.backends_with_kernels(semiring):
        if backend is None or backend.name == name:
            runner = get_backend(name)
            if result := kernel_registry.registered_product(runner, semiring, a, b):
                return _masked(semiring, result, mask), runner

    def run(runner: Backend) -> Storage:
        if mask is None:
            return runner._product(semiring, a, b)
        return _masked(semiring, runner._masked_product(semiring, a, b, mask), mask)

    return first_able(run, backend, semiring, product_costs.dense_candidates(semiring, a, b, mask, planned))


@trace_cache()
def witnessed_product(
    backend: Backend | None, semiring: Semiring, a: Storage, b: Storage, mask: Array | None
) -> tuple[Storage, Array, Backend]:
    """Return the product, its witnesses, and the backend that computed them.

    The witness of an entry is the first k whose term equals it, or -1 where the entry is zero.
    """
    if _is_trivial(semiring, a, b, mask):
        zeros = _zeros(semiring, a, b)
        return zeros, np.full(zeros.shape, -1, np.int64), backend or get_backend("numpy")
    planned = _WITNESS_COST * a.shape[0] * a.shape[1] * b.shape[1] if mask is None else 0
    (result, witnesses), ran = first_able(
        lambda runner: runner._witnessed_product(semiring, a, b, mask),
        backend,
        semiring,
        product_costs.dense_candidates(semiring, a, b, mask, planned),
    )
    if mask is not None:
        witnesses = np.where(mask, witnesses, -1)
    return _masked(semiring, result, mask), witnesses, ran


def elementwise(
    backend: Backend | None, semiring: Semiring, operation: str, a: Storage, b: Storage
) -> tuple[Storage, Backend]:
    """Apply "add" or "mul" entry by entry. Return the result, and the backend that computed it."""
    backend = backend or product_costs.elementwise_backend(a, b)
    check_support(backend, semiring)
    check_room("the result", semiring, [a, b], a.shape[0] * a.shape[1])
    return backend._elementwise(semiring, operation, a, b), backend


def _is_trivial(semiring: Semiring, a: Storage, b: Storage, mask: Array | None) -> bool:
    """Return whether the product has no terms to compute. Raise `TooLargeError` if it would not fit."""
    if 0 in (*a.shape, *b.shape):
        return True
    (height, inner), width = a.shape, b.shape[1]
    # Half of each factor's size stands for the copy that a kernel makes of it.
    check_room("the product", semiring, [a, b], height * width + (height + width) * inner // 2)
    return mask is not None and not mask.any()


def _zeros(semiring: Semiring, a: Storage, b: Storage) -> Storage:
    return PlaneStorage(layout_of(semiring).zeros((a.shape[0], b.shape[1])))


def _masked(semiring: Semiring, result: Storage, mask: Array | None) -> Storage:
    if mask is None:
        return result
    layout = layout_of(semiring)
    return PlaneStorage(layout.where(mask, result.planes(layout), layout.zeros()))


def first_able(
    run: Callable[[Backend], _Result],
    backend: Backend | None,
    semiring: Semiring,
    candidates: Iterable[Candidate],
) -> tuple[_Result, Backend]:
    """Call `run` on the named backend, or on each candidate in turn until one can do the product."""
    if backend is not None:
        check_support(backend, semiring)
    for runner, granted in [Candidate(backend)] if backend else candidates:
        try:
            with contextlib.nullcontext() if backend else allowing(granted):
                return run(runner), runner
        except UntraceableError as error:
            if backend and isinstance(error, NotCompiledError):  # this is part of a job that starts again
                raise
            reason = error
    raise unsupported_error(runner, f"do this product ({reason})", lambda other: other.supports(semiring))


class Indices(Immutable[int]):
    """The witnesses of a sparse product. Zero is -1, so a witness that is not stored reads as -1."""

    zero, one, dtype = -1, 2**63 - 1, np.dtype(np.int64)
    properties = Property.COMMUTATIVE | Property.SELECTIVE | Property.BOUNDED

    def add(self, a: int, b: int) -> int:
        return max(a, b)

    def mul(self, a: int, b: int) -> int:
        return min(a, b)


def sparse_product(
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
        result, witnesses, ran = _witnessed_product_of_sparse(backend, semiring, left, right, mask)
    else:
        result, ran = _product_of_sparse(backend, semiring, left, right, mask)
    if stays_sparse:
        return result, witnesses, ran
    dense_witnesses = None if witnesses is None else witnesses.planes(layout_of(Indices()))
    return PlaneStorage(result.planes(layout)), dense_witnesses, ran


def _product_of_sparse(
    backend: Backend | None,
    semiring: Semiring,
    a: SparseStorage,
    b: SparseStorage,
    mask: SparseStorage | None,
) -> tuple[SparseStorage, Backend]:
    if _has_no_terms(a, b, mask):
        return empty(layout_of(semiring), (a.shape[0], b.shape[1])), backend or get_backend("numpy")
    if mask is None and (known := _as_prepared(backend, semiring, b.prepared_for_sparse, a, False)):
        return known
    return _run_sparse(lambda runner: runner._sparse_product(semiring, a, b, mask), backend, semiring, a, b)


def _witnessed_product_of_sparse(
    backend: Backend | None,
    semiring: Semiring,
    a: SparseStorage,
    b: SparseStorage,
    mask: SparseStorage | None,
) -> tuple[SparseStorage, SparseStorage, Backend]:
    """Return the product, its witnesses as a matrix over `Indices`, and the backend that computed them."""
    witnesses: Array
    if _has_no_terms(a, b, mask):
        (result, ran), witnesses = _product_of_sparse(backend, semiring, a, b, mask), np.empty(0, np.int64)
    else:
        (result, witnesses), ran = _run_sparse(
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
    if shape[0] * shape[1] > UNCHECKED_ENTRIES:
        entry_bytes = sum(array.itemsize for array in tree_leaves((sparse.values, dense)))
        advice = "call to_sparse() on the dense factor, or work on a block of rows at a time"
        Budget(None, "the dense product", advice).check(entry_bytes * shape[0] * shape[1])
    planes, ran = _as_prepared(backend, semiring, sparse.prepared, dense, swapped) or _run_sparse(
        lambda runner: runner._sparse_times_dense(semiring, sparse, dense, swapped),
        backend,
        semiring,
        sparse,
        PlaneStorage(dense),
    )
    return PlaneStorage(tree_map(np.transpose, planes) if swapped else planes), ran


def _as_prepared(
    backend: Backend | None, semiring: Semiring, prepared: PreparedProduct | None, other: Any, swapped: bool
) -> tuple[Any, Backend] | None:
    """Multiply as the matrix was last multiplied, or return `None` if this product is not like that one."""
    if prepared is None or prepared.swapped != swapped:
        return None
    if backend is not None and backend.name != prepared.backend:
        return None
    if prepared.semiring is not semiring and prepared.semiring != semiring:
        return None
    result = prepared.multiply(other)
    return None if result is None else (result, get_backend(prepared.backend))


def _has_no_terms(a: SparseStorage, b: SparseStorage, mask: SparseStorage | None) -> bool:
    return not a.nnz or not b.nnz or (mask is not None and not mask.nnz)


@trace_cache()
def _run_sparse(
    job: Callable[[Backend], _Result],
    backend: Backend | None,
    semiring: Semiring,
    a: SparseStorage,
    b: Storage,
) -> tuple[_Result, Backend]:
    try:
        return first_able(job, backend, semiring, product_costs.sparse_candidates(semiring, a, b))
    except TooLargeError:
        raise
    except MemoryError:
        pass  # Leaving the handler frees the partial result, to which the traceback refers.
    raise TooLargeError(f"the sparse product does not fit in the available memory; {sizes.ADVICE}")


def batched_product(
    backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree
) -> tuple[ArrayTree, Backend | None]:
    """Multiply stacks of shapes (batch, m, k) and (batch, k, n), none of them 0.

    Return the stack of products and the backend that computed it. A `backend` of `None` is the automatic
    choice, and in the result it stands for NumPy's operations on the whole stack.
    """
    (batch, height, inner), width, semiring = shape_of(a), shape_of(b)[2], layout.semiring
    if batch > 1 and (backend is None or backend._is_vectorised) and not backends_with_kernels(semiring):
        if multiplies_on_blas(layout) and inner > 1:
            return float_product(layout, a, b), None
        least_terms = _LEAST_TERMS_IN_OBJECTS if holds_objects((a, b)) else _LEAST_TERMS_IN_WORDS
        if inner == 1 or height * inner * width < least_terms:
            return stacked_product(layout, a, b), None
    if batch > 1 and inner == 1:
        return _outer_products(backend, layout, a, b)
    stack = []
    for position in range(batch):
        left, right = PlaneStorage(take(a, position)), PlaneStorage(take(b, position))
        one, ran = product(backend, semiring, left, right, None, planned=batch * height * inner * width)
        stack.append(take(one.planes(layout), None))
    return stack[0] if batch == 1 else layout.concatenate(stack), ran


def _outer_products(
    backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree
) -> tuple[ArrayTree, Backend]:
    """Multiply a stack of columns by a stack of rows. Nothing is summed, so one entrywise product does it."""
    shape = *shape_of(a)[:2], shape_of(b)[2]
    left, right = (
        PlaneStorage(tree_map(lambda array: np.broadcast_to(array, shape).reshape(shape[0], -1), factor))
        for factor in (a, b)
    )
    entries, ran = elementwise(backend, layout.semiring, "mul", left, right)
    return tree_map(lambda array: array.reshape(shape), entries.planes(layout)), ran
