"""Numbering the distinct texts of a column that has millions of fields."""

from collections import defaultdict
from itertools import count

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.decimals import Integers
from semiring.graphs.parsing.tokenizer import Fields, Mask

_WORDS = 3
_LOW_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing
_SLOTS_PER_TEXT = 2


class TextCodes:
    """Gives each distinct text a code from 0 up.

    A dictionary assigns the codes. Looking up each field in it costs a cache miss, so short texts are also
    cached in a hash table that NumPy searches for a whole block of fields at once. Each row of the table
    holds the bytes of a text and its code, and a lookup compares all the bytes. A text whose slot is taken
    goes in the neighbouring slot, so that few texts are looked up in the dictionary a second time.
    """

    def __init__(self) -> None:
        self._codes: defaultdict[bytes, int] = defaultdict(count().__next__)
        self._table = np.zeros((1 << 8, _WORDS + 1), dtype=np.uint64)

    def texts(self) -> list[str]:
        """The texts in the order of their codes."""
        return list(map(bytes.decode, self._codes))

    def encode(self, fields: Fields) -> Integers:
        """The code of each field, none of which may be empty."""
        if b'""' in fields.data:  # the same bytes are one text in quotes and another outside
            return self._look_up(fields)
        if len(self._table) < _SLOTS_PER_TEXT * len(self._codes):
            known = self._table[self._table[:, 0] != 0]
            self._table = np.zeros((_SLOTS_PER_TEXT << len(self._codes).bit_length(), _WORDS + 1), np.uint64)
            self._table[self._slots(known.T)] = known
        words, short = _leading_words(fields), fields.ends - fields.starts <= 8 * _WORDS
        slots = self._slots(words)
        rows = self._table.take(slots, axis=0)
        missed = np.flatnonzero(~short | _differ(rows, words))
        rows[missed] = neighbours = self._table.take(slots[missed] ^ 1, axis=0)
        missed = missed[~short[missed] | _differ(neighbours, words[:, missed])]
        rows[missed, :_WORDS], rows[missed, _WORDS] = words.T[missed], self._look_up(fields[missed])
        fresh = missed[short[missed]]
        taken = self._table[slots[fresh], 0] != 0
        self._table[np.where(taken, slots[fresh] ^ 1, slots[fresh])] = rows[fresh]
        return rows[:, _WORDS].astype(np.int64)

    def _look_up(self, fields: Fields) -> Integers:
        return np.fromiter(map(self._codes.__getitem__, fields.encoded()), np.int64, len(fields))

    def _slots(self, words: NDArray[np.uint64]) -> Integers:
        mixed = np.zeros(words.shape[1], dtype=np.uint64)
        for word in words[:_WORDS]:
            mixed = (mixed ^ (mixed >> np.uint64(32)) ^ word) * _SCRAMBLE
        return (mixed >> np.uint64(65 - len(self._table).bit_length())).astype(np.int64)


def _differ(rows: NDArray[np.uint64], words: NDArray[np.uint64]) -> Mask:
    differ: Mask = np.logical_or.reduce(rows.T[:_WORDS] != words)
    return differ


def _leading_words(fields: Fields) -> NDArray[np.uint64]:
    """The first bytes of each field as a column of words, filled up with zeros, which text never holds."""
    padded = fields.data + bytes(8 * _WORDS)
    at_each_byte = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    offsets = fields.starts + 8 * np.arange(_WORDS)[:, None]
    words: NDArray[np.uint64] = at_each_byte[offsets] & _LOW_BYTES[np.clip(fields.ends - offsets, 0, 8)]
    return words
