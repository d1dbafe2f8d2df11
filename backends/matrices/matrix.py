"""`Matrix`: an immutable matrix or vector over a semiring.

Every layer passes matrices around, so the class lies below the backends and holds only data. Its methods are
the user's entry points to the layers above, and import what does their work when they are first called.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Literal, NoReturn, overload

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, finite, shape_of, take, tree_map
from semiring.backends.elements import layout_of
from semiring.backends.execution.memory import within_memory
from semiring.backends.execution.runner import Progress
from semiring.backends.matrices import coordinates, display, indexing
from semiring.backends.matrices.from_rows import parse
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage, VectorStorage, check_room
from semiring.elements import same
from semiring.errors import InputError
from semiring.interface import check_semiring
from semiring.scalars import check_int, short_repr

if TYPE_CHECKING:
    from semiring.algorithms.linalg.elimination.factorization import Factorization


class Matrix:
    """An immutable matrix or vector over a semiring.

    ``a @ b`` is the matrix product, ``a + b`` and ``a * b`` work entry by entry, and ``a ** k`` is a power,
    all in the arithmetic of the semiring. ``+`` and ``*`` broadcast, and take single elements too. Indexing
    gives an element, a vector or a matrix. Unlike in NumPy, two lists of indices pick rows and columns
    independently. A matrix is dense or sparse, and every operation takes either.

    Parameters
    ----------
    rows : array_like, SciPy sparse matrix or Matrix
        Nested lists or an array. A flat list gives a vector. An element that is a pair is written as a tuple,
        or along a last axis of length 2. The masked entries of a masked array are the semiring's zero. A
        SciPy sparse matrix stays sparse: what it stores is an entry, even a 0, and the rest is the semiring's
        zero. Its repeated entries are added as SciPy adds them, with a warning, and the zeros that fill out
        the blocks of a BSR matrix are no entries.
    semiring : Semiring
        The semiring of the entries.
    backend : str, optional
        The backend to tie the matrix to; see `to`.

    Raises
    ------
    InputError
        If an entry is not an element of the semiring, or the rows differ in length.
    UnsupportedError
        If the backend is unknown, or cannot work over the semiring.

    Examples
    --------
    >>> from math import inf
    >>> from semiring import MinPlus
    >>> a = Matrix([[0, 2, inf], [inf, 0, 3], [inf, inf, 0]], MinPlus())
    >>> (a @ a)[0, 2]
    5
    """

    __hash__ = None  # type: ignore[assignment]

    def __init__(self, rows: Any, semiring: Semiring, backend: str | None = None) -> None:
        pinned = _pin(backend, check_semiring(semiring))
        if coordinates.is_scipy_sparse(rows):
            self._set(semiring, coordinates.from_scipy(rows, semiring), pinned)
            self._vector = rows.ndim == 1
        elif not isinstance(rows, Matrix):
            self._set(semiring, parse(rows, semiring), pinned)
        elif rows.is_sparse and same(rows.semiring.zero, semiring.zero):
            self._set(semiring, rows._sparse_over(semiring), pinned)
            self._vector = rows._vector
        else:
            self._set(semiring, parse(rows._plain_values(), semiring), pinned)

    def _set(
        self, semiring: Semiring, data: ArrayTree | Storage, pinned: str | None, ran: str | None = None
    ) -> None:
        self._vector = False
        if isinstance(data, np.ndarray | tuple):
            shape = data.shape if isinstance(data, np.ndarray) else shape_of(data)
            self._vector = len(shape) == 1
            data = VectorStorage(data, shape[0]) if self._vector else PlaneStorage(data)
        self._semiring = semiring
        self._storage: Storage = data  # a vector is stored as one row
        self._pinned = pinned  # the name of the backend that the matrix is tied to
        self._ran = ran  # the name of the backend that computed it

    @staticmethod
    def from_entries(
        rows: Any,
        columns: Any,
        values: Any,
        shape: tuple[int, ...],
        semiring: Semiring,
        *,
        backend: str | None = None,
    ) -> "Matrix":
        """Make a sparse matrix or vector from the positions and values of its entries.

        Parameters
        ----------
        rows, columns : array_like of int
            The position of each entry, counted from 0. They may come in any order. For a vector, `columns`
            is None.
        values : array_like, Matrix or element
            The element at each position, or one element for all of them. A tuple that could be either is
            the former. The values of a repeated position are added in the semiring.
        shape : tuple of int
            The numbers of rows and columns, or for a vector its length alone.
        semiring : Semiring
            The semiring of the entries. Every other entry is its zero.
        backend : str, optional
            The backend to tie the matrix to; see `to`.

        Returns
        -------
        Matrix
            A sparse matrix or vector.

        Raises
        ------
        InputError
            If a position is outside the shape, a value is no element, or the lists differ in length.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.from_entries([0, 0, 1], [1, 1, 0], [5, 3, 0], (2, 2), MinPlus()).tolist()
        [[inf, 3], [0, inf]]
        >>> Matrix.from_entries([0, 2], None, 7, (3,), MinPlus()).tolist()
        [7, inf, 7]
        """
        if isinstance(values, Matrix):
            values = values._plain_values()
        storage = coordinates.parse_entries(rows, columns, values, shape, check_semiring(semiring))
        return wrap(semiring, storage, _pin(backend, semiring), vector=columns is None)

    @staticmethod
    def from_graph(
        graph: Any, semiring: Semiring, values: Any = None, *, backend: str | None = None
    ) -> "Matrix":
        """Make the sparse adjacency matrix of a graph, with rows and columns in the order of its `nodes`.

        The entries are those that `~semiring.algorithms.all_pairs` sums over, so loops and repeated edges
        count as they do there. `~semiring.graphs.as_graph` goes back.

        Parameters
        ----------
        graph : Graph
            The graph, or anything that `~semiring.graphs.as_graph` takes. An undirected edge gives two
            entries.
        semiring : Semiring
            The semiring of the entries.
        values : sequence, dict or callable, optional
            The element of each edge, as for `~semiring.algorithms.all_pairs`. By default it is the edge's
            weight, or one in a semiring of counts or truth values.
        backend : str, optional
            The backend to tie the matrix to; see `to`.

        Returns
        -------
        Matrix
            A sparse square matrix.

        Raises
        ------
        InputError
            If an edge has no value, or one that is no element of the semiring.

        Examples
        --------
        >>> from semiring import Graph, MinPlus
        >>> Matrix.from_graph(Graph.from_edges([("a", "b", 4)], directed=True), MinPlus()).tolist()
        [[inf, 4], [inf, inf]]
        """
        from semiring.algorithms.inputs.all_edges import adjacency_matrix

        return adjacency_matrix(graph, check_semiring(semiring), values).to(backend)

    @staticmethod
    def zeros(shape: tuple[int, int], semiring: Semiring, *, backend: str | None = None) -> "Matrix":
        """Make a matrix whose entries are all the semiring's zero, which stands for no path.

        Parameters
        ----------
        shape : tuple of int
            The numbers of rows and columns.
        semiring : Semiring
            The semiring of the entries.
        backend : str, optional
            The backend to tie the matrix to; see `to`.

        Returns
        -------
        Matrix
            The identity of ``+``.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.zeros((1, 2), MinPlus()).tolist()
        [[inf, inf]]
        """
        if np.shape(shape) not in ((1,), (2,)):
            raise InputError(f"shape must be (rows, columns), not {short_repr(shape)}")
        size = tuple(check_int(length, "each side of a matrix", 0) for length in shape)
        return wrap(semiring, layout_of(check_semiring(semiring)).zeros(size), _pin(backend, semiring))

    @staticmethod
    def identity(size: int, semiring: Semiring, *, backend: str | None = None) -> "Matrix":
        """Make a square matrix with the semiring's one on the diagonal and its zero elsewhere.

        Parameters
        ----------
        size : int
            The number of rows and of columns.
        semiring : Semiring
            The semiring of the entries.
        backend : str, optional
            The backend to tie the matrix to; see `to`.

        Returns
        -------
        Matrix
            The identity of ``@``.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.identity(2, MinPlus()).tolist()
        [[0, inf], [inf, 0]]
        """
        layout, size = layout_of(check_semiring(semiring)), check_int(size, "size", 0)
        check_room("the identity", semiring, [PlaneStorage(layout.zeros((1, 1)))] * 2, size**2)
        diagonal = np.eye(size, dtype=bool)
        planes = layout.where(diagonal, layout.full((1,), semiring.one), layout.zeros())
        return wrap(semiring, planes, _pin(backend, semiring))

    @property
    def semiring(self) -> Semiring:
        """The semiring of the entries."""
        return self._semiring

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns, or for a vector its length alone."""
        return self._storage.shape[1:] if self._vector else self._storage.shape

    @property
    def backend(self) -> str:
        """The name of the backend that the matrix is tied to, else that computed it, else that is in use."""
        from semiring.backends.registry import backend_in_use

        return self._pinned or self._ran or backend_in_use()

    @property
    def is_sparse(self) -> bool:
        """Whether only the entries that are not the semiring's zero are stored."""
        return self._storage.is_sparse(layout_of(self._semiring))

    @property
    def nnz(self) -> int:
        """The number of entries that are not the semiring's zero."""
        return self._storage.count_nonzero(layout_of(self._semiring))

    @property
    def T(self) -> "Matrix":
        """The transpose."""
        if self._vector:
            return wrap(self._semiring, self._storage, self._pinned, vector=True)
        if self.is_sparse:
            return wrap(
                self._semiring, self._storage.sparse(layout_of(self._semiring)).transposed, self._pinned
            )
        return wrap(self._semiring, tree_map(np.transpose, planes_of(self)), self._pinned)

    def to(self, backend: str | None) -> "Matrix":
        """Tie the matrix to a backend, so that operations on it and on their results run there.

        Parameters
        ----------
        backend : str or None
            The name of a backend. None or "auto" unties the matrix.

        Returns
        -------
        Matrix
            A matrix with the same entries, which are not copied.

        Raises
        ------
        UnsupportedError
            If the backend is unknown, or cannot work over the semiring.

        Examples
        --------
        >>> from semiring import Counting
        >>> (Matrix([[2]], Counting()).to("python") ** 2).backend
        'python'
        """
        return wrap(self._semiring, self._storage, _pin(backend, self._semiring), vector=self._vector)

    def to_sparse(self) -> "Matrix":
        """Store only the entries that are not the semiring's zero.

        Returns
        -------
        Matrix
            An equal matrix, which is sparse.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.identity(3, MinPlus()).to_sparse().nnz
        3
        """
        return self._stored_as(self._storage.sparse(layout_of(self._semiring)))

    def to_dense(self) -> "Matrix":
        """Store every entry.

        Returns
        -------
        Matrix
            An equal matrix, which is not sparse.

        Raises
        ------
        TooLargeError
            If it would not fit in memory.

        Examples
        --------
        >>> from semiring import Counting
        >>> Matrix.from_entries([0], [1], [7], (1, 2), Counting()).to_dense()
        Matrix([[0, 7]], Counting())
        """
        return wrap(self._semiring, planes_of(self), self._pinned, self._ran) if self.is_sparse else self

    def to_scipy(self) -> Any:
        """Copy the entries that are not the semiring's zero to a SciPy sparse array.

        Returns
        -------
        scipy.sparse.csr_array
            An array that stores exactly those entries, so that a length of 0 is a stored 0. A vector gives
            a single row.

        Raises
        ------
        InputError
            If no type of SciPy's holds the entries exactly, as for pairs, fractions and huge integers.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.identity(2, MinPlus()).to_scipy().data
        array([0, 0])
        """
        layout = layout_of(self._semiring)
        return coordinates.to_scipy(self._storage.sparse(layout), layout)

    def entries(self) -> tuple[Array, Any, Array]:
        """List the entries that are not the semiring's zero, row by row, as `from_entries` takes them.

        Returns
        -------
        rows, columns : numpy.ndarray
            The position of each entry. For a vector, `rows` holds the positions and `columns` is None.
        values : numpy.ndarray
            The element at each position, without loss. Pairs, fractions and huge integers are objects.

        Examples
        --------
        >>> from semiring import MinCount
        >>> rows, columns, values = Matrix.from_entries([1], [0], (4, 2), (2, 2), MinCount()).entries()
        >>> rows.tolist(), columns.tolist(), values.tolist()
        ([1], [0], [(4, 2)])
        """
        storage = self._storage.sparse(layout_of(self._semiring))
        values = wrap(self._semiring, storage.values)._plain_values()
        columns = storage.columns.astype(np.int64)
        if values.dtype.kind == "i":  # the stored words are narrow, and would wrap in the caller's arithmetic
            values = layout_of(self._semiring).to_numpy(values)
        return (columns, None, values) if self._vector else (storage.rows(), columns, values)

    def select(self, function: Callable[[int, Any, Any], Any]) -> "Matrix":
        """Keep the entries for which a function is true, and make the others the semiring's zero.

        Parameters
        ----------
        function : callable
            It is called as ``function(row, column, value)`` for each entry that is not zero, with Python
            values. In a vector the column is None.

        Returns
        -------
        Matrix
            A matrix of the same shape, which is sparse if this one is.

        Examples
        --------
        >>> from semiring import Counting
        >>> Matrix([[5, 1], [7, 9]], Counting()).select(lambda i, j, count: i != j and count > 2).tolist()
        [[0, 0], [7, 0]]
        """
        if not callable(function):
            raise InputError(f"select takes a function of (row, column, value), not {short_repr(function)}")
        rows, columns, values = self.entries()
        places = [None] * len(rows) if columns is None else columns.tolist()
        answers = map(function, rows.tolist(), places, values.tolist())
        kept = np.fromiter(map(bool, answers), bool, len(rows))
        return self._with_entries(self._storage.sparse(layout_of(self._semiring)).kept(kept))

    def tril(self, k: int = 0) -> "Matrix":
        """Keep the entries on and below a diagonal, and make the others the semiring's zero.

        Parameters
        ----------
        k : int, default 0
            The entry (i, j) stays if j - i is at most `k`. So -1 leaves out the main diagonal.

        Returns
        -------
        Matrix
            A matrix of the same shape, which is sparse if this one is.

        Raises
        ------
        InputError
            If this is a vector.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix([[1, 2], [3, 4]], MinPlus()).tril().tolist()
        [[1, inf], [3, 4]]
        """
        return self._triangle(np.less_equal, k)

    def triu(self, k: int = 0) -> "Matrix":
        """Keep the entries on and above a diagonal, and make the others the semiring's zero.

        Parameters
        ----------
        k : int, default 0
            The entry (i, j) stays if j - i is at least `k`. So 1 leaves out the main diagonal.

        Returns
        -------
        Matrix
            A matrix of the same shape, which is sparse if this one is.

        Raises
        ------
        InputError
            If this is a vector.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix([[1, 2], [3, 4]], MinPlus()).triu(1).tolist()
        [[inf, 2], [inf, inf]]
        """
        return self._triangle(np.greater_equal, k)

    def tolist(self) -> list[Any]:
        """Convert the entries to Python values, without loss.

        Returns
        -------
        list
            A list of rows, or for a vector a flat list.

        Raises
        ------
        TooLargeError
            If the lists would not fit in memory.

        Examples
        --------
        >>> from semiring import MinCount
        >>> Matrix([[(3, 1), (4, 2)]], MinCount()).tolist()
        [[(3, 1), (4, 2)]]
        """

        def all_rows() -> list[Any]:
            return list(layout_of(self._semiring).decode(planes_of(self)).tolist())

        return within_memory(
            all_rows, self.shape, "lists", lambda row: self[row].tolist(), scratch_per_entry=8
        )

    def to_numpy(self) -> Array:
        """Copy the entries to a NumPy array, without loss.

        Returns
        -------
        numpy.ndarray
            A new array of the same shape. Integers are int64, or float64 if there are infinities among them,
            or objects if neither type is exact. Tuples are objects. A single declared dtype is kept.

        Raises
        ------
        TooLargeError
            If the array would not fit in memory.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.identity(2, MinPlus()).to_numpy()
        array([[ 0., inf],
               [inf,  0.]])
        """
        array = within_memory(
            lambda: self._storage.to_numpy(layout_of(self._semiring)), self.shape, "an array"
        )
        return array.reshape(self.shape)

    @overload
    def matmul(
        self,
        other: "Matrix",
        *,
        mask: Any = None,
        complement: bool = False,
        witnesses: Literal[False] = False,
        backend: str | None = None,
    ) -> "Matrix": ...
    @overload
    def matmul(
        self,
        other: "Matrix",
        *,
        mask: Any = None,
        complement: bool = False,
        witnesses: Literal[True],
        backend: str | None = None,
    ) -> tuple["Matrix", Array]: ...
    def matmul(
        self,
        other: "Matrix",
        *,
        mask: Any = None,
        complement: bool = False,
        witnesses: bool = False,
        backend: str | None = None,
    ) -> Any:
        """Multiply by another matrix or vector, as ``@`` does, with further options.

        Parameters
        ----------
        other : Matrix
            The right factor, over the same semiring.
        mask : array_like of bool or Matrix, optional
            The entries to compute, in the shape of the product. The others are the semiring's zero. A
            `Matrix` over any semiring stands for its entries that are not zero.
        complement : bool, default False
            Whether to keep the entries where the mask is false or zero instead. With sparse factors, the
            cost follows the terms of the product, however many entries the mask has or lacks.
            Adding such a product to the mask copies nothing, unless the mask has several rows, millions of
            cells and few entries.
        witnesses : bool, default False
            Whether to tell which term gave each entry. This needs a selective semiring.
        backend : str, optional
            The backend that computes the product, and that the product is tied to.

        Returns
        -------
        product : Matrix
            The product, which is sparse if both factors are, or if the mask is and is not complemented. For
            two vectors it is a single element.
        witnesses : numpy.ndarray or Matrix
            Only with ``witnesses=True``. For each entry (i, j), the first k for which
            ``self[i, k]`` times ``other[k, j]`` equals it, or -1 where the entry is zero. The witnesses
            of a sparse product are a sparse `Matrix` of integers, whose zero is -1.

        Raises
        ------
        InputError
            If the semirings differ, the shapes do not match, or the factors are tied to different backends.
        UnsupportedError
            If the backend cannot do the product, or witnesses need a property that the semiring lacks.
        TooLargeError
            If the product would not fit in memory.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> product, k = Matrix([[4, 1]], MinPlus()).matmul(Matrix([[1], [2]], MinPlus()), witnesses=True)
        >>> product.tolist(), k.tolist()
        ([[3]], [[1]])
        """
        from semiring.backends.operations.multiplication import multiply

        return multiply(self, other, mask, complement, witnesses, backend)

    def sum(self, axis: int | None = None) -> Any:
        """Add up entries in the semiring.

        Parameters
        ----------
        axis : int, optional
            0 gives the sum of each column, and 1 that of each row. By default all the entries are added.

        Returns
        -------
        element or Matrix
            The total, or a dense vector of sums.

        Raises
        ------
        InputError
            If there is no such axis.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> a = Matrix([[4, 1], [2, 3]], MinPlus())
        >>> a.sum(), a.sum(axis=1).tolist()
        (1, [1, 2])
        """
        from semiring.backends.operations.multiplication import total

        return total(self, axis)

    def diagonal(self) -> "Matrix":
        """Read the entries whose row and column are equal.

        Returns
        -------
        Matrix
            A vector as long as the shorter side. It is sparse if the matrix is.

        Raises
        ------
        InputError
            If this is a vector.

        Examples
        --------
        >>> from semiring import Counting
        >>> Matrix([[1, 2, 3], [4, 5, 6]], Counting()).diagonal().tolist()
        [1, 5]
        """
        if self._vector:
            raise InputError("a vector has no diagonal; Matrix.from_entries can put it on that of a matrix")
        storage = self._storage.diagonal(layout_of(self._semiring))
        return wrap(self._semiring, storage, self._pinned, self._ran, vector=True)

    def kron(self, other: "Matrix") -> "Matrix":
        """Form the Kronecker product, whose block (i, j) is ``self[i, j] * other``.

        Parameters
        ----------
        other : Matrix
            The right factor, over the same semiring.

        Returns
        -------
        Matrix
            The product, which is sparse if either factor is. Two vectors give a vector, and a vector beside
            a matrix is a row.

        Raises
        ------
        InputError
            If the semirings differ, or the factors are tied to different backends.
        TooLargeError
            If the product would not fit in memory.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix([[0, 10]], MinPlus()).kron(Matrix([[1], [2]], MinPlus())).tolist()
        [[1, 11], [2, 12]]
        """
        from semiring.backends.operations.entrywise import kronecker

        return kronecker(self, other)

    def map(self, function: Callable[[Any], Any], semiring: Semiring | None = None) -> "Matrix":
        """Apply a function to each stored entry.

        A dense matrix stores every entry. A sparse one stores none of its zeros, and they become the zero of
        the new semiring. Call `to_dense` or `to_sparse` first to choose.

        Parameters
        ----------
        function : callable
            It gets one element as a Python value, and returns the new one.
        semiring : Semiring, optional
            The semiring of the results. By default it stays the same.

        Returns
        -------
        Matrix
            A matrix of the same shape, which is sparse if this one is.

        Raises
        ------
        InputError
            If a result is no element of the semiring.

        Examples
        --------
        >>> from semiring import MinCount, MinPlus
        >>> lengths = Matrix.from_entries([0], [1], [7], (1, 2), MinPlus())
        >>> lengths.map(lambda length: (length, 1), MinCount()).tolist()
        [[(inf, 0), (7, 1)]]
        """
        from semiring.backends.operations.entrywise import mapped

        return mapped(self, function, semiring)

    def eigenvalue(self) -> Any:
        """Find the best mean weight of a cycle, over `MinPlus` or `MaxPlus`, by Howard's policy iteration.

        It is the best λ for which ``a @ x == x * λ`` has a solution other than zero, and the only one if each
        row can reach each other.

        Returns
        -------
        element
            An exact `int` or `~fractions.Fraction`, or the nearest float if the entries are floats. It is the
            semiring's zero if there is no cycle.

        Raises
        ------
        InputError
            If the matrix is not square.
        UnsupportedError
            If the semiring is another.

        References
        ----------
        J. Cochet-Terrasson, G. Cohen, S. Gaubert, M. McGettrick and J.-P. Quadrat, "Numerical computation of
        spectral elements in max-plus algebra", IFAC Conference on System Structure and Control, 1998.

        Examples
        --------
        >>> from semiring import MaxPlus
        >>> Matrix([[2, 5], [4, 3]], MaxPlus()).eigenvalue()
        Fraction(9, 2)
        """
        from semiring.algorithms.linalg.eigenproblem import eigenvalue

        return eigenvalue(self)

    def eigenvector(self) -> "Matrix":
        """Find a vector x with ``a @ x == x * a.eigenvalue()``, over `MinPlus` or `MaxPlus`.

        Returns
        -------
        Matrix
            A dense vector, exact unless the entries are floats. It is finite in each row that can reach a
            cycle of the best mean, and its first finite entry is 0.

        Raises
        ------
        InputError
            If the matrix is not square.
        UnsupportedError
            If the semiring is another, or an entry of x overflows its float.

        Examples
        --------
        >>> from semiring import MaxPlus
        >>> Matrix([[2, 5], [3, 3]], MaxPlus()).eigenvector().tolist()
        [0, -1]
        """
        from semiring.algorithms.linalg.eigenproblem import eigenvector

        return eigenvector(self)

    def residuate(self, b: "Matrix", *, backend: str | None = None) -> "Matrix":
        """Find the best x for which no entry of ``self @ x`` is better than that of `b`.

        Over `MaxPlus` that is the greatest x with ``self @ x <= b``, such as the latest starts that meet
        some deadlines. If ``self @ x == b`` has any solution, this x is one.

        Parameters
        ----------
        b : Matrix
            A vector or a matrix with as many rows, over the same semiring.
        backend : str, optional
            The backend that computes the products, and that the result is tied to.

        Returns
        -------
        Matrix
            The dense vector or matrix x. Floats are rounded so that the bound holds.

        Raises
        ------
        InputError
            If the shapes do not match, or if a column has only zeros and the semiring has no best element,
            or if an entry of x overflows its float.
        UnsupportedError
            Unless the semiring is `Boolean`, `MinPlus`, `MaxPlus`, `MaxTimes`, `MaxMin`, `MinMax` or a
            `Product` of those.

        Examples
        --------
        >>> from semiring import MaxPlus
        >>> Matrix([[2, 5], [3, 3]], MaxPlus()).residuate(Matrix([10, 9], MaxPlus())).tolist()
        [6, 5]
        """
        from semiring.algorithms.linalg.residuation import residuate

        return residuate(self, b, backend)

    def closure(self, *, sparse: bool = False, backend: str | None = None) -> "Matrix":
        """Sum over all walks between each pair of rows.

        The dense closure is found by the Floyd-Warshall-Kleene algorithm, or for a large sparse matrix by
        sparse elimination. `solve` and `factor` give parts of it without forming it.

        Parameters
        ----------
        sparse : bool, default False
            Whether to give a sparse matrix, in memory that follows its entries. Each row is then found by
            iteration, over the strongly connected components that it reaches, in topological order. If
            cycles add to the sums, as in `Real`, each component is first closed by elimination, so every
            semiring with a star works.
        backend : str, optional
            The backend that computes the closure, and that the closure is tied to.

        Returns
        -------
        Matrix
            I + A + A² + ...

        Raises
        ------
        DivergenceError
            If a sum has no value. Where a cycle causes that, the error's `cycle` lists its rows.
        InputError
            If the matrix is not square.
        TooLargeError
            If the closure would not fit in memory.

        References
        ----------
        D. J. Lehmann, "Algebraic structures for transitive closure", Theoretical Computer Science 4(1), 1977.

        Examples
        --------
        >>> from semiring import Counting
        >>> Matrix([[0, 2, 1], [0, 0, 3], [0, 0, 0]], Counting()).closure()[0, 2]
        7
        """
        from semiring.algorithms.linalg.closure import closure
        from semiring.algorithms.linalg.sparse_closure import sparse_closure

        self._require_square("a closure")
        return (sparse_closure if sparse else closure)(self.to(backend or self._pinned))

    def solve(
        self,
        b: "Matrix",
        *,
        method: str = "auto",
        tolerance: float | None = None,
        backend: str | None = None,
        memory: int | str | None = None,
        progress: Progress = None,
    ) -> "Matrix":
        """Find the least x with ``x = self @ x + b``, by sparse Gaussian elimination or by iteration.

        That is ``self.closure() @ b``, but the closure is not formed, and a cycle from which no walk leads to
        an entry of `b` does no harm. To solve with the same matrix again, use `factor`.

        Parameters
        ----------
        b : Matrix
            A vector, or a matrix with a right-hand side in each column. It may be sparse.
        method : {"auto", "elimination", "iteration"}, default "auto"
            Elimination works wherever the semiring has a star, and costs what it fills in. The iteration
            takes the strongly connected components in topological order, and passes on only what has
            changed. It is exact where the sums stop changing. "auto" iterates where the fill would cost more.
        tolerance : float, optional
            Over `Real` and `LogSumExp`, the iteration stops once the walks that it has left out are proved to
            weigh at most this share of each entry, or of that entry with all minus signs dropped. The default
            is 1e-15, and rounding errors come on top. Other sums are taken until they stop changing.
        backend : str, optional
            The backend that solves the system, and that the solution is tied to unless the work was handed
            to another.
        memory : int or str, optional
            A limit on the size of the factors and on that of the solution, in bytes or as in "2GB".
        progress : bool or callable, optional
            True shows a progress bar. A function is called with the amounts of work done and in all.

        Returns
        -------
        Matrix
            The solution, which is dense and has the shape of `b`.

        Raises
        ------
        DivergenceError
            If a sum has no value, or if ``method="iteration"`` does not reach it. Where a cycle causes that,
            the error's `cycle` lists its rows.
        InputError
            If the matrix is not square, or `b` has another semiring or another number of rows.
        UnsupportedError
            If the method is unknown, or is the iteration and cannot tell whether the sums converge.
        TooLargeError
            If the factors or the solution would not fit in memory.

        References
        ----------
        M. Mohri, "Semiring frameworks and algorithms for shortest-distance problems", Journal of Automata,
        Languages and Combinatorics 7(3), 2002.

        Examples
        --------
        >>> from semiring import Real
        >>> Matrix([[0.5, 0.25], [0, 0.5]], Real()).solve(Matrix([1, 1], Real())).tolist()
        [3.0, 2.0]
        """
        from semiring.algorithms.linalg.solving import solve

        return solve(self, b, method, tolerance, backend, memory, progress)

    def factor(
        self, *, backend: str | None = None, memory: int | str | None = None, progress: Progress = None
    ) -> "Factorization":
        """Eliminate once, in a fill-reducing order, so as to solve systems and read the closure many times.

        Parameters
        ----------
        backend : str, optional
            The backend that eliminates, and that the factorisation is tied to.
        memory : int or str, optional
            A limit on the size of the factors and on that of each result, in bytes or as in "2GB".
        progress : bool or callable, optional
            True shows a progress bar. A function is called with the amounts of work done and in all.

        Returns
        -------
        Factorization
            The factors of the closure.

        Raises
        ------
        DivergenceError
            If a sum has no value. Where a cycle causes that, the error's `cycle` lists its rows.
        InputError
            If the matrix is not square.
        TooLargeError
            If the factors would not fit in memory. This is found before any arithmetic is done.

        Examples
        --------
        >>> from semiring import MinPlus
        >>> Matrix.from_entries([0, 1], [1, 2], [4, 5], (3, 3), MinPlus()).factor()[0, 2]
        9
        """
        from semiring.algorithms.linalg.elimination.factorization import factor

        return factor(self, backend, memory=memory, progress=progress)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return self.matmul(other)

    def __add__(self, other: Any) -> "Matrix":
        from semiring.backends.operations.entrywise import as_operand, combine

        return combine("add", self, as_operand(other, self))

    def __mul__(self, other: Any) -> "Matrix":
        from semiring.backends.operations.entrywise import as_operand, combine

        return combine("mul", self, as_operand(other, self))

    def __radd__(self, other: Any) -> Any:
        from semiring.backends.operations.entrywise import reflected

        return reflected("add", other, self)

    def __rmul__(self, other: Any) -> Any:
        from semiring.backends.operations.entrywise import reflected

        return reflected("mul", other, self)

    def __invert__(self) -> NoReturn:
        raise TypeError(
            "a Matrix has no ~, since the complement of a sparse matrix is dense; to compute a product where "
            "m is zero, call a.matmul(b, mask=m, complement=True)"
        )

    def __pow__(self, exponent: int) -> "Matrix":
        from semiring.backends.operations.multiplication import power

        return power(self, exponent)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix):
            return NotImplemented
        if (self._semiring, self.shape) != (other._semiring, other.shape):
            return False
        layout, left, right = layout_of(self._semiring), self._storage, other._storage
        if not (left.is_sparse(layout) or right.is_sparse(layout)):
            return bool(layout.equal(left.planes(layout), right.planes(layout)).all())
        a, b = left.sparse(layout), right.sparse(layout)
        return a.has_pattern_of(b) and bool(layout.equal(a.values, b.values).all())

    def __getitem__(self, index: Any) -> Any:
        """An element, a vector or a matrix. Lists and masks pick rows and columns independently."""
        row, column = indexing.row_and_column(index, self.shape)
        layout, storage = layout_of(self._semiring), self._storage
        if isinstance(row, int) and isinstance(column, int):
            return storage.entry(layout, row, column)
        if storage.is_sparse(layout):
            chosen = indexing.sparse_selection(storage, layout, row, column)
            is_vector = isinstance(row, int) or isinstance(column, int)
            return wrap(self._semiring, chosen, self._pinned, self._ran, vector=is_vector)
        planes = storage.row(layout, row) if isinstance(row, int) else take(storage.planes(layout), row)
        if column is not indexing.EVERYTHING:
            planes = take(planes, (..., column))
        return wrap(self._semiring, planes, self._pinned, self._ran)

    def __bool__(self) -> bool:
        """Whether any entry is not the semiring's zero."""
        return self.nnz > 0

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Matrix cannot be viewed as an array without a copy")
        return np.asarray(self.to_numpy(), dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        from semiring.algorithms.linalg.numpy_functions import call_ufunc

        return call_ufunc(ufunc, method, inputs, keywords)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        from semiring.algorithms.linalg.numpy_functions import call_function

        return call_function(self, function, arguments, keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain values, so that a stored matrix does not depend on how a release lays it out.
        if self.is_sparse:
            storage = self._storage.sparse(layout_of(self._semiring))
            values = wrap(self._semiring, storage.values)._plain_values()
            pattern = storage.starts, storage.columns, self.shape
            return _restore_sparse, (*pattern, values, self._semiring, self._pinned)
        return _restore, (self._plain_values(), self._semiring, self._pinned)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _plain_values(self) -> Array:
        """Return an array that reads back as the same elements. `to_numpy` may make floats of integers."""
        planes, layout = planes_of(self), layout_of(self._semiring)
        if isinstance(planes, tuple) or planes.dtype.kind != "i":
            return layout.to_numpy(planes)
        return planes if self._semiring.dtype is not None or finite(planes).all() else layout.decode(planes)

    def _sparse_over(self, semiring: Semiring) -> SparseStorage:
        """Check the stored entries as elements of another semiring, which has the same zero."""
        storage = self._storage.sparse(layout_of(self._semiring))
        values = coordinates.parse_values(wrap(self._semiring, storage.values)._plain_values(), semiring)
        return storage.with_values(layout_of(semiring), values)

    def _triangle(self, compare: np.ufunc, k: int) -> "Matrix":
        """Keep the entries (i, j) for which `compare(j - i, k)` holds."""
        if self._vector:
            raise InputError("a vector has no triangle; select keeps some of its entries")
        if isinstance(k, bool) or not isinstance(k, int | np.integer):
            raise InputError(f"k must be a whole number, not {short_repr(k)}")
        layout, (height, width) = layout_of(self._semiring), self.shape
        offset = min(max(int(k), -height), width)
        if self.is_sparse:
            storage = self._storage.sparse(layout)
            return self._stored_as(storage.kept(compare(storage.columns, storage.rows() + offset)))
        kept = compare(np.arange(width), np.arange(height)[:, None] + offset)
        return self._stored_as(PlaneStorage(layout.where(kept, planes_of(self), layout.zeros())))

    def _with_entries(self, storage: SparseStorage) -> "Matrix":
        """Wrap other entries, which are stored densely if those of this matrix are."""
        matrix = self._stored_as(storage)
        return matrix if self.is_sparse else matrix.to_dense()

    def _stored_as(self, storage: Storage) -> "Matrix":
        """Wrap another storage of the same entries."""
        return wrap(self._semiring, storage, self._pinned, self._ran, vector=self._vector)

    def _as_edges(self, weighted: bool) -> tuple[Array, Array, Array | None]:
        """Return the tails, heads and weights of the entries that are not zero. `as_graph` calls this."""
        self._require_square("a graph")
        layout = layout_of(self._semiring)
        return coordinates.as_edges(self._storage.sparse(layout), layout, weighted)

    def _shared_pin(self, other: "Matrix", backend: str | None) -> str | None:
        """Check the other operand, and return the name of the backend that the result is tied to, if any."""
        if not isinstance(other, Matrix):
            raise InputError(
                f"expected a Matrix, not {type(other).__name__}; wrap it in Matrix(..., {self._semiring!r})"
            )
        if self._semiring is not other._semiring and self._semiring != other._semiring:
            raise InputError(_difference(self._semiring, other._semiring))
        if backend is not None:
            return _pin(backend, self._semiring)
        if self._pinned and other._pinned and self._pinned != other._pinned:
            raise InputError(
                f"the matrices are tied to {self._pinned} and {other._pinned}; move one with .to()"
            )
        return self._pinned or other._pinned

    def _require_square(self, purpose: str) -> None:
        if self._vector or self.shape[0] != self.shape[1]:
            raise InputError(f"{purpose} needs a square matrix, not shape {self.shape}")


def wrap(
    semiring: Semiring,
    data: ArrayTree | Storage,
    pinned: str | None = None,
    ran: str | None = None,
    *,
    vector: bool = False,
) -> Matrix:
    """Make a matrix from arrays or a storage that are known to be valid, without a copy.

    Flat arrays give a vector. So does a storage of a single row, if `vector` is true.
    """
    matrix = Matrix.__new__(Matrix)
    matrix._set(semiring, data, pinned, ran)
    if vector:
        matrix._vector = True
    return matrix


def planes_of(matrix: Matrix) -> ArrayTree:
    """Return the arrays that hold the entries of a matrix. They must not be changed."""
    storage = matrix._storage
    if type(storage) is VectorStorage and matrix._vector:
        return storage.elements
    layout = layout_of(matrix.semiring)
    return storage.row(layout, 0) if matrix._vector else storage.planes(layout)


def _difference(first: Semiring, second: Semiring) -> str:
    if repr(first) != repr(second):
        return f"the semirings differ: {first!r} and {second!r}"
    return (
        f"the semirings differ though both are called {first!r}: it was defined twice, and each definition "
        "makes a new semiring; define it once, or convert one matrix with Matrix(b, a.semiring)"
    )


def _pin(name: str | None, semiring: Semiring) -> str | None:
    if name is None:
        return None
    from semiring.backends.registry import pin

    return pin(name, semiring)


def _restore(values: Array, semiring: Semiring, pinned: str | None) -> Matrix:
    """Rebuild a pickled matrix."""
    return Matrix(values, semiring, pinned)


def _restore_sparse(
    starts: Array,
    columns: Array,
    shape: tuple[int, ...],
    values: Array,
    semiring: Semiring,
    pinned: str | None,
) -> Matrix:
    """Rebuild a pickled sparse matrix."""
    storage = SparseStorage(starts, columns, coordinates.parse_values(values, semiring), shape[-1])
    return wrap(semiring, storage, _pin(pinned, semiring), vector=len(shape) == 1)
