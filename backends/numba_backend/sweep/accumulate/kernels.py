"""The templates that replay a schedule over a semiring. `state` has an array of lanes for each component."""

from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    blend,
    converted,
    greater,
    load,
    prefetch,
    run,
    splat,
    store,
    times,
    total,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import Plan

Arrays = tuple[Array, ...]

_UNCACHED = 1 << 14
"""From this many vertices up, the rows outgrow the nearer caches and are worth fetching ahead."""
_AHEAD = 12


@inlined
def _fetch_ahead(plan: Plan, step: int, direction: int, state: Arrays) -> None:
    """The row of a later step's head, and the head of one later still. `direction` is 1 or -1."""
    schedule, events, _, heads = plan
    here, last = int(np.int64(step)), int(np.int64(schedule.first_step[events])) - 1
    near = min(max(here + direction * _AHEAD, 0), last)
    prefetch(state, heads[schedule.arcs[near]])
    far = min(max(here + 3 * direction * _AHEAD, 0), last)
    prefetch(heads, schedule.arcs[far] // LANES)


@inlined
def _forwards(programs: Any, plan: Plan, values: Any, limit: Any, ends: Arrays, state: Arrays) -> None:
    (vertices, lanes, first_step, arcs, carried), events, roots, heads = plan
    zero, one = splat(ends, 0), splat(ends, 1)
    for event in range(events):
        store(state, vertices[event], zero)
    for event in range(roots):
        store(state, vertices[event], blend(lanes[event], one, load(state, vertices[event])))
    uncached = len(state[0]) >= _UNCACHED
    for event in range(events):
        start = load(state, vertices[event])
        if uncached:
            prefetch(state, vertices[min(event + _AHEAD, events - 1)])
        for step in range(first_step[event], first_step[event + 1]):
            if uncached:
                _fetch_ahead(plan, step, 1, state)
            head = heads[arcs[step]]
            term = start if values is None else run(programs, "mul", start, splat(values, arcs[step]))
            known = load(state, head)
            both = run(programs, "add", known, term)
            if limit is not None:
                both = run(programs, "reduce", both, splat(limit, 0))
            store(state, head, blend(carried[step], both, known))


@kernel
def sum_forwards(programs: Any, plan: Plan, values: Any, limit: Any, ends: Arrays, state: Arrays) -> None:
    """Sum over the shortest paths, with `values` on the arcs if there are any. `ends` holds zero, then one.

    Given a `limit`, each sum is reduced by it. Only the vertices in the schedule are written.
    """
    _forwards(programs, plan, values, limit, ends, state)


@kernel
def share_traffic(
    counting: Any,
    count_ends: Arrays,
    largest: float,
    programs: Any,
    ends: Arrays,
    plan: Plan,
    counts: Arrays,
    shares: Arrays,
    sending: Array,
    receiving: Arrays,
    edges: Any,
    endpoints: bool,
    scores: Array,
) -> bool:
    """Add each source's traffic to the `scores` of the vertices, or of the `edges` if they are given.

    The paths are counted forwards. Then, backwards, `shares` gets the traffic that one path to a vertex
    carries onwards or delivers there; it may be the same arrays as `counts`. Returns false if a count passed
    `largest`.
    """
    _forwards(counting, plan, None, None, count_ends, counts)
    (vertices, lanes, first_step, arcs, carried), events, roots, heads = plan
    zero, weights = splat(ends, 0), load(sending, 0)
    uncached = len(shares[0]) >= _UNCACHED
    for event in range(events - 1, -1, -1):
        vertex, beyond = vertices[event], zero
        if uncached:
            prefetch(counts, vertices[max(event - _AHEAD, 0)])
            prefetch(shares, vertices[max(event - _AHEAD, 0)])
        if greater(load(counts, vertex)[0], largest) & lanes[event]:
            return False
        for step in range(first_step[event], first_step[event + 1]):
            if uncached:
                _fetch_ahead(plan, step, -1, shares)
            onward = load(shares, heads[arcs[step]])
            beyond = blend(carried[step], run(programs, "add", beyond, onward), beyond)
            if edges is not None:
                paths = converted(load(counts, vertex), shares)
                traffic = times(run(programs, "weigh", paths, onward)[0], weights)
                scores[edges[arcs[step]]] += total(blend(carried[step], traffic, 0.0))
        paths = converted(load(counts, vertex), shares)
        onward = run(programs, "add", beyond, run(programs, "share", splat(receiving, vertex), paths))
        store(shares, vertex, blend(lanes[event], onward, load(shares, vertex)))
        passes_on = event >= roots and first_step[event] < first_step[event + 1]
        if edges is None and (endpoints or passes_on):
            counted = onward if endpoints and event >= roots else beyond
            traffic = times(run(programs, "weigh", paths, counted)[0], weights)
            scores[vertex] += total(blend(lanes[event], traffic, 0.0))
    return True
