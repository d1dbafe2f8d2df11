"""The numeric factorisation A* = U* D L*, by Gaussian elimination.

The vertices on one level of the elimination tree are independent, so they are eliminated together. Between
those steps Python takes the stars, reports progress and notices Ctrl-C. A backend that eliminates whole
supernodes first goes as far up the tree as it can with the stars that it knows.

References
----------
R. C. Backhouse and B. A. Carré, "Regular algebra applied to path-finding problems", Journal of the Institute
of Mathematics and its Applications 15(2), 1975.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from semiring.algorithms.linalg.cycles import MatrixArcs, with_cycle_through
from semiring.algorithms.linalg.elimination.plan import EliminationPlan
from semiring.algorithms.linalg.floyd_warshall_kleene import PivotError, close_by_halves
from semiring.backends.arithmetic import Arithmetic, Products, ProductSlots, Slots, SupernodeSlots
from semiring.backends.arrays import Array, ArrayTree, objects, take
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.auto.path_sum_costs import ChosenArithmetic
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.elements.float_range import check_overflow
from semiring.backends.elements.floats import FloatLayout
from semiring.backends.separators.symbolic import FilledGraph
from semiring.backends.storage.forms import scattered
from semiring.backends.storage.runs import run_firsts, stable_order
from semiring.errors import DivergenceError
from semiring.series import star_of

_PRODUCTS_IN_A_PIECE = 1 << 25  # some hundredths of a second in supernodes
_LEAST_PIECES = 12  # so that progress shows


@dataclass(frozen=True, eq=False)
class Factors:
    """A* = U* D L*. Every vertex outside the core has its entries of the three factors in `slots`.

    Its loop holds D, the sum of the closed walks from it through earlier vertices. An arc upwards holds U,
    the sum of the walks that pass through no vertex later than their tail before they reach their head. An
    arc downwards holds L, which is the mirror image of that. On the core, D is the dense `core_closure`.
    """

    layout: Layout
    plan: EliminationPlan
    graph: FilledGraph
    slots: ArrayTree
    core: Array
    """The vertices of the core, in increasing order."""
    core_closure: ArrayTree
    backend: str
    """The backend that eliminated the vertices outside the core, or else the one that closed the core."""


def eliminate(
    layout: Layout,
    arcs: MatrixArcs,
    plan: EliminationPlan,
    graph: FilledGraph,
    backend: Backend | None,
    report: Callable[[int], object],
) -> Factors:
    """Factor the matrix of `arcs`. `report` is told from time to time how many `plan.products` are done."""
    tree, total = plan.tree, plan.products
    if plan.is_dense:
        slots, ran, core = layout.zeros((graph.num_slots,)), None, np.arange(tree.size)
        rest = scattered(layout, (tree.size, tree.size), (arcs.tails, arcs.heads), arcs.values)
    else:
        pivots = _SparsePivots(layout, arcs, plan, graph, backend, report)
        chosen = ChosenArithmetic.of(backend, layout, plan.sparse_work + graph.num_slots, 3 * tree.height)
        (slots, plan), ran = chosen.run(pivots.eliminate_all)
        check_overflow(layout, slots, arcs.values)
        core = np.flatnonzero(plan.is_core)
        rest = _core_matrix(layout, graph, slots, core)
    try:
        closure, closed_on = close_by_halves(layout.semiring, backend, rest)
    except PivotError as failure:
        is_eliminated = ~plan.is_core
        is_eliminated[core[: failure.pivot]] = True
        pivot = int(core[failure.pivot])
        raise with_cycle_through(
            failure.error, layout, arcs, tree, pivot, failure.loop, is_eliminated
        ) from None
    check_overflow(layout, closure, arcs.values)
    report(total)
    return Factors(layout, plan, graph, slots, core, closure, ran or closed_on)


@dataclass(frozen=True, eq=False)
class _SparsePivots:
    """The elimination of the vertices outside the core."""

    layout: Layout
    arcs: MatrixArcs
    plan: EliminationPlan
    graph: FilledGraph
    backend: Backend | None
    report: Callable[[int], object]

    def eliminate_all(self, arithmetic: Arithmetic) -> tuple[ArrayTree, EliminationPlan]:
        """Return the slots, with the factors outside the core and the Schur complement on it, and the plan.

        The best core depends on the arithmetic, which need not be the one that the plan expected.
        """
        graph, arcs, plan = self.graph, self.arcs, self.plan
        if plan.in_supernodes and not arithmetic._has_supernodes:
            plan = EliminationPlan.on_tree(plan.tree, self.layout, arcs.values, has_supernodes=False)
        filled = graph.slots_of(arcs.tails, arcs.heads, compiler_for(self.backend, len(arcs.tails)))
        slots = arithmetic._slots(graph.num_slots, filled, arcs.values, graph.tree.size)
        if isinstance(slots, SupernodeSlots):
            steps = self._by_supernodes(slots, plan)
        else:
            assert isinstance(slots, ProductSlots)
            steps = self._by_products(slots, plan)
        for done in itertools.accumulate(steps):
            self.report(min(done, self.plan.products))
        return slots.read(slice(None)), plan

    def _by_products(self, slots: ProductSlots, plan: EliminationPlan) -> Iterator[int]:
        """Eliminate the pivots, and yield the number of products in each piece of that work."""
        graph, compiler = self.graph, compiler_for(self.backend, plan.sparse_work)
        for pivots in self._levels(~plan.is_core):
            repeating = graph.edges_above(self._take_stars(slots, pivots))
            stars = graph.lower[repeating].astype(np.int64)
            upward, downward = graph.upward_slots(repeating), graph.downward_slots(repeating)
            slots.multiply(Products(upward, stars, upward))
            for products in graph.products(graph.edges_above(pivots), compiler):
                slots.multiply_add(products)
                yield len(products.targets)
            slots.multiply(Products(downward, downward, stars))  # only now, or walks would get two stars

    def _by_supernodes(self, slots: SupernodeSlots, plan: EliminationPlan) -> Iterator[int]:
        """Do the same, where only the stars that the backend does not know make Python go level by level."""
        supernodes, work = self.graph.supernodes(plan.is_core), plan.tree.work
        size_of_piece = min(_PRODUCTS_IN_A_PIECE, plan.sparse_work // _LEAST_PIECES + 1)

        def pieces(pivots: Array) -> list[Array]:
            totals = np.cumsum(work[pivots])
            if not len(pivots) or totals[-1] <= size_of_piece:
                return [pivots]
            return np.split(pivots, totals.searchsorted(np.arange(size_of_piece, totals[-1], size_of_piece)))

        is_waiting = np.zeros(plan.tree.size, bool)
        for pivots in pieces(np.flatnonzero(~plan.is_core)):
            slots.eliminate(supernodes, pivots, is_waiting)
            yield int(work[pivots[~is_waiting[pivots]]].sum())
        for level in self._levels(is_waiting & ~plan.is_core):
            self._take_stars(slots, level)
            for pivots in pieces(level):
                slots.eliminate(supernodes, pivots, None)
                yield int(work[pivots].sum())

    def _levels(self, is_pivot: Array) -> list[Array]:
        """Return the pivots on each level of the tree that has any, from the leaves up."""
        pivots, levels = np.flatnonzero(is_pivot), self.graph.tree.levels
        pivots = pivots[stable_order(levels[pivots])]
        return np.split(pivots, run_firsts(levels[pivots])[1:]) if len(pivots) else []

    def _take_stars(self, slots: Slots, pivots: Array) -> Array:
        """Replace the loop of each pivot by its star. Return the pivots whose star may not be one."""
        layout, loops = self.layout, slots.read(pivots)
        one = layout.pack(objects([layout.semiring.one]), like=loops)
        is_absorbed = layout.equal(layout.add(one, loops), one)  # 1 + a = 1 implies a* = 1
        repeating, absorbing = pivots[~is_absorbed], pivots[is_absorbed]
        if len(repeating):
            slots.write(repeating, self._stars(repeating, take(loops, ~is_absorbed)))
        if len(absorbing):
            slots.write(absorbing, take(one, np.zeros(len(absorbing), np.intp)))
        return repeating

    def _stars(self, pivots: Array, loops: ArrayTree) -> ArrayTree:
        layout, semiring, tree = self.layout, self.layout.semiring, self.graph.tree
        check_overflow(layout, loops, self.arcs.values)
        stars = []
        for pivot, loop in zip(pivots.tolist(), layout.decode(loops).tolist(), strict=True):
            try:
                stars.append(star_of(semiring, loop))
            except DivergenceError as error:
                is_below = np.zeros(tree.size, bool)
                is_below[tree.firsts[pivot] : pivot] = True
                raise with_cycle_through(error, layout, self.arcs, tree, pivot, loop, is_below) from None
        if isinstance(layout, FloatLayout):  # it checks a whole array at once
            return layout.encode(np.array(stars))
        return layout.pack(objects(map(semiring.element, stars)), like=loops)


def _core_matrix(layout: Layout, graph: FilledGraph, slots: ArrayTree, core: Array) -> ArrayTree:
    """Gather the loops and arcs of the core into a dense matrix."""
    edges, diagonal = graph.edges_above(core), np.arange(len(core))
    lower, upper = core.searchsorted(graph.lower[edges]), core.searchsorted(graph.upper[edges])
    cells = np.concatenate([diagonal, lower, upper]), np.concatenate([diagonal, upper, lower])
    values = take(slots, np.concatenate([core, graph.upward_slots(edges), graph.downward_slots(edges)]))
    return scattered(layout, (len(core), len(core)), cells, values)
