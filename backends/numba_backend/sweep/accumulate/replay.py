"""The two kernels that follow a schedule: forwards over a semiring, and backwards over a recurrence.

They know no arithmetic of their own: it comes as traced programs. A state has an array of lanes for each
component of an element.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.forms import Arrays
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

_UNCACHED = 1 << 14
"""From this many vertices reached, the rows outgrow the nearer caches and are worth fetching ahead."""
_AHEAD = 12


@inlined
def _fetch_ahead(plan: Plan, step: int, direction: int, state: Arrays) -> None:
    """Prefetch the row of a later step's head, and the head of one later still. `direction` is 1 or -1."""
    schedule, events, _, heads = plan
    here, last = int(np.int64(step)), int(np.int64(schedule.first_step[events])) - 1
    near = min(max(here + direction * _AHEAD, 0), last)
    prefetch(state, heads[schedule.arcs[near]])
    far = min(max(here + 3 * direction * _AHEAD, 0), last)
    prefetch(heads, schedule.arcs[far] // LANES)


@inlined
def _forwards(programs: Any, plan: Plan, values: Any, limit: Any, identities: Arrays, state: Arrays) -> None:
    (vertices, lanes, first_step, arcs, carried), events, roots, heads = plan
    zero, one = splat(identities, 0), splat(identities, 1)
    if events > len(state[0]):
        for vertex in range(len(state[0])):
            store(state, vertex, zero)
    else:
        for event in range(events):
            store(state, vertices[event], zero)
    for event in range(roots):
        store(state, vertices[event], blend(lanes[event], one, load(state, vertices[event])))
    uncached = min(len(state[0]), events) >= _UNCACHED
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
def sum_forwards(
    programs: Any, plan: Plan, values: Any, limit: Any, identities: Arrays, state: Arrays
) -> None:
    """Sum over the shortest paths, with `values` on the arcs if there are any.

    `identities` holds zero, then one. Given a `limit`, each sum is reduced by it. A vertex that is not
    in the schedule gets zeros if there are more events than vertices, and otherwise keeps its row.
    """
    _forwards(programs, plan, values, limit, identities, state)


class LaneState(NamedTuple):
    """The numbers of a backward sweep. Each number is a tuple of floats, with an array for each."""

    sigma: Arrays
    """The count of each vertex in each lane."""
    onward: Arrays
    """Gets ``own + delta`` for each vertex in each lane. These may be some of the arrays of `sigma`."""
    zero: Arrays
    """The first entries of these are the zero of `onward`."""
    doubles: Arrays
    """Any arrays of doubles, one for each of `sigma`. Counts are widened to their type when they are read."""
    constants: Arrays
    """Further inputs of the programs, such as a modulus."""
    largest: float
    """No count above this is trusted."""


class Credit(NamedTuple):
    """The weights of the pairs, the scores to add to, and which of the vertices' scores are wanted."""

    source_weights: Array
    target_weights: Array
    scores: Array
    inner: bool
    source: bool
    target: bool


@inlined
def _backwards(programs: Any, plan: Plan, state: LaneState, credit: Credit, edges: Any, pairs: Any) -> bool:
    (vertices, lanes, first_step, arcs, carried), events, roots, heads = plan
    counts, onwards, scores = state.sigma, state.onward, credit.scores
    zero, constants, source_weights = (
        splat(state.zero, 0),
        splat(state.constants, 0),
        load(credit.source_weights, 0),
    )
    uncached = min(len(onwards[0]), events) >= _UNCACHED
    for event in range(events - 1, -1, -1):
        vertex, delta = vertices[event], zero
        if uncached:
            prefetch(counts, vertices[max(event - _AHEAD, 0)])
            prefetch(onwards, vertices[max(event - _AHEAD, 0)])
        if greater(load(counts, vertex)[0], state.largest) & lanes[event]:
            return False
        for step in range(first_step[event], first_step[event + 1]):
            if uncached:
                _fetch_ahead(plan, step, -1, onwards)
            onward = load(onwards, heads[arcs[step]])
            delta = blend(carried[step], run(programs, "add", delta, onward), delta)
            if edges is not None:
                sigma = converted(load(counts, vertex), state.doubles) + constants
                (score,) = run(programs, "edge_score", (source_weights,), onward + sigma)
                scores[edges[arcs[step]]] += total(blend(carried[step], score, 0.0))
        sigma = converted(load(counts, vertex), state.doubles) + constants
        if pairs is None:
            weight = (times(source_weights, credit.target_weights[vertex]),)
        else:
            weight = (load(pairs, vertex),)
        onward = run(programs, "onward", delta, weight + sigma)
        store(onwards, vertex, blend(lanes[event], onward, load(onwards, vertex)))
        if event < roots:
            if credit.source:
                (score,) = run(programs, "source_score", weight, delta + sigma)
                scores[vertex] += total(blend(lanes[event], score, 0.0))
            continue
        if credit.inner and first_step[event] < first_step[event + 1]:
            (score,) = run(programs, "inner_score", weight, delta + sigma)
            scores[vertex] += total(blend(lanes[event], score, 0.0))
        if credit.target:
            (score,) = run(programs, "target_score", weight, delta + sigma)
            scores[vertex] += total(blend(lanes[event], score, 0.0))
    return True


@kernel
def accumulate_backwards(
    programs: Any, plan: Plan, state: LaneState, credit: Credit, edges: Any, pairs: Any
) -> bool:
    """Run a `Recurrence`, as the `programs` of `number_systems`, over the schedule from its end to its start.

    The scores are those of the vertices or, if the edge of each arc is given in `edges`, those of the edges.
    `pairs`, if given, has the weight of each vertex in each lane, in place of the weights in `credit`.
    Returns false, with the scores spoilt, if a count is too large to be trusted.
    """
    return _backwards(programs, plan, state, credit, edges, pairs)


@kernel
def count_and_accumulate(
    counting: Any,
    identities: Arrays,
    programs: Any,
    plan: Plan,
    state: LaneState,
    credit: Credit,
    edges: Any,
    pairs: Any,
) -> bool:
    """Run `sum_forwards` for the counts and then `accumulate_backwards`, without taking the GIL between."""
    _forwards(counting, plan, None, None, identities, state.sigma)
    return _backwards(programs, plan, state, credit, edges, pairs)
