"""Finding the infinities and NaNs that float overflow leaves among a semiring's elements."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.elements.arrays import ArrayTree, take, tree_leaves
from semiring.backends.elements.layouts.declared import DeclaredLayout
from semiring.backends.elements.layouts.generic import Layout
from semiring.backends.elements.layouts.numbers import BooleanLayout, NumberLayout
from semiring.backends.elements.layouts.pairs import PairLayout
from semiring.elements import holds_nan, is_finite
from semiring.errors import DivergenceError
from semiring.series import is_overflow


def can_overflow(layout: Layout) -> bool:
    """Whether an overflow could pass for an element. The stars of the built-in numbers refuse it."""
    if isinstance(layout, PairLayout):
        return can_overflow(layout.first) or can_overflow(layout.second)
    if isinstance(layout, DeclaredLayout):
        return any(dtype.kind in "fc" for dtype in tree_leaves(layout.dtype))
    return not isinstance(layout, NumberLayout | BooleanLayout)


def check_overflow(layout: Layout, sums: ArrayTree, edges: ArrayTree, *, finitely_many: bool = False) -> None:
    """Raise `DivergenceError` if floats overflowed in `sums`, which are sums of products of `edges`.

    NaN is never an answer. An infinity is one if the semiring holds it, if an edge carried it already, or if
    it is the rounded sum of `finitely_many` walks.
    """
    if not can_overflow(layout):
        return
    if isinstance(layout, PairLayout):
        check_overflow(layout.first, sums[0], edges[0], finitely_many=finitely_many)
        check_overflow(layout.second, sums[1], edges[1], finitely_many=finitely_many)
        return
    semiring, suspects = layout.semiring, list(_not_finite(layout, sums))
    if any(map(holds_nan, suspects)):
        raise _overflow_error(semiring)
    if finitely_many or not any(is_overflow(semiring, element) for element in suspects):
        return
    if not any(is_overflow(semiring, element) for element in _not_finite(layout, edges)):
        raise _overflow_error(semiring)


def _not_finite(layout: Layout, planes: ArrayTree) -> Iterator[Any]:
    """Elements that hold an infinity or NaN: at least one for each such value in each plane."""
    if not isinstance(layout, DeclaredLayout):
        zero = layout.semiring.zero
        yield from (x for x in planes.flat if x is not zero and not is_finite(x))
        return
    for array in tree_leaves(planes):
        if array.dtype.kind in "fc" and not np.isfinite(array).all():
            infinite = np.isinf(array)
            for found in (np.isnan(array), infinite & (array.real > 0), infinite & (array.real <= 0)):
                if found.any():
                    first = np.unravel_index([found.argmax()], found.shape)
                    yield layout.decode(take(planes, first))[0]


def _overflow_error(semiring: Semiring) -> DivergenceError:
    return DivergenceError(
        f"the sums in {semiring!r} overflow their floats or become NaN, so they diverge or are too large; "
        "if they are finite, use logarithms or exact numbers, and if infinity is an element, let mul give "
        "zero for zero times infinity"
    )
