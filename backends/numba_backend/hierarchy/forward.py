"""The forward sweep on a hierarchy: up the ancestors of `LANES` sources, then down those of the targets.

Distances are unsigned words in which the largest signed one is infinity, so that adding a length to it does
not wrap. The rows are those of the graph's own vertices, as in `Found`.
"""

from typing import Any, NamedTuple

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    blend,
    equal,
    greater,
    less,
    load,
    minimum,
    most,
    plus,
    store,
    times,
    where_equal,
)
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sweep.search.limits import ALL_LANES
from semiring.backends.separators.hierarchy import HierarchyArcs


class DistanceTables(NamedTuple):
    """The rows that a solve fills in. `is_climbed` is a mask of positions, which is left all false."""

    distances: Array
    infinity: int
    is_climbed: Array


class PathCounts(NamedTuple):
    """The number of paths that each arc stands for, the rows of counts, and `Hierarchy.margin`."""

    of_arcs: Array
    rows: Array
    margin: int


@inlined
def _near_ties(offer: Any, best: Any, margin: int, infinity: int) -> Any:
    shorter = minimum(offer, best)
    is_apart = greater(offer, plus(shorter, margin)) | greater(best, plus(shorter, margin))
    return Mask(less(shorter, infinity) & ~(is_apart | equal(offer, best)))


@inlined
def _merged(offer: Any, paths: Any, best: Any, known: Any) -> Any:
    """Return the count in the sum of two (distance, count) pairs."""
    shorter = minimum(offer, best)
    return plus(where_equal(offer, shorter, paths), where_equal(best, shorter, known))


@kernel
def solve(
    arcs: HierarchyArcs,
    order: Array,
    sources: Array,
    ancestors: Array,
    visits: Array,
    tables: DistanceTables,
    counts: Any,
) -> tuple[float, int]:
    """Find the distances to the positions `visits`, and their `PathCounts` unless those are `None`.

    Here the upper ends of the arcs and the sources are vertices, while `ancestors` and `visits` are rising
    positions in `order`. Returns the largest count, and the mask of the lanes that met a near tie.
    """
    (starts, uppers, lengths), (distances, infinity, is_climbed) = arcs, tables
    far, largest, near_ties = blend(0, load(distances, 0), infinity), 1.0, Mask(0)
    for position in ancestors:
        is_climbed[position] = True
        store(distances, order[position], far)
        if counts is not None:
            store(counts.rows, order[position], blend(0, load(counts.rows, 0), 0.0))
    for lane in range(len(sources)):
        distances[sources[lane], lane] = 0
        if counts is not None:
            counts.rows[sources[lane], lane] = 1.0

    for position in ancestors:
        vertex = order[position]
        for arc in range(starts[position], starts[position + 1]):
            head = uppers[arc]
            offer, best = plus(load(distances, vertex), lengths[arc]), load(distances, head)
            store(distances, head, minimum(offer, best))
            if counts is not None:
                paths = times(load(counts.rows, vertex), counts.of_arcs[arc])
                store(counts.rows, head, _merged(offer, paths, best, load(counts.rows, head)))
                if counts.margin:
                    near_ties = Mask(near_ties | _near_ties(offer, best, counts.margin, infinity))

    for step in range(len(visits) - 1, -1, -1):
        position = visits[step]
        vertex, down = order[position], len(order) + position
        best = load(distances, vertex) if is_climbed[position] else far
        if counts is not None:
            store(
                counts.rows,
                vertex,
                blend(ALL_LANES if is_climbed[position] else Mask(0), load(counts.rows, vertex), 0.0),
            )
        for arc in range(starts[down], starts[down + 1]):
            offer = plus(load(distances, uppers[arc]), lengths[arc])
            if counts is not None:
                paths = times(load(counts.rows, uppers[arc]), counts.of_arcs[arc])
                store(counts.rows, vertex, _merged(offer, paths, best, load(counts.rows, vertex)))
                if counts.margin:
                    near_ties = Mask(near_ties | _near_ties(offer, best, counts.margin, infinity))
            best = minimum(offer, best)
        store(distances, vertex, best)
        if counts is not None:
            largest = max(largest, most(load(counts.rows, vertex)))
    for position in ancestors:
        is_climbed[position] = False
    return largest, int(near_ties)
