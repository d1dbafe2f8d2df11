"""Turning weights into integer lengths, and sums of those lengths back into the user's units."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from semiring import MaxPlus, MinPlus, Semiring
from semiring.backends import Matrix
from semiring.backends.primitives import Array, affine, map_lengths, mapped_view
from semiring.graphs.weights import Weights


class LengthDecoder:
    """Converts total lengths, which are integers or inf, into the values that the user sees.

    This base class leaves them as they are.
    """

    parts: ClassVar[tuple[str, ...]] = ()
    """The names of the parts of a decoded value, if it is a tuple."""

    @property
    def semiring(self) -> Semiring:
        """The semiring of the decoded values."""
        return MinPlus()

    @property
    def is_identity(self) -> bool:
        """Whether decoding changes nothing."""
        return type(self) is LengthDecoder

    @property
    def exact_unit(self) -> Fraction:
        """The weight that length 1 stands for."""
        return Fraction(1)

    def decode(self, total: Any) -> Any:
        """Convert one total."""
        return total

    def decode_all(self, totals: Matrix) -> Matrix:
        """Convert a matrix or a vector of totals now."""
        return totals

    def decode_part(self, totals: Matrix, part: str) -> Matrix:
        """Return one of the `parts` of `decode_all`."""
        raise KeyError(part)

    def decode_lazily(self, totals: Matrix) -> Matrix:
        """Return a view that converts the totals of a matrix when they are read."""
        if self.is_identity:
            return totals
        return mapped_view(totals, self.semiring, self.decode_all, self.decode)


@dataclass(frozen=True)
class ScaledDecoder(LengthDecoder):
    """A decoder for which length 1 stands for the weight `unit / weights.scale`.

    The unit is negative if the weights were negated, so that the shortest paths are the user's longest.
    """

    weights: Weights
    unit: int

    @property
    def semiring(self) -> Semiring:
        return MinPlus() if self.unit > 0 else MaxPlus()

    @property
    def exact_unit(self) -> Fraction:
        return Fraction(self.unit, self.weights.scale)

    def decode(self, total: Any) -> Any:
        if total in (math.inf, -math.inf):
            return total if self.unit > 0 else -total
        return self.weights.restore(total * self.unit)

    def decode_all(self, totals: Matrix) -> Matrix:
        def restore(lengths: Array) -> Array:
            return self.weights.restore_array(affine(lengths, self.unit))

        return map_lengths(totals, restore, self.semiring)

    def decode_lazily(self, totals: Matrix) -> Matrix:
        is_float_ratio = self.weights.kind is float and self.unit > 0
        ratio = (self.unit, self.weights.scale) if is_float_ratio else None
        return mapped_view(totals, self.semiring, self.decode_all, self.decode, ratio=ratio)


def to_integer_lengths(weights: Weights, sign: int = 1) -> tuple[Array, LengthDecoder]:
    """Return the smallest integers in proportion to `sign` times the weights, and their decoder."""
    unit = sign * _common_factor(weights.scaled)
    if unit != 1:
        return affine(weights.scaled // abs(unit), sign), ScaledDecoder(weights, unit)
    if weights.kind is int:
        return weights.scaled, LengthDecoder()
    return weights.scaled, ScaledDecoder(weights, 1)


def _common_factor(values: Array) -> int:
    """The greatest common divisor, or 1 if every value is 0."""
    if not values.size or abs(int(np.gcd.reduce(values[:64]))) == 1:  # a few values usually settle it
        return 1
    return max(abs(int(np.gcd.reduce(values))), 1)
