"""Which backend iterates, and how long `solve` iterates before it turns to elimination.

The passes that an iteration needs are not known beforehand, so the choice follows the ski-rental rule:
iterate for as long as the next stage of an elimination would take. The costs are seconds on one core.
"""

import numpy as np

from semiring.backends.arrays import holds_objects
from semiring.backends.auto import compiling, unit_costs
from semiring.backends.auto.compiling import Candidate
from semiring.backends.backend import Backend
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.sweeps.iteration import System

LEAST_SIZE_TO_ITERATE = 500
"""A smaller matrix is eliminated in milliseconds however it fills in, unless its elements are objects."""
LEAST_SIZE_OF_OBJECTS_TO_ITERATE = 50

_USUAL_PASSES, _USUAL_PASSES_OF_FLOATS = 3, 50
_STEPS_PER_VERTEX, _STEPS_TO_PREPARE = 3, 2  # in Python, which keeps a heap and makes a list of each row
_TRIALS, _LONG_JOB = 8, 0.4


def iterating_backend(system: System, starts: SparseStorage) -> Candidate:
    """Return the automatic choice for the sums from each row of `starts`, and count it as a job."""
    if not _has_kernels(system):
        return Candidate.named("python")
    kernels, per_step = compiling.ITERATION.of(repr(system.layout.semiring)), _python_step(system)
    granted = compiling.access(kernels, per_step * system.size)
    if granted is not compiling.Access.ANY:
        granted = compiling.claim(kernels, per_step * _estimated_steps(system, starts))
    return Candidate.named("numba", granted)


def passes_before_compiling(system: System, starts: int) -> int | None:
    """Return after how many passes in Python a job that seemed short should start again in a kernel."""
    if not system.inner.nnz or not _has_kernels(system):
        return None
    on_cycles = int(np.count_nonzero(system.inner.row_lengths()))
    steps = max(starts, 1) * (_STEPS_PER_VERTEX * on_cycles + system.inner.nnz)
    passes = max(int(_LONG_JOB / (_python_step(system) * steps)), 4 * _usual_passes(system))
    return passes if passes < system.max_passes else None


def _has_kernels(system: System) -> bool:
    return not holds_objects(system.layout.zeros()) and compiling.can_compile(system.layout.semiring)


def _python_step(system: System) -> float:
    is_typed = isinstance(system.layout, DeclaredLayout) and not system.in_doubles
    return unit_costs.TYPED_ITERATION_ARC if is_typed else unit_costs.ITERATION_ARC["python"]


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
    return unit_costs.DISSECTION * (system.size + system.inner.nnz + system.outer.nnz)


def elimination_seconds(system: System, products: int, entries: int, starts: int) -> float:
    """Estimate a factorisation of this many `products` and `entries`, and the solves for the starts."""
    if holds_objects(system.inner.values):
        return unit_costs.PRODUCT["python"] * (products + entries * starts)
    return unit_costs.PRODUCT["numba"] * (products + entries * (1 + starts / 16))


def passes_within(seconds: float, system: System, backend: Backend, starts: int) -> int:
    """Return how many passes over the cycles fit in this time. It is 0 if even one over all arcs does not."""
    per_step = unit_costs.ITERATION_ARC.get(backend.name, unit_costs.ITERATION_ARC["python"])
    steps = seconds / (per_step * max(starts, 1))
    return max(int((steps - system.size - system.outer.nnz) / max(system.inner.nnz, 1)), 0)
