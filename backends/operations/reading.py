"""Reading a matrix or a vector: its entries as values, integers or masks, and checks of their range."""

import math
from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np

from semiring import KShortest, LogSumExp, Pareto, Semiring
from semiring.backends.arrays import (
    OBJECT,
    Array,
    convert,
    finite,
    holds_objects,
    magnitude,
    min_int_dtype,
    objects,
)
from semiring.backends.elements import is_builtin_instance, layout_of
from semiring.backends.elements.approximate import ApproximateLayout, bit_lengths
from semiring.backends.elements.float_range import check_overflow, check_underflow, logarithms
from semiring.backends.elements.floats import RealLayout
from semiring.backends.elements.numbers import OrderedLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.forms import SparseStorage
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.storage.views import SingletonStorage
from semiring.errors import InputError

_HEADROOM = 64  # how many of the values from `integers` can be added without overflow


def entry_at(matrix: Matrix, row: int, column: int) -> Any:
    """Return `matrix[row, column]` without checking the indices, which takes longer than reading does."""
    return matrix._storage.entry(layout_of(matrix.semiring), row, column)


def scalar_arithmetic(vector: Matrix) -> tuple[Semiring, list[Any]]:
    """Return a semiring whose `add` and `mul` round as the backends do on `vector`, and the entries."""
    layout, planes = layout_of(vector.semiring), planes_of(vector)
    return layout.scalar_semiring(planes), layout.decode(planes).tolist()


def single_lengths(vector: Matrix) -> Array | None:
    """Return the integers of a vector that `from_single_lengths` made, and `None` for any other."""
    return vector._storage.lengths if isinstance(vector._storage, SingletonStorage) else None


def absorbed_mask(matrix: Matrix) -> Array:
    """Return a mask of the entries a for which 1 + a = 1."""
    if isinstance(matrix.semiring, KShortest) and (lengths := single_lengths(matrix)) is not None:
        return np.asarray(lengths >= 0) if matrix.semiring.k == 1 else np.full(len(lengths), False)
    if is_builtin_instance(matrix.semiring, Pareto):
        costs = chain.from_iterable(chain.from_iterable(planes_of(matrix).flat))
        if min(costs, default=0) >= 0:
            return np.full(matrix.shape, True)
    layout = layout_of(matrix.semiring)
    one = layout.full((1,), matrix.semiring.one)
    return layout.equal(layout.add(one, planes_of(matrix)), one)


def has_machine_arithmetic(matrix: Matrix) -> bool:
    """Return whether the entries are machine numbers, so that arithmetic on them needs no Python call."""
    return not holds_objects(planes_of(matrix))


def check_float_overflow(sums: Matrix, factors: Matrix, *, finitely_many: bool) -> None:
    """Raise `DivergenceError` if floats overflowed in `sums`, which are sums of products of `factors`.

    NaN always raises. An infinity passes if it is an element of the semiring, if a factor was infinite
    already, or if each sum has only `finitely_many` terms.
    """
    layout, storage = layout_of(sums.semiring), sums._storage
    if not layout.can_overflow():
        return
    for block in storage.blocks if isinstance(storage, RowBlocks) else [storage]:
        check_overflow(layout, block.planes(layout), planes_of(factors), finitely_many=finitely_many)


def check_float_underflow(sums: Matrix, factors: Matrix, repeat: Callable[[Matrix], Matrix]) -> None:
    """Warn if `sums` over `Real`, found by extending walks by one of `factors` at a time, have lost a term.

    `repeat` finds the same sums from other factors, which are over `LogSumExp`.
    """
    layout, storage = layout_of(sums.semiring), sums._storage
    if not isinstance(layout, RealLayout):
        return
    values = planes_of(factors)
    sizes = np.abs(values[values != 0])
    if sizes.max(initial=0) <= 1 or sizes.min() >= 1:  # no term can both underflow and grow again
        return
    risky = np.finfo(np.float64).tiny / sizes.min()
    blocks = (
        block.planes(layout) for block in (storage.blocks if isinstance(storage, RowBlocks) else [storage])
    )
    if any(((block != 0) & (np.abs(block) < risky)).any() for block in blocks):
        logs = wrap(LogSumExp(), logarithms(values))
        check_underflow(planes_of(sums), np.inf, lambda: planes_of(repeat(logs)), values)


def sparse_of(matrix: Matrix) -> SparseStorage:
    """Return the entries of any matrix that are not zero. A vector gives a single row."""
    return matrix._storage.sparse(layout_of(matrix.semiring))


def stored_entries(matrix: Matrix) -> tuple[Array, Array, Matrix]:
    """Return the rows, the columns and the vector of the entries that are not zero, row by row.

    The matrix may be dense. The columns of each row increase. A vector's entries are all in row 0.
    """
    storage = sparse_of(matrix)
    return storage.rows(), storage.columns.astype(np.int64), wrap(matrix.semiring, storage.values)


def sorted_finite(distances: Matrix) -> tuple[Array, list[Any]]:
    """Return the positions and the values of the finite `distances`, from the least up, in a stable order."""
    stored = planes_of(distances)
    positions = np.flatnonzero(finite(stored))
    positions = positions[np.argsort(stored[positions], kind="stable")]
    return positions, layout_of(distances.semiring).decode(stored[positions]).tolist()


def distinct_numbers(vector: Matrix) -> tuple[list[Any], Array] | None:
    """Return the distinct entries of `vector`, and the index of each entry among them.

    Return None unless the entries are machine numbers, for which that is quick.
    """
    stored = planes_of(vector)
    if not isinstance(stored, np.ndarray) or stored.dtype.kind not in "biuf":
        return None
    distinct, indices = _unique_with_inverse(stored)
    return layout_of(vector.semiring).decode(distinct).tolist(), indices


def _unique_with_inverse(numbers: Array) -> tuple[Array, Array]:
    if numbers.dtype.kind == "i" and numbers.min() >= 0 and numbers.max() < 8 * len(numbers):
        distinct = np.flatnonzero(np.bincount(numbers))  # counting is quicker than sorting
        ranks = np.empty(distinct[-1] + 1, np.intp)
        ranks[distinct] = np.arange(len(distinct))
        return distinct.astype(numbers.dtype), ranks.take(numbers)
    return np.unique(numbers, return_inverse=True)


def nonzero_mask(matrix: Matrix) -> Array:
    """Return a mask of the entries that are not the semiring's zero."""
    if single_lengths(matrix) is not None:
        return np.full(matrix.shape, True)
    return ~layout_of(matrix.semiring).is_zero(planes_of(matrix))


def equal_mask(a: Matrix, b: Matrix) -> Array:
    """Return a mask of the positions at which the two matrices are equal."""
    return layout_of(a.semiring).equal(planes_of(a), planes_of(b))


def largest(matrix: Matrix) -> int:
    """Return the greatest absolute value of a finite length or of a count, or 0 if there is none."""
    layout, planes = layout_of(matrix.semiring), planes_of(matrix)
    if isinstance(layout, ApproximateLayout):
        return int(layout.decode(objects([int(planes.max(initial=0))]))[0])
    return int(magnitude(planes))


def integers(*matrices: Matrix, absent: int = 0) -> list[Array]:
    """Return matrices of whole lengths or of counts as integer arrays, with `absent` in place of inf.

    The arrays have a common type, in which any 64 of their values can be added without overflow.
    """
    arrays = [_as_whole_numbers(matrix) for matrix in matrices]
    dtype = np.promote_types(min_int_dtype(_HEADROOM * max(abs(absent), *map(magnitude, arrays))), np.int32)
    wide = [convert(array, dtype) for array in arrays]
    return [np.where(finite(array), array, np.array(absent, dtype)) for array in wide]


def _as_whole_numbers(matrix: Matrix) -> Array:
    """Turn floats and fractions that are whole into integers. Raise for any other finite value."""
    layout, values = layout_of(matrix.semiring), planes_of(matrix)
    if values.dtype.kind == "i":
        return np.asarray(values)
    if isinstance(layout, ApproximateLayout):
        return layout.decode(values)
    values = convert(values, OBJECT).copy()
    is_finite = finite(values)
    truncated = np.frompyfunc(int, 1, 1)(values[is_finite])
    not_whole = values[is_finite][truncated != values[is_finite]]
    if len(not_whole):
        raise InputError(
            f"this product needs whole numbers, not {not_whole[0]!r}; scale the entries, or use a @ b"
        )
    values[is_finite] = truncated
    return np.asarray(values)


def nbytes(matrix: Matrix) -> int:
    """Return about how many bytes the entries take."""
    return matrix._storage.size_in_memory(layout_of(matrix.semiring))


def count_bits(counts: Matrix) -> Array:
    """Return the number of bits of each count. Approximate counts are not expanded for that."""
    layout, planes = layout_of(counts.semiring), planes_of(counts)
    if isinstance(layout, ApproximateLayout):
        mantissas, exponents = layout.split(planes)
        return np.asarray(bit_lengths(mantissas) + exponents)
    return bit_lengths(planes)


def rank_keys(matrix: Matrix) -> Array:
    """Return numbers that sort the entries from the one that dominates a sum down to the semiring's zero.

    The matrix is over `MinPlus`, where the least length comes first, or over `Approximate`.
    """
    planes = planes_of(matrix)
    return np.asarray(planes if isinstance(layout_of(matrix.semiring), OrderedLayout) else -planes)


def holds_integers(matrix: Matrix) -> bool:
    """Return whether each finite entry of a matrix of counts or lengths is an `int`."""
    planes = planes_of(matrix)
    if planes.dtype != OBJECT:
        return bool(planes.dtype.kind == "i")
    return all(type(entry) is int or entry == math.inf for entry in planes.flat)
