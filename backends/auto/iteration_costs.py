"""Which backend iterates, and how long `solve` iterates before it turns to elimination.

The passes that an iteration needs are not known beforehand, so the choice follows the ski-rental rule:
iterate for as long as the next stage of an elimination would take. The costs are seconds on one core.
"""

import math

from semiring.backends.arrays import holds_objects
from semiring.backends.auto.compiling import can_compile, pays_for_elimination, spent_without
from semiring.backends.backend import Backend
from semiring.backends.registry import get_backend
from semiring.backends.storage.sparse import SparseStorage
from semiring.backends.sweeps.iteration import System

LEAST_SIZE_TO_ITERATE = 500
"""A smaller matrix is eliminated in milliseconds however it fills in, unless its elements are objects."""
LEAST_SIZE_OF_OBJECTS_TO_ITERATE = 50

_STEP = {"python": 4e-7, "numpy": 6e-8, "numba": 4e-9}  # along one arc
_ORDERING = 1.5e-6  # for each vertex and entry
_PRODUCT_OF_WORDS, _PRODUCT_OF_OBJECTS = 8e-9, 4e-7
_USUAL_PASSES, _USUAL_PASSES_OF_FLOATS = 3, 50
_TRIALS, _LONG_JOB = 8, 1e6


def iterating_backend(system: System, starts: SparseStorage) -> Backend:
    """Return the automatic choice for the sums from each row of `starts`."""
    semiring, kernels = system.layout.semiring, ("iteration", repr(system.layout.semiring))
    if holds_objects(system.layout.zeros()) or not can_compile(semiring):
        return get_backend("python")
    steps = 0.0 if spent_without(kernels) == math.inf else _estimated_steps(system, starts)
    return get_backend("numba" if pays_for_elimination(kernels, _STEP["python"] * steps) else "python")


def _estimated_steps(system: System, starts: SparseStorage) -> float:
    """Count what a few of the starts reach, and stop counting once the job is clearly a long one."""
    passes = _USUAL_PASSES_OF_FLOATS if system.has_error_bound else _USUAL_PASSES
    height, steps = starts.shape[0], float(system.size + system.inner.nnz + system.outer.nnz)
    rows = range(0, height, max(height // _TRIALS, 1))
    for row in rows:
        queue = starts.columns[starts.starts[row] : starts.starts[row + 1]].tolist()
        reached = set(queue)
        for tail in queue:
            if steps > _LONG_JOB:
                return steps
            for arcs, times in ((system.inner, passes), (system.outer, 1)):
                heads = arcs.columns[arcs.starts[tail] : arcs.starts[tail + 1]].tolist()
                steps += (1 + times * len(heads)) * height / len(rows)
                queue += [head for head in heads if head not in reached]
                reached.update(heads)
    return steps


def ordering_seconds(system: System) -> float:
    return _ORDERING * (system.size + system.inner.nnz + system.outer.nnz)


def elimination_seconds(system: System, products: int, entries: int, starts: int) -> float:
    """Estimate a factorisation of this many `products` and `entries`, and the solves for the starts."""
    if holds_objects(system.inner.values):
        return _PRODUCT_OF_OBJECTS * (products + entries * starts)
    return _PRODUCT_OF_WORDS * (products + entries * (1 + starts / 16))


def passes_within(seconds: float, system: System, backend: Backend, starts: int) -> int:
    """Return how many passes over the cycles fit in this time. It is 0 if even one over all arcs does not."""
    steps = seconds / (_STEP.get(backend.name, _STEP["python"]) * max(starts, 1))
    return max(int((steps - system.size - system.outer.nnz) / max(system.inner.nnz, 1)), 0)
