"""How many sources an estimate of betweenness takes."""

import math
from fractions import Fraction

from semiring.errors import InputError
from semiring.scalars import real, show, whole_option

_DEFAULT_DELTA = 0.05


def sample_size(
    samples: int | None, epsilon: float | None, delta: float | None, *, scores: int, spread: Fraction
) -> int | None:
    """The number of sources to draw, or `None` for all of them.

    One source's estimate of a normalised score lies between 0 and `spread`. By Hoeffding's inequality, which
    also holds without replacement, the mean of k is off by more than ε with probability at most
    2·exp(-2kε²/spread²). The k returned makes that at most δ for all the `scores` together.
    """
    if epsilon is None:
        if delta is not None:
            raise InputError("delta is the chance of an error above epsilon; pass epsilon= too")
        return None if samples is None else whole_option(samples, "samples", 1)
    if samples is not None:
        raise InputError("pass samples= or epsilon=, not both")
    chance = _probability(_DEFAULT_DELTA if delta is None else delta, "delta")
    logarithm = Fraction(math.log(2 * max(scores, 1)) - math.log(chance))
    return max(1, math.ceil((spread / Fraction(_probability(epsilon, "epsilon"))) ** 2 * logarithm / 2))


def _probability(value: object, name: str) -> float | Fraction:
    number = real(value)
    if number is None or not 0 < number < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {show(value)}")
    return number
