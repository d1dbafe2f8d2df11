"""The schedule that follows from the distances of the label-correcting search."""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    blend,
    equal,
    less,
    load,
    minus,
    plus,
    store,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.multiword import leading, tight_lanes
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, Schedule, aligned
from semiring.backends.numba_backend.sweep.search.label_correcting import Distances, Frontier, WeightedArcs
from semiring.backends.numba_backend.sweep.search.limits import (
    dead_ends,
)
from semiring.backends.numba_backend.sweep.search.ties import nearly_tight_lanes

_ONE = np.uint64(1)


class Dataflow(NamedTuple):
    """The tight arcs of each vertex, and for each lane how many of those into it have yet to be taken."""

    first: Array
    last: Array
    arcs: Array
    tight: Array
    waiting: Array
    ready: Array
    left: Array


def empty_dataflow(size: int, heads: Array) -> Dataflow:
    waiting = aligned(size, np.int16 if np.bincount(heads).max(initial=0) < 2**15 else np.int32)
    waiting.fill(0)
    bounds = np.empty(size, np.uint64), np.empty(size, np.uint64)
    tight = np.empty(len(heads) + 1, np.uint32), np.empty(len(heads) + 1, Mask)
    return Dataflow(*bounds, *tight, waiting, np.zeros(size, Mask), np.empty(size, Mask))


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
