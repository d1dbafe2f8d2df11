"""Compiling the sparse kernels, and sharing their rows among threads."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from semiring.backends.arrays import Array, ceil_div
from semiring.backends.execution.cores import available_cores
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import Lowered
from semiring.backends.numba_backend.jit import specialised
from semiring.backends.numba_backend.sparse.kernels import CsrArrays, count_terms
from semiring.backends.sparse_products import sizes
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.tracing import Program

_Result = TypeVar("_Result")

_LONGEST_CALL = 1 << 22  # the most terms in one call of a kernel, which Ctrl-C waits for

_loaded: dict[Any, Callable[..., None]] = {}


def compiled(kernel: Any, add: Program, mul: Program, arguments: tuple[Any, ...]) -> Callable[..., None]:
    """Return the kernel as a function of arguments like these, and then of its first row and its end.

    The programs decide the types of all the arguments.
    """
    found = _loaded.get((kernel, add, mul))
    if found is None:
        programs = Programs(add=add, mul=mul)
        function = specialised(kernel, programs, *arguments, 0, 0)
        found = _loaded[kernel, add, mul] = partial(function, programs)
    return found


def term_counter(arguments: tuple[Array, ...]) -> Callable[..., None]:
    """Return `count_terms` for arguments like these, on the same terms as `compiled`."""
    if count_terms not in _loaded:
        _loaded[count_terms] = specialised(count_terms, *arguments)
    return _loaded[count_terms]


def on_threads(
    job: Callable[[slice], _Result], work_starts: Array, terms_each: int, least_share: int
) -> list[_Result]:
    """Run `job` on blocks of rows, with at least `least_share` terms for each thread.

    `work_starts` counts the units of work before each row, and a unit has `terms_each` terms.
    """
    work = int(work_starts[-1])
    terms = work * terms_each
    if terms < 2 * least_share:
        return [job(slice(0, len(work_starts) - 1))]
    workers = min(terms // least_share, available_cores())
    count = workers * ceil_div(terms, workers * _LONGEST_CALL)
    return list(map_on_threads(job, sizes.blocks(work_starts, ceil_div(work, count)), workers, brief=True))


def as_rows(matrix: SparseStorage, values: Arrays) -> CsrArrays:
    """Return the pattern of `matrix` with these values, as a kernel takes it."""
    return matrix.starts.view(np.uint64), matrix.columns.view(np.uint32), values


def uninitialised(lowered: Lowered, size: int) -> Arrays:
    return tuple([np.empty(size, dtype) for dtype in lowered.form.dtypes])


def set_to_zero(lowered: Lowered, components: Arrays, part: slice) -> None:
    for array, zero in zip(components, lowered.form.zero, strict=True):
        array[part].fill(zero)


def dense_row(lowered: Lowered, width: int) -> tuple[Arrays, Array, Array, Array]:
    """Return the scratch of `gustavson` for a product of this width."""
    sums = uninitialised(lowered, width)
    set_to_zero(lowered, sums, slice(None))
    bits, used_words = (np.zeros(ceil_div(width, columns), np.int64) for columns in (64, 64 * 64))
    return sums, np.ones(width, np.uint8), bits, used_words


def flat(components: Arrays) -> Arrays:
    """Return each array as a contiguous flat one."""
    return tuple([array.ravel() for array in components])
