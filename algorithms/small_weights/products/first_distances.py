"""The product of lexicographic pairs, split by the first distance of the left factor (Appendix B.1).

A pair (D₁, D₂) is packed as the number D₁ · multiplier + D₂. The entries of the left factor that share one D₁
form a *slice*. Without D₁, the entries of a slice are second distances of paths with at most ℓ edges, so
their range is O(ℓ), and Lemma B.2 multiplies the slice by the right factor, whose range does not matter.

Departures from the paper:

- One multiplier serves all levels. It is above twice any total of second weights, since those may be
  negative. The paper has a multiplier for each level, which shortens the numbers by a constant factor.
- Lemma B.2 spends t steps on each output. A row of a slice with at most t entries takes no more than that
  when all its terms are tried, so such rows are summed directly, those of all slices together.
"""

import numpy as np

from semiring import MinPlus
from semiring.algorithms.small_weights.products.rank_groups import by_rank_groups
from semiring.algorithms.small_weights.products.termwise import scan_rows
from semiring.algorithms.small_weights.work import phase
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    affine,
    from_coo,
    from_lengths,
    integers,
    masked,
    nonzero_mask,
)


def unpacked(pairs: Matrix, multiplier: int) -> tuple[Array, Array]:
    """Return the first and the second parts of packed pairs. A second part is at most half the multiplier."""
    packed, _ = integers(pairs, Matrix([multiplier], MinPlus()))  # The type must hold the multiplier too.
    half = multiplier // 2
    return (packed + half) // multiplier, (packed + half) % multiplier - half


def by_first_distances(a: Matrix, b: Matrix, multiplier: int, largest_second: int, group_size: int) -> Matrix:
    """Return ``a @ b`` for packed pairs, without the entries of `a` that have |D₂| above `largest_second`.

    `group_size` is the paper's t.
    """
    firsts, seconds = unpacked(a, multiplier)
    held = nonzero_mask(a) & (abs(seconds) <= largest_second)
    in_full_row = _in_full_rows(firsts, held, group_size)
    with phase("direct"):
        total = scan_rows(masked(a, held & ~in_full_row), b)
    for first in np.unique(firsts[in_full_row]).tolist():
        in_slice = in_full_row & (firsts == first)
        rows, inner = np.flatnonzero(in_slice.any(axis=1)), np.flatnonzero(in_slice.any(axis=0))
        block, everywhere = np.ix_(rows, inner), np.ones((len(rows), b.shape[1]), bool)
        with phase("slice"):
            sums = by_rank_groups(
                from_lengths(seconds[block], in_slice[block]), b[inner], everywhere, group_size
            )
        restored = from_lengths(affine(integers(sums)[0], 1, first * multiplier), nonzero_mask(sums))
        total = total + from_coo(total.shape, rows[:, None], np.arange(b.shape[1]), restored)
    return total


def _in_full_rows(firsts: Array, held: Array, most: int) -> Array:
    """Return a mask of the `held` entries whose row has more than `most` entries with their first part."""
    in_full_row = np.zeros_like(held)
    for row in np.flatnonzero(held.sum(axis=1) > most):
        _, slices, sizes = np.unique(firsts[row, held[row]], return_inverse=True, return_counts=True)
        in_full_row[row, held[row]] = sizes[slices] > most
    return in_full_row
