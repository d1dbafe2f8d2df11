"""The min witness equality product."""

from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.algorithms.paper.products.termwise import expand_ranges
from semiring.backends import Matrix
from semiring.backends.primitives import Array, boolean_matrix, integers, nonzero_mask, shared_backend
from semiring.errors import InputError

_COMMON = 64


def min_witness_equality(a: Any, b: Any, *, backend: str | None = None) -> Array:
    """For two matrices of integers, the first k with a[i, k] == b[k, j] for each i and j, or -1 if none.

    >>> min_witness_equality([[7, 8, 9]], [[0, 7, 0], [8, 8, 0], [9, 0, 0]]).tolist()
    [[1, 0, -1]]
    """
    factors = Matrix(a, MinPlus()), Matrix(b, MinPlus())
    shared_backend(*factors, backend)
    if not all(nonzero_mask(factor).all() for factor in factors):
        raise InputError("the min witness equality product compares integers, and inf is not one")
    left, right = integers(*factors)
    (height, inner), width = left.shape, right.shape[1]

    # A value that matches many pairs at one k is a column of a Boolean product. Rare ones list their pairs.
    first = np.full((height, width), inner)
    indices, in_left, in_right = [], [], []
    for k in range(inner):
        values, codes = np.unique(np.concatenate([left[:, k], right[k]]), return_inverse=True)
        ours, theirs = codes[:height], codes[height:]
        counts = np.bincount(theirs, minlength=len(values))
        common = np.bincount(ours, minlength=len(values)) * counts * _COMMON > height * width
        for code in np.flatnonzero(common):
            indices.append(k)
            in_left.append(ours == code)
            in_right.append(theirs == code)
        rows, places = expand_ranges((np.cumsum(counts) - counts)[ours], np.where(common, 0, counts)[ours])
        columns = np.argsort(theirs)[places]
        first[rows, columns] = np.minimum(first[rows, columns], k)
    if indices:
        matches = boolean_matrix(np.transpose(in_left)), boolean_matrix(np.array(in_right))
        _, witnesses = matches[0].matmul(matches[1], witnesses=True, backend=backend)
        first = np.minimum(first, np.array([*indices, inner])[witnesses])
    return np.where(first < inner, first, -1)
