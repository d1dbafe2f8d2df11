"""A label-correcting search for any lengths, and the schedule that follows from its distances.

All lanes move together, so sources that lie close share most of the work.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    blend,
    equal,
    greater,
    least,
    less,
    load,
    minus,
    plus,
    store,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, Schedule, aligned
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
    tight_lanes,
)
from semiring.backends.numba_backend.sweep.search.ties import nearly_tight_lanes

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


class Dataflow(NamedTuple):
    """The tight arcs of each vertex, and for each lane how many of those into it have yet to be taken."""

    first: Array
    last: Array
    arcs: Array
    tight: Array
    waiting: Array
    ready: Array
    left: Array


def _ring(size: int) -> Array:
    """A queue with room for every vertex, indexed modulo a power of two."""
    return np.empty(1 << size.bit_length(), np.uint32)


def empty_frontier(size: int) -> Frontier:
    reached, listed = np.arange(size + 1, dtype=np.uint32), np.zeros(size, np.uint8)
    return Frontier(np.zeros(size, Mask), np.full(size, np.inf), _ring(size), _ring(size), reached, listed)


def empty_dataflow(size: int, heads: Array) -> Dataflow:
    waiting = aligned(size, np.int16 if np.bincount(heads).max(initial=0) < 2**15 else np.int32)
    waiting.fill(0)
    bounds = np.empty(size, np.uint64), np.empty(size, np.uint64)
    tight = np.empty(len(heads) + 1, np.uint32), np.empty(len(heads) + 1, Mask)
    return Dataflow(*bounds, *tight, waiting, np.zeros(size, Mask), np.empty(size, Mask))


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


@inlined
def _find_tight_arcs(arcs: WeightedArcs, state: Distances, tolerance: Any, flow: Dataflow) -> Any:
    """List the tight arcs out of each vertex in `flow`, and return how many there are."""
    (starts, heads, lengths), (distances, frontier, found, infinity, _, limits) = arcs, state
    count = np.uint64(0)
    for number in range(found):
        tail = frontier.reached[number]
        start = leading(distances, lengths, tail)
        lanes = flow.left[tail] = less(start, infinity)
        flow.first[tail] = flow.last[tail] = count
        if tolerance is None and limits.active:  # within a tolerance, a tight arc may overshoot the bound
            lanes = Mask(lanes & ~dead_ends(limits, start))
            if not lanes:
                continue
        for arc in range(starts[tail], starts[tail + _ONE]):
            if tolerance is None:
                tight = Mask(lanes & tight_lanes(distances, lengths, start, tail, heads[arc], arc))
            else:
                head = heads[arc]
                both = Mask(lanes & less(leading(distances, lengths, head), infinity))
                tight = nearly_tight_lanes(distances, lengths, start, both, (tail, head), arc, tolerance)
            flow.arcs[count], flow.tight[count] = arc, tight
            count += np.uint64(tight != 0)
        flow.last[tail] = count
    return count


@inlined
def _keep_fewest_infinitesimal(
    heads: Array, sources: Array, found: int, costs: Array, taken: Array, frontier: Frontier, flow: Dataflow
) -> None:
    """Of the tight arcs, keep those on the paths with the fewest infinitesimal arcs, whose `costs` are 1.

    Bellman-Ford over the tight arcs first finds how many such arcs each lane has `taken`.
    """
    queue, queued, reached = frontier.near, frontier.listed, frontier.reached
    for position in range(found):
        queue[position], queued[reached[position]] = reached[position], 1
        store(taken, reached[position], blend(0, load(taken, 0), found))
    for lane in range(len(sources)):
        taken[sources[lane], lane] = 0
    front, back, wrap = 0, found, len(queue) - 1
    while front < back:
        tail, front = queue[front & wrap], front + 1
        queued[tail] = 0
        for position in range(flow.first[tail], flow.last[tail]):
            head, offer = heads[flow.arcs[position]], plus(load(taken, tail), costs[flow.arcs[position]])
            better = flow.tight[position] & less(offer, load(taken, head))
            if better:
                store(taken, head, blend(better, offer, load(taken, head)))
                if not queued[head]:
                    queue[back & wrap], queued[head], back = head, 1, back + 1
    for number in range(found):
        tail = reached[number]
        for position in range(flow.first[tail], flow.last[tail]):
            arc = flow.arcs[position]
            flow.tight[position] &= equal(plus(load(taken, tail), costs[arc]), load(taken, heads[arc]))


@inlined
def _count_arcs_in(heads: Array, count: int, flow: Dataflow) -> None:
    for position in range(count):
        head = heads[flow.arcs[position]]
        waiting = load(flow.waiting, head)
        store(flow.waiting, head, blend(flow.tight[position], plus(waiting, 1), waiting))


@inlined
def _follow_tight_arcs(
    heads: Array, sources: Array, flow: Dataflow, frontier: Frontier, schedule: Schedule
) -> int:
    """A lane is ready when all its tight arcs in have been taken. Vertices with every lane ready go first.
    One is split into events only when lanes wait on each other, as where they cross an edge both ways.
    """
    whole, partial, listed = frontier.near, frontier.far, frontier.listed
    wrap, events, steps = len(partial) - 1, 0, np.uint64(0)
    whole_front = whole_back = partial_front = partial_back = 0
    for lane in range(len(sources)):
        flow.left[sources[lane]] &= ~(1 << lane)
    while True:
        if events < len(sources):
            tail, lanes = sources[events], Mask(1 << events)
        else:
            if whole_front < whole_back:
                tail, whole_front = whole[np.uint64(whole_front)], whole_front + 1
            elif partial_front < partial_back:
                tail, partial_front = partial[np.uint64(partial_front & wrap)], partial_front + 1
                listed[tail] = 0
            else:
                return events
            lanes, flow.ready[tail] = flow.ready[tail], 0
            if not lanes:
                continue
            flow.left[tail] &= ~lanes
        first, last = flow.first[tail], flow.last[tail]
        if steps + last - first >= len(schedule.arcs):
            return OVERFLOW
        for position in range(first, last):
            carried = flow.tight[position] & lanes
            head = heads[flow.arcs[position]]
            schedule.arcs[steps], schedule.carried[steps] = flow.arcs[position], carried
            steps += np.uint64(carried != 0)
            waiting = load(flow.waiting, head)
            store(flow.waiting, head, blend(carried, minus(waiting, 1), waiting))
            freed = equal(waiting, 1) & carried
            flow.ready[head] |= freed
            complete = flow.ready[head] == flow.left[head]
            whole[np.uint64(whole_back)] = partial[np.uint64(partial_back & wrap)] = head
            whole_back += (freed != 0) & complete
            queued = (freed != 0) & (not complete) & (listed[head] == 0)
            partial_back += queued
            listed[head] |= queued
        schedule.vertices[events], schedule.lanes[events], schedule.first_step[events + 1] = (
            tail,
            lanes,
            steps,
        )
        events += 1


@kernel
def schedule_by_dataflow(
    arcs: WeightedArcs,
    sources: Array,
    state: Distances,
    tolerance: Any,
    infinitesimal: Any,
    flow: Dataflow,
    schedule: Schedule,
) -> int:
    """After `find_distances`, fill `schedule` and return its events. If it is full, `flow` is spoilt.

    `infinitesimal` is `None`, or the mask of such arcs and a row of scratch for each vertex.
    """
    heads, frontier, found = arcs.heads, state.frontier, state.found
    count = _find_tight_arcs(arcs, state, tolerance, flow)
    if infinitesimal is not None:
        _keep_fewest_infinitesimal(heads, sources, found, infinitesimal[0], infinitesimal[1], frontier, flow)
    _count_arcs_in(heads, count, flow)
    return _follow_tight_arcs(heads, sources, flow, frontier, schedule)
