"""The sweeps on a contraction hierarchy: building one by name, or in stages for as long as it pays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array
from semiring.backends.auto import searches, unit_costs
from semiring.backends.auto.compiling import Access
from semiring.backends.auto.searches import SearchTime
from semiring.backends.backend import Backend
from semiring.backends.execution.cores import LANES
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.execution.memory import Budget, fits_in_memory
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.separators.customization import MOST_FILLED_EDGES, Shortcuts
from semiring.backends.separators.flows import scores_are_flows
from semiring.backends.separators.hierarchy import Expansion, Hierarchy
from semiring.backends.separators.kept_order import KeptOrder
from semiring.backends.separators.minimum_degree import minimum_degree_order
from semiring.backends.separators.ordering import Pattern, Peeled
from semiring.backends.separators.ordering_process import metis_library
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.separators.up_down import UpDownSweeper
from semiring.backends.sweeps.interface import EdgeList, Steps, SweepTask, vectors_in_a_group
from semiring.backends.sweeps.sweeper import Sweeper
from semiring.errors import UnsupportedError
from semiring.hints import argument

BYTES_PER_FILLED_EDGE = 120
_USE_THE_SWEEP = "pass " + argument("method", "sweep")

_STEPS_OF_A_MESH, _MOST_STEPS = 8, 200
"""The steps of minimum degree for each vertex or edge. Dissection is quicker than the second."""
_SHARE_FOR_ORDERING = 0.05
"""An order that is unlikely to pay may take this share of the rival's time."""
_MARGIN_OVER_DISSECTION = 8
_USES_OF_A_KEPT_HIERARCHY = 4
_BETTER_THAN_A_MAP = 0.6
_MOST_ANCHORS_WITHOUT_TIES = 0.4


def elimination_sweeper(name: str | None, granted: Access, task: SweepTask) -> tuple[Sweeper, str]:
    """Return a sweeper that does all of `task` by elimination, and the name of its backend."""
    graph, backend = task.graph, searches.backend_for(name, granted, task)
    if task.recurrence is not None and not scores_are_flows(task.recurrence):
        raise UnsupportedError(
            "elimination needs a recurrence whose scores are sums of the paths' weights; " + _USE_THE_SWEEP
        )
    if graph.tolerance and task.has_sums:
        raise UnsupportedError(
            f'method "elimination" ties only equal lengths, and the tolerance is {graph.tolerance}; '
            f"pass {argument('method', 'auto')}, which eliminates wherever that gives the same answer, "
            f"or {argument('tolerance', 0)}"
        )
    compiler = backend._loop_compiler() or interpreted
    tree = tree_of(task, compiler)
    assert tree is not None
    subject = f"elimination on {tree.size:,} vertices fills in {tree.fill:,} edges, which"
    Budget(None, subject, _USE_THE_SWEEP).check(BYTES_PER_FILLED_EDGE * tree.fill)
    order = _order_of(task, tree, compiler)
    hierarchy = order.in_words(graph, compiler) or Hierarchy.in_objects(graph, order.shortcuts, compiler)
    expansion = hierarchy.expansion(compiler) if task.has_sums else None
    by_searches = partial(_up_down_sweeper, name, granted, task, hierarchy, expansion)
    if (make_sweeper := backend._hierarchy_kernels(task)) and hierarchy.fits_words:
        return make_sweeper(hierarchy, expansion, task, by_searches), backend.name
    sweeper = by_searches()
    return sweeper, sweeper.backend


def tree_of(task: SweepTask, compiler: Compiler, rival: SearchTime | None = None) -> EliminationTree | None:
    """Order the graph, or return `None` if that shows that a `rival` is quicker.

    Minimum degree comes first, because it takes a fraction of the time of nested dissection. Dissection
    seldom halves the work that depends on the order, so it is tried only where that work is far dearer.
    """
    if task.kept is not None:
        kept: EliminationTree = task.kept.shortcuts.tree
        return kept
    pattern = Pattern.of(task.graph.size, task.graph.tails, task.graph.heads)
    items, time = pattern.size + len(pattern.lower), HierarchyTime(task)
    if not items:
        return EliminationTree.of(pattern, np.arange(0), compiler)
    if rival is not None and not rival.exceeds(time.at_least(len(pattern.lower))):
        return None
    to_beat = math.inf if rival is None else rival.seconds
    steps = min(
        _STEPS_OF_A_MESH * items + _SHARE_FOR_ORDERING * to_beat / unit_costs.DEGREE_STEP, _MOST_STEPS * items
    )
    order = None if compiler is interpreted else minimum_degree_order(pattern, compiler, int(steps))
    trees = [] if order is None else [EliminationTree.of(pattern, order, compiler)]
    dissecting = unit_costs.START_OF_DISSECTION + unit_costs.DISSECTION * items
    if trees:
        (tree,) = trees
        may_gain = time.due_to_the_order(tree) > _MARGIN_OVER_DISSECTION * dissecting
        if not may_gain or metis_library() is None or time.after_ordering(tree) > 2 * to_beat:
            return tree
    elif dissecting > _SHARE_FOR_ORDERING * to_beat:
        return None
    trees.append(EliminationTree.of(pattern, Peeled.of(pattern).order(), compiler))
    return min(trees, key=time.due_to_the_order)


def _order_of(task: SweepTask, tree: EliminationTree, compiler: Compiler) -> KeptOrder:
    return task.kept or KeptOrder(task.graph, Shortcuts.of(tree, compiler))


def beats_closure(task: SweepTask, backend: Backend) -> bool:
    """Say whether sparse elimination gives the rows of the sources sooner than a dense closure gives all."""
    graph, name = task.graph, "numba" if backend._is_compiled else "python"
    per_edge, per_product = unit_costs.ROW_OF_A_HIERARCHY[name]
    spare, least_fill = unit_costs.CLOSURE_TERM * graph.size**3 - unit_costs.CLOSURE_CALL, graph._num_arcs / 2
    if task.num_sources * least_fill * per_edge + least_fill**2 / max(graph.size, 1) * per_product >= spare:
        return False
    tree = tree_of(task, backend._loop_compiler() or interpreted)
    assert tree is not None
    return bool(task.num_sources * tree.fill * per_edge + tree.work.sum() * per_product < spare)


def sweeper_if_quicker(
    task: SweepTask, sources: Array, backend: Backend, rival: SearchTime, fallback: Callable[[], Sweeper]
) -> Sweeper | None:
    """Build a hierarchy stage by stage, for as long as all that remains should take less than the `rival`.

    Each stage counts the steps of the next. The `fallback` serves the sources that the hierarchy cannot.
    """
    time = HierarchyTime(task)
    compiler, make_sweeper = backend._loop_compiler(), backend._hierarchy_kernels(task)
    assert compiler is not None and make_sweeper is not None
    tree = tree_of(task, compiler, rival)
    if tree is None or not rival.exceeds(time.after_ordering(tree)):
        return None
    if tree.fill >= MOST_FILLED_EDGES or not fits_in_memory(BYTES_PER_FILLED_EDGE * tree.fill):
        return None
    hierarchy = _order_of(task, tree, compiler).in_words(task.graph, compiler)
    if hierarchy is None or not hierarchy.fits_words or not rival.exceeds(time.after_building(hierarchy)):
        return None
    expansion = hierarchy.expansion(compiler) if task.has_sums else None
    if expansion is not None and expansion.has_near_ties:
        return None
    sweeper = make_sweeper(hierarchy, expansion, task, fallback)
    if task.job != "backward" or rival.seconds > time.at_most(hierarchy):
        return sweeper
    in_order = sources[sweeper._order_sources(sources)]
    steps = sweeper._count_steps(task.job, [in_order[len(in_order) // 3 :][: sweeper.lanes]])
    return sweeper if steps is None or rival.exceeds(time.counted(hierarchy, steps)) else None


@dataclass(frozen=True)
class HierarchyTime:
    """The seconds that a task still takes by elimination, at each stage of building its hierarchy."""

    task: SweepTask

    def at_least(self, edges: int) -> float:
        """Return the time of searches that is worth an order, to find out how small the separators are.

        That is a little less than elimination would take on a map, whose separators grow with the root of
        its cycles. An order that takes only a small share of the time is worth having in any case.
        """
        if self.task.kept is not None:
            return self.after_ordering(self.task.kept.shortcuts.tree)
        size = self.task.graph.size
        cycles = max(edges - size, 0)
        products = size + 2 * cycles**1.5
        fill = edges + size + math.sqrt(products * cycles) / 2
        ordering = (unit_costs.MINIMUM_DEGREE + unit_costs.ANALYSIS) * (size + edges)
        on_a_map = self._from_fill(fill, products, self._likely_visits, fill / size)
        return min(ordering + _BETTER_THAN_A_MAP * on_a_map, ordering / _SHARE_FOR_ORDERING)

    def after_ordering(self, tree: EliminationTree) -> float:
        visits = self._visits(tree)
        degree = float(tree.degrees[visits].mean()) if len(visits) else 0.0
        return self._from_fill(tree.fill, float(tree.work.sum()), len(visits), degree) + self._climbing(tree)

    def due_to_the_order(self, tree: EliminationTree) -> float:
        """Return the part of the time that another order could make much less."""
        return self._per_product(tree.fill) * float(tree.work.sum()) + self._climbing(tree)

    def after_building(self, hierarchy: Hierarchy) -> float:
        tree, (ups, downs) = hierarchy.tree, np.diff(hierarchy.arcs.starts).reshape(2, -1)
        expanding = unit_costs.PAIR_OF_ARCS * float(ups @ downs) if self.task.has_sums else 0.0
        return expanding / self._uses + self._on(hierarchy, self._likely_anchors(tree.fill))

    def at_most(self, hierarchy: Hierarchy) -> float:
        """Return the time of the passes if every vertex is an anchor."""
        return self._on(hierarchy, 1.0)

    def counted(self, hierarchy: Hierarchy, steps: Steps) -> float:
        """Return the time of the passes if each group takes these steps."""
        return self._on(hierarchy, steps.anchors / max(len(self._visits(hierarchy.tree)), 1))

    def _on(self, hierarchy: Hierarchy, anchors: float) -> float:
        tree, visits = hierarchy.tree, self._visits(hierarchy.tree)
        arcs_down = float(np.diff(hierarchy.arcs.starts)[tree.size + visits].sum())
        return self._passes(len(visits), arcs_down, anchors) + self._climbing(tree)

    def _from_fill(self, fill: float, products: float, visits: float, degree: float) -> float:
        graph = self.task.graph
        building = unit_costs.HIERARCHY_ARC * graph._num_arcs + unit_costs.FILLED_EDGE * fill
        passes = self._passes(visits, visits * degree * self._kept(fill), self._likely_anchors(fill))
        building += self._per_product(fill) * products
        return unit_costs.HIERARCHY_CALL + building / self._uses + passes

    @property
    def _uses(self) -> int:
        """The number of jobs that are likely to share the hierarchy."""
        return 1 if self.task.kept is None else _USES_OF_A_KEPT_HIERARCHY

    def _passes(self, visits: float, arcs_down: float, anchors: float) -> float:
        """Return the time of the passes down to these `visits`, of which the share `anchors` have lanes."""
        task, vectors = self.task, self._vectors
        if task.job == "backward":
            at_anchors = anchors * (unit_costs.ANCHOR[0] * visits + unit_costs.ANCHOR[1] * arcs_down)
            each = unit_costs.ANCHORED_VERTEX * visits + vectors * at_anchors
        else:
            each = unit_costs.FORWARD_PASS[0] * visits + unit_costs.FORWARD_PASS[1] * arcs_down
            each *= unit_costs.COUNTS_IN_A_PASS if task.has_sums else 1
        return self._rounds * (unit_costs.PASS_CALL + each)

    def _climbing(self, tree: EliminationTree) -> float:
        """Return the time of the passes up the tree, each of which takes about half the way to the top."""
        arcs = tree.height / 2 * float(tree.work.sum()) / max(tree.fill, 1) / 2 * self._kept(tree.fill)
        per_arc = unit_costs.ANCHOR[1] if self.task.job == "backward" else unit_costs.FORWARD_PASS[1]
        return self._rounds * self._vectors * min(arcs, tree.fill) * per_arc

    def _visits(self, tree: EliminationTree) -> Array:
        targets = self.task.graph.targets
        return np.arange(tree.size) if targets is None else tree.ancestors(tree.positions[targets])

    @property
    def _likely_visits(self) -> int:
        graph = self.task.graph
        return min(graph.size, 3 * graph._num_columns)

    def _likely_anchors(self, fill: float) -> float:
        """Sources disagree at the vertices with many arcs, and more so if they lie apart or paths tie."""
        graph = self.task.graph
        spacing = (graph.size / max(self.task.num_sources, 1)) ** 0.25
        share, most = (0.09, 1.0) if graph.lengths is None else (0.055, _MOST_ANCHORS_WITHOUT_TIES)
        return float(min(spacing * min(share * max(fill / graph.size - 1.4, 0), most), 1.0))

    def _kept(self, fill: float) -> float:
        """Return the share of the filled edges that are shortest paths. With equal lengths most are."""
        graph = self.task.graph
        return 0.85 if graph.lengths is None else float(max(fill / graph.size, 1) ** -0.33)

    def _per_product(self, fill: float) -> float:
        expanding = unit_costs.PAIR_OF_ARCS * self._kept(fill) ** 2 if self.task.has_sums else 0.0
        return unit_costs.HIERARCHY_PRODUCT + expanding

    @property
    def _vectors(self) -> int:
        task = self.task
        return vectors_in_a_group(task.graph.size, task.num_sources) if task.job == "backward" else 1

    @property
    def _rounds(self) -> int:
        """The number of groups of sources that each thread takes."""
        return -(-self.task.num_sources // (LANES * self._vectors * unit_costs.THREADS))


def _up_down_sweeper(
    name: str | None, granted: Access, task: SweepTask, hierarchy: Hierarchy, expansion: Expansion | None
) -> UpDownSweeper:
    def make(graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> tuple[Sweeper, str]:
        on_hierarchy = task._replace(graph=graph, semiring=semiring, values=values)
        return searches.searching_sweeper(name, granted, on_hierarchy)

    return UpDownSweeper(hierarchy, expansion, task.job, task.semiring, task.values, make)
