"""Ordering the sources so that those in one batch lie close together.

Such sources reach most vertices at nearly the same time and cross most edges in the same direction, so they
share the work of a search.
"""

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.simd import LANES
from semiring.backends.numba_backend.loops import compiled_loop
from semiring.backends.storage.csr import Csr


def clustered_order(arcs: Csr, sources: Array) -> Array:
    """Return the positions in `sources`, so that each run of `LANES` of them is a ball in the graph."""
    starts, heads, _ = arcs
    size = len(starts) - 1
    degrees = starts[sources + 1] - starts[sources]
    hubs = np.flatnonzero(degrees * size > 3 * len(heads))
    hubs = hubs[np.argsort(-degrees[hubs], kind="stable")]  # a hub's neighbours are all equally close
    seeds = np.concatenate([sources[hubs], np.delete(sources, hubs)]).astype(np.int64)
    listed, positions = np.empty(len(sources), np.int64), np.empty(size, np.int64)
    marks, queue = np.zeros(size, np.int64), np.empty(size + 1, np.int64)
    compiled_loop(_grow_balls)(starts, heads, seeds, LANES, marks, queue, listed)
    positions[sources] = np.arange(len(sources))
    return positions[listed]


def _grow_balls(
    starts: Array, heads: Array, seeds: Array, most: int, marks: Array, queue: Array, out: Array
) -> None:
    """List the distinct vertices `seeds` in `out`, so that each run of `most` lies close together.

    A ball grows from the first seed not yet listed until the run is full. `marks` comes in as zeros; bit 0
    is set while a seed waits, and the rest holds the number of the last ball that reached the vertex.
    """
    for position in range(len(seeds)):
        marks[seeds[position]] = 1
    listed = ball = 0
    for position in range(len(seeds)):
        seed = seeds[position]
        if marks[seed] & 1:
            ball += 2
            goal = min(listed - listed % most + most, len(seeds))
            queue[0], out[listed], marks[seed] = seed, seed, ball
            front, back, listed = 0, 1, listed + 1
            while front < back and listed < goal:
                for arc in range(starts[queue[front]], starts[queue[front] + 1]):
                    vertex = heads[arc]
                    if marks[vertex] < ball and listed < goal:
                        out[listed] = queue[back] = vertex
                        back, listed = back + 1, listed + (marks[vertex] & 1)
                        marks[vertex] = ball
                front += 1
