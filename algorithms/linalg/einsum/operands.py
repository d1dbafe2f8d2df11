"""Reading nested lists, arrays and matrices as arrays of elements with any number of axes."""

import numbers
from typing import Any

import numpy as np

from semiring.algorithms.linalg.einsum.subscripts import axes_and_indices
from semiring.backends.arrays import OBJECT, ArrayTree, objects, take, tree_map
from semiring.backends.elements import Layout
from semiring.backends.elements.declared import DeclaredLayout
from semiring.backends.elements.pairs import PairLayout
from semiring.backends.matrices.from_rows import check_room_to_read
from semiring.backends.matrices.matrix import Matrix, planes_of
from semiring.errors import InputError
from semiring.scalars import short_repr


def read_operand(operand: Any, layout: Layout, axes: int | None) -> ArrayTree:
    """Check every entry, and return the arrays with one more axis in front, of length 1.

    That axis keeps NumPy from turning a single element into a scalar. `axes` is the number of axes that the
    subscripts give the operand, or `None` if they have an ellipsis.
    """
    if isinstance(operand, Matrix):
        _check_semiring(operand, layout)
        check_room_to_read(operand.shape, np.dtype(bool))  # a contraction copies even a repeated zero
        return take(planes_of(operand), None)
    if hasattr(operand, "toarray"):
        raise InputError("a SciPy matrix is no operand; wrap it in Matrix, which reads a gap as the zero")
    if hasattr(operand, "iloc"):
        return take(planes_of(Matrix(operand, layout.semiring)), None)
    if _is_array(operand) and not isinstance(operand, np.ma.MaskedArray):
        operand = np.asarray(operand)
        check_room_to_read(operand.shape, operand.dtype)
        if operand.dtype != OBJECT and _has_plain_entries(operand, layout, axes):
            return layout.encode(operand[None])
        if operand.dtype == OBJECT and axes in (None, operand.ndim):
            return _encoded(operand.ravel().tolist(), operand.shape, layout)
    if axes is None:
        return _from_nested(operand, layout, _depth(operand, layout))
    _check_axes(operand, layout, axes)
    return _from_nested(operand, layout, axes)


def _check_axes(operand: Any, layout: Layout, axes: int) -> None:
    """Raise if the operand has too few axes, or more than its indices and its elements account for."""
    lengths, first = [], operand
    while isinstance(first, list | tuple | range | np.ndarray) and _is_axis(first) and len(first):
        lengths.append(len(first))
        first = first[0]
    if _is_axis(first):
        return  # it is empty or of another kind, and is checked as it is read
    check_room_to_read(tuple(lengths[:axes]), OBJECT)
    found, zero = len(lengths), layout.semiring.zero
    if found > axes and not isinstance(zero, numbers.Number):
        # The further axes may lie within an element. Only flat tuples of numbers have a known number of them.
        is_flat = isinstance(zero, tuple) and all(isinstance(part, numbers.Number) for part in zero)
        has_parts = is_flat and isinstance(layout, PairLayout | DeclaredLayout)
        found = found - 1 if has_parts and lengths[-1] == len(zero) else axes
    if found != axes:
        raise InputError(axes_and_indices(found, axes))


def _check_semiring(matrix: Matrix, layout: Layout) -> None:
    if matrix.semiring != layout.semiring:
        raise InputError(
            f"a matrix over {matrix.semiring!r} cannot enter a sum over {layout.semiring!r}; "
            "convert it with Matrix(a, semiring)"
        )


def _is_array(item: Any) -> bool:
    return isinstance(item, np.ndarray) or (hasattr(item, "__array__") and bool(getattr(item, "shape", ())))


def _has_plain_entries(array: Any, layout: Layout, axes: int | None) -> bool:
    """Return whether `layout.encode` reads a numeric array with the intended number of axes."""
    zero = layout.semiring.zero
    if isinstance(layout, PairLayout | DeclaredLayout) and isinstance(zero, tuple):
        is_flat = not any(isinstance(part, tuple) for part in zero)
        return is_flat and array.shape[-1:] == (len(zero),) and axes in (None, array.ndim - 1)
    return not isinstance(zero, np.ndarray) and axes in (None, array.ndim)


def _is_axis(item: Any) -> bool:
    return isinstance(item, list | tuple | range) or (_is_array(item) and bool(item.shape))


def _depth(operand: Any, layout: Layout) -> int:
    """Count the axes of nested lists. Where elements may be tuples, a tuple is taken for an element."""
    zero, depth = layout.semiring.zero, 0
    tuples_are_elements = isinstance(zero, tuple | frozenset)
    while _is_axis(operand) and not (tuples_are_elements and isinstance(operand, tuple)):
        depth += 1
        if not len(operand):
            return depth
        operand = operand[0]
    return depth - zero.ndim if isinstance(zero, np.ndarray) else depth


def _from_nested(operand: Any, layout: Layout, axes: int) -> ArrayTree:
    items, shape = [operand], []
    for _ in range(axes):
        rows = [_as_list(item, layout, axes) for item in items]
        shape.append(len(rows[0]) if rows else 0)
        if any(len(row) != shape[-1] for row in rows):
            raise InputError("the rows of an operand differ in length")
        items = [entry for row in rows for entry in row]
    return _encoded(items, tuple(shape), layout)


def _as_list(item: Any, layout: Layout, axes: int) -> list[Any]:
    if not _is_axis(item):
        raise InputError(
            f"an operand with {axes} labels needs {axes} axes, and {short_repr(item)} is no list"
        )
    if isinstance(item, Matrix):
        _check_semiring(item, layout)
        return item.tolist()
    if isinstance(item, np.ma.MaskedArray) and item.ndim == 1:
        return [layout.semiring.zero if entry is None else entry for entry in item.tolist()]
    return list(item.tolist() if isinstance(item, np.ndarray) and item.ndim == 1 else item)


def _encoded(elements: list[Any], shape: tuple[int, ...], layout: Layout) -> ArrayTree:
    planes = layout.encode(objects(elements))
    return tree_map(lambda array: array.reshape((1, *shape)), planes)
