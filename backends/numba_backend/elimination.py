"""The arithmetic of sparse elimination in compiled loops.

While factoring, the lanes hold neighbouring arcs of a supernode. In a solve, each holds a right-hand side.
"""

import functools
from operator import and_, eq
from typing import Any

import numpy as np

from semiring.backends.arithmetic import Arithmetic, Slots, Steps, Supernodes, SupernodeSlots
from semiring.backends.arrays import Array, ArrayTree, shape_of
from semiring.backends.elements.floats import RealLayout
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.numba_backend.codegen.forms import Arrays, Element, Form
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.simd import (
    LANES,
    Mask,
    blend,
    load,
    load_at,
    read,
    run,
    splat,
    store,
    store_at,
    write,
)
from semiring.backends.numba_backend.codegen.words import Words
from semiring.backends.numba_backend.jit import inlined, kernel
from semiring.backends.tracing import trace
from semiring.backends.tracing.symbols import where
from semiring.reals import LONGEST_MEAN_WALK

_UPWARD_LANES = 0x55555555  # the slots of the edges hold an arc upwards and an arc downwards in turn
_LEAST_PRODUCTS_FOR_LANES = 8  # for each pivot
_LEAST_FOR_LANES = 4


class NumbaArithmetic(Arithmetic):
    """Kernels that are specialised to the semiring by the same programs as the matrix product."""

    _concurrent = _has_supernodes = True

    def _slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        # No cycle among eliminated vertices improves a walk, so a product is of two paths at most.
        return _WordSlots(Words(self._layout, [values], factors=2 * size), count, filled, values, size)

    def _substitute(self, steps: Steps, filled: Array, given: ArrayTree, wanted: Array) -> ArrayTree:
        words = Words(self._layout, [steps.weights, given], factors=steps.depth + 1)
        weights, starts, count = words.lower(steps.weights), words.lower(given), shape_of(given)[0]
        results = tuple(np.empty((count, len(wanted)), array.dtype) for array in starts)
        width = LANES if count >= _LEAST_FOR_LANES else 1
        take_steps = _steps_in_lanes if width == LANES else _steps_on_one_vector
        vectors = tuple(np.empty((steps.size, width), array.dtype) for array in starts)
        for first in range(0, count, width):
            stop_if_abandoned()
            group = slice(first, first + width)
            for lanes, zero, start in zip(vectors, words.zero, starts, strict=True):
                lanes.fill(zero[0])
                _copy_to_lanes(start[group], filled, lanes)
            take_steps(words.programs, steps.targets, steps.sources, weights, steps.on_left, vectors)
            for lanes, result in zip(vectors, results, strict=True):
                _copy_from_lanes(lanes, wanted, result[group])
        return words.lift(results)


class _WordSlots(SupernodeSlots):
    def __init__(self, words: Words, count: int, filled: Array, values: ArrayTree, size: int) -> None:
        self.words, self.programs = words, _with_star(words.form, isinstance(words.layout, RealLayout))
        self.one = tuple(
            np.array([x], dtype) for x, dtype in zip(words.form.one, words.form.dtypes, strict=True)
        )
        # The last vector of a pivot's arcs may reach beyond them.
        self.padded = tuple(np.full(count + LANES, zero[0], zero.dtype) for zero in words.zero)
        self.sums = tuple(np.empty(2 * size + LANES, zero.dtype) for zero in words.zero)
        self.components = tuple(array[:count] for array in self.padded)
        self.write(filled, values)

    def read(self, slots: Array | slice) -> ArrayTree:
        return self.words.lift(tuple(array[slots] for array in self.components))

    def write(self, slots: Array, values: ArrayTree) -> None:
        for array, component in zip(self.components, self.words.lower(values), strict=True):
            array[slots] = component

    def eliminate(self, graph: Supernodes, pivots: Array, is_waiting: Array | None) -> None:
        mask = np.empty(0, bool) if is_waiting is None else is_waiting
        _eliminate(self.programs, *graph, pivots, mask, self.padded, self.sums, self.words.zero, self.one)


@functools.lru_cache(maxsize=256)
def _with_star(form: Form, is_real: bool) -> Programs:
    """Return the programs of a form, and one for the stars of its loops.

    That gives zero, which is no star, for a loop that it leaves to the semiring's own `star`.
    """

    def star(loop: Element, one: Element) -> Element:
        if is_real:
            return (where((1 - abs(loop[0])) * LONGEST_MEAN_WALK >= 1, 1 / (1 - loop[0]), 0.0),)
        is_absorbed = functools.reduce(and_, map(eq, form.add(one, loop), one))  # 1 + a = 1 implies a* = 1
        return tuple(where(is_absorbed, x, y) for x, y in zip(one, form.zero, strict=True))

    add, mul, stars = (trace(function, form.dtypes) for function in (form.add, form.mul, star))
    return Programs(add=add, mul=mul, star=stars)


@kernel
def _eliminate(
    programs: Any,
    starts: Array,
    upper: Array,
    firsts: Array,
    pivots: Array,
    is_waiting: Array,
    slots: Arrays,
    sums: Arrays,
    zero: Arrays,
    one: Arrays,
) -> None:
    """Within a supernode, only the next pivot is brought up to date. The last passes on the sums of all.

    Adding zero keeps a product in range where a user's zero is merely a large number.
    """
    size, nothing = len(starts) - 1, read(zero, 0)
    for pivot in pivots:
        begin, end, star = starts[pivot], starts[pivot + 1], read(slots, pivot)
        if len(is_waiting):
            star = run(programs, "star", star, read(one, 0))
            if is_waiting[pivot] or star == nothing:
                is_waiting[pivot] = True
                if begin < end:
                    is_waiting[upper[begin]] = True
                continue
            write(slots, pivot, star)
        for up in range(size + 2 * begin, size + 2 * end, 2):
            write(slots, up, run(programs, "add", nothing, run(programs, "mul", star, read(slots, up))))
        first, is_last = firsts[pivot], firsts[pivot + 1] > pivot
        for near in range(begin, end if is_last else begin + 1):
            if first < pivot and 2 * (end - near) >= _LEAST_PRODUCTS_FOR_LANES:
                _sum_in_lanes(programs, starts, first, pivot, end - near, slots, zero, sums)
            else:
                _sum_one_by_one(programs, starts, first, pivot, end - near, slots, zero, sums)
            _add_sums(programs, starts, upper, near, end, sums, slots)
        for member in range(first, pivot + 1 if is_last else first):  # only now, or walks would get two stars
            star = read(slots, member)
            for down in range(size + 2 * starts[member] + 1, size + 2 * starts[member + 1], 2):
                product = run(programs, "mul", read(slots, down), star)
                write(slots, down, run(programs, "add", nothing, product))


@inlined
def _sum_one_by_one(
    programs: Any, starts: Array, first: int, last: int, count: int, slots: Arrays, zero: Arrays, sums: Arrays
) -> None:
    """Sum the walks by way of the pivots from `first` to `last`, among their `count` latest neighbours.

    For the k-th of those, `sums` gets the walks to it from the earliest at 2k, and the walks back at 2k + 1.
    """
    for far in range(0, 2 * count, 2):
        there = back = read(zero, 0)
        for pivot in range(first, last + 1):
            near = len(starts) - 1 + 2 * (starts[pivot + 1] - count)
            down, up = read(slots, near + 1), read(slots, near)
            there = run(programs, "add", there, run(programs, "mul", down, read(slots, near + far)))
            back = run(programs, "add", back, run(programs, "mul", read(slots, near + far + 1), up))
        write(sums, far, there)
        write(sums, far + 1, back)


@inlined
def _sum_in_lanes(
    programs: Any, starts: Array, first: int, last: int, count: int, slots: Arrays, zero: Arrays, sums: Arrays
) -> None:
    """Do the work of `_sum_one_by_one`, with one lane for each of the sums."""
    for far in range(0, 2 * count, LANES):
        totals = splat(zero, 0)
        for pivot in range(first, last + 1):
            near = len(starts) - 1 + 2 * (starts[pivot + 1] - count)
            arcs = load_at(slots, near + far, totals)
            downs = blend(Mask(_UPWARD_LANES), splat(slots, near + 1), arcs)
            ups = blend(Mask(_UPWARD_LANES), arcs, splat(slots, near))
            totals = run(programs, "add", totals, run(programs, "mul", downs, ups))
        store_at(sums, far, totals)


@inlined
def _add_sums(
    programs: Any, starts: Array, upper: Array, near: int, end: int, sums: Arrays, slots: Arrays
) -> None:
    """Add `sums` to the loop and the arcs that join the upper end of `near` to those of the later edges."""
    size, middle = len(starts) - 1, upper[near]
    write(slots, middle, run(programs, "add", read(slots, middle), read(sums, 0)))
    shortcut = starts[middle]
    for far in range(near + 1, end):
        if upper[shortcut] != upper[far]:  # the edge leaves room after it for those that are still to come
            choices = starts[middle + 1] - (end - far) - shortcut
            while choices > 0:
                half = (choices + 1) >> 1
                shortcut += half if upper[shortcut + half] <= upper[far] else 0
                choices -= half
        for side in range(2):
            slot, term = size + 2 * shortcut + side, read(sums, 2 * (far - near) + side)
            write(slots, slot, run(programs, "add", read(slots, slot), term))
        shortcut += 1


@kernel
def _steps_on_one_vector(
    programs: Any, targets: Array, sources: Array, weights: Arrays, on_left: bool, vector: Arrays
) -> None:
    for k in range(len(targets)):
        weight, known = read(weights, k), read(vector, sources[k])
        term = run(programs, "mul", weight, known) if on_left else run(programs, "mul", known, weight)
        write(vector, targets[k], run(programs, "add", read(vector, targets[k]), term))


@kernel
def _steps_in_lanes(
    programs: Any, targets: Array, sources: Array, weights: Arrays, on_left: bool, vectors: Arrays
) -> None:
    for k in range(len(targets)):
        weight, known = splat(weights, k), load(vectors, sources[k])
        term = run(programs, "mul", weight, known) if on_left else run(programs, "mul", known, weight)
        store(vectors, targets[k], run(programs, "add", load(vectors, targets[k]), term))


@kernel
def _copy_to_lanes(rows: Array, positions: Array, lanes: Array) -> None:
    for column in range(len(positions)):
        for lane in range(len(rows)):
            lanes[positions[column], lane] = rows[lane, column]


@kernel
def _copy_from_lanes(lanes: Array, positions: Array, rows: Array) -> None:
    """Copy a few columns at a time, so that each cache line of `rows` is written at once."""
    for first in range(0, len(positions), LANES):
        for lane in range(len(rows)):
            for column in range(first, min(first + LANES, len(positions))):
                rows[lane, column] = lanes[positions[column], lane]
