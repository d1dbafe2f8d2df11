"""From the whole numbers that the algorithms add back to the weights that the user gave."""

import math
from dataclasses import dataclass
from typing import Any

from semiring import MaxPlus, MinPlus, Semiring
from semiring.backends.exact import affine, common_factor, on_finite
from semiring.backends.layouts import layout_of
from semiring.backends.planes import Array, Planes
from semiring.backends.storage import Storage
from semiring.backends.sweeps.rows import Mapped
from semiring.graphs.weights import Weights


class Ruler:
    """Reads total lengths, which are integers or inf, as elements of `semiring`. This one changes nothing."""

    @property
    def semiring(self) -> Semiring:
        return MinPlus()

    def read(self, total: Any) -> Any:
        return total

    def read_all(self, totals: Array) -> Planes:
        return totals

    def read_lazily(self, totals: Storage) -> Storage:
        return totals if type(self) is Ruler else Mapped(totals, layout_of(MinPlus()), self.read_all)


@dataclass(frozen=True)
class Units(Ruler):
    """Length 1 is `unit` on the scale of `weights`. A negative unit makes shortest paths the longest."""

    weights: Weights
    unit: int

    @property
    def semiring(self) -> Semiring:
        return MinPlus() if self.unit > 0 else MaxPlus()

    def read(self, total: Any) -> Any:
        if total in (math.inf, -math.inf):
            return total if self.unit > 0 else -total
        return self.weights.restore(total * self.unit)

    def read_all(self, totals: Array) -> Planes:
        def restore(finite: Array) -> Array:
            return self.weights.restore_array(affine(finite, self.unit))

        return on_finite(totals, restore, negates=self.unit < 0)

    def read_lazily(self, totals: Storage) -> Storage:
        if self.weights.kind is float and self.unit > 0:
            return totals.divided(self.unit, self.weights.scale) or super().read_lazily(totals)
        return super().read_lazily(totals)


def whole_lengths(weights: Weights, sign: int = 1) -> tuple[Array, Ruler]:
    """The smallest integers in proportion to `sign` times the weights, and the ruler that undoes that."""
    unit = sign * common_factor(weights.scaled)
    if unit == 1:
        return weights.scaled, Ruler() if weights.kind is int else Units(weights, 1)
    return affine(weights.scaled // abs(unit), sign), Units(weights, unit)
