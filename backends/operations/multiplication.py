"""Products of matrices and vectors in any mix of sparse and dense, and the powers and sums built on them."""

from typing import Any

import numpy as np

from semiring import Boolean, Property
from semiring.backends.arrays import Array, take
from semiring.backends.elements import Layout, layout_of
from semiring.backends.matrices import coordinates
from semiring.backends.matrices.from_rows import parse_mask
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations import products
from semiring.backends.operations.products import Indices
from semiring.backends.registry import resolve_backend
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage
from semiring.backends.storage.sparse import with_diagonal
from semiring.errors import InputError
from semiring.interface import declares, require
from semiring.scalars import check_int, short_repr


def multiply(
    left: Matrix, right: Matrix, mask: Any, complement: bool, witnesses: bool, backend: str | None
) -> Any:
    """Do the work of `Matrix.matmul`."""
    pinned, semiring = left._shared_pin(right, backend), left.semiring
    if left.shape[-1] != right.shape[0]:
        raise InputError(f"cannot multiply shapes {left.shape} and {right.shape}: the inner sizes differ")
    if witnesses:
        require(semiring, Property.SELECTIVE, "finding witnesses")
    layout, shape = layout_of(semiring), left.shape[:-1] + right.shape[1:]
    is_step_back = complement and right._vector and not left._vector and left.is_sparse and right.is_sparse
    if is_step_back and declares(semiring, Property.COMMUTATIVE):
        left, right = right, left.T  # only the rows of the right factor can be read without the others
    a, b = left._storage, _as_column(right, layout) if right._vector else right._storage
    chosen, excluded = resolve_backend(backend or pinned), None
    if complement:
        if mask is None:
            raise InputError("complement=True keeps the entries outside a mask, so it needs mask= too")
        if a.is_sparse(layout) and b.is_sparse(layout):
            mask, excluded = None, _checked_mask(mask, shape)
        else:  # the product is dense, so a dense mask costs no more than it does
            mask = ~_is_entry(_checked_mask(mask, shape)).reshape(a.shape[0], b.shape[1])
    elif mask is not None:
        mask = _as_pattern(_checked_mask(mask, shape), (a.shape[0], b.shape[1]))
    inner: Any = None
    if isinstance(mask, SparseStorage) or a.is_sparse(layout) or b.is_sparse(layout):
        storage, inner, ran = products.sparse_product(chosen, layout, a, b, mask, witnesses)
    elif witnesses:
        storage, inner, ran = products.witnessed_product(chosen, semiring, a, b, mask)
    else:
        storage, ran = products.product(chosen, semiring, a, b, mask)
    if excluded is not None:
        storage, inner = _without(excluded, storage.sparse(layout), inner)
    result = _shaped(layout, storage, left, right, pinned, ran.name)
    if not witnesses:
        return result
    if isinstance(inner, SparseStorage):
        return result, _shaped(layout_of(Indices()), inner, left, right, None, ran.name)
    return result, inner.reshape(shape)


def power(matrix: Matrix, exponent: int) -> Matrix:
    matrix._require_square("a power")
    exponent, semiring = check_int(exponent, "the exponent", 0), matrix.semiring
    if exponent == 0:
        if not matrix.is_sparse:
            return Matrix.identity(len(matrix), semiring, backend=matrix._pinned)
        identity = with_diagonal(layout_of(semiring), planes_of(_ones(matrix, len(matrix))))
        return wrap(semiring, identity, matrix._pinned)
    result = matrix
    for bit in f"{exponent:b}"[1:]:  # square and multiply, from the bit after the leading one
        result = result @ result
        if bit == "1":
            result = result @ matrix
    return result


def total(matrix: Matrix, axis: int | None) -> Any:
    """Do the work of `Matrix.sum`. A sum is a product with a vector of ones, so any backend can run it."""
    dimensions = len(matrix.shape)
    if axis is not None:
        if (
            isinstance(axis, bool)
            or not isinstance(axis, int | np.integer)
            or not -dimensions <= axis < dimensions
        ):
            choices = "None, 0 or 1 for a matrix" if dimensions == 2 else "None or 0 for a vector"
            raise InputError(f"axis must be {choices}, not {short_repr(axis)}")
        if dimensions == 2:
            if axis % 2 == 0:
                return _ones(matrix, matrix.shape[0]) @ matrix
            return matrix @ _ones(matrix, matrix.shape[1])
    if matrix.is_sparse:
        values = matrix._storage.sparse(layout_of(matrix.semiring)).values
        terms = wrap(matrix.semiring, values, matrix._pinned)
    else:
        terms = matrix if dimensions == 1 else total(matrix, 1)
    return terms @ _ones(matrix, len(terms))


def _ones(like: Matrix, length: int) -> Matrix:
    return wrap(like.semiring, layout_of(like.semiring).full((length,), like.semiring.one))


def _as_column(vector: Matrix, layout: Layout) -> Storage:
    if vector._storage.is_sparse(layout):
        return vector._storage.sparse(layout).transposed
    return PlaneStorage(take(planes_of(vector), (..., None)))


def _shaped(
    layout: Layout, product: Storage, left: Matrix, right: Matrix, pinned: str | None, ran: str
) -> Any:
    """Wrap a product, without the axes that its factors `left` and `right` did not have."""
    if not right._vector:
        return wrap(layout.semiring, product, pinned, ran, vector=left._vector)
    if left._vector:
        return product.entry(layout, 0, 0)
    if isinstance(product, SparseStorage):
        return wrap(layout.semiring, product.transposed, pinned, ran, vector=True)
    return wrap(layout.semiring, take(product.planes(layout), (..., 0)), pinned, ran)


def _checked_mask(mask: Any, shape: tuple[int, ...]) -> Matrix:
    """Check a mask for a product of this `shape`. That of a single element becomes a vector."""
    if coordinates.is_scipy_sparse(mask):
        if mask.dtype != bool:
            raise InputError(
                f"a SciPy mask must be Boolean, not {mask.dtype}; pass mask != 0, or a Matrix for the "
                "entries that are not its semiring's zero"
            )
        mask = Matrix(mask, Boolean())
    if not isinstance(mask, Matrix):
        return wrap(Boolean(), np.atleast_1d(parse_mask(mask, shape)))
    if mask.shape != shape:
        raise InputError(f"the mask must have the shape of the product, {shape}, not {mask.shape}")
    return mask


def _is_entry(mask: Matrix) -> Array:
    return ~layout_of(mask.semiring).is_zero(planes_of(mask))


def _as_pattern(mask: Matrix, stored_shape: tuple[int, int]) -> Array | SparseStorage:
    """Return a mask in the two dimensions of a storage."""
    if not mask.is_sparse:
        return _is_entry(mask).reshape(stored_shape)
    pattern = mask._storage.sparse(layout_of(mask.semiring))
    return pattern if pattern.shape == stored_shape else pattern.transposed


def _without(
    mask: Matrix, product: SparseStorage, witnesses: SparseStorage | None
) -> tuple[SparseStorage, SparseStorage | None]:
    """Drop the entries of a product at which `mask` has one. Only those places of the mask are read."""
    if not mask._vector:
        rows, columns = product.rows(), product.columns
    else:
        rows, columns = None, product.columns if product.shape[0] == 1 else product.rows()
    if isinstance(mask._storage, SparseStorage):
        mask._storage.was_complemented = True
    kept = mask._storage.is_zero_at(layout_of(mask.semiring), rows, columns)
    return product.kept(kept), None if witnesses is None else witnesses.kept(kept)
