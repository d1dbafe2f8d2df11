"""Scores over one denominator. Exact ones are integers, which add far faster than fractions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from semiring.backends.arrays import OBJECT, Array, objects


@dataclass(frozen=True, eq=False)
class Ratios:
    """`numerators` holds Python integers, or else floats over the denominator 1."""

    numerators: Array
    denominator: int = 1

    @staticmethod
    def whole(values: Array, exact: bool) -> "Ratios":
        return Ratios(values.astype(OBJECT if exact else float))

    @staticmethod
    def of(scores: Iterable[Any], exact: bool) -> "Ratios":
        """Convert a sequence of numbers, to floats unless they are to stay `exact`."""
        if not exact:
            return Ratios(np.array([float(score) for score in scores], float))
        fractions = [Fraction(score) for score in scores]
        common = math.lcm(*(int(score.denominator) for score in fractions))
        return Ratios(objects(int(x.numerator) * (common // int(x.denominator)) for x in fractions), common)

    @staticmethod
    def gathered(size: int, parts: Sequence[tuple[Any, Array, int]]) -> "Ratios":
        """Add up exact scores. Each part has distinct positions, their numerators, and a denominator."""
        common = math.lcm(*(denominator for _, _, denominator in parts))
        total = np.zeros(size, OBJECT)
        for positions, numerators, denominator in parts:
            total[positions] += numerators if denominator == common else numerators * (common // denominator)
        return Ratios(total, common)

    def split(self, runs: int) -> list["Ratios"]:
        """Cut the scores into this many runs of equal length."""
        return [Ratios(numerators, self.denominator) for numerators in self.numerators.reshape(runs, -1)]

    def __add__(self, other: "Ratios") -> "Ratios":
        if self.denominator == other.denominator:
            return Ratios(self.numerators + other.numerators, self.denominator)
        shared = math.gcd(self.denominator, other.denominator)
        mine, theirs = other.denominator // shared, self.denominator // shared
        return Ratios(self.numerators * mine + other.numerators * theirs, self.denominator * mine)

    def rounded(self) -> "Ratios":
        return Ratios((self.numerators / self.denominator).astype(float))

    def scatter_add(self, owners: Array, size: int) -> "Ratios":
        """Return `size` scores, in which score i is the sum of those here whose owner is i."""
        sums = np.zeros(size, self.numerators.dtype)
        np.add.at(sums, owners, self.numerators)
        return Ratios(sums, self.denominator)

    def times(self, factor: Fraction) -> list[Any]:
        """Each score times `factor`, as a `Fraction` or a `float`."""
        if self.numerators.dtype != OBJECT:
            return list((self.numerators * factor.numerator / factor.denominator).tolist())
        denominator = self.denominator * factor.denominator
        return [Fraction(score * factor.numerator, denominator) for score in self.numerators.tolist()]
