"""The searches of a sweep: which backend runs them, and what they cost."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, holds_objects
from semiring.backends.auto import compiling, unit_costs
from semiring.backends.auto.compiling import Access
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.elements.numbers import CountLayout
from semiring.backends.execution.cores import LANES, WIDE_LANES
from semiring.backends.execution.loops import Compiler
from semiring.backends.execution.memory import fits_in_memory
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError
from semiring.backends.registry import (
    check_support,
    get_backend,
    report_fallback,
    resolve_backend,
    unsupported_error,
)
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.interface import EdgeList, Steps, SweepTask
from semiring.backends.sweeps.local_search import sample_of
from semiring.backends.sweeps.sweeper import Sweeper, Thrift
from semiring.backends.tracing import NotCompiledError
from semiring.errors import UnsupportedError

_TRIALS = 3
_MOST_WAVES = 10
"""However far apart its sources lie, the lanes of a group arrive at a vertex in about this many waves."""
_GUESS_TOO_HIGH, _GUESS_TOO_LOW = 2.5, 6
"""By how much a guess may be off. Lengths of very different sizes make a search repeat much of its work."""
_GROUPS_FOR_A_PILOT, _GROUPS_FOR_EACH_FURTHER, _MOST_PILOTS = 24, 80, 4

_LEAST_DENSE_SIZE, _LEAST_DENSE_SOURCES = 256, 128
_BYTES_PER_PAIR = 12  # the adjacency matrix in single and in double floats


def kernels_of(task: SweepTask) -> compiling.Kernels:
    name: Any = getattr(task.semiring, "name", type(task.semiring))
    return compiling.SWEEPS.of(task.job, task.graph.lengths is None, name)


def saved_by_kernels(task: SweepTask) -> float:
    """Return the seconds that the compiled searches save over those of the quickest other backend."""
    return min(_rough_seconds("python", task), _rough_seconds("numpy", task)) - _rough_seconds("numba", task)


def likely_access(task: SweepTask) -> Access:
    """Return the kernels that `task` would pay for, without counting it as a job."""
    return compiling.access(kernels_of(task), saved_by_kernels(task))


def backend_for(name: str | None, granted: Access, task: SweepTask) -> Backend:
    """Return the backend that `searching_sweeper` tries first."""
    return resolve_backend(name) or get_backend("numba" if granted else _interpreter(task))


def searching_sweeper(name: str | None, granted: Access, task: SweepTask) -> tuple[Sweeper, str]:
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
    if granted and (semiring is None or _has_numbers(semiring)):
        try:
            return _sweeper_of(get_backend("numba"), task, _THRIFT)
        except NoMachineFormError:
            pass
        except NotCompiledError:
            raise
        except UnsupportedError as error:
            assert semiring is not None
            compiling.warn_uncompiled(semiring, error)
    return _sweeper_of(get_backend(_interpreter(task)), task)


def _trial_if_it_pays(steps: float, trial: Callable[[], bool]) -> bool | None:
    return compiling.if_it_pays(compiling.SECOND_SCHEDULE, steps * unit_costs.SAVED_BY_DATAFLOW, trial)


_THRIFT = Thrift(compiling.thrifty, _trial_if_it_pays)


def _sweeper_of(backend: Backend, task: SweepTask, thrift: Thrift | None = None) -> tuple[Sweeper, str]:
    """Return the backend's own sweeper if it has one for the task, and else that of the python backend."""
    sweeper = backend.sweeper(task.graph, task.semiring, task.values)
    if sweeper is None or not sweeper._provides(task.job):
        return _sweeper_of(get_backend("python"), task)
    sweeper._thrift = thrift
    sweeper._prepare(task.job, task.num_sources, task.max_rounds)
    return sweeper, backend.name


def _rough_seconds(backend: str, task: SweepTask) -> float:
    (call, to_prepare, per_arc, per_level), graph = unit_costs.SWEEP[backend], task.graph
    levels = graph.size / max(graph._num_arcs / (graph.size + 1), 1) ** 2  # on the safe side
    work = per_arc * task.num_sources * (graph._num_arcs + 2 * graph.size) + per_level * levels
    if backend == "python":  # whole arrays have a row for each source, however soon it stops
        work *= task.reached_share
        if graph._is_bounded:  # such searches make lists of only the arcs that they reach
            work *= unit_costs.ARC_OF_A_BOUNDED_SEARCH
            to_prepare = max(to_prepare * task.reached_share, unit_costs.SWEEP["numpy"][1])
    if task.job == "forward" and task.semiring is None:
        work *= unit_costs.SHARE_OF_DISTANCES_ALONE
    return call + to_prepare * graph._num_arcs + work


def _interpreter(task: SweepTask) -> str:
    """Return the quickest backend that needs no compiler."""
    return min("python", "numpy", key=lambda backend: _rough_seconds(backend, task))


def _has_numbers(semiring: Semiring) -> bool:
    """Say whether the elements lie in arrays of numbers. If not, importing the compiler would be in vain."""
    return not holds_objects(layout_of(semiring).zeros())


def sweeper_if_products_pay(task: SweepTask, sources: Array) -> Sweeper | None:
    """Return a sweeper that counts by products on BLAS, if it should beat the compiled one."""
    graph = task.graph
    if graph.size < _LEAST_DENSE_SIZE or len(sources) < _LEAST_DENSE_SOURCES or not _products_pay(task, 2):
        return None
    is_counting = task.semiring is not None and isinstance(layout_of(task.semiring), CountLayout)
    is_plain = graph.lengths is None and not graph._features and task.values is None
    if not (is_plain and is_counting and task.job == "forward"):
        return None
    if not fits_in_memory(2 * _BYTES_PER_PAIR * graph.size**2):
        return None
    from semiring.backends.numpy_backend.dense_sweep import DenseSweeper

    sweeper = DenseSweeper(graph, task.semiring)
    pays = sweeper.is_shallow() and _products_pay(task, sweeper.depth(sample_of(sources, _TRIALS + 1)))
    return sweeper if pays else None


def _products_pay(task: SweepTask, depth: float) -> bool:
    """The first level is a copy of rows, and each further one takes products."""
    return max(depth - 1, 1) * unit_costs.DENSITY_OF_A_DENSE_LEVEL * task.graph.size**2 < task.graph._num_arcs


class SearchTime:
    """The time of the compiled searches of a task, found out only as exactly as a comparison needs.

    The sizes give a bound. A few breadth-first searches show how far the sources reach, which gives a guess.
    Where that does not settle a comparison, a `pilot` runs so many groups of sources and counts their steps.
    """

    def __init__(
        self, task: SweepTask, sources: Array, compiler: Compiler, pilot: Callable[[int], Steps | None]
    ) -> None:
        self.task, self.sources, self.compiler, self.pilot = task, sources, compiler, pilot
        graph = task.graph
        hops_alone = graph.lengths is None and not task.has_sums and not graph._is_bounded
        self.is_wide = hops_alone and len(sources) >= 4 * WIDE_LANES
        self.groups = -(-len(sources) // (WIDE_LANES if self.is_wide else LANES))
        self._has_pilot = self.groups >= _GROUPS_FOR_A_PILOT and not self.is_wide
        self._too_low = _GUESS_TOO_LOW if self._has_pilot else 1

    @cached_property
    def at_most(self) -> float:
        """The most that `seconds` can come to, going by the sizes alone."""
        return self._too_low * self._guessed(self.task.graph.size, self.task.graph.size)

    def is_below(self, seconds: float) -> bool:
        """Say whether the sizes alone show that the searches are this short. For hops they overstate them."""
        if self._has_pilot and self.task.graph.lengths is None:
            return self.at_most / self._too_low < _GUESS_TOO_HIGH * seconds
        return self.at_most < seconds

    def may_exceed(self, seconds: float) -> bool:
        """Say whether the searches may take longer than this, without running a pilot."""
        return self._too_low * self._guess > seconds

    def exceeds(self, seconds: float) -> bool:
        """Say whether the searches take longer than this."""
        if self._has_pilot and self.may_exceed(seconds) and self._guess < _GUESS_TOO_HIGH * seconds:
            return self._counted > seconds
        return self.seconds > seconds

    @property
    def seconds(self) -> float:
        """The best figure so far."""
        return self._counted if "_counted" in vars(self) else self._guess

    @cached_property
    def _guess(self) -> float:
        return self._guessed(*_trial_searches(self.task.graph, self.sources, self.compiler))

    @cached_property
    def _counted(self) -> float:
        """A few groups of scattered sources take much of the time, so a low count is only partly believed."""
        groups = min(1 + self.groups // _GROUPS_FOR_EACH_FURTHER, _MOST_PILOTS)
        if (steps := self.pilot(groups)) is None:
            return self._guess
        counted = self._priced(steps)
        return max(counted, (groups * counted + self._guess) / (groups + 1))

    def _guessed(self, reached: float, depth: int) -> float:
        """The lanes of a group arrive at a vertex in more waves, the further apart its sources lie."""
        spacing = math.sqrt(self.task.graph.size / len(self.sources))
        if self.is_wide:
            return self._priced(Steps(levels=reached * min(depth / 2, 3 * math.sqrt(WIDE_LANES) * spacing)))
        scans = reached * min(1.3 * spacing, _MOST_WAVES, len(self.sources))
        if self.task.graph.lengths is None:  # many lanes tie
            scans = (scans + reached) / 2
        return self._priced(Steps(scans=scans, events=scans if self.task.has_sums else 0))

    def _priced(self, steps: Steps) -> float:
        """Return the time of all groups, if each takes these steps."""
        degree = self.task.graph._num_arcs / self.task.graph.size
        prices = unit_costs.SCAN, unit_costs.EVENT, unit_costs.VISIT_OF_HOPS
        counts = steps.scans, steps.events, steps.levels
        each = sum(
            count * (vertex + degree * arc) for count, (vertex, arc) in zip(counts, prices, strict=True)
        )
        return each * -(-self.groups // unit_costs.THREADS)


def _trial_searches(graph: EdgeList, sources: Array, compiler: Compiler) -> tuple[float, int]:
    """Return the vertices that a group reaches and the depth, by a few searches that stop at their goals."""
    starts, heads, _ = Csr.shared(graph.size, graph.tails, graph.heads, not graph.directed, compiler)
    found = []
    for source in sample_of(sources, _TRIALS).tolist():
        is_goal, goals = np.zeros(graph.size, bool), graph._goals(source)
        is_goal[slice(None) if goals is None else goals] = True
        depths, queue = np.full(graph.size, -1), np.empty(graph.size, np.int64)
        depths[source], queue[0] = 0, source
        reached = compiler(_search_for_goals)(starts, heads, is_goal, int(is_goal.sum()), depths, queue)
        found.append((reached, int(depths[queue[max(reached - 1, 0)]])))
        if 2 * reached > graph.size:  # the others would say the same
            break
    return max(found)


def _search_for_goals(
    starts: Array, heads: Array, is_goal: Array, num_goals: int, depths: Array, queue: Array
) -> int:
    """Search from the first vertex of `queue`, and return the number of vertices scanned."""
    front, back = 0, 1
    while front < back and num_goals:
        tail, front = queue[front], front + 1
        if is_goal[tail]:
            num_goals -= 1
        for arc in range(starts[tail], starts[tail + 1]):
            if depths[heads[arc]] < 0:
                depths[heads[arc]], queue[back], back = depths[tail] + 1, heads[arc], back + 1
    return front
