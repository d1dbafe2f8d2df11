"""Planning an elimination: the tree, the part that is left to the dense closure, and what it will cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semiring.backends.arrays import OBJECT, Array, ArrayTree, holds_objects, tree_leaves
from semiring.backends.auto import unit_costs
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout
from semiring.backends.elements.floats import LogLayout, RealLayout
from semiring.backends.execution.loops import interpreted
from semiring.backends.execution.memory import Budget
from semiring.backends.separators.minimum_degree import minimum_degree_order
from semiring.backends.separators.ordering import LARGEST_BY_DEGREE, Pattern, shallow_order
from semiring.backends.separators.ordering_process import metis_library
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.runs import starts_of

_LARGEST_ALWAYS_DENSE = 8
_DENSE_SHARE = 0.25  # of the entries. A matrix with more than this fills in almost entirely.
_LEAST_CORE, _LEAST_CORE_BESIDE_SUPERNODES = 32, 2048
_BLOCK_SPEEDUP = round(unit_costs.PRODUCT["numba"] / unit_costs.PRODUCT_IN_A_BLOCK)
_STEPS_PER_EDGE = 5  # of the loops that analyse a pattern
_MARGIN_OVER_DISSECTION = 3  # dissection seldom saves half of the work

_MOST_STEPS_BY_DEGREE = 200  # for each vertex or edge. Dissection is quicker than that.
_QUICK_STEPS_BY_DEGREE, _MOST_ENTRIES_IN_A_QUICK_ROW = 12, 10

_OBJECT_BYTES = 64  # a pointer, and a small number or tuple
_INDEX_BYTES_PER_EDGE = 56  # in the filled graph, and in the steps of the two passes of a solve
_COPIES_OF_SLOTS = 3  # in the backend's form, in the layout, and in the steps of a solve
_COPIES_OF_CORE = 4


@dataclass(frozen=True, eq=False)
class EliminationPlan:
    """How a matrix will be eliminated.

    The vertices in the mask `is_core` are left until last, and closed as one dense matrix. They include all
    their ancestors. If every vertex is in the core, the `tree` need not have any edges. The core and the
    `work` allow for vector instructions `in_supernodes`, or else for one product at a time.
    """

    tree: EliminationTree
    is_core: Array
    entry_bytes: int
    in_supernodes: bool = False

    @staticmethod
    def of(
        layout: Layout, entries: SparseStorage, backend: Backend | None, *, is_kept: bool = True
    ) -> "EliminationPlan":
        """Order and analyse a square matrix, by minimum degree unless dissection may repay its time.

        A `backend` of `None` is the automatic choice. Factors that are not kept serve for just one solve.
        """
        size = entries.shape[0]
        if is_best_kept_dense(entries):
            nothing = np.empty(0, np.int64)
            tree = EliminationTree.of(Pattern(size, nothing, nothing), np.arange(size), interpreted)
            return EliminationPlan(tree, np.ones(size, bool), bytes_per_entry(entries.values))
        analysis, has_metis = _Analysis(layout, entries, backend, is_kept), metis_library() is not None
        plan = analysis.by_degree(_MOST_STEPS_BY_DEGREE if has_metis else None)
        if plan is None:
            return analysis.by_a_library()
        if not has_metis or analysis.cost(plan) < _MARGIN_OVER_DISSECTION * analysis.cost_of_dissection:
            return plan
        return min(plan, analysis.by_a_library(), key=analysis.cost)

    @staticmethod
    def if_quick(layout: Layout, entries: SparseStorage, backend: Backend | None) -> "EliminationPlan | None":
        """Plan for one solve, if a few passes over the entries give a plan that needs no dissection."""
        if entries.nnz > _MOST_ENTRIES_IN_A_QUICK_ROW * entries.shape[0]:
            return None
        analysis = _Analysis(layout, entries, backend, is_kept=False)
        plan = analysis.by_degree(_QUICK_STEPS_BY_DEGREE)
        if plan is None or analysis.cost(plan) >= _MARGIN_OVER_DISSECTION * analysis.cost_of_dissection:
            return None
        return plan

    @staticmethod
    def on_tree(
        tree: EliminationTree, layout: Layout, values: ArrayTree, has_supernodes: bool
    ) -> "EliminationPlan":
        """Choose the core for a matrix with these `values`. Python objects gain nothing from having one."""
        if holds_objects(values):
            return EliminationPlan(tree, np.zeros(tree.size, bool), bytes_per_entry(values))
        # Each sum of logarithms calls the C library, which the dense product alone avoids.
        in_supernodes = has_supernodes and not isinstance(layout, LogLayout)
        return EliminationPlan(
            tree, _cheapest_core(tree, in_supernodes), bytes_per_entry(values), in_supernodes
        )

    def for_values(self, layout: Layout, values: ArrayTree) -> "EliminationPlan":
        """Return the plan for a matrix with the same pattern and other `values`."""
        if self.is_dense and not self.tree.fill:
            return EliminationPlan(self.tree, self.is_core, bytes_per_entry(values))
        return EliminationPlan.on_tree(self.tree, layout, values, self.in_supernodes)

    @cached_property
    def core_size(self) -> int:
        return int(np.count_nonzero(self.is_core))

    @cached_property
    def is_dense(self) -> bool:
        """Whether the dense closure does all the work."""
        return self.core_size == self.tree.size

    @cached_property
    def num_entries(self) -> int:
        """The number of entries in the factors, with the core as a full matrix."""
        outside = self.tree.degrees[~self.is_core]
        return len(outside) + 2 * int(outside.sum()) + self.core_size**2

    @cached_property
    def sparse_work(self) -> int:
        """The number of products that eliminating the vertices outside the core takes."""
        return int(self.tree.work[~self.is_core].sum())

    @cached_property
    def products(self) -> int:
        """The number of sparse products, with the dense closure counted as those that it is worth."""
        return self.sparse_work + self.core_size**3 // _BLOCK_SPEEDUP

    @property
    def work(self) -> int:
        """The cost of the whole factorisation, as a number of products that are taken one at a time."""
        return self.products // (_BLOCK_SPEEDUP if self.in_supernodes else 1)

    @cached_property
    def memory(self) -> int:
        """An estimate of the bytes that the factorisation takes."""
        slots = self.tree.size + 2 * self.tree.fill
        entries = _COPIES_OF_SLOTS * slots + _COPIES_OF_CORE * self.core_size**2
        return self.entry_bytes * entries + _INDEX_BYTES_PER_EDGE * self.tree.fill

    def check_room(self, limit: int | None, advice: str) -> None:
        """Raise `TooLargeError` unless the factors fit in the memory that is free, and in `limit` bytes."""
        subject = f"elimination on {self.tree.size:,} vertices fills in {self.num_entries:,} entries, which"
        Budget(limit, subject, advice).check(self.memory)


class _Analysis:
    """The pattern of a matrix, and the plans that different orders give."""

    def __init__(
        self, layout: Layout, entries: SparseStorage, backend: Backend | None, is_kept: bool
    ) -> None:
        self.layout, self.values, self.is_kept = layout, entries.values, is_kept
        self.pattern = Pattern.of(entries.shape[0], entries.rows(), entries.columns)
        self.items = self.pattern.size + len(self.pattern.lower)
        self.compiler = compiler_for(backend, _STEPS_PER_EDGE * self.items)
        self.cost_of_dissection = unit_costs.START_OF_DISSECTION + unit_costs.DISSECTION * self.items

    def by_degree(self, steps_per_item: int | None) -> EliminationPlan | None:
        """Return `None` if minimum degree takes more steps. It is worth running only if it is compiled."""
        if self.compiler is interpreted or self.pattern.size <= LARGEST_BY_DEGREE:
            return None
        most_steps = None if steps_per_item is None else steps_per_item * self.items
        order = minimum_degree_order(self.pattern, self.compiler, most_steps)
        return None if order is None else self._by(order)

    def by_a_library(self) -> EliminationPlan:
        return self._by(shallow_order(self.pattern))

    def cost(self, plan: EliminationPlan) -> float:
        """A deep tree slows the reading of entries, and any elimination whose stars Python takes."""
        levels = plan.tree.height if self.is_kept or not isinstance(self.layout, RealLayout) else 0
        if holds_objects(self.values):
            product = unit_costs.PRODUCT_OF_OBJECTS
        elif isinstance(self.layout, LogLayout):
            product = unit_costs.PRODUCT_OF_LOGARITHMS
        else:
            product = unit_costs.PRODUCT["numba"]
        return plan.work * product + unit_costs.LEVEL_OF_THE_TREE * levels

    def _by(self, order: Array) -> EliminationPlan:
        tree = EliminationTree.of(self.pattern, order, self.compiler)
        return EliminationPlan.on_tree(tree, self.layout, self.values, self.compiler is not interpreted)


def is_best_kept_dense(entries: SparseStorage) -> bool:
    """Say whether a matrix is so small or so full that an order of elimination would save nothing."""
    size = entries.shape[0]
    is_full = entries.nnz >= _DENSE_SHARE * size**2
    return size <= _LARGEST_ALWAYS_DENSE or (is_full and not holds_objects(entries.values))


def bytes_per_entry(values: ArrayTree) -> int:
    """Estimate the size of a sum of products of `values`. Narrow integers may have to widen."""
    return sum(_OBJECT_BYTES if array.dtype == OBJECT else 8 for array in tree_leaves(values))


def _cheapest_core(tree: EliminationTree, in_supernodes: bool) -> Array:
    """Return a mask of the core that leaves the least work, among the sets of all vertices of some width up.

    A parent is at least as wide as its child, so each of those sets includes its ancestors. The
    closure takes each star in Python. So beside supernodes a core must be large, or else hold half of all
    entries, since it speeds up the solves too.
    """
    least = max(_LEAST_CORE, min(_LEAST_CORE_BESIDE_SUPERNODES, tree.fill**0.5) if in_supernodes else 0)
    counts = np.bincount(tree.widths, minlength=1)
    sizes = tree.size - starts_of(counts)
    sparse_work = np.append(0, np.bincount(tree.widths, tree.work, 1).cumsum())
    width = (sparse_work + sizes.astype(np.float64) ** 3 / _BLOCK_SPEEDUP).argmin()
    return np.asarray(tree.widths >= width) if sizes[width] >= least else np.zeros(tree.size, bool)
