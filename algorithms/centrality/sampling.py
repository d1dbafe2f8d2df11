"""Estimates of betweenness from random sources: how many to draw, and how to scale their sums."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.backends.primitives import Array, Ratios
from semiring.errors import InputError
from semiring.hints import argument
from semiring.scalars import check_int, real, short_repr

_DEFAULT_DELTA = 0.05


def sample_size(
    samples: int | None, epsilon: float | None, delta: float | None, *, scores: int, spread: Fraction
) -> int | None:
    """Return the number of sources to draw, or `None` for all of them.

    One source's estimate of a normalised score lies between 0 and `spread`. By Hoeffding's inequality, which
    also holds without replacement, the mean of k is off by more than ε with probability at most
    2·exp(-2kε²/spread²). The k returned makes that at most δ for all the `scores` together.
    """
    if epsilon is None:
        if delta is not None:
            raise InputError(
                argument("delta", wording="delta")
                + " is the chance of an error above epsilon; pass "
                + argument("epsilon")
                + " too"
            )
        return None if samples is None else check_int(samples, "samples", 1)
    if samples is not None:
        raise InputError("pass " + argument("samples") + " or " + argument("epsilon") + ", not both")
    chance = _probability(_DEFAULT_DELTA if delta is None else delta, "delta")
    logarithm = Fraction(math.log(2 * max(scores, 1)) - math.log(chance))
    return max(1, math.ceil((spread / Fraction(_probability(epsilon, "epsilon"))) ** 2 * logarithm / 2))


def scaled_up(sums: Ratios, factor: Fraction, sources: Array, sample: Array) -> list[Any]:
    """Estimate each vertex's sum over all `sources`, times `factor`, from its sum over the `sample`.

    A vertex is left out of both sets, since it gains nothing from itself as a source. The only vertex of a
    sample has no other source to judge by, and gets 0.
    """
    total, drawn = len(sources), len(sample)
    estimates = np.empty(len(sums.numerators), object)
    for vertices, ratio in (
        (np.setdiff1d(np.arange(len(estimates)), sources), Fraction(total, drawn)),
        (np.setdiff1d(sources, sample), Fraction(total - 1, drawn)),
        (sample, Fraction(total - 1, max(drawn - 1, 1))),
    ):
        estimates[vertices] = Ratios(sums.numerators[vertices], sums.denominator).times(factor * ratio)
    return list(estimates.tolist())


def _probability(value: object, name: str) -> float | Fraction:
    number = real(value)
    if number is None or not 0 < number < 1:
        raise InputError(
            argument(name, wording=name) + f" must lie strictly between 0 and 1, not {short_repr(value)}"
        )
    return number
