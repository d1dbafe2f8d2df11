"""Dijkstra's search on lanes, for the lengths on which the rounds of `find_distances` waste their work."""

import functools
from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.simd import greater
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW
from semiring.backends.numba_backend.sweep.search.heap import ABSENT, pop_min, sift_up
from semiring.backends.numba_backend.sweep.search.label_correcting import (
    Distances,
    WeightedArcs,
    finish_search,
    going_on,
    watch_goals,
)
from semiring.backends.numba_backend.sweep.search.multiword import leading, nearest, relax_arc
from semiring.backends.tracing import trace

_ONE = np.uint64(1)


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
