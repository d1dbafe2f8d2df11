"""Which backend sweeps: the one that was named, else the one that should finish first."""

from semiring import Semiring
from semiring.backends.arrays import Array, holds_objects
from semiring.backends.auto import compiling
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.execution.memory import fits_in_memory
from semiring.backends.numba_backend import jit_disabled_error
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.registry import (
    check_support,
    get_backend,
    report_fallback,
    resolve_backend,
    unsupported_error,
)
from semiring.backends.sweeps.interface import SweepTask
from semiring.backends.sweeps.local_search import reached_share, sample_of
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.errors import UnsupportedError

# Rough costs in seconds: to start, for each source and arc, and for each level of a search.
_COSTS = {"python": (4e-4, 2.8e-7, 0.0), "numpy": (7e-4, 9e-8, 1e-4), "numba": (7e-4, 0.0, 0.0)}
_DISTANCES_ALONE = 0.3
"""The share of those costs that a job takes if it has no sums."""
_MOST_SOURCES_OF_A_SMALL_JOB = 1000

_LEAST_VERTICES, _LEAST_SOURCES = 256, 128
_TRIALS = 4
_BYTES_PER_PAIR = 12  # the adjacency matrix in single and in double floats

_DENSITY = 0.09
"""The products of one level take as long as the compiled sweep of a graph with this density."""


def likely_backend(name: str | None, task: SweepTask) -> Backend:
    """Return the backend that `choose_sweeper` would try first."""
    return resolve_backend(name) or get_backend("numba" if _worth_compiling(task) else _interpreter(task))


def with_measured_reach(name: str | None, task: SweepTask, sources: Array) -> SweepTask:
    """Measure how soon the searches of a bounded task stop, if that could spare it the compiler."""
    is_loaded = compiling.pays_for_sweep(task.kernels, seconds=0)
    is_settled = resolve_backend(name) is not None or is_loaded or not _worth_compiling(task)
    if is_settled or len(sources) > _MOST_SOURCES_OF_A_SMALL_JOB:
        return task
    return task._replace(reached_share=reached_share(task.graph, sources))


def choose_sweeper(name: str | None, task: SweepTask) -> tuple[Sweeper, str]:
    """Return a sweeper that is ready for `task`, and the name of the backend that it belongs to."""
    named, semiring = resolve_backend(name), task.semiring
    if named is not None:
        if semiring is not None:
            check_support(named, semiring)
        try:
            sweeper, ran = _sweeper_of(named, task)
        except UnsupportedError as error:
            job = f"sweep, since {error}" if semiring is None else f"sweep over {semiring!r}, since {error}"
            raise unsupported_error(
                named, job, lambda other: semiring is None or other.supports(semiring)
            ) from None
        report_fallback(named.name, ran, f"the sweep {task.job!r}")
        return sweeper, ran
    if _worth_compiling(task) and (semiring is None or _has_numbers(semiring)):
        try:
            return _sweeper_of(get_backend("numba"), task)
        except NoMachineFormError:
            pass
        except UnsupportedError as error:
            assert semiring is not None
            compiling.warn_uncompiled(semiring, error)
    interpreter = _interpreter(task)
    compiling.charge(task.kernels, _seconds(interpreter, task))
    return _sweeper_of(get_backend(interpreter), task)


def _sweeper_of(backend: Backend, task: SweepTask) -> tuple[Sweeper, str]:
    """Return the backend's own sweeper if it has one for the task, and else that of the python backend."""
    sweeper = backend.sweeper(task.graph, task.semiring, task.values)
    if sweeper is None or not sweeper._provides(task.job):
        return _sweeper_of(get_backend("python"), task)
    sweeper._prepare(task.job, task.num_sources, task.max_rounds)
    if backend._is_compiled:
        compiling.mark_loaded(task.kernels)
    return sweeper, backend.name


def _seconds(backend: str, task: SweepTask) -> float:
    (start, per_arc, per_level), graph = _COSTS[backend], task.graph
    levels = graph.size / max(graph._num_arcs / (graph.size + 1), 1) ** 2  # on the safe side
    work = per_arc * task.num_sources * (graph._num_arcs + 2 * graph.size) + per_level * levels
    if get_backend(backend)._is_interpreted:  # whole arrays have a row for each source, however soon it stops
        work *= task.reached_share
    if task.job == "forward" and task.semiring is None:
        work *= _DISTANCES_ALONE
    return start + work


def _interpreter(task: SweepTask) -> str:
    """Return the quickest backend that needs no compiler."""
    return min("python", "numpy", key=lambda backend: _seconds(backend, task))


def _worth_compiling(task: SweepTask) -> bool:
    seconds = _seconds(_interpreter(task), task)
    pays = compiling.pays_for_sweep(task.kernels, seconds)
    return pays and seconds > _seconds("numba", task) and jit_disabled_error() is None


def _has_numbers(semiring: Semiring) -> bool:
    """Say whether the elements lie in arrays of numbers. If not, importing the compiler would be in vain."""
    return not holds_objects(layout_of(semiring).zeros())


def sweeper_if_products_pay(task: SweepTask, sources: Array) -> Sweeper | None:
    """Return a sweeper that counts by products on BLAS, if it should beat the compiled one."""
    graph = task.graph
    if graph.size < _LEAST_VERTICES or len(sources) < _LEAST_SOURCES or not _products_pay(task, depth=2):
        return None
    is_counting = task.semiring is not None and isinstance(layout_of(task.semiring), CountLayout)
    is_plain = graph.lengths is None and not graph._features and task.values is None
    if not (is_plain and is_counting and task.job == "forward"):
        return None
    if not fits_in_memory(2 * _BYTES_PER_PAIR * graph.size**2):
        return None
    from semiring.backends.numpy_backend.dense_sweep import DenseSweeper

    sweeper = DenseSweeper(graph, task.semiring)
    pays = sweeper.is_shallow() and _products_pay(task, sweeper.depth(sample_of(sources, _TRIALS)))
    return sweeper if pays else None


def _products_pay(task: SweepTask, depth: float) -> bool:
    """The first level is a copy of rows, and each further one takes products."""
    return max(depth - 1, 1) * _DENSITY * task.graph.size**2 < task.graph._num_arcs
