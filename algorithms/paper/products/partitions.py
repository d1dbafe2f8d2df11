"""The (min, count) product for a small cap, from min-plus products over random parts of the inner index."""

import itertools
import math

import numpy as np

from semiring import Capped, MinCount
from semiring.algorithms.paper.driver import multiply, run_product
from semiring.algorithms.paper.randomness import FAILURE, Seed, generator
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
    """`a @ b` over `MinCount(Capped(U))`, by min-plus products alone. It errs with probability below 1e-9.

    >>> unique = MinCount(Capped(2))
    >>> a, b = Matrix([[(1, 1), (2, 1)]], unique), Matrix([[(4, 1), (0, 1)], [(3, 1), (0, 1)]], unique)
    >>> product_by_partitions(a, b, seed=0).tolist()
    [[(5, 2), (1, 1)]]
    """
    random = generator(seed)

    def product(a: Matrix, b: Matrix) -> Matrix:
        second = getattr(a.semiring, "second", None)
        if type(second) is not Capped or a.semiring != MinCount(second):
            raise UnsupportedError(f"this product is over MinCount(Capped(U)), not {a.semiring!r}; use a @ b")
        (left, left_counts), (right, right_counts) = unzip_pairs(a), unzip_pairs(b)
        least, counts = multiply(left, right), integers(left_counts, right_counts)
        bits = list(itertools.product(*(range(int(side.max()).bit_length()) for side in counts)))
        total = as_bigint(np.zeros(least.shape, int))
        for p, q in bits:
            factors = masked(left, counts[0] >> p & 1 == 1), masked(right, counts[1] >> q & 1 == 1)
            found = _witness_counts(*factors, least, second.cap, FAILURE / len(bits), random)
            total += as_bigint(found) << p + q
        return zip_pairs(least, from_counts(total, second))

    return run_product(a, b, backend, product)


def _witness_counts(
    a: Matrix, b: Matrix, least: Matrix, cap: int, failure: float, random: np.random.Generator
) -> Array:
    """How many terms equal each entry of `least`; from `cap` up, any number that is at least `cap`.

    Count the parts whose own product attains it. That is never too many, and among 4·cap² parts, `cap`
    witnesses all fall apart with probability over 7/8.
    """
    inner, pieces, reached = len(b), 4 * cap**2, nonzero_mask(least)
    if inner <= pieces:
        partitions = np.arange(inner)[None]
    else:
        partitions = random.integers(pieces, size=(math.ceil(math.log(reached.size / failure, 8)), inner))
    most = np.zeros(reached.shape, int)
    for partition in partitions:
        members = (partition == piece for piece in np.unique(partition))
        most = np.maximum(most, sum(equal_mask(multiply(a[:, k], b[k]), least) & reached for k in members))
    return most
