"""A label-correcting search for any lengths.

All lanes move together, so sources that lie close share most of the work. On lengths for which the
rounds of `find_distances` waste their work, `finish_distances` takes over with Dijkstra's search.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    blend,
    greater,
    least,
    load,
    store,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.multiword import (
    Words,
    leading,
    leading_length,
    nearest,
    relax_arc,
    split_length,
)
from semiring.backends.numba_backend.sweep.output.found import Found
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, aligned
from semiring.backends.numba_backend.sweep.search.heap import ABSENT, pop_min, sift_up
from semiring.backends.numba_backend.sweep.search.limits import (
    Goals,
    Limits,
    dead_ends,
    lower_bounds,
    mark_within,
    reset_bounds,
    trim,
)
from semiring.backends.tracing import trace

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


@functools.cache
def lowest_first() -> Programs:
    return Programs(add=trace(min, np.dtype(float)))


@kernel
def finish_distances(
    order: Any, arcs: WeightedArcs, state: Distances, waiting: int, places: Array
) -> tuple[int, int]:
    """Go on from where `find_distances` gave up. Returns the vertices found, or `OVERFLOW`, and the scans.

    A vertex waits by its nearest lane that changed, so each scan makes a lane final. Keys are rounded, and
    vertices whose keys tie are scanned in rounds, which bounds the scans as in Bellman and Ford's search.
    """
    (starts, heads, lengths), (distances, frontier, found, infinity, safe, limits) = arcs, state
    changed, keys, near, heap, reached, listed = frontier
    for place in range(waiting):
        vertex = heap[place]
        keys[vertex] = nearest(distances, lengths, vertex, changed[vertex], infinity)
        sift_up(order, (keys,), heap, places, vertex, place)
    scans = due = 0
    while waiting:
        due = watch_goals(state, scans, due)
        count, lowest = 0, keys[heap[0]]
        while waiting and keys[heap[0]] == lowest:
            near[count], count, waiting = heap[0], count + 1, waiting - 1
            pop_min(order, (keys,), heap, places, waiting)
        scans += count
        for position in range(count):
            tail = near[position]
            reached[found] = tail
            found += listed[tail] == 0
            lanes, changed[tail], listed[tail] = changed[tail], 0, 1
            start, lanes = going_on(state, leading(distances, lengths, tail), lanes)
            if not lanes:
                continue
            if greater(start, safe) & lanes:
                return OVERFLOW, scans
            for arc in range(starts[tail], starts[tail + _ONE]):
                head = heads[arc]
                better = relax_arc(distances, lengths, start, lanes, (tail, head), arc, limits)
                if better:
                    if changed[head] == 0:
                        places[head], waiting = waiting, waiting + 1
                    changed[head] |= better
                    if places[head] != ABSENT:  # otherwise its turn comes in this round
                        keys[head] = nearest(distances, lengths, head, changed[head], infinity)
                        sift_up(order, (keys,), heap, places, head, places[head])
    return finish_search(state, found), scans


class LabelCorrectingSearch:
    """The label-correcting search in one size of word, with the distances that it last found."""

    def __init__(self, starts: Array, heads: Array, words: Words, limits: Limits, share: float) -> None:
        self.size, self.share, self.words, self.scans = len(starts) - 1, share, words, 0
        self.arcs = WeightedArcs(starts, heads, words.lengths)
        distances = aligned((self.size + 1) * words.parts, words.lengths.dtype)
        frontier = empty_frontier(self.size)
        self._signed = distances[: -words.parts].view(f"i{distances.itemsize}")
        self.state = Distances(distances, frontier, self.size + 1, words.infinity, words.safe, limits)

    def settle(self, sources: Array, goals: Goals) -> bool:
        """Find the distances from `sources`. Return false if the words are too narrow for them."""
        if goals is not self.state.limits.goals:
            self.state = self.state._replace(limits=self.state.limits._replace(goals=goals))
        found, self.scans, waiting = find_distances(self.arcs, sources, self.state, self.share)
        if waiting:
            unfinished, places = self.state._replace(found=found), np.empty(self.size, np.int64)
            found, scans = finish_distances(lowest_first(), self.arcs, unfinished, waiting, places)
            self.scans += scans
        self.state = self.state._replace(found=found)
        return found != OVERFLOW

    @property
    def found(self) -> Found:
        reached = self.state.frontier.reached[: self.state.found]
        return Found(self._signed, self.words.parts, self.words.shift, reached)

    def mark_within(self, cutoff: int, masks: Array) -> bool:
        """Write the lanes in which each vertex reached is within `cutoff`, or return false if all are."""
        in_words = split_length(cutoff, self.words)
        if in_words is not None:
            mark_within(self.state.lanes, self.state.frontier.reached[: self.state.found], in_words, masks)
        return in_words is not None
