"""Edge values restated so that equal totals tie exactly, and the decoders that read sums of them back."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from semiring import KShortest, Lex, MaxPlus, MaxTimes, MinPlus, Product, Semiring
from semiring.algorithms.inputs.length_decoders import LengthDecoder, to_integer_lengths
from semiring.backends.primitives import (
    Array,
    ArrayTree,
    Mapped,
    Storage,
    downcast,
    finite,
    is_builtin_instance,
    layout_of,
    map_row_blocks,
    objects,
    take,
    tree_leaves,
    tree_map,
    whole_numbers,
)
from semiring.combinators import Paired
from semiring.graphs.weights import Weights, exact_weights
from semiring.selective import Tropical


class ScaledValues(NamedTuple):
    """`values` in `semiring` stand for elements of `original`. `decoders` nest as the pairs do."""

    original: Semiring
    semiring: Semiring
    values: ArrayTree
    decoders: Any

    @property
    def rescaled(self) -> bool:
        return any(type(decoder) is not LengthDecoder for decoder in tree_leaves(self.decoders))

    def take(self, edges: Array) -> "ScaledValues":
        return self._replace(values=take(self.values, edges))

    def parts(self) -> tuple["ScaledValues", "ScaledValues"]:
        assert isinstance(self.original, Paired) and isinstance(self.semiring, Paired)
        return (
            ScaledValues(self.original.first, self.semiring.first, self.values[0], self.decoders[0]),
            ScaledValues(self.original.second, self.semiring.second, self.values[1], self.decoders[1]),
        )

    def shortest(self) -> "ScaledValues":
        """For `KShortest`, the least length of each edge."""
        decoder = self.decoders.decoder if isinstance(self.decoders, _EachLength) else self.decoders
        return ScaledValues(
            MinPlus(), MinPlus(), whole_numbers(lengths[0] for lengths in self.values), decoder
        )

    def decode(self, sums: Storage) -> Storage:
        """Sums in `semiring` as elements of `original`, converted when they are asked for."""
        if is_builtin_instance(self.semiring, MinPlus):
            return map_row_blocks(sums, lambda block, _: self.decoders.decode_lazily(block))
        return (
            Mapped(sums, layout_of(self.semiring), partial(_decode_all, self.decoders))
            if self.rescaled
            else sums
        )


def scale_values(
    semiring: Semiring,
    values: ArrayTree,
    weights: Weights | None,
    cyclic: Callable[[], bool],
    *,
    key: bool = False,
) -> ScaledValues:
    """Lengths become whole numbers, and longest paths shortest ones.

    `weights`, if given, are the exact numbers that `values` were rounded from. A `key` decides ties.
    """
    if is_builtin_instance(semiring, Paired):  # type: ignore[type-abstract]
        combinator = Lex if isinstance(semiring, Lex) else Product
        first = scale_values(semiring.first, values[0], weights, cyclic, key=key or combinator is Lex)
        second = scale_values(semiring.second, values[1], weights, cyclic, key=key)
        pairs = combinator(first.semiring, second.semiring)
        return ScaledValues(semiring, pairs, (first.values, second.values), (first.decoders, second.decoders))
    if is_builtin_instance(semiring, Tropical):
        layout, present = layout_of(MinPlus()), finite(values)
        sign = -1 if isinstance(semiring, MaxPlus) else 1
        lengths, decoder = to_integer_lengths(weights or exact_weights(values[present], str), sign)
        whole = layout.put(layout.zeros(values.shape), present, downcast(lengths))
        return ScaledValues(semiring, MinPlus(), whole, decoder)
    if is_builtin_instance(semiring, KShortest):
        lengths, decoder = to_integer_lengths(weights or exact_weights([x for xs in values for x in xs], str))
        remaining = iter(lengths.tolist())
        whole = objects(tuple(islice(remaining, len(xs))) for xs in values)
        return ScaledValues(
            semiring, semiring, whole, decoder if type(decoder) is LengthDecoder else _EachLength(decoder)
        )
    if is_builtin_instance(semiring, MaxTimes) and (key or ((values > 1).any() and cyclic())):
        # Rounding could break a tie, or turn a cycle of product 1 into a gain.
        factors = weights or exact_weights(values, str)
        if factors.kind is float:
            exact = objects(Fraction(factor, factors.scale) for factor in factors.scaled.tolist())
            return ScaledValues(semiring, semiring, exact, _NearestFloat())
    return ScaledValues(semiring, semiring, values, LengthDecoder())


def _decode_all(decoders: Any, sums: ArrayTree) -> ArrayTree:
    return tree_map(lambda decoder, part: decoder.decode_all(part), decoders, sums)


class _EntryByEntry(LengthDecoder):
    def decode_all(self, totals: Array) -> ArrayTree:
        return objects(map(self.decode, totals.ravel().tolist())).reshape(totals.shape)


@dataclass(frozen=True)
class _EachLength(_EntryByEntry):
    decoder: LengthDecoder

    def decode(self, total: Any) -> Any:
        return tuple(map(self.decoder.decode, total))


class _NearestFloat(_EntryByEntry):
    def decode(self, total: Any) -> Any:
        """A fraction stays one where a float would be inf or a false 0."""
        return total if total and not math.ulp(0) <= total <= sys.float_info.max else float(total)

    def decode_all(self, totals: Array) -> ArrayTree:
        return layout_of(MaxTimes()).pack(super().decode_all(totals))
