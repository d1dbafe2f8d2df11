"""The best walks from one source, for semirings that have no lengths to sweep by."""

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
