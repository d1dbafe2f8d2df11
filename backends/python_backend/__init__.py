"""The reference backend: plain objects and loops, for any semiring."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

from semiring import Semiring
from semiring.backends.arithmetic import Arithmetic
from semiring.backends.arrays import Array, ArrayTree, objects
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.elements.approximate import scalar_layout
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.python_backend.elimination import PythonArithmetic
from semiring.backends.python_backend.iteration import PythonIteration
from semiring.backends.python_backend.sweep import PythonSweeper
from semiring.backends.sparse_products.terms import Terms
from semiring.backends.storage.forms import PlaneStorage, Storage
from semiring.backends.sweeps.bidirectional import BidirectionalSearch
from semiring.backends.sweeps.interface import EdgeList
from semiring.backends.sweeps.iteration import Iteration, System
from semiring.backends.sweeps.sweeper import Sweeper


class PythonBackend(Backend):
    """Loops over Python objects, for any semiring."""

    name = "python"
    _is_interpreted = True

    def matmul(self, semiring: Semiring, a: list[list[Any]], b: list[list[Any]]) -> list[list[Any]]:
        columns = list(zip(*b, strict=True))
        return [[_dot(semiring, row, column) for column in columns] for row in a]

    def sweeper(self, graph: EdgeList, semiring: Semiring | None, values: Matrix | None) -> Sweeper:
        return PythonSweeper(graph, semiring, values)

    def arithmetic(self, semiring: Semiring) -> Arithmetic:
        return PythonArithmetic(semiring)

    def _iteration(self) -> Callable[[System], Iteration]:
        return PythonIteration

    def _bidirectional_search(self, graph: EdgeList) -> BidirectionalSearch:
        return BidirectionalSearch(graph)

    def _product(self, semiring: Semiring, a: Storage, b: Storage) -> Storage:
        """Call `matmul` with the semiring that rounds as the factors' type of float does."""
        layout = scalar_layout(layout_of(semiring))
        left, right = layout.align(a.planes(layout), b.planes(layout))
        rows = self.matmul(
            layout.scalar_semiring(left), layout.decode(left).tolist(), layout.decode(right).tolist()
        )
        elements = objects(element for row in rows for element in row)
        return PlaneStorage(layout.pack(elements.reshape(len(rows), -1), like=left))

    def _masked_product(self, semiring: Semiring, a: Storage, b: Storage, mask: Array) -> Storage:
        layout = scalar_layout(layout_of(semiring))
        left, right = layout.align(a.planes(layout), b.planes(layout))
        scalars, columns = layout.scalar_semiring(left), layout.decode(right).T.tolist()
        elements = objects(
            _dot(scalars, row, column) if wanted else scalars.zero
            for row, chosen in zip(layout.decode(left).tolist(), mask.tolist(), strict=True)
            for column, wanted in zip(columns, chosen, strict=True)
        )
        return PlaneStorage(layout.pack(elements.reshape(mask.shape), like=left))

    def _sum_terms(self, layout: Layout, terms: Terms) -> ArrayTree:
        layout = scalar_layout(layout)
        left, right = layout.align(terms.left, terms.right)
        scalars, lefts, rights = layout.scalar_semiring(left), layout.decode(left), layout.decode(right)
        runs = (slice(first, end) for first, end in pairwise([*terms.firsts.tolist(), len(lefts)]))
        sums = objects(_dot(scalars, lefts[run].tolist(), rights[run].tolist()) for run in runs)
        return layout.pack(sums, like=left)

    def _elementwise(self, semiring: Semiring, operation: str, a: Storage, b: Storage) -> Storage:
        layout = scalar_layout(layout_of(semiring))
        return PlaneStorage(layout.apply(operation, *layout.align(a.planes(layout), b.planes(layout))))


def _dot(semiring: Semiring, row: Sequence[Any], column: Sequence[Any]) -> Any:
    return reduce(semiring.add, map(semiring.mul, row, column), semiring.zero)
