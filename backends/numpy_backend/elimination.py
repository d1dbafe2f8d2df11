"""The arithmetic of sparse elimination on whole arrays, which widen as their elements grow."""

import numpy as np

from semiring.backends.elements.arrays import Array, ArrayTree, shape_of, take, tree_map
from semiring.backends.elements.layouts import Layout
from semiring.backends.elimination.arithmetic import Arithmetic, Slots, Steps
from semiring.backends.elimination.symbolic import Products
from semiring.backends.storage.runs import run_firsts, stable_order, sum_runs
from semiring.backends.storage.sparse import scattered


class NumpyArithmetic(Arithmetic):
    """Gathers the factors of many independent products, multiplies them, and sums them by target."""

    name = "numpy"

    def slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        return _ArraySlots(self.layout, scattered(self.layout, (count,), filled, values))

    def substitute(self, steps: Steps, filled: Array, given: ArrayTree, wanted: Array) -> ArrayTree:
        layout = self.layout
        vectors = scattered(layout, (steps.size, shape_of(given)[0]), filled, tree_map(np.transpose, given))
        order = stable_order(steps.stages.astype(np.int64) * steps.size + steps.targets)
        stages = np.split(order, run_firsts(steps.stages[order])[1:]) if len(order) else []
        for stage in stages:
            weights, known = take(steps.weights, (stage, None)), take(vectors, steps.sources[stage])
            terms = layout.mul(weights, known) if steps.on_left else layout.mul(known, weights)
            vectors = _added(layout, vectors, steps.targets[stage], terms)
        return tree_map(np.transpose, take(vectors, wanted))


class _ArraySlots(Slots):
    def __init__(self, layout: Layout, planes: ArrayTree) -> None:
        self.layout, self.planes = layout, planes

    def read(self, slots: Array | slice) -> ArrayTree:
        return take(self.planes, slots)

    def write(self, slots: Array, values: ArrayTree) -> None:
        self.planes = self.layout.put(self.planes, slots, values)

    def multiply(self, products: Products) -> None:
        if not len(products.targets):
            return
        values = self.layout.mul(self.read(products.lefts), self.read(products.rights))
        if self.layout.sums_start_from_zero:
            values = self.layout.add(self.layout.zeros(), values)
        self.write(products.targets, values)

    def multiply_add(self, products: Products) -> None:
        order = stable_order(products.targets)
        terms = self.layout.mul(self.read(products.lefts[order]), self.read(products.rights[order]))
        self.planes = _added(self.layout, self.planes, products.targets[order], terms)


def _added(layout: Layout, totals: ArrayTree, targets: Array, terms: ArrayTree) -> ArrayTree:
    """Add each term to its target among `totals`, in place unless they must widen. The targets are sorted."""
    firsts = run_firsts(targets)
    targets = targets[firsts]
    return layout.put(totals, targets, layout.add(take(totals, targets), sum_runs(layout, terms, firsts)))
