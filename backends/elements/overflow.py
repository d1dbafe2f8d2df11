"""Finding the infinities and NaNs that float overflow leaves among a semiring's elements."""

from semiring import Semiring
from semiring.backends.arrays import ArrayTree
from semiring.backends.elements.generic import Layout
from semiring.backends.elements.pairs import PairLayout
from semiring.elements import holds_nan
from semiring.errors import DivergenceError


def can_overflow(layout: Layout) -> bool:
    """Return whether `check_overflow` has anything to look for."""
    return layout.can_overflow()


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
    semiring, suspects = layout.semiring, list(layout.non_finite_elements(sums))
    if any(map(holds_nan, suspects)):
        raise _overflow_error(semiring)
    if finitely_many or not any(map(layout.is_overflow, suspects)):
        return
    if not any(map(layout.is_overflow, layout.non_finite_elements(edges))):
        raise _overflow_error(semiring)


def _overflow_error(semiring: Semiring) -> DivergenceError:
    return DivergenceError(
        f"the sums in {semiring!r} overflow their floats or become NaN, so they diverge or are too large; "
        "if they are finite, use logarithms or exact numbers, and if infinity is an element, let mul give "
        "zero for zero times infinity"
    )
