"""Running a sum of products backwards: what tensor networks, trellises and automata have in common.

Derivatives and marginals come from `product_derivatives`. A best term and samples come from following the
sum from its result to its factors, with `best_among` or `draw_among` at each choice between partial sums.
"""

import math
import operator
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Counting, LogSumExp, Property, Rational, Real, Semiring
from semiring.algorithms.sum_product.wide_floats import WideReal, wide_logarithms
from semiring.backends import Matrix
from semiring.backends.arrays import OBJECT, Array, ArrayTree, min_int_dtype, objects, take, tree_map
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.pairs import LexLayout
from semiring.errors import InputError, UnsupportedError
from semiring.interface import declares, require
from semiring.scalars import check_int, short_repr

Multiply = Callable[[Any, Any], Any]


def product_derivatives(outer: Any, a: Any, b: Any, multiply: Multiply = operator.matmul) -> tuple[Any, Any]:
    """Return the derivatives of a sum by `a` and by `b`, given its derivative `outer` by the product a·b.

    The three are matrices, or else the arrays of stacks of matrices, which `multiply` multiplies. The rule
    moves one factor past another, so the semiring must be commutative.
    """
    return multiply(outer, _transposed(b)), multiply(_transposed(a), outer)


def _transposed(factor: Any) -> Any:
    if isinstance(factor, Matrix):
        return factor.T
    return tree_map(lambda array: array.swapaxes(-1, -2), factor)


def require_derivatives(semiring: Semiring) -> None:
    """Raise `UnsupportedError` unless a factor can be left out of a term, wherever in the term it stands."""
    require(semiring, Property.COMMUTATIVE, "derivatives()")


def require_best(semiring: Semiring, purpose: str = "best()") -> None:
    """Raise `UnsupportedError` unless the semiring is selective, or a `Lex`, whose first part always is."""
    for kind, instead in (LogSumExp, "MaxPlus()"), (Real, "MaxTimes()"), (Counting, "MaxTimes()"):
        if type(semiring) is kind:
            raise UnsupportedError(
                f"{purpose} needs a selective semiring, whose sum is one of its terms, and {semiring!r} is "
                f"not; for the largest term, give the same factors with {instead}"
            )
    if not isinstance(layout_of(semiring), LexLayout):
        require(semiring, Property.SELECTIVE, purpose)


def require_sample(semiring: Semiring) -> None:
    """Raise `UnsupportedError` unless the elements are weights, or pairs of a rank and a weight."""
    layout = layout_of(semiring)
    while isinstance(layout, LexLayout):
        layout = layout.second
    weights = layout.semiring
    if not any(_computes_like(weights, kind) for kind in (Real, Rational, Counting, LogSumExp)):
        raise UnsupportedError(
            f"sample() needs a semiring whose elements are weights to draw by, and those of {weights!r} are "
            "not; use Real, Rational, Counting or LogSumExp, or MinCount() to draw among the best"
        )


def _computes_like(semiring: Semiring, kind: type[Semiring]) -> bool:
    return isinstance(semiring, kind) and type(semiring).add is kind.add and type(semiring).mul is kind.mul


def check_weights(layout: Layout, factors: ArrayTree) -> None:
    """Raise `InputError` if one of the `factors` is negative. The partial sums could hide that."""
    while isinstance(layout, LexLayout):
        layout, factors = layout.second, factors[1]
    if isinstance(layout.semiring, Real | Rational) and factors.size and factors.min() < 0:
        raise InputError(
            f"sample() draws each term in proportion to its value, so no factor may be negative, "
            f"and one is {factors.min()}"
        )


def checked_sample_size(n: object) -> int:
    """Return the number of samples that was asked for."""
    return check_int(n, "the number of samples", 0)


def random_generator(seed: Any) -> np.random.Generator:
    """Return the generator for a user's `seed`, which is anything that `numpy.random.default_rng` takes."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number from 0 up or a numpy.random.Generator, not {short_repr(seed)}"
        ) from None


def nothing_to_draw(semiring: Semiring) -> InputError:
    """Return the error for sampling from a sum that is zero."""
    advice = "; if it has only underflowed, give logarithms in LogSumExp()"
    return InputError(
        "sample() has no term to draw, because the sum is zero"
        + (advice if isinstance(semiring, Real) else "")
    )


def best_among(layout: Layout, candidates: ArrayTree) -> Array:
    """Return the position of the first best candidate along the last axis, or -1 where all are zero.

    In a `Lex`, the second parts break ties if they rank too. Otherwise one that is not zero is preferred.
    """
    is_best = _is_best(layout, candidates)
    if not is_best.shape[-1]:
        return np.full(is_best.shape[:-1], -1)
    return np.where(is_best.any(axis=-1), is_best.argmax(axis=-1), -1)


def _is_best(layout: Layout, candidates: ArrayTree) -> Array:
    """Return a mask of the candidates that are not zero, and that none along the last axis beats."""
    if isinstance(layout, LexLayout):
        tied = _is_best(layout.first, candidates[0])
        seconds = layout.second.where(tied, candidates[1], layout.second.zeros())
        better = _is_best(layout.second, seconds)
        return np.where(better.any(axis=-1, keepdims=True), better, tied)
    present = ~layout.is_zero(candidates)
    if not declares(layout.semiring, Property.SELECTIVE) or not present.size:
        return present
    best = take(layout.sum(candidates, present.ndim - 1), (..., None))
    return np.asarray(present & layout.equal(candidates, best))


def draw_among(
    layout: Layout, candidates: ArrayTree, generator: np.random.Generator, rows: Array | None = None
) -> Array:
    """Draw a column of the table `candidates` for each of its `rows`, in proportion to the entries there.

    `rows` may repeat, and by default each row draws once. Integers and fractions are drawn exactly, at any
    size. A `Lex` draws among the pairs with the best first part. A row of zeros raises `nothing_to_draw`.
    """
    semiring = layout.semiring
    while isinstance(layout, LexLayout):
        tied = _is_best(layout.first, candidates[0])
        candidates = layout.second.where(tied, candidates[1], layout.second.zeros())
        layout = layout.second
    if isinstance(layout.semiring, WideReal):
        layout, candidates = layout_of(LogSumExp()), wide_logarithms(candidates)
    rows = np.arange(len(candidates)) if rows is None else rows
    if not len(rows):
        return np.empty(0, np.intp)
    if not candidates.shape[1]:
        raise nothing_to_draw(semiring)
    running = _running_totals(layout.semiring, candidates)
    totals = running[rows, -1]
    if not (totals > 0).all():
        raise nothing_to_draw(semiring)
    return _first_above(running, rows, _uniform_below(totals, generator))


def _running_totals(semiring: Semiring, weights: Array) -> Array:
    """Return the cumulative sums along each row, in a unit of that row's own."""
    if isinstance(semiring, Rational):
        weights = np.stack([_numerators(row) for row in weights])
    if weights.dtype.kind != "f":
        is_wide = min_int_dtype(int(weights.max()) * weights.shape[1]) == OBJECT
        return np.cumsum(weights.astype(OBJECT if is_wide else np.int64), axis=1)
    largest = weights.max(axis=1, keepdims=True)
    if not (largest < math.inf).all():
        raise InputError(
            "sample() cannot draw from a sum that has overflowed; give logarithms in LogSumExp()"
        )
    if isinstance(semiring, LogSumExp):
        return np.cumsum(np.exp(weights - np.where(largest > -math.inf, largest, 0)), axis=1)
    return np.cumsum(weights / np.where(largest > 0, largest, 1), axis=1)


def _numerators(fractions: Array) -> Array:
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    return objects(fraction.numerator * (common // fraction.denominator) for fraction in fractions)


def _uniform_below(limits: Array, generator: np.random.Generator) -> Array:
    """Draw a number from 0 up to but not including each limit, of the limits' own kind."""
    if limits.dtype.kind == "f":
        return np.asarray(np.minimum(generator.random(len(limits)) * limits, np.nextafter(limits, 0)))
    if limits.dtype != OBJECT:
        return generator.integers(limits)
    return objects(map(random.Random(generator.bytes(32)).randrange, limits.tolist()))


def _first_above(running: Array, rows: Array, thresholds: Array) -> Array:
    """Bisect each of the `rows` for the first running total above its threshold. The last one always is."""
    flat, remaining = running.ravel(), running.shape[1]
    starts = rows * remaining
    low = starts.copy()
    while half := remaining // 2:  # the answer is among the `remaining` positions from `low` on
        low += half * (flat[half - 1 :].take(low) <= thresholds)
        remaining -= half
    return np.asarray(low - starts)
