"""Whether a job runs on a contraction hierarchy. The choice depends on the job alone, not on any clock.

Each stage of the analysis is taken only if it costs little beside the searches that it may save. The costs
are seconds on one core, and those of the searches are on the low side.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.auto.sweep_costs import likely_backend
from semiring.backends.backend import Backend
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.memory import fits_in_memory
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.interface import EdgeList, SweepTask
from semiring.backends.sweeps.local_search import sample_of
from semiring.backends.sweeps.sweeper import Sweeper

if TYPE_CHECKING:
    from semiring.backends.separators.tree import EliminationTree

_LEAST_SECONDS = 0.05  # of the searches. Shorter jobs are spared a second set of kernels.
_MOST_FOR_PEELING, _MOST_WASTED = 0.08, 0.04
"""The shares of the searches' time that peeling, and a whole analysis that may come to nothing, may take.
They are small because the analysis runs on one core, while the searches run on all."""
_MOST_INVESTED, _SMALL_CORE = 0.2, 0.4
"""A graph that is as deep as a map, and has so small a share of its vertices in its core, is nearly sure to
have small separators. Its analysis may take the first share of the searches' time."""
_HIGHEST_MEAN_DEGREE = 8
_LEAST_DEPTH, _FULL_DEPTH = 24, 200
"""A search with fewer levels than the first is quick. Hops cost as much as lengths from the second on."""
_TRIALS = 3

# A search, for each arc and four times for each vertex, if the sources lie close together.
_SEARCH_FOR_DISTANCES, _SEARCH_FOR_PATHS = 0.45e-9, 0.8e-9
# The analysis: for each vertex and edge, for each of those in the core, and for each product.
_PEELING, _DISSECTION, _PRODUCT = 0.15e-6, 1.5e-6, 8e-9
# The passes from one source, for each filled edge and each product at the vertices that they visit.
_PASS_FOR_DISTANCES, _PASS_FOR_COUNTS, _BACKWARD_PASS = (0.4e-9, 0.0), (2e-9, 0.0), (0.25e-9, 0.02e-9)

# In terms of a dense closure's steps: a call, and what the interpreters and the kernels take for a filled
# edge of one source and for a product.
_CLOSURE_STEPS_PER_CALL, _INTERPRETED_STEPS, _COMPILED_STEPS = 2e7, (200, 300), (15, 100)


def sweeper_if_elimination_pays(
    task: SweepTask, sources: Array, backend: Backend, searching: Sweeper
) -> Sweeper | None:
    """Return a sweeper on a hierarchy, if that should beat `searching`, which is the backend's other one."""
    if not backend._is_compiled:
        return None
    graph = task.graph
    at_most = _search_seconds(task, graph._num_arcs + 4 * graph.size, _FULL_DEPTH)
    if not len(sources) or at_most < _LEAST_SECONDS or graph._num_arcs > _HIGHEST_MEAN_DEGREE * graph.size:
        return None
    from semiring.backends.auto import hierarchy_sweepers as sweepers
    from semiring.backends.separators.hierarchy import LONGEST_IN_WORDS, Hierarchy

    compiler, make_sweeper = backend._loop_compiler(), backend._hierarchy_kernels(task)
    if compiler is None or make_sweeper is None or graph._longest > LONGEST_IN_WORDS * graph.size:
        return None
    work, depth = _trial_searches(graph, sources, compiler)
    seconds = _search_seconds(task, work, depth)
    if depth < _LEAST_DEPTH or seconds < _LEAST_SECONDS:
        return None
    tree = _tree_if_cheap(graph, seconds, depth, compiler)
    if tree is None or _elimination_seconds(task, tree) > seconds:
        return None
    if not fits_in_memory(sweepers.BYTES_PER_FILLED_EDGE * tree.fill):
        return None
    hierarchy = Hierarchy.in_words(graph, tree, compiler)
    if hierarchy is None or not hierarchy.fits_words:
        return None
    expansion = hierarchy.expansion(compiler) if sweepers.needs_expansion(task) else None
    if expansion is not None and expansion.has_near_ties:
        return None
    return make_sweeper(hierarchy, expansion, task, partial(_itself, searching))


def hierarchy_beats_closure(graph: EdgeList, num_sources: int, backend: str | None) -> bool:
    """Say whether sparse elimination gives the rows of the sources sooner than a dense closure gives all."""
    from semiring.backends.auto.hierarchy_sweepers import tree_of

    chosen = likely_backend(backend, SweepTask("forward", graph, graph.size))
    per_edge, per_product = _COMPILED_STEPS if chosen._is_compiled else _INTERPRETED_STEPS
    spare, least_fill = graph.size**3 - _CLOSURE_STEPS_PER_CALL, graph._num_arcs / 2
    if num_sources * least_fill * per_edge + least_fill**2 / max(graph.size, 1) * per_product >= spare:
        return False
    tree = tree_of(graph, chosen._loop_compiler() or interpreted)
    return bool(num_sources * tree.fill * per_edge + tree.work.sum() * per_product < spare)


def _itself(sweeper: Sweeper) -> Sweeper:
    return sweeper


def _search_seconds(task: SweepTask, work: float, depth: float) -> float:
    """Sources that lie far apart share little of their searches, which then cost up to ten times as much."""
    if not task.num_sources:
        return 0.0
    per_step = _SEARCH_FOR_PATHS
    if task.job == "forward" and task.semiring is None:
        is_breadth_first = task.graph.lengths is None
        per_step = _SEARCH_FOR_DISTANCES * (min(depth / _FULL_DEPTH, 1) if is_breadth_first else 1)
    scatter = min(float(task.graph.size / task.num_sources) ** 0.45, 10)
    return float(task.num_sources * work * per_step * scatter)


def _elimination_seconds(task: SweepTask, tree: "EliminationTree") -> float:
    """Only the backward pass gains from sources that lie close together, and by up to twenty times."""
    targets, scatter = task.graph.targets, 1.0
    if task.job == "backward":
        (per_edge, per_product), scatter = _BACKWARD_PASS, min((tree.size / task.num_sources) ** 0.6, 20)
    else:
        per_edge, per_product = _PASS_FOR_DISTANCES if task.semiring is None else _PASS_FOR_COUNTS
    visits = slice(None) if targets is None else tree.ancestors(tree.positions[targets])
    per_source = per_edge * scatter * tree.degrees[visits].sum() + per_product * tree.work[visits].sum()
    return float(_PRODUCT * tree.work.sum() + task.num_sources * per_source)


def _tree_if_cheap(
    graph: EdgeList, seconds: float, depth: float, compiler: Compiler
) -> "EliminationTree | None":
    """Find the elimination tree, if that costs little beside searches of these `seconds` and this `depth`."""
    from semiring.backends.separators.ordering import Pattern, Peeled
    from semiring.backends.separators.tree import EliminationTree

    peeling = _PEELING * (graph.size + len(graph.tails))
    if peeling > _MOST_FOR_PEELING * seconds:
        return None
    pattern = Pattern.of(graph.size, graph.tails, graph.heads)
    peeled = Peeled.of(pattern)
    is_like_streets = peeled.core.size <= _SMALL_CORE * graph.size and (2 * depth) ** 2 >= graph.size
    share = _MOST_INVESTED if is_like_streets else _MOST_WASTED
    if peeling + _DISSECTION * (peeled.core.size + len(peeled.core.lower)) > share * seconds:
        return None
    return EliminationTree.of(pattern, peeled.order(), compiler)


def _trial_searches(graph: EdgeList, sources: Array, compiler: Compiler) -> tuple[float, float]:
    """Return the mean work and greatest depth of a few breadth-first searches that stop at their goals."""
    starts, heads, _ = Csr.from_edges(graph.size, graph.tails, graph.heads, not graph.directed, compiler)
    found = []
    for source in sample_of(sources, _TRIALS).tolist():
        is_goal, goals = np.zeros(graph.size, bool), graph._goals(source)
        is_goal[slice(None) if goals is None else goals] = True
        depths, queue = np.full(graph.size, -1), np.empty(graph.size, np.int64)
        depths[source], queue[0] = 0, source
        work = compiler(_search_for_goals)(starts, heads, is_goal, int(is_goal.sum()), depths, queue)
        found.append((work, depths.max()))
    works, levels = zip(*found, strict=True)
    return float(np.mean(works)), float(max(levels))


def _search_for_goals(
    starts: Array, heads: Array, is_goal: Array, num_goals: int, depths: Array, queue: Array
) -> int:
    """Search from the first vertex of `queue`. Return the arcs plus four times the vertices scanned."""
    front, back, work = 0, 1, 0
    while front < back and num_goals:
        tail, front = queue[front], front + 1
        if is_goal[tail]:
            num_goals -= 1
        work += 4 + int(starts[tail + 1] - starts[tail])
        for arc in range(starts[tail], starts[tail + 1]):
            if depths[heads[arc]] < 0:
                depths[heads[arc]], queue[back], back = depths[tail] + 1, heads[arc], back + 1
    return work
