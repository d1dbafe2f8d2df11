"""Sparse matrices to and from lists of coordinates: a user's own, and those of SciPy."""

import numbers
import sys
from collections.abc import Iterator, Mapping, MappingView, Set
from typing import Any

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import OBJECT, Array, ArrayTree, objects, shape_of, take
from semiring.backends.elements import Layout, layout_of
from semiring.backends.matrices.from_rows import parse
from semiring.backends.storage.forms import SparseStorage, check_sides
from semiring.backends.storage.sparse import from_coordinates
from semiring.errors import InputError
from semiring.hints import argument, warn
from semiring.scalars import check_int, short_repr


def parse_entries(rows: Any, columns: Any, values: Any, shape: Any, semiring: Semiring) -> SparseStorage:
    """Check the arguments of `Matrix.from_entries`, and return the matrix. A vector gives a single row."""
    if np.shape(shape) != ((1,) if columns is None else (2,)):
        raise InputError(
            "shape must be (rows, columns), or (length,) for a vector, whose columns are None; here it is "
            f"{short_repr(shape)}, and columns is {'None' if columns is None else 'given'}"
        )
    sides = [check_int(length, "each side of a matrix", 0) for length in shape]
    height, width = (1, *sides) if columns is None else sides
    check_sides((height, width))
    if columns is None:
        columns = _indices(rows, width, "rows")
        rows = np.zeros_like(columns)
    else:
        rows, columns = _indices(rows, height, "rows"), _indices(columns, width, "columns")
    planes = _value_of_each(values, len(rows), semiring)
    if not len(rows) == len(columns) == shape_of(planes)[0]:
        raise InputError(
            "rows, columns and values must have one item for each entry, but their lengths are "
            f"{len(rows)}, {len(columns)} and {shape_of(planes)[0]}"
        )
    return from_coordinates(layout_of(semiring), (height, width), rows, columns, planes)


def _value_of_each(values: Any, count: int, semiring: Semiring) -> ArrayTree:
    """Check a list of elements, or a single one that stands for `count` copies of itself."""
    if not _is_one_element(values, count, semiring):
        return parse_values(values, semiring)
    element = values.item() if isinstance(values, np.ndarray) and not values.ndim else values
    return take(layout_of(semiring).encode(objects([element])), np.zeros(count, np.intp))


def _is_one_element(values: Any, count: int, semiring: Semiring) -> bool:
    """A collection is taken for one element only if the semiring's zero is of its kind."""
    zero = semiring.zero
    if isinstance(values, tuple) and isinstance(zero, tuple):
        return _is_one_tuple(values, count, semiring)
    if isinstance(values, np.ndarray) and isinstance(zero, np.ndarray):
        return bool(values.shape == zero.shape and values.dtype != OBJECT)
    shape = getattr(values, "shape", ())
    if shape or isinstance(values, list | tuple | range | Iterator | MappingView):
        return False
    return not isinstance(values, Set | Mapping) or isinstance(zero, Set | Mapping)


def _is_one_tuple(values: tuple[Any, ...], count: int, semiring: Semiring) -> bool:
    """Where elements are tuples, a tuple that can be the list of the values is that list."""
    if semiring.zero:  # all elements have the form of zero
        return len(values) == len(semiring.zero) and not all(
            _depth(x) >= _depth(semiring.zero) for x in values
        )
    try:
        return shape_of(parse_values(values, semiring)) != (count,)
    except InputError:
        return True


def _depth(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.ndim
    return 1 + max(map(_depth, value), default=0) if isinstance(value, tuple | list) else 0


def parse_values(values: Any, semiring: Semiring) -> ArrayTree:
    """Check a flat list or array of elements, which may be empty."""
    if not isinstance(values, list | tuple | range) and not getattr(values, "shape", ()):
        raise InputError(f"values must be a list or an array of elements, not {type(values).__name__}")
    if not len(values):
        return layout_of(semiring).zeros((0,))
    planes = parse(values, semiring)
    if len(shape_of(planes)) != 1:
        raise InputError(
            f"values must be a flat list of elements, with pairs as tuples, not of shape {shape_of(planes)}"
        )
    return planes


def is_scipy_sparse(table: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # until it is imported, there is no such matrix
    return sparse is not None and bool(sparse.issparse(table))


def from_scipy(table: Any, semiring: Semiring) -> SparseStorage:
    """Return the stored entries of a SciPy matrix. One with a single dimension gives a single row."""
    if table.ndim > 2:
        raise InputError(f"a Matrix has one or two dimensions, not {table.ndim}")
    entries = table.tocoo()
    if not getattr(table, "has_canonical_format", True):
        entries = _without_repeats(entries)
    rows, columns, values = entries.row, entries.col, entries.data
    if table.format == "bsr":  # the zeros in a block only fill it out
        rows, columns, values = (array[values != 0] for array in (rows, columns, values))
    shape = table.shape if table.ndim == 2 else (1, table.shape[0])
    return from_coordinates(layout_of(semiring), shape, rows, columns, parse_values(values, semiring))


def to_scipy(storage: SparseStorage, layout: Layout) -> Any:
    """Return a SciPy array that stores exactly the entries of `storage`."""
    from scipy.sparse import csr_array

    values = layout.to_numpy(storage.values)
    if values.dtype == OBJECT or values.dtype == np.float16:
        if storage.nnz:
            raise InputError(
                f"SciPy has no type that holds these entries of {layout.semiring!r} exactly; convert them "
                "first, as with a.map(float, Real())"
            )
        values = np.empty(0)
    # Parts of SciPy, such as some of `csgraph`, take only 32-bit indices. The sides always fit them.
    index = np.int32 if storage.nnz < 2**31 else np.int64
    return csr_array(
        (values, storage.columns.astype(index), storage.starts.astype(index)), shape=storage.shape
    )


def as_edges(storage: SparseStorage, layout: Layout, weighted: bool) -> tuple[Array, Array, Array | None]:
    """Return the entries as the tails, heads and weights of edges. Truth values give no weights."""
    zero, weights = layout.semiring.zero, None
    if weighted and not isinstance(zero, bool | np.bool_):
        if not isinstance(zero, numbers.Real):
            raise InputError(
                f"the elements of {layout.semiring!r} are not numbers, so they cannot be weights; convert "
                "them with map, or pass " + argument("weight", None)
            )
        weights = layout.to_numpy(storage.values)
    return storage.rows(), storage.columns.astype(np.int64), weights


def _without_repeats(entries: Any) -> Any:
    """Add repeated entries as SciPy does, since that is the matrix that SciPy shows and computes with."""
    summed = entries.copy()
    summed.sum_duplicates()
    if summed.nnz < entries.nnz:
        warn(
            "the sparse matrix repeats entries, which are added as ordinary numbers, as SciPy adds them; "
            "call its sum_duplicates() if that is meant, or use Matrix.from_entries to add them in the "
            "semiring"
        )
    return summed


def _indices(given: Any, length: int, name: str) -> Array:
    try:
        indices = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be a flat list of integers, not {short_repr(given)}") from None
    if indices.ndim != 1 or (len(indices) and indices.dtype.kind not in "iu") or np.ma.is_masked(given):
        raise InputError(f"{name} must be a flat list of integers, not {short_repr(given)}")
    outside = indices[(indices < 0) | (indices >= length)]
    if len(outside):
        raise InputError(
            f"{name} holds {outside[0]}, but the shape has {length:,} {name}, which are numbered from 0"
        )
    return indices.astype(np.int64)
