"""The relative difference within which two lengths tie."""

import math
from dataclasses import replace

import numpy as np

from semiring.backends import EdgeList
from semiring.backends.primitives import Array, affine, with_infinitesimals
from semiring.errors import InputError, UnsupportedError
from semiring.graphs.weights import Weights
from semiring.hints import argument
from semiring.scalars import real, short_repr

DEFAULT_TOLERANCE = 1e-10
"""The tolerance for floats that look computed. igraph uses the same."""

_MOST_TYPED_DIGITS = 13
_MOST_PRINTED_DIGITS = 20  # A float has 17 digits, and `numpy.savetxt` prints 19. More are meant exactly.
_SPARE_BITS = 7  # Rounding a length changes it by at most 2**-7 of the tolerance.


def checked_tolerance(tolerance: object) -> float | None:
    """Return the option `tolerance` as a float, or `None` if it was not given."""
    if tolerance is None:
        return None
    number = None if isinstance(tolerance, bool) else real(tolerance)
    if number is None or not 0 <= number < 1:
        raise InputError(
            argument("tolerance", wording="tolerance")
            + " must be a relative difference from 0 up to but not including 1, "
            f"not {short_repr(tolerance)}"
        )
    return float(number)


def tolerance_for(weights: Weights | None, requested: float | None) -> float:
    """Return the tolerance for sums of these weights: the one `requested`, or else the default."""
    if weights is None or requested == 0 or not len(weights.scaled):
        return requested or 0.0
    if requested is None and not looks_computed(weights):
        return 0.0
    # A sum that cancels says nothing about the size of its rounding error.
    if weights.scaled.min() < 0:
        if requested is None:
            return 0.0
        raise UnsupportedError(
            "a relative tolerance needs weights from 0 up; pass "
            + argument("tolerance", 0)
            + " for exact ties"
        )
    if requested is not None:
        return requested
    # The tolerance would make a detour over a tiny edge free, and whoever gave that edge meant it to count.
    lightest, heaviest = int(weights.scaled[weights.scaled > 0].min()), int(weights.scaled.max())
    return DEFAULT_TOLERANCE if lightest / heaviest > DEFAULT_TOLERANCE else 0.0


def looks_computed(weights: Weights) -> bool:
    """Return whether some weight is a float that is not whole and has more digits than people type."""
    if weights.kind is not float or weights.scale == 1:
        return False
    limit = 10**_MOST_TYPED_DIGITS
    for sample in (weights.scaled[:32], weights.scaled):  # computed weights nearly always show at once
        digits = np.abs(sample)
        digits = digits[digits >= limit]
        if len(digits) and weights.scale <= digits.max():
            digits = digits[digits % weights.scale != 0]
        while len(digits):  # strip the trailing zeros, which are not significant digits
            ends_in_zero = digits % 10 == 0
            if (digits[~ends_in_zero] < 10**_MOST_PRINTED_DIGITS).any():
                return True
            digits = digits[ends_in_zero] // 10
            digits = digits[digits >= limit]
    return False


def zero_edge_allowances(size: int, tails: Array, heads: Array, lengths: Array) -> Array | None:
    """Return the `allowances` of an `EdgeList` that let the one-way arcs of length 0 tie, if there are any.

    An arc's allowance is usually its length, which for these arcs would rule out every inexact tie. So they
    borrow from the exits, which are the positive arcs that follow an arc of length 0. A cycle of positive
    length leaves each run of zeros by an exit, so its allowances still add up to no more than its length.
    The two ends of a two-way edge of length 0 are exactly as far from any source, and it needs no allowance.
    """
    zeros = np.flatnonzero(lengths == 0)
    if not len(zeros) or lengths.min() < 0:
        return None
    starts, ends = tails[zeros].astype(int), heads[zeros].astype(int)
    one_way = zeros[~np.isin(ends * size + starts, starts * size + ends)]
    if not len(one_way):
        return None
    follows_a_zero = np.isin(tails, ends)
    exits = follows_a_zero & (lengths > 0)
    most_in_a_run = 1 + int(np.count_nonzero(follows_a_zero[one_way]))
    share = int(lengths[exits].min() if exits.any() else lengths.max()) // (4 * most_in_a_run)
    allowances = lengths.copy()
    allowances[one_way] = share
    allowances[exits] -= 2 * most_in_a_run * share  # twice what is lent, so that `for_scores` may round
    return allowances if share else None


def for_scores(edges: EdgeList) -> EdgeList:
    """Return lengths and cutoffs that give the same shortest paths, and are quicker to search.

    Distances do change. Without a tolerance, the lengths are scaled up, and each infinitesimal edge gets
    length 1. With a tolerance that only guards against rounding errors, the bits far below it are rounded
    off, which keeps the distances short.
    """
    lengths = edges.lengths
    if lengths is not None and not edges.tolerance and edges.infinitesimal is not None:
        scaled, factor = with_infinitesimals(lengths, edges.infinitesimal)
        cutoffs = tuple(cutoff * factor + factor - 1 for cutoff in edges.cutoffs)
        return replace(edges, lengths=scaled, infinitesimal=None, cutoffs=cutoffs)
    return without_low_bits(edges, noise_bits(edges, edges.tolerance))


def noise_bits(edges: EdgeList, tolerance: float) -> int:
    """Return how many low bits of the lengths lie far below a `tolerance` for rounding errors."""
    lengths = edges.lengths
    if lengths is None or not 0 < tolerance <= DEFAULT_TOLERANCE or not lengths.any():
        return 0
    needed = _SPARE_BITS + math.ceil(-math.log2(tolerance))
    return max(int(lengths[lengths > 0].min()).bit_length() - needed, 0)


def without_low_bits(edges: EdgeList, bits: int) -> EdgeList:
    """Return the graph whose lengths and cutoffs are those of `edges` over 2**`bits`, rounded."""
    if edges.lengths is None or not bits:
        return edges

    def rounded(lengths: Array) -> Array:
        return affine(((lengths >> (bits - 1)) + 1) >> 1, 1)  # `affine` stores shrunken integers compactly

    cutoffs = tuple(cutoff >> bits for cutoff in edges.cutoffs)
    allowances = None if edges.allowances is None else rounded(edges.allowances)
    return replace(edges, lengths=rounded(edges.lengths), cutoffs=cutoffs, allowances=allowances)
