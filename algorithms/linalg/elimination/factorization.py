"""`factor` and `Factorization`: sparse elimination as the user of a `Matrix` sees it."""

from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.linalg.elimination.plan import EliminationPlan, bytes_per_entry
from semiring.algorithms.linalg.elimination.solver import Solver
from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.backend import Backend
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import Budget, parse_size
from semiring.backends.execution.runner import Progress, Runner
from semiring.backends.matrices.indexing import row_and_column
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.reading import sparse_of
from semiring.backends.registry import checked_backend
from semiring.backends.storage.forms import SparseStorage
from semiring.errors import InputError
from semiring.hints import argument

ADVICE = (
    "elimination suits matrices with small separators; for this one, call solve with "
    + argument("method", "iteration")
    + ", which needs no fill"
)


class Factorization:
    """A square matrix A after Gaussian elimination, from which its closure A* = I + A + A² + ... is read.

    `Matrix.factor` makes one. Indexing works as on the `Matrix` A*, which is never formed: ``f[i, j]`` is
    the sum over all walks from row i to row j, and ``f[rows, columns]`` is a block of such sums. A small
    block visits only a small part of the factors. A factorisation never changes.

    References
    ----------
    R. C. Backhouse and B. A. Carré, "Regular algebra applied to path-finding problems", Journal of the
    Institute of Mathematics and its Applications 15(2), 1975.

    R. J. Lipton, D. J. Rose and R. E. Tarjan, "Generalized nested dissection", SIAM Journal on Numerical
    Analysis 16(2), 1979.

    Examples
    --------
    >>> from semiring import MinPlus
    >>> f = Matrix.from_entries([0, 1, 2], [1, 2, 0], [4, 5, 6], (3, 3), MinPlus()).factor()
    >>> f[0, 2], f[[1, 2], 0].tolist()
    (9, [11, 6])
    """

    __iter__ = None  # iterating by `__getitem__` would solve for one row at a time

    def __init__(self, solver: Solver, pattern: SparseStorage, tie: Matrix, limit: int | None) -> None:
        self._solver, self._limit = solver, limit
        self._pattern = pattern  # the matrix that was analysed
        self._tie = tie  # an empty matrix with the semiring, and the backend that results are tied to

    @property
    def semiring(self) -> Semiring:
        """The semiring of the entries."""
        return self._tie.semiring

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._solver.entries.shape

    @property
    def backend(self) -> str:
        """The name of the backend that did the elimination."""
        return self._solver.factors.backend

    @property
    def nnz(self) -> int:
        """The number of entries for which the factors have room."""
        return self._solver.factors.plan.num_entries

    def solve(self, b: Matrix, *, progress: Progress = None) -> Matrix:
        """Find the least x with ``x = A @ x + b``, which is A* @ b.

        Parameters
        ----------
        b : Matrix
            A vector, or a matrix with a right-hand side in each column. It may be sparse.
        progress : bool or callable, optional
            True shows a progress bar. A function is called with the numbers of columns done and in all.

        Returns
        -------
        Matrix
            The solution, which is dense and has the shape of `b`.

        Raises
        ------
        InputError
            If `b` has another semiring or another number of rows, or is tied to another backend.
        DivergenceError
            If floats overflow.
        TooLargeError
            If the solution would not fit in memory.

        Examples
        --------
        >>> from semiring import Real
        >>> f = Matrix([[0.5, 0.25], [0, 0.5]], Real()).factor()
        >>> f.solve(Matrix([1, 1], Real())).tolist()
        [3.0, 2.0]
        """
        pinned = self._tie._shared_pin(b, None)
        check_right_side(self.shape, b, self._limit)
        return solution(
            self._solver, b, pinned, checked_backend(pinned, self.semiring), Runner(progress=progress)
        )

    def refactor(self, other: Matrix, *, progress: Progress = None) -> "Factorization":
        """Factor another matrix with the same pattern, without ordering and analysing it again.

        Parameters
        ----------
        other : Matrix
            A matrix over any semiring. Off the diagonal, it must be zero wherever the first matrix was.
        progress : bool or callable, optional
            True shows a progress bar. A function is called with the amounts of work done and in all.

        Returns
        -------
        Factorization
            The factorisation of `other`. It is tied to the backend of `other`, or else to that of this one.

        Raises
        ------
        InputError
            If `other` has another shape, or an entry outside the pattern.
        DivergenceError
            If a sum has no value. Where a cycle causes that, the error's `cycle` lists its rows.
        TooLargeError
            If the factors would not fit in memory.

        Examples
        --------
        >>> from semiring import Counting, MinPlus
        >>> rows, columns = [0, 0, 1], [1, 2, 2]
        >>> lengths = Matrix.from_entries(rows, columns, [1, 5, 2], (3, 3), MinPlus()).factor()
        >>> counts = lengths.refactor(Matrix.from_entries(rows, columns, [1, 1, 1], (3, 3), Counting()))
        >>> lengths[0, 2], counts[0, 2]
        (3, 2)
        """
        if not isinstance(other, Matrix) or other.shape != self.shape:
            found = f"shape {other.shape}" if isinstance(other, Matrix) else type(other).__name__
            raise InputError(f"refactor needs a Matrix of shape {self.shape}, not {found}")
        tie = Matrix.zeros((0, 0), other.semiring, backend=other._pinned or self._tie._pinned)
        entries, factors = sparse_of(other), self._solver.factors
        is_known, _ = self._pattern.find(entries.cells())
        outside = np.flatnonzero(~is_known & (entries.rows() != entries.columns))
        if len(outside):
            cell = int(entries.rows()[outside[0]]), int(entries.columns[outside[0]])
            raise InputError(
                f"the entry at {cell} lies outside the pattern of the matrix that was factored first; "
                "factor the new matrix instead, or start from a matrix that has all the entries"
            )
        plan = factors.plan.for_values(layout_of(tie.semiring), entries.values)
        plan.check_room(self._limit, ADVICE)
        backend, runner = checked_backend(tie._pinned, tie.semiring), Runner(progress=progress)
        solver = Solver.of(tie.semiring, entries, plan, backend, runner, factors.graph)
        return Factorization(solver, self._pattern, tie, self._limit)

    def __getitem__(self, index: Any) -> Any:
        """An element, a vector or a matrix of the closure. Lists pick rows and columns independently."""
        row, column = row_and_column(index, self.shape)
        rows, columns = (_positions(part, self.shape[0]) for part in (row, column))
        _check_table(len(rows), len(columns), self._solver.entries.values, self._limit)
        pinned = self._tie._pinned
        table, ran = self._solver.block(rows, columns, checked_backend(pinned, self.semiring), Runner())
        picked = tuple(0 if isinstance(part, int) else slice(None) for part in (row, column))
        return result(self.semiring, table, pinned, ran)[picked]

    def __repr__(self) -> str:
        size = self.shape[0]
        return f"<Factorization of a {size:,} x {size:,} matrix over {self.semiring!r}, {self.nnz:,} entries>"


def factor(
    matrix: Matrix, backend: str | None = None, *, memory: int | str | None = None, progress: Progress = None
) -> Factorization:
    """Do the work of `Matrix.factor`, which describes the arguments."""
    matrix._require_square("a factorisation")
    tie = Matrix.zeros((0, 0), matrix.semiring, backend=backend or matrix._pinned)
    chosen, runner = checked_backend(backend or matrix._pinned, matrix.semiring), Runner(progress=progress)
    entries, limit = sparse_of(matrix), None if memory is None else parse_size(memory)
    plan = EliminationPlan.of(layout_of(matrix.semiring), entries, chosen)
    plan.check_room(limit, ADVICE)
    return Factorization(Solver.of(matrix.semiring, entries, plan, chosen, runner), entries, tie, limit)


def solution(
    solver: Solver, b: Matrix, pinned: str | None, backend: Backend | None, runner: Runner
) -> Matrix:
    if len(b.shape) == 1:
        column, ran = solver.times_dense(take(planes_of(b), np.s_[:, None]), backend, runner)
        return result(b.semiring, take(column, np.s_[:, 0]), pinned, ran)
    if b.is_sparse:
        columns, ran = solver.times_sparse(sparse_of(b), backend, runner)
    else:
        columns, ran = solver.times_dense(planes_of(b), backend, runner)
    return result(b.semiring, columns, pinned, ran)


def result(semiring: Semiring, planes: ArrayTree, pinned: str | None, ran: str) -> Matrix:
    """A matrix reports the backend that it is tied to, so tie it only to one that did the work."""
    return wrap(semiring, planes, pinned if pinned == ran else None, ran)


def check_right_side(shape: tuple[int, ...], b: Matrix, limit: int | None) -> None:
    if b.shape[0] != shape[0]:
        raise InputError(
            f"cannot solve a system of shape {shape} for shape {b.shape}: the numbers of rows differ"
        )
    values = sparse_of(b).values if b.is_sparse else planes_of(b)
    _check_table(shape[0], b.shape[1] if len(b.shape) == 2 else 1, values, limit)


def _check_table(height: int, width: int, values: ArrayTree, limit: int | None) -> None:
    budget = Budget(limit, f"the {height:,} x {width:,} sums", "ask for one block of them at a time")
    budget.check(height * width * bytes_per_entry(values))


def rows_with_entries(b: Matrix) -> Array:
    """Return a mask of the rows of `b` that are not all zero."""
    if b.is_sparse and len(b.shape) == 2:
        return sparse_of(b).row_lengths() > 0
    is_entry = ~layout_of(b.semiring).is_zero(planes_of(b))
    return is_entry if len(b.shape) == 1 else np.asarray(is_entry.any(axis=1))


def _positions(index: Any, length: int) -> Array:
    """Return the positions that a checked index picks."""
    if isinstance(index, int):
        return np.array([index])
    return np.asarray(np.arange(length)[index,])
