"""A product term by term on FLINT's scalars, for lengths too far apart to be encoded as powers."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from semiring import Property, Semiring
from semiring.backends.arrays import ArrayTree, objects, shape_of, tree_map
from semiring.backends.elements import Layout
from semiring.backends.elements.approximate import CodeLayout, scalar_layout
from semiring.backends.elements.numbers import CountLayout, OrderedLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.encodings.offsets import common_denominator
from semiring.backends.python_backend import PythonBackend
from semiring.interface import Immutable


class _Lengths(Immutable):
    """Min-plus or max-plus with `None` as zero, since FLINT's numbers cannot be compared with infinity."""

    zero, one = None, fmpz(0)
    properties = Property.SELECTIVE | Property.CANCELLATIVE
    plain: Semiring

    def __init__(self, plain: Semiring) -> None:
        vars(self).update(plain=plain)

    def add(self, a: Any, b: Any) -> Any:
        if a is None:
            return b
        return a if b is None else self.plain.add(a, b)

    def mul(self, a: Any, b: Any) -> Any:
        return None if a is None or b is None else a + b


def product_by_terms(layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    layout = scalar_layout(layout)
    a, b = layout.align(a, b)
    semiring, left, right = _in_flint(layout, a, b)
    rows = PythonBackend().matmul(semiring, layout.decode(left).tolist(), layout.decode(right).tolist())
    elements = objects(tree_map(_in_python, layout.semiring.zero, x) for row in rows for x in row)
    return layout.pack(elements.reshape(shape_of(a)[0], -1), like=a)


def _in_flint(layout: Layout, a: ArrayTree, b: ArrayTree) -> tuple[Semiring, ArrayTree, ArrayTree]:
    """Return a semiring on FLINT's scalars, and the two factors converted to them.

    Floats stay as they are, because FLINT has no type that rounds in the same way.
    """
    if isinstance(layout, PairLayout):
        first, first_a, first_b = _in_flint(layout.first, a[0], b[0])
        second, second_a, second_b = _in_flint(layout.second, a[1], b[1])
        return layout.combinator(first, second), (first_a, second_a), (first_b, second_b)
    convert = np.frompyfunc(_scalar, 1, 1)
    if isinstance(layout, CountLayout | CodeLayout):
        return layout.semiring, convert(layout.decode(a)), convert(layout.decode(b))
    if isinstance(layout, OrderedLayout) and a.dtype.kind != "f" and common_denominator([a, b]):
        return _Lengths(layout.semiring), convert(layout.decode(a)), convert(layout.decode(b))
    return layout.scalar_semiring(a), a, b


def _scalar(value: Any) -> Any:
    if isinstance(value, float):  # among exact lengths, the only float is the infinite zero
        return None
    return fmpz(value) if isinstance(value, int) else fmpq(value.numerator, value.denominator)


def _in_python(zero: Any, value: Any) -> Any:
    if isinstance(value, fmpq):
        return Fraction(int(value.p), int(value.q))
    if isinstance(value, fmpz):
        return int(value)
    return zero if value is None else value
