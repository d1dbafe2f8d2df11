"""Exact lengths in lanes: one unsigned word, or several when one is too few.

With one word, `lengths` has an entry for each arc and `distances` a row for each vertex. With w words, most
significant first, `lengths` has w columns, and `distances` has w rows for each vertex and w spare ones. The
largest signed value in the first word stands for infinity, so adding a length to it cannot wrap.
"""

from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import Array, objects
from semiring.backends.numba_backend.codegen.simd import (
    Mask,
    blend,
    equal,
    greater,
    least,
    less,
    load,
    masked_bits,
    plus,
    shifted_down,
    store,
)
from semiring.backends.numba_backend.jit import inlined

WORD_BITS = 62
_WORD_MASK = (1 << WORD_BITS) - 1


class Words(NamedTuple):
    """The lengths of the arcs in one size of word. A first word up to `safe` can take any of them on.

    Several words are shifted up by `shift` bits, so that the first settles most comparisons by itself.
    `allowances` bound the slacks of the arcs that tie within a tolerance, and are laid out as `lengths` are.
    """

    lengths: Array
    parts: int
    shift: int
    infinity: int
    safe: int
    allowances: Array


def word_sizes(lengths: Array, longest: int) -> list[int]:
    """The bits of distance to try in turn. The last are proven enough; the others usually are."""
    heaviest, proven = int(lengths.max(initial=0)), (longest + int(lengths.max(initial=0)) + 1).bit_length()
    hopeful = [bits for bits in (15, 31, 63) if bits >= proven or heaviest < 2 ** (bits - 3)]
    enough = [bits for bits in hopeful if bits >= proven] or [proven]
    return [bits for bits in hopeful if bits < proven] + enough[:1]


def in_words(lengths: Array, bits: int, order: Array, allowances: Array | None = None) -> Words:
    """Lay out `lengths` and `allowances` for distances of `bits` bits, in the `order` of the arcs."""
    if allowances is not None:
        most = min(2**bits - 1, int(allowances.max(initial=0)))  # no slack is larger than a distance can be
        fitting = np.minimum(allowances, np.array(most, allowances.dtype))
        return in_words(lengths, bits, order)._replace(allowances=in_words(fitting, bits, order).lengths)
    if bits < 64:
        infinity, by_arc = 2**bits - 1, lengths.astype(f"u{(bits + 1) // 8}")[order]
        return Words(by_arc, 1, 0, infinity, infinity - 1 - int(lengths.max(initial=0)), by_arc)
    count = -(-bits // WORD_BITS)
    shift = count * WORD_BITS - bits
    by_arc = _columns(lengths, count, shift)[order]
    return Words(by_arc, count, shift, 2**63 - 1, 2**63 - 1, by_arc)


def split_length(length: int, words: Words) -> Array | None:
    """Return one length as the words of a distance, or `None` if it is beyond all that they can hold."""
    if words.parts == 1:
        return np.array([length], words.lengths.dtype) if length < words.infinity else None
    if (length << words.shift).bit_length() > words.parts * WORD_BITS:
        return None
    return _columns(objects([length]), words.parts, words.shift).ravel()


def _columns(lengths: Array, words: int, shift: int) -> Array:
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
def nearest(distances: Array, lengths: Array, vertex: int, lanes: int, infinity: int) -> float:
    """The least distance among `lanes`, rounded, in units of the first word."""
    words = 1 if lengths.ndim == 1 else lengths.shape[-1]
    key, unit, tied = 0.0, 1.0, np.int64(lanes)
    for word in range(words):
        row = blend(tied, load(distances, vertex * words + word), infinity)
        lowest = least(row)
        key, unit, tied = key + unit * lowest, unit * 2.0**-WORD_BITS, tied & np.int64(equal(row, lowest))
    return key


@inlined
def leading_length(lengths: Array, arc: int) -> float:
    if lengths.ndim == 1:
        return np.float64(np.int64(lengths[arc]))
    return np.float64(np.int64(lengths[arc, 0]))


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
def relax_arc(
    distances: Array, lengths: Array, start: Any, lanes: int, ends: tuple[int, int], arc: int, limits: Any
) -> int:
    """Shorten the head's distances through an arc; return the lanes that changed.

    `start` is `leading` of the tail, and only its `lanes` have changed since the arc was last tried.
    Distances of one word are not taken beyond the bounds of the `limits`.
    """
    tail, head = ends
    known = leading(distances, lengths, head)
    if lengths.ndim == 1:
        offer = plus(start, lengths[arc])
        better = less(offer, known)
        if better:
            if limits.active:
                better = Mask(better & ~greater(offer, load(limits.bounds, 0)))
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
