"""Making matrices from Python values, reading those back, and testing entries. Vectors are taken too."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from semiring import LogSumExp, MaxPlus, MinPlus, Semiring
from semiring.backends.arrays import Array, downcast, finite, holds_objects, objects, on_finite, take
from semiring.backends.elements import layout_of
from semiring.backends.elements.float_range import can_overflow, check_overflow, check_underflow, logarithms
from semiring.backends.elements.floats import RealLayout
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.row_blocks import RowBlocks
from semiring.backends.storage.sparse import SparseStorage, from_coordinates


def checked_vector(values: Iterable[Any], semiring: Semiring) -> Matrix:
    """Return the vector of a user's `values`. Raise `InputError` if one is no element of `semiring`."""
    return wrap(semiring, layout_of(semiring).encode(objects(values)))


def from_elements(
    elements: Iterable[Any], shape: tuple[int, ...], semiring: Semiring, like: Matrix | None = None
) -> Matrix:
    """Return the matrix of valid `elements`, listed row by row. Floats get the precision of `like`'s."""
    template = None if like is None else planes_of(like)
    return wrap(semiring, layout_of(semiring).pack(objects(elements).reshape(shape), template))


def length_vector(lengths: Array) -> Matrix:
    """Return the vector over `MinPlus` of these integers."""
    return wrap(MinPlus(), downcast(lengths))


def ones_vector(size: int, semiring: Semiring) -> Matrix:
    """Return the vector whose entries are all the semiring's one. It takes no memory."""
    return wrap(semiring, layout_of(semiring).full((size,), semiring.one))


def entry_at(matrix: Matrix, row: int, column: int) -> Any:
    """Return `matrix[row, column]` without checking the indices, which takes longer than reading does."""
    return matrix._storage.entry(layout_of(matrix.semiring), row, column)


def scalar_arithmetic(vector: Matrix) -> tuple[Semiring, list[Any]]:
    """Return a semiring whose `add` and `mul` round as the backends do on `vector`, and the entries."""
    layout, planes = layout_of(vector.semiring), planes_of(vector)
    return layout.scalar_semiring(planes), layout.decode(planes).tolist()


def map_entries(matrix: Matrix, function: Callable[[Any], Any]) -> Matrix:
    """Apply a function from elements to elements to each entry, with one Python call for each."""
    entries = layout_of(matrix.semiring).decode(planes_of(matrix)).ravel().tolist()
    return from_elements(map(function, entries), matrix.shape, matrix.semiring)


def map_lengths(
    lengths: Matrix, function: Callable[[Array], Array], semiring: Semiring | None = None
) -> Matrix:
    """Apply `function`, which takes an array of integers, to the finite entries of a `MinPlus` matrix.

    The result is over `semiring`, which is `MinPlus` or `MaxPlus`. An infinite entry becomes its zero.
    """
    semiring = semiring or lengths.semiring
    return wrap(semiring, on_finite(planes_of(lengths), function, negates=isinstance(semiring, MaxPlus)))


def one_mask(matrix: Matrix) -> Array:
    """Return a mask of the entries that are the semiring's one."""
    layout = layout_of(matrix.semiring)
    return layout.equal(planes_of(matrix), layout.full((1,), matrix.semiring.one))


def absorbed_mask(matrix: Matrix) -> Array:
    """Return a mask of the entries a for which 1 + a = 1."""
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
    if not can_overflow(layout):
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


def from_csr(csr: Csr, values: Matrix, shape: tuple[int, ...]) -> Matrix:
    """Return the sparse matrix in which arc k puts `values[csr.edges[k]]` in column `csr.heads[k]`.

    The arcs of a row may come in any order. Repeats are added, and zeros are dropped.
    """
    rows = np.repeat(np.arange(shape[0]), np.diff(csr.starts))
    entries = take(planes_of(values), csr.edges)
    layout = layout_of(values.semiring)
    return wrap(values.semiring, from_coordinates(layout, (shape[0], shape[1]), rows, csr.heads, entries))


def sorted_finite(distances: Matrix) -> tuple[Array, list[Any]]:
    """Return the positions and the values of the finite `distances`, from the least up, in a stable order."""
    stored = planes_of(distances)
    positions = np.flatnonzero(finite(stored))
    positions = positions[np.argsort(stored[positions], kind="stable")]
    return positions, layout_of(distances.semiring).decode(stored[positions]).tolist()


def tight_arcs(distances: Matrix, tails: Array, heads: Array, lengths: Matrix) -> Array:
    """Return the indices of the arcs whose length leads from the distance of the tail to that of the head."""
    layout, stored = layout_of(distances.semiring), planes_of(distances)
    arrivals = layout.mul(stored[tails], planes_of(lengths))
    return np.flatnonzero(finite(arrivals) & layout.equal(arrivals, stored[heads]))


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
