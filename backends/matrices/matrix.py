"""`Matrix`: an immutable matrix or vector over a semiring."""

from collections.abc import Iterator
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
from semiring.interface import check_semiring, require
from semiring.scalars import check_int, short_repr

_SHOWN = 8


class Matrix:
    """A matrix over a semiring, from nested lists or an array; a flat list gives a vector.

    `@` is the matrix product, `+` and `*` work entry by entry, and `**` is a power. Pairs are tuples.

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
        self._semiring, self._storage, self._pinned, self._ran = semiring, data, pinned, ran

    @staticmethod
    def zeros(shape: tuple[int, int], semiring: Semiring, *, backend: str | None = None) -> "Matrix":
        """The matrix with no paths."""
        if np.shape(shape) not in ((1,), (2,)):
            raise InputError(f"shape must be (rows, columns), not {short_repr(shape)}")
        size = tuple(check_int(length, "each side of a matrix", 0) for length in shape)
        return wrap(semiring, layout_of(check_semiring(semiring)).zeros(size), _pin(backend, semiring))

    @staticmethod
    def identity(size: int, semiring: Semiring, *, backend: str | None = None) -> "Matrix":
        """One on the diagonal, zero elsewhere."""
        layout, size = layout_of(check_semiring(semiring)), check_int(size, "size", 0)
        products.check_room("the identity", semiring, [PlaneStorage(layout.zeros((1, 1)))] * 2, size**2)
        diagonal = np.eye(size, dtype=bool)
        planes = layout.where(diagonal, layout.full((1,), semiring.one), layout.zeros())
        return wrap(semiring, planes, _pin(backend, semiring))

    @property
    def semiring(self) -> Semiring:
        return self._semiring

    @property
    def shape(self) -> tuple[int, ...]:
        return self._storage.shape[1:] if self._vector else self._storage.shape

    @property
    def backend(self) -> str:
        """The backend that this matrix is tied to, else the one that computed it, else the current one."""
        current = resolve_backend(None)
        return self._pinned or self._ran or (AUTO if current is None else current.name)

    @property
    def T(self) -> "Matrix":
        """The transpose."""
        return wrap(self._semiring, tree_map(np.transpose, planes_of(self)), self._pinned)

    def to(self, backend: str | None) -> "Matrix":
        """The same matrix, tied to a backend: operations on it, and on their results, run there."""
        return self._like(self._storage, _pin(backend, self._semiring), None, self._vector)

    def tolist(self) -> list[Any]:
        """Nested lists of Python values."""

        def all_rows() -> list[Any]:
            return list(layout_of(self._semiring).decode(planes_of(self)).tolist())

        return within_memory(
            all_rows, self.shape, "lists", lambda row: self[row].tolist(), scratch_per_entry=8
        )

    def to_numpy(self) -> Array:
        """A new array. Integers are int64, or float64 beside infinities, or objects if neither is exact."""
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
        """The product, zero wherever the Boolean `mask` is false.

        With `witnesses=True`, over a selective semiring, also an array that gives for each entry the first k
        whose term equals it, or -1 where it is zero.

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
        job = resolve_backend(backend or pinned), self._semiring, a, b, mask
        if witnesses:
            storage, inner, ran = products.witnessed_product(*job)
        else:
            storage, ran = products.product(*job)
        result: Any = self._like(storage, pinned, ran, self._vector)
        if other._vector:
            result = result[0] if self._vector else result[:, 0]
        return (result, inner.reshape(shape)) if witnesses else result

    def closure(self, *, backend: str | None = None) -> "Matrix":
        """I + A + A² + ...: the sum over all walks between each pair, or `DivergenceError`.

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
        for bit in bin(exponent)[3:]:
            power = power @ power @ self if bit == "1" else power @ power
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
        row, column = (0, given[0]) if self._vector else (*given, slice(None))[:2]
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
        def listed(items: list[str], length: int, separator: str) -> str:
            return f"[{separator.join(items + ['...'] * (length > _SHOWN))}]"

        def line(*row: int) -> str:
            width = self.shape[-1]
            return listed([short_repr(self[(*row, j)]) for j in range(min(width, _SHOWN))], width, ", ")

        height = self.shape[0]
        body = (
            line()
            if self._vector
            else listed([line(i) for i in range(min(height, _SHOWN))], height, ",\n        ")
        )
        hidden = f", shape={self.shape}" if max(self.shape) > _SHOWN or 0 in self.shape else ""
        pinned = f", backend={self._pinned!r}" if self._pinned else ""
        return f"Matrix({body}, {self._semiring!r}{pinned}{hidden})"

    def _plain_values(self) -> Array:
        """An array that reads back as the same elements: `to_numpy` makes floats of integers beside inf."""
        planes, layout = planes_of(self), layout_of(self._semiring)
        if isinstance(planes, tuple) or planes.dtype.kind != "i":
            return layout.to_numpy(planes)
        return planes if self._semiring.dtype is not None or finite(planes).all() else layout.decode(planes)

    def _like(self, storage: Storage, pinned: str | None, ran: Backend | None, vector: bool) -> "Matrix":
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
    """A matrix around planes or a storage that are known to be valid, without a copy."""
    matrix = Matrix.__new__(Matrix)
    matrix._set(semiring, data, pinned, ran)
    return matrix


def planes_of(matrix: Matrix) -> ArrayTree:
    planes = matrix._storage.planes(layout_of(matrix.semiring))
    return take(planes, 0) if matrix._vector else planes


def _index(index: Any, length: int) -> Any:
    """A position from 0 up, or a selection along one axis."""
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
    backend = None if name is None else resolve_backend(name)
    if backend is None:
        return None
    check_support(backend, semiring)
    return backend.name


def _restore(values: Array, semiring: Semiring, pinned: str | None) -> Matrix:
    return Matrix(values, semiring, pinned)
