"""Ordinary arithmetic as a semiring: in floats, in exact fractions, and in logarithms."""

import math
from fractions import Fraction
from typing import Any

from semiring.errors import DivergenceError
from semiring.interface import Immutable, Property
from semiring.scalars import not_an_element, real, short_repr

LONGEST_MEAN_WALK = 1e12
"""The largest mean number of edges in the walks that `Real` sums.

Each edge of a walk brings a rounding error of about 1e-16. Far beyond this length, rounding alone would turn
a divergent sum, such as that over a Markov chain with no way out, into a large finite number.
"""


class Real(Immutable[float]):
    """The semiring (+, ×) on finite floats, for Markov chains, flows and other linear systems.

    The star of a is 1 / (1 - a), where -1 < a < 1. A sum over infinitely many walks has a value only if it
    converges absolutely, that is, if it still converges with every minus sign dropped. Other sums raise
    `~semiring.errors.DivergenceError`, and so do those that rounding cannot tell from a divergent one.

    See Also
    --------
    Rational : The same arithmetic without rounding.
    LogSumExp : The same arithmetic on logarithms, for products that would underflow.

    Examples
    --------
    >>> Real().star(0.75)
    4.0
    """

    zero, one, dtype = 0.0, 1.0, "float64"
    properties = Property.COMMUTATIVE

    def add(self, a: float, b: float) -> float:
        return a + b

    def mul(self, a: float, b: float) -> float:
        # Zero annihilates even a product that has overflowed.
        return 0.0 if (a == 0) | (b == 0) else a * b

    def star(self, a: float) -> float:
        if not abs(a) < 1:
            raise _divergence(self, a)
        if (1 - abs(a)) * LONGEST_MEAN_WALK < 1:
            raise DivergenceError(
                f"in {self!r} the cycles of total value {a} cannot be told from cycles whose sum diverges; "
                "if that value is exact, use Rational()"
            )
        return 1 / (1 - a)

    def element(self, value: Any) -> float:
        if real(value) in (None, math.inf, -math.inf):
            raise not_an_element(value, self, "finite floats")
        return float(super().element(value))


class Rational(Immutable[Fraction]):
    """The semiring (+, ×) on exact fractions.

    As input, a float stands for the decimal that it prints as, so 0.1 is 1/10. Write a third as
    ``Fraction(1, 3)``. Sums over infinitely many walks must converge absolutely, as in `Real`.

    Examples
    --------
    >>> Rational().star(Rational().element(0.1))
    Fraction(10, 9)
    """

    zero, one = Fraction(0), Fraction(1)
    properties = Property.COMMUTATIVE | Property.CANCELLATIVE

    def add(self, a: Fraction, b: Fraction) -> Fraction:
        return a + b

    def mul(self, a: Fraction, b: Fraction) -> Fraction:
        return a * b

    def star(self, a: Fraction) -> Fraction:
        if abs(a) >= 1:
            raise _divergence(self, a)
        return self.one / (1 - a)

    def element(self, value: Any) -> Fraction:
        if type(value) is Fraction:
            return value
        number = real(value)
        if number is None or number in (math.inf, -math.inf):
            raise not_an_element(value, self, "finite numbers")
        return Fraction(repr(number)) if isinstance(number, float) else Fraction(number)


def _divergence(semiring: Real | Rational, a: float | Fraction) -> DivergenceError:
    return DivergenceError(
        f"in {semiring!r} the sum 1 + a + a² + ... diverges for cycles of total value a = {short_repr(a)}, "
        "which is not between -1 and 1"
    )


class LogSumExp(Immutable[float]):
    """The semiring (log(eᵃ + eᵇ), +) on floats, for total probabilities that would underflow.

    An element is the logarithm of a probability or another positive weight. Zero is ``-inf`` and one is 0.0.
    As in `Real`, a sum over walks that rounding cannot tell from a divergent one raises
    `~semiring.errors.DivergenceError`, unless its only cycles are loops. Large logarithms round more
    coarsely: with a largest entry e above 1, the walks may have 10¹² / e edges on average, but at least 10⁶.

    The entries of a matrix may differ by any number of orders of magnitude, though its products are then
    slower.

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
