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
    load,
    masked_bits,
    minus,
    plus,
    shifted_down,
    store,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, aligned

_BITS = 8
WIDE_LANES = _BITS * LANES
_ALL_BITS = _MOST_IN_A_BYTE = 255
_ONE = np.uint64(1)


class _Scratch(NamedTuple):
    """`unseen`, and `arrived` for even and odd levels, have a row of bits for each vertex."""

    unseen: Array
    arrived: Array
    listed: Array
    """The last level in whose frontier each vertex was, or -1."""
    frontiers: Array
    touched: Array
    partial: Array


class LevelCounter:
    """The search, with scratch for one thread. It costs nothing for the vertices that it does not reach."""

    def __init__(self, starts: Array, heads: Array) -> None:
        size = len(starts) - 1
        unseen, arrived = aligned(size, np.uint8), aligned(2 * size, np.uint8)
        unseen.fill(_ALL_BITS)
        arrived.fill(0)
        frontiers, touched = np.empty((2, size + 1), np.uint32), np.empty(size + 1, np.uint32)
        listed = np.full(size, -1, np.int32)
        self._scratch = _Scratch(unseen, arrived, listed, frontiers, touched, aligned(_BITS, np.uint8))
        self._arcs, self._most_levels = (starts, heads), 128

    def counts(self, sources: Array, radius: int, is_target: Array, num_targets: int) -> Array:
        """Return the number of targets at each level up to `radius`, with a column for each source."""
        while True:
            counts = np.empty((self._most_levels * _BITS, LANES), np.int32)
            levels = _count(*self._arcs, sources, radius, is_target, num_targets, self._scratch, counts)
            if levels != OVERFLOW:
                return counts.reshape(-1, WIDE_LANES)[:levels, : len(sources)]
            self._most_levels *= 4


@inlined
def _flush(partial: Array, counts: Array, level: int) -> None:
    for bit in range(_BITS):
        row = level * _BITS + bit
        store(counts, row, plus(load(counts, row), converted(load(partial, bit), counts)))
        store(partial, bit, blend(0, load(partial, bit), 0))


@inlined
def _tally(scratch: _Scratch, count: int, level: int, is_target: Array, counts: Array) -> int:
    """Count the targets in this level's frontier for each source. Return their total over all sources."""
    partial, offset, pending = scratch.partial, (level & 1) * len(is_target), 0
    for bit in range(_BITS):
        store(counts, level * _BITS + bit, blend(0, load(counts, 0), 0))
        store(partial, bit, blend(0, load(partial, bit), 0))
    for position in range(count):
        vertex = scratch.frontiers[level & 1, position]
        if is_target[vertex]:
            bits = load(scratch.arrived, offset + vertex)
            for bit in range(_BITS):
                store(partial, bit, plus(load(partial, bit), masked_bits(shifted_down(bits, bit), 1)))
            pending += 1
            if pending == _MOST_IN_A_BYTE:
                _flush(partial, counts, level)
                pending = 0
    _flush(partial, counts, level)
    total = 0
    for row in range(level * _BITS, (level + 1) * _BITS):
        for lane in range(LANES):
            total += counts[row, lane]
    return total


@inlined
def _advance(starts: Array, heads: Array, scratch: _Scratch, count: int, level: int, touched: Any) -> Any:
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
    starts: Array,
    heads: Array,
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
    while count and level * _BITS < len(counts):
        missing -= _tally(scratch, count, level, is_target, counts)
        if level == radius or not missing:
            count = 0
        else:
            count, touched = _advance(starts, heads, scratch, count, level, touched)
        level += 1
    for position in range(touched):
        vertex = touched_list[position]
        nothing = blend(0, load(unseen, vertex), 0)
        store(unseen, vertex, plus(nothing, _ALL_BITS))
        store(arrived, vertex, nothing)
        store(arrived, len(listed) + vertex, nothing)
        listed[vertex] = -1
    return OVERFLOW if count else level
