"""The templates that replay a schedule over a semiring. `state` has an array of lanes for each component."""

from typing import Any

import numpy as np

from semiring.backends.numba_backend.caching import kernel
from semiring.backends.numba_backend.sweep.schedule import Schedule
from semiring.backends.numba_backend.vectors import blend, greater, load, run, splat, store, times, total
from semiring.backends.planes import Array

Arrays = tuple[Array, ...]

LARGEST_SAFE_COUNT = 2.0**900
"""Below this, a count, its reciprocal and their sums and products are all far from a float's limits."""


@kernel
def sum_forwards(
    programs: Any,
    schedule: Schedule,
    events: int,
    roots: int,
    heads: Array,
    values: Any,
    limit: Any,
    ends: Arrays,
    state: Arrays,
) -> None:
    """Sum over the shortest paths, with `values` on the arcs if there are any. `ends` holds zero, then one.

    Given a `limit`, each sum is reduced by it. Only the vertices in the schedule are written.
    """
    vertices, lanes, first_step, arcs, carried = schedule
    zero, one = splat(ends, 0), splat(ends, 1)
    for event in range(events):
        store(state, vertices[event], zero)
    for event in range(roots):
        store(state, vertices[event], blend(lanes[event], one, load(state, vertices[event])))
    for event in range(events):
        start = load(state, vertices[event])
        for step in range(first_step[event], first_step[event + 1]):
            head = heads[arcs[step]]
            term = start if values is None else run(programs, "mul", start, splat(values, arcs[step]))
            known = load(state, head)
            both = run(programs, "add", known, term)
            if limit is not None:
                both = run(programs, "reduce", both, splat(limit, 0))
            store(state, head, blend(carried[step], both, known))


@kernel
def share_backwards(
    programs: Any,
    schedule: Schedule,
    events: int,
    roots: int,
    heads: Array,
    ends: Arrays,
    state: Arrays,
    sending: Array,
    receiving: Arrays,
    edges: Any,
    endpoints: bool,
    scores: Array,
) -> bool:
    """Add each source's traffic to the `scores` of the vertices, or of the `edges` if they are given.

    `state` comes in as the counts. Each lane in turn is replaced by the traffic that one path to the vertex
    carries onwards or delivers there. Returns false if a count was too large to trust.
    """
    vertices, lanes, first_step, arcs, carried = schedule
    zero, weights, too_large = splat(ends, 0), load(sending, 0), 0
    for event in range(events - 1, -1, -1):
        vertex, beyond = vertices[event], zero
        counts = load(state, vertex)
        for step in range(first_step[event], first_step[event + 1]):
            onward = load(state, heads[arcs[step]])
            beyond = blend(carried[step], run(programs, "add", beyond, onward), beyond)
            if edges is not None:
                traffic = times(run(programs, "weigh", counts, onward)[0], weights)
                scores[edges[arcs[step]]] += total(blend(carried[step], traffic, 0.0))
        too_large |= greater(counts[0], LARGEST_SAFE_COUNT) & lanes[event]
        onward = run(programs, "add", beyond, run(programs, "share", splat(receiving, vertex), counts))
        store(state, vertex, blend(lanes[event], onward, counts))
        if edges is None and (endpoints or event >= roots):
            counted = onward if endpoints and event >= roots else beyond
            traffic = times(run(programs, "weigh", counts, counted)[0], weights)
            scores[vertex] += total(blend(lanes[event], traffic, np.float64(0)))
    return too_large == 0
