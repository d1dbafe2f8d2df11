"""Cutting a schedule down: dropping whatever leads to no target, and numbering its vertices afresh."""

from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.schedule import Plan

_ONE = np.uint64(1)


@kernel
def prune(plan: Plan, wanted: Array, needed: Array) -> int:
    """Pack the remaining events and steps against the end of the plan, and return the first such event.

    `wanted` has the lanes in which each vertex is a target. The sources' events all stay. `needed` is scratch
    with a mask for each vertex. It needs no clearing: going backwards, a lane of a vertex is written in its
    event, before any step into it is seen.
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
        onward |= arrived if event < np.uint64(roots) else arrived & wanted[vertex]
        needed[vertex] = needed[vertex] & ~arrived | onward
        vertices[first - _ONE], lanes[first - _ONE], first_step[first - _ONE] = vertex, onward, packed
        first -= np.uint64(onward != 0)
    return np.int64(first)  # type: ignore[return-value]


class Numbering(NamedTuple):
    """Vertex v has the new number `numbers[v]`, or -1, and `originals` is the inverse of that.

    `vertices` and `heads` take the place of those of a plan.
    """

    numbers: Array
    originals: Array
    vertices: Array
    heads: Array


@kernel
def renumber(plan: Plan, first: Array, numbering: Numbering) -> int:
    """Number the vertices `first`, and then the others of the plan. Return how many there are in all."""
    (vertices, _, first_step, arcs, _), events, _, heads = plan
    numbers, originals, count = numbering.numbers, numbering.originals, len(first)
    for number in range(count):
        numbers[first[number]], originals[number] = number, first[number]
    for event in range(events):
        vertex = vertices[event]
        if numbers[vertex] < 0:
            numbers[vertex], originals[count], count = count, vertex, count + 1
        numbering.vertices[event] = numbers[vertex]
    for step in range(first_step[0], first_step[events]):
        numbering.heads[arcs[step]] = numbers[heads[arcs[step]]]
    return count
