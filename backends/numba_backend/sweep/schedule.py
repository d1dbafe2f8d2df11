"""The order in which a batch of sources passes its values along the arcs on shortest paths."""

import ctypes
from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import LANES, Mask

OVERFLOW = -1
"""What a search returns in place of a count when its schedule has no more room, or its words no more bits."""


class Schedule(NamedTuple):
    """In event e, the lanes `lanes[e]` of vertex `vertices[e]` are final, and take the steps from
    `first_step[e]` to `first_step[e + 1]`. Step k carries the lanes `carried[k]` along arc `arcs[k]`.

    Each lane of each vertex is in at most one event. The first events are those of the sources, in order.
    """

    vertices: Array
    lanes: Array
    first_step: Array
    arcs: Array
    carried: Array


Plan = tuple[Schedule, int, int, Array]
"""What a replay needs: a schedule, its number of events, its number of sources, and the head of each arc."""


def empty_schedule(size: int, steps: int) -> Schedule:
    steps += size  # a search asks for room for all of a vertex's arcs
    events = min(steps + LANES, LANES * size) + 1  # every event but a source's follows a step
    return Schedule(
        np.empty(events, np.uint32),
        np.empty(events, Mask),
        np.zeros(events + 1, np.uint64),
        np.empty(steps, np.uint32),
        np.empty(steps, Mask),
    )


def aligned(rows: int, dtype: type[np.generic] | np.dtype[np.generic]) -> Array:
    """An unfilled array of `LANES` columns whose rows do not straddle cache lines."""
    size = rows * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64
    return np.ndarray((rows, LANES), dtype, raw, skip)
