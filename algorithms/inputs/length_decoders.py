"""From the whole numbers that the algorithms add back to the weights that the user gave."""

import math
from dataclasses import dataclass
from typing import Any

from semiring import MaxPlus, MinPlus, Semiring
from semiring.backends.primitives import (
    Array,
    ArrayTree,
    Mapped,
    Storage,
    affine,
    common_factor,
    layout_of,
    on_finite,
)
from semiring.graphs.weights import Weights


class LengthDecoder:
    """Reads total lengths, which are integers or inf, as elements of `semiring`. This one changes nothing."""

    @property
    def semiring(self) -> Semiring:
        return MinPlus()

    def decode(self, total: Any) -> Any:
        return total

    def decode_all(self, totals: Array) -> ArrayTree:
        return totals

    def decode_lazily(self, totals: Storage) -> Storage:
        return (
            totals if type(self) is LengthDecoder else Mapped(totals, layout_of(MinPlus()), self.decode_all)
        )


@dataclass(frozen=True)
class ScaledDecoder(LengthDecoder):
    """Length 1 is `unit` on the scale of `weights`. A negative unit makes shortest paths the longest."""

    weights: Weights
    unit: int

    @property
    def semiring(self) -> Semiring:
        return MinPlus() if self.unit > 0 else MaxPlus()

    def decode(self, total: Any) -> Any:
        if total in (math.inf, -math.inf):
            return total if self.unit > 0 else -total
        return self.weights.restore(total * self.unit)

    def decode_all(self, totals: Array) -> ArrayTree:
        def restore(finite: Array) -> Array:
            return self.weights.restore_array(affine(finite, self.unit))

        return on_finite(totals, restore, negates=self.unit < 0)

    def decode_lazily(self, totals: Storage) -> Storage:
        if self.weights.kind is float and self.unit > 0:
            return totals.divided(self.unit, self.weights.scale) or super().decode_lazily(totals)
        return super().decode_lazily(totals)


def to_integer_lengths(weights: Weights, sign: int = 1) -> tuple[Array, LengthDecoder]:
    """The smallest integers in proportion to `sign` times the weights, and the decoder that undoes that."""
    unit = sign * common_factor(weights.scaled)
    if unit == 1:
        return weights.scaled, LengthDecoder() if weights.kind is int else ScaledDecoder(weights, 1)
    return affine(weights.scaled // abs(unit), sign), ScaledDecoder(weights, unit)
