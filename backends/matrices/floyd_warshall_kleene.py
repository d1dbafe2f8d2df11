"""I + A + A² + ... by elimination in blocks, so that nearly all the work is in matrix products."""

import numpy as np

from semiring import Property, Semiring
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import ArrayTree, holds_objects, objects, shape_of, take
from semiring.backends.elements.layouts import layout_of
from semiring.backends.elements.layouts.declared import trace_cache
from semiring.backends.elements.layouts.overflow import check_overflow
from semiring.backends.matrices import matmul
from semiring.backends.matrices.closure_cycles import with_cycle
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.registry import check_support, resolve_backend
from semiring.backends.storage.dense import PlaneStorage
from semiring.elements import holds_nan
from semiring.errors import DivergenceError
from semiring.interface import declares
from semiring.series import star_of

_ELIMINATED = 16
_SQUARED = 128
_COPIES = 3  # the quarters, the halves and the whole


@trace_cache()
def closure(matrix: Matrix) -> Matrix:
    matmul.check_room("the closure", matrix.semiring, [matrix._storage] * _COPIES, len(matrix) ** 2)
    planes = planes_of(matrix)
    elimination = _Elimination(matrix.semiring, resolve_backend(matrix._pinned), planes)
    closed = elimination.close(planes, 0) if len(matrix) else planes
    check_overflow(elimination.layout, closed, planes)
    return wrap(matrix.semiring, closed, matrix._pinned, elimination.ran)


class _Elimination:
    def __init__(self, semiring: Semiring, backend: Backend | None, whole: ArrayTree) -> None:
        self.semiring, self.layout, self.backend, self.whole = semiring, layout_of(semiring), backend, whole
        self.ran, size = "numpy", shape_of(whole)[0]
        self.terms, self.largest_eliminated = size**3, _ELIMINATED
        if backend is not None:  # even in a small matrix, most of the work must be its products
            check_support(backend, semiring)
            self.ran, self.largest_eliminated = backend.name, min(_ELIMINATED, max(size // 2, 1))
        # Squaring does more arithmetic in fewer steps, which pays only in machine words.
        self.squares = declares(semiring, Property.IDEMPOTENT) and not holds_objects(whole)

    def close(self, block: ArrayTree, first: int) -> ArrayTree:
        """The closure of a block on the diagonal, whose first row is row `first` of the whole."""
        size, layout = shape_of(block)[0], self.layout
        if self.squares and size <= _SQUARED and (closed := self._by_squaring(block)) is not None:
            return closed
        if size <= self.largest_eliminated:
            return self._by_pivots(block, first)
        head, tail = slice(size // 2), slice(size // 2, size)
        a, b, c, d = (take(block, (rows, columns)) for rows in (head, tail) for columns in (head, tail))
        within = self.close(a, first)
        leaving, entering = self._times(within, b), self._times(c, within)
        d = self.close(layout.add(d, self._times(c, leaving)), first + size // 2)
        b, c = self._times(leaving, d), self._times(d, entering)
        a = layout.add(within, self._times(b, entering))
        return layout.concatenate([layout.concatenate([a, b], 1), layout.concatenate([c, d], 1)])

    def _times(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        storage, ran = matmul.product(
            self.backend, self.semiring, PlaneStorage(a), PlaneStorage(b), None, planned=self.terms
        )
        self.ran = ran.name
        return storage.planes(self.layout)

    def _with_empty_walks(self, block: ArrayTree) -> ArrayTree:
        layout, diagonal = self.layout, np.eye(shape_of(block)[0], dtype=bool)
        return layout.add(block, layout.where(diagonal, layout.full((1,), self.semiring.one), layout.zeros()))

    def _by_squaring(self, block: ArrayTree) -> ArrayTree | None:
        """The sum over walks no longer than the block is wide, or `None` if some cycle adds to it."""
        layout, size = self.layout, shape_of(block)[0]
        walks, one = self._with_empty_walks(block), layout.full((1,), self.semiring.one)
        for _ in range(max(size - 1, 1).bit_length()):
            shorter, walks = walks, self._times(walks, walks)
            if not layout.equal(take(walks, np.diag_indices(size)), one).all():
                return None
            if layout.equal(shorter, walks).all():
                break
        return walks

    def _by_pivots(self, block: ArrayTree, first: int) -> ArrayTree:
        """After each step, `block` sums the walks of one edge or more that stop only at earlier pivots."""
        layout = self.layout
        for pivot in range(shape_of(block)[0]):
            here = slice(pivot, pivot + 1)
            loop = layout.decode(take(block, (pivot, here)))[0]
            try:
                check_overflow(layout, take(block, (pivot, here)), self.whole)
                repeated = self.semiring.element(star_of(self.semiring, loop))
            except DivergenceError as error:
                if holds_nan(loop):  # zero times an overflow, which needs no cycle
                    raise
                raise with_cycle(error, self.semiring, self.whole, first + pivot, loop) from None
            onward = layout.mul(layout.pack(objects([repeated]), like=block), take(block, here))
            block = layout.add(block, layout.mul(take(block, (slice(None), here)), onward))
        return self._with_empty_walks(block)
