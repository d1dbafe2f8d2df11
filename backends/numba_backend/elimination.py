"""The arithmetic of sparse elimination in compiled loops, with one right-hand side in each lane."""

from typing import Any

import numpy as np

from semiring.backends.arithmetic import Arithmetic, Products, Slots, Steps
from semiring.backends.arrays import Array, ArrayTree, shape_of
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.simd import LANES, load, read, run, splat, store, write
from semiring.backends.numba_backend.codegen.words import Words
from semiring.backends.numba_backend.jit import kernel

_LEAST_FOR_LANES = 4


class NumbaArithmetic(Arithmetic):
    """Kernels that are specialised to the semiring by the same programs as the matrix product."""

    _concurrent = True

    def _slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        # No cycle among eliminated vertices improves a walk, so a product is of two paths at most.
        return _WordSlots(Words(self._layout, [values], factors=2 * size), count, filled, values)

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


class _WordSlots(Slots):
    def __init__(self, words: Words, count: int, filled: Array, values: ArrayTree) -> None:
        self.words = words
        self.components = tuple(np.full(count, zero[0], zero.dtype) for zero in words.zero)
        self.write(filled, values)

    def read(self, slots: Array | slice) -> ArrayTree:
        return self.words.lift(tuple(array[slots] for array in self.components))

    def write(self, slots: Array, values: ArrayTree) -> None:
        for array, component in zip(self.components, self.words.lower(values), strict=True):
            array[slots] = component

    def multiply(self, products: Products) -> None:
        _multiply(self.words.programs, *products, self.components, self.words.zero)

    def multiply_add(self, products: Products) -> None:
        _multiply_add(self.words.programs, *products, self.components)


@kernel
def _multiply(
    programs: Any, targets: Array, lefts: Array, rights: Array, slots: Arrays, zero: Arrays
) -> None:
    """Adding zero keeps a product in range where a user's zero is merely a large number."""
    for k in range(len(targets)):
        product = run(programs, "mul", read(slots, lefts[k]), read(slots, rights[k]))
        write(slots, targets[k], run(programs, "add", read(zero, 0), product))


@kernel
def _multiply_add(programs: Any, targets: Array, lefts: Array, rights: Array, slots: Arrays) -> None:
    for k in range(len(targets)):
        product = run(programs, "mul", read(slots, lefts[k]), read(slots, rights[k]))
        write(slots, targets[k], run(programs, "add", read(slots, targets[k]), product))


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
