"""Which arcs are tight, that is, lie on shortest paths, when ties are not simply equal lengths.

The slack of an arc is the distance of its tail plus its length, less the distance of its head. An arc that is
tight only within the tolerance must have less slack than its allowance. By default that is its length, so
that the arc leads strictly further from the source.

The tight arcs from a source never form a cycle. The slacks round a cycle add up to its length, and its
allowances add up to no more, so no such arc is on a cycle of tight arcs. Any other such cycle has length
zero, and the rule for infinitesimal edges then drops one of its arcs.
"""

from typing import Any

import numpy as np

from semiring.backends.arrays import Array, affine


def padded(tolerance: float) -> float:
    """The tolerance plus a few units in the last place.

    Each backend rounds a ratio of lengths in its own way. The padding makes all of them accept a ratio that
    is exactly the tolerance, such as that of 9 and 10 under 0.1.
    """
    return tolerance * (1 + 2.0**-48)


def is_tight(start: Any, length: Any, end: Any, tolerance: float, allowance: Any = None) -> Any:
    """Whether an arc of this `length` is tight, given the finite distances to its `start` and its `end`.

    The arguments are integers, or arrays of them.
    """
    offer = start + length
    if not tolerance:
        return offer == end
    size = abs(offer) + (offer == 0)  # never 0, so that it can divide
    is_allowed = abs(start) < abs(end) if allowance is None else offer - end < allowance
    return (offer == end) | (is_allowed & ((offer - end) / size <= padded(tolerance)))


def with_infinitesimals(lengths: Array, is_infinitesimal: Array) -> tuple[Array, int]:
    """Return whole lengths in which each marked edge has length 1, and the factor for all the others.

    That factor exceeds the total of the marked edges, so they only break ties.
    """
    scale = int(is_infinitesimal.sum()) + 1
    return affine(lengths, scale, is_infinitesimal.astype(np.int64)), scale
