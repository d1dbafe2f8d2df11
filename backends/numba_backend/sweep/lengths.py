"""Exact lengths in lanes: one unsigned word, or several when one is too few.

With one word, `lengths` has an entry for each arc and `distances` a row for each vertex. With w words, most
significant first, `lengths` has w columns, and `distances` has w rows for each vertex and w spare ones. The
largest signed value in the first word stands for infinity, so adding a length to it cannot wrap.
"""

from typing import Any

import numpy as np

from semiring.backends.numba_backend.caching import inlined
from semiring.backends.numba_backend.vectors import (
    blend,
    equal,
    greater,
    less,
    load,
    masked_bits,
    plus,
    shifted_down,
    store,
)
from semiring.backends.planes import Array

WORD_BITS = 62
_WORD_MASK = (1 << WORD_BITS) - 1


def words_for(longest: int) -> tuple[int, int]:
    """How many words hold a distance, and the shift that fills the first word, which then settles most
    comparisons by itself."""
    words = max(1, -(-longest.bit_length() // WORD_BITS))
    return words, 0 if words == 1 else words * WORD_BITS - longest.bit_length()


def to_words(lengths: Array, longest: int) -> Array:
    words, shift = words_for(longest)
    if words == 1:
        return lengths.astype(np.uint32 if longest < 2**31 - 1 else np.uint64)
    columns = []
    for word in reversed(range(words)):
        low, high = max(0, word * WORD_BITS - shift), (word + 1) * WORD_BITS - shift
        if lengths.dtype != object and low >= WORD_BITS + 1:
            part = np.zeros_like(lengths)
        else:
            part = (lengths >> low) & ((1 << (high - low)) - 1)
        columns.append(part.astype(np.uint64) << np.uint64(shift if word == 0 else 0))
    return np.stack(columns, axis=1)


def from_words(words: Array, shift: int) -> Array:
    """Python integers and infinities from an array whose first axis runs over the words."""
    total = words[0].astype(object)
    for word in words[1:]:
        total = (total << WORD_BITS) + word.astype(object)
    return np.where(words[0] == np.iinfo(np.int64).max, np.inf, total >> shift)


@inlined
def leading(distances: Array, lengths: Array, vertex: int) -> Any:
    """The first word of each lane."""
    if lengths.ndim == 1:
        return load(distances, vertex)
    return load(distances, vertex * lengths.shape[1])


@inlined
def _compare_words(distances: Array, lengths: Array, tail: int, head: int, arc: int) -> tuple[int, int]:
    """Put tail + arc in the spare rows; return the lanes where it is below, and equal to, the head."""
    words = lengths.shape[1]
    spare, below, same = len(distances) - words, 0, -1
    carry = masked_bits(load(distances, 0), 0)
    for word in range(words - 1, -1, -1):
        offer = plus(plus(load(distances, tail * words + word), lengths[arc, word]), carry)
        if word:
            carry, offer = shifted_down(offer, WORD_BITS), masked_bits(offer, _WORD_MASK)
        store(distances, spare + word, offer)
        known = load(distances, head * words + word)
        below, same = less(offer, known) | (equal(offer, known) & below), equal(offer, known) & same
    return below, same


@inlined
def improve(distances: Array, lengths: Array, start: Any, lanes: int, tail: int, head: int, arc: int) -> int:
    """Shorten the head's distances through an arc; return the lanes that changed.

    `start` is `leading` of the tail, and only its `lanes` have changed since the arc was last tried.
    """
    known = leading(distances, lengths, head)
    if lengths.ndim == 1:
        offer = plus(start, lengths[arc])
        better = less(offer, known)
        if better:
            store(distances, head, blend(better, offer, known))
        return better  # type: ignore[no-any-return]
    if not lanes & ~greater(plus(start, lengths[arc, 0]), known):
        return 0
    words, shorter = lengths.shape[1], _compare_words(distances, lengths, tail, head, arc)[0]
    for word in range(words):
        row = head * words + word
        store(
            distances,
            row,
            blend(shorter, load(distances, len(distances) - words + word), load(distances, row)),
        )
    return shorter


@inlined
def tight_lanes(distances: Array, lengths: Array, start: Any, tail: int, head: int, arc: int) -> int:
    """The lanes in which the arc is on a shortest path, if its tail is reached at all."""
    known = leading(distances, lengths, head)
    if lengths.ndim == 1:
        return equal(plus(start, lengths[arc]), known)  # type: ignore[no-any-return]
    offer = plus(start, lengths[arc, 0])
    if not equal(offer, known) | equal(plus(offer, 1), known):
        return 0
    return _compare_words(distances, lengths, tail, head, arc)[1]
