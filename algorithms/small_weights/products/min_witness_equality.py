"""The min witness equality product (Section 3, Theorem 3.10).

The paper defines this product and proves it hard, but gives no algorithm. The one here exists so that the
reduction can be run. It lists the matches of rare values, and finds those of common values by a Boolean
product.
"""

from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.algorithms.small_weights.products.termwise import expand_ranges
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    boolean_matrix,
    integers,
    nonzero_mask,
    shared_backend,
    starts_of,
)
from semiring.errors import InputError

_COMMON = 64  # A value is common at an index k if it matches more than one pair (i, j) in this many.


def min_witness_equality(a: Any, b: Any, *, backend: str | None = None) -> Array:
    """Find, for each i and j, the first k with ``a[i, k] == b[k, j]``.

    This is the min witness equality product, which Theorem 3.10 of [1]_ proves to be as hard as shortest
    paths in unweighted directed graphs. The paper gives no algorithm for it.

    Parameters
    ----------
    a, b : array_like
        Matrices of integers, of shapes (m, k) and (k, n).
    backend : str, optional
        The name of the backend that multiplies, as in `~semiring.backends.Matrix.matmul`.

    Returns
    -------
    numpy.ndarray
        The indices, of shape (m, n), with -1 where no k matches.

    Raises
    ------
    InputError
        If the shapes do not fit, or an entry is not an integer.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Section 3 and Appendix A.5.

    Examples
    --------
    >>> min_witness_equality([[7, 8, 9]], [[0, 7, 0], [8, 8, 0], [9, 0, 0]]).tolist()
    [[1, 0, -1]]
    """
    factors = Matrix(a, MinPlus()), Matrix(b, MinPlus())
    shared_backend(*factors, backend)
    if not all(nonzero_mask(factor).all() for factor in factors):
        raise InputError("the min witness equality product compares integers, and inf is not one")
    left, right = integers(*factors)
    (height, inner), width = left.shape, right.shape[1]

    first = np.full((height, width), inner)  # `inner` stands for no match
    # Each common value at each k becomes one inner index of a Boolean product.
    indices, in_left, in_right = [], [], []
    for k in range(inner):
        values, codes = np.unique(np.concatenate([left[:, k], right[k]]), return_inverse=True)
        row_codes, column_codes = codes[:height], codes[height:]
        counts = np.bincount(column_codes, minlength=len(values))
        common = np.bincount(row_codes, minlength=len(values)) * counts * _COMMON > height * width
        for code in np.flatnonzero(common):
            indices.append(k)
            in_left.append(row_codes == code)
            in_right.append(column_codes == code)
        # With the columns sorted by value, those that match a row's rare value are one range.
        rare_counts = np.where(common, 0, counts)
        rows, places = expand_ranges(starts_of(counts)[row_codes], rare_counts[row_codes])
        columns = np.argsort(column_codes)[places]
        first[rows, columns] = np.minimum(first[rows, columns], k)
    if indices:
        left_matches, right_matches = (
            boolean_matrix(np.transpose(in_left)),
            boolean_matrix(np.array(in_right)),
        )
        _, witnesses = left_matches.matmul(right_matches, witnesses=True, backend=backend)
        first = np.minimum(first, np.where(witnesses >= 0, np.array(indices)[witnesses], inner))
    return np.where(first < inner, first, -1)
