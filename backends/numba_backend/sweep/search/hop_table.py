"""The number of hops from 256 sources to every vertex, by the search of `wide_bfs`."""

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import blend, equal, load, masked_bits, store
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.numba_backend.sweep.search.wide_bfs import BITS, WideSearch, advance, reset, start

_MOST_VISITS = 32
"""If the sources reach the average vertex at more levels than this, a label-correcting search is quicker."""
_DONE, _TOO_DEEP, _TOO_SLOW = range(3)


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
