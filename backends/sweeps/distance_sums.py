"""Sums and maxima of the distances from each source, and how to take them from a block of a table.

A sweeper may take them inside its search instead. The functions here are the reference for that.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import OBJECT, Array, affine, objects
from semiring.backends.elements import layout_of
from semiring.backends.storage.dense import Storage
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.tracing import Program, Step, UntraceableError, evaluate, trace
from semiring.errors import InputError
from semiring.scalars import real, short_repr


@dataclass(frozen=True, eq=False)
class DistanceSum:
    """For each source s, the sum of ``weights[t] * term(unit * d(s, t))`` over the other vertices t reached.

    There is one sum for each of the graph's cutoffs, or one in all if it has none.

    Attributes
    ----------
    term : callable or None
        A function of a float or, for `exact` sums, of a fraction. `None` stands for the distance itself.
    weights : numpy.ndarray
        A whole number from 0 up for each vertex.
    exact : bool
        Whether the sums are fractions. Otherwise they are floats, and weights and distances must fit floats.
    unit : Fraction
        What length 1 stands for.
    potentials : numpy.ndarray or None
        Johnson's potentials, if the lengths were reweighted. The sum is then over the original distances.
    cutoffs : tuple of int
        With `potentials` no search can stop early, so the cutoffs are given here and not in the graph.
    """

    term: Callable[[Any], Any] | None
    weights: Array
    exact: bool
    unit: Fraction = Fraction(1)
    potentials: Array | None = None
    cutoffs: tuple[int, ...] = ()

    @functools.cached_property
    def program(self) -> Program | None:
        """The term as a program of the first of two floats, or `None` if it cannot be traced."""
        term = self.term
        if term is None:
            return Program((Step("input", np.dtype(float).name, (0,)),), (0,))
        try:
            return trace(lambda distance, _: term(distance), np.dtype(float), probes=(0.5, 40.0))
        except UntraceableError:
            return None

    @functools.cached_property
    def float_weights(self) -> Array:
        return self.weights.astype(float)

    @functools.cached_property
    def total_weight(self) -> int:
        """An upper bound on the weight of all vertices."""
        return int(self.weights.max(initial=0)) * len(self.weights)

    @functools.cached_property
    def float_unit(self) -> tuple[float, float]:
        """A multiplier and a divisor. Where both are exact, so that 3 tenths are 0.3, one division rounds."""
        numerator, denominator = self.unit.as_integer_ratio()
        if max(numerator, denominator) < 2**500:
            return float(numerator), float(denominator)
        return float(self.unit), 1.0


class Totals(NamedTuple):
    """A `DistanceSum`, with a row for each cutoff and a column for each source, and the weight reached."""

    sums: Array
    weights: Array

    @staticmethod
    def joined(parts: Sequence["Totals"]) -> "Totals":
        """Return the totals of the sources of each part in turn."""
        sums, weights = zip(*parts, strict=True)
        return Totals(np.concatenate(sums, axis=1), np.concatenate(weights, axis=1))


class Histogram(NamedTuple):
    """The source in row `rows[k]` has targets of the whole weight `weights[k]` at `distances[k]`.

    The rows are in rising order, and a distance may occur many times in one.
    """

    rows: Array
    distances: Array
    weights: Array

    def where(self, kept: Array) -> "Histogram":
        return Histogram(self.rows[kept], self.distances[kept], self.weights[kept])


def sums_of_block(graph: EdgeList, sources: Array, block: Storage, request: DistanceSum) -> Totals:
    """Take the sums from the `block` of distances that a forward sweep gave for these sources."""
    rows, targets, distances = _pairs(graph, sources, block, request.potentials)
    pairs = Histogram(rows, distances, request.weights[targets])
    pairs = pairs.where((targets != sources[rows]) & (pairs.weights != 0))
    return sums_of_histogram(pairs, len(sources), request.cutoffs or graph.cutoffs, request)


def sums_of_histogram(
    histogram: Histogram, num_sources: int, cutoffs: tuple[int, ...], request: DistanceSum
) -> Totals:
    """Take the sums for each of the `cutoffs`, or over all distances if there are none."""
    parts = [histogram.where(histogram.distances <= cutoff) for cutoff in cutoffs] or [histogram]
    add_up = _exact_sums if request.exact else _float_sums
    sums, weights = zip(*(add_up(part, num_sources, request) for part in parts), strict=True)
    return Totals(np.stack(sums), np.stack(weights))


def sums_of_levels(counts: Array, cutoffs: tuple[int, ...], request: DistanceSum) -> Totals:
    """Take the sums from the number of targets at each distance, which has a column for each source."""
    levels = 1 + np.flatnonzero(counts[1:].any(axis=1))  # only the source itself is at distance 0
    counts = counts[levels]
    if request.exact:
        rows, places = np.nonzero(counts.T)
        histogram = Histogram(rows, levels[places], counts[places, rows])
        return sums_of_histogram(histogram, counts.shape[1], cutoffs, request)
    terms = _float_terms(levels, request)[:, None]
    weighted = counts * (terms if np.isfinite(terms).all() else np.where(counts > 0, terms, 0))
    ends = np.searchsorted(levels, cutoffs, side="right").tolist() or [len(levels)]
    sums, weights = (np.array([x[:end].sum(axis=0, dtype=float) for end in ends]) for x in (weighted, counts))
    return Totals(sums, weights)


def farthest_of_block(graph: EdgeList, sources: Array, block: Storage, potentials: Array | None) -> list[Any]:
    """Return the greatest distance in each row of `block`, which is at least 0 and may be inf."""
    rows, _, distances = _pairs(graph, sources, block, potentials)
    farthest = np.zeros(len(sources), distances.dtype)
    np.maximum.at(farthest, rows, distances)
    counts = np.bincount(rows, minlength=len(sources)).tolist()
    return [
        x if n == graph._num_columns else math.inf for x, n in zip(farthest.tolist(), counts, strict=True)
    ]


def _itself(distance: Any) -> Any:
    return distance


def _pairs(
    graph: EdgeList, sources: Array, block: Storage, potentials: Array | None
) -> tuple[Array, Array, Array]:
    """Return the row of the source, the target and the whole distance of each pair that has a path."""
    entries = block.sparse(layout_of(MinPlus()))
    rows, distances = entries.rows(), entries.values
    targets = entries.columns if graph.targets is None else graph.targets[entries.columns]
    if distances.dtype.kind == "f":  # another library's sweeper may hold whole numbers as floats
        distances = objects(map(int, distances.tolist()))
    if potentials is not None:
        distances = affine(potentials[sources[rows]], -1, affine(distances, 1, potentials[targets]))
    return rows, targets, distances


def _float_terms(whole_distances: Array, request: DistanceSum) -> Array:
    multiplier, divisor = request.float_unit
    distances = whole_distances.astype(float) * multiplier / divisor
    terms = None if request.program is None else evaluate(request.program, [distances])[0]
    # A program cannot raise. Where it gives inf or NaN, the function itself says what that means.
    if terms is None or not np.isfinite(terms).all():
        distinct, inverse = np.unique(distances, return_inverse=True)
        terms = np.array([_called(request.term or _itself, x) for x in distinct.tolist()], float)[inverse]
    return terms


def _float_sums(pairs: Histogram, num_sources: int, request: DistanceSum) -> tuple[Array, Array]:
    terms, weights = _float_terms(pairs.distances, request), pairs.weights.astype(float)
    sums, reached = (np.bincount(pairs.rows, x, num_sources) for x in (weights * terms, weights))
    return sums.astype(float), reached.astype(float)


def _exact_sums(pairs: Histogram, num_sources: int, request: DistanceSum) -> tuple[Array, Array]:
    """Equal distances are merged first, so that each term is brought to the common denominator once."""
    bounds = np.searchsorted(pairs.rows, np.arange(num_sources + 1)).tolist()
    farthest = max(int(pairs.distances.max(initial=1)), -int(pairs.distances.min(initial=0)))
    weights = pairs.weights.astype(np.int64 if request.total_weight * farthest < 2**63 else OBJECT)
    exact_term = functools.cache(functools.partial(_exact_term, request))
    sums, reached = np.zeros(num_sources, OBJECT), np.zeros(num_sources, OBJECT)
    for row in range(num_sources):
        entries = slice(bounds[row], bounds[row + 1])
        reached[row] = int(weights[entries].sum())
        if request.term is None:
            sums[row] = Fraction(int((weights[entries] * pairs.distances[entries]).sum()))
            continue
        distinct, inverse = np.unique(pairs.distances[entries], return_inverse=True)
        histogram = np.zeros(len(distinct), weights.dtype)
        np.add.at(histogram, inverse, weights[entries])
        terms = list(map(exact_term, distinct.tolist()))
        common = math.lcm(*(term.denominator for term in terms))
        numerators = (term.numerator * (common // term.denominator) for term in terms)
        sums[row] = Fraction(sum(map(operator.mul, numerators, histogram.tolist())), common)
    return sums, reached


def _exact_term(request: DistanceSum, whole: int) -> Fraction:
    assert request.term is not None
    distance = whole * request.unit
    value = _called(request.term, distance)
    if isinstance(value, float) and not value.is_integer():
        raise InputError(
            f"exact sums need whole numbers or fractions, but f({distance}) is the float {value!r}; "
            "compute with fractions, or do not ask for exact sums"
        )
    return Fraction(value)


def _called(term: Callable[[Any], Any], distance: Any) -> Any:
    try:
        value = term(distance)
    except (ArithmeticError, ValueError) as error:
        raise InputError(
            f"f({distance}) raises {error!r}; define f for every distance that occurs"
        ) from error
    number = real(value)
    if number is None:
        raise InputError(f"f({distance}) is {short_repr(value)}, which is not a number")
    return number
