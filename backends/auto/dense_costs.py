"""Whether the sweeps of an unweighted graph run as matrix products. The choice depends on no clock."""

from semiring.backends.arrays import Array
from semiring.backends.elements import layout_of
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.execution.memory import fits_in_memory
from semiring.backends.sweeps.interface import SweepTask
from semiring.backends.sweeps.local_search import sample_of
from semiring.backends.sweeps.sweeper import Sweeper

_LEAST_VERTICES, _LEAST_SOURCES = 256, 128
_TRIALS = 4
_BYTES_PER_PAIR = 12  # the adjacency matrix in single and in double floats

_DENSITY_FOR_COUNTS, _DENSITY_FOR_SCORES = 0.09, 0.42
"""The products of one level take as long as the compiled sweep of a graph with this density."""


def sweeper_if_products_pay(task: SweepTask, sources: Array) -> Sweeper | None:
    """Return a sweeper on BLAS, if it should beat the compiled one.

    A backward sweep must be one for floating scores of the vertices.
    """
    graph = task.graph
    if graph.size < _LEAST_VERTICES or len(sources) < _LEAST_SOURCES or not _pays(task, depth=2):
        return None
    is_counting = task.semiring is not None and isinstance(layout_of(task.semiring), CountLayout)
    is_plain = graph.lengths is None and not graph._features and task.values is None
    if not is_plain or not (task.job == "backward" or (task.job == "forward" and is_counting)):
        return None
    if not fits_in_memory(2 * _BYTES_PER_PAIR * graph.size**2):
        return None
    from semiring.backends.numpy_backend.dense_sweep import DenseSweeper

    sweeper = DenseSweeper(graph, task.semiring)
    pays = sweeper.is_shallow() and _pays(task, sweeper.depth(sample_of(sources, _TRIALS)))
    return sweeper if pays else None


def _pays(task: SweepTask, depth: float) -> bool:
    """The first level is a copy of rows, and each further one takes products."""
    density = _DENSITY_FOR_SCORES if task.job == "backward" else _DENSITY_FOR_COUNTS
    return max(depth - 1, 1) * density * task.graph.size**2 < task.graph._num_arcs
