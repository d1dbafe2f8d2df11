"""The arithmetic of sparse elimination on lists of Python objects. This is the readable reference."""

from typing import Any

import numpy as np

from semiring.backends.arithmetic import Arithmetic, Products, ProductSlots, Slots, Steps
from semiring.backends.arrays import Array, ArrayTree, objects, take
from semiring.backends.elements import Layout


class PythonArithmetic(Arithmetic):
    """One call for each product and sum. An entry that nothing has reached yet is not multiplied."""

    def _slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        return _ObjectSlots(self._layout, count, filled, values)

    def _substitute(self, steps: Steps, filled: Array, given: ArrayTree, wanted: Array) -> ArrayTree:
        layout = self._layout
        weights, given = layout.align(steps.weights, given)
        scalars = layout.scalar_semiring(given)
        add, mul, zero = scalars.add, scalars.mul, scalars.zero
        targets, sources = steps.targets.tolist(), steps.sources.tolist()
        weights, is_present = layout.decode(weights).tolist(), ~layout.is_zero(given)
        results: list[Any] = []
        for start, present in zip(layout.decode(given), is_present, strict=True):
            vector = [zero] * steps.size
            for position, value in zip(filled[present].tolist(), start[present], strict=True):
                vector[position] = value
            for target, source, weight in zip(targets, sources, weights, strict=True):
                known = vector[source]
                if known is not zero:
                    term = mul(weight, known) if steps.on_left else mul(known, weight)
                    vector[target] = add(vector[target], term)
            results += [vector[position] for position in wanted.tolist()]
        return layout.pack(objects(results).reshape(-1, len(wanted)), like=given)


class _ObjectSlots(ProductSlots):
    def __init__(self, layout: Layout, count: int, filled: Array, values: ArrayTree) -> None:
        self.layout, self.like = layout, take(values, np.s_[:0])
        self.scalars = layout.scalar_semiring(values)
        self.zero = self.scalars.zero
        self.elements = [self.zero] * count
        self.write(filled, values)

    def read(self, slots: Array | slice) -> ArrayTree:
        elements = self.elements
        chosen = elements[slots] if isinstance(slots, slice) else [elements[slot] for slot in slots.tolist()]
        return self.layout.pack(objects(chosen), like=self.like)

    def write(self, slots: Array, values: ArrayTree) -> None:
        for slot, value in zip(slots.tolist(), self.layout.decode(values).tolist(), strict=True):
            self.elements[slot] = value

    def multiply(self, products: Products) -> None:
        elements, zero, add, mul = self.elements, self.zero, self.scalars.add, self.scalars.mul
        for target, left, right in zip(*(slots.tolist() for slots in products), strict=True):
            if elements[left] is zero or elements[right] is zero:
                elements[target] = zero
            elif self.layout.sums_start_from_zero:
                elements[target] = add(zero, mul(elements[left], elements[right]))
            else:
                elements[target] = mul(elements[left], elements[right])

    def multiply_add(self, products: Products) -> None:
        elements, zero, add, mul = self.elements, self.zero, self.scalars.add, self.scalars.mul
        for target, left, right in zip(*(slots.tolist() for slots in products), strict=True):
            if elements[left] is not zero and elements[right] is not zero:
                elements[target] = add(elements[target], mul(elements[left], elements[right]))
