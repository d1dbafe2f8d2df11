"""A label-correcting search for any lengths.

All lanes move together, so sources that lie close share most of the work.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    blend,
    greater,
    least,
    load,
    store,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW
from semiring.backends.numba_backend.sweep.search.limits import (
    Limits,
    dead_ends,
    lower_bounds,
    reset_bounds,
    trim,
)
from semiring.backends.numba_backend.sweep.search.multiword import (
    leading,
    leading_length,
    relax_arc,
)

_ONE = np.uint64(1)
_PATIENCE = 3
_FIRST_SCANS = 3000
"""Near the sources the lanes cross in all directions, so this many scans say nothing about the rest."""
_MANY_SCANS, _NARROW_SHARE = 1.25, 0.4
"""With more than this many scans for each vertex, a round takes no more than this share of `_split`."""
_SPLITS_PER_SCAN = 16
"""About this many waiting vertices are split in the time of one scan, in a sparse graph."""
_SCANS_PER_GOAL = 2
"""The goals are looked at only after this many scans for each of them, so that looking costs little."""


class Frontier(NamedTuple):
    """The vertices with `changed` lanes: those `near` enough to scan now, and the `far` ones."""

    changed: Array
    keys: Array
    near: Array
    far: Array
    reached: Array
    listed: Array


class WeightedArcs(NamedTuple):
    """A graph in CSR form, with the length of each arc in the words of `multiword`."""

    starts: Array
    heads: Array
    lengths: Array


class Distances(NamedTuple):
    """The distances of a batch, with a row of `lanes` for each word of each vertex.

    They are `infinity` except at the first `found` vertices of ``frontier.reached``. Any arc's length can be
    added to a distance up to `safe`.
    """

    lanes: Array
    frontier: Frontier
    found: int
    infinity: int
    safe: int
    limits: Limits


def _ring(size: int) -> Array:
    """A queue with room for every vertex, indexed modulo a power of two."""
    return np.empty(1 << size.bit_length(), np.uint32)


def empty_frontier(size: int) -> Frontier:
    reached, listed = np.arange(size + 1, dtype=np.uint32), np.zeros(size, np.uint8)
    return Frontier(np.zeros(size, Mask), np.full(size, np.inf), _ring(size), _ring(size), reached, listed)


@inlined
def _split(frontier: Frontier, count: int, share: float) -> tuple[int, int]:
    """Move the far vertices with keys in the lowest `share` of the way to the mean; return the new counts."""
    lowest, total = np.inf, 0.0
    for position in range(count):
        key = frontier.keys[frontier.far[position]]
        lowest, total = min(lowest, key), total + key
    threshold = lowest + share * max(total / count - lowest, 0.0)
    near = far = np.uint64(0)
    for position in range(count):
        vertex = frontier.far[position]
        is_near = np.uint64(frontier.keys[vertex] <= threshold)
        frontier.near[near] = frontier.far[far] = vertex
        near, far = near + is_near, far + _ONE - is_near
    return np.int64(near), np.int64(far)  # type: ignore[return-value]


@inlined
def _forget(distances: Array, words: int, reached: Array, count: int, infinity: int) -> None:
    for position in range(count):
        for word in range(words):
            store(
                distances,
                reached[position] * words + word,
                blend(0, load(distances, 0), 0 if word else infinity),
            )


@inlined
def finish_search(state: Distances, found: int) -> int:
    """Make the frontier ready for the next search, and return how many vertices lie within the limits."""
    frontier = state.frontier
    for vertex in frontier.reached[:found]:
        frontier.listed[vertex], frontier.keys[vertex] = 0, np.inf
    if len(state.limits.goals.vertices) or (state.limits.active and len(state.limits.cutoff) > 1):
        return trim(state.limits, state.lanes, frontier.reached, found, state.infinity)
    return found


@inlined
def watch_goals(state: Distances, scans: int, due: int) -> int:
    """Lower the bounds if `scans` have reached `due`. Return the number of scans at which they next are."""
    limits = state.limits
    if scans < due or not len(limits.goals.vertices):
        return due
    lower_bounds(limits, state.lanes, len(limits.cutoff), state.infinity)
    return scans + _SCANS_PER_GOAL * len(limits.goals.vertices)


@inlined
def going_on(state: Distances, start: Any, lanes: Any) -> tuple[Any, Any]:
    """Return the first word of a vertex and its changed `lanes`, less those that lead beyond the limits."""
    if not state.limits.active:
        return start, lanes
    ended = dead_ends(state.limits, start)
    return blend(~ended, start, state.infinity), Mask(lanes & ~ended)


@kernel
def find_distances(
    arcs: WeightedArcs, sources: Array, state: Distances, share: float
) -> tuple[int, int, int]:
    """Reset the distances of the last search, and correct them from `sources` until no arc can.

    Returns how many vertices `frontier.reached` lists, or `OVERFLOW` if a distance passed `safe`, the scans,
    and how many vertices still wait. Some do if the search has cost more than one with a heap would have, as
    when the lengths span many orders of magnitude.

    The order of the scans affects only the time. A vertex waits by its distance from the nearest source, so
    that its other lanes are mostly final by its turn. Where that leads to many second scans, as when the
    sources lie far apart, it waits by the nearest lane that changed, as in Dijkstra's search. Before that,
    the rounds get narrower, which is enough where a few long arcs raise the mean key, as in travel times.
    """
    (starts, heads, lengths), (distances, frontier, stale, infinity, safe, limits) = arcs, state
    changed, keys, near, far, reached, listed = frontier
    words = 1 if lengths.ndim == 1 else lengths.shape[-1]
    _forget(distances, words, reached, stale, infinity)
    reset_bounds(limits)
    waiting = found = scans = looks = 0
    due = len(limits.goals.vertices)
    for lane in range(len(sources)):
        source = sources[lane]
        distances[source * words, lane], far[waiting], keys[source] = 0, source, 0.0
        waiting += changed[source] == 0
        changed[source] |= 1 << lane
    while waiting:
        looks, due = looks + waiting, watch_goals(state, scans, due)
        work = scans + looks * share / _SPLITS_PER_SCAN
        if work > (len(sources) + _PATIENCE) * (found + waiting) + len(keys):
            return found, scans, waiting
        if scans > _PATIENCE * found + _FIRST_SCANS:
            for position in range(waiting):
                vertex = far[position]
                keys[vertex] = least(blend(changed[vertex], leading(distances, lengths, vertex), infinity))
        is_wasteful = scans > _MANY_SCANS * found + _FIRST_SCANS // 16
        count, waiting = _split(frontier, waiting, min(share, _NARROW_SHARE) if is_wasteful else share)
        scans += count
        for position in range(count):
            tail = near[position]
            reached[np.uint64(found)] = tail
            found += listed[tail] == 0
            lanes, changed[tail], listed[tail] = changed[tail], 0, 1
            start, lanes = going_on(state, leading(distances, lengths, tail), lanes)
            if not lanes:
                continue
            key = keys[tail]
            if greater(start, safe) & lanes:
                return OVERFLOW, scans, 0
            for arc in range(starts[tail], starts[tail + _ONE]):
                head = heads[arc]
                better = relax_arc(distances, lengths, start, lanes, (tail, head), arc, limits)
                if better:
                    keys[head] = min(keys[head], key + leading_length(lengths, arc))
                    far[np.uint64(waiting)] = head
                    waiting += changed[head] == 0
                    changed[head] |= better
    return finish_search(state, found), scans, 0
