"""How CSV and JSON spell a value and frame a table, and tables of pairs, written a source at a time."""

import json
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from semiring.backends import Matrix
from semiring.backends.primitives import distinct_numbers, objects
from semiring.graphs.writers.cells import guarded, quoted
from semiring.scalars import digits, to_text

_SPLITS_A_PATH = re.compile(r"""[\s"'\\]|^$""")


class Notation(ABC):
    """The syntax of a text format for tables.

    A table consists of its `opening`, the rows with the text `between` them, and its `closing`. A row
    consists of a prefix and a cell for each column, and then `row_end`.
    """

    between: str
    closing: str
    row_end: str

    @abstractmethod
    def opening(self, columns: Sequence[str]) -> str:
        """Return the text before the first row."""

    @abstractmethod
    def prefixes(self, columns: Sequence[str]) -> list[str]:
        """Return the text that comes before the cell of each column."""

    @abstractmethod
    def cell(self, value: Any) -> str:
        """Return the text of a label, a number, an element of any semiring, or a list of labels."""

    def distance(self, value: Any) -> str:
        """Return the text of a distance, which is infinite if there is no path."""
        return self.cell(value)

    def write(self, stream: BinaryIO, columns: Sequence[str], runs: Iterable[str]) -> None:
        """Write a table from runs of rows. Nothing is written until the first run has been computed."""
        pending, separator = self.opening(columns), ""
        for run in runs:
            stream.write(f"{pending}{separator}{run}".encode(errors="backslashreplace"))
            pending, separator = "", self.between
        stream.write(f"{pending}{self.closing}".encode())

    def write_rows(
        self, stream: BinaryIO, columns: Sequence[str], rows: Iterable[Sequence[Any]], at_once: int = 1
    ) -> None:
        """Write a table from rows that have a value for each column, in runs of `at_once` rows."""
        prefixes = self.prefixes(columns)

        def line(row: Sequence[Any]) -> str:
            cells = [prefix + self.cell(value) for prefix, value in zip(prefixes, row, strict=True)]
            return "".join(cells) + self.row_end

        lines = map(line, rows)
        self.write(stream, columns, iter(lambda: self.between.join(islice(lines, at_once)), ""))


class Csv(Notation):
    """CSV with a header, in which no label can act as a formula in a spreadsheet."""

    between, closing, row_end = "", "", "\n"

    def opening(self, columns: Sequence[str]) -> str:
        return ",".join(columns) + "\n"

    def prefixes(self, columns: Sequence[str]) -> list[str]:
        return [""] + [","] * (len(columns) - 1)

    def cell(self, value: Any) -> str:
        if type(value) is float:  # most cells are, and the test for a fraction is slow
            return str(value)
        if type(value) is int:
            return digits(value)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int | float | Fraction):
            return to_text(value)
        return quoted(_path(value) if isinstance(value, list) else guarded(to_text(value)))


class Json(Notation):
    """A JSON array with an object for each row."""

    between, closing, row_end = ",", "\n]\n", "}"

    def opening(self, columns: Sequence[str]) -> str:
        return "["

    def prefixes(self, columns: Sequence[str]) -> list[str]:
        return [f'\n  {{"{columns[0]}": ', *(f', "{name}": ' for name in columns[1:])]

    def cell(self, value: Any) -> str:
        if isinstance(value, bool):
            return json.dumps(value)
        if isinstance(value, float):
            return str(value) if math.isfinite(value) else f'"{json.dumps(value)}"'
        if isinstance(value, int):
            return to_text(value)
        if isinstance(value, tuple | list):
            return f"[{', '.join(map(self.cell, value))}]"
        return json.dumps(to_text(value), ensure_ascii=False)

    def distance(self, value: Any) -> str:
        return "null" if value == math.inf else self.cell(value)


NOTATIONS: dict[str, Notation] = {"csv": Csv(), "json": Json()}


def _path(labels: list[Any]) -> str:
    """Return labels as words, quoted so that `shlex.split` gives them back.

    Quotes round the first word also keep the path from being a formula, where an apostrophe would not split.
    """
    words = [_quoted_word(text) if _SPLITS_A_PATH.search(text) else text for text in map(to_text, labels)]
    text = " ".join(words)
    return text if guarded(text) == text else " ".join([_quoted_word(words[0]), *words[1:]])


def _quoted_word(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


_SAFE_FOR_STR = 1 << 2000  # the interpreter's limit on digits cannot be set lower


class SourceRow(NamedTuple):
    """The results from one source. Each column of values has a vector, with an entry for each target."""

    source: Any
    vectors: list[Matrix]


def write_pairs(
    stream: BinaryIO,
    notation: Notation,
    columns: Sequence[str],
    targets: Sequence[Any],
    rows: Iterable[SourceRow],
) -> None:
    """Write a table whose columns are "source", "target" and then `columns`."""
    header = ["source", "target", *columns]
    if not targets:
        notation.write(stream, header, [])
        return
    template = _LinesOfOneSource(notation, header, targets)
    notation.write(stream, header, (template.filled(row) for row in rows))


class _LinesOfOneSource:
    """The pieces of text in the lines of one source, kept in one list so that one join does all the copying.

    Each line takes two pieces for each column of values, and one more:

        source | target and first prefix | first value | second prefix | second value | ...

    Only the sources and the values change from one source to the next.
    """

    def __init__(self, notation: Notation, header: Sequence[str], targets: Sequence[Any]) -> None:
        self._notation, self._lines = notation, len(targets)
        self._source_prefix, target_prefix, first_prefix, *later_prefixes = notation.prefixes(header)
        self._spellings = [notation.distance if name == "distance" else notation.cell for name in header[2:]]
        self._pieces_per_line = 2 * len(self._spellings) + 1
        self._pieces: list[str] = []
        for target in targets:
            self._pieces += ["", target_prefix + notation.cell(target) + first_prefix, ""]
            for prefix in later_prefixes:
                self._pieces += [prefix, ""]
        self._pieces.append(notation.row_end)

    def filled(self, row: SourceRow) -> str:
        """Return the lines of `row` as one text."""
        start = self._source_prefix + self._notation.cell(row.source)
        end_of_previous_line = self._notation.row_end + self._notation.between
        self._set_in_every_line(0, [end_of_previous_line + start] * self._lines)
        self._pieces[0] = start  # no line comes before the first
        for column, (vector, spelling) in enumerate(zip(row.vectors, self._spellings, strict=True)):
            self._set_in_every_line(2 + 2 * column, _cells(vector, spelling))
        return "".join(self._pieces)

    def _set_in_every_line(self, piece: int, texts: list[str]) -> None:
        self._pieces[piece : -1 : self._pieces_per_line] = texts


def _cells(vector: Matrix, spelling: Callable[[Any], str]) -> list[str]:
    """Return the text of each entry. A number that occurs many times is spelled only once."""
    distinct = distinct_numbers(vector)
    if distinct is None:
        return _spelled(vector.tolist(), spelling)
    values, indices = distinct
    return objects(_spelled(values, spelling))[indices].tolist()  # type: ignore[no-any-return]


def _spelled(values: list[Any], spelling: Callable[[Any], str]) -> list[str]:
    """Return the text of each value."""
    # Every notation writes an ordinary number as `repr` does, which saves a call in Python for each.
    return [
        repr(value) if type(value) in (int, float) and abs(value) < _SAFE_FOR_STR else spelling(value)
        for value in values
    ]
