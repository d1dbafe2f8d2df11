"""Running a chain of products: in a backend's own loops, or else by a product at each step."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, shape_of, take, tree_map
from semiring.backends.auto.compiling import Candidate, allowing
from semiring.backends.auto.product_costs import chain_backend
from semiring.backends.backend import Backend
from semiring.backends.chains import Chain, ChainSolver, ChainSums
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.declared import trace_cache
from semiring.backends.elements.floats import LogLayout
from semiring.backends.kernel_registry import backends_with_kernels
from semiring.backends.operations import products
from semiring.backends.registry import get_backend, report_fallback
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage
from semiring.backends.tracing import UntraceableError

_Result = TypeVar("_Result")


@trace_cache()
def solve_chain(
    backend: Backend | None, chain: Chain, job: Callable[[ChainSolver], _Result], repeats: int = 1
) -> _Result:
    """Run `job` on a solver of the chain. A `backend` of `None` is the automatic choice.

    `repeats` is how many times the job visits each row.
    """
    backend = able_backend(backend, layout_of(chain.semiring))
    chosen = Candidate(backend) if backend else chain_backend(chain, repeats)
    if chosen is not None and chosen.backend.name not in backends_with_kernels(chain.semiring):
        # Single products take values of any width.
        with contextlib.suppress(UntraceableError), allowing(chosen.granted):
            if (solver := chosen.backend._chain_solver(chain)) is not None:
                return job(solver)
    return job(StepByStep(chain, backend))


def able_backend(backend: Backend | None, layout: Layout) -> Backend | None:
    """Return `backend`, unless it lacks a semiring that an algorithm has derived from the user's own."""
    if backend is None or backend.supports(layout.semiring):
        return backend
    report_fallback(backend.name, "numpy", f"products over {layout.semiring!r}")
    return get_backend("numpy")


def entrywise_product(backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree) -> ArrayTree:
    """Multiply two tables entry by entry. `a` or `b` may be a vector, which stands for each row."""
    shape = np.broadcast_shapes(shape_of(a), shape_of(b))
    left, right = (
        PlaneStorage(x if shape_of(x) == shape else tree_map(lambda y: np.broadcast_to(y, shape), x))
        for x in (a, b)
    )
    product = products.elementwise(backend, layout.semiring, "mul", left, right)[0].planes(layout)
    return layout.add(layout.zeros(), product) if layout.sums_start_from_zero else product


def sum_of_outer_products(
    backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree, mask: SparseStorage | None
) -> Storage:
    """Return the transpose of `a` times `b`, or only its entries in the pattern of `mask`."""
    if isinstance(layout, LogLayout) and mask is None and a.size:
        # Along a chain one factor falls as the other rises. BLAS needs rows of like size, so move the trend.
        largest = a.max(axis=1, keepdims=True)
        trend = np.where(np.isfinite(largest), largest, 0.0)
        a, b = a - trend, np.where(largest > -np.inf, b + trend, -np.inf)
    left, right = PlaneStorage(tree_map(np.transpose, a)), PlaneStorage(b)
    if mask is None:
        return products.product(backend, layout.semiring, left, right, None)[0]
    return products.sparse_product(backend, layout, left, right, mask, False)[0]


class _Step(NamedTuple):
    """The `rows` that a group of `sequences` has reached. The first `continuing` go on, by the `matrix`."""

    sequences: Array
    rows: Array
    is_first: bool
    continuing: int
    matrix: Storage | None


class StepByStep(ChainSolver):
    """A matrix product at each step, for any semiring on any backend."""

    def __init__(self, chain: Chain, backend: Backend | None) -> None:
        super().__init__(chain)
        self.backend, self.layout = backend, layout_of(chain.semiring)

    def sums(self, *, backwards: bool, keeps_rows: bool) -> ChainSums:
        chain, layout = self.chain, self.layout
        first, last = (chain.end, chain.start) if backwards else (chain.start, chain.end)
        closing = PlaneStorage(take(last, None if backwards else (..., None)))
        kept: list[tuple[Array, ArrayTree]] = []
        totals: list[tuple[Array, ArrayTree]] = []
        for step in self._steps(backwards):
            if step.is_first:
                sums = self._repeated(first, len(step.rows))
            if keeps_rows:
                kept.append((step.rows, sums))
            weights = take(chain.weights, step.rows)
            weighted = self._times(weights, sums) if backwards else self._times(sums, weights)
            if step.continuing < len(step.rows):
                ending = slice(step.continuing, None)
                total = self._advanced(take(weighted, ending), closing, backwards)
                totals.append((step.sequences[ending], take(total, (..., 0))))
            if step.matrix is not None:
                sums = self._advanced(take(weighted, slice(step.continuing)), step.matrix, backwards)
        return ChainSums(_in_order(layout, totals), _in_order(layout, kept) if keeps_rows else None)

    def best_paths(self) -> Array | None:
        chain, states = self.chain, np.empty(self.chain.height, np.int64)
        closing = PlaneStorage(take(chain.end, (..., None)))
        predecessors: list[tuple[Array, Array]] = []
        for step in self._steps(backwards=False):
            if step.is_first:
                sums = self._repeated(chain.start, len(step.rows))
            weighted = self._times(sums, take(chain.weights, step.rows))
            if step.continuing < len(step.rows):
                ending = slice(step.continuing, None)
                _, last_states = self._witnessed(take(weighted, ending), closing)
                if (last_states < 0).any():
                    return None
                states[step.rows[ending]] = last_states[:, 0]
            if step.matrix is not None:
                sums, witnesses = self._witnessed(take(weighted, slice(step.continuing)), step.matrix)
                predecessors.append((step.rows[: step.continuing], witnesses))
        for rows, witnesses in reversed(predecessors):
            states[rows] = witnesses[np.arange(len(rows)), states[rows + 1]]
        return states

    def _steps(self, backwards: bool) -> Iterator[_Step]:
        """Sequences that share their matrix move together, the longest first, in one product a step."""
        chain, lengths = self.chain, np.diff(self.chain.bounds)
        shared = self._matrix(0) if chain.matrices == 1 else None
        order = np.argsort(-lengths, kind="stable")
        for sequences in order[:, None] if shared is None else [order]:
            rows = chain.bounds[sequences + 1] - 1 if backwards else chain.bounds[sequences]
            longer = len(sequences) - np.cumsum(np.bincount(lengths[sequences]))
            for position, continuing in enumerate(longer[1:].tolist()):
                matrix = None
                if continuing:
                    earlier_row = rows[0] - 1 if backwards else rows[0]
                    matrix = self._matrix(earlier_row - sequences[0]) if shared is None else shared
                yield _Step(sequences, rows, position == 0, continuing, matrix)
                sequences, rows = sequences[:continuing], rows[:continuing] + (-1 if backwards else 1)

    def _matrix(self, number: int) -> Storage:
        transitions = self.chain.transitions
        return transitions[number] if self.chain.is_sparse else PlaneStorage(take(transitions, number))

    def _repeated(self, vector: ArrayTree, count: int) -> ArrayTree:
        return tree_map(lambda array: np.broadcast_to(array, (count, len(array))), vector)

    def _times(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        return entrywise_product(self.backend, self.layout, a, b)

    def _advanced(self, vectors: ArrayTree, matrix: Storage, backwards: bool) -> ArrayTree:
        """Return each row of `vectors` times the matrix or, `backwards`, the matrix times it."""
        if not backwards:
            return self._product(PlaneStorage(vectors), matrix)
        return tree_map(np.transpose, self._product(matrix, PlaneStorage(tree_map(np.transpose, vectors))))

    def _product(self, a: Storage, b: Storage) -> ArrayTree:
        if isinstance(a, SparseStorage) or isinstance(b, SparseStorage):
            return products.sparse_product(self.backend, self.layout, a, b, None, False)[0].planes(
                self.layout
            )
        return products.product(self.backend, self.chain.semiring, a, b, None)[0].planes(self.layout)

    def _witnessed(self, vectors: ArrayTree, matrix: Storage) -> tuple[ArrayTree, Array]:
        left = PlaneStorage(vectors)
        witnesses: Any
        if isinstance(matrix, SparseStorage):
            sums, witnesses, _ = products.sparse_product(self.backend, self.layout, left, matrix, None, True)
        else:
            sums, witnesses, _ = products.witnessed_product(
                self.backend, self.chain.semiring, left, matrix, None
            )
        return sums.planes(self.layout), witnesses


def _in_order(layout: Layout, blocks: list[tuple[Array, ArrayTree]]) -> ArrayTree:
    """Join blocks of rows, each of which comes with the positions at which its rows belong."""
    positions, parts = zip(*blocks, strict=True)
    return take(layout.concatenate(parts), np.argsort(np.concatenate(positions)))
