"""Planning an elimination: the tree, the part that is left to the dense closure, and what it will cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semiring.backends.arrays import OBJECT, Array, ArrayTree, holds_objects, tree_leaves
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.backend import Backend
from semiring.backends.execution.loops import interpreted
from semiring.backends.execution.memory import Budget
from semiring.backends.separators.ordering import Pattern, shallow_order
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.storage.runs import run_firsts
from semiring.backends.storage.sparse import SparseStorage

_LARGEST_ALWAYS_DENSE = 8
_DENSE_SHARE = 0.25  # of the entries. A matrix with more than this fills in almost entirely.
_LEAST_CORE = 32
_DENSE_SPEEDUP = 12  # the number of terms of a dense product that take as long as one sparse product
_STEPS_PER_EDGE = 5  # of the loops that analyse a pattern

_OBJECT_BYTES = 64  # a pointer, and a small number or tuple
_INDEX_BYTES_PER_EDGE = 56  # in the filled graph, and in the steps of the two passes of a solve
_COPIES_OF_SLOTS = 3  # in the backend's form, in the layout, and in the steps of a solve
_COPIES_OF_CORE = 4


@dataclass(frozen=True, eq=False)
class EliminationPlan:
    """How a matrix will be eliminated.

    The vertices in the mask `is_core` are left until last, and closed as one dense matrix. They include all
    their ancestors. If every vertex is in the core, the `tree` need not have any edges.
    """

    tree: EliminationTree
    is_core: Array
    entry_bytes: int

    @staticmethod
    def of(entries: SparseStorage, backend: Backend | None) -> "EliminationPlan":
        """Order and analyse a square matrix. A `backend` of `None` is the automatic choice."""
        size = entries.shape[0]
        if is_best_kept_dense(entries):
            nothing = np.empty(0, np.int64)
            tree = EliminationTree.of(Pattern(size, nothing, nothing), np.arange(size), interpreted)
            return EliminationPlan(tree, np.ones(size, bool), bytes_per_entry(entries.values))
        pattern = Pattern.of(size, entries.rows(), entries.columns)
        compiler = compiler_for(backend, _STEPS_PER_EDGE * (size + len(pattern.lower)))
        tree = EliminationTree.of(pattern, shallow_order(pattern), compiler)
        return EliminationPlan.on_tree(tree, entries.values)

    @staticmethod
    def on_tree(tree: EliminationTree, values: ArrayTree) -> "EliminationPlan":
        """Choose the core for a matrix with these `values`. Python objects gain nothing from having one."""
        is_core = np.zeros(tree.size, bool) if holds_objects(values) else _cheapest_core(tree)
        return EliminationPlan(tree, is_core, bytes_per_entry(values))

    def for_values(self, values: ArrayTree) -> "EliminationPlan":
        """Return the plan for a matrix with the same pattern and other `values`."""
        if self.is_dense and not self.tree.fill:
            return EliminationPlan(self.tree, self.is_core, bytes_per_entry(values))
        return EliminationPlan.on_tree(self.tree, values)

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
    def work(self) -> int:
        """The cost of the whole factorisation, as a number of sparse products."""
        return self.sparse_work + self.core_size**3 // _DENSE_SPEEDUP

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


def is_best_kept_dense(entries: SparseStorage) -> bool:
    """Say whether a matrix is so small or so full that an order of elimination would save nothing."""
    size = entries.shape[0]
    is_full = entries.nnz >= _DENSE_SHARE * size**2
    return size <= _LARGEST_ALWAYS_DENSE or (is_full and not holds_objects(entries.values))


def bytes_per_entry(values: ArrayTree) -> int:
    """Estimate the size of a sum of products of `values`. Narrow integers may have to widen."""
    return sum(_OBJECT_BYTES if array.dtype == OBJECT else 8 for array in tree_leaves(values))


def _cheapest_core(tree: EliminationTree) -> Array:
    """Return a mask of the core that leaves the least work, among the sets of all vertices of some width up.

    A parent is at least as wide as its child, so each of those sets includes its ancestors.
    """
    narrowest_first = np.argsort(tree.widths)
    widths = tree.widths[narrowest_first]
    cuts = run_firsts(widths)
    sparse_work = np.concatenate([[0], np.cumsum(tree.work[narrowest_first])])
    costs = sparse_work[cuts] + (tree.size - cuts).astype(np.float64) ** 3 / _DENSE_SPEEDUP
    best = costs.argmin()
    if costs[best] >= sparse_work[-1] or tree.size - cuts[best] < _LEAST_CORE:
        return np.zeros(tree.size, bool)
    return np.asarray(tree.widths >= widths[cuts[best]])
