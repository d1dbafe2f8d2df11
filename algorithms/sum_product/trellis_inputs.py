"""Checking the arguments of a `Trellis`, and reading them as a chain."""

import contextlib
import numbers
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.algorithms.linalg.einsum.network import tied_backend
from semiring.algorithms.linalg.einsum.operands import read_operand
from semiring.backends import Matrix
from semiring.backends.arrays import Array, ArrayTree, shape_of, take
from semiring.backends.chains import Chain
from semiring.backends.elements import Layout, layout_of
from semiring.backends.matrices.coordinates import is_scipy_sparse
from semiring.backends.storage.forms import SparseStorage, from_planes
from semiring.backends.storage.runs import starts_of
from semiring.errors import InputError
from semiring.hints import message_of
from semiring.interface import check_semiring
from semiring.scalars import short_repr


def semiring_and_backend(
    arguments: list[Any], semiring: Semiring | None, backend: str | None
) -> tuple[Semiring, str | None]:
    """Return the semiring and the backend, which default to those of the matrices among the `arguments`."""
    items = [x for given in arguments for x in (given if _lists_matrices(given) else [given])]
    matrices = [item for item in items if isinstance(item, Matrix)]
    if semiring is None and not matrices:
        raise InputError(
            "a Trellis needs a semiring, such as semiring=LogSumExp() to sum over paths whose factors are "
            "logarithms, or semiring=MaxPlus() for the best of them"
        )
    semiring = matrices[0].semiring if semiring is None else check_semiring(semiring)
    return semiring, tied_backend(matrices) if backend is None else backend


def read_chain(
    semiring: Semiring, start: Any, transitions: Any, weights: Any, end: Any, lengths: Any
) -> tuple[Chain, Array, bool]:
    """Return the chain, the length of each sequence, and whether there is a matrix for each step."""
    layout = layout_of(semiring)
    start = _table("start", start, layout, 1)
    (size,) = shape_of(start)
    if not size:
        raise InputError("start is empty, but a Trellis needs at least one state")
    end = layout.full((size,), semiring.one) if end is None else _table("end", end, layout, 1)
    if shape_of(end) != (size,):
        raise InputError(f"start has {size} states, so end needs {size} entries, not {shape_of(end)[0]}")
    weights = _table("weights", weights, layout, 2)
    if shape_of(weights) == (0, 0):
        weights = layout.zeros((0, size))
    height, width = shape_of(weights)
    if width != size:
        raise InputError(
            f"start has {size} states, so weights needs {size} columns and a row for each position, "
            f"but its shape is {(height, width)}" + ("; transpose it" if height == size else "")
        )
    lengths = _lengths(lengths, height)
    bounds = starts_of(lengths[lengths > 0]).astype(np.int64)
    with _naming("transitions"):
        transitions, changes = _transitions(transitions, layout, size)
    chain = Chain(semiring, start, transitions, weights, end, bounds)
    if changes and chain.matrices != (steps := height - (len(bounds) - 1)):
        raise InputError(
            f"transitions has {chain.matrices} matrices, but there are {steps} steps: one from each of the "
            f"{height} rows of weights to the next, except from the last row of a sequence"
        )
    return chain.with_factors(semiring, list(layout.align(*chain.factors()))), lengths, changes


@contextlib.contextmanager
def _naming(argument: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{argument}: " + message_of(error)) from None


def _table(name: str, given: Any, layout: Layout, axes: int) -> ArrayTree:
    with _naming(name):
        return _dense(given, layout, axes)


def _dense(given: Any, layout: Layout, axes: int) -> ArrayTree:
    shape = getattr(given, "shape", None)
    if shape is None and isinstance(layout.semiring.zero, numbers.Number):
        shape = _nested_shape(given)
    if shape is None or len(shape) == axes or not isinstance(layout.semiring.zero, numbers.Number):
        given = Matrix(given, layout.semiring) if is_scipy_sparse(given) else given
        planes = take(read_operand(given, layout, axes), 0)
        if len(shape := shape_of(planes)) == axes:
            return planes
    raise InputError(f"expected a {'vector' if axes == 1 else 'matrix'}, not the shape {tuple(shape)}")


def _nested_shape(given: Any) -> tuple[int, ...] | None:
    """Return the shape of nested lists of numbers, going by their first items, or else `None`."""
    if isinstance(given, numbers.Number):
        return ()
    if isinstance(given, list | tuple) and given and (inner := _nested_shape(given[0])) is not None:
        return len(given), *inner
    return None


def _lengths(lengths: Any, height: int) -> Array:
    if lengths is None:
        return np.array([height])
    is_list = isinstance(lengths, Iterable) and not isinstance(lengths, Mapping | Set | str | bytes)
    listed = lengths.tolist() if hasattr(lengths, "tolist") else list(lengths) if is_list else None
    if not isinstance(listed, list) or not all(map(_is_length, listed)):
        raise InputError(f"lengths must list whole numbers from 0 up, not {short_repr(lengths)}")
    if (total := sum(map(int, listed))) != height:
        raise InputError(f"lengths add up to {total}, but weights has {height} rows")
    return np.array(listed, np.int64)


def _is_length(item: object) -> bool:
    return isinstance(item, int | np.integer) and not isinstance(item, bool) and bool(item >= 0)


def _transitions(given: Any, layout: Layout, size: int) -> tuple[ArrayTree | list[SparseStorage], bool]:
    """Return a stack of dense matrices or a list of sparse ones, and whether a stack or list was given."""
    changes = _lists_matrices(given)
    matrices = given if changes else [given]
    if any(map(_is_sparse, matrices)):
        return [_sparse(matrix, layout, size) for matrix in matrices], changes
    planes = _stack(given, layout)
    shape = shape_of(planes)
    if shape == (0,):
        return layout.zeros((0, size, size)), True
    _check_square(shape[1:] if len(shape) == 3 else shape, size)
    return (planes, True) if len(shape) == 3 else (take(planes, None), False)


def _stack(given: Any, layout: Layout) -> ArrayTree:
    """Read two axes or three. Elements that are tuples may be written as lists, and rows as tuples."""
    try:
        return take(read_operand(given, layout, None), 0)
    except InputError:
        for axes in (2, 3):
            with contextlib.suppress(InputError):
                return _dense(given, layout, axes)
        raise


def _sparse(given: Any, layout: Layout, size: int) -> SparseStorage:
    matrix = Matrix(given, layout.semiring) if is_scipy_sparse(given) else given
    if _is_sparse(matrix) and matrix.semiring == layout.semiring:
        _check_square(matrix.shape, size)
        storage: SparseStorage = matrix._storage.sparse(layout)
        return storage
    planes = _dense(matrix, layout, 2)
    _check_square(shape_of(planes), size)
    return from_planes(layout, planes)


def _check_square(shape: tuple[int, ...], size: int) -> None:
    if shape != (size, size):
        raise InputError(
            f"start has {size} states, so expected a matrix of shape {(size, size)} or one for each step, "
            f"not the shape {shape}"
        )


def _is_sparse(item: Any) -> bool:
    return item.is_sparse if isinstance(item, Matrix) else is_scipy_sparse(item)


def _lists_matrices(given: Any) -> bool:
    """Return whether this is a list with a `Matrix` or a SciPy matrix among its items."""
    if not isinstance(given, list | tuple):
        return False
    return any((isinstance(item, Matrix) or is_scipy_sparse(item)) and len(item.shape) == 2 for item in given)
