"""Dropping from a schedule whatever leads to no target."""

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.schedule import Plan

_ONE = np.uint64(1)


@kernel
def prune(plan: Plan, is_target: Array, needed: Array) -> int:
    """Pack the remaining events and steps against the end of the plan, and return the first such event.

    The sources' events all stay. `needed` is scratch with a mask for each vertex. It needs no clearing: going
    backwards, a lane of a vertex is written in its event, before any step into it is seen.
    """
    (vertices, lanes, first_step, arcs, carried), events, roots, heads = plan
    event = first = np.uint64(events)
    step = packed = first_step[event]
    while event:
        event -= _ONE
        vertex, arrived, onward = vertices[event], lanes[event], np.uint32(0)
        start = first_step[event]
        while step > start:
            step -= _ONE
            arc = arcs[step]
            kept = carried[step] & needed[heads[arc]]
            arcs[packed - _ONE], carried[packed - _ONE] = arc, kept
            packed, onward = packed - np.uint64(kept != 0), onward | kept
        onward |= arrived * (is_target[vertex] | (event < np.uint64(roots)))
        needed[vertex] = needed[vertex] & ~arrived | onward
        vertices[first - _ONE], lanes[first - _ONE], first_step[first - _ONE] = vertex, onward, packed
        first -= np.uint64(onward != 0)
    return np.int64(first)  # type: ignore[return-value]
