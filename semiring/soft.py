"""Semirings that keep more than the best path: the k best, or a smooth maximum over all."""

import math
from typing import Any

from semiring.errors import DivergenceError, NegativeCycleError
from semiring.interface import Immutable, Property
from semiring.scalars import Real, check_int, not_an_element, real, short_repr

Lengths = tuple[Real, ...]


class KShortest(Immutable):
    """The lengths of the `k` shortest walks, as a sorted tuple. Equal lengths are kept apart.

    A single number stands for one walk of that length, and `inf` for none.

    >>> KShortest(3).mul((1, 4), (0, 2))
    (1, 3, 4)
    """

    zero, one = (), (0,)
    properties = Property.COMMUTATIVE
    k: int

    def __init__(self, k: int) -> None:
        vars(self).update(k=check_int(k, "k", 1))

    def add(self, a: Lengths, b: Lengths) -> Lengths:
        return tuple(sorted(a + b)[: self.k])

    def mul(self, a: Lengths, b: Lengths) -> Lengths:
        # The sum of the i-th and j-th lengths has at least i·j sums no longer than it.
        sums = [x + y for i, x in enumerate(a, start=1) for y in b[: self.k // i]]
        return tuple(sorted(sums)[: self.k])

    def star(self, a: Lengths) -> Lengths:
        if a and a[0] < 0:
            raise NegativeCycleError(f"a cycle of weight {short_repr(a[0])} shortens a walk each time round")
        total: Lengths = self.one
        for _ in range(self.k - 1):
            total = self.add(self.one, self.mul(a, total))
        return total

    def element(self, value: Any) -> Lengths:
        lengths = []
        for item in value if isinstance(value, tuple | list) else [value]:
            length = real(item)
            if length is None or length == -math.inf:
                raise not_an_element(value, self, "tuples of real numbers")
            if length != math.inf:
                lengths.append(length)
        return tuple(sorted(lengths)[: self.k])

    def __repr__(self) -> str:
        return f"KShortest({self.k})"


class LogSumExp(Immutable):
    """(log(eᵃ + eᵇ), +) on floats: sums of products of probabilities, held as logarithms.

    >>> round(math.exp(LogSumExp().add(math.log(0.25), math.log(0.5))), 12)
    0.75
    """

    zero, one, dtype = -math.inf, 0.0, "float64"
    properties = Property.COMMUTATIVE

    def add(self, a: float, b: float) -> float:
        low, high = min(a, b), max(a, b)
        return high if low == -math.inf else high + math.log1p(math.exp(low - high))

    def mul(self, a: float, b: float) -> float:
        return a + b

    def star(self, a: float) -> float:
        if a >= 0:
            raise DivergenceError(f"in {self!r} the walks round a cycle of value {a} ≥ 0 sum to infinity")
        return -math.log(-math.expm1(a)) if a > -1 else -math.log1p(-math.exp(a))

    def element(self, value: Any) -> float:
        if real(value) == math.inf:
            raise not_an_element(value, self, "floats and -inf")
        return float(super().element(value))
