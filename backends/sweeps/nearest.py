"""The nearest few of some roots, for every vertex within a radius, by one search from all of them.

This is Dijkstra's algorithm on labels that name their root. A vertex keeps the first k labels with different
roots, and passes on only those: a root that is not among the k nearest to a vertex is not among the k nearest
to any vertex that it reaches by way of that one.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import OBJECT, Array
from semiring.backends.execution.loops import Compiler, at_once, part_of_loops
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.storage.csr import Csr
from semiring.backends.sweeps.double_words import Lengths, Pair, Width, length_at, plus
from semiring.backends.sweeps.label_heap import pop_least, put_label, sift_up

_STEPS_IN_A_PIECE = 1 << 21
_FIRST_ROOM = 1 << 8
_ROOT_SHIFT = 32  # the last word of a label holds its root above its vertex
_VERTEX_MASK = 2**_ROOT_SHIFT - 1


class Found(NamedTuple):
    """The labels of a search, nearest first. Of equally near roots, the lower one is first."""

    vertices: Array
    roots: Array
    distances: Array


class NearestSearch:
    """Searches along the arcs from `tails` to `heads`. The time of one follows what it reaches."""

    def __init__(
        self, size: int, tails: Array, heads: Array, lengths: Array, width: Width, compiler: Compiler
    ):
        self.size, self.width, self._dtype = size, width, np.int64 if width.fits_words else OBJECT
        starts, arc_heads, edges = Csr.from_edges(size, tails, heads, False, compiler)
        self._arcs = starts, arc_heads, width.split(lengths[edges])
        self._most_arcs = int(np.diff(starts).max(initial=0))
        self._spare_owners: list[Array] = []

    def search(self, seeds: Found, homes: Array, k: int, radius: float, compiler: Compiler) -> Found:
        """Extend the labels `seeds` as far as the `radius`. No path from root r may end at `homes[r]`."""
        width, spare = self.width, self._spare_owners if k == 1 else []
        try:
            owners = spare.pop()
        except IndexError:
            owners = np.zeros(k * self.size, np.int32)
        codes = seeds.roots << _ROOT_SHIFT | seeds.vertices
        ordered = sorted(zip(seeds.distances.tolist(), codes.tolist(), strict=True))  # so they form a heap
        heap = [
            word for distance, code in ordered if distance <= radius for word in (*width.pair(distance), code)
        ]
        waiting, count, settled = len(heap) // 3, 0, self._with_room([], 0, _FIRST_ROOM)
        settle = at_once(width.compiler(compiler), _settle)
        limit = width.pair(int(min(radius, width.longest)))
        while waiting:
            stop_if_abandoned()
            heap = self._with_room(heap, waiting, self._most_arcs)
            settled = self._with_room(settled, count, 1)
            waiting, count = settle(
                self._arcs, homes, k, limit, owners, heap, waiting, settled, count, self._most_arcs
            )
        highs, lows, codes = np.asarray(settled[: 3 * count], self._dtype).reshape(-1, 3).T
        codes = codes.astype(np.int64)
        vertices = codes & _VERTEX_MASK
        owners[vertices] = 0
        spare.append(owners)
        return Found(vertices, codes >> _ROOT_SHIFT, width.joined(highs, lows))

    def _with_room(self, labels: Any, count: int, more: int) -> Any:
        """Return a flat list of these `count` labels that has room for `more`."""
        is_in_its_form = isinstance(labels, np.ndarray) or not self.width.fits_words
        if is_in_its_form and len(labels) >= 3 * (count + more):
            return labels
        larger = np.empty(3 * max(4 * count + more, _FIRST_ROOM), self._dtype)
        larger[: 3 * count] = labels[: 3 * count]
        return larger if self.width.fits_words else larger.tolist()


def _settle(
    arcs: tuple[Array, Array, Lengths],
    homes: Array,
    k: int,
    radius: Pair,
    owners: Array,
    heap: Any,
    waiting: int,
    settled: Any,
    count: int,
    most_arcs: int,
) -> tuple[int, int]:
    """Move labels from the `heap` to the `settled` list for a while, and return the lengths of both.

    The k `owners` of a vertex are the roots of its labels plus 1, followed by zeros.
    """
    starts, heads, lengths = arcs
    steps = _STEPS_IN_A_PIECE
    while waiting and steps > 0 and 3 * (waiting + most_arcs) <= len(heap) and 3 * count < len(settled):
        waiting -= 1
        label = pop_least(heap, waiting)
        root, tail = label[2] >> _ROOT_SHIFT, label[2] & _VERTEX_MASK
        place = _free_place(owners, k, tail, root)
        if place < 0:
            continue
        owners[place] = root + 1
        put_label(settled, count, label)
        count, steps = count + 1, steps - 1 - (starts[tail + 1] - starts[tail])
        for arc in range(starts[tail], starts[tail + 1]):
            head, offer = heads[arc], plus((label[0], label[1]), length_at(*lengths, arc))
            if _free_place(owners, k, head, root) >= 0 and offer <= radius and head != homes[root]:
                sift_up(heap, waiting, (offer[0], offer[1], root << _ROOT_SHIFT | head))
                waiting += 1
    return waiting, count


@part_of_loops
def _free_place(owners: Array, k: int, vertex: int, root: int) -> int:
    """Return where a label from this `root` would go, or -1 if the `vertex` takes none."""
    for place in range(k * vertex, k * vertex + k):
        if not owners[place]:
            return place
        if owners[place] == root + 1:
            break
    return -1
