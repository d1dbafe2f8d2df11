"""Dijkstra's search on lanes, for the lengths on which the rounds of `find_distances` waste their work."""

import functools
from typing import Any

import numpy as np

from semiring.backends.numba_backend.caching import kernel
from semiring.backends.numba_backend.emitting import Programs
from semiring.backends.numba_backend.sweep.heap import ABSENT, remove_best, rise
from semiring.backends.numba_backend.sweep.lengths import improve, leading, nearest
from semiring.backends.numba_backend.sweep.nearest_first import Frontier, unlist
from semiring.backends.numba_backend.sweep.schedule import FULL
from semiring.backends.numba_backend.vectors import greater
from semiring.backends.planes import Array
from semiring.backends.tracing import trace

_ONE = np.uint64(1)


@functools.cache
def lowest_first() -> Programs:
    return Programs(add=trace(min, np.dtype(float)))


@kernel
def finish_distances(
    order: Any,
    starts: Array,
    heads: Array,
    lengths: Array,
    frontier: Frontier,
    distances: Array,
    found: int,
    waiting: int,
    infinity: int,
    safe: int,
    places: Array,
) -> tuple[int, int]:
    """Go on from where `find_distances` gave up. Returns `found`, or `FULL`, and the scans.

    A vertex waits by its nearest lane that changed, so each scan makes a lane final. Keys are rounded, and
    vertices whose keys tie are scanned in rounds, which bounds the scans as in Bellman and Ford's search.
    """
    changed, keys, near, heap, reached, listed = frontier
    for place in range(waiting):
        vertex = heap[place]
        keys[vertex] = nearest(distances, lengths, vertex, changed[vertex], infinity)
        rise(order, (keys,), heap, places, vertex, place)
    scans = 0
    while waiting:
        count, lowest = 0, keys[heap[0]]
        while waiting and keys[heap[0]] == lowest:
            near[count], count, waiting = heap[0], count + 1, waiting - 1
            remove_best(order, (keys,), heap, places, waiting)
        scans += count
        for position in range(count):
            tail = near[position]
            reached[found] = tail
            found += listed[tail] == 0
            lanes, changed[tail], listed[tail] = changed[tail], 0, 1
            start = leading(distances, lengths, tail)
            if greater(start, safe) & lanes:
                return FULL, scans
            for arc in range(starts[tail], starts[tail + _ONE]):
                head = heads[arc]
                better = improve(distances, lengths, start, lanes, tail, head, arc)
                if better:
                    if changed[head] == 0:
                        places[head], waiting = waiting, waiting + 1
                    changed[head] |= better
                    if places[head] != ABSENT:  # otherwise its turn comes in this round
                        keys[head] = nearest(distances, lengths, head, changed[head], infinity)
                        rise(order, (keys,), heap, places, head, places[head])
    unlist(frontier, found)
    return found, scans
