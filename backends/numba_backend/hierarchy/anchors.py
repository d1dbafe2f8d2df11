"""The pass down the elimination tree for a backward sweep, and its adjoint, for hundreds of sources at once.

After the pass up from the sources, one pass down a hierarchy gives the distances to all vertices, with a
source in each lane. That is PHAST. Here the pass counts the paths too. Its adjoint is Brandes' accumulation:
the *delta* of a vertex is the weight of all that goes on from any one shortest path to it.

Sources that lie close together reach most vertices by the same arcs. The distances to such a vertex are those
to an ancestor, its *anchor*, plus an *offset*, and its counts are the anchor's times a *factor*. So this
*anchored* vertex takes a few scalar steps, however many sources there are. Only an anchor has a row of lanes.
A vertex becomes one if the sources may disagree on its tight arcs, as where the two ends of a chain compete.
So does an ancestor of a source, and a vertex with a demand of its own.

A vertex depends only on its ancestors, so the tree is walked depth first, and the anchors form a stack. When
an anchor's subtree is finished, the deltas in it are final, and its vertices are left in the reverse order.

Example
-------
Take betweenness from the sources a and b in this graph. The tree is the path from the root a to the leaf f,
so every arc leads down, and there is no shortcut::

    a --1--> c --2--> d --1--> e --1--> f      with c --3--> e, b --3--> c and b --6--> f

The pass down fills in the columns before the score. A row has the lanes of a and b. Only an anchor has rows.

======  ======  ======  ======  ==========  ======  =====
Vertex  Anchor  Offset  Factor  Distances   Counts  Score
======  ======  ======  ======  ==========  ======  =====
a       a       0       1       0,inf       1,0     0
b       b       0       1       inf,0       0,1     0
c       c       1       1       0,2         1,1     5
d       c       3       1       -           -       3/2
e       c       4       2       -           -       1
f       f       5       1       0,1         2,1     0
======  ======  ======  ======  ==========  ======  =====

The sources come to c by different arcs, so c is an anchor. Its distances (1, 3) are kept as 1 + (0, 2). The
two arcs into e come from vertices with the anchor c and both give the offset 4, so they tie in every lane: e
has the distances 4 + (0, 2) and the counts 2 * (1, 1). The arc from e to f offers (5, 7) and that from b
offers (inf, 6). Each wins a lane, so f is an anchor. The adjoint then goes back:

1. The `path_weight` of f, 1 over its counts, is (1/2, 1). The arc from e is tight in the first lane, and
   carries (1/2, 0). Weighted by the counts of c and summed, that is e's scalar `delta`, 1/2. Times e's
   factor, it also goes straight to the row `delta` of c, as (1, 0).
2. The score of e is its factor times its `delta`, 1. As a target, it adds its `share` 1/2 of the `all_paths`
   of c, which is 2. So each tight arc into e carries 1/2 + 1, and d has the `delta` and the score 3/2.
3. The targets d and e have added 1 each to the `anchored_weight` of c. Times c's `path_weight` (1, 1), that
   brings its row `delta` to (3, 2). Weighted by its counts and summed, that is its score, 5.

References
----------
D. Delling, A. V. Goldberg, A. Nowatzyk and R. F. Werneck, "PHAST: Hardware-accelerated shortest path trees",
Journal of Parallel and Distributed Computing 73, 2013.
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
    CountedArcs,
    UpwardSearch,
    credit_vertex,
    note_near_ties,
    own_lane,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.schedule import aligned
from semiring.backends.separators.flows import Flows
from semiring.backends.sweeps.double_words import INFINITY

_CACHED_GAPS = 1 << 12
_SEVERAL = -1
_PROBES = 64


class VertexState(NamedTuple):
    """The scalars of each vertex.

    Its `anchor` is a place in the stack, or -1 if no source reaches it. Its distances are its anchor's row
    plus its `offset`, and its counts are its anchor's times its `factor`. One path to it weighs `share` times
    one to its anchor. `tight_arc` is its only tight arc, or `_SEVERAL`. `delta` is the sum, over the lanes,
    of the anchor's count times the vertex's own delta.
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
    """The stack of anchors, with rows of `distances`, `counts`, `path_weight` and `delta`.

    The least of each row of `distances` is 0. `path_weight` is the weight of one shortest path to the anchor
    if it weighs 1 as a target, and `all_paths` is that of all such paths in all lanes. `anchored_weight` is
    the multiple of `path_weight` that the anchored vertices, as targets, add to the anchor's `delta`.
    """

    vertex: Array
    distances: Array
    counts: Array
    path_weight: Array
    delta: Array
    all_paths: Array
    anchored_weight: Array
    gaps: Array
    """A cache of `_gap`. A row has the vertices of two anchors, as one word, and their gap."""

    @staticmethod
    def of(height: int, chunks: int) -> "Anchors":
        counts, path_weight, delta = (aligned(height * chunks, np.float64) for _ in range(3))
        vertex, distances = np.empty(height, np.int64), aligned(height * chunks, np.int64)
        gaps = np.empty((_CACHED_GAPS, 2), np.int64)
        return Anchors(
            vertex, distances, counts, path_weight, delta, np.empty(height), np.empty(height), gaps
        )


class GroupWeights(NamedTuple):
    """A pair weighs its lane of `sources` times its entry of `targets`, plus its `demand`.

    The demand for vertex v is in the entries from `demand_starts[v]` on of `demand_lanes` and `demand`, if
    there is any. The weight of a pair is shared among its paths if `divides`, and else each has it in full.
    `visits` lists the targets and their ancestors in rising order.
    """

    sources: Array
    targets: Array
    demand_starts: Array
    demand_lanes: Array
    demand: Array
    divides: bool
    visits: Array


class CountSummary(NamedTuple):
    """What decides whether floats can hold the counts, and gives the denominator of exact scores.

    Entry 0 is for the counts of anchors, and entry 1 for factors. Each has its `largest` value, and a hash
    set of its `distinct` ones. The sets may have no room at all. One that overflows makes `largest` infinite.
    """

    largest: Array
    distinct: Array


class DownwardSearch(NamedTuple):
    """The state of the pass down a tree in which the subtree of v starts at `firsts[v]`."""

    firsts: Array
    vertices: VertexState
    anchors: Anchors
    summary: CountSummary


@inlined
def _record(summary: CountSummary, kind: int, count: float) -> None:
    """Note a count of an anchor if `kind` is 0, or a factor if it is 1."""
    summary.largest[kind] = max(summary.largest[kind], count)
    room = summary.distinct.shape[1]
    if room and 1 < count < 2.0**53:
        start = np.int64(np.uint64(count) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32))
        for probe in range(_PROBES):
            slot = (start + probe) & (room - 1)
            if summary.distinct[kind, slot] == 0 or summary.distinct[kind, slot] == count:
                summary.distinct[kind, slot] = count
                return
        summary.largest[kind] = np.inf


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
    arcs: CountedArcs,
    span: tuple[int, int],
    upward: UpwardSearch,
    vertices: VertexState,
    anchors: Anchors,
    top: int,
) -> None:
    """Find the row of distances of the anchor `top`, from the arcs in `span` and from the upward pass."""
    (_, uppers, lengths, _), chunks, vertex = arcs, len(upward.near_ties), anchors.vertex[top]
    place, offset = upward.rows[vertex], vertices.offset[vertex]
    if place >= 0:
        for chunk in range(chunks):
            offset = min(offset, least(load(upward.distances, place * chunks + chunk)))
        vertices.offset[vertex] = offset
    for chunk in range(chunks):
        best = blend(0, load(anchors.distances, 0), INFINITY)
        if place >= 0:
            upwards = load(upward.distances, place * chunks + chunk)
            best = blend(less(upwards, INFINITY), minus(upwards, offset), best)
        for arc in range(span[0], span[1]):
            if vertices.competes[arc]:
                tail = uppers[arc]
                row = load(anchors.distances, vertices.anchor[tail] * chunks + chunk)
                best = minimum(plus(row, vertices.offset[tail] + lengths[arc] - offset), best)
        store(anchors.distances, top * chunks + chunk, best)


@inlined
def _fill_counts(
    arcs: CountedArcs,
    span: tuple[int, int],
    prime: Modulus,
    upward: UpwardSearch,
    vertices: VertexState,
    anchors: Anchors,
    top: int,
) -> None:
    """Find the row of counts of the anchor `top`, given its distances."""
    (_, uppers, lengths, _), chunks, vertex = arcs, len(upward.near_ties), anchors.vertex[top]
    place, offset = upward.rows[vertex], vertices.offset[vertex]
    for chunk in range(chunks):
        best = load(anchors.distances, top * chunks + chunk)
        paths = blend(0, load(anchors.counts, 0), 0.0)
        if place >= 0:
            upwards = minus(load(upward.distances, place * chunks + chunk), offset)
            note_near_ties(upwards, best, upward, chunk)
            paths = where_equal(upwards, best, load(upward.counts, place * chunks + chunk))
        for arc in range(span[0], span[1]):
            if vertices.competes[arc]:
                tail = uppers[arc]
                row = vertices.anchor[tail] * chunks + chunk
                offer = plus(load(anchors.distances, row), vertices.offset[tail] + lengths[arc] - offset)
                note_near_ties(offer, best, upward, chunk)
                factor = product(vertices.factor[tail], arcs.counts[arc], prime)
                more = lane_product(load(anchors.counts, row), factor, prime)
                paths = plus(paths, where_equal(offer, best, more))
        store(anchors.counts, top * chunks + chunk, reduced_lanes(paths, prime))


@inlined
def _fill_path_weights(
    weights: GroupWeights, prime: Modulus, anchors: Anchors, top: int, chunks: int, summary: CountSummary
) -> None:
    """Find the weight of one path to the anchor `top` in each lane, and clear its sums."""
    all_paths, largest = 0.0, summary.largest[0]
    for chunk in range(chunks):
        row = top * chunks + chunk
        paths, path_weight = load(anchors.counts, row), load(weights.sources, chunk)
        largest = max(largest, most(paths))
        if weights.divides and (prime is None or greater(paths, 1.0) | less(paths, 0.0)):
            path_weight = lane_quotient(path_weight, paths, prime)
        path_weight = where_less(load(anchors.distances, row), INFINITY, path_weight)
        store(anchors.path_weight, row, path_weight)
        store(anchors.delta, row, blend(0, path_weight, 0.0))
        all_paths += total(lane_product(paths, path_weight, prime))
    anchors.all_paths[top], anchors.anchored_weight[top], summary.largest[0] = all_paths, 0.0, largest
    if summary.distinct.shape[1]:
        for row in range(top * chunks, (top + 1) * chunks):
            for lane in range(LANES):
                _record(summary, 0, anchors.counts[row, lane])


@inlined
def _leave_anchor(
    arcs: CountedArcs,
    prime: Modulus,
    weights: GroupWeights,
    upward: UpwardSearch,
    vertices: VertexState,
    anchors: Anchors,
    top: int,
    flows: Flows,
) -> None:
    """Credit the anchor `top`, and pass the weight of all that ends at it or beyond it to its tight arcs."""
    (starts, uppers, lengths, _), chunks, vertex = arcs, len(upward.near_ties), anchors.vertex[top]
    place, offset, down = upward.rows[vertex], vertices.offset[vertex], len(upward.rows) + vertex
    anchored_weight = reduced(anchors.anchored_weight[top], prime)
    for chunk in range(chunks):
        row = top * chunks + chunk
        path_weight, paths = load(anchors.path_weight, row), load(anchors.counts, row)
        delta = reduced_lanes(
            plus(load(anchors.delta, row), lane_product(path_weight, anchored_weight, prime)), prime
        )
        own = own_lane(upward, vertex, chunk) if place >= 0 else np.uint32(0)
        credit_vertex(flows, vertex, own, lane_product(paths, delta, prime))
        ending = lane_product(path_weight, weights.targets[vertex], prime)
        if own:
            ending = blend(~own, ending, 0.0)
        flows.ending[vertex] += total(lane_product(paths, ending, prime))
        store(anchors.delta, row, reduced_lanes(plus(delta, ending), prime))
    if len(weights.demand):
        for pair in range(weights.demand_starts[vertex], weights.demand_starts[vertex + 1]):
            row, lane = top * chunks + weights.demand_lanes[pair] // LANES, weights.demand_lanes[pair] % LANES
            amount = product(anchors.path_weight[row, lane], weights.demand[pair], prime)
            flows.ending[vertex] += product(anchors.counts[row, lane], amount, prime)
            anchors.delta[row, lane] = reduced(anchors.delta[row, lane] + amount, prime)

    for arc in range(starts[down], starts[down + 1]):
        if not vertices.competes[arc]:
            continue
        tail = uppers[arc]
        shift, factor = vertices.offset[tail] + lengths[arc] - offset, vertices.factor[tail]
        paths_on, amount = product(factor, arcs.counts[arc], prime), 0.0
        for chunk in range(chunks):
            row, tail_row = top * chunks + chunk, vertices.anchor[tail] * chunks + chunk
            offer = plus(load(anchors.distances, tail_row), shift)
            amounts = where_equal(offer, load(anchors.distances, row), load(anchors.delta, row))
            amount += total(lane_product(load(anchors.counts, tail_row), amounts, prime))
            more = lane_product(amounts, paths_on, prime)
            store(anchors.delta, tail_row, plus(load(anchors.delta, tail_row), more))
        flows.on_arcs[arc] += product(factor, amount, prime)
        vertices.delta[tail] += product(arcs.counts[arc], amount, prime)
    if place >= 0:
        for chunk in range(chunks):
            row, up_row = top * chunks + chunk, place * chunks + chunk
            upwards = minus(load(upward.distances, up_row), offset)
            amounts = where_equal(upwards, load(anchors.distances, row), load(anchors.delta, row))
            store(upward.onward, up_row, amounts)


@inlined
def _leave_anchored(
    arcs: CountedArcs,
    prime: Modulus,
    weights: GroupWeights,
    vertices: VertexState,
    anchors: Anchors,
    vertex: int,
    flows: Flows,
) -> None:
    """Do for an anchored vertex as `_leave_anchor` does, for all lanes in one number."""
    (starts, uppers, lengths, _), anchor, factor = arcs, vertices.anchor[vertex], vertices.factor[vertex]
    one_path = product(weights.targets[vertex], vertices.share[vertex], prime)
    anchors.anchored_weight[anchor] += product(factor, one_path, prime)
    ending = product(anchors.all_paths[anchor], one_path, prime)
    flows.ending[vertex] += product(factor, ending, prime)
    flows.through[vertex] += product(factor, vertices.delta[vertex], prime)
    amount, arc = vertices.delta[vertex] + ending, vertices.tight_arc[vertex]
    if arc != _SEVERAL:
        flows.on_arcs[arc] += product(vertices.factor[uppers[arc]], amount, prime)
        vertices.delta[uppers[arc]] += product(arcs.counts[arc], amount, prime)
        return
    down = len(vertices.anchor) + vertex
    for arc in range(starts[down], starts[down + 1]):
        if vertices.offset[uppers[arc]] + lengths[arc] == vertices.offset[vertex]:
            flows.on_arcs[arc] += product(vertices.factor[uppers[arc]], amount, prime)
            vertices.delta[uppers[arc]] += product(arcs.counts[arc], amount, prime)


@inlined
def _compare_arcs(
    arcs: CountedArcs,
    span: tuple[int, int],
    best_arc: int,
    upward: UpwardSearch,
    vertices: VertexState,
    anchors: Anchors,
) -> tuple[int, bool]:
    """Mark the arcs that `best_arc` does not beat in every lane.

    Return how many there are, itself included, and whether they all tie with it in every lane.
    """
    _, uppers, lengths, _ = arcs
    near, offset = vertices.anchor[uppers[best_arc]], vertices.offset[uppers[best_arc]] + lengths[best_arc]
    count, agree = 0, True
    for arc in range(span[0], span[1]):
        far, excess = vertices.anchor[uppers[arc]], vertices.offset[uppers[arc]] + lengths[arc] - offset
        if far == near:
            competes = excess <= upward.margin
            agree &= excess == 0 or not competes
        else:
            competes = far >= 0 and excess + _gap(anchors, near, far, len(upward.near_ties)) <= upward.margin
            agree &= not competes
        vertices.competes[arc] = competes
        count += 1 if competes else 0
    return count, agree


@inlined
def _share_anchor(
    arcs: CountedArcs,
    span: tuple[int, int],
    prime: Modulus,
    divides: bool,
    vertices: VertexState,
    vertex: int,
    best_arc: int,
    is_tied: bool,
    summary: CountSummary,
) -> None:
    """Give `vertex` the anchor of the tail of `best_arc`, which other arcs may tie with."""
    uppers, tail = arcs.uppers, arcs.uppers[best_arc]
    vertices.anchor[vertex], vertices.tight_arc[vertex] = (
        vertices.anchor[tail],
        _SEVERAL if is_tied else best_arc,
    )
    factor, share = vertices.factor[tail], vertices.share[tail]
    if is_tied or arcs.counts[best_arc] != 1:
        factor = 0.0
        for arc in range(span[0], span[1]):
            if vertices.competes[arc]:
                factor += product(vertices.factor[uppers[arc]], arcs.counts[arc], prime)
        share = reciprocal(factor, prime) if divides else 1.0
        _record(summary, 1, factor)
    vertices.factor[vertex], vertices.share[vertex] = factor, share


@kernel
def flows_downwards(
    arcs: CountedArcs,
    prime: Modulus,
    weights: GroupWeights,
    upward: UpwardSearch,
    downward: DownwardSearch,
    flows: Flows,
) -> int:
    """Add the flows on the arcs that lead down, and write `upward.onward` for `flows_upwards`.

    Returns the number of vertices that became anchors.
    """
    (starts, uppers, lengths, _), chunks = arcs, len(upward.near_ties)
    (firsts, vertices, anchors, summary), visits = downward, weights.visits
    for row in range(len(upward.ancestors) * chunks):
        store(upward.onward, row, blend(0, load(upward.onward, 0), 0.0))
    for slot in range(_CACHED_GAPS):
        anchors.gaps[slot, 0] = -1
    top, num_pending, num_anchors = -1, 0, 0
    subtree_start = -1
    for step in range(len(visits) - 1, -2, -1):
        vertex = visits[step] if step >= 0 else -1
        while vertex < subtree_start:  # the subtree of the last anchor is finished
            num_pending -= 1
            left = vertices.pending[num_pending]
            if left != anchors.vertex[top]:
                _leave_anchored(arcs, prime, weights, vertices, anchors, left, flows)
                continue
            _leave_anchor(arcs, prime, weights, upward, vertices, anchors, top, flows)
            top -= 1
            subtree_start = firsts[anchors.vertex[top]] if top >= 0 else -1
        if vertex < 0:
            break

        span = starts[len(firsts) + vertex], starts[len(firsts) + vertex + 1]
        offset, best_arc = INFINITY, -1
        for arc in range(span[0], span[1]):
            offer = vertices.offset[uppers[arc]] + lengths[arc]
            if offer < offset:
                offset, best_arc = offer, arc
        vertices.offset[vertex], vertices.delta[vertex] = offset, 0.0
        needs_lanes = upward.rows[vertex] >= 0
        if best_arc < 0:
            for arc in range(span[0], span[1]):
                vertices.competes[arc] = False
            if not needs_lanes or not _is_reached_upwards(upward, vertex):
                vertices.anchor[vertex] = -1
                continue
        vertices.pending[num_pending], num_pending = vertex, num_pending + 1
        if best_arc >= 0:
            num_competing, agree = _compare_arcs(arcs, span, best_arc, upward, vertices, anchors)
            if len(weights.demand):
                needs_lanes |= weights.demand_starts[vertex] < weights.demand_starts[vertex + 1]
            if agree and not needs_lanes:
                is_tied, divides = num_competing > 1, weights.divides
                _share_anchor(arcs, span, prime, divides, vertices, vertex, best_arc, is_tied, summary)
                continue

        top, num_anchors, subtree_start = top + 1, num_anchors + 1, firsts[vertex]
        anchors.vertex[top], vertices.anchor[vertex] = vertex, top
        vertices.factor[vertex] = vertices.share[vertex] = 1.0
        _fill_distances(arcs, span, upward, vertices, anchors, top)
        _fill_counts(arcs, span, prime, upward, vertices, anchors, top)
        _fill_path_weights(weights, prime, anchors, top, chunks, summary)
    return num_anchors


@inlined
def _is_reached_upwards(upward: UpwardSearch, vertex: int) -> bool:
    """Say whether any source has an upward path to `vertex`, which is an ancestor of some source."""
    chunks, lanes = len(upward.near_ties), np.uint32(0)
    for chunk in range(chunks):
        lanes |= less(load(upward.distances, upward.rows[vertex] * chunks + chunk), INFINITY)
    return bool(lanes != 0)
