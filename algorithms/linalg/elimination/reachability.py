"""Finding the entries of a matrix that the solution of a system depends on."""

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.backend import Backend
from semiring.backends.storage.sparse import SparseStorage


def arcs_that_lead_to(entries: SparseStorage, is_end: Array, backend: Backend | None) -> Array:
    """Return a mask of the entries that lie on a walk to a vertex in the mask `is_end`."""
    is_found = is_end.copy()
    if not is_found.all():
        entering = entries.transposed
        queue = np.empty(len(is_found), np.int64)
        compiler_for(backend, entries.nnz + len(queue))(_search)(
            entering.starts, entering.columns, is_found, queue
        )
    return np.asarray(is_found[entries.columns])


def _search(starts: Array, neighbours: Array, is_found: Array, queue: Array) -> None:
    """Search breadth first from all the vertices that are found already."""
    end = 0
    for vertex in range(len(is_found)):
        if is_found[vertex]:
            queue[end] = vertex
            end += 1
    front = 0
    while front < end:
        vertex = queue[front]
        front += 1
        for arc in range(starts[vertex], starts[vertex + 1]):
            if not is_found[neighbours[arc]]:
                is_found[neighbours[arc]] = True
                queue[end] = neighbours[arc]
                end += 1
