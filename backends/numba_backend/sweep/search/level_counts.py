"""How many targets lie at each number of hops, by the search of `wide_bfs`."""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    blend,
    converted,
    load,
    masked_bits,
    plus,
    shifted_down,
    store,
    total,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, aligned
from semiring.backends.numba_backend.sweep.search.wide_bfs import (
    BITS,
    WIDE_LANES,
    WideSearch,
    advance,
    reset,
    start,
)

_MOST_IN_A_NIBBLE, _MOST_IN_A_BYTE, _LOWEST_OF_NIBBLES = 15, 255, 0x11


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
