"""Choosing between the dense closure and sparse elimination."""

import numpy as np

from semiring.algorithms.linalg import floyd_warshall_kleene
from semiring.algorithms.linalg.elimination.path_sums import SparseElimination
from semiring.backends.execution.memory import Budget
from semiring.backends.execution.runner import Runner
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.operations.reading import stored_entries
from semiring.backends.registry import AUTO, checked_backend
from semiring.backends.sweeps.interface import EdgeList


def closure(matrix: Matrix) -> Matrix:
    """Do the work of `Matrix.closure`. Elimination is used by the rule that `all_pairs` follows."""
    size, backend = len(matrix), checked_backend(matrix._pinned, matrix.semiring)
    # A backend without arithmetic does the products of the dense closure, but leaves elimination to NumPy.
    if matrix.is_sparse and (backend is None or backend.arithmetic(matrix.semiring) is not None):
        rows, columns, values = stored_entries(matrix)
        graph = EdgeList(size, rows, columns, None, True)
        elimination = SparseElimination(graph, values, size, AUTO if backend is None else backend.name)
        advice = "solve() and factor() give parts of it without forming it"
        Budget(None, "the closure", advice).check(elimination.table_bytes)
        if elimination.beats_closure(closure_fits=True):
            closed = elimination.rows(Runner(), np.arange(size))
            return closed.to(matrix._pinned) if closed.backend == matrix._pinned else closed
    return floyd_warshall_kleene.closure(matrix)
