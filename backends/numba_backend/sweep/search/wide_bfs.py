"""A breadth-first search from 256 sources at once.

`HopTable` runs it for the number of hops to every vertex, and `LevelCounter` for how many targets lie at
each number of hops.

The search keeps no distance, so a source needs only one bit of a vector of bytes. Source i has bit
``i // LANES`` of byte ``i % LANES``. Bits that are known to be set are cleared by subtracting them.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.execution.cores import WIDE_LANES as WIDE_LANES
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    blend,
    converted,
    equal,
    greater,
    joined_bits,
    load,
    masked_bits,
    minus,
    plus,
    shifted_down,
    store,
    total,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, aligned

BITS = WIDE_LANES // LANES
_ALL_BITS = 255
_CROWDED = 6
"""A level pulls into all vertices, and does not push, once one vertex in this many is in the frontier."""
_ONE = np.uint64(1)
_MOST_VISITS = 32
"""If the sources reach the average vertex at more levels than this, a label-correcting search is quicker."""
_DONE, _TOO_DEEP, _TOO_SLOW = range(3)
_MOST_IN_A_NIBBLE, _MOST_IN_A_BYTE, _LOWEST_OF_NIBBLES = 15, 255, 0x11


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


class HopTable:
    """Finds the distances of one group of sources after another, on one thread."""

    def __init__(self, search: WideSearch) -> None:
        self._search, self._lanes = search, aligned(BITS * len(search.listed), np.int8)

    def lanes(self, sources: Array) -> Array | None:
        """Return `BITS` rows for each vertex, with an entry for each source, or `None` if that is too slow.

        The largest word stands for inf.
        """
        while True:
            self._lanes.fill(np.iinfo(self._lanes.dtype).max)
            outcome = _write_levels(self._search, sources, _MOST_VISITS, self._lanes)
            if outcome != _TOO_DEEP:
                return self._lanes if outcome == _DONE else None
            self._lanes = aligned(len(self._lanes), np.dtype(f"i{2 * self._lanes.itemsize}"))


@kernel
def _write_levels(search: WideSearch, sources: Array, most_visits: int, lanes: Array) -> int:
    """Write the distances into `lanes`, which comes in as infinity, and return how that went."""
    touched, has_pulled = start(search, sources), False
    count, level, infinity = len(sources), 0, lanes[0, 0]
    visits_left = most_visits * len(search.listed)
    while count and level < infinity and visits_left > 0:
        visits_left -= count
        offset = (level & 1) * len(search.listed)
        for position in range(count):
            vertex = search.frontiers[level & 1, position]
            bits = load(search.arrived, offset + vertex)
            for bit in range(BITS):
                row, absent = vertex * BITS + bit, equal(masked_bits(bits, 1 << bit), 0)
                store(lanes, row, blend(absent, load(lanes, row), level))
        count, touched, has_pulled = advance(search, count, level, touched, has_pulled)
        level += 1
    reset(search, touched, has_pulled)
    if count == 0:
        return _DONE
    return _TOO_DEEP if visits_left > 0 else _TOO_SLOW


class LevelCounter:
    """Counts the levels of one search after another, on one thread."""

    def __init__(self, search: WideSearch) -> None:
        self._search, self._partial, self._most_levels = search, aligned(BITS, np.uint8), 128

    def counts(self, sources: Array, radius: int, is_target: Array, num_targets: int) -> Array:
        """Return the number of targets at each level up to `radius`, with a column for each source."""
        while True:
            counts = np.empty((self._most_levels * BITS, LANES), np.int64)
            levels = _count(self._search, sources, radius, is_target, num_targets, self._partial, counts)
            if levels != OVERFLOW:
                return counts.reshape(-1, WIDE_LANES)[:levels, : len(sources)]
            self._most_levels *= 4


@inlined
def _add_nibbles(counts: Array, row: int, partial: Array, bit: int, nibbles: Any, is_due: bool) -> None:
    """Add the counts of `bit`, and of the bit four places up, to `partial`. If due, move them on."""
    for place, amounts in ((bit, masked_bits(nibbles, 15)), (bit + 4, shifted_down(nibbles, 4))):
        both = plus(load(partial, place), amounts)
        if is_due:
            store(counts, row + place, plus(load(counts, row + place), converted(both, counts)))
            both = blend(0, both, 0)
        store(partial, place, both)


@inlined
def _tally(
    search: WideSearch, count: int, level: int, is_target: Array, partial: Array, counts: Array
) -> int:
    """Count the targets in this level's frontier for each source. Return their total over all sources.

    The bits are added in nibbles, which are added in bytes before they overflow, and those in `counts`.
    """
    frontier, row = search.frontiers[level & 1], level * BITS
    offset, nothing = (level & 1) * len(is_target), blend(0, load(partial, 0), 0)
    for bit in range(BITS):
        store(counts, row + bit, blend(0, load(counts, 0), 0))
        store(partial, bit, nothing)
    for begin in range(0, count, _MOST_IN_A_NIBBLE):
        stop = min(begin + _MOST_IN_A_NIBBLE, count)
        first = second = third = fourth = nothing
        for position in range(begin, stop):
            vertex = frontier[np.uint64(position)]
            bits, lowest = load(search.arrived, offset + vertex), _LOWEST_OF_NIBBLES * is_target[vertex]
            first = plus(first, masked_bits(bits, lowest))
            second = plus(second, masked_bits(shifted_down(bits, 1), lowest))
            third = plus(third, masked_bits(shifted_down(bits, 2), lowest))
            fourth = plus(fourth, masked_bits(shifted_down(bits, 3), lowest))
        is_due = stop == count or stop % _MOST_IN_A_BYTE == 0
        _add_nibbles(counts, row, partial, 0, first, is_due)
        _add_nibbles(counts, row, partial, 1, second, is_due)
        _add_nibbles(counts, row, partial, 2, third, is_due)
        _add_nibbles(counts, row, partial, 3, fourth, is_due)
    found = load(counts, row)
    for bit in range(1, BITS):
        found = plus(found, load(counts, row + bit))
    return total(found)  # type: ignore[no-any-return]


@kernel
def _count(
    search: WideSearch,
    sources: Array,
    radius: int,
    is_target: Array,
    num_targets: int,
    partial: Array,
    counts: Array,
) -> int:
    """Fill `counts` with `BITS` rows for each level. Return the levels, or `OVERFLOW` if they do not fit."""
    touched, has_pulled = start(search, sources), False
    count, level, missing = len(sources), 0, num_targets * len(sources)
    while count and level * BITS < len(counts):
        missing -= _tally(search, count, level, is_target, partial, counts)
        if level == radius or not missing:
            count = 0
        else:
            count, touched, has_pulled = advance(search, count, level, touched, has_pulled)
        level += 1
    reset(search, touched, has_pulled)
    return OVERFLOW if count else level
