"""Laying out a chain for the kernels, and sharing its sequences among threads."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import LogSumExp, Property
from semiring.backends.arrays import Array, ArrayTree, ceil_div, take, tree_map
from semiring.backends.chains import Chain, ChainSolver, ChainSums
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.floats import LogLayout
from semiring.backends.execution.cores import available_cores
from semiring.backends.execution.threads import map_on_threads
from semiring.backends.numba_backend.chain import kernels, logarithms
from semiring.backends.numba_backend.chain.kernels import Pattern, Scan
from semiring.backends.numba_backend.codegen.forms import Arrays
from semiring.backends.numba_backend.codegen.llvm import Programs
from semiring.backends.numba_backend.codegen.simd import FEW_LANES, LANES
from semiring.backends.numba_backend.codegen.words import Words
from semiring.backends.numba_backend.jit import specialised
from semiring.backends.sparse_products.sizes import blocks
from semiring.backends.storage.forms import from_planes
from semiring.backends.storage.sparse import stacked
from semiring.backends.tracing import Program, trace
from semiring.backends.tracing.program import with_factors_swapped
from semiring.interface import declares

_DOUBLE = np.dtype(np.float64)
_CACHE_LINE = 64
_TERMS_OF_A_STEP = 200  # what a row costs beside its terms
_LEAST_SHARE = 1 << 22  # of terms, for a thread
_LONGEST_BRIEF = 1 << 26  # Ctrl-C may wait for this many terms
_SPARSE_BELOW = 1 / 16  # a dense matrix with fewer entries than this is quicker as a sparse one


class CompiledSolver(ChainSolver):
    """Kernels that are specialised to the semiring by the same programs as the matrix product."""

    def __init__(self, chain: Chain) -> None:
        self.layout = layout_of(chain.semiring)
        super().__init__(_sparse_if_quicker(self.layout, chain))
        self.padded = FEW_LANES * ceil_div(chain.size, FEW_LANES)

    def sums(self, *, backwards: bool, keeps_rows: bool) -> ChainSums:
        if _adds_logarithms(self.layout) and (sums := self._scaled_sums(backwards, keeps_rows)):
            return sums
        words = self._words()
        totals, rows = self._sums_in_words(words, backwards, keeps_rows)
        table = tuple(array.reshape(-1, self.chain.size) for array in rows)
        return ChainSums(words.lift(totals), words.lift(table) if keeps_rows else None)

    def best_paths(self) -> Array | None:
        chain, words = self.chain, self._words()
        _, rows = self._sums_in_words(words, backwards=False, keeps_rows=True)
        pattern, columns = self._by_columns(backwards=False)
        factors = rows, _flat(words.lower(chain.weights)), words.lower(chain.end)
        lowered, states = _flat(words.lower(columns)), np.empty(chain.height, np.int64)

        def arguments(scan: Scan) -> tuple[Any, ...]:
            return words.programs, scan, pattern, lowered, factors, words.zero, self._vector(words), states

        self._launch(kernels.trace_back, arguments, False, terms_per_row=8 * chain.size)
        return None if states.min() < 0 else states

    def drawn_paths(self, reached: ArrayTree, count: int, generator: np.random.Generator) -> Array | None:
        if not isinstance(self.layout, LogLayout):
            return None
        chain, (pattern, columns) = self.chain, self._by_columns(backwards=False)
        tables = columns.ravel(), np.ascontiguousarray(reached), chain.end.ravel()
        states = np.empty((chain.height, count), np.int64)
        uniforms: list[Array] = [np.empty((0, 0))]

        def arguments(scan: Scan) -> tuple[Any, ...]:
            return scan, pattern, *tables, uniforms[0], np.empty(chain.size), states

        # The kernel is loaded first, so that the generator stays unused if the kernel is missing.
        self._specialised(logarithms.draw_back, arguments)
        uniforms[0] = generator.random(states.shape)
        self._launch(logarithms.draw_back, arguments, False, terms_per_row=50 * count * chain.size)
        return states

    def _words(self) -> Words:
        longest = int(np.diff(self.chain.bounds).max())
        return Words(self.layout, self.chain.factors(), factors=2 * longest + 1)

    def _sums_in_words(self, words: Words, backwards: bool, keeps_rows: bool) -> tuple[Arrays, Arrays]:
        chain, programs = self.chain, words.programs
        if backwards and not declares(chain.semiring, Property.COMMUTATIVE):
            add, mul = programs.programs["add"], programs.programs["mul"]
            programs = Programs(add=add, mul=with_factors_swapped(mul))
        pattern, columns = self._by_columns(backwards)
        panels = (
            words.lower(columns)
            if chain.is_sparse
            else tuple(
                self._panels(array.swapaxes(1, 2) if backwards else array, zero[0])
                for array, zero in zip(words.lower(chain.transitions), words.zero, strict=True)
            )
        )
        factors = tuple(_flat(words.lower(planes)) for planes in self._factors(backwards))
        totals = tuple(np.empty(len(chain.bounds) - 1, zero.dtype) for zero in words.zero)
        rows = tuple(np.empty(chain.height * chain.size if keeps_rows else 0, x.dtype) for x in words.zero)

        def arguments(scan: Scan) -> tuple[Any, ...]:
            scratch = self._vector(words), self._vector(words)
            return programs, scan, pattern, panels, factors, words.zero, scratch, totals, rows

        self._launch(kernels.chain_sums, arguments, backwards, chain.terms_per_row)
        return totals, rows

    def _scaled_sums(self, backwards: bool, keeps_rows: bool) -> ChainSums | None:
        """Sum over `LogSumExp` in ordinary numbers, or return `None` if the logarithms are too large."""
        chain, (pattern, columns) = self.chain, self._by_columns(backwards)
        matrices, zero = self._scaled_matrices(pattern, columns), np.zeros(1)
        factors = _flat(self._factors(backwards))
        totals = np.empty(len(chain.bounds) - 1)
        rows = np.empty(chain.height * chain.size if keeps_rows else 0)

        def arguments(scan: Scan) -> tuple[Any, ...]:
            vectors = logarithms.Vectors(*_filled(6 * self.padded, np.float64(1)).reshape(6, -1))
            return _ordinary_programs(), scan, pattern, matrices, factors, zero, vectors, totals, rows

        if not all(self._launch(logarithms.scaled_sums, arguments, backwards, chain.terms_per_row)):
            return None
        return ChainSums(totals, rows.reshape(-1, chain.size) if keeps_rows else None)

    @np.errstate(all="ignore")
    def _scaled_matrices(self, pattern: Pattern, columns: Array) -> logarithms.ScaledMatrices:
        size, count = self.chain.size, self.chain.matrices
        if pattern is None:
            largest = columns.max(axis=2)
            scaled = columns - largest[:, :, None]
        else:
            owners = np.repeat(np.arange(count * size), np.diff(pattern[0]))
            largest = np.full(count * size, -math.inf)
            np.maximum.at(largest, owners, columns)
            scaled = columns - largest[owners]
        is_kept = scaled > logarithms.FLOOR
        np.exp(np.fmax(scaled, logarithms.FLOOR, out=scaled), out=scaled)
        scaled *= is_kept
        shifts = np.full((count, self.padded), -math.inf)
        shifts[:, :size] = largest.reshape(count, size)
        # Columns of ones keep the sums of the padding in range for as long as the others are.
        panels = self._panels(scaled.swapaxes(1, 2), np.float64(1)) if pattern is None else scaled
        return logarithms.ScaledMatrices(shifts.ravel(), panels, columns.ravel())

    def _factors(self, backwards: bool) -> tuple[ArrayTree, ArrayTree, ArrayTree]:
        chain = self.chain
        return (
            (chain.end, chain.weights, chain.start) if backwards else (chain.start, chain.weights, chain.end)
        )

    def _by_columns(self, backwards: bool) -> tuple[Pattern, ArrayTree]:
        """Return the entries of the matrices column by column. Backwards, a row counts as a column."""
        chain = self.chain
        if not chain.is_sparse:
            if backwards:
                return None, chain.transitions
            return None, tree_map(lambda stack: stack.swapaxes(1, 2), chain.transitions)
        matrices = [matrix if backwards else matrix.transposed for matrix in chain.transitions]
        stack = stacked(self.layout, matrices, chain.size)
        return (stack.starts, stack.columns), tree_map(np.ascontiguousarray, stack.values)

    def _panels(self, matrices: Array, padding: Any) -> Array:
        """Return a stack of dense matrices as `kernels.advance` reads it."""
        count, size = len(matrices), self.chain.size
        panels = _filled(count * self.padded * size, padding).reshape(count, self.padded * size)
        wide = self.padded - self.padded % LANES
        for column in [*range(0, wide, LANES), *range(wide, self.padded, FEW_LANES)]:
            width = LANES if column < wide else FEW_LANES
            panel = panels[:, column * size : (column + width) * size].reshape(count, size, width)
            panel[:, :, : size - column] = matrices[:, :, column : column + width]
        return panels.ravel()

    def _vector(self, words: Words) -> Arrays:
        return tuple(_filled(self.padded, zero[0]) for zero in words.zero)

    def _scan(self, sequences: slice, backwards: bool, stop: Array) -> Scan:
        chain, direction = self.chain, -1 if backwards else 1
        shape = chain.size, self.padded, chain.matrices == 1
        return Scan(chain.bounds, sequences.start, sequences.stop, direction, *shape, stop)

    def _specialised(self, kernel: Any, arguments: Callable[[Scan], tuple[Any, ...]]) -> Callable[..., Any]:
        example = self._scan(slice(0, 0), False, np.zeros(1, bool))
        return specialised(kernel, *arguments(example))

    def _launch(
        self, kernel: Any, arguments: Callable[[Scan], tuple[Any, ...]], backwards: bool, terms_per_row: int
    ) -> list[Any]:
        """Call the kernel on blocks of sequences. `arguments` gives each call scratch space of its own."""
        function, stop, height = self._specialised(kernel, arguments), np.zeros(1, bool), self.chain.height
        terms = height * (terms_per_row + _TERMS_OF_A_STEP)

        def job(sequences: slice) -> Any:
            return function(*arguments(self._scan(sequences, backwards, stop)))

        if terms < 2 * _LEAST_SHARE:
            return [job(slice(0, len(self.chain.bounds) - 1))]
        workers = min(terms // _LEAST_SHARE, available_cores())
        parts = blocks(self.chain.bounds, ceil_div(height, 4 * workers))
        try:
            return list(map_on_threads(job, parts, workers, brief=terms < _LONGEST_BRIEF))
        finally:
            stop[0] = True  # after Ctrl-C, the calls under way end at their next step


def _sparse_if_quicker(layout: Layout, chain: Chain) -> Chain:
    if chain.is_sparse or chain.matrices != 1 or chain.size < LANES:
        return chain
    matrix = take(chain.transitions, 0)
    if np.count_nonzero(~layout.is_zero(matrix)) >= _SPARSE_BELOW * chain.size**2:
        return chain
    return chain._replace(transitions=[from_planes(layout, matrix)])


def _adds_logarithms(layout: Layout) -> bool:
    """Return whether this is `LogSumExp`, or a user's semiring that adds as it does or by `logaddexp`."""
    if isinstance(layout, LogLayout):
        return True
    if not isinstance(layout, DeclaredLayout) or isinstance(layout.dtype, tuple) or layout.dtype != _DOUBLE:
        return False
    add, mul = layout.programs()
    sums, products = _programs_of_logarithms()
    return layout.semiring.zero == -math.inf and add in sums and mul in products


@functools.cache
def _programs_of_logarithms() -> tuple[list[Program], list[Program]]:
    sums, products = (np.logaddexp, LogSumExp().add), (np.add, operator.add, LogSumExp().mul)
    return [trace(add, _DOUBLE) for add in sums], [trace(mul, _DOUBLE) for mul in products]


@functools.cache
def _ordinary_programs() -> Programs:
    return Programs(add=trace(operator.add, _DOUBLE), mul=trace(operator.mul, _DOUBLE))


def _filled(length: int, value: Any) -> Array:
    """Return an array of one NumPy scalar that has cache lines of its own, and starts at the first."""
    spare = _CACHE_LINE // value.itemsize
    block = np.full(length + 2 * spare, value)
    start = -block.ctypes.data % _CACHE_LINE // value.itemsize
    return block[start : start + length]


def _flat(components: Arrays) -> Arrays:
    return tuple(array.ravel() for array in components)
