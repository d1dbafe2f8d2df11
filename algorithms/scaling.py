"""Edge values restated so that equal totals tie exactly, and the rulers that read sums of them back."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from semiring import KShortest, Lex, MaxPlus, MaxTimes, MinPlus, Product, Semiring
from semiring.algorithms.rulers import Ruler, whole_lengths
from semiring.backends.exact import whole_numbers
from semiring.backends.layouts import is_plain, layout_of
from semiring.backends.planes import Array, Planes, each, finite, leaves, narrow, objects, take
from semiring.backends.storage import Storage
from semiring.backends.sweeps.rows import Mapped, by_blocks
from semiring.combinators import Paired
from semiring.graphs.weights import Weights, exact_weights
from semiring.optimal import Tropical


class Scaled(NamedTuple):
    """`values` in `semiring` stand for elements of `original`. `rulers` nest as the pairs do."""

    original: Semiring
    semiring: Semiring
    values: Planes
    rulers: Any

    @property
    def rescaled(self) -> bool:
        return any(type(ruler) is not Ruler for ruler in leaves(self.rulers))

    def take(self, edges: Array) -> "Scaled":
        return self._replace(values=take(self.values, edges))

    def parts(self) -> tuple["Scaled", "Scaled"]:
        assert isinstance(self.original, Paired) and isinstance(self.semiring, Paired)
        return (
            Scaled(self.original.first, self.semiring.first, self.values[0], self.rulers[0]),
            Scaled(self.original.second, self.semiring.second, self.values[1], self.rulers[1]),
        )

    def shortest(self) -> "Scaled":
        """For `KShortest`, the least length of each edge."""
        ruler = self.rulers.ruler if isinstance(self.rulers, _EachLength) else self.rulers
        return Scaled(MinPlus(), MinPlus(), whole_numbers(lengths[0] for lengths in self.values), ruler)

    def read(self, sums: Storage) -> Storage:
        """Sums in `semiring` as elements of `original`, converted when they are asked for."""
        if is_plain(self.semiring, MinPlus):
            return by_blocks(sums, lambda block, _: self.rulers.read_lazily(block))
        return (
            Mapped(sums, layout_of(self.semiring), partial(_read_all, self.rulers)) if self.rescaled else sums
        )


def scale(
    semiring: Semiring,
    values: Planes,
    weights: Weights | None,
    cyclic: Callable[[], bool],
    *,
    key: bool = False,
) -> Scaled:
    """Lengths become whole numbers, and longest paths shortest ones.

    `weights`, if given, are the exact numbers that `values` were rounded from. A `key` decides ties.
    """
    if is_plain(semiring, Paired):  # type: ignore[type-abstract]
        combinator = Lex if isinstance(semiring, Lex) else Product
        first = scale(semiring.first, values[0], weights, cyclic, key=key or combinator is Lex)
        second = scale(semiring.second, values[1], weights, cyclic, key=key)
        pairs = combinator(first.semiring, second.semiring)
        return Scaled(semiring, pairs, (first.values, second.values), (first.rulers, second.rulers))
    if is_plain(semiring, Tropical):
        layout, present = layout_of(MinPlus()), finite(values)
        sign = -1 if isinstance(semiring, MaxPlus) else 1
        lengths, ruler = whole_lengths(weights or exact_weights(values[present], str), sign)
        whole = layout.put(layout.zeros(values.shape), present, narrow(lengths))
        return Scaled(semiring, MinPlus(), whole, ruler)
    if is_plain(semiring, KShortest):
        lengths, ruler = whole_lengths(weights or exact_weights([x for xs in values for x in xs], str))
        remaining = iter(lengths.tolist())
        whole = objects(tuple(islice(remaining, len(xs))) for xs in values)
        return Scaled(semiring, semiring, whole, ruler if type(ruler) is Ruler else _EachLength(ruler))
    if is_plain(semiring, MaxTimes) and (key or ((values > 1).any() and cyclic())):
        # Rounding could break a tie, or turn a cycle of product 1 into a gain.
        factors = weights or exact_weights(values, str)
        if factors.kind is float:
            exact = objects(Fraction(factor, factors.scale) for factor in factors.scaled.tolist())
            return Scaled(semiring, semiring, exact, _NearestFloat())
    return Scaled(semiring, semiring, values, Ruler())


def _read_all(rulers: Any, sums: Planes) -> Planes:
    return each(lambda ruler, part: ruler.read_all(part), rulers, sums)


class _EntryByEntry(Ruler):
    def read_all(self, totals: Array) -> Planes:
        return objects(map(self.read, totals.ravel().tolist())).reshape(totals.shape)


@dataclass(frozen=True)
class _EachLength(_EntryByEntry):
    ruler: Ruler

    def read(self, total: Any) -> Any:
        return tuple(map(self.ruler.read, total))


class _NearestFloat(_EntryByEntry):
    def read(self, total: Any) -> Any:
        """A fraction stays one where a float would be inf or a false 0."""
        return total if total and not math.ulp(0) <= total <= sys.float_info.max else float(total)

    def read_all(self, totals: Array) -> Planes:
        return layout_of(MaxTimes()).pack(super().read_all(totals))
