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
from semiring.backends.separators.hierarchy import INFINITY, HierarchyArcs
from semiring.backends.separators.tree import EliminationTree


class UpwardSearch(NamedTuple):
    """The `sources`, one in each lane, and their `ancestors` in rising order, which include them.

    `rows` gives each ancestor's place in that list, and is -1 elsewhere. For each ancestor, `distances` and
    `counts` describe the shortest paths to it that only lead upwards. `near_ties` has a mask for each chunk,
    of the lanes in which a path has lost by no more than the `margin`.
    """

    sources: Array
    ancestors: Array
    rows: Array
    distances: Array
    counts: Array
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
def note_near_ties(offer: Any, best: Any, climb: UpwardSearch, chunk: int) -> None:
    """Mark the lanes in which `offer` exceeds the `best` distance by no more than the margin."""
    if climb.margin:
        is_near = greater(offer, best) & ~greater(offer, plus(best, climb.margin))
        climb.near_ties[chunk] |= Mask(is_near & less(best, INFINITY))


@inlined
def _distances_upwards(arcs: HierarchyArcs, climb: UpwardSearch) -> None:
    """Fill in `climb.distances`."""
    (starts, uppers, lengths), distances, chunks = arcs, climb.distances, len(climb.near_ties)
    for row in range(len(climb.ancestors) * chunks):
        store(distances, row, blend(0, load(distances, 0), INFINITY))
    for lane in range(len(climb.sources)):
        distances[climb.rows[climb.sources[lane]] * chunks + lane // LANES, lane % LANES] = 0
    for place in range(len(climb.ancestors)):
        vertex = climb.ancestors[place]
        for chunk in range(chunks):
            here = load(distances, place * chunks + chunk)
            if less(here, INFINITY):
                for arc in range(starts[vertex], starts[vertex + 1]):
                    row = climb.rows[uppers[arc]] * chunks + chunk
                    store(distances, row, minimum(plus(here, lengths[arc]), load(distances, row)))


@kernel
def solve_upwards(arcs: HierarchyArcs, arc_counts: Array, prime: Modulus, climb: UpwardSearch) -> float:
    """Fill in `climb.distances` and `climb.counts`, and return the largest count."""
    _distances_upwards(arcs, climb)
    (starts, uppers, lengths), chunks = arcs, len(climb.near_ties)
    distances, counts, largest = climb.distances, climb.counts, 1.0
    for row in range(len(climb.ancestors) * chunks):
        store(counts, row, blend(0, load(counts, 0), 0.0))
    for lane in range(len(climb.sources)):
        counts[climb.rows[climb.sources[lane]] * chunks + lane // LANES, lane % LANES] = 1.0
    for place in range(len(climb.ancestors)):
        vertex = climb.ancestors[place]
        for chunk in range(chunks):
            here = load(distances, place * chunks + chunk)
            if not less(here, INFINITY):
                continue
            paths = reduced_lanes(load(counts, place * chunks + chunk), prime)
            store(counts, place * chunks + chunk, paths)
            largest = max(largest, most(paths))
            for arc in range(starts[vertex], starts[vertex + 1]):
                row = climb.rows[uppers[arc]] * chunks + chunk
                offer, best = plus(here, lengths[arc]), load(distances, row)
                note_near_ties(offer, best, climb, chunk)
                more = where_equal(offer, best, lane_product(paths, arc_counts[arc], prime))
                store(counts, row, plus(load(counts, row), more))
    return largest


@inlined
def own_lane(climb: UpwardSearch, vertex: int, chunk: int) -> Any:
    """Return the mask of the lane of this chunk whose source is `vertex`. The sources rise."""
    first = chunk * LANES
    last = min(first + LANES, len(climb.sources)) - 1
    if first <= last and climb.sources[first] <= vertex <= climb.sources[last]:
        for lane in range(first, last + 1):
            if climb.sources[lane] == vertex:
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
def flows_upwards(
    arcs: HierarchyArcs, arc_counts: Array, prime: Modulus, climb: UpwardSearch, onward: Array, flows: Flows
) -> None:
    """Add the flows on the arcs that lead up, from the top to the sources.

    `onward` has a row for each ancestor. It comes in as the weight of all ways in which one upward path can
    end there or turn downwards. The ways that go further up are added to it.
    """
    (starts, uppers, lengths), chunks = arcs, len(climb.near_ties)
    for place in range(len(climb.ancestors) - 1, -1, -1):
        vertex = climb.ancestors[place]
        for chunk in range(chunks):
            own_row = place * chunks + chunk
            here = load(climb.distances, own_row)
            if not less(here, INFINITY):
                continue
            paths = load(climb.counts, own_row)
            delta = blend(0, paths, 0.0)
            for arc in range(starts[vertex], starts[vertex + 1]):
                row = climb.rows[uppers[arc]] * chunks + chunk
                # Where neither end is reached, the lengths may be equal, but nothing goes onward.
                amounts = where_equal(plus(here, lengths[arc]), load(climb.distances, row), load(onward, row))
                flows.on_arcs[arc] += total(lane_product(paths, amounts, prime))
                delta = plus(delta, lane_product(amounts, arc_counts[arc], prime))
            delta = reduced_lanes(delta, prime)
            credit_vertex(flows, vertex, own_lane(climb, vertex, chunk), lane_product(paths, delta, prime))
            store(onward, own_row, reduced_lanes(plus(load(onward, own_row), delta), prime))
