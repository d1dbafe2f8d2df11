"""The pass up the elimination tree, which visits only the ancestors of the sources, and its adjoint.

A group of sources takes `chunks` vectors of lanes. So the row of a vertex is that many rows of an array.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    Mask,
    blend,
    greater,
    less,
    load,
    minimum,
    most,
    plus,
    store,
    total,
    where_equal,
)
from semiring.backends.numba_backend.hierarchy.modular import Modulus, lane_product, reduced_lanes
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.separators.flows import Flows
from semiring.backends.separators.tree import EliminationTree
from semiring.backends.sweeps.double_words import INFINITY


class CountedArcs(NamedTuple):
    """`HierarchyArcs` with the `counts` of the shortest paths that each stands for."""

    starts: Array
    uppers: Array
    lengths: Array
    counts: Array


class UpwardSearch(NamedTuple):
    """The `sources`, one in each lane, and their `ancestors` in rising order, which include them.

    `rows` gives each ancestor's place in that list, and is -1 elsewhere. For each ancestor, `distances` and
    `counts` describe the shortest paths to it that only lead upwards. `near_ties` has a mask for each chunk,
    of the lanes in which a path has lost by no more than the `margin`. `onward` has a row for each ancestor,
    which the pass down writes for `flows_upwards`.
    """

    sources: Array
    ancestors: Array
    rows: Array
    distances: Array
    counts: Array
    onward: Array
    margin: int
    near_ties: Array


def ancestors_of(tree: EliminationTree, positions: Array) -> Array:
    """Return the rising `positions` and their ancestors, in a time that follows the length of the result."""
    ancestors = np.empty(tree.size, np.int64)
    return ancestors[: _list_ancestors(tree.parents, positions, ancestors)]


@kernel
def _list_ancestors(parents: Array, vertices: Array, ancestors: Array) -> int:
    """List the rising `vertices` and their ancestors in rising order, and return how many there are.

    In a postorder, an ancestor that does not come before the next vertex is an ancestor of that one too.
    """
    count = 0
    for place in range(len(vertices)):
        vertex = vertices[place]
        end = vertices[place + 1] if place + 1 < len(vertices) else len(parents)
        while 0 <= vertex < end:
            ancestors[count], count, vertex = vertex, count + 1, parents[vertex]
    return count


@inlined
def note_near_ties(offer: Any, best: Any, upward: UpwardSearch, chunk: int) -> None:
    """Mark the lanes in which `offer` exceeds the `best` distance by no more than the margin."""
    if upward.margin:
        is_near = greater(offer, best) & ~greater(offer, plus(best, upward.margin))
        upward.near_ties[chunk] |= Mask(is_near & less(best, INFINITY))


@inlined
def _distances_upwards(arcs: CountedArcs, upward: UpwardSearch) -> None:
    """Fill in `upward.distances`."""
    (starts, uppers, lengths, _), distances, chunks = arcs, upward.distances, len(upward.near_ties)
    for row in range(len(upward.ancestors) * chunks):
        store(distances, row, blend(0, load(distances, 0), INFINITY))
    for lane in range(len(upward.sources)):
        distances[upward.rows[upward.sources[lane]] * chunks + lane // LANES, lane % LANES] = 0
    for place in range(len(upward.ancestors)):
        vertex = upward.ancestors[place]
        for chunk in range(chunks):
            here = load(distances, place * chunks + chunk)
            if less(here, INFINITY):
                for arc in range(starts[vertex], starts[vertex + 1]):
                    row = upward.rows[uppers[arc]] * chunks + chunk
                    store(distances, row, minimum(plus(here, lengths[arc]), load(distances, row)))


@kernel
def solve_upwards(arcs: CountedArcs, prime: Modulus, upward: UpwardSearch) -> float:
    """Fill in `upward.distances` and `upward.counts`, and return the largest count."""
    _distances_upwards(arcs, upward)
    (starts, uppers, lengths, _), chunks = arcs, len(upward.near_ties)
    distances, counts, largest = upward.distances, upward.counts, 1.0
    for row in range(len(upward.ancestors) * chunks):
        store(counts, row, blend(0, load(counts, 0), 0.0))
    for lane in range(len(upward.sources)):
        counts[upward.rows[upward.sources[lane]] * chunks + lane // LANES, lane % LANES] = 1.0
    for place in range(len(upward.ancestors)):
        vertex = upward.ancestors[place]
        for chunk in range(chunks):
            here = load(distances, place * chunks + chunk)
            if not less(here, INFINITY):
                continue
            paths = reduced_lanes(load(counts, place * chunks + chunk), prime)
            store(counts, place * chunks + chunk, paths)
            largest = max(largest, most(paths))
            for arc in range(starts[vertex], starts[vertex + 1]):
                row = upward.rows[uppers[arc]] * chunks + chunk
                offer, best = plus(here, lengths[arc]), load(distances, row)
                note_near_ties(offer, best, upward, chunk)
                more = where_equal(offer, best, lane_product(paths, arcs.counts[arc], prime))
                store(counts, row, plus(load(counts, row), more))
    return largest


@inlined
def own_lane(upward: UpwardSearch, vertex: int, chunk: int) -> Any:
    """Return the mask of the lane of this chunk whose source is `vertex`. The sources rise."""
    first = chunk * LANES
    last = min(first + LANES, len(upward.sources)) - 1
    if first <= last and upward.sources[first] <= vertex <= upward.sources[last]:
        for lane in range(first, last + 1):
            if upward.sources[lane] == vertex:
                return Mask(1 << (lane - first))
    return Mask(0)


@inlined
def credit_vertex(flows: Flows, vertex: int, own: Any, amounts: Any) -> None:
    """Add the `amounts` that go on from a vertex, where the lane `own` starts and the others pass."""
    if own:
        flows.starting[vertex] += total(blend(own, amounts, 0.0))
        amounts = blend(~own, amounts, 0.0)
    flows.through[vertex] += total(amounts)


@kernel
def flows_upwards(arcs: CountedArcs, prime: Modulus, upward: UpwardSearch, flows: Flows) -> None:
    """Add the flows on the arcs that lead up, from the top to the sources.

    `upward.onward` comes in as the weight of all ways in which one upward path can end at an ancestor
    or turn downwards. The ways that go further up are added to it.
    """
    (starts, uppers, lengths, _), onward, chunks = arcs, upward.onward, len(upward.near_ties)
    for place in range(len(upward.ancestors) - 1, -1, -1):
        vertex = upward.ancestors[place]
        for chunk in range(chunks):
            own_row = place * chunks + chunk
            here = load(upward.distances, own_row)
            if not less(here, INFINITY):
                continue
            paths = load(upward.counts, own_row)
            delta = blend(0, paths, 0.0)
            for arc in range(starts[vertex], starts[vertex + 1]):
                row = upward.rows[uppers[arc]] * chunks + chunk
                # Where neither end is reached, the lengths may be equal, but nothing goes onward.
                amounts = where_equal(
                    plus(here, lengths[arc]), load(upward.distances, row), load(onward, row)
                )
                flows.on_arcs[arc] += total(lane_product(paths, amounts, prime))
                delta = plus(delta, lane_product(amounts, arcs.counts[arc], prime))
            delta = reduced_lanes(delta, prime)
            credit_vertex(flows, vertex, own_lane(upward, vertex, chunk), lane_product(paths, delta, prime))
            store(onward, own_row, reduced_lanes(plus(load(onward, own_row), delta), prime))
