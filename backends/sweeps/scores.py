"""Scores over one denominator. Exact ones are integers, which add far faster than fractions."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.backends.elements.arrays import OBJECT, Array


@dataclass(frozen=True, eq=False)
class Ratios:
    """`numerators` holds Python integers, or else floats over the denominator 1."""

    numerators: Array
    denominator: int = 1

    @staticmethod
    def whole(values: Array, exact: bool) -> "Ratios":
        return Ratios(values.astype(OBJECT if exact else float))

    def __add__(self, other: "Ratios") -> "Ratios":
        if self.denominator == other.denominator:
            return Ratios(self.numerators + other.numerators, self.denominator)
        shared = math.gcd(self.denominator, other.denominator)
        mine, theirs = other.denominator // shared, self.denominator // shared
        return Ratios(self.numerators * mine + other.numerators * theirs, self.denominator * mine)

    def rounded(self) -> "Ratios":
        return Ratios((self.numerators / self.denominator).astype(float))

    def gathered(self, owners: Array, size: int) -> "Ratios":
        """`size` scores, each the sum of those that it owns."""
        sums = np.zeros(size, self.numerators.dtype)
        np.add.at(sums, owners, self.numerators)
        return Ratios(sums, self.denominator)

    def times(self, factor: Fraction) -> list[Any]:
        """Each score times `factor`, as a `Fraction` or a `float`."""
        if self.numerators.dtype != OBJECT:
            return list((self.numerators * factor.numerator / factor.denominator).tolist())
        denominator = self.denominator * factor.denominator
        return [Fraction(score * factor.numerator, denominator) for score in self.numerators.tolist()]
