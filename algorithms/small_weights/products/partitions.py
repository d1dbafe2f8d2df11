"""The (min, count) product with a small cap U, from min-plus products alone (Appendix C.1, "Remarks").

The paper leaves the constants open. Here a random partition has 4U² parts, and it is repeated until the
probability of an error is below `FAILURE`. If that would take as many products as there are inner indices,
each index is a part of its own, which needs no randomness.
"""

import itertools
import math

import numpy as np

from semiring import Capped, MinCount
from semiring.algorithms.inputs.options import random_generator
from semiring.algorithms.small_weights.driver import FAILURE, Multiplication, Seed, multiply, run_product
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    equal_mask,
    from_counts,
    integers,
    masked,
    nonzero_mask,
    shifted_counts,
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
        return by_partitions(a, b, multiply, FAILURE, random)

    return run_product(a, b, backend, product)


def by_partitions(
    a: Matrix, b: Matrix, min_plus: Multiplication, failure: float, random: np.random.Generator
) -> Matrix:
    """Return ``a @ b`` over ``MinCount(Capped(U))``, by `min_plus` alone. It errs with chance `failure`."""
    if 0 in (*a.shape, *b.shape):
        return Matrix.zeros((len(a), b.shape[1]), a.semiring)
    (left, left_counts), (right, right_counts) = unzip_pairs(a), unzip_pairs(b)
    capped, least = left_counts.semiring, min_plus(left, right)
    assert isinstance(capped, Capped)
    left_numbers, right_numbers = integers(left_counts, right_counts)
    left_bits, right_bits = int(left_numbers.max()).bit_length(), int(right_numbers.max()).bit_length()
    total = Matrix.zeros((len(a), b.shape[1]), capped)
    for p, q in itertools.product(range(left_bits), range(right_bits)):
        a_p = masked(left, ((left_numbers >> p) & 1) == 1)
        b_q = masked(right, ((right_numbers >> q) & 1) == 1)
        found = _witness_counts(
            a_p, b_q, least, min_plus, capped.cap, failure / (left_bits * right_bits), random
        )
        total = total + shifted_counts(from_counts(found, capped), p + q)
    return zip_pairs(least, total)


def _witness_counts(
    a: Matrix,
    b: Matrix,
    least: Matrix,
    min_plus: Multiplication,
    cap: int,
    failure: float,
    random: np.random.Generator,
) -> Array:
    """Count the witnesses k at which a[i, k] + b[k, j] equals ``least[i, j]`` (the paper's ⊗).

    A count of `cap` or more may come out as any number from `cap` up. The function counts the parts of a
    random partition that hold a witness, which is never too many. Among 4·cap² parts, up to `cap` witnesses
    land in distinct parts with probability above 7/8, so the best of several partitions is right.
    """
    inner, reached = (
        np.flatnonzero(nonzero_mask(a).any(axis=0) & nonzero_mask(b).any(axis=1)),
        nonzero_mask(least),
    )
    pieces, repeats = 4 * cap**2, math.ceil(math.log(reached.size / failure, 8))
    if len(inner) <= pieces * repeats:
        partitions = np.arange(len(inner))[None]
    else:
        partitions = random.integers(pieces, size=(repeats, len(inner)))
    most = np.zeros(reached.shape, int)
    for partition in partitions:
        parts_with_witness = np.zeros(reached.shape, int)
        for piece in np.unique(partition):
            members = inner[partition == piece]
            has_witness = equal_mask(min_plus(a[:, members], b[members]), least) & reached
            parts_with_witness[has_witness] += 1
        most = np.maximum(most, parts_with_witness)
    return most
