"""`Matrix`: an immutable matrix or vector over a semiring."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, overload

import numpy as np

from semiring import Property, Semiring
from semiring.backends.backend import Backend
from semiring.backends.elements.arrays import Array, ArrayTree, finite, shape_of, take, tree_map
from semiring.backends.elements.layouts import layout_of
from semiring.backends.execution.conversions import within_memory
from semiring.backends.matrices import matmul as products
from semiring.backends.matrices.from_rows import parse, parse_mask
from semiring.backends.registry import AUTO, check_support, resolve_backend
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.errors import InputError
from semiring.html_tables import html_table
from semiring.interface import check_semiring, require
from semiring.scalars import check_int, short_repr

_SHOWN = 8  # rows and columns in the `repr`


class Matrix:
    """An immutable matrix or vector over a semiring.

    ``a @ b`` is the matrix product, ``a + b`` and ``a * b`` work entry by entry, and ``a ** k`` is a power,
    all in the arithmetic of the semiring. Indexing gives an element, a vector or a matrix. Unlike in NumPy,
    two lists of indices pick rows and columns independently.

    Parameters
    ----------
    rows : array_like or Matrix
        Nested lists or an array. A flat list gives a vector. An element that is a pair is written as a tuple.
        The masked entries of a masked array are the semiring's zero.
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

    __array_ufunc__ = None  # NumPy's operators would ignore the semiring
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, rows: Any, semiring: Semiring, backend: str | None = None) -> None:
        if isinstance(rows, Matrix):
            rows = rows._plain_values()
        self._set(check_semiring(semiring), parse(rows, semiring), _pin(backend, semiring))

    def _set(
        self, semiring: Semiring, data: ArrayTree | Storage, pinned: str | None, ran: str | None = None
    ) -> None:
        self._vector = not isinstance(data, Storage) and len(shape_of(data)) == 1
        if not isinstance(data, Storage):
            data = PlaneStorage(take(data, None) if self._vector else data)
        self._semiring = semiring
        self._storage = data  # a vector is stored as one row
        self._pinned = pinned  # the name of the backend that the matrix is tied to
        self._ran = ran  # the name of the backend that computed it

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
        products.check_room("the identity", semiring, [PlaneStorage(layout.zeros((1, 1)))] * 2, size**2)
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
        current = resolve_backend(None)
        return self._pinned or self._ran or (AUTO if current is None else current.name)

    @property
    def T(self) -> "Matrix":
        """The transpose."""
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
        return self._like(self._storage, _pin(backend, self._semiring), None, self._vector)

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
        witnesses: Literal[False] = False,
        backend: str | None = None,
    ) -> "Matrix": ...
    @overload
    def matmul(
        self, other: "Matrix", *, mask: Any = None, witnesses: Literal[True], backend: str | None = None
    ) -> tuple["Matrix", Array]: ...
    def matmul(
        self, other: "Matrix", *, mask: Any = None, witnesses: bool = False, backend: str | None = None
    ) -> Any:
        """Multiply by another matrix or vector, as ``@`` does, with further options.

        Parameters
        ----------
        other : Matrix
            The right factor, over the same semiring.
        mask : array_like of bool, optional
            The entries to compute, in the shape of the product. The others are the semiring's zero.
        witnesses : bool, default False
            Whether to tell which term gave each entry. This needs a selective semiring.
        backend : str, optional
            The backend that computes the product, and that the product is tied to.

        Returns
        -------
        product : Matrix
            The product. For two vectors it is a single element.
        witnesses : numpy.ndarray
            Only with ``witnesses=True``. For each entry (i, j), the first k for which
            ``self[i, k]`` times ``other[k, j]`` equals it, or -1 where the entry is zero.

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
        pinned = self._shared_pin(other, backend)
        if self.shape[-1] != other.shape[0]:
            raise InputError(f"cannot multiply shapes {self.shape} and {other.shape}: the inner sizes differ")
        if witnesses:
            require(self._semiring, Property.SELECTIVE, "finding witnesses")
        a = self._storage
        b = PlaneStorage(take(planes_of(other), (..., None))) if other._vector else other._storage
        shape = self.shape[:-1] + other.shape[1:]
        if mask is not None:
            mask = parse_mask(mask, shape).reshape(a.shape[0], b.shape[1])
        chosen = resolve_backend(backend or pinned)
        if witnesses:
            storage, inner, ran = products.witnessed_product(chosen, self._semiring, a, b, mask)
        else:
            storage, ran = products.product(chosen, self._semiring, a, b, mask)
        result: Any = self._like(storage, pinned, ran, self._vector)
        if other._vector:
            result = result[0] if self._vector else result[:, 0]
        return (result, inner.reshape(shape)) if witnesses else result

    def closure(self, *, backend: str | None = None) -> "Matrix":
        """Sum over all walks between each pair of rows, by the Floyd-Warshall-Kleene algorithm.

        Parameters
        ----------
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
        from semiring.backends.matrices.floyd_warshall_kleene import closure

        self._require_square("a closure")
        return closure(self.to(backend or self._pinned))

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return self.matmul(other)

    def __add__(self, other: "Matrix") -> "Matrix":
        return self._elementwise("add", other)

    def __mul__(self, other: "Matrix") -> "Matrix":
        return self._elementwise("mul", other)

    def __pow__(self, exponent: int) -> "Matrix":
        self._require_square("a power")
        exponent = check_int(exponent, "the exponent", 0)
        if exponent == 0:
            return Matrix.identity(self.shape[0], self._semiring, backend=self._pinned)
        power = self
        for bit in f"{exponent:b}"[1:]:  # square and multiply, from the bit after the leading one
            power = power @ power
            if bit == "1":
                power = power @ self
        return power

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix):
            return NotImplemented
        if (self._semiring, self.shape) != (other._semiring, other.shape):
            return False
        return bool(layout_of(self._semiring).equal(planes_of(self), planes_of(other)).all())

    def __getitem__(self, index: Any) -> Any:
        """An element, a vector or a matrix. Lists and masks pick rows and columns independently."""
        given = index if isinstance(index, tuple) else (index,)
        if not 0 < len(given) <= len(self.shape):
            raise IndexError(f"{len(given)} indices for shape {self.shape}")
        given = tuple(_index(part, length) for part, length in zip(given, self.shape, strict=False))
        if self._vector:
            row, column = 0, given[0]
        elif len(given) == 1:
            row, column = given[0], slice(None)
        else:
            row, column = given
        layout = layout_of(self._semiring)
        if isinstance(row, int):
            if isinstance(column, int):
                return self._storage.entry(layout, row, column)
            planes = self._storage.row(layout, row)
        else:
            planes = take(planes_of(self), row)
        return wrap(self._semiring, take(planes, (..., column)), self._pinned, self._ran)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Matrix cannot be viewed as an array without a copy")
        return np.asarray(self.to_numpy(), dtype=dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain values, so that a stored matrix does not depend on how a release lays it out.
        return _restore, (self._plain_values(), self._semiring, self._pinned)

    def __repr__(self) -> str:
        if self._vector:
            body = _abridged(self.shape[0], lambda j: short_repr(self[j]), ", ")
        else:
            height, width = self.shape

            def row_text(i: int) -> str:
                return _abridged(width, lambda j: short_repr(self[i, j]), ", ")

            body = _abridged(height, row_text, ",\n        ")
        hidden = f", shape={self.shape}" if max(self.shape) > _SHOWN or 0 in self.shape else ""
        pinned = f", backend={self._pinned!r}" if self._pinned else ""
        return f"Matrix({body}, {self._semiring!r}{pinned}{hidden})"

    def _repr_html_(self) -> str:
        """Render the matrix for a notebook. Only the entries that are shown are read."""
        columns = range(self.shape[-1])
        if self._vector:
            caption = f"Vector of length {len(columns):,} over {self._semiring!r}"
            return html_table(caption, [""], columns, lambda _, j: self[j])
        caption = f"{len(self):,} × {len(columns):,} matrix over {self._semiring!r}"
        return html_table(caption, range(len(self)), columns, lambda i, j: self[i, j])

    def _plain_values(self) -> Array:
        """Return an array that reads back as the same elements. `to_numpy` may make floats of integers."""
        planes, layout = planes_of(self), layout_of(self._semiring)
        if isinstance(planes, tuple) or planes.dtype.kind != "i":
            return layout.to_numpy(planes)
        return planes if self._semiring.dtype is not None or finite(planes).all() else layout.decode(planes)

    def _like(self, storage: Storage, pinned: str | None, ran: Backend | None, vector: bool) -> "Matrix":
        """Wrap a storage as a matrix or vector over the same semiring."""
        result = wrap(self._semiring, storage, pinned, ran.name if ran else None)
        result._vector = vector
        return result

    def _elementwise(self, operation: str, other: "Matrix") -> "Matrix":
        pinned = self._shared_pin(other, None)
        if self.shape != other.shape:
            raise InputError(f"shapes {self.shape} and {other.shape} differ; + and * work entry by entry")
        storage, ran = products.elementwise(
            resolve_backend(pinned), self._semiring, operation, self._storage, other._storage
        )
        return self._like(storage, pinned, ran, self._vector)

    def _shared_pin(self, other: "Matrix", backend: str | None) -> str | None:
        """Check the other operand, and return the name of the backend that the result is tied to, if any."""
        if not isinstance(other, Matrix):
            raise InputError(
                f"expected a Matrix, not {type(other).__name__}; wrap it in Matrix(..., {self._semiring!r})"
            )
        if self._semiring != other._semiring:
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
    semiring: Semiring, data: ArrayTree | Storage, pinned: str | None = None, ran: str | None = None
) -> Matrix:
    """Make a matrix from arrays or a storage that are known to be valid, without a copy."""
    matrix = Matrix.__new__(Matrix)
    matrix._set(semiring, data, pinned, ran)
    return matrix


def planes_of(matrix: Matrix) -> ArrayTree:
    """Return the arrays that hold the entries of a matrix. They must not be changed."""
    planes = matrix._storage.planes(layout_of(matrix.semiring))
    return take(planes, 0) if matrix._vector else planes


def _abridged(length: int, text_of: Callable[[int], str], separator: str) -> str:
    """Write a list in brackets, with an ellipsis in place of all but its first items."""
    items = [text_of(position) for position in range(min(length, _SHOWN))]
    if length > _SHOWN:
        items.append("...")
    return f"[{separator.join(items)}]"


def _index(index: Any, length: int) -> Any:
    """Check an index along one axis. An integer comes back as a position from 0 up."""
    if isinstance(index, int | np.integer):
        if not -length <= index < length:
            raise IndexError(f"index {index} is out of range for an axis of length {length}")
        return int(index) % length
    if isinstance(index, slice) or index is ... or np.ndim(index) == 1:
        return index
    raise IndexError(f"an index must be an integer, a slice, or a flat list or mask, not {short_repr(index)}")


def _difference(first: Semiring, second: Semiring) -> str:
    if repr(first) != repr(second):
        return f"the semirings differ: {first!r} and {second!r}"
    return (
        f"the semirings differ though both are called {first!r}: it was defined twice, and each definition "
        "makes a new semiring; define it once, or convert one matrix with Matrix(b, a.semiring)"
    )


def _pin(name: str | None, semiring: Semiring) -> str | None:
    """Return the name of a backend that supports the semiring, or `None` for the automatic choice."""
    backend = None if name is None else resolve_backend(name)
    if backend is None:
        return None
    check_support(backend, semiring)
    return backend.name


def _restore(values: Array, semiring: Semiring, pinned: str | None) -> Matrix:
    """Rebuild a pickled matrix."""
    return Matrix(values, semiring, pinned)
