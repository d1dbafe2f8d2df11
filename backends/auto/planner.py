"""The plan of a sweep: its backend and its method.

The choice reads no clock and does not look at the number of workers. It compares counted steps, at the prices
in `unit_costs.py`, and each measurement is taken only if the choice is still open without it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Generic, NamedTuple, TypeVar

from semiring.backends import numba_backend
from semiring.backends.arrays import Array
from semiring.backends.auto import compiling, searches
from semiring.backends.auto.compiling import Access
from semiring.backends.backend import Backend
from semiring.backends.execution.loops import Compiler
from semiring.backends.registry import resolve_backend
from semiring.backends.sweeps.interface import EdgeList, Steps, SweepTask
from semiring.backends.sweeps.local_search import reached_share, sample_of
from semiring.backends.sweeps.sweeper import Sweeper

_Result = TypeVar("_Result")

_MOST_SOURCES_OF_A_SMALL_JOB = 1000
HIGHEST_MEAN_DEGREE = 12
"""Denser graphs hardly ever have small separators, and finding that out costs too much."""
_SHORTEST_JOB = 4e-3
"""Searches that take fewer seconds are over before another way has been weighed against them."""


class Plan(NamedTuple):
    """A `sweeper` of this `backend`, and the `batches` for it, as positions in the sources."""

    sweeper: Sweeper
    backend: str
    batches: list[Array]


@dataclass(frozen=True)
class Planner(Generic[_Result]):
    """Runs an `operation` on the plan that should finish first.

    The `method` is "sweep", "elimination" or "auto". `cut` gets a sweeper ready and returns its batches. If
    a kernel is missing and the job does not pay for it, the operation starts again on another plan.
    """

    task: SweepTask
    sources: Array
    backend: str | None
    method: str
    cut: Callable[[Sweeper], list[Array]]
    operation: Callable[[Plan], _Result]

    def run(self) -> _Result:
        task = self.task
        if resolve_backend(self.backend) is not None:
            return self._with(Access.ANY, task)
        if self.method != "elimination" and (dense := searches.sweeper_if_products_pay(task, self.sources)):
            return self.operation(self._plan(dense, "numpy"))
        kernels = searches.kernels_of(task)
        may_be_local = task.graph._is_bounded and len(self.sources) <= _MOST_SOURCES_OF_A_SMALL_JOB
        if may_be_local and self.method != "elimination" and searches.saved_by_kernels(task) > _SHORTEST_JOB:
            # Searches that stop early may not pay for more kernels than the shortest job would.
            least = compiling.access(kernels, searches.saved_by_kernels(task._replace(reached_share=0)))
            if least and (result := self._attempt(least, task)) is not None:
                return result
            task = task._replace(reached_share=reached_share(task.graph, self.sources))
        result = self._attempt(compiling.claim(kernels, searches.saved_by_kernels(task)), task)
        return self._with(Access.NONE, task) if result is None else result

    def _attempt(self, granted: Access, task: SweepTask) -> _Result | None:
        return compiling.attempt(granted, partial(self._with, granted, task))

    def _with(self, granted: Access, task: SweepTask) -> _Result:
        """Run the operation with at most this access to the kernels of the searches."""
        if self.method == "elimination":
            from semiring.backends.auto.hierarchies import elimination_sweeper

            return self.operation(self._plan(*elimination_sweeper(self.backend, granted, task)))

        def by_searches() -> Plan:
            sweeper, name = searches.searching_sweeper(self.backend, granted, task)
            if task.graph._is_bounded:
                sweeper._measure_reach(self.sources)
            return self._plan(sweeper, name)

        if self.method != "auto" or task.graph._is_small:
            return self.operation(by_searches())
        backend = searches.backend_for(self.backend, granted, task)
        if _may_eliminate(task, backend):
            by_searches = cache(by_searches)
            if (result := self._by_elimination_if_quicker(granted, task, backend, by_searches)) is not None:
                return result
        return self.operation(by_searches())

    def _by_elimination_if_quicker(
        self, granted: Access, task: SweepTask, backend: Backend, by_searches: Callable[[], Plan]
    ) -> _Result | None:
        def pilot(count: int) -> Steps | None:
            with compiling.allowing(granted):
                sweeper, _, batches = by_searches()
                firsts = sample_of(batches, count)
                return sweeper._count_steps(task.job, [self.sources[x[: sweeper.lanes]] for x in firsts])

        compiler = backend._loop_compiler()
        if compiler is None:
            return None
        if resolve_backend(self.backend) is None:
            compiler = compiling.thrifty
        rival = searches.SearchTime(task, self.sources, compiler, pilot)
        if rival.is_below(_SHORTEST_JOB):
            return None
        from semiring.backends.auto import hierarchies

        graph = task.graph
        at_least = hierarchies.HierarchyTime(task).at_least(graph._num_arcs // 2)
        if (
            rival.at_most < at_least
            or backend._hierarchy_kernels(task) is None
            or not rival.may_exceed(at_least)
        ):
            return None
        fallback = partial(_searching_sweeper, self.backend, granted, task)

        def on_hierarchy() -> _Result | None:
            sweeper = hierarchies.sweeper_if_quicker(task, self.sources, backend, rival, fallback)
            return None if sweeper is None else self.operation(self._plan(sweeper, backend.name))

        if resolve_backend(self.backend) is not None:
            return on_hierarchy()
        kernels = compiling.HIERARCHY.of(task.job, task.has_sums)
        return compiling.attempt(
            max(compiling.claim(kernels, rival.seconds - at_least), Access.CACHED), on_hierarchy
        )

    def _plan(self, sweeper: Sweeper, backend: str) -> Plan:
        return Plan(sweeper, backend, self.cut(sweeper))


def _may_eliminate(task: SweepTask, backend: Backend) -> bool:
    """A decay needs the distance of every pair, and a hierarchy keeps few of them."""
    graph = task.graph
    is_sparse = graph._num_arcs <= HIGHEST_MEAN_DEGREE * graph.size
    is_plain = graph.decay is None and not graph.cutoffs and graph._longest < 2**61 * graph.size
    return backend._is_compiled and task.num_sources > 0 and is_sparse and is_plain


def _searching_sweeper(name: str | None, granted: Access, task: SweepTask) -> Sweeper:
    return searches.searching_sweeper(name, granted, task)[0]


def hierarchy_beats_closure(graph: EdgeList, num_sources: int, backend: str | None) -> bool:
    """Say whether sparse elimination gives the rows of the sources sooner than a dense closure gives all."""
    from semiring.backends.auto import hierarchies

    whole = SweepTask("forward", graph, graph.size)
    # Only a job that pays for compiling counts on kernels, so that the answer does not depend on the cache.
    granted = Access.ANY if searches.likely_access(whole) is Access.ANY else Access.NONE
    chosen = searches.backend_for(backend, granted, whole)
    return hierarchies.beats_closure(whole._replace(num_sources=num_sources), chosen)


def sweeps_are_compiled(backend: str | None) -> bool:
    """Say whether even a small sweep is likely to run on kernels. For `auto`, one has done so already."""
    named = resolve_backend(backend)
    return numba_backend.is_imported(compiling.SWEEPS.module) if named is None else named._is_compiled


def loop_compiler(graph: EdgeList, backend: str | None) -> Compiler | None:
    """Return a compiler for plain loops over arrays, if sweeps from all vertices would have kernels."""
    if (named := resolve_backend(backend)) is not None:
        return named._loop_compiler()
    granted = searches.likely_access(SweepTask("backward", graph, graph.size))
    return compiling.thrifty if granted is Access.ANY else compiling.loop_compiler_with(granted)
