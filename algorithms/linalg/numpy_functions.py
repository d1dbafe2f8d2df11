"""NumPy's functions on a `Matrix`. Those that multiply and add do so in the matrix's own semiring."""

import inspect
import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from semiring import Counting, Rational, Real
from semiring.algorithms.linalg.einsum.contraction import contract
from semiring.backends.arrays import take, tree_map
from semiring.backends.elements import layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.operations.entrywise import as_operand, is_table
from semiring.backends.operations.reading import sparse_of
from semiring.errors import InputError
from semiring.hints import warn
from semiring.scalars import check_int


def call_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Any], keywords: dict[str, Any]) -> Any:
    """Answer `__array_ufunc__`. NumPy turns `NotImplemented` into a `TypeError`."""
    if method != "__call__" or keywords:
        return NotImplemented
    if ufunc in (np.equal, np.not_equal) and not isinstance(inputs[0], Matrix):
        return ufunc is np.not_equal  # this is `array == matrix`, and a Matrix equals only a Matrix
    matrix = _first_matrix(inputs)
    if ufunc is np.matmul and all(isinstance(operand, Matrix) for operand in inputs):
        return inputs[0] @ inputs[1]
    if ufunc in (np.add, np.multiply) and not any(is_table(operand, matrix.semiring) for operand in inputs):
        left, right = (as_operand(operand, matrix) for operand in inputs)
        return left + right if ufunc is np.add else left * right
    return NotImplemented


def call_function(
    matrix: Matrix, function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> Any:
    """Answer `__array_function__`. A function that is not listed here gets the entries as an array."""
    name = f"{function.__module__}.{function.__name__}"
    if function in _IN_THE_SEMIRING:
        ours = _IN_THE_SEMIRING[function]
        signature = inspect.signature(ours)
        try:
            signature.bind(matrix, *arguments, **keywords)
        except TypeError as error:
            raise InputError(
                f"{name} on a Matrix works in its semiring, and does not take these arguments ({error}); for "
                "ordinary arithmetic, call to_numpy() first"
            ) from None
        return ours(matrix, *arguments, **keywords)
    if function in _TESTS_FOR_ZERO or function in _FILLS_WITH_ZERO:
        result = _with_own_zero(function, arguments, keywords)
        if result is not NotImplemented:
            return result
    is_arithmetic = function in _ORDINARY_ARITHMETIC or name.startswith("numpy.linalg.")
    if is_arithmetic and type(matrix.semiring) not in (Counting, Rational, Real):
        warn(
            f"{name} uses ordinary arithmetic, and not that of {matrix.semiring!r}; if that is meant, call "
            "to_numpy() first"
        )
    return np.empty(0).__array_function__(function, (np.ndarray,), arguments, keywords)


def _with_own_zero(function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """Call a function that tests for zero or fills with it, with the semiring's zero in place of 0.

    Return `NotImplemented` unless the matrix is the function's first argument.
    """
    keywords = dict(keywords)
    matrix, *rest = arguments or [keywords.pop(_TESTS_FOR_ZERO.get(function) or _FILLS_WITH_ZERO[function])]
    if not isinstance(matrix, Matrix):
        return NotImplemented
    layout = layout_of(matrix.semiring)
    if function in _FILLS_WITH_ZERO:
        # NumPy arranges the positions of the entries, counted from 1, and so leaves 0 where zero belongs.
        entries = layout.concatenate([layout.zeros(), planes_of(_flat(matrix))])
        positions = np.arange(1, 1 + math.prod(matrix.shape)).reshape(matrix.shape)
        return layout.to_numpy(take(entries, function(positions, *rest, **keywords)))
    if matrix.is_sparse and not rest and not keywords:  # these need no dense form
        stored = sparse_of(matrix)
        if function is np.count_nonzero:
            return stored.nnz
        if function is np.nonzero:
            return (stored.rows().astype(np.intp), stored.columns.astype(np.intp))[-len(matrix.shape) :]
    return function(~layout.is_zero(planes_of(matrix)), *rest, **keywords)


def _first_matrix(operands: Sequence[Any]) -> Matrix:
    return next(operand for operand in operands if isinstance(operand, Matrix))


def _is_element(operand: Any, like: Matrix) -> bool:
    return not isinstance(operand, Matrix) and not is_table(operand, like.semiring)


def _as_matrix(operand: Any, like: Matrix) -> Any:
    """Read an array or nested lists in the semiring of `like`. An element gives a vector of length 1."""
    return Matrix(operand, like.semiring) if is_table(operand, like.semiring) else as_operand(operand, like)


def _flat(matrix: Matrix) -> Matrix:
    if len(matrix.shape) == 1:
        return matrix
    return wrap(matrix.semiring, tree_map(np.ravel, planes_of(matrix)), matrix._pinned)


def _matmul(like: Matrix, a: Any, b: Any, /) -> Any:
    return _as_matrix(a, like) @ _as_matrix(b, like)


def _dot(like: Matrix, /, a: Any, b: Any) -> Any:
    if _is_element(a, like) or _is_element(b, like):
        return _as_matrix(a, like) * _as_matrix(b, like)
    return _matmul(like, a, b)


def _inner(like: Matrix, a: Any, b: Any, /) -> Any:
    return _dot(like, a, b if _is_element(a, like) or _is_element(b, like) else _as_matrix(b, like).T)


def _vdot(like: Matrix, a: Any, b: Any, /) -> Any:
    return _flat(_as_matrix(a, like)) @ _flat(_as_matrix(b, like))


def _outer(like: Matrix, /, a: Any, b: Any) -> Matrix:
    left = _flat(_as_matrix(a, like))
    column = wrap(left.semiring, left._storage, left._pinned).T
    return column.kron(_flat(_as_matrix(b, like)))


def _kron(like: Matrix, /, a: Any, b: Any) -> Any:
    return _as_matrix(a, like).kron(_as_matrix(b, like))


def _tensordot(like: Matrix, /, a: Any, b: Any, axes: Any = 2) -> Any:
    left, right = _as_matrix(a, like), _as_matrix(b, like)
    left_labels, right_labels = list("ab"[: len(left.shape)]), list("cd"[: len(right.shape)])
    if isinstance(axes, int | np.integer):
        axes = range(-check_int(axes, "axes", 0), 0), range(axes)
    for left_axis, right_axis in zip(*map(np.atleast_1d, axes), strict=True):
        if left.shape[left_axis] != right.shape[right_axis]:
            raise InputError(f"cannot sum over axes of different lengths in {left.shape} and {right.shape}")
        right_labels[right_axis] = left_labels[left_axis]
    return contract((f"{''.join(left_labels)},{''.join(right_labels)}", left, right), None, None)


def _einsum(like: Matrix, /, *operands: Any, optimize: Any = None) -> Any:
    """The order of the contractions is always optimised, whatever `optimize` says."""
    return contract(operands, None, None)


def _multi_dot(like: Matrix, /, arrays: Sequence[Any]) -> Any:
    return reduce(operator.matmul, (_as_matrix(array, like) for array in arrays))


def _matrix_power(like: Matrix, /, a: Matrix, n: int) -> Matrix:
    return a**n


def _sum(like: Matrix, /, a: Matrix, axis: int | None = None) -> Any:
    return a.sum(axis)


def _trace(like: Matrix, /, a: Matrix, offset: int = 0) -> Any:
    if len(a.shape) == 2 and offset:
        a = a[:, offset:] if offset > 0 else a[-offset:]
    return a.diagonal().sum()


_IN_THE_SEMIRING: dict[Callable[..., Any], Callable[..., Any]] = {
    np.dot: _dot,
    np.einsum: _einsum,
    np.inner: _inner,
    np.kron: _kron,
    np.linalg.matmul: _matmul,
    np.linalg.matrix_power: _matrix_power,
    np.linalg.multi_dot: _multi_dot,
    np.linalg.outer: _outer,
    np.linalg.tensordot: _tensordot,
    np.linalg.trace: _trace,
    np.outer: _outer,
    np.sum: _sum,
    np.tensordot: _tensordot,
    np.trace: _trace,
    np.vdot: _vdot,
}
# With each function stands the name of its first parameter.
_TESTS_FOR_ZERO: dict[Callable[..., Any], str] = {
    np.all: "a", np.any: "a", np.argwhere: "a", np.count_nonzero: "a", np.flatnonzero: "a", np.nonzero: "a",
    np.where: "condition",
}  # fmt: skip
_FILLS_WITH_ZERO: dict[Callable[..., Any], str] = {np.diag: "v", np.diagflat: "v", np.tril: "m", np.triu: "m"}
_ORDINARY_ARITHMETIC = {
    np.convolve, np.correlate, np.cross, np.cumprod, np.cumsum, np.nancumprod, np.nancumsum, np.nanprod,
    np.nansum, np.polyval,
}  # fmt: skip
