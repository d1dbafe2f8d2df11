"""The pass down the elimination tree for a backward sweep, and its adjoint, for hundreds of sources at once.

Sources that lie close together reach most vertices by the same arcs. The distances to such a vertex are those
to an earlier one, its *anchor*, plus one number, and its counts are the anchor's times one number. So it
takes a few scalar steps, however many sources there are. Only a vertex at which the sources disagree becomes
an anchor, with a row of lanes. In a chain of degree two, that is the stretch where its two ends compete.

A vertex depends only on its ancestors, so the tree is walked depth first, and the anchors form a stack.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    blend,
    greater,
    least,
    less,
    load,
    minimum,
    minus,
    most,
    plus,
    store,
    total,
    where_equal,
    where_less,
)
from semiring.backends.numba_backend.hierarchy.modular import (
    Modulus,
    lane_product,
    lane_quotient,
    product,
    reciprocal,
    reduced,
    reduced_lanes,
)
from semiring.backends.numba_backend.hierarchy.upward import (
    UpwardSearch,
    credit_vertex,
    note_near_ties,
    own_lane,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.separators.flows import Flows
from semiring.backends.separators.hierarchy import INFINITY, HierarchyArcs

_CACHED_GAPS = 1 << 12
_SEVERAL = -1
_PROBES = 64


class VertexState(NamedTuple):
    """The state of each vertex.

    Its distances are its anchor's row plus its `offset`, and its counts are its anchor's times its `factor`.
    One path to it weighs `share` times one to its anchor. `tight_arc` is its only tight arc, or `_SEVERAL`.
    `delta` is the sum, over the lanes, of the anchor's count times the vertex's own delta.
    """

    anchor: Array
    offset: Array
    factor: Array
    share: Array
    tight_arc: Array
    delta: Array
    pending: Array
    """A stack of the vertices that the adjoint has yet to visit."""
    competes: Array
    """Whether each arc into an anchor may be tight in some lane."""

    @staticmethod
    def of(size: int, num_arcs: int) -> "VertexState":
        anchor, tight_arc, pending = np.empty((3, size), np.int32)
        factor, share, delta = np.empty((3, size))
        offset, competes = np.empty(size, np.int64), np.empty(num_arcs, np.uint8)
        return VertexState(anchor, offset, factor, share, tight_arc, delta, pending, competes)


class Anchors(NamedTuple):
    """The stack of anchors. The least of each row of `distances` is 0.

    `unit` is the weight of one path to the anchor if it weighs 1 as a target, and `all_paths` is that of all
    such paths together. `dependants` sums the weights of the vertices that have this anchor, in those units.
    """

    vertex: Array
    distances: Array
    counts: Array
    unit: Array
    delta: Array
    all_paths: Array
    dependants: Array
    gaps: Array
    """A cache of `_gap`. A row has the vertices of two anchors, as one word, and their gap."""

    @staticmethod
    def of(height: int, chunks: int) -> "Anchors":
        counts, unit, delta = (aligned(height * chunks, np.float64) for _ in range(3))
        vertex, distances = np.empty(height, np.int64), aligned(height * chunks, np.int64)
        gaps = np.empty((_CACHED_GAPS, 2), np.int64)
        return Anchors(vertex, distances, counts, unit, delta, np.empty(height), np.empty(height), gaps)


class GroupWeights(NamedTuple):
    """A pair weighs its lane of `sources` times its entry of `targets`, plus its `demand`.

    The demand for vertex v is in the entries from `demand_starts[v]` on of `demand_lanes` and `demand`, if
    there is any. The weight of a pair is shared among its paths if `divides`, and else each has it in full.
    """

    sources: Array
    targets: Array
    demand_starts: Array
    demand_lanes: Array
    demand: Array
    divides: bool


class CountSummary(NamedTuple):
    """The `largest` count of an anchor and the largest factor, and hash sets of the `distinct` ones of each.

    The sets may have no room at all. One that overflows makes its largest entry infinite.
    """

    largest: Array
    distinct: Array


@inlined
def _record(census: CountSummary, kind: int, count: float) -> None:
    census.largest[kind] = max(census.largest[kind], count)
    room = census.distinct.shape[1]
    if room and 1 < count < 2.0**53:
        start = np.int64(np.uint64(count) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32))
        for probe in range(_PROBES):
            slot = (start + probe) & (room - 1)
            if census.distinct[kind, slot] == 0 or census.distinct[kind, slot] == count:
                census.distinct[kind, slot] = count
                return
        census.largest[kind] = np.inf


@inlined
def _gap(anchors: Anchors, near: int, far: int, chunks: int) -> Any:
    """Return the least amount by which the row of `far` exceeds that of `near`, where it is finite.

    That is at most 0, since the least entry of a row is 0.
    """
    first, second = anchors.vertex[near], anchors.vertex[far]
    slot, key = (first * 40503 + second) & (_CACHED_GAPS - 1), first << 32 | second
    if anchors.gaps[slot, 0] != key:
        gap = 0
        for chunk in range(chunks):
            row = load(anchors.distances, far * chunks + chunk)
            excess = minus(row, load(anchors.distances, near * chunks + chunk))
            gap = min(gap, least(where_less(row, INFINITY, excess)))
        anchors.gaps[slot, 0], anchors.gaps[slot, 1] = key, gap
    return anchors.gaps[slot, 1]


@inlined
def _fill_distances(
    arcs: HierarchyArcs,
    span: tuple[int, int],
    climb: UpwardSearch,
    labels: VertexState,
    anchors: Anchors,
    top: int,
) -> None:
    """Find the row of distances of the anchor `top`, from the arcs in `span` and from the upward pass."""
    (_, uppers, lengths), chunks, vertex = arcs, len(climb.near_ties), anchors.vertex[top]
    place, offset = climb.rows[vertex], labels.offset[vertex]
    if place >= 0:
        for chunk in range(chunks):
            offset = min(offset, least(load(climb.distances, place * chunks + chunk)))
        labels.offset[vertex] = offset
    for chunk in range(chunks):
        best = blend(0, load(anchors.distances, 0), INFINITY)
        if place >= 0:
            upwards = load(climb.distances, place * chunks + chunk)
            best = blend(less(upwards, INFINITY), minus(upwards, offset), best)
        for arc in range(span[0], span[1]):
            if labels.competes[arc]:
                tail = uppers[arc]
                row = load(anchors.distances, labels.anchor[tail] * chunks + chunk)
                best = minimum(plus(row, labels.offset[tail] + lengths[arc] - offset), best)
        store(anchors.distances, top * chunks + chunk, best)


@inlined
def _fill_counts(
    arcs: HierarchyArcs,
    span: tuple[int, int],
    arc_counts: Array,
    prime: Modulus,
    climb: UpwardSearch,
    labels: VertexState,
    anchors: Anchors,
    top: int,
) -> None:
    """Find the row of counts of the anchor `top`, given its distances."""
    (_, uppers, lengths), chunks, vertex = arcs, len(climb.near_ties), anchors.vertex[top]
    place, offset = climb.rows[vertex], labels.offset[vertex]
    for chunk in range(chunks):
        best = load(anchors.distances, top * chunks + chunk)
        paths = blend(0, load(anchors.counts, 0), 0.0)
        if place >= 0:
            upwards = minus(load(climb.distances, place * chunks + chunk), offset)
            note_near_ties(upwards, best, climb, chunk)
            paths = where_equal(upwards, best, load(climb.counts, place * chunks + chunk))
        for arc in range(span[0], span[1]):
            if labels.competes[arc]:
                tail = uppers[arc]
                row = labels.anchor[tail] * chunks + chunk
                offer = plus(load(anchors.distances, row), labels.offset[tail] + lengths[arc] - offset)
                note_near_ties(offer, best, climb, chunk)
                factor = product(labels.factor[tail], arc_counts[arc], prime)
                more = lane_product(load(anchors.counts, row), factor, prime)
                paths = plus(paths, where_equal(offer, best, more))
        store(anchors.counts, top * chunks + chunk, reduced_lanes(paths, prime))


@inlined
def _fill_units(
    weights: GroupWeights, prime: Modulus, anchors: Anchors, top: int, chunks: int, census: CountSummary
) -> None:
    """Find the weight of one path to the anchor `top` in each lane, and clear its sums."""
    all_paths, largest = 0.0, census.largest[0]
    for chunk in range(chunks):
        row = top * chunks + chunk
        paths, unit = load(anchors.counts, row), load(weights.sources, chunk)
        largest = max(largest, most(paths))
        if weights.divides and (prime is None or greater(paths, 1.0) | less(paths, 0.0)):
            unit = lane_quotient(unit, paths, prime)
        unit = where_less(load(anchors.distances, row), INFINITY, unit)
        store(anchors.unit, row, unit)
        store(anchors.delta, row, blend(0, unit, 0.0))
        all_paths += total(lane_product(paths, unit, prime))
    anchors.all_paths[top], anchors.dependants[top], census.largest[0] = all_paths, 0.0, largest
    if census.distinct.shape[1]:
        for row in range(top * chunks, (top + 1) * chunks):
            for lane in range(LANES):
                _record(census, 0, anchors.counts[row, lane])


@inlined
def _leave_anchor(
    arcs: HierarchyArcs,
    arc_counts: Array,
    prime: Modulus,
    weights: GroupWeights,
    climb: UpwardSearch,
    labels: VertexState,
    anchors: Anchors,
    top: int,
    onward: Array,
    flows: Flows,
) -> None:
    """Credit the anchor `top`, and pass the weight of all that ends at it or beyond it to its tight arcs."""
    (starts, uppers, lengths), chunks, vertex = arcs, len(climb.near_ties), anchors.vertex[top]
    place, offset, down = climb.rows[vertex], labels.offset[vertex], len(climb.rows) + vertex
    dependants = reduced(anchors.dependants[top], prime)
    for chunk in range(chunks):
        row = top * chunks + chunk
        unit, paths = load(anchors.unit, row), load(anchors.counts, row)
        delta = reduced_lanes(plus(load(anchors.delta, row), lane_product(unit, dependants, prime)), prime)
        own = own_lane(climb, vertex, chunk) if place >= 0 else np.uint32(0)
        credit_vertex(flows, vertex, own, lane_product(paths, delta, prime))
        ending = lane_product(unit, weights.targets[vertex], prime)
        if own:
            ending = blend(~own, ending, 0.0)
        flows.ending[vertex] += total(lane_product(paths, ending, prime))
        store(anchors.delta, row, reduced_lanes(plus(delta, ending), prime))
    if len(weights.demand):
        for pair in range(weights.demand_starts[vertex], weights.demand_starts[vertex + 1]):
            row, lane = top * chunks + weights.demand_lanes[pair] // LANES, weights.demand_lanes[pair] % LANES
            amount = product(anchors.unit[row, lane], weights.demand[pair], prime)
            flows.ending[vertex] += product(anchors.counts[row, lane], amount, prime)
            anchors.delta[row, lane] = reduced(anchors.delta[row, lane] + amount, prime)

    for arc in range(starts[down], starts[down + 1]):
        if not labels.competes[arc]:
            continue
        tail = uppers[arc]
        shift, factor = labels.offset[tail] + lengths[arc] - offset, labels.factor[tail]
        paths_on, amount = product(factor, arc_counts[arc], prime), 0.0
        for chunk in range(chunks):
            row, tail_row = top * chunks + chunk, labels.anchor[tail] * chunks + chunk
            offer = plus(load(anchors.distances, tail_row), shift)
            amounts = where_equal(offer, load(anchors.distances, row), load(anchors.delta, row))
            amount += total(lane_product(load(anchors.counts, tail_row), amounts, prime))
            more = lane_product(amounts, paths_on, prime)
            store(anchors.delta, tail_row, plus(load(anchors.delta, tail_row), more))
        flows.on_arcs[arc] += product(factor, amount, prime)
        labels.delta[tail] += product(arc_counts[arc], amount, prime)
    if place >= 0:
        for chunk in range(chunks):
            row, up_row = top * chunks + chunk, place * chunks + chunk
            upwards = minus(load(climb.distances, up_row), offset)
            store(
                onward, up_row, where_equal(upwards, load(anchors.distances, row), load(anchors.delta, row))
            )


@inlined
def _leave_dependant(
    arcs: HierarchyArcs,
    arc_counts: Array,
    prime: Modulus,
    weights: GroupWeights,
    labels: VertexState,
    anchors: Anchors,
    vertex: int,
    flows: Flows,
) -> None:
    """Do as `_leave_anchor` does, for all lanes in one number."""
    (starts, uppers, lengths), anchor, factor = arcs, labels.anchor[vertex], labels.factor[vertex]
    one_path = product(weights.targets[vertex], labels.share[vertex], prime)
    anchors.dependants[anchor] += product(factor, one_path, prime)
    ending = product(anchors.all_paths[anchor], one_path, prime)
    flows.ending[vertex] += product(factor, ending, prime)
    flows.through[vertex] += product(factor, labels.delta[vertex], prime)
    amount, arc = labels.delta[vertex] + ending, labels.tight_arc[vertex]
    if arc != _SEVERAL:
        flows.on_arcs[arc] += product(labels.factor[uppers[arc]], amount, prime)
        labels.delta[uppers[arc]] += product(arc_counts[arc], amount, prime)
        return
    down = len(labels.anchor) + vertex
    for arc in range(starts[down], starts[down + 1]):
        if labels.offset[uppers[arc]] + lengths[arc] == labels.offset[vertex]:
            flows.on_arcs[arc] += product(labels.factor[uppers[arc]], amount, prime)
            labels.delta[uppers[arc]] += product(arc_counts[arc], amount, prime)


@inlined
def _compare_arcs(
    arcs: HierarchyArcs,
    span: tuple[int, int],
    best_arc: int,
    climb: UpwardSearch,
    labels: VertexState,
    anchors: Anchors,
) -> tuple[int, bool]:
    """Mark the arcs that `best_arc` does not beat in every lane.

    Return how many there are, itself included, and whether they all tie with it in every lane.
    """
    _, uppers, lengths = arcs
    near, offset = labels.anchor[uppers[best_arc]], labels.offset[uppers[best_arc]] + lengths[best_arc]
    count, agree = 0, True
    for arc in range(span[0], span[1]):
        far, excess = labels.anchor[uppers[arc]], labels.offset[uppers[arc]] + lengths[arc] - offset
        if far == near:
            competes = excess <= climb.margin
            agree &= excess == 0 or not competes
        else:
            competes = far >= 0 and excess + _gap(anchors, near, far, len(climb.near_ties)) <= climb.margin
            agree &= not competes
        labels.competes[arc] = competes
        count += 1 if competes else 0
    return count, agree


@inlined
def _become_dependant(
    arcs: HierarchyArcs,
    span: tuple[int, int],
    arc_counts: Array,
    prime: Modulus,
    divides: bool,
    labels: VertexState,
    vertex: int,
    best_arc: int,
    is_tied: bool,
    census: CountSummary,
) -> None:
    """Give `vertex` the anchor of the tail of `best_arc`, which other arcs may tie with."""
    uppers, tail = arcs.uppers, arcs.uppers[best_arc]
    labels.anchor[vertex], labels.tight_arc[vertex] = labels.anchor[tail], _SEVERAL if is_tied else best_arc
    factor, share = labels.factor[tail], labels.share[tail]
    if is_tied or arc_counts[best_arc] != 1:
        factor = 0.0
        for arc in range(span[0], span[1]):
            if labels.competes[arc]:
                factor += product(labels.factor[uppers[arc]], arc_counts[arc], prime)
        share = reciprocal(factor, prime) if divides else 1.0
        _record(census, 1, factor)
    labels.factor[vertex], labels.share[vertex] = factor, share


@kernel
def flows_downwards(
    arcs: HierarchyArcs,
    arc_counts: Array,
    prime: Modulus,
    firsts: Array,
    visits: Array,
    weights: GroupWeights,
    climb: UpwardSearch,
    labels: VertexState,
    anchors: Anchors,
    onward: Array,
    flows: Flows,
    census: CountSummary,
) -> int:
    """Add the flows on the arcs that lead down, and write `onward` for `flows_upwards`.

    `visits` lists the targets and their ancestors in rising order, and the subtree of v starts at
    `firsts[v]`. Returns the number of vertices that became anchors.
    """
    (starts, uppers, lengths), chunks = arcs, len(climb.near_ties)
    for row in range(len(climb.ancestors) * chunks):
        store(onward, row, blend(0, load(onward, 0), 0.0))
    for slot in range(_CACHED_GAPS):
        anchors.gaps[slot, 0] = -1
    top, num_pending, num_anchors = -1, 0, 0
    subtree_start = -1
    for step in range(len(visits) - 1, -2, -1):
        vertex = visits[step] if step >= 0 else -1
        while vertex < subtree_start:  # the subtree of the last anchor is finished
            num_pending -= 1
            left = labels.pending[num_pending]
            if left != anchors.vertex[top]:
                _leave_dependant(arcs, arc_counts, prime, weights, labels, anchors, left, flows)
                continue
            _leave_anchor(arcs, arc_counts, prime, weights, climb, labels, anchors, top, onward, flows)
            top -= 1
            subtree_start = firsts[anchors.vertex[top]] if top >= 0 else -1
        if vertex < 0:
            break

        span = starts[len(firsts) + vertex], starts[len(firsts) + vertex + 1]
        offset, best_arc = INFINITY, -1
        for arc in range(span[0], span[1]):
            offer = labels.offset[uppers[arc]] + lengths[arc]
            if offer < offset:
                offset, best_arc = offer, arc
        labels.offset[vertex], labels.delta[vertex] = offset, 0.0
        needs_lanes = climb.rows[vertex] >= 0
        if best_arc < 0:
            for arc in range(span[0], span[1]):
                labels.competes[arc] = False
            if not needs_lanes or not _is_climbed_to(climb, vertex):
                labels.anchor[vertex] = -1
                continue
        labels.pending[num_pending], num_pending = vertex, num_pending + 1
        if best_arc >= 0:
            num_competing, agree = _compare_arcs(arcs, span, best_arc, climb, labels, anchors)
            if len(weights.demand):
                needs_lanes |= weights.demand_starts[vertex] < weights.demand_starts[vertex + 1]
            if agree and not needs_lanes:
                is_tied, divides = num_competing > 1, weights.divides
                _become_dependant(
                    arcs, span, arc_counts, prime, divides, labels, vertex, best_arc, is_tied, census
                )
                continue

        top, num_anchors, subtree_start = top + 1, num_anchors + 1, firsts[vertex]
        anchors.vertex[top], labels.anchor[vertex] = vertex, top
        labels.factor[vertex] = labels.share[vertex] = 1.0
        _fill_distances(arcs, span, climb, labels, anchors, top)
        _fill_counts(arcs, span, arc_counts, prime, climb, labels, anchors, top)
        _fill_units(weights, prime, anchors, top, chunks, census)
    return num_anchors


@inlined
def _is_climbed_to(climb: UpwardSearch, vertex: int) -> bool:
    """Say whether any source has an upward path to one of their ancestors."""
    chunks, lanes = len(climb.near_ties), np.uint32(0)
    for chunk in range(chunks):
        lanes |= less(load(climb.distances, climb.rows[vertex] * chunks + chunk), INFINITY)
    return bool(lanes != 0)
