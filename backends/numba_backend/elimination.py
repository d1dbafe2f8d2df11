"""The arithmetic of sparse elimination in compiled loops, with one right-hand side in each lane.

Lengths get a word from a bound on the number of factors in a product. Exact counts have no useful bound, so
they are held in doubles and checked when they are read. A count that contributes to another is at most that
other, so every count below 2⁵³ is exact.
"""

from typing import Any

import numpy as np

from semiring import Counting, Lex, Product, Semiring
from semiring.backends.arithmetic import Arithmetic, Products, Slots, Steps
from semiring.backends.arrays import Array, ArrayTree, downcast, shape_of
from semiring.backends.elements import Layout, is_builtin_instance
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.execution.threads import stop_if_abandoned
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError, lower
from semiring.backends.numba_backend.codegen.simd import LANES, load, read, run, splat, store, write
from semiring.backends.numba_backend.jit import kernel
from semiring.reals import Real

_EXACT_IN_DOUBLES = 2**53
_COUNTLESS = 2**64  # as a number of terms, it rules out every word for counts that are not reduced
_LEAST_FOR_LANES = 4


class NumbaArithmetic(Arithmetic):
    """Kernels that are specialised to the semiring by the same programs as the matrix product."""

    _concurrent = True

    def _slots(self, count: int, filled: Array, values: ArrayTree, size: int) -> Slots:
        # No cycle among eliminated vertices improves a walk, so a product is of two paths at most.
        return _WordSlots(_Words(self._layout, [values], factors=2 * size), count, filled, values)

    def _substitute(self, steps: Steps, filled: Array, given: ArrayTree, wanted: Array) -> ArrayTree:
        words = _Words(self._layout, [steps.weights, given], factors=steps.depth + 1)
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


class _Words:
    """A machine form for sums of any number of products, each of at most `factors` entries of `operands`."""

    def __init__(self, layout: Layout, operands: list[ArrayTree], factors: int) -> None:
        self.layout = layout
        operands = [_counts_to_doubles(layout, planes) for planes in layout.align(*operands)]
        self._lowered = lower(_counting_in_doubles(layout), operands, factors=factors, terms=_COUNTLESS)
        self.programs = Programs(add=self._lowered.add, mul=self._lowered.mul)
        self.zero = self._lowered.zero

    def lower(self, planes: ArrayTree) -> Arrays:
        """Return the components of the elements, in the kind of array that the kernels are compiled for."""
        components = self._lowered.lower(_counts_to_doubles(self.layout, planes))
        return tuple(np.require(array, requirements=["C", "W"]) for array in components)

    def lift(self, components: Arrays) -> ArrayTree:
        return _counts_from_doubles(self.layout, self._lowered.lift(components))


class _WordSlots(Slots):
    def __init__(self, words: _Words, count: int, filled: Array, values: ArrayTree) -> None:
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


def _counting_in_doubles(layout: Layout) -> Semiring:
    """Return the layout's semiring, with `Real` in place of `Counting` wherever that occurs."""
    if isinstance(layout, PairLayout):
        combinator = Lex if isinstance(layout.semiring, Lex) else Product
        return combinator(_counting_in_doubles(layout.first), _counting_in_doubles(layout.second))
    return Real() if is_builtin_instance(layout.semiring, Counting) else layout.semiring


def _counts_to_doubles(layout: Layout, planes: ArrayTree) -> ArrayTree:
    if isinstance(layout, PairLayout):
        return _counts_to_doubles(layout.first, planes[0]), _counts_to_doubles(layout.second, planes[1])
    return _exact(planes).astype(np.float64) if is_builtin_instance(layout.semiring, Counting) else planes


def _counts_from_doubles(layout: Layout, planes: ArrayTree) -> ArrayTree:
    if isinstance(layout, PairLayout):
        return _counts_from_doubles(layout.first, planes[0]), _counts_from_doubles(layout.second, planes[1])
    if is_builtin_instance(layout.semiring, Counting):
        return downcast(_exact(planes).astype(np.int64))
    return planes


def _exact(counts: Array) -> Array:
    """Return `counts` if doubles hold them all. NaN, from zero times an overflow, fails the test too."""
    if not counts.max(initial=0) < _EXACT_IN_DOUBLES:
        raise NoMachineFormError("the counts need more than 53 bits")
    return counts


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
