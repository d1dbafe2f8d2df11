"""The matrix primitives: choosing a backend, and running its kernel."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from semiring import Semiring
from semiring.backends import kernel_registry
from semiring.backends.auto import matmul_costs
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import Array
from semiring.backends.elements.layouts import layout_of
from semiring.backends.elements.layouts.declared import trace_cache
from semiring.backends.execution.memory import Budget
from semiring.backends.registry import check_support, get_backend, unsupported_error
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.tracing import UntraceableError

_Result = TypeVar("_Result")

_UNCHECKED_ENTRIES = 1 << 18
_WITNESS_COST = 5  # without a kernel, a term with a witness costs as much as this many plain ones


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

    return first_able(run, backend, semiring, matmul_costs.candidates(semiring, a, b, mask, planned))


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
        matmul_costs.candidates(semiring, a, b, mask, planned),
    )
    if mask is not None:
        witnesses = np.where(mask, witnesses, -1)
    return _masked(semiring, result, mask), witnesses, ran


def elementwise(
    backend: Backend | None, semiring: Semiring, operation: str, a: Storage, b: Storage
) -> tuple[Storage, Backend]:
    """Apply "add" or "mul" entry by entry. Return the result, and the backend that computed it."""
    backend = backend or matmul_costs.elementwise_backend(a, b)
    check_support(backend, semiring)
    check_room("the result", semiring, [a, b], a.shape[0] * a.shape[1])
    return backend._elementwise(semiring, operation, a, b), backend


def check_room(subject: str, semiring: Semiring, operands: list[Storage], entries: int) -> None:
    """Raise `TooLargeError` unless a result with this many entries fits in memory.

    An entry is taken to be as large as one entry of each operand together.
    """
    if entries > _UNCHECKED_ENTRIES:
        layout = layout_of(semiring)
        size = sum(x.size_in_memory(layout) / max(x.shape[0] * x.shape[1], 1) for x in operands)
        Budget(None, subject, "work on a block of rows at a time").check(int(size * entries))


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
    candidates: Iterable[Backend],
) -> tuple[_Result, Backend]:
    """Call `run` on the named backend, or on each candidate in turn until one can do the product."""
    if backend is not None:
        check_support(backend, semiring)
    for runner in [backend] if backend else candidates:
        try:
            return run(runner), runner
        except UntraceableError as error:
            reason = error
    raise unsupported_error(runner, f"do this product ({reason})", lambda other: other.supports(semiring))
