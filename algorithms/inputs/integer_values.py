"""Restating the values of edges in exact numbers, so that equal totals tie, and decoding the sums."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from semiring import KShortest, Lex, MaxPlus, MaxTimes, MinPlus, Product, Semiring
from semiring.algorithms.inputs.length_decoders import LengthDecoder, to_integer_lengths
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    from_elements,
    from_lengths,
    from_single_lengths,
    is_builtin_instance,
    mapped_view,
    nonzero_mask,
    paired_view,
    single_lengths,
    unzip_pairs,
    whole_numbers,
    with_semiring,
)
from semiring.combinators import Paired
from semiring.errors import InputError
from semiring.graphs.weights import Weights, exact_weights
from semiring.pareto import Pareto
from semiring.selective import Tropical

Decoders: TypeAlias = "LengthDecoder | tuple[Decoders, Decoders]"
"""One decoder, or for a semiring of pairs, the decoders of its two parts."""


class ScaledValues(NamedTuple):
    """The value of each edge, in a form in which sums are exact.

    `values` is a vector over `semiring`. Its entries stand for elements of the user's semiring, `original`,
    and `decoders` convert their sums back into such elements.
    """

    original: Semiring
    semiring: Semiring
    values: Matrix
    decoders: Decoders

    @property
    def is_rescaled(self) -> bool:
        """Whether the values differ from those that the user gave."""
        return not _is_identity(self.decoders)

    @property
    def decoder(self) -> LengthDecoder:
        """The one decoder of a semiring that is not a semiring of pairs."""
        assert isinstance(self.decoders, LengthDecoder)
        return self.decoders

    def take(self, edges: Array) -> "ScaledValues":
        """Return the values of some edges, given by their numbers or by a mask."""
        if isinstance(self.semiring, KShortest) and (lengths := single_lengths(self.values)) is not None:
            return self._replace(values=from_single_lengths(lengths[edges], self.semiring))
        return self._replace(values=self.values[edges])

    def parts(self) -> tuple["ScaledValues", "ScaledValues"]:
        """For a semiring of pairs, return the first parts and the second parts."""
        assert isinstance(self.original, Paired) and isinstance(self.decoders, tuple)
        first, second = unzip_pairs(self.values)
        return (
            ScaledValues(self.original.first, first.semiring, first, self.decoders[0]),
            ScaledValues(self.original.second, second.semiring, second, self.decoders[1]),
        )

    def least_lengths(self) -> "ScaledValues":
        """For `KShortest`, return the least length of each edge, over `MinPlus`."""
        decoder = self.decoder.decoder if isinstance(self.decoder, _TupleDecoder) else self.decoder
        least = single_lengths(self.values)
        if least is None:
            least = whole_numbers(lengths[0] for lengths in self.values.tolist())
        return ScaledValues(MinPlus(), MinPlus(), from_lengths(least), decoder)

    def decode_one(self, total: Any) -> Any:
        """Convert one sum, which is an element of `semiring`, to an element of `original`."""
        return _decode_one(self.decoders, total)

    def decode_vector(self, sums: Matrix) -> Matrix:
        """Convert a vector of `sums`, which are over `semiring`, to one over `original`."""
        return _decode_all(self.decoders, self.original, sums)

    def decode(self, sums: Matrix) -> Matrix:
        """Return a view of `sums`, which are over `semiring`, as a matrix over `original`."""
        if is_builtin_instance(self.semiring, MinPlus):
            return with_semiring(self.decoder.decode_lazily(sums), self.original)
        if not self.is_rescaled:
            return with_semiring(sums, self.original)
        decode_all = partial(_decode_all, self.decoders, self.original)
        return mapped_view(sums, self.original, decode_all, partial(_decode_one, self.decoders))


def scale_values(
    values: Matrix, weights: Weights | None, has_cycle: Callable[[], bool], *, decides_ties: bool = False
) -> ScaledValues:
    """Restate the vector `values`: lengths become integers, and `MaxPlus` becomes `MinPlus`.

    `weights`, if given, are the exact numbers that `values` were rounded from. `has_cycle` tests the graph,
    and is called only if that matters. `decides_ties` is true within the first part of a `Lex`.
    """
    semiring = values.semiring
    if type(semiring).edge_values not in (Semiring.edge_values, Paired.edge_values, KShortest.edge_values):
        weights = None  # the semiring has made values of its own from them
    if is_builtin_instance(semiring, Paired):  # type: ignore[type-abstract]
        is_lex = isinstance(semiring, Lex)
        first_values, second_values = unzip_pairs(values)
        first = scale_values(first_values, weights, has_cycle, decides_ties=decides_ties or is_lex)
        second = scale_values(second_values, weights, has_cycle, decides_ties=decides_ties)
        combinator = Lex if is_lex else Product
        pairs = paired_view(first.values, second.values, combinator(first.semiring, second.semiring))
        return ScaledValues(semiring, pairs.semiring, pairs, (first.decoders, second.decoders))
    if is_builtin_instance(semiring, Tropical):
        return _scale_lengths(values, weights)
    if is_builtin_instance(semiring, KShortest):
        return _scale_tuples_of_lengths(values, weights)
    if is_builtin_instance(semiring, Pareto):
        return _scale_fronts(values)
    if is_builtin_instance(semiring, MaxTimes):
        factors = values.to_numpy()
        # Rounding could break a tie, or turn a cycle of product 1 into a gain.
        if decides_ties or ((factors > 1).any() and has_cycle()):
            exact = weights or exact_weights(factors, str)
            if exact.kind is float:
                fractions = [Fraction(numerator, exact.scale) for numerator in exact.scaled.tolist()]
                vector = from_elements(fractions, values.shape, semiring)
                return ScaledValues(semiring, semiring, vector, _NearestFloatDecoder())
    return ScaledValues(semiring, semiring, values, LengthDecoder())


def scale_single_lengths(
    semiring: Semiring, elements: Sequence[Any], weights: Weights | None
) -> ScaledValues | None:
    """Do the work of `scale_values` on whole arrays, if `elements` are finite numbers for `KShortest`."""
    if not is_builtin_instance(semiring, KShortest):
        return None
    if weights is None or type(semiring).edge_values is not KShortest.edge_values:
        if not set(map(type, elements)) <= {int, float}:
            return None
        try:
            weights = exact_weights(elements, str)
        except InputError:
            return None
    lengths, decoder = to_integer_lengths(weights)
    decoder = decoder if decoder.is_identity else _TupleDecoder(decoder)
    return ScaledValues(semiring, semiring, from_single_lengths(lengths, semiring), decoder)


def _scale_lengths(values: Matrix, weights: Weights | None) -> ScaledValues:
    is_finite = nonzero_mask(values)
    weights = weights or exact_weights(values[is_finite].to_numpy(), str)
    finite_lengths, decoder = to_integer_lengths(weights, -1 if isinstance(values.semiring, MaxPlus) else 1)
    lengths = np.zeros_like(finite_lengths, shape=values.shape)
    lengths[is_finite] = finite_lengths
    return ScaledValues(values.semiring, MinPlus(), from_lengths(lengths, is_finite), decoder)


def _scale_tuples_of_lengths(values: Matrix, weights: Weights | None) -> ScaledValues:
    semiring, tuples = values.semiring, values.tolist()
    lengths, decoder = to_integer_lengths(weights or exact_weights(list(chain.from_iterable(tuples)), str))
    remaining = iter(lengths.tolist())
    scaled = from_elements((tuple(islice(remaining, len(old))) for old in tuples), values.shape, semiring)
    return ScaledValues(
        semiring, semiring, scaled, decoder if decoder.is_identity else _TupleDecoder(decoder)
    )


def _scale_fronts(values: Matrix) -> ScaledValues:
    """Measure all the costs in the elements of `Pareto` in one unit."""
    semiring, fronts = values.semiring, values.tolist()
    assert isinstance(semiring, Pareto)
    costs = [cost for front in fronts for path in front for cost in path]
    lengths, decoder = to_integer_lengths(exact_weights(costs, str))
    if decoder.is_identity:
        return ScaledValues(semiring, semiring, values, decoder)
    paths = zip(*[iter(lengths.tolist())] * semiring.criteria, strict=True)
    scaled = (tuple(islice(paths, len(front))) for front in fronts)
    decoder = _TupleDecoder(_TupleDecoder(decoder))
    return ScaledValues(semiring, semiring, from_elements(scaled, values.shape, semiring), decoder)


def _is_identity(decoders: Decoders) -> bool:
    if isinstance(decoders, tuple):
        return all(map(_is_identity, decoders))
    return decoders.is_identity


def _decode_one(decoders: Decoders, total: Any) -> Any:
    if isinstance(decoders, tuple):
        return _decode_one(decoders[0], total[0]), _decode_one(decoders[1], total[1])
    return decoders.decode(total)


def _decode_all(decoders: Decoders, original: Semiring, sums: Matrix) -> Matrix:
    if not isinstance(decoders, tuple):
        return decoders.decode_all(sums)
    assert isinstance(original, Paired)
    first, second = unzip_pairs(sums)
    first = _decode_all(decoders[0], original.first, first)
    second = _decode_all(decoders[1], original.second, second)
    return paired_view(first, second, original)


@dataclass(frozen=True)
class _TupleDecoder(LengthDecoder):
    """Decodes each member of a tuple, such as an element of `KShortest`."""

    decoder: LengthDecoder

    def decode(self, total: Any) -> Any:
        return tuple(map(self.decoder.decode, total))

    def decode_all(self, totals: Matrix) -> Matrix:
        return _decode_each(self, totals)


class _NearestFloatDecoder(LengthDecoder):
    """Rounds an exact product to a float. It stays a fraction if that float would be inf or a false 0."""

    def decode(self, total: Any) -> Any:
        if total == 0 or math.ulp(0) <= total <= sys.float_info.max:
            return float(total)
        return total

    def decode_all(self, totals: Matrix) -> Matrix:
        return _decode_each(self, totals)


def _decode_each(decoder: LengthDecoder, totals: Matrix) -> Matrix:
    """Decode with one Python call for each entry. Unlike `Matrix.map`, this does not check the results."""
    entries = totals.tolist() if len(totals.shape) == 1 else chain.from_iterable(totals.tolist())
    return from_elements(map(decoder.decode, entries), totals.shape, totals.semiring)
