"""A binary heap of vertices, ordered by their `sums` in a selective semiring. `places` finds each in it."""

from typing import Any

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import read, run
from semiring.backends.numba_backend.jit import inlined

ABSENT = -1


@inlined
def _beats(programs: Any, a: Any, b: Any) -> bool:
    return run(programs, "add", a, b) != b  # type: ignore[no-any-return]


@inlined
def sift_up(programs: Any, sums: Arrays, heap: Array, places: Array, vertex: int, place: int) -> None:
    """Put `vertex` in the heap at `place`, or as far above it as its sum deserves."""
    while place and _beats(programs, read(sums, vertex), read(sums, heap[(place - 1) >> 1])):
        heap[place] = heap[(place - 1) >> 1]
        places[heap[place]], place = place, (place - 1) >> 1
    heap[place], places[vertex] = vertex, place


@inlined
def pop_min(programs: Any, sums: Arrays, heap: Array, places: Array, left: int) -> None:
    """The hole sinks to a leaf, and the last vertex rises from there."""
    hole, places[heap[0]] = 0, ABSENT
    while 2 * hole + 1 < left:
        child = 2 * hole + 1
        child += _beats(programs, read(sums, heap[child + 1]), read(sums, heap[child])) & (child + 1 < left)
        heap[hole], places[heap[child]] = heap[child], hole
        hole = child
    if left:
        sift_up(programs, sums, heap, places, heap[left], hole)
