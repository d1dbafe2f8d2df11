"""Stopping a search at a cutoff, or once each lane has reached its goals.

Each lane has a bound on the first word of its distances, which only ever falls. No arc is tried from a lane
that cannot stay within its bound. So all distances within the final bounds are right, and `trim` forgets
the others.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    Mask,
    blend,
    equal,
    greater,
    less,
    load,
    plus,
    store,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.multiword import Words, split_length

ALL_LANES = Mask(2**LANES - 1)


class Goals(NamedTuple):
    """A search may stop once each of the `vertices` is final in its `lanes`. Without any, it goes on."""

    vertices: Array
    lanes: Array


NO_GOALS = Goals(np.empty(0, np.uint32), np.empty(0, Mask))


class Limits(NamedTuple):
    """Where a search stops. `bounds` is one row of lanes, and `cutoff` has the words of one distance."""

    bounds: Array
    cutoff: Array
    lightest: int
    """The first word of the shortest arc."""
    goals: Goals
    active: bool


def limits_for(words: Words, cutoff: int | None, active: bool) -> Limits:
    """Return the limits for distances in these `words`, as yet without goals."""
    dtype, first_words = words.lengths.dtype, words.lengths.reshape(-1, words.parts)[:, 0]
    in_words = None if cutoff is None else split_length(cutoff, words)
    if in_words is None:  # no sum of a distance and a length gets to this
        in_words = np.full(words.parts, np.iinfo(dtype).max, dtype)
    lightest = int(first_words.min()) if active and len(first_words) else 0
    return Limits(np.empty((1, LANES), dtype), in_words, lightest, NO_GOALS, active)


@inlined
def reset_bounds(limits: Limits) -> None:
    store(limits.bounds, 0, blend(0, load(limits.bounds, 0), limits.cutoff[0]))


@inlined
def lower_bounds(limits: Limits, distances: Array, words: int, infinity: int) -> None:
    """Lower the bound of each lane that has reached all its goals to the distance of the farthest."""
    bounds = load(limits.bounds, 0)
    farthest = blend(0, bounds, 0)
    for goal in range(len(limits.goals.vertices)):
        found = load(distances, limits.goals.vertices[goal] * words)
        farthest = blend(limits.goals.lanes[goal] & greater(found, farthest), found, farthest)
    store(limits.bounds, 0, blend(less(farthest, infinity) & less(farthest, bounds), farthest, bounds))


@inlined
def dead_ends(limits: Limits, start: Any) -> Any:
    """The lanes in which every arc from a vertex leads beyond the bound. `start` is its first word."""
    return greater(plus(start, limits.lightest), load(limits.bounds, 0))


@inlined
def lanes_within(distances: Array, vertex: int, cutoff: Array) -> Any:
    """The lanes in which the distance of `vertex` is at most `cutoff`."""
    words, beyond = len(cutoff), Mask(0)
    for word in range(words - 1, -1, -1):
        row = load(distances, vertex * words + word)
        beyond = Mask(greater(row, cutoff[word]) | (equal(row, cutoff[word]) & beyond))
    return Mask(~beyond)


@inlined
def trim(limits: Limits, distances: Array, reached: Array, found: int, infinity: int) -> int:
    """Set the distances beyond the limits to infinity. Keep in `reached` only the vertices with others."""
    words, kept, bounds = len(limits.cutoff), 0, load(limits.bounds, 0)
    for position in range(found):
        vertex = reached[position]
        start = load(distances, vertex * words)
        lanes = Mask(less(start, infinity) & ~greater(start, bounds))
        if words > 1:
            lanes = Mask(lanes & lanes_within(distances, vertex, limits.cutoff))
        for word in range(words):
            row = vertex * words + word
            store(distances, row, blend(lanes, load(distances, row), 0 if word else infinity))
        reached[kept] = vertex
        kept += lanes != 0
    return kept


@kernel
def mark_within(distances: Array, vertices: Array, cutoff: Array, masks: Array) -> None:
    """Write into `masks` the lanes in which each of the `vertices` is within `cutoff`."""
    for vertex in vertices:
        masks[vertex] = lanes_within(distances, vertex, cutoff)
