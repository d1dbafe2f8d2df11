"""Layouts of the built-in semirings with a dtype, whose arithmetic NumPy has as functions of its own."""

from typing import Any, ClassVar

import numpy as np

from semiring import LogSumExp, Real, Semiring
from semiring.backends.arrays import OBJECT, Array, ArrayTree, tree_leaves
from semiring.backends.elements.declared import DeclaredLayout, plain_numbers
from semiring.backends.elements.generic import Layout
from semiring.expectation import Expectation, product_rule, sum_rule
from semiring.interface import Operation, operations


class FloatLayout(DeclaredLayout):
    """One array of doubles. The NumPy backend multiplies these on BLAS."""

    sums_start_from_zero = False
    dtype = np.dtype(np.float64)
    adder: ClassVar[np.ufunc]
    multiplier: ClassVar[np.ufunc]
    traced: ClassVar[Semiring]

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring  # parsing the dtype, as the base does, would slow down small products

    def operations(self) -> tuple[Operation, Operation]:
        return operations(self.traced)  # the methods of each new instance would be traced again

    def encode(self, values: Array) -> ArrayTree:
        if values.dtype == OBJECT:
            values = plain_numbers(values, self.dtype)
        if values.dtype.kind not in "biuf" or values.dtype.itemsize > 8:
            return Layout.encode(self, values)
        floats = values.astype(self.dtype)
        is_finite = np.isfinite(floats)
        if not is_finite.all():
            for value in np.unique(floats[~is_finite]).tolist():
                self.semiring.element(value)
        return floats

    def is_zero(self, planes: ArrayTree) -> Array:
        return np.asarray(planes == self.semiring.zero)

    @np.errstate(all="ignore")
    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return np.asarray(self.adder(a, b))

    @np.errstate(all="ignore")
    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        product, zero = np.asarray(self.multiplier(a, b)), self.semiring.zero
        if np.isnan(product).any():  # zero annihilates even a factor that has overflowed
            product[(a == zero) | (b == zero)] = zero
        return product

    @np.errstate(all="ignore")
    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        return np.asarray(self.adder.reduce(planes, axis, initial=self.semiring.zero))


class RealLayout(FloatLayout):
    """The layout of `Real`."""

    adder, multiplier, traced = np.add, np.multiply, Real()


class LogLayout(FloatLayout):
    """The layout of `LogSumExp`."""

    adder, multiplier, traced = np.logaddexp, np.add, LogSumExp()


class ExpectationLayout(DeclaredLayout):
    """The layout of `Expectation` over a semiring with a dtype: two sets of the arrays of its `base`."""

    def __init__(self, semiring: Expectation, base: DeclaredLayout) -> None:
        super().__init__(semiring)
        self.base = base

    def is_overflow(self, element: Any) -> bool:
        return any(map(self.base.is_overflow, element))

    def operations(self) -> tuple[Operation, Operation]:
        # The tracer adapts the functions that a function captures, but not those that it finds as attributes.
        base_add, base_mul = self.base.operations()

        def add(a: ArrayTree, b: ArrayTree) -> ArrayTree:
            return sum_rule(base_add, a, b)

        def mul(a: ArrayTree, b: ArrayTree) -> ArrayTree:
            return product_rule(base_add, base_mul, a, b)

        return add, mul

    def encode(self, values: Array) -> ArrayTree:
        if values.dtype != OBJECT and values.shape[-1:] == (2,) and len(tree_leaves(self.dtype)) == 2:
            return self.base.encode(values[..., 0]), self.base.encode(values[..., 1])
        return super().encode(values)

    def add(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return sum_rule(self.base.add, a, b)

    def mul(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return product_rule(self.base.add, self.base.mul, a, b)

    def sum(self, planes: ArrayTree, axis: int) -> ArrayTree:
        return self.base.sum(planes[0], axis), self.base.sum(planes[1], axis)


def multiplies_on_blas(layout: Layout) -> bool:
    """Return whether the NumPy backend has a dense product for this layout that no compiled kernel beats."""
    if isinstance(layout, ExpectationLayout):
        return multiplies_on_blas(layout.base)
    return isinstance(layout, FloatLayout)
