"""The (min, count) product with a small cap U, from min-plus products alone (Appendix C.1, "Remarks").

The paper leaves the constants open. Here a random partition has 4U² parts, and it is repeated until the
probability of an error is below `FAILURE`. An inner dimension of at most 4U² needs no randomness.
"""

import itertools
import math

import numpy as np

from semiring import Capped, MinCount
from semiring.algorithms.options import random_generator
from semiring.algorithms.paper.driver import multiply, run_product
from semiring.algorithms.paper.randomness import FAILURE, Seed
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    as_bigint,
    equal_mask,
    from_counts,
    integers,
    masked,
    nonzero_mask,
    unzip_pairs,
    zip_pairs,
)
from semiring.errors import UnsupportedError


def product_by_partitions(a: Matrix, b: Matrix, *, seed: Seed = None, backend: str | None = None) -> Matrix:
    """Multiply two matrices of (length, count) pairs with a capped count, by min-plus products alone.

    This is the reduction in the remarks after Theorem C.2 of [1]_. It splits the counts into their bits. It
    then counts the terms that attain each minimum by splitting the inner index into random parts, and taking
    a min-plus product for each part. The result is wrong with probability below 1e-9.

    Parameters
    ----------
    a, b : Matrix
        The factors, over ``MinCount(Capped(U))``. The number of products grows as U².
    seed : int or numpy.random.Generator, optional
        Fixes the random choices.
    backend : str, optional
        The name of the backend that multiplies, as in `~semiring.backends.Matrix.matmul`.

    Returns
    -------
    Matrix
        The product ``a @ b``.

    Raises
    ------
    InputError
        If the factors cannot be multiplied, or `seed` is invalid.
    UnsupportedError
        If the factors are over another semiring.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix C.1.

    Examples
    --------
    >>> from semiring import Capped, MinCount
    >>> from semiring.backends import Matrix
    >>> unique = MinCount(Capped(2))
    >>> a, b = Matrix([[(1, 1), (2, 1)]], unique), Matrix([[(4, 1), (0, 1)], [(3, 1), (0, 1)]], unique)
    >>> product_by_partitions(a, b, seed=0).tolist()
    [[(5, 2), (1, 1)]]
    """
    random = random_generator(seed)

    def product(a: Matrix, b: Matrix) -> Matrix:
        second = getattr(a.semiring, "second", None)
        if type(second) is not Capped or a.semiring != MinCount(second):
            raise UnsupportedError(f"this product is over MinCount(Capped(U)), not {a.semiring!r}; use a @ b")
        (left, left_counts), (right, right_counts) = unzip_pairs(a), unzip_pairs(b)
        least = multiply(left, right)
        left_numbers, right_numbers = integers(left_counts, right_counts)
        left_bits, right_bits = int(left_numbers.max()).bit_length(), int(right_numbers.max()).bit_length()
        total = as_bigint(np.zeros(least.shape, int))
        for p, q in itertools.product(range(left_bits), range(right_bits)):
            a_p = masked(left, ((left_numbers >> p) & 1) == 1)
            b_q = masked(right, ((right_numbers >> q) & 1) == 1)
            found = _witness_counts(a_p, b_q, least, second.cap, FAILURE / (left_bits * right_bits), random)
            total += as_bigint(found) << (p + q)
        return zip_pairs(least, from_counts(total, second))

    return run_product(a, b, backend, product)


def _witness_counts(
    a: Matrix, b: Matrix, least: Matrix, cap: int, failure: float, random: np.random.Generator
) -> Array:
    """Count the witnesses k at which a[i, k] + b[k, j] equals ``least[i, j]`` (the paper's ⊗).

    A count of `cap` or more may come out as any number from `cap` up. The function counts the parts of a
    random partition that hold a witness, which is never too many. Among 4·cap² parts, up to `cap` witnesses
    land in distinct parts with probability above 7/8, so the best of several partitions is right.
    """
    inner, pieces, reached = len(b), 4 * cap**2, nonzero_mask(least)
    if inner <= pieces:
        partitions = np.arange(inner)[None]
    else:
        partitions = random.integers(pieces, size=(math.ceil(math.log(reached.size / failure, 8)), inner))
    most = np.zeros(reached.shape, int)
    for partition in partitions:
        parts_with_witness = np.zeros(reached.shape, int)
        for piece in np.unique(partition):
            members = partition == piece
            has_witness = equal_mask(multiply(a[:, members], b[members]), least) & reached
            parts_with_witness[has_witness] += 1
        most = np.maximum(most, parts_with_witness)
    return most
