"""Ordering the sources so that those in one batch lie close together.

Such sources reach most vertices at nearly the same time and cross most edges in the same direction, so they
share the work of a search.
"""

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler
from semiring.backends.storage.csr import Csr


def clustered_order(arcs: Csr, sources: Array, most: int, adjoining: bool, compiler: Compiler) -> Array:
    """Return the positions in `sources`, so that each run of `most` of them is a ball in the graph.

    `adjoining` balls each start beside an earlier one. Searches that stop early then find their vertices
    still in the cache.
    """
    starts, heads, _ = arcs
    size = len(starts) - 1
    degrees = starts[sources + 1] - starts[sources]
    hubs = np.flatnonzero(degrees * size > 3 * len(heads))
    hubs = hubs[np.argsort(-degrees[hubs], kind="stable")]  # a hub's neighbours are all equally close
    seeds = np.concatenate([sources[hubs], np.delete(sources, hubs)]).astype(np.int64)
    listed, positions = np.empty(len(sources), np.int64), np.empty(size, np.int64)
    marks, queue = np.zeros(size, np.int64), np.empty(size + 1, np.int64)
    beside = np.empty(size if adjoining else 0, np.int64)
    compiler(_grow_balls)(starts, heads, seeds, most, marks, queue, beside, listed)
    positions[sources] = np.arange(len(sources))
    return positions[listed]


def _grow_balls(
    starts: Array,
    heads: Array,
    seeds: Array,
    most: int,
    marks: Array,
    queue: Array,
    beside: Array,
    out: Array,
) -> None:
    """List the distinct vertices `seeds` in `out`, so that each run of `most` lies close together.

    A ball grows from the first seed not yet listed until the run is full. `marks` comes in as zeros; bit 0
    is set while a seed waits, and the rest holds the number of the last ball that reached the vertex.
    `beside` is a stack of the seeds next to earlier balls, which go first as long as it has room for them.
    """
    for position in range(len(seeds)):
        marks[seeds[position]] = 1
    listed = ball = position = stacked = 0
    while listed < len(seeds):
        if stacked:
            seed, stacked = beside[stacked - 1], stacked - 1
        else:
            seed, position = seeds[position], position + 1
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
            for place in range(back - 1 if len(beside) else -1, -1, -1):
                for arc in range(starts[queue[place]], starts[queue[place] + 1]):
                    if marks[heads[arc]] & 1 and stacked < len(beside):
                        beside[stacked], stacked = heads[arc], stacked + 1
