"""One shortest path, read from the distances of its source by following tight arcs backwards."""

from typing import Any

import numpy as np

from semiring.backends.arrays import OBJECT, Array
from semiring.backends.execution.loops import Compiler, interpreted
from semiring.backends.storage.csr import Csr


def walk_back(
    entering: Csr,
    lengths: Array,
    distances: Array,
    is_reached: Array,
    ends: tuple[int, int],
    compiler: Compiler,
) -> list[int]:
    """Return the vertices of a shortest path between these `ends`, which repeats none of them.

    `entering` lists the tail and the edge of each arc by its head. A distance and a length must add up in
    the type of the `distances`.
    """
    size = len(distances)
    if OBJECT in (distances.dtype, lengths.dtype):
        compiler, numbers = interpreted, (_Items(lengths), _Items(distances))
    else:
        numbers = np.asarray(lengths, np.int64), np.asarray(distances, np.int64)  # type: ignore[assignment]
    path, next_arcs = np.empty((2, size), np.int64)
    count = compiler(_depth_first)(tuple(entering), *numbers, is_reached.copy(), *ends, path, next_arcs)
    vertices: list[int] = path[:count][::-1].tolist()
    return vertices


class _Items:
    """An array whose entries are read as Python's integers."""

    def __init__(self, numbers: Array) -> None:
        self._numbers = numbers

    def __getitem__(self, index: int) -> Any:
        return self._numbers.item(index)


def _depth_first(
    entering: Csr,
    lengths: Any,
    distances: Any,
    is_untried: Array,
    source: int,
    target: int,
    path: Array,
    next_arcs: Array,
) -> int:
    """Put the path in `path` from its end, and return its number of vertices.

    The search has to back up only where tight arcs form a cycle of length 0.
    """
    starts, tails, edges = entering
    path[0], next_arcs[0], is_untried[target], last = target, starts[target], False, 0
    while path[last] != source:
        head, arc = path[last], next_arcs[last]
        if arc == starts[head + 1]:
            last -= 1
            continue
        tail, next_arcs[last] = tails[arc], arc + 1
        if is_untried[tail] and distances[tail] + lengths[edges[arc]] == distances[head]:
            last += 1
            path[last], next_arcs[last], is_untried[tail] = tail, starts[tail], False
    return last + 1
