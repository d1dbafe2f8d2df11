"""Layouts: how the elements of each semiring are stored in arrays, with exact elementwise arithmetic on them.

`layout_of` chooses one. The word "planes" is defined in `semiring.backends.elements.arrays`.
"""

import functools
from typing import TypeGuard, TypeVar

from semiring import Approximate, Boolean, Expectation, Lex, LogSumExp, Product, Real, Semiring
from semiring.backends.elements.layouts.approximate import ApproximateLayout
from semiring.backends.elements.layouts.declared import DeclaredLayout
from semiring.backends.elements.layouts.floats import ExpectationLayout, FloatLayout, LogLayout, RealLayout
from semiring.backends.elements.layouts.generic import Layout as Layout
from semiring.backends.elements.layouts.numbers import BooleanLayout, CountLayout, OrderedLayout
from semiring.backends.elements.layouts.pairs import LexLayout, PairLayout
from semiring.counts import CountingSemiring
from semiring.selective import Ordered

_Kind = TypeVar("_Kind", bound=Semiring)


def built_in(semiring: Semiring) -> bool:
    """Whether the arithmetic is ours. A subclass that overrides it must not get the base's fast paths."""
    return _has_our_arithmetic(type(semiring))


def is_builtin_instance(semiring: Semiring, kind: type[_Kind]) -> TypeGuard[_Kind]:
    """Whether `semiring` is of this built-in kind, and not a subclass with arithmetic of its own."""
    return isinstance(semiring, kind) and built_in(semiring) and semiring.dtype is None


@functools.lru_cache(maxsize=256)
def _has_our_arithmetic(kind: type) -> bool:
    methods = (getattr(kind, name, None) for name in ("add", "mul", "reduce", "element"))
    return all(method is None or method.__module__.startswith("semiring.") for method in methods)


def layout_of(semiring: Semiring) -> Layout:
    """Return the most specific layout for a semiring. The generic one holds any Python objects."""
    if semiring.dtype is not None:
        return _declared_layout(semiring)
    if built_in(semiring):
        if isinstance(semiring, Ordered):
            return OrderedLayout(semiring)
        if isinstance(semiring, Approximate):
            return ApproximateLayout(semiring)
        if isinstance(semiring, CountingSemiring):
            return CountLayout(semiring)
        if isinstance(semiring, Boolean):
            return BooleanLayout(semiring)
        if isinstance(semiring, Lex):
            return LexLayout(semiring, layout_of(semiring.first), layout_of(semiring.second))
        if isinstance(semiring, Product):
            return PairLayout(semiring, layout_of(semiring.first), layout_of(semiring.second))
    return Layout(semiring)


def _declared_layout(semiring: Semiring) -> DeclaredLayout:
    float_layout = _float_layout(type(semiring))
    if float_layout is not None and semiring.dtype is type(semiring).dtype:
        return float_layout(semiring)
    if isinstance(semiring, Expectation) and built_in(semiring) and semiring.base.dtype is not None:
        return ExpectationLayout(semiring, _declared_layout(semiring.base))
    return DeclaredLayout(semiring)


@functools.lru_cache(maxsize=256)
def _float_layout(kind: type[Semiring]) -> type[FloatLayout] | None:
    for base, layout in ((LogSumExp, LogLayout), (Real, RealLayout)):
        if issubclass(kind, base) and _has_our_arithmetic(kind) and kind.dtype is base.dtype:
            return layout
    return None
