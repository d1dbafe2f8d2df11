"""Sums over all walks from one source, for semirings that have no lengths to sweep by."""

from typing import Any

from semiring.backends.numba_backend.caching import inlined, kernel
from semiring.backends.numba_backend.sweep.replay import Arrays
from semiring.backends.numba_backend.vectors import read, run, write
from semiring.backends.planes import Array

_ABSENT = -1


@inlined
def _beats(programs: Any, a: Any, b: Any) -> bool:
    return run(programs, "add", a, b) != b  # type: ignore[no-any-return]


@inlined
def _rise(programs: Any, sums: Arrays, heap: Array, places: Array, vertex: int, place: int) -> None:
    """Put `vertex` in the heap at `place`, or as far above it as its sum deserves."""
    while place and _beats(programs, read(sums, vertex), read(sums, heap[(place - 1) >> 1])):
        heap[place] = heap[(place - 1) >> 1]
        places[heap[place]], place = place, (place - 1) >> 1
    heap[place], places[vertex] = vertex, place


@inlined
def _remove_best(programs: Any, sums: Arrays, heap: Array, places: Array, left: int) -> None:
    """The hole sinks to a leaf, and the last vertex rises from there."""
    hole, places[heap[0]] = 0, _ABSENT
    while 2 * hole + 1 < left:
        child = 2 * hole + 1
        child += _beats(programs, read(sums, heap[child + 1]), read(sums, heap[child])) & (child + 1 < left)
        heap[hole], places[heap[child]] = heap[child], hole
        hole = child
    if left:
        _rise(programs, sums, heap, places, heap[left], hole)


@kernel
def best_first(
    programs: Any, starts: Array, heads: Array, values: Arrays, source: int, sums: Arrays, scratch: Array
) -> None:
    """Dijkstra's search. `sums` comes in as zero, but one at the source, and two rows of `scratch` as -1."""
    heap, places = scratch[0], scratch[1]
    heap[0], count = source, 1
    while count:
        tail, count = heap[0], count - 1
        _remove_best(programs, sums, heap, places, count)
        for arc in range(starts[tail], starts[tail + 1]):
            head = heads[arc]
            known = read(sums, head)
            better = run(programs, "add", known, run(programs, "mul", read(sums, tail), read(values, arc)))
            if better != known:
                write(sums, head, better)
                place = count if places[head] == _ABSENT else places[head]
                count += place == count
                _rise(programs, sums, heap, places, head, place)


@kernel
def iterate(
    programs: Any,
    starts: Array,
    heads: Array,
    values: Arrays,
    source: int,
    sums: Arrays,
    scratch: Array,
    gains: Arrays,
    rounds: int,
) -> bool:
    """Mohri's iteration, started as `best_first` is. Returns whether it settled within `rounds`."""
    current, following, queued = scratch[0], scratch[1], scratch[2]
    current[0], count = source, 1
    write(gains, source, read(sums, source))
    for _ in range(rounds):
        found = 0
        for position in range(count):
            tail = current[position]
            gain, queued[tail] = read(gains, tail), _ABSENT
            for arc in range(starts[tail], starts[tail + 1]):
                head = heads[arc]
                known, term = read(sums, head), run(programs, "mul", gain, read(values, arc))
                total = run(programs, "add", known, term)
                if total != known:
                    write(sums, head, total)
                    if queued[head] == _ABSENT:
                        following[found], queued[head], found = head, 0, found + 1
                    else:
                        term = run(programs, "add", read(gains, head), term)
                    write(gains, head, term)
        if not found:
            return True
        current, following, count = following, current, found
    return False
