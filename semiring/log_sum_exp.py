"""The log semiring: sums of products of probabilities, held as logarithms."""

import math
from typing import Any

from semiring.errors import DivergenceError
from semiring.interface import Immutable, Property
from semiring.scalars import not_an_element, real


class LogSumExp(Immutable[float]):
    """The semiring (log(eᵃ + eᵇ), +) on floats, for total probabilities that would underflow.

    An element is the logarithm of a probability or another positive weight. Zero is ``-inf`` and one is 0.0.
    As in `Real`, a sum over walks that rounding cannot tell from a divergent one raises
    `~semiring.errors.DivergenceError`.

    Examples
    --------
    >>> round(math.exp(LogSumExp().add(math.log(0.25), math.log(0.5))), 12)
    0.75
    """

    zero, one, dtype = -math.inf, 0.0, "float64"
    properties = Property.COMMUTATIVE

    def add(self, a: float, b: float) -> float:
        low, high = min(a, b), max(a, b)
        return high if low == -math.inf or high == math.inf else high + math.log1p(math.exp(low - high))

    def mul(self, a: float, b: float) -> float:
        # Zero annihilates even a product that has overflowed.
        return -math.inf if min(a, b) == -math.inf else a + b

    def star(self, a: float) -> float:
        if a >= 0:
            raise DivergenceError(f"in {self!r} the walks round a cycle of value {a} ≥ 0 sum to infinity")
        # Both formulas are -log(1 - eᵃ). Each is accurate where the other loses digits.
        return -math.log(-math.expm1(a)) if a > -1 else -math.log1p(-math.exp(a))

    def element(self, value: Any) -> float:
        if real(value) == math.inf:
            raise not_an_element(value, self, "floats and -inf")
        return float(super().element(value))
