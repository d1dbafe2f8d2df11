"""Computing a matrix as a single task of a `Runner`, which may send it to a worker of a cluster."""

from collections.abc import Callable
from functools import partial

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree
from semiring.backends.execution.runner import Runner
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap


def run_single_task(
    runner: Runner, compute_rows: Callable[[Array], Matrix], sources: Array, semiring: Semiring
) -> Matrix:
    """Return `compute_rows(sources)`, a matrix over `semiring` that says which backend computed it."""
    ((planes, backend),) = runner.map(partial(_planes_and_backend, compute_rows), [sources], concurrent=False)
    return wrap(semiring, planes, ran=backend)


def _planes_and_backend(compute_rows: Callable[[Array], Matrix], sources: Array) -> tuple[ArrayTree, str]:
    """A pickled `Matrix` is larger than its arrays and forgets its backend, so a worker sends these."""
    matrix = compute_rows(sources)
    return planes_of(matrix), matrix.backend
