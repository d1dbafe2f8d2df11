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

_STEPS_IN_A_PIECE = 1 << 21
_FIRST_ROOM = 1 << 8
_ROOT_SHIFT = 32
_VERTEX_MASK = 2**_ROOT_SHIFT - 1

Label = tuple[int, int, int]
"""The two words of a distance, and then a root and a vertex in one word. Lists of labels are flat."""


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
        self.size, self.width = size, width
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
            heap, settled = (
                self._with_room(heap, waiting, self._most_arcs),
                self._with_room(settled, count, 1),
            )
            waiting, count = settle(
                self._arcs, homes, k, limit, owners, heap, waiting, settled, count, self._most_arcs
            )
        highs, lows, codes = (
            np.asarray(settled[: 3 * count], np.int64 if width.fits_words else OBJECT).reshape(-1, 3).T
        )
        codes = codes.astype(np.int64)
        vertices = codes & _VERTEX_MASK
        owners[vertices] = 0
        spare.append(owners)
        return Found(vertices, codes >> _ROOT_SHIFT, width.joined(highs, lows))

    def _with_room(self, labels: Any, count: int, more: int) -> Any:
        """Return a flat list of these `count` labels that has room for `more`."""
        if len(labels) >= 3 * (count + more) and (
            isinstance(labels, np.ndarray) or not self.width.fits_words
        ):
            return labels
        larger = np.empty(
            3 * max(4 * count + more, _FIRST_ROOM), np.int64 if self.width.fits_words else OBJECT
        )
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
        label = _label_at(heap, 0)
        waiting -= 1
        _refill_top(heap, waiting)
        root, tail = label[2] >> _ROOT_SHIFT, label[2] & _VERTEX_MASK
        place = _free_place(owners, k, tail, root)
        if place < 0:
            continue
        owners[place] = root + 1
        _put(settled, count, label)
        count, steps = count + 1, steps - 1 - (starts[tail + 1] - starts[tail])
        for arc in range(starts[tail], starts[tail + 1]):
            head, offer = heads[arc], plus((label[0], label[1]), length_at(*lengths, arc))
            if _free_place(owners, k, head, root) >= 0 and offer <= radius and head != homes[root]:
                _rise(heap, waiting, (offer[0], offer[1], root << _ROOT_SHIFT | head))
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


@part_of_loops
def _label_at(labels: Any, place: int) -> Label:
    first = 3 * (place & _VERTEX_MASK)  # the mask shows a compiler that the index is not negative
    return labels[first], labels[first + 1], labels[first + 2]


@part_of_loops
def _put(labels: Any, place: int, label: Label) -> None:
    first = 3 * (place & _VERTEX_MASK)
    labels[first], labels[first + 1], labels[first + 2] = label


@part_of_loops
def _is_before(a: Label, b: Label) -> bool:
    """This is ``a < b``, with no branch on an outcome that the processor could not predict."""
    return a[0] < b[0] if a[0] != b[0] else a < b


@part_of_loops
def _rise(heap: Any, place: int, label: Label) -> None:
    while place and _is_before(label, _label_at(heap, (place - 1) >> 1)):
        _put(heap, place, _label_at(heap, (place - 1) >> 1))
        place = (place - 1) >> 1
    _put(heap, place, label)


@part_of_loops
def _refill_top(heap: Any, last: int) -> None:
    """The hole at the top sinks to a leaf, and the `last` entry rises from there."""
    hole, label = 0, _label_at(heap, last)
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += (child + 1 < last) & _is_before(_label_at(heap, child + 1), _label_at(heap, child))
        _put(heap, hole, _label_at(heap, child))
        hole = child
    _rise(heap, hole, label)
