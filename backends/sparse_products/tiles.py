"""Summing the terms of a sparse product with a backend that multiplies only dense matrices.

The terms of some entries lie in a few rows of the left factor, a few columns of the right one, and a few
inner indices. Those make a small dense product, called a *tile*, that has these entries among its own.
"""

from collections.abc import Callable, Iterator

import numpy as np

from semiring.backends.arrays import ArrayTree, take
from semiring.backends.elements import Layout
from semiring.backends.sparse_products.terms import Terms
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.storage.sparse import scattered

# A tile may do this many times the work of its terms, or else this much work, which is about what one more
# call would cost.
_MOST_WASTE = 8
_SMALL_TILE = 4096


def sum_in_tiles(layout: Layout, terms: Terms, multiply: Callable[[Storage, Storage], Storage]) -> ArrayTree:
    """Return the sum of the terms of each entry. All the arithmetic is done by the dense `multiply`."""
    starts = np.append(terms.firsts, len(terms.inner))
    owners = np.repeat(np.arange(len(terms.firsts)), terms.lengths())

    def sums(first: int, end: int) -> Iterator[ArrayTree]:
        """Yield the sums of these entries, from one tile or from those of each half."""
        chosen = slice(starts[first], starts[end])
        rows, row_of = np.unique(terms.rows[first:end], return_inverse=True)
        columns, column_of = np.unique(terms.columns[first:end], return_inverse=True)
        inner, inner_of = np.unique(terms.inner[chosen], return_inverse=True)
        if len(rows) * len(inner) * len(columns) > max(_MOST_WASTE * len(inner_of), _SMALL_TILE):
            middle = (first + end) // 2  # a single entry wastes nothing, so there are at least two
            yield from sums(first, middle)
            yield from sums(middle, end)
            return
        entries = owners[chosen] - first
        left = scattered(
            layout, (len(rows), len(inner)), (row_of[entries], inner_of), take(terms.left, chosen)
        )
        right = scattered(
            layout, (len(inner), len(columns)), (inner_of, column_of[entries]), take(terms.right, chosen)
        )
        yield take(multiply(PlaneStorage(left), PlaneStorage(right)).planes(layout), (row_of, column_of))

    return layout.concatenate(list(sums(0, len(terms.firsts))))
