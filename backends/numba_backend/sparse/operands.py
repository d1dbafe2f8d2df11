"""The factors of a sparse product in machine words.

A sparse matrix is often multiplied by many vectors in turn. So it keeps the range of its values, and their
latest machine form, and a further product does not pass over them again.
"""

import functools
from typing import NamedTuple

import numpy as np

from semiring.backends.elements.arrays import Array, ArrayTree, finite_range, holds_objects, tree_map
from semiring.backends.elements.layouts import Layout
from semiring.backends.elements.layouts.declared import DeclaredLayout
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.lowering import Lowered, NoMachineFormError, lower, lower_product
from semiring.backends.storage.sparse import SparseStorage
from semiring.backends.tracing import Program

Factor = SparseStorage | ArrayTree


class Operands(NamedTuple):
    """A machine form that is exact for one product, and the components of each factor's values in it."""

    lowered: Lowered
    left: Arrays
    right: Arrays


def lowered_operands(layout: Layout, a: Factor, b: Factor, terms: int) -> Operands:
    """Convert factors whose product has at most `terms` terms in an entry, or raise `UntraceableError`."""
    left, right = layout.align(_representatives(layout, a), _representatives(layout, b))
    keeps_form = not holds_objects(left)  # the form of objects depends on both factors
    if not keeps_form:
        left, right = layout.align(_values(a), _values(b))
    try:
        lowered = lower_product(layout, left, right, terms)
    except NoMachineFormError:  # sums that are reduced at each step may fit where whole ones do not
        lowered = lower(layout.semiring, [left, right], factors=2, terms=terms)

    def components(factor: Factor, aligned: ArrayTree, side: int) -> Arrays:
        if not (keeps_form and isinstance(factor, SparseStorage)):
            return _flat(lowered.lower(aligned, side))
        form = layout.semiring, lowered.form
        known_form, arrays = factor.derived.get("machine form", (None, ()))
        if known_form != form:
            arrays = _flat(lowered.lower(layout.align(factor.values, aligned)[0], side))
            factor.derived["machine form"] = form, arrays
        return tuple(arrays)

    return Operands(lowered, components(a, left, 0), components(b, right, 1))


@functools.lru_cache(maxsize=256)
def with_factors_swapped(mul: Program) -> Program:
    """Return the program that computes b · a where `mul` computes a · b."""
    components = len(mul.outputs)
    steps = (
        step._replace(operands=((step.operands[0] + components) % (2 * components),))
        if step.operation == "input"
        else step
        for step in mul.steps
    )
    return Program(tuple(steps), mul.outputs)


def _values(factor: Factor) -> ArrayTree:
    return factor.values if isinstance(factor, SparseStorage) else factor


def _representatives(layout: Layout, factor: Factor) -> ArrayTree:
    """Return values that need the same machine form as those of `factor`. Of a sparse one, two suffice."""
    if not isinstance(factor, SparseStorage) or isinstance(layout, DeclaredLayout):
        return _values(factor)
    if "extremes" not in factor.derived:
        factor.derived["extremes"] = tree_map(_extremes, factor.values)
    return factor.derived["extremes"]


def _extremes(values: Array) -> Array:
    return np.array(finite_range(values), values.dtype) if values.dtype.kind == "i" else values[:2]


def _flat(components: Arrays) -> Arrays:
    return tuple(np.ascontiguousarray(array).reshape(-1) for array in components)
