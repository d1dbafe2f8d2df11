"""Sums over all walks from one source, for semirings that have no lengths to sweep by."""

from typing import Any

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import read, run, write
from semiring.backends.numba_backend.jit import kernel
from semiring.backends.numba_backend.sweep.search.heap import ABSENT, pop_min, sift_up


@kernel
def dijkstra(
    programs: Any, starts: Array, heads: Array, values: Arrays, source: int, sums: Arrays, scratch: Array
) -> None:
    """Dijkstra's search. `sums` comes in as zero, but one at the source, and two rows of `scratch` as -1."""
    heap, places = scratch[0], scratch[1]
    heap[0], count = source, 1
    while count:
        tail, count = heap[0], count - 1
        pop_min(programs, sums, heap, places, count)
        for arc in range(starts[tail], starts[tail + 1]):
            head = heads[arc]
            known = read(sums, head)
            better = run(programs, "add", known, run(programs, "mul", read(sums, tail), read(values, arc)))
            if better != known:
                write(sums, head, better)
                place = count if places[head] == ABSENT else places[head]
                count += place == count
                sift_up(programs, sums, heap, places, head, place)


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
    """Mohri's iteration, started as `dijkstra` is. Returns whether it settled within `rounds`."""
    current, following, queued = scratch[0], scratch[1], scratch[2]
    current[0], count = source, 1
    write(gains, source, read(sums, source))
    for _ in range(rounds):
        found = 0
        for position in range(count):
            tail = current[position]
            gain, queued[tail] = read(gains, tail), ABSENT
            for arc in range(starts[tail], starts[tail + 1]):
                head = heads[arc]
                known, term = read(sums, head), run(programs, "mul", gain, read(values, arc))
                total = run(programs, "add", known, term)
                if total != known:
                    write(sums, head, total)
                    if queued[head] == ABSENT:
                        following[found], queued[head], found = head, 0, found + 1
                    else:
                        term = run(programs, "add", read(gains, head), term)
                    write(gains, head, term)
        if not found:
            return True
        current, following, count = following, current, found
    return False
