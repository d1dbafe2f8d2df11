"""The rule of `semiring.backends.sweeps.ties.is_tight` on lanes, for distances of one word or several."""

import math
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    equal,
    greater,
    less,
    lowest_bit,
    minus,
    plus,
    shifted_down,
)
from semiring.backends.numba_backend.jit import inlined
from semiring.backends.numba_backend.sweep.multiword import WORD_BITS, leading, tight_lanes
from semiring.backends.sweeps.ties import padded


class Tolerance(NamedTuple):
    """The largest `ratio` of slack to length that ties. It is at most 2^-`shift`.

    An arc's slack must also be below its entry of `allowances`, which are in the same words as the lengths.
    """

    ratio: float
    shift: int
    allowances: Array


def kernel_tolerance(tolerance: float, allowances: Array) -> Tolerance | None:
    if not tolerance:
        return None
    ratio = padded(tolerance)
    return Tolerance(ratio, min(max(-math.frexp(ratio)[1], 0), 64), allowances)


@inlined
def _length_word(lengths: Array, arc: int, word: int) -> Any:
    if lengths.ndim == 1:
        return np.int64(lengths[arc])
    return np.int64(lengths[arc, word])


@inlined
def _ties_in_lane(
    distances: Array, lengths: Array, tail: int, head: int, arc: int, lane: int, tolerance: Any
) -> bool:
    """Whether an arc with some slack is tight all the same.

    The slack is found exactly, from the least significant word up. Only its ratio to the length is rounded.
    """
    words = 1 if lengths.ndim == 1 else lengths.shape[-1]
    offer, slack, unit = 0.0, 0.0, 1.0
    carry, borrow, is_allowed = np.int64(0), np.int64(0), False
    for word in range(words - 1, -1, -1):
        start = np.int64(distances[tail * words + word, lane])
        end = np.int64(distances[head * words + word, lane])
        total = start + _length_word(lengths, arc, word) + carry
        if word:
            carry, total = total >> WORD_BITS, total & (2**WORD_BITS - 1)
        difference = total - end - borrow
        borrow = np.int64(difference < 0)
        difference += borrow << WORD_BITS
        allowance = _length_word(tolerance.allowances, arc, word)
        if difference != allowance:
            is_allowed = bool(difference < allowance)
        unit *= 2.0**-WORD_BITS
        if total or difference:  # leading zeros would scale both numbers down until they vanish
            offer, slack, unit = float(total) + offer * unit, float(difference) + slack * unit, 1.0
    return is_allowed and slack <= tolerance.ratio * offer


@inlined
def nearly_tight_lanes(
    distances: Array, lengths: Array, start: Any, lanes: Any, ends: tuple[int, int], arc: int, tolerance: Any
) -> Any:
    """Those of the `lanes`, in which both ends are reached, where the arc is tight within the tolerance.

    Comparisons with the powers of two on either side of the tolerance settle nearly all lanes at once.
    """
    tail, head = ends
    end, offer = leading(distances, lengths, head), plus(start, _length_word(lengths, arc, 0))
    most_slack = shifted_down(offer, tolerance.shift)
    if lengths.ndim == 1:
        slack = minus(offer, end)
        close = Mask(lanes & ~greater(slack, most_slack))
        if not close:
            return close
        tight = Mask(close & equal(offer, end))
        if close == tight:
            return tight
        close = Mask(close & less(slack, _length_word(tolerance.allowances, arc, 0)))
        tight = Mask(tight | close & ~greater(slack, shifted_down(most_slack, 1)))
    else:  # the later words change the first word of either side by less than 2
        close = Mask(lanes & ~greater(minus(offer, most_slack), plus(end, 2)))
        if not close:
            return close
        tight = Mask(close & tight_lanes(distances, lengths, start, tail, head, arc))
    doubtful = Mask(close & ~tight)
    while doubtful:
        lane = lowest_bit(doubtful)
        doubtful = Mask(doubtful & ~(1 << lane))
        if _ties_in_lane(distances, lengths, tail, head, arc, lane, tolerance):
            tight = Mask(tight | 1 << lane)
    return tight
