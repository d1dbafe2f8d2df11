"""Layouts: how the elements of each semiring are stored in arrays, with exact elementwise arithmetic on them.

`layout_of` chooses one. The word "planes" is defined in `semiring.backends.arrays`.
"""

import functools
from typing import TypeGuard, TypeVar

from semiring import (
    Approximate,
    Boolean,
    Capped,
    Counting,
    Expectation,
    KShortest,
    Lex,
    LogSumExp,
    MaxMin,
    MaxPlus,
    MaxTimes,
    MinMax,
    MinPlus,
    Modular,
    Pareto,
    Product,
    Provenance,
    Real,
    Semiring,
)
from semiring.backends.elements.approximate import ApproximateLayout
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.floats import ExpectationLayout, FloatLayout, LogLayout, RealLayout
from semiring.backends.elements.generic import Layout as Layout
from semiring.backends.elements.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.pairs import LexLayout, PairLayout
from semiring.combinators import Paired
from semiring.elements import same

_Kind = TypeVar("_Kind", bound=Semiring)

# The classes that have fast paths. Those paths compute without calling `add` and `mul`, so they serve no
# other class, not even one with the same base.
_SCALAR_LAYOUTS: dict[type, type[Layout]] = {
    Boolean: BooleanLayout,
    MinPlus: OrderedLayout,
    MaxPlus: OrderedLayout,
    MaxMin: OrderedLayout,
    MinMax: OrderedLayout,
    MaxTimes: OrderedLayout,
    Counting: CountLayout,
    Modular: CountLayout,
    Capped: CountLayout,
    Approximate: ApproximateLayout,
}
_FLOAT_LAYOUTS: dict[type, type[FloatLayout]] = {Real: RealLayout, LogSumExp: LogLayout}
_PAIR_LAYOUTS: dict[type, type[PairLayout]] = {Lex: LexLayout, Product: PairLayout}
_WITH_FAST_PATHS = {
    *_SCALAR_LAYOUTS,
    *_FLOAT_LAYOUTS,
    *_PAIR_LAYOUTS,
    Expectation,
    KShortest,
    Pareto,
    Provenance,
}

_ARITHMETIC = ("add", "mul", "reduce", "element", "zero", "one", "minimises")


def built_in(semiring: Semiring) -> bool:
    """Whether the semiring has exactly the arithmetic of a class that has fast paths."""
    return _served_class(type(semiring)) is not None


def is_builtin_instance(semiring: Semiring, kind: type[_Kind]) -> TypeGuard[_Kind]:
    """Whether `semiring` is of this built-in kind, and not a subclass with arithmetic of its own."""
    return isinstance(semiring, kind) and built_in(semiring) and semiring.dtype is None


@functools.lru_cache(maxsize=256)
def _served_class(kind: type) -> type | None:
    """Return the class with fast paths from which `kind` inherits all its arithmetic, if there is one."""
    base = next((base for base in kind.__mro__ if base in _WITH_FAST_PATHS), None)
    is_unchanged = all(same(getattr(kind, name, None), getattr(base, name, None)) for name in _ARITHMETIC)
    return base if is_unchanged else None


def layout_of(semiring: Semiring) -> Layout:
    """Return the most specific layout for a semiring. The generic one holds any Python objects."""
    if semiring.dtype is not None:
        return _declared_layout(semiring)
    served = _served_class(type(semiring))
    if served in _SCALAR_LAYOUTS:
        return _SCALAR_LAYOUTS[served](semiring)
    if served in _PAIR_LAYOUTS and isinstance(semiring, Paired):
        return _PAIR_LAYOUTS[served](semiring, layout_of(semiring.first), layout_of(semiring.second))
    return Layout(semiring)


def _declared_layout(semiring: Semiring) -> DeclaredLayout:
    served = _served_class(type(semiring))
    if served in _FLOAT_LAYOUTS and semiring.dtype is getattr(served, "dtype", None):
        return _FLOAT_LAYOUTS[served](semiring)
    if isinstance(semiring, Expectation) and served is Expectation and semiring.base.dtype is not None:
        return ExpectationLayout(semiring, _declared_layout(semiring.base))
    return DeclaredLayout(semiring)
