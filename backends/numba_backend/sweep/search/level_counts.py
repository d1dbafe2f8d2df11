"""How many targets lie at each number of hops, by a breadth-first search from 256 sources at once.

No distance is written down, so a source needs only one bit of a vector of bytes. Source i has bit
``i // LANES`` of byte ``i % LANES``. Bits that are known to be set or clear are flipped by subtracting or
adding them.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    blend,
    converted,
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

_BITS = 8
WIDE_LANES = _BITS * LANES
_ALL_BITS = _MOST_IN_A_BYTE = 255
_MOST_IN_A_NIBBLE, _LOWEST_OF_NIBBLES = 15, 0x11
_CROWDED = 6
"""A level pulls into all vertices, and does not push, once one vertex in this many is in the frontier."""
_ONE = np.uint64(1)


class _Scratch(NamedTuple):
    """`unseen`, and `arrived` for even and odd levels, have a row of bits for each vertex."""

    unseen: Array
    arrived: Array
    listed: Array
    """The last level into whose frontier each vertex was pushed, or -1."""
    frontiers: Array
    touched: Array
    partial: Array


class LevelCounter:
    """The search, with scratch for one thread. It costs nothing for the vertices that it does not reach."""

    def __init__(self, forward: tuple[Array, Array], backward: tuple[Array, Array]) -> None:
        size = len(forward[0]) - 1
        unseen, arrived = aligned(size, np.uint8), aligned(2 * size, np.uint8)
        unseen.fill(_ALL_BITS)
        arrived.fill(0)
        frontiers, touched = np.empty((2, size + 1), np.uint32), np.empty(size + 1, np.uint32)
        listed = np.full(size, -1, np.int32)
        self._scratch = _Scratch(unseen, arrived, listed, frontiers, touched, aligned(_BITS, np.uint8))
        self._arcs, self._most_levels = (forward, backward), 128

    def counts(self, sources: Array, radius: int, is_target: Array, num_targets: int) -> Array:
        """Return the number of targets at each level up to `radius`, with a column for each source."""
        while True:
            counts = np.empty((self._most_levels * _BITS, LANES), np.int64)
            levels = _count(*self._arcs, sources, radius, is_target, num_targets, self._scratch, counts)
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
def _tally(scratch: _Scratch, count: int, level: int, is_target: Array, counts: Array) -> int:
    """Count the targets in this level's frontier for each source. Return their total over all sources.

    The bits are added in nibbles, which are added in bytes before they overflow, and those in `counts`.
    """
    partial, frontier, row = scratch.partial, scratch.frontiers[level & 1], level * _BITS
    offset, nothing = (level & 1) * len(is_target), blend(0, load(partial, 0), 0)
    for bit in range(_BITS):
        store(counts, row + bit, blend(0, load(counts, 0), 0))
        store(partial, bit, nothing)
    for start in range(0, count, _MOST_IN_A_NIBBLE):
        stop = min(start + _MOST_IN_A_NIBBLE, count)
        first = second = third = fourth = nothing
        for position in range(start, stop):
            vertex = frontier[np.uint64(position)]
            bits, lowest = load(scratch.arrived, offset + vertex), _LOWEST_OF_NIBBLES * is_target[vertex]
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
    for bit in range(1, _BITS):
        found = plus(found, load(counts, row + bit))
    return total(found)  # type: ignore[no-any-return]


@inlined
def _pull(starts: Array, tails: Array, scratch: _Scratch, count: int, level: int) -> Any:
    """Let each vertex gather the bits of its neighbours. Return the size of the next frontier."""
    unseen, arrived, listed, frontiers, _, _ = scratch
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
def _push(starts: Array, heads: Array, scratch: _Scratch, count: int, level: int, touched: Any) -> Any:
    """Push the frontier one level on. Return the size of the next, and the number of vertices touched."""
    unseen, arrived, listed, frontiers, touched_list, _ = scratch
    here, there = (level & 1) * len(listed), (~level & 1) * len(listed)
    frontier, following, found = frontiers[level & 1], frontiers[~level & 1], np.uint64(0)
    for position in range(count):
        tail = frontier[position]
        bits = load(arrived, here + tail)
        store(arrived, here + tail, blend(0, bits, 0))
        for arc in range(starts[tail], starts[tail + _ONE]):
            head = heads[arc]
            waiting = load(unseen, head)
            fresh = masked_bits(bits, waiting)
            store(unseen, head, minus(waiting, fresh))
            store(arrived, there + head, plus(load(arrived, there + head), fresh))
            is_fresh, last = greater(fresh, 0) != 0, listed[head]
            following[found] = touched_list[touched] = head
            found += np.uint64(is_fresh & (last <= level))
            touched += np.uint64(is_fresh & (last < 0))
            listed[head] = max(last, (level + 2) * is_fresh - 1)
    return np.int64(found), touched


@kernel
def _count(
    forward: tuple[Array, Array],
    backward: tuple[Array, Array],
    sources: Array,
    radius: int,
    is_target: Array,
    num_targets: int,
    scratch: _Scratch,
    counts: Array,
) -> int:
    """Fill `counts` with `_BITS` rows for each level. Return the levels, or `OVERFLOW` if they do not fit."""
    unseen, arrived, listed, frontiers, touched_list, _ = scratch
    for number in range(len(sources)):
        source, bit = sources[number], 1 << (number // LANES)
        arrived[source, number % LANES] = bit
        unseen[source, number % LANES] = _ALL_BITS - bit
        frontiers[0, number], touched_list[number], listed[source] = source, source, 0
    count, touched, level, missing = len(sources), np.uint64(len(sources)), 0, num_targets * len(sources)
    has_pulled = False
    while count and level * _BITS < len(counts):
        missing -= _tally(scratch, count, level, is_target, counts)
        if level == radius or not missing:
            count = 0
        elif _CROWDED * count > len(listed):
            count, has_pulled = _pull(backward[0], backward[1], scratch, count, level), True
        else:
            count, touched = _push(forward[0], forward[1], scratch, count, level, touched)
        level += 1
    for position in range(len(listed) if has_pulled else np.int64(touched)):  # pulling lists no vertices
        vertex = np.uint32(position) if has_pulled else touched_list[position]
        nothing = blend(0, load(unseen, vertex), 0)
        store(unseen, vertex, plus(nothing, _ALL_BITS))
        store(arrived, vertex, nothing)
        store(arrived, len(listed) + vertex, nothing)
        listed[vertex] = -1
    return OVERFLOW if count else level
