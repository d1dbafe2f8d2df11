"""Vertex labels from text: plain integers become `int`, and all else stays as typed."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.decimals import Integers
from semiring.graphs.labels import Labels, Positions, number_integers
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import SPREADSHEET_ERROR, join_blocks, scan_naturals
from semiring.graphs.parsing.tokenizer import Fields, Mask
from semiring.hints import warn

# Only the spelling that str() gives back, so 007, +7 and 7 are three labels.
# Python prints 600 digits whatever its limit on integer literals is.
PLAIN_INTEGER = re.compile("0|-?[1-9][0-9]{0,599}")


def typed_label(text: str) -> Hashable:
    """The label that a text stands for."""
    return int(text) if PLAIN_INTEGER.fullmatch(text) else text


def names_or_ids(document: Document, names: Sequence[str | None], ids: Sequence[Hashable]) -> Labels:
    """The names, with the id for a vertex that has none.

    A name that repeats is followed by the id, as in "Cedar (3)". If every name repeats, they say what kind of
    thing a vertex is and not which, so the ids are taken.
    """
    labels = tuple(typed_label(name) if name else vertex for name, vertex in zip(names, ids, strict=True))
    if len(set(labels)) == len(labels):
        return labels
    counts = Counter(labels)
    if any(name and counts[label] == 1 for name, label in zip(names, labels, strict=True)):
        repeated = [label for label in counts if counts[label] > 1]
        labels = tuple(
            f"{name} ({vertex})" if name and counts[label] > 1 else label
            for name, vertex, label in zip(names, ids, labels, strict=True)
        )
        if len(set(labels)) == len(labels):
            document.notes.append(
                f"names that repeat, such as {repeated[0]!r}, are followed by the vertex's id"
            )
            return labels
    document.notes.append("vertices go by their ids because their names repeat")
    return tuple(ids)


def look_alikes(labels: Labels) -> tuple[Hashable, Hashable] | None:
    """Two labels that may be meant as one: 7 and 7.0, or the same but for case, spaces or Unicode form."""
    if str not in set(map(type, labels)):
        return None
    seen: dict[str, Hashable] = {}
    for label in labels:
        key = unicodedata.normalize("NFKC", str(label)).casefold().strip().removesuffix(".0")
        if seen.setdefault(key, label) is not label:
            return seen[key], label
    return None


def refuse_failed_cells(ends: Fields) -> None:
    """Refuse an error like #N/A that a spreadsheet has saved, which would pass for a vertex or a comment."""
    suspects = ends[(ends.byte(0) == ord("#")) & ~ends.are_quoted()]
    for index, text in enumerate(suspects.texts()):
        # Among quotes, a line that starts like a comment is left in one piece.
        if SPREADSHEET_ERROR.fullmatch(cell := re.split(r"[,;|\t]", text)[0]):
            raise failed_cell(ends.document, suspects.lines[index], cell)


def failed_cell(document: Document, line: object, error: str) -> Exception:
    """Return the exception for a spreadsheet's `error` that stands where a vertex should."""
    return document.error(line, f"a cell holds the error {error} in place of a vertex; correct it")


def warn_of_rounded_labels(document: Document, huge_floats: Iterable[str]) -> None:
    """Warn of the first of the labels that were stored as floats of 1e16 or more, if there is one."""
    for label in islice(huge_floats, 1):
        warn(
            f"{document.name} has the label {label}, a float that is too large to keep every digit, so "
            "different vertices may have become one; store such labels as text"
        )


class EndColumns:
    """Collects the two ends of edges block by block, and then numbers the vertices."""

    def __init__(self) -> None:
        # A natural number is its own code, and needs no Python object. Other labels count down from -1.
        self._texts = TextCodes()
        self._blocks: list[NDArray[Any]] = []

    def add(self, tails: Fields, heads: Fields) -> None:
        """Take the next block of edges."""
        ends = np.stack([self._encode(tails), self._encode(heads)], axis=1).ravel()
        self._blocks.append(ends.astype(np.int32) if ends.max(initial=0) < 2**31 else ends)

    def finish(self) -> tuple[Labels, Positions, Positions]:
        """The vertices in order of first appearance, and the positions of the tails and of the heads."""
        codes, self._blocks = join_blocks(self._blocks), []
        distinct, positions = number_integers(codes)
        labels = distinct.tolist()
        if texts := list(map(typed_label, self._texts.texts())):
            labels = [code if code >= 0 else texts[~code] for code in labels]
        return tuple(labels), positions[0::2], positions[1::2]

    def _encode(self, fields: Fields) -> NDArray[Any]:
        fields.require(
            fields.ends > fields.starts, "an end of the edge is missing; fill it in or remove the row"
        )
        codes, natural = scan_naturals(fields)
        natural &= (fields.byte(0) != ord("0")) | (fields.ends - fields.starts == 1)
        if not natural.all():
            codes[~natural] = ~self._texts.encode(fields[~natural])
        return codes


class TextColumn:
    """Collects a column that has few distinct texts, such as the names of relations, block by block."""

    def __init__(self) -> None:
        self._texts = TextCodes()
        self._blocks: list[NDArray[Any]] = []

    def add(self, fields: Fields) -> None:
        """Take the next block of edges."""
        named = fields.ends > fields.starts
        codes = np.full(len(fields), -1, dtype=np.int32)
        codes[named] = self._texts.encode(fields[named])
        self._blocks.append(codes)

    def finish(self) -> tuple[list[str], NDArray[Any]]:
        """The names, and for each edge the position of its name among them, or -1 if it has none."""
        return self._texts.texts(), join_blocks(self._blocks)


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
