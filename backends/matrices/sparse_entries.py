"""Taking a sparse matrix apart into its pattern and its values, and putting one together."""

import numpy as np

from semiring.backends.elements.arrays import Array, take
from semiring.backends.elements.layouts import layout_of
from semiring.backends.matrices.matrix import Matrix, planes_of, wrap
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.sparse import SparseStorage, from_coordinates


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
