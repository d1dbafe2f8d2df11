"""Splitting text into rows and fields, a block of lines at a time, without a Python object per field."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import GraphFormatError
from semiring.graphs.parsing.document import Document
from semiring.hints import Message, counted, message_of

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

WHITESPACE = " "
"""As a delimiter: any run of spaces and tabs."""

BLOCK = 1 << 20
"""The bytes split at once: temporaries stay in cache, and memory does not grow with the file."""

_QUOTE, _LINE_FEED = ord('"'), ord("\n")


@dataclass(frozen=True)
class Fields:
    """Field i is `data[starts[i]:ends[i]]`, and stands on line `lines[i]` of the document."""

    document: Document
    data: bytes
    starts: Indices
    ends: Indices
    lines: Indices

    @staticmethod
    def of(document: Document, texts: Sequence[str], lines: Sequence[int]) -> "Fields":
        """Fields that were split some other way."""
        encoded = list(map(str.encode, texts))
        lengths = np.fromiter(map(len, encoded), np.intp, len(encoded))
        ends = np.cumsum(lengths + 1) - 1
        return Fields(document, b"\n".join(encoded) + b"\n", ends - lengths, ends, np.array(lines, np.intp))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> "Fields":
        return replace(self, starts=self.starts[which], ends=self.ends[which], lines=self.lines[which])

    def byte(self, offset: int) -> NDArray[np.uint8]:
        """One byte of each field; past its end, whatever follows it."""
        return np.frombuffer(self.data, np.uint8).take(self.starts + offset, mode="clip")

    def are_quoted(self) -> Mask:
        """Which fields stood in quotes."""
        quoted: Mask = (self.byte(-1) == _QUOTE) & (self.starts > 0)
        return quoted

    def encoded(self) -> list[bytes]:
        """The content of each field."""
        # Gathered with a zero byte after each, which text never holds, the fields come apart in one call.
        sizes = self.ends - self.starts + 1
        stops = np.cumsum(sizes)
        offsets = np.repeat(self.starts - (stops - sizes), sizes)
        offsets += np.arange(len(offsets))
        gathered = np.frombuffer(self.data, np.uint8).take(offsets, mode="clip")
        gathered[stops - 1] = 0
        contents = gathered.tobytes().split(b"\0")[:-1]
        if b'""' in self.data:
            for i in np.flatnonzero(self.are_quoted()).tolist():
                contents[i] = contents[i].replace(b'""', b'"')
        return contents

    def texts(self) -> list[str]:
        """The content of each field, decoded."""
        return list(map(bytes.decode, self.encoded()))

    def error(self, index: Any, cause: str) -> GraphFormatError:
        """An error on the line of one field; "{}" in `cause` stands for its text."""
        text = self[[index]].texts()[0]
        shown = repr(text if len(text) <= 40 else text[:40] + "...")
        return self.document.error(self.lines[index], _filled_in(cause, shown))

    def require(self, good: Mask, cause: str) -> None:
        """Raise `error` for the first field that is not good."""
        if not good.all():
            raise self.error(good.argmin(), cause)


@dataclass(frozen=True)
class SplitRows:
    """Row i is the `widths[i]` fields from `fields[first[i]]` on. Empty fields at its end do not count."""

    fields: Fields
    first: Indices
    widths: Indices

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Any) -> "SplitRows":
        return SplitRows(self.fields, self.first[which], self.widths[which])

    @property
    def lines(self) -> Indices:
        """The line on which each row starts."""
        return self.fields.lines[self.first]

    def column(self, index: int) -> Fields:
        """One field of each row, empty where the row is too short."""
        present = index < self.widths
        fields = self.fields[self.first + np.where(present, index, 0)]
        return (
            fields if present.all() else replace(fields, ends=np.where(present, fields.ends, fields.starts))
        )

    def flat(self) -> tuple[Fields, Indices]:
        """Every field of every row, and the column of each."""
        columns = np.arange(self.widths.sum()) - np.repeat(np.cumsum(self.widths) - self.widths, self.widths)
        return self.fields[np.repeat(self.first, self.widths) + columns], columns

    def cells(self) -> list[list[str]]:
        """The rows as lists of strings."""
        texts = self.flat()[0].texts()
        return [texts[start:stop] for start, stop in pairwise([0, *np.cumsum(self.widths).tolist()])]

    def start_with(self, characters: str) -> Mask:
        """Which rows start, outside quotes, with one of the characters."""
        lead = self.column(0)
        is_mark = np.zeros(256, dtype=bool)
        is_mark[list(characters.encode())] = True
        marked: Mask = is_mark[lead.byte(0)] & (lead.ends > lead.starts) & ~lead.are_quoted()
        return marked

    def without(self, comments: str) -> "SplitRows":
        """The rows that are not blank and start with none of the characters."""
        rows = self[self.widths > 0]
        return rows[~rows.start_with(comments)]

    def require(self, good: Mask, cause: str) -> None:
        """Raise for the first row that is not good; "{}" in `cause` stands for its number of fields."""
        if not good.all():
            row = good.argmin()
            width = counted(int(self.widths[row]), "cell" if self.fields.document.unit == "row" else "field")
            raise self.fields.document.error(self.lines[row], _filled_in(cause, width))


def _filled_in(cause: str, text: str) -> Message:
    """Replace "{}" in the opening text of `cause`, and keep the hints that follow it."""
    opening, *rest = message_of(cause).parts
    return Message(opening.replace("{}", text, 1) if isinstance(opening, str) else opening, *rest)


def split_words(document: Document, start: int, line: int, stop: int | None = None) -> Iterator[SplitRows]:
    """The rows from byte `start`, on line `line`, split at spaces. A blank line is a row of no fields."""
    stop = len(document.data) if stop is None else stop
    while start < stop:
        block = document.data[start : document.line_end(min(start + BLOCK, stop) - 1)]
        yield _split_at_spaces(document, block, line, None)
        start, line = start + len(block), line + block.count(b"\n")


def split_table(
    document: Document, delimiter: str, comments: str, *, size: int | None = None, strict: bool = True
) -> Iterator[SplitRows]:
    """The rows that are not blank, with quotes as in CSV. A quote means nothing on a comment line."""
    start, line = 0, 1
    while start < len(document.data):
        block = document.data[start : document.line_end(min(start + (size or BLOCK), len(document.data)) - 1)]
        rows, unclosed = _split_block(document, block, line, delimiter, comments)
        if unclosed is not None and strict:
            if unclosed == 0:
                cause = 'a quote is not closed at the end of its field; a quote inside quotes is written ""'
                raise document.error(line, cause)
            block = block[:unclosed]  # the next block starts with that row, and so holds all its lines
            rows, _ = _split_block(document, block, line, delimiter, comments)
        yield rows[rows.widths > 0]
        start, line = start + len(block), line + block.count(b"\n")


def _split_block(
    document: Document, block: bytes, line: int, delimiter: str, comments: str
) -> tuple[SplitRows, int | None]:
    """The rows of a block, and the offset of the first row that has an open quote."""
    protected = _quoted_mask(block, delimiter, comments) if b'"' in block else None
    if delimiter == WHITESPACE:
        rows = _split_at_spaces(document, block, line, protected)
    else:
        rows = _split_at_delimiter(document, block, line, delimiter, protected)
    if protected is None:
        return rows, None
    fields = rows.fields
    opened = (fields.byte(0) == _QUOTE) & (fields.ends > fields.starts)
    quoted = opened & protected[fields.starts]
    unclosed = None
    if (opened != quoted).any():
        row = np.searchsorted(rows.first, (opened != quoted).argmax(), side="right") - 1
        unclosed = block.rfind(b"\n", 0, fields.starts[rows.first[row]]) + 1
    quote_widths = np.where(quoted, 1, 0)
    fields = replace(fields, starts=fields.starts + quote_widths, ends=fields.ends - quote_widths)
    if delimiter == WHITESPACE:
        return replace(rows, fields=fields), unclosed
    return _without_empty_ends(fields, rows.first), unclosed


def _quoted_mask(block: bytes, delimiter: str, comments: str) -> Mask:
    """Return a mask of the bytes in quoted fields and comment lines, where a delimiter separates nothing."""
    mark, pad = re.escape(delimiter), " " if delimiter == "\t" else r" \t"
    if delimiter == WHITESPACE:
        pattern = r'"(?<!\S")(?:[^"\n]++|"")*+"(?=\s)'
    else:
        pattern = rf'(?<![^{mark}\n])[{pad}]*+"(?:[^"]++|"")*+"(?=[{pad}]*+[{mark}\n])'
    if any(character in block for character in comments.encode()):
        pattern = rf"^[{pad}]*+[{re.escape(comments)}].*|{pattern}"
    pieces = re.split(f"({pattern})".encode(), block, flags=re.MULTILINE)
    return np.repeat(np.arange(len(pieces)) % 2 == 1, list(map(len, pieces)))


def _split_at_spaces(document: Document, block: bytes, line: int, protected: Mask | None) -> SplitRows:
    text = np.frombuffer(block, np.uint8)
    solid = (text != ord(" ")) & ((text < ord("\t")) | (text > ord("\f")))
    if protected is not None:
        solid |= protected & (text != _LINE_FEED)
    borders = np.flatnonzero(np.diff(solid, prepend=False))
    starts, ends = borders[0::2].copy(), borders[1::2]
    if protected is not None:
        starts = _skip(starts, (text == ord(" ")) | (text == ord("\t")))  # the indent of a protected comment
    stops = np.searchsorted(starts, np.flatnonzero(text == _LINE_FEED))
    widths = np.diff(stops, prepend=0)
    lines = np.repeat(np.arange(line, line + len(stops)), widths)
    return SplitRows(Fields(document, block, starts, ends, lines), stops - widths, widths)


def _split_at_delimiter(
    document: Document, block: bytes, line: int, delimiter: str, protected: Mask | None
) -> SplitRows:
    text = np.frombuffer(block, np.uint8)
    breaks = (text == ord(delimiter)) | (text == _LINE_FEED)
    ends = np.flatnonzero(breaks if protected is None else breaks & ~protected)
    starts = np.concatenate([[0], ends[:-1] + 1])
    stops = np.flatnonzero(text[ends] == _LINE_FEED) + 1
    widths = np.diff(stops, prepend=0)
    first = stops - widths
    lines = np.repeat(line + np.searchsorted(np.flatnonzero(text == _LINE_FEED), starts[first]), widths)
    padding = ((text == ord(" ")) | (text == ord("\t"))) & ~breaks
    if padding.any():
        starts = _skip(starts, padding)
        backwards = np.append(padding[::-1], False)
        ends = np.maximum(len(text) - _skip(len(text) - ends, backwards), starts)
    return _without_empty_ends(Fields(document, block, starts, ends, lines), first)


def _skip(offsets: Indices, padding: Mask) -> Indices:
    """Move each offset forward to the first byte that is not padding."""
    padded = np.flatnonzero(padding[offsets])
    if len(padded):
        solid, offsets = np.flatnonzero(~padding), offsets.copy()
        offsets[padded] = solid[np.searchsorted(solid, offsets[padded])]
    return offsets


def _without_empty_ends(fields: Fields, first: Indices) -> SplitRows:
    """Group the fields into rows that start at `first`, and leave out the empty fields that end a row."""
    stops = np.where(fields.ends > fields.starts, np.arange(1, len(fields) + 1), 0)
    row_stops = np.maximum.reduceat(stops, first)  # just past each row's last field that is not empty
    return SplitRows(fields, first, np.maximum(row_stops - first, 0))
