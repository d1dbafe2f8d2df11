"""Dijkstra's search on lanes, for the lengths on which the rounds of `find_distances` waste their work."""

import numpy as np

from semiring.backends.numba_backend.caching import inlined, kernel
from semiring.backends.numba_backend.sweep.lengths import improve, leading, nearest
from semiring.backends.numba_backend.sweep.nearest_first import Frontier, unlist
from semiring.backends.numba_backend.sweep.schedule import FULL
from semiring.backends.numba_backend.vectors import greater
from semiring.backends.planes import Array

_ONE = np.uint64(1)


@inlined
def _rise(keys: Array, heap: Array, places: Array, vertex: int, place: int) -> None:
    """Put `vertex` in the heap at `place`, or as far above it as its key deserves."""
    while place and keys[vertex] < keys[heap[(place - 1) >> 1]]:
        heap[place] = heap[(place - 1) >> 1]
        places[heap[place]], place = place, (place - 1) >> 1
    heap[place], places[vertex] = vertex, place


@inlined
def _remove_first(keys: Array, heap: Array, places: Array, left: int) -> None:
    """The hole sinks to a leaf, and the last vertex rises from there."""
    hole = 0
    while 2 * hole + 1 < left:
        child = 2 * hole + 1
        child += (keys[heap[child + 1]] < keys[heap[child]]) & (child + 1 < left)
        heap[hole], places[heap[child]] = heap[child], hole
        hole = child
    if left:
        _rise(keys, heap, places, heap[left], hole)


@kernel
def finish_distances(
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
        _rise(keys, heap, places, vertex, place)
    scans = 0
    while waiting:
        count, lowest = 0, keys[heap[0]]
        while waiting and keys[heap[0]] == lowest:
            near[count], count, waiting = heap[0], count + 1, waiting - 1
            _remove_first(keys, heap, places, waiting)
            places[near[count - 1]] = -1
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
                    if places[head] >= 0:  # otherwise its turn comes in this round
                        keys[head] = nearest(distances, lengths, head, changed[head], infinity)
                        _rise(keys, heap, places, head, places[head])
    unlist(frontier, found)
    return found, scans
