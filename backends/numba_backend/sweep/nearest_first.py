"""Searches for any lengths. All lanes move together, so sources close to each other share most of the work."""

from typing import NamedTuple

import numpy as np

from semiring.backends.numba_backend.caching import inlined, kernel
from semiring.backends.numba_backend.sweep.lengths import improve, leading, tight_lanes
from semiring.backends.numba_backend.sweep.schedule import FULL, Schedule, aligned
from semiring.backends.numba_backend.vectors import Mask, blend, equal, least, less, load, minus, plus, store
from semiring.backends.planes import Array

_ONE = np.uint64(1)


class Frontier(NamedTuple):
    """The vertices with `changed` lanes: those `near` enough to scan now, and the `far` ones."""

    changed: Array
    keys: Array
    near: Array
    far: Array
    reached: Array
    listed: Array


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
    reached, listed = np.empty(size + 1, np.uint32), np.zeros(size, np.uint8)
    return Frontier(np.zeros(size, Mask), np.empty(size), _ring(size), _ring(size), reached, listed)


def empty_dataflow(size: int, arcs: int) -> Dataflow:
    waiting = aligned(size, np.int32)
    waiting.fill(0)
    bounds = np.empty(size, np.uint64), np.empty(size, np.uint64)
    tight = np.empty(arcs + 1, np.uint32), np.empty(arcs + 1, Mask)
    return Dataflow(*bounds, *tight, waiting, np.zeros(size, Mask), np.empty(size, Mask))


@inlined
def _split(frontier: Frontier, count: int, share: float) -> tuple[float, int, int]:
    """Move the nearest far vertices to `near`; return the threshold and the two new counts."""
    lowest, total = np.inf, 0.0
    for position in range(count):
        key = frontier.keys[frontier.far[position]]
        lowest, total = min(lowest, key), total + key
    threshold = lowest + share * max(total / count - lowest, 0.0)
    near = far = np.uint64(0)
    for position in range(count):
        vertex = frontier.far[position]
        frontier.near[near] = frontier.far[far] = vertex
        near += np.uint64(frontier.keys[vertex] <= threshold)
        far += np.uint64(frontier.keys[vertex] > threshold)
    return threshold, np.int64(near), np.int64(far)  # type: ignore[return-value]


@kernel
def find_distances(
    starts: Array,
    heads: Array,
    lengths: Array,
    sources: Array,
    frontier: Frontier,
    distances: Array,
    share: float,
) -> int:
    """Correct `distances`, which come in as infinity, until no arc shortens them.

    The order of the scans affects only the time. Returns how many vertices `frontier.reached` lists.
    """
    changed, keys, near, far, reached, listed = frontier
    words = np.int64(1 if lengths.ndim == 1 else lengths.shape[-1])
    infinity, wrap, waiting, found = distances[0, 0], len(near) - 1, 0, 0
    for lane in range(len(sources)):
        source = sources[lane]
        distances[source * words, lane], far[waiting], keys[source] = 0, source, 0.0
        waiting += changed[source] == 0
        changed[source] |= 1 << lane
    while waiting:
        threshold, back, waiting = _split(frontier, waiting, share)
        front = 0
        while front < back:
            tail, front = near[np.uint64(front & wrap)], front + 1
            reached[np.uint64(found)] = tail
            found += listed[tail] == 0
            lanes, changed[tail], listed[tail] = changed[tail], 0, 1
            start = leading(distances, lengths, tail)
            for arc in range(starts[tail], starts[tail + _ONE]):
                head = heads[arc]
                better = improve(distances, lengths, start, lanes, tail, head, arc)
                if better:
                    key = np.float64(least(blend(better, leading(distances, lengths, head), infinity)))
                    new = changed[head] == 0
                    keys[head] = key if new else min(key, keys[head])
                    changed[head] |= better
                    near[np.uint64(back & wrap)] = far[np.uint64(waiting)] = head
                    back += new & (key <= threshold)
                    waiting += new & (key > threshold)
    for position in range(found):
        listed[reached[position]] = 0
    return found


@kernel
def find_tight_arcs(
    starts: Array,
    heads: Array,
    lengths: Array,
    reached: Array,
    distances: Array,
    infinity: int,
    flow: Dataflow,
) -> None:
    count = np.uint64(0)
    for tail in reached:
        start = leading(distances, lengths, tail)
        lanes = flow.left[tail] = less(start, infinity)
        flow.first[tail] = count
        for arc in range(starts[tail], starts[tail + _ONE]):
            tight = lanes & tight_lanes(distances, lengths, start, tail, heads[arc], arc)
            flow.arcs[count], flow.tight[count] = arc, tight
            count += np.uint64(tight != 0)
        flow.last[tail] = count
    for position in range(count):
        head = heads[flow.arcs[position]]
        waiting = load(flow.waiting, head)
        store(flow.waiting, head, blend(flow.tight[position], plus(waiting, 1), waiting))


@kernel
def schedule_by_dataflow(
    heads: Array, sources: Array, flow: Dataflow, frontier: Frontier, schedule: Schedule
) -> int:
    """Fill `schedule` and return its number of events. Unless it is full, the scratch is left clean.

    A lane is ready when all its tight arcs in have been taken. Vertices with every lane ready go first; one
    is split into several events only when lanes wait on each other, as where they cross an edge both ways.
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
            return FULL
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
def forget_distances(distances: Array, words: int, reached: Array, infinity: int) -> None:
    for vertex in reached:
        for word in range(words):
            store(distances, vertex * words + word, blend(0, load(distances, 0), 0 if word else infinity))
