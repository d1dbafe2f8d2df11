"""Multiplying vectors by A* = U* D L*: a pass up the elimination tree, the diagonal, and a pass down.

The pass up visits only the ancestors of the entries that are given, and the pass down only the ancestors of
those that are wanted. Vectors are rows here, whichever side of A* they stand on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from semiring.algorithms.linalg.elimination.numeric import Factors
from semiring.backends.arithmetic import Arithmetic, Steps
from semiring.backends.arrays import Array, ArrayTree, even_slices, shape_of, take, tree_map
from semiring.backends.auto.path_sum_costs import ChosenArithmetic
from semiring.backends.backend import Backend
from semiring.backends.execution.runner import Runner
from semiring.backends.execution.threads import BRIEF
from semiring.backends.operations import products
from semiring.backends.storage.forms import PlaneStorage
from semiring.backends.storage.runs import find_sorted

_LANES = 32
_ENTRIES_IN_A_BATCH = 1 << 21


class Vectors(NamedTuple):
    """Vectors that are zero outside `vertices`. Each row of `values` holds one vector's entries there."""

    vertices: Array
    values: ArrayTree


class _Pass(NamedTuple):
    """The steps of one pass. They number its `vertices`, which increase, from 0 up."""

    vertices: Array
    steps: Steps


class Substitution:
    """The products x A* if `from_rows` is true, and else the products A* x."""

    def __init__(self, factors: Factors, from_rows: bool) -> None:
        self.factors, self.from_rows = factors, from_rows
        self._whole_passes: dict[bool, _Pass] = {}

    def solve(
        self,
        count: int,
        vectors: Callable[[slice], Vectors],
        wanted: Array,
        backend: Backend | None,
        runner: Runner,
    ) -> tuple[ArrayTree, str]:
        """Return the `wanted` entries of `count` products as rows, and the name of the backend that ran.

        `vectors` gives the factors x of a batch of the products.
        """
        factors, layout = self.factors, self.factors.layout
        if not count or not len(wanted):
            return layout.zeros((count, len(wanted))), factors.backend
        down = self._pass(wanted, upwards=False)
        work = count * (len(down.steps.targets) + len(down.vertices))
        chosen = ChosenArithmetic.of(backend, layout, work, 2 * down.steps.depth)

        def solve_batch(numbers: Array) -> tuple[ArrayTree, str]:
            batch = vectors(slice(numbers[0], numbers[-1] + 1))
            (rows, multiplied_on), ran = chosen.run(
                lambda arithmetic: self._solve_batch(batch, down, wanted, arithmetic, backend)
            )
            return rows, multiplied_on if factors.plan.is_dense else ran

        lanes = _LANES if chosen.arithmetic._concurrent else 1
        slices = even_slices(count, _ENTRIES_IN_A_BATCH // len(down.vertices), lanes)
        batches = [np.arange(part.start, part.stop) for part in slices]
        results = runner.map(solve_batch, batches, chosen.arithmetic._concurrent, brief=work < BRIEF)
        table, ran = layout.zeros((count, len(wanted))), ""
        for part, (rows, name) in zip(slices, results, strict=True):
            table = rows if len(slices) == 1 else layout.put(table, part, rows)
            if not ran or name != chosen.name:  # a backend that had to take over is the one to report
                ran = name
        return table, ran

    def _solve_batch(
        self, given: Vectors, down: _Pass, wanted: Array, arithmetic: Arithmetic, backend: Backend | None
    ) -> tuple[ArrayTree, str]:
        """Return the `wanted` entries of the products, and the backend that multiplied by the core."""
        layout, is_core = self.factors.layout, self.factors.plan.is_core
        up = self._pass(given.vertices, upwards=True)
        # A walk climbs from its start and descends to its end, so it turns at an ancestor of both.
        turning = up.vertices[~is_core[up.vertices]]
        if len(down.vertices) < len(is_core):
            turning = turning[find_sorted(down.vertices, turning)[0]]
        entering, leaving = up.vertices[is_core[up.vertices]], down.vertices[is_core[down.vertices]]
        climbed = self._take_steps(arithmetic, up, given, np.concatenate([turning, entering]))

        outside, inside = take(climbed, np.s_[:, : len(turning)]), take(climbed, np.s_[:, len(turning) :])
        stars = take(self.factors.slots, (None, turning))
        outside = layout.mul(outside, stars) if self.from_rows else layout.mul(stars, outside)
        inside, multiplied_on = self._cross_core(inside, entering, leaving, backend)
        turned = Vectors(np.concatenate([turning, leaving]), layout.concatenate([outside, inside], 1))
        return self._take_steps(arithmetic, down, turned, wanted), multiplied_on

    def _take_steps(self, arithmetic: Arithmetic, route: _Pass, given: Vectors, wanted: Array) -> ArrayTree:
        if not len(given.vertices) or not len(wanted):
            return self.factors.layout.zeros((shape_of(given.values)[0], len(wanted)))
        filled, wanted = (
            self._numbered(route.vertices, given.vertices),
            self._numbered(route.vertices, wanted),
        )
        return arithmetic._substitute(route.steps, filled, given.values, wanted)

    def _cross_core(
        self, rows: ArrayTree, entering: Array, leaving: Array, backend: Backend | None
    ) -> tuple[ArrayTree, str]:
        """Multiply by the block of the core's closure that lies between two sets of its vertices."""
        layout, core, block = self.factors.layout, self.factors.core, self.factors.core_closure
        first, last = (entering, leaving) if self.from_rows else (leaving, entering)
        if len(first) < len(core) or len(last) < len(core):
            block = take(block, np.ix_(core.searchsorted(first), core.searchsorted(last)))
        left, right = (rows, block) if self.from_rows else (block, transposed(rows))
        storage, ran = products.product(
            backend, layout.semiring, PlaneStorage(left), PlaneStorage(right), None
        )
        product = storage.planes(layout)
        return product if self.from_rows else transposed(product), ran.name

    def _pass(self, ends: Array, upwards: bool) -> _Pass:
        """Return the pass over the ancestors of `ends`. A pass over the whole tree is kept for next time."""
        tree = self.factors.plan.tree
        vertices = tree.ancestors(ends)
        if len(vertices) < tree.size:
            return _Pass(vertices, self._steps(vertices, upwards))
        if upwards not in self._whole_passes:
            self._whole_passes[upwards] = _Pass(vertices, self._steps(vertices, upwards))
        return self._whole_passes[upwards]

    def _steps(self, vertices: Array, upwards: bool) -> Steps:
        """List a step for each edge above `vertices` outside the core, unless its weight is zero."""
        factors, graph, tree = self.factors, self.factors.graph, self.factors.plan.tree
        rows = np.flatnonzero(~factors.plan.is_core[vertices]).astype(np.int32)
        direction = slice(None, None, 1 if upwards else -1)
        edges = direction if len(rows) == tree.size else graph.edges_above(vertices[rows])[direction]
        rows = rows[direction]
        degrees, levels = tree.degrees[vertices[rows]], tree.levels[vertices[rows]].astype(np.int32)
        depth = int(levels.max(initial=-1)) + 1
        lower, upper = np.repeat(rows, degrees), self._numbered(vertices, graph.upper[edges])
        stages = np.repeat(levels if upwards else depth - 1 - levels, degrees)
        # A row follows the arcs, and a column goes against them.
        first = tree.size if upwards == self.from_rows else tree.size + 1
        weights = tree_map(lambda array: np.ascontiguousarray(array[first::2][edges]), factors.slots)
        if (is_zero := factors.layout.is_zero(weights)).any():
            useful = np.flatnonzero(~is_zero)
            lower, upper, stages = lower[useful], upper[useful], stages[useful]
            weights = take(weights, useful)
        targets, sources = (upper, lower) if upwards else (lower, upper)
        return Steps(len(vertices), targets, sources, weights, not self.from_rows, stages, depth)

    def _numbered(self, vertices: Array, chosen: Array) -> Array:
        """Return where each of `chosen` stands among `vertices`."""
        size = self.factors.plan.tree.size
        if len(vertices) == size:
            return np.ascontiguousarray(chosen, np.int32)
        numbers = np.empty(size, np.int32)
        numbers[vertices] = np.arange(len(vertices))
        return numbers.take(chosen)


def transposed(planes: ArrayTree) -> ArrayTree:
    return tree_map(np.transpose, planes)
