"""The steps of a breadth-first search from 256 sources at once. `level_counts` and `hop_table` run them.

The search keeps no distance, so a source needs only one bit of a vector of bytes. Source i has bit
``i // LANES`` of byte ``i % LANES``. Bits that are known to be set are cleared by subtracting them.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    blend,
    greater,
    joined_bits,
    load,
    masked_bits,
    minus,
    plus,
    store,
)
from semiring.backends.numba_backend.jit import inlined
from semiring.backends.numba_backend.sweep.schedule import aligned

BITS = 8
WIDE_LANES = BITS * LANES
_ALL_BITS = 255
_CROWDED = 6
"""A level pulls into all vertices, and does not push, once one vertex in this many is in the frontier."""
_ONE = np.uint64(1)


class WideSearch(NamedTuple):
    """A graph with scratch for one thread. A search costs nothing for the vertices that it does not reach."""

    forward: tuple[Array, Array]
    backward: tuple[Array, Array]
    unseen: Array
    """A row of bits for each vertex."""
    arrived: Array
    """The bits of the frontier: a row for each vertex at even levels, and then one for each at odd levels."""
    listed: Array
    """The last level at which bits were pushed to each vertex, or -1."""
    frontiers: Array
    touched: Array


def wide_search(forward: tuple[Array, Array], backward: tuple[Array, Array]) -> WideSearch:
    """Return scratch for the graph whose starts and heads are `forward`, and `backward` when reversed."""
    size = len(forward[0]) - 1
    unseen, arrived = aligned(size, np.uint8), aligned(2 * size, np.uint8)
    unseen.fill(_ALL_BITS)
    arrived.fill(0)
    frontiers, touched = np.empty((2, size + 1), np.uint32), np.empty(size + 1, np.uint32)
    return WideSearch(forward, backward, unseen, arrived, np.full(size, -1, np.int32), frontiers, touched)


@inlined
def _pull(search: WideSearch, count: int, level: int) -> Any:
    """Let each vertex gather the bits of its neighbours. Return the size of the next frontier."""
    _, (starts, tails), unseen, arrived, listed, frontiers, _ = search
    here, there = (level & 1) * len(listed), (~level & 1) * len(listed)
    following, found, nothing = frontiers[~level & 1], np.uint64(0), blend(0, load(unseen, 0), 0)
    for head in range(len(listed)):
        waiting, bits = load(unseen, head), nothing
        if greater(waiting, 0):
            for arc in range(starts[head], starts[head + 1]):
                bits = joined_bits(bits, load(arrived, here + tails[arc]))
            fresh = masked_bits(bits, waiting)
            store(unseen, head, minus(waiting, fresh))
            store(arrived, there + head, fresh)
            following[found] = head
            found += np.uint64(greater(fresh, 0) != 0)
    for position in range(count):
        store(arrived, here + frontiers[level & 1, position], nothing)
    return np.int64(found)


@inlined
def _push(search: WideSearch, count: int, level: int, touched: Any) -> Any:
    """Push the frontier one level on. Return the size of the next, and the number of vertices touched."""
    (starts, heads), _, unseen, arrived, listed, frontiers, touched_list = search
    here, there = (level & 1) * len(listed), (~level & 1) * len(listed)
    frontier, following, offered = frontiers[level & 1], frontiers[~level & 1], np.uint64(0)
    for position in range(count):
        tail = frontier[position]
        bits = load(arrived, here + tail)
        store(arrived, here + tail, blend(0, bits, 0))
        for arc in range(starts[tail], starts[tail + _ONE]):
            head = heads[arc]
            store(arrived, there + head, joined_bits(load(arrived, there + head), bits))
            last, listed[head] = listed[head], level + 1
            following[offered] = touched_list[touched] = head
            offered += np.uint64(last <= level)
            touched += np.uint64(last < 0)
    found = np.uint64(0)
    for position in range(offered):
        head = following[position]
        waiting = load(unseen, head)
        fresh = masked_bits(load(arrived, there + head), waiting)
        store(unseen, head, minus(waiting, fresh))
        store(arrived, there + head, fresh)
        following[found] = head
        found += np.uint64(greater(fresh, 0) != 0)
    return np.int64(found), touched


@inlined
def start(search: WideSearch, sources: Array) -> Any:
    """Make the sources the frontier of level 0. Return the number of vertices touched."""
    for number in range(len(sources)):
        source, bit = sources[number], 1 << (number // LANES)
        search.arrived[source, number % LANES] = bit
        search.unseen[source, number % LANES] = _ALL_BITS - bit
        search.frontiers[0, number], search.touched[number], search.listed[source] = source, source, 0
    return np.uint64(len(sources))


@inlined
def advance(search: WideSearch, count: int, level: int, touched: Any, has_pulled: bool) -> Any:
    """Take the `count` vertices of the frontier one level on. Return the new count and the last two again."""
    if _CROWDED * count > len(search.listed):
        return _pull(search, count, level), touched, True
    count, touched = _push(search, count, level, touched)
    return count, touched, has_pulled


@inlined
def reset(search: WideSearch, touched: Any, has_pulled: bool) -> None:
    """Make the scratch ready for the next search. Pulling lists no vertices, so after it all are reset."""
    size = len(search.listed)
    for position in range(size if has_pulled else np.int64(touched)):
        vertex = np.uint32(position) if has_pulled else search.touched[position]
        nothing = blend(0, load(search.unseen, vertex), 0)
        store(search.unseen, vertex, plus(nothing, _ALL_BITS))
        store(search.arrived, vertex, nothing)
        store(search.arrived, size + vertex, nothing)
        search.listed[vertex] = -1
