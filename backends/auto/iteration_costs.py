"""Which backend iterates, and how long `solve` iterates before it turns to elimination.

The passes that an iteration needs are not known beforehand, so the choice follows the ski-rental rule:
iterate for as long as the next stage of an elimination would take. The costs are seconds on one core.
"""

import math

import numpy as np

from semiring.backends.arrays import holds_objects
from semiring.backends.auto.compiling import can_compile, pays_for_elimination, spent_without
from semiring.backends.backend import Backend
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.registry import get_backend
from semiring.backends.storage.sparse import SparseStorage
from semiring.backends.sweeps.iteration import System

LEAST_SIZE_TO_ITERATE = 500
"""A smaller matrix is eliminated in milliseconds however it fills in, unless its elements are objects."""
LEAST_SIZE_OF_OBJECTS_TO_ITERATE = 50

_STEP = {"python": 4e-7, "numpy": 6e-8, "numba": 4e-9}  # along one arc
_TYPED_STEP = 1e-5
_ORDERING = 1.5e-6  # for each vertex and entry
_PRODUCT_OF_WORDS, _PRODUCT_OF_OBJECTS = 8e-9, 4e-7
_USUAL_PASSES, _USUAL_PASSES_OF_FLOATS = 3, 50
_STEPS_PER_VERTEX, _STEPS_TO_PREPARE = 3, 2  # in Python, which keeps a heap and makes a list of each row
_TRIALS, _LONG_JOB = 8, 0.4


def iterating_backend(system: System, starts: SparseStorage) -> Backend:
    """Return the automatic choice for the sums from each row of `starts`."""
    semiring, kernels = system.layout.semiring, ("iteration", repr(system.layout.semiring))
    if holds_objects(system.layout.zeros()) or not can_compile(semiring):
        return get_backend("python")
    steps = 0.0 if spent_without(kernels) == math.inf else _estimated_steps(system, starts)
    return get_backend("numba" if pays_for_elimination(kernels, _python_step(system) * steps) else "python")


def _python_step(system: System) -> float:
    """Return the seconds of one step in Python, which are many if each operation must round to a dtype."""
    is_typed = isinstance(system.layout, DeclaredLayout) and not system.in_doubles
    return _TYPED_STEP if is_typed else _STEP["python"]


def passes_before_compiling(system: System, starts: int) -> int:
    """Return after how many passes in Python a job that seemed short should start again in a kernel."""
    if (
        not system.inner.nnz
        or holds_objects(system.layout.zeros())
        or not can_compile(system.layout.semiring)
    ):
        return system.max_passes
    on_cycles = int(np.count_nonzero(system.inner.row_lengths()))
    steps = max(starts, 1) * (_STEPS_PER_VERTEX * on_cycles + system.inner.nnz)
    return min(
        max(int(_LONG_JOB / (_python_step(system) * steps)), 4 * _usual_passes(system)), system.max_passes
    )


def _usual_passes(system: System) -> int:
    return _USUAL_PASSES_OF_FLOATS if system.has_error_bound else _USUAL_PASSES


def _estimated_steps(system: System, starts: SparseStorage) -> float:
    """Count what a few of the starts reach, and stop counting once the job is clearly a long one.

    Counting costs nearly as much as iterating, so a few starts are simply taken to reach everything.
    """
    passes, height = _usual_passes(system), starts.shape[0]
    steps = float(_STEPS_TO_PREPARE * (system.size + system.inner.nnz + system.outer.nnz))
    if height <= _TRIALS:
        arc_steps = passes * system.inner.nnz + system.outer.nnz
        return steps + height * (_STEPS_PER_VERTEX * system.size + arc_steps)
    rows = range(0, height, max(height // _TRIALS, _TRIALS))
    for row in rows:
        queue = starts.columns[starts.starts[row] : starts.starts[row + 1]].tolist()
        reached = set(queue)
        for tail in queue:
            if _python_step(system) * steps > _LONG_JOB:
                return steps
            steps += _STEPS_PER_VERTEX * height / len(rows)
            for arcs, times in ((system.inner, passes), (system.outer, 1)):
                heads = arcs.columns[arcs.starts[tail] : arcs.starts[tail + 1]].tolist()
                steps += times * len(heads) * height / len(rows)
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
