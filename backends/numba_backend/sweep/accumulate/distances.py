"""Sums, maxima and decays of the distances of a group of sources, taken from the lanes of the search."""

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
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.numba_backend.sweep.search.limits import ALL_LANES, lanes_within
from semiring.backends.sweeps.distance_functions import Decay, DistanceFunction
from semiring.backends.sweeps.distance_sums import DistanceSum, Farthest, Histogram, Totals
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
            multiplier, divisor = self._request.function.float_unit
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


def farthest(found: Found, sources: Array, targets: Array | None, request: Farthest) -> list[Any]:
    """Return the distance from each source to the farthest of the `targets`, or of all vertices."""
    size, lanes = len(found.lanes) // found.parts, found.lanes
    vertices = np.arange(size) if targets is None else targets
    if request.reachable or request.own_targets is not None:
        if request.reachable and targets is None:
            vertices = found.vertices()
        # In this copy, the distances that do not count become 0.
        words = lanes.reshape(size, found.parts, LANES)[vertices]
        if request.reachable:
            words *= words[:, :1] != found.infinity
        if request.own_targets is not None:
            words[:, :, : len(sources)] *= vertices[:, None, None] != request.own_targets[sources]
        lanes, vertices = aligned(len(words) * found.parts, lanes.dtype), np.arange(len(words))
        lanes[:] = words.reshape(-1, LANES)
    elif found.reached is not None and len(found.reached) < len(vertices):
        return [math.inf] * len(sources)
    largest = np.zeros((found.parts, LANES), lanes.dtype)
    _maxima(lanes, vertices.astype(np.uint32), largest)
    distances = from_words(largest.astype(np.int64), found.shift)[: len(sources)]
    distances[largest[0, : len(sources)] == found.infinity] = math.inf
    return list(distances.tolist())


def apply_decay(decay: Decay, found: Found, vertices: Array, pairs: Array) -> None:
    """Multiply the lanes of weights in `pairs` by the decay of their distances, at these `vertices`."""
    multiplier, divisor = decay.function.float_unit
    scale = found.infinity, math.ldexp(multiplier, -found.shift), divisor

    def multiply(term: Program, vertices: Array, weights: Array) -> int:
        return _times_terms(_programs(term), found.lanes, found.parts, vertices, scale, weights)

    if (program := decay.function.program) is not None:
        vertices = vertices[multiply(program, vertices, pairs) :]
    if len(vertices):
        # The function cannot be compiled, or must itself say what a factor of inf or NaN means.
        weights, identity = pairs[vertices], DistanceFunction(None).program
        assert identity is not None
        counted = (weights != 0) & (found.lanes[vertices * np.int64(found.parts)] != found.infinity)
        pairs[vertices] = counted
        multiply(identity, vertices, pairs)
        weights[counted] *= decay.of_floats(pairs[vertices][counted])
        pairs[vertices] = weights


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


@inlined
def _term(
    programs: Any, distances: Array, vertex: int, words: int, scale: tuple[int, float, float], doubles: Array
) -> Any:
    """Return the term of the distance of `vertex` in each lane. `doubles` is any array of that type."""
    _, multiplier, divisor = scale
    distance = converted(load(distances, vertex * words), doubles)
    for word in range(1, words):
        distance = plus(times(distance, _RADIX), converted(load(distances, vertex * words + word), doubles))
    if multiplier != 1 or divisor != 1:
        (distance,) = run(programs, "divide", (times(distance, multiplier),), (blend(0, distance, divisor),))
    (term,) = run(programs, "term", (distance,), (distance,))
    return term


@kernel
def fill_products(vertices: Array, target_weights: Array, source_weights: Array, pairs: Array) -> None:
    """Set the lanes of each vertex in `pairs` to its weight times the one row of `source_weights`."""
    for vertex in vertices:
        store(pairs, vertex, times(load(source_weights, 0), target_weights[vertex]))


@kernel
def _times_terms(
    programs: Any,
    distances: Array,
    words: int,
    vertices: Array,
    scale: tuple[int, float, float],
    pairs: Array,
) -> int:
    """Multiply the positive weights in `pairs` by the terms of their distances, where those are finite.

    Stop before a vertex that has a term which is negative, infinite or NaN. Return the number that are done.
    """
    for done in range(len(vertices)):
        vertex = vertices[done]
        weights = load(pairs, vertex)
        lanes = Mask(Mask(less(load(distances, vertex * words), scale[0])) & Mask(greater(weights, 0.0)))
        if not lanes:
            continue
        term = blend(lanes, _term(programs, distances, vertex, words, scale, pairs), 0.0)
        if Mask(less(term, 0.0)) or Mask(less(term, math.inf)) != ALL_LANES:
            return done
        store(pairs, vertex, times(weights, term))
    return len(vertices)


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
    infinity, words = scale[0], cutoffs.shape[1]
    for lane in range(len(sources)):  # a source is not one of its own targets
        distances[sources[lane] * words, lane] = infinity
    for vertex in vertices:
        first = load(distances, vertex * words)
        lanes = Mask(less(first, infinity))
        if not lanes or weights[vertex] == 0:
            continue
        term = _term(programs, distances, vertex, words, scale, sums)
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
