"""The closure I + A + A² + ... by the Floyd-Warshall-Kleene algorithm.

The matrix is halved recursively, so that nearly all the work is in matrix products. With S = D + C A* B::

    | A  B |*     | A* + A* B S* C A*    A* B S* |
    | C  D |   =  | S* C A*              S*      |

Small blocks are closed by repeated squaring, or one pivot at a time.
"""

import copy
from typing import Any

import numpy as np

from semiring import LogSumExp, Property, Semiring
from semiring.algorithms.linalg.cycles import with_cycle
from semiring.backends.arrays import ArrayTree, holds_objects, objects, shape_of, take
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.elements.convergence import absolute_values, check_rounding, without_signs
from semiring.backends.elements.declared import trace_cache
from semiring.backends.elements.float_range import check_overflow, check_underflow, logarithms
from semiring.backends.elements.floats import RealLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations import products
from semiring.backends.registry import check_support, resolve_backend
from semiring.backends.storage.forms import PlaneStorage, check_room
from semiring.elements import holds_nan
from semiring.errors import DivergenceError
from semiring.interface import declares
from semiring.series import star_of

_LARGEST_BY_PIVOTS = 16
_LARGEST_BY_SQUARING = 128
_COPIES = 3  # the quarters, the halves and the whole


class PivotError(Exception):
    """The `error` from the star of `loop`, the sum of the cycles through row `pivot` and earlier rows."""

    def __init__(self, error: DivergenceError, pivot: int, loop: Any) -> None:
        super().__init__(error, pivot, loop)
        self._error, self.pivot, self.loop = error, pivot, loop

    @property
    def error(self) -> DivergenceError:
        """A copy to raise, since an error that is part of its own context cannot be sent from a cluster."""
        return copy.copy(self._error)


@trace_cache()
def closure(matrix: Matrix) -> Matrix:
    semiring, backend = matrix.semiring, resolve_backend(matrix._pinned)
    layout, planes = layout_of(semiring), planes_of(matrix)
    check_room("the closure", semiring, [PlaneStorage(planes)] * _COPIES, len(matrix) ** 2)
    unsigned = absolute_values(layout, planes)
    if unsigned is not None:
        with without_signs():
            closure(wrap(semiring, unsigned, matrix._pinned))
    try:
        closed, ran = close_by_halves(semiring, backend, planes)
    except PivotError as failure:
        raise with_cycle(failure.error, semiring, planes, failure.pivot, failure.loop) from None
    check_overflow(layout, closed, planes)

    def times_closure(column: ArrayTree) -> ArrayTree:
        product, _ = products.product(backend, semiring, PlaneStorage(closed), PlaneStorage(column), None)
        return product.planes(layout)

    if unsigned is None:
        check_rounding(
            layout, len(matrix), times_closure, planes, lambda: np.nonzero(~layout.is_zero(planes))
        )
        if isinstance(layout, RealLayout):  # a matrix with signs has had this check without them
            largest = float(closed.max(initial=1))
            check_underflow(
                closed,
                largest * largest,
                lambda: close_by_halves(LogSumExp(), backend, logarithms(planes))[0],
                planes,
            )
    return wrap(semiring, closed, matrix._pinned, ran)


def close_by_halves(semiring: Semiring, backend: Backend | None, planes: ArrayTree) -> tuple[ArrayTree, str]:
    """Return the closure, and the name of the backend that ran. Raise `PivotError` if a star fails.

    The caller makes the checks for overflow and convergence.
    """
    elimination = _Elimination(semiring, backend, planes)
    closed = elimination.close(planes, 0) if shape_of(planes)[0] else planes
    return closed, elimination.ran


class _Elimination:
    """The computation of one closure. `whole` is the input, whose own infinities are no overflow."""

    def __init__(self, semiring: Semiring, backend: Backend | None, whole: ArrayTree) -> None:
        self.semiring, self.layout = semiring, layout_of(semiring)
        self.backend, self.whole = backend, whole
        size = shape_of(whole)[0]
        self.terms = size**3
        self.ran = "numpy"  # the backend of the latest product
        self.largest_by_pivots = _LARGEST_BY_PIVOTS
        if backend is not None:  # even in a small matrix, most of the work must be its products
            check_support(backend, semiring)
            self.ran = backend.name
            self.largest_by_pivots = min(_LARGEST_BY_PIVOTS, max(size // 2, 1))
        # Squaring does more arithmetic in fewer steps, which pays only in machine words.
        self.squares = declares(semiring, Property.IDEMPOTENT) and not holds_objects(whole)

    def close(self, block: ArrayTree, first: int) -> ArrayTree:
        """Return the closure of a diagonal block, whose first row is row `first` of the whole matrix."""
        size, layout = shape_of(block)[0], self.layout
        if self.squares and size <= _LARGEST_BY_SQUARING:
            closed = self._by_squaring(block)
            if closed is not None:
                return closed
        if size <= self.largest_by_pivots:
            return self._by_pivots(block, first)
        head, tail = slice(size // 2), slice(size // 2, size)
        a, b, c, d = (take(block, (rows, columns)) for rows in (head, tail) for columns in (head, tail))
        a_star = self.close(a, first)
        a_star_b, c_a_star = self._times(a_star, b), self._times(c, a_star)
        s_star = self.close(layout.add(d, self._times(c, a_star_b)), first + size // 2)
        top_right, bottom_left = self._times(a_star_b, s_star), self._times(s_star, c_a_star)
        top_left = layout.add(a_star, self._times(top_right, c_a_star))
        top, bottom = (
            layout.concatenate([top_left, top_right], 1),
            layout.concatenate([bottom_left, s_star], 1),
        )
        return layout.concatenate([top, bottom])

    def _times(self, a: ArrayTree, b: ArrayTree) -> ArrayTree:
        storage, ran = products.product(
            self.backend, self.semiring, PlaneStorage(a), PlaneStorage(b), None, planned=self.terms
        )
        self.ran = ran.name
        return storage.planes(self.layout)

    def _with_empty_walks(self, block: ArrayTree) -> ArrayTree:
        layout, diagonal = self.layout, np.eye(shape_of(block)[0], dtype=bool)
        return layout.add(block, layout.where(diagonal, layout.full((1,), self.semiring.one), layout.zeros()))

    def _by_squaring(self, block: ArrayTree) -> ArrayTree | None:
        """Close a block by repeated squaring, or return `None` if some cycle changes the sums."""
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
        """Close a block by the classic triple loop.

        After each step, `block` sums the walks of one edge or more whose inner vertices are pivots so far.
        """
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
                raise PivotError(error, first + pivot, loop) from None
            onward = layout.mul(layout.pack(objects([repeated]), like=block), take(block, here))
            block = layout.add(block, layout.mul(take(block, (slice(None), here)), onward))
        return self._with_empty_walks(block)
