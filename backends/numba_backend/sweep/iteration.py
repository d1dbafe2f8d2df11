"""The iteration by components in one kernel, which pauses for Ctrl-C, for checks and to hand over sums."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array, ceil_div
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import read, run, write
from semiring.backends.numba_backend.codegen.words import Words
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.numba_backend.sparse.kernels import CsrArrays, sort_columns
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.sweeps.iteration import NO_PARENT, DivergenceCheck, Iteration, System

_STEPS_IN_A_PIECE = 1 << 22
_BLOCK_ENTRIES = 1 << 20
_SHARE_WORTH_SORTING = 16
_UNSEEN, _IDLE, _QUEUED = 0, 1, 2
_VERTEX_BITS = 0xFFFFFFFF

# The places of the counters with which the kernel goes on after a pause.
_ROW, _WAITING, _REACHED, _FIRST_MEMBER, _QUEUE, _ROUNDS, _TURNS, _WRITTEN, _HAS_STARTED = range(9)


class _Scratch(NamedTuple):
    """The state of one start. `sums` and `marks` are left as they came, and the rest needs no clearing."""

    sums: Arrays
    gains: Arrays
    marks: Array
    parents: Array
    waiting: Array  # a heap of the waiting vertices, each with its component in the upper 32 bits
    reached: Array  # the vertices whose component has had its turn, or is having it
    queue: Array
    next_queue: Array
    bits: Array
    used_words: Array
    counters: Array


class NumbaIteration(Iteration):
    """Raises `NoMachineFormError` if the sums may not fit machine words, or turn out not to."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._for_unit_starts = self._lowered(system.layout.full((1,), system.layout.semiring.one))

    def _lowered(self, start_values: Any) -> tuple[Words, CsrArrays, CsrArrays]:
        system = self.system
        # If no cycle changes a sum, no walk that is kept repeats a vertex. Otherwise each turn may add an
        # arc, and the last round may overshoot the turns that are allowed.
        arcs = system.size * (1 if system.settles else system.max_passes + 2)
        operands = [system.inner.values, system.outer.values, start_values]
        words = Words(system.layout, operands, factors=arcs + 2)
        return words, _as_arrays(words, system.inner), _as_arrays(words, system.outer)

    def blocks(self, starts: SparseStorage) -> Iterator[SparseStorage]:
        system, layout, height = self.system, self.system.layout, starts.shape[0]
        are_units = layout.equal(starts.values, layout.full((1,), layout.semiring.one)).all()
        words, inner, outer = self._for_unit_starts if are_units else self._lowered(starts.values)
        scratch = _scratch(words.zero, system.size)
        room = system.size + min(height * system.size, _BLOCK_ENTRIES)
        result = np.zeros(height + 1, np.uint64), np.empty(room, np.uint32), _arrays_like(words.zero, room)
        all_gains = np.empty(system.size) if system.has_error_bound else None
        arguments = (
            (inner, outer, system.components, system.component_sizes, system.on_left),
            (min(system.max_passes, 2**31), system.tolerance_of_a_component, system.in_logarithms),
            all_gains,
            _as_arrays(words, starts),
            words.zero,
            scratch,
            result,
        )
        counters, first, checked, check = scratch.counters, 0, (-1, -1), None
        while first < height:
            stop_if_abandoned()
            _iterate(words.programs, *arguments, _STEPS_IN_A_PIECE)
            row, written = int(counters[_ROW]), int(counters[_WRITTEN])
            if counters[_QUEUE]:
                component = int(system.components[scratch.queue[0]])
                if check is None or checked != (row, component):
                    checked, check = (row, component), DivergenceCheck(system, component)
                self._run_if_due(check, scratch)
            elif not counters[_HAS_STARTED] and (row == height or written + system.size > room):
                row_starts = np.append(0, result[0][first + 1 : row + 1].view(np.int64))
                values = words.lift(tuple(array[:written].copy() for array in result[2]))
                block = SparseStorage(row_starts, result[1][:written].astype(np.int32), values, system.size)
                yield block.with_values(layout, values)
                first, counters[_WRITTEN] = row, 0

    def _run_if_due(self, check: DivergenceCheck, scratch: _Scratch) -> None:
        counters = scratch.counters
        if not check.is_due(int(counters[_TURNS])):
            return
        members = scratch.reached[counters[_FIRST_MEMBER] : counters[_REACHED]].astype(np.int64)
        weights = None
        if self.system.has_error_bound:
            is_queued, zero = scratch.marks[members] == _QUEUED, self.system.layout.semiring.zero
            weights = scratch.sums[0][members], np.where(is_queued, scratch.gains[0][members], zero)
        check.run(int(counters[_TURNS]), members, scratch.parents[members], weights)


def _as_arrays(words: Words, matrix: SparseStorage) -> CsrArrays:
    starts, columns = (
        np.require(array, requirements=["C", "W"]) for array in (matrix.starts, matrix.columns)
    )
    return starts.view(np.uint64), columns.view(np.uint32), words.lower(matrix.values)


def _arrays_like(zero: Arrays, size: int) -> Arrays:
    return tuple(np.empty(size, part.dtype) for part in zero)


def _scratch(zero: Arrays, size: int) -> _Scratch:
    return _Scratch(
        sums=tuple(np.full(size, part[0], part.dtype) for part in zero),
        gains=_arrays_like(zero, size),
        marks=np.zeros(size, np.uint8),
        parents=np.empty(size, np.int32),
        waiting=np.empty(size + 1, np.int64),
        reached=np.empty(size, np.uint32),
        queue=np.empty(size, np.uint32),
        next_queue=np.empty(size, np.uint32),
        bits=np.zeros(ceil_div(size, 64), np.int64),
        used_words=np.zeros(ceil_div(size, 64 * 64), np.int64),
        counters=np.zeros(_HAS_STARTED + 1, np.int64),
    )


@kernel
def _iterate(
    programs: Any,
    graph: Any,
    limits: Any,
    all_gains: Any,
    starts: CsrArrays,
    zero: Arrays,
    scratch: Any,
    result: CsrArrays,
    steps: int,
) -> None:
    """Go on for about this many `steps`, or until `result` may lack room or a component is out of turns."""
    inner, outer, components, sizes, on_left = graph
    max_passes, tolerance, in_logarithms = limits
    counters = scratch.counters
    while steps > 0:
        if counters[_QUEUE]:
            if counters[_TURNS] > max_passes * sizes[components[scratch.queue[0]]]:
                return
            first_new = counters[_REACHED] if counters[_ROUNDS] else counters[_FIRST_MEMBER]
            steps -= _round(programs, inner, on_left, scratch)
            if all_gains is not None:
                for place in range(first_new, counters[_REACHED]):
                    all_gains[scratch.reached[place]] = zero[0][0]
                _stop_if_negligible(programs, all_gains, tolerance, in_logarithms, scratch)
        elif counters[_FIRST_MEMBER] < counters[_REACHED]:
            steps -= _leave_component(programs, outer, components, on_left, scratch)
        elif counters[_WAITING]:
            _enter_component(inner[0], components, scratch)
        elif counters[_HAS_STARTED]:
            _write_row(zero, scratch, result)
        elif counters[_ROW] + 1 == len(starts[0]) or counters[_WRITTEN] + len(components) > len(result[1]):
            return
        else:
            _start_row(starts, components, scratch)


@inlined
def _start_row(starts: CsrArrays, components: Array, scratch: Any) -> None:
    row_starts, vertices, values = starts
    row = scratch.counters[_ROW]
    for entry in range(row_starts[row], row_starts[row + 1]):
        write(scratch.sums, vertices[entry], read(values, entry))
        _wait(vertices[entry], components, scratch)
    scratch.counters[_HAS_STARTED] = 1


@inlined
def _wait(vertex: Any, components: Array, scratch: Any) -> None:
    """Put a vertex that was not seen before in the heap."""
    heap, place = scratch.waiting, scratch.counters[_WAITING]
    scratch.marks[vertex], scratch.counters[_WAITING] = _IDLE, place + 1
    _sift_up(heap, place, (np.int64(components[vertex]) << 32) | np.int64(vertex))


@inlined
def _sift_up(heap: Array, place: Any, key: Any) -> None:
    while place and heap[np.uint64((place - 1) >> 1)] > key:
        heap[np.uint64(place)] = heap[np.uint64((place - 1) >> 1)]
        place = (place - 1) >> 1
    heap[np.uint64(place)] = key


@inlined
def _pop(heap: Array, left: Any) -> None:
    """The hole sinks to a leaf, and the last key rises from there."""
    hole = 0
    while 2 * hole + 1 < left:
        child = 2 * hole + 1
        child += (heap[np.uint64(child + 1)] < heap[np.uint64(child)]) & (child + 1 < left)
        heap[np.uint64(hole)] = heap[np.uint64(child)]
        hole = child
    _sift_up(heap, hole, heap[np.uint64(left)])


@inlined
def _enter_component(inner_starts: Array, components: Array, scratch: Any) -> None:
    """Take the waiting vertices of the first component. If it has a cycle, their sums are their gains."""
    heap, counters = scratch.waiting, scratch.counters
    component, counters[_ROUNDS], counters[_TURNS] = heap[0] >> 32, 0, 0
    while counters[_WAITING] and heap[0] >> 32 == component:
        vertex = np.uint32(heap[0] & _VERTEX_BITS)
        counters[_WAITING] -= 1
        _pop(heap, counters[_WAITING])
        scratch.reached[counters[_REACHED]] = vertex
        counters[_REACHED] += 1
        if inner_starts[vertex] < inner_starts[np.int64(vertex) + 1]:
            write(scratch.gains, vertex, read(scratch.sums, vertex))
            scratch.marks[vertex], scratch.parents[vertex] = _QUEUED, NO_PARENT
            scratch.queue[counters[_QUEUE]] = vertex
            counters[_QUEUE] += 1


@inlined
def _round(programs: Any, inner: CsrArrays, on_left: bool, scratch: Any) -> Any:
    """Give each queued vertex a turn, and return the number of arcs taken. A NaN is never changed again."""
    starts, heads, values = inner
    sums, gains, marks, counters = scratch.sums, scratch.gains, scratch.marks, scratch.counters
    parents, queue, next_queue, members = scratch.parents, scratch.queue, scratch.next_queue, scratch.reached
    found, reached, steps = 0, counters[_REACHED], np.int64(0)
    for place in range(counters[_QUEUE]):
        tail = queue[place]
        gain, marks[tail] = read(gains, tail), _IDLE
        first, end = starts[tail], starts[np.int64(tail) + 1]
        steps += np.int64(end - first)
        for arc in range(first, end):
            head, value = heads[arc], read(values, arc)
            term = run(programs, "mul", value, gain) if on_left else run(programs, "mul", gain, value)
            known = read(sums, head)
            total = run(programs, "add", known, term)
            if total != known and known == known:
                write(sums, head, total)
                parents[head] = tail
                if marks[head] == _QUEUED:
                    term = run(programs, "add", read(gains, head), term)
                else:
                    if marks[head] == _UNSEEN:
                        members[reached] = head
                        reached += 1
                    marks[head], next_queue[found] = _QUEUED, head
                    found += 1
                write(gains, head, term)
    if found * _SHARE_WORTH_SORTING > len(marks):  # the arcs are then read in the order of their memory
        sort_columns(next_queue[:found], scratch.bits, scratch.used_words)
    for place in range(found):
        queue[place] = next_queue[place]
    counters[_TURNS] += counters[_QUEUE]
    counters[_ROUNDS] += 1
    counters[_QUEUE], counters[_REACHED] = found, reached
    return steps


@inlined
def _stop_if_negligible(
    programs: Any, all_gains: Array, tolerance: float, in_logarithms: bool, scratch: Any
) -> None:
    """Add the waiting gains to those of earlier rounds, and empty the queue if they pass the bound."""
    counters, are_negligible = scratch.counters, True
    share = tolerance / counters[_ROUNDS]
    factor = (np.log(share) if in_logarithms else share,)
    for place in range(counters[_QUEUE]):
        vertex = scratch.queue[place]
        gain = read(scratch.gains, vertex)
        total = run(programs, "add", (all_gains[vertex],), gain)
        all_gains[vertex] = total[0]
        are_negligible &= gain[0] <= run(programs, "mul", total, factor)[0]
    if are_negligible:
        counters[_QUEUE] = 0


@inlined
def _leave_component(programs: Any, outer: CsrArrays, components: Array, on_left: bool, scratch: Any) -> Any:
    """Pass the final sums of a component on to later ones, and return the number of steps taken."""
    starts, heads, values = outer
    sums, counters, steps = scratch.sums, scratch.counters, np.int64(0)
    for place in range(counters[_FIRST_MEMBER], counters[_REACHED]):
        tail = scratch.reached[place]
        total, first, end = read(sums, tail), starts[tail], starts[np.int64(tail) + 1]
        steps += np.int64(end - first) + 4
        for arc in range(first, end):
            head, value = heads[arc], read(values, arc)
            term = run(programs, "mul", value, total) if on_left else run(programs, "mul", total, value)
            write(sums, head, run(programs, "add", read(sums, head), term))
            if scratch.marks[head] == _UNSEEN:
                _wait(head, components, scratch)
    counters[_FIRST_MEMBER] = counters[_REACHED]
    return steps


@inlined
def _write_row(zero: Arrays, scratch: Any, result: CsrArrays) -> None:
    """Move the sums of a finished start to `result`, in the order of the vertices."""
    row_starts, columns, values = result
    counters = scratch.counters
    reached, written = scratch.reached[: counters[_REACHED]], counters[_WRITTEN]
    sort_columns(reached, scratch.bits, scratch.used_words)
    for vertex in reached:
        columns[written], scratch.marks[vertex] = vertex, _UNSEEN
        write(values, written, read(scratch.sums, vertex))
        write(scratch.sums, vertex, read(zero, 0))
        written += 1
    counters[_ROW] += 1
    row_starts[counters[_ROW]], counters[_WRITTEN] = written, written
    counters[_REACHED] = counters[_FIRST_MEMBER] = counters[_HAS_STARTED] = 0
