"""Sums and maxima of the distances of a group of sources, taken from the lanes as the search left them."""

import functools
import math
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    Mask,
    blend,
    converted,
    equal,
    greater,
    less,
    load,
    most,
    plus,
    run,
    store,
    times,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.multiword import WORD_BITS, from_words
from semiring.backends.numba_backend.sweep.output.found import Found
from semiring.backends.numba_backend.sweep.search.limits import ALL_LANES, lanes_within
from semiring.backends.sweeps.distance_sums import DistanceSum, Histogram, Totals
from semiring.backends.tracing import Program, trace

_RADIX = 2.0**WORD_BITS


class FloatSums:
    """Takes the sums of a `request`, whose term is the program `term`, for one group after another."""

    def __init__(self, request: DistanceSum, term: Program, cutoffs: tuple[int, ...]) -> None:
        self._request, self._inner_cutoffs = request, cutoffs[:-1]
        self._programs = _programs(term)
        self._by_words: dict[tuple[int, int], tuple[tuple[int, float, float], Array]] = {}

    def __call__(self, found: Found, sources: Array) -> Totals:
        """Return the sums for each cutoff. This spoils `found`."""
        key = found.lanes.itemsize, found.parts
        if key not in self._by_words:
            multiplier, divisor = self._request.float_unit
            inner = np.array([_in_words(cutoff, found) for cutoff in self._inner_cutoffs], found.lanes.dtype)
            scale = found.infinity, math.ldexp(multiplier, -found.shift), divisor
            self._by_words[key] = scale, inner.reshape(-1, found.parts)
        (scale, inner), weights = self._by_words[key], self._request.float_weights
        sums, reached = np.zeros((len(inner) + 1, LANES)), np.zeros((len(inner) + 1, LANES))
        _sum_terms(
            self._programs, found.lanes, sources, found.vertices(), weights, scale, inner, sums, reached
        )
        return Totals(sums[:, : len(sources)], reached[:, : len(sources)])


@functools.lru_cache(maxsize=16)
def _programs(term: Program) -> Programs:
    return Programs(term=term, divide=trace(np.divide, np.dtype(float)))


def histogram(found: Found, sources: Array, weights: Array) -> Histogram:
    """Return the weight at each distance from each source. The distances are short. This spoils `found`."""
    found.lanes[sources, np.arange(len(sources))] = found.infinity
    vertices = found.vertices()
    totals = np.zeros((LANES, _largest_finite(found.lanes, vertices, found.infinity) + 2), np.int64)
    _count_by_distance(found.lanes, vertices, weights, totals)
    rows, distances = np.nonzero(totals[: len(sources), :-1])
    return Histogram(rows, distances, totals[rows, distances])


def farthest(found: Found, sources: Array, targets: Array | None) -> list[Any]:
    """Return the distance from each source to the farthest of the `targets`, or of all vertices."""
    size = len(found.lanes) // found.parts
    if found.reached is not None and len(found.reached) < (size if targets is None else len(targets)):
        return [math.inf] * len(sources)
    largest = np.zeros((found.parts, LANES), found.lanes.dtype)
    _maxima(found.lanes, (np.arange(size) if targets is None else targets).astype(np.uint32), largest)
    distances = from_words(largest.astype(np.int64), found.shift)[: len(sources)]
    distances[largest[0, : len(sources)] == found.infinity] = math.inf
    return list(distances.tolist())


def _in_words(cutoff: int, found: Found) -> list[int]:
    """Return the words of a cutoff, with the first below infinity."""
    words = [(cutoff << found.shift) >> (WORD_BITS * place) for place in reversed(range(found.parts))]
    return [min(words[0], found.infinity - 1), *(word % 2**WORD_BITS for word in words[1:])]


@inlined
def _add_where(totals: Array, row: int, lanes: Any, amounts: Any) -> None:
    if lanes == ALL_LANES:
        store(totals, row, plus(load(totals, row), amounts))
    elif lanes:
        store(totals, row, plus(load(totals, row), blend(lanes, amounts, 0.0)))


@kernel
def _sum_terms(
    programs: Any,
    distances: Array,
    sources: Array,
    vertices: Array,
    weights: Array,
    scale: tuple[int, float, float],
    cutoffs: Array,
    sums: Array,
    reached: Array,
) -> None:
    """Add to a row of `sums` and of `reached` for each of the `cutoffs`, and to one more for all distances.

    `scale` is the word for infinity, and then the multiplier and the divisor of a distance.
    """
    (infinity, multiplier, divisor), words = scale, cutoffs.shape[1]
    for lane in range(len(sources)):  # a source is not one of its own targets
        distances[sources[lane] * words, lane] = infinity
    for vertex in vertices:
        first = load(distances, vertex * words)
        lanes = Mask(less(first, infinity))
        if not lanes or weights[vertex] == 0:
            continue
        distance = converted(first, sums)
        for word in range(1, words):
            distance = plus(times(distance, _RADIX), converted(load(distances, vertex * words + word), sums))
        if multiplier != 1 or divisor != 1:
            (distance,) = run(
                programs, "divide", (times(distance, multiplier),), (blend(0, distance, divisor),)
            )
        (term,) = run(programs, "term", (distance,), (distance,))
        weight, weighted = blend(0, term, weights[vertex]), times(term, weights[vertex])
        _add_where(sums, len(cutoffs), lanes, weighted)
        _add_where(reached, len(cutoffs), lanes, weight)
        for row in range(len(cutoffs)):
            within = lanes_within(distances, vertex, cutoffs[row])
            _add_where(sums, row, within, weighted)
            _add_where(reached, row, within, weight)


@kernel
def _largest_finite(distances: Array, vertices: Array, infinity: int) -> int:
    largest = blend(0, load(distances, 0), 0)
    for vertex in vertices:
        row = load(distances, vertex)
        largest = blend(less(row, infinity) & greater(row, largest), row, largest)
    return most(largest)  # type: ignore[no-any-return]


@kernel
def _count_by_distance(distances: Array, vertices: Array, weights: Array, totals: Array) -> None:
    """`totals` has a row for each lane. Its last column takes the vertices that are out of reach."""
    last = totals.shape[1] - 1
    for vertex in vertices:
        for lane in range(LANES):
            totals[lane, np.uint64(min(distances[vertex, lane], last))] += weights[vertex]


@kernel
def _maxima(distances: Array, vertices: Array, largest: Array) -> None:
    """Find each word of the greatest distance in turn, among the vertices whose earlier words are its."""
    words = len(largest)
    for word in range(words):
        best = load(largest, word)
        for vertex in vertices:
            row = load(distances, vertex * words + word)
            lanes = Mask(greater(row, best))
            for earlier in range(word):
                lanes = Mask(lanes & equal(load(distances, vertex * words + earlier), load(largest, earlier)))
            if lanes:
                best = blend(lanes, row, best)
        store(largest, word, best)
