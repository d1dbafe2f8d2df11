"""How CSV and JSON spell a value and frame a table."""

import json
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, BinaryIO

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
