"""Making the sweeper that runs a job by elimination, on the backend that was named or chosen."""

from functools import partial

from semiring import Semiring
from semiring.backends.auto.sweep_costs import choose_sweeper, likely_backend
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.separators.flows import scores_are_flows
from semiring.backends.separators.hierarchy import Expansion, Hierarchy
from semiring.backends.separators.ordering import Pattern, Peeled
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.separators.up_down import UpDownSweeper
from semiring.backends.sweeps.interface import EdgeList, SweepTask
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.errors import UnsupportedError
from semiring.hints import argument

BYTES_PER_FILLED_EDGE = 120
_USE_THE_SWEEP = "pass " + argument("method", "sweep")


def elimination_sweeper(name: str | None, task: SweepTask) -> tuple[Sweeper, str]:
    """Return a sweeper that does all of `task` by elimination, and the name of its backend."""
    graph, backend = task.graph, likely_backend(name, task)
    if task.recurrence is not None and not scores_are_flows(task.recurrence):
        raise UnsupportedError(
            "elimination needs a recurrence whose scores are sums of the paths' weights; " + _USE_THE_SWEEP
        )
    if graph.tolerance and needs_expansion(task):
        raise UnsupportedError(
            f'method "elimination" ties only equal lengths, and the tolerance is {graph.tolerance}; '
            f"pass {argument('method', 'auto')}, which eliminates wherever that gives the same answer, "
            f"or {argument('tolerance', 0)}"
        )
    compiler = backend._loop_compiler() or interpreted
    tree = tree_of(graph, compiler)
    subject = f"elimination on {tree.size:,} vertices fills in {tree.fill:,} edges, which"
    Budget(None, subject, _USE_THE_SWEEP).check(BYTES_PER_FILLED_EDGE * tree.fill)
    hierarchy = Hierarchy.of(graph, tree, compiler)
    expansion = hierarchy.expansion(compiler) if needs_expansion(task) else None
    by_searches = partial(_up_down_sweeper, name, task, hierarchy, expansion)
    if (make_sweeper := backend._hierarchy_kernels(task)) and hierarchy.fits_words:
        return make_sweeper(hierarchy, expansion, task, by_searches), backend.name
    sweeper = by_searches()
    return sweeper, sweeper.backend


def tree_of(graph: EdgeList, compiler: Compiler) -> EliminationTree:
    pattern = Pattern.of(graph.size, graph.tails, graph.heads)
    return EliminationTree.of(pattern, Peeled.of(pattern).order(), compiler)


def needs_expansion(task: SweepTask) -> bool:
    """Say whether the task is about paths, and not only their lengths."""
    return task.job == "backward" or task.semiring is not None


def _up_down_sweeper(
    name: str | None, task: SweepTask, hierarchy: Hierarchy, expansion: Expansion | None
) -> UpDownSweeper:
    def make(graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> tuple[Sweeper, str]:
        return choose_sweeper(name, task._replace(graph=graph, semiring=semiring, values=values))

    return UpDownSweeper(hierarchy, expansion, task.job, task.semiring, task.values, make)
