"""Work on matrices entry by entry: sums and products with broadcasting, Kronecker products, and maps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, objects, shape_of, take, tree_map
from semiring.backends.backend import Backend
from semiring.backends.elements import Layout, layout_of
from semiring.backends.execution.memory import Budget
from semiring.backends.matrices import coordinates
from semiring.backends.matrices.indexing import EVERYTHING, sparse_selection
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations import products
from semiring.backends.registry import get_backend, pin, resolve_backend
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage, VectorStorage, check_sides
from semiring.backends.storage.growing import disjoint_union
from semiring.backends.storage.sparse import from_coordinates, on_union
from semiring.elements import same
from semiring.errors import InputError
from semiring.hints import message_of
from semiring.interface import check_semiring
from semiring.scalars import short_repr

_BYTES_TO_PLACE_AN_ENTRY = 48  # for its row, its column and its place in the order, with their copies


def is_table(value: Any, semiring: Semiring) -> bool:
    """Return whether `value` is meant as many elements and not as one."""
    if isinstance(semiring.zero, list | np.ndarray) and isinstance(value, list | np.ndarray):
        return False
    is_array = isinstance(value, np.ndarray) or hasattr(value, "iloc") or coordinates.is_scipy_sparse(value)
    return isinstance(value, list | range) or (is_array and value.ndim > 0)


def as_operand(value: Any, like: Matrix) -> Any:
    """Turn a single element into a vector of length 1. Leave anything else for the caller to check."""
    if isinstance(value, Matrix) or is_table(value, like.semiring):
        return value
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    layout = layout_of(like.semiring)
    planes = layout.encode(objects([value]))
    element = wrap(like.semiring, planes)
    return element.to_sparse() if like.is_sparse and layout.is_zero(planes)[0] else element


def reflected(operation: str, value: Any, matrix: Matrix) -> Any:
    """Apply "add" or "mul" with a single element on the left."""
    if is_table(value, matrix.semiring):
        return NotImplemented
    if operation == "add" and type(value) is int and value == 0 and not same(matrix.semiring.zero, 0):
        raise InputError(
            f"Python's sum() starts from 0, which is not the zero of {matrix.semiring!r}; use "
            "functools.reduce(operator.add, matrices), or write a + 0 if the element 0 is meant"
        )
    return combine(operation, as_operand(value, matrix), matrix)


def combine(operation: str, left: Matrix, right: Matrix) -> Matrix:
    """Apply "add" or "mul". A sum is sparse if both operands are, and a product if either is."""
    pinned, semiring = left._shared_pin(right, None), left.semiring
    layout, backend = layout_of(semiring), resolve_backend(pinned)
    a, b = left._storage, right._storage
    shape = a.shape if a.shape == b.shape else _broadcast_shape(left, right)
    a_is_sparse, b_is_sparse = a.is_sparse(layout), b.is_sparse(layout)
    result: Storage
    if operation == "mul" and (a_is_sparse or b_is_sparse):
        result, ran = _sparse_product(backend, layout, a, b, shape)
    elif a.shape == b.shape and (union := disjoint_union(layout, a, b) or disjoint_union(layout, b, a)):
        result, ran = union, backend or get_backend("numpy")
    elif a_is_sparse and b_is_sparse:
        starts, columns, a_values, b_values = on_union(
            _spread_sparse(layout, a, shape), layout, _spread_sparse(layout, b, shape), layout
        )
        sums, ran = _on_values(backend, layout, "add", a_values, b_values)
        result = SparseStorage(starts, columns, sums, shape[1]).with_values(layout, sums)
    else:
        if a.shape != b.shape or a_is_sparse or b_is_sparse:
            a, b = _spread_dense(layout, a, shape), _spread_dense(layout, b, shape)
        result, ran = products.elementwise(backend, semiring, operation, a, b)
    return wrap(semiring, result, pinned, ran.name, vector=left._vector and right._vector)


def kronecker(left: Matrix, right: Matrix) -> Matrix:
    """Do the work of `Matrix.kron`. As in NumPy, a vector beside a matrix is a row."""
    pinned, semiring = left._shared_pin(right, None), left.semiring
    layout, backend = layout_of(semiring), resolve_backend(pinned)
    (a_height, a_width), (b_height, b_width) = left._storage.shape, right._storage.shape
    shape = a_height * b_height, a_width * b_width
    result: Storage
    if left.is_sparse or right.is_sparse:
        a, b = left._storage.sparse(layout), right._storage.sparse(layout)
        check_sides(shape)
        _check_room("the Kronecker product", a.nnz * b.nnz)
        products, ran = _outer(backend, layout, a.values, b.values)
        rows = np.add.outer(a.rows() * b_height, b.rows()).ravel()
        columns = np.add.outer(a.columns * np.int64(b_width), b.columns).ravel()
        result = from_coordinates(layout, shape, rows, columns, tree_map(np.ravel, products))
    else:
        flat = (tree_map(np.ravel, planes_of(factor)) for factor in (left, right))
        products, ran = _outer(backend, layout, *flat)

        def in_blocks(array: Array) -> Array:
            return array.reshape(a_height, a_width, b_height, b_width).transpose(0, 2, 1, 3).reshape(shape)

        result = PlaneStorage(tree_map(in_blocks, products))
    return wrap(semiring, result, pinned, ran.name, vector=left._vector and right._vector)


def mapped(matrix: Matrix, function: Callable[[Any], Any], semiring: Semiring | None) -> Matrix:
    """Do the work of `Matrix.map`."""
    if not callable(function):
        raise InputError(f"map takes a function of one element, not {short_repr(function)}")
    semiring = matrix.semiring if semiring is None else check_semiring(semiring)
    old, new, pinned = layout_of(matrix.semiring), layout_of(semiring), pin(matrix._pinned, semiring)

    def apply(values: ArrayTree) -> ArrayTree:
        results = objects(map(function, old.decode(values).ravel().tolist()))
        if not len(results):
            return new.zeros(shape_of(values))
        try:
            return new.encode(results.reshape(shape_of(values)))
        except InputError as error:
            raise InputError("the function gave a wrong value: " + message_of(error)) from None

    if not matrix.is_sparse:
        return wrap(semiring, apply(planes_of(matrix)), pinned)
    stored = matrix._storage.sparse(old)
    return wrap(semiring, stored.with_values(new, apply(stored.values)), pinned, vector=matrix._vector)


def _broadcast_shape(left: Matrix, right: Matrix) -> tuple[int, int]:
    try:
        height, width = np.broadcast_shapes(left._storage.shape, right._storage.shape)
    except ValueError:
        raise InputError(
            f"shapes {left.shape} and {right.shape} differ; + and * work entry by entry, and repeat only "
            "an axis of length 1"
        ) from None
    return height, width


def _spread_dense(layout: Layout, storage: Storage, shape: tuple[int, int]) -> Storage:
    return PlaneStorage(tree_map(lambda array: np.broadcast_to(array, shape), storage.planes(layout)))


def _spread_sparse(layout: Layout, storage: Storage, shape: tuple[int, int]) -> SparseStorage:
    stored = storage.sparse(layout)
    if stored.shape == shape:
        return stored
    _check_room("the repeated operand", _spread_entries(stored, shape))
    rows, columns = (
        EVERYTHING if own == wanted else np.zeros(wanted, np.int64)
        for own, wanted in zip(stored.shape, shape, strict=True)
    )
    return sparse_selection(stored, layout, rows, columns)


def _spread_entries(stored: SparseStorage, shape: tuple[int, int]) -> int:
    """Return the number of entries once the axes of length 1 are repeated to fill `shape`."""
    return stored.nnz * shape[0] * shape[1] // max(stored.shape[0] * stored.shape[1], 1)


def _sparse_product(
    backend: Backend | None, layout: Layout, a: Storage, b: Storage, shape: tuple[int, int]
) -> tuple[SparseStorage, Backend]:
    """Multiply at the entries of the sparser operand."""
    a, b = (operand.sparse(layout) if operand.is_sparse(layout) else operand for operand in (a, b))
    candidates = [operand for operand in (a, b) if isinstance(operand, SparseStorage)]
    sparser = min(candidates, key=lambda operand: _spread_entries(operand, shape))
    pattern = _spread_sparse(layout, sparser, shape)
    others = _values_at(layout, b if sparser is a else a, pattern)
    present = ~layout.is_zero(others)
    pattern, others = pattern.kept(present), take(others, present)
    factors = (pattern.values, others) if sparser is a else (others, pattern.values)
    products, ran = _on_values(backend, layout, "mul", *factors)
    return pattern.with_values(layout, products), ran


def _values_at(layout: Layout, storage: Storage, pattern: SparseStorage) -> ArrayTree:
    """Return the elements of `storage` at the entries of `pattern`. An axis of length 1 is repeated."""
    if (
        isinstance(storage, SparseStorage)
        and storage.shape == pattern.shape
        and storage.has_pattern_of(pattern)
    ):
        return storage.values
    height, width = storage.shape
    rows, columns = np.minimum(pattern.rows(), height - 1), np.minimum(pattern.columns, width - 1)
    if not isinstance(storage, SparseStorage):
        return take(storage.planes(layout), (rows, columns))
    return storage.values_at(layout, rows * width + columns)


def _on_values(
    backend: Backend | None, layout: Layout, operation: str, a: ArrayTree, b: ArrayTree
) -> tuple[ArrayTree, Backend]:
    (length,) = shape_of(a)
    operands = VectorStorage(a, length), VectorStorage(b, length)
    result, ran = products.elementwise(backend, layout.semiring, operation, *operands)
    return result.row(layout, 0), ran


def _outer(backend: Backend | None, layout: Layout, a: ArrayTree, b: ArrayTree) -> tuple[ArrayTree, Backend]:
    """Return the table of the products of each element of `a` with each element of `b`."""
    column, row = PlaneStorage(take(a, (..., None))), PlaneStorage(take(b, None))
    shape = column.shape[0], row.shape[1]
    operands = _spread_dense(layout, column, shape), _spread_dense(layout, row, shape)
    result, ran = products.elementwise(backend, layout.semiring, "mul", *operands)
    return result.planes(layout), ran


def _check_room(subject: str, entries: int) -> None:
    Budget(None, subject, "work on a block of rows at a time").check(_BYTES_TO_PLACE_AN_ENTRY * entries)
