"""How CSV and JSON spell a value and frame a table."""

import json
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from semiring.scalars import to_text

# A label that already has apostrophes before the sign gets one more, so no two labels become one.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(?:\.[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_SPLITS_A_PATH = re.compile(r"""[\s"'\\]|^$""")


class Notation(ABC):
    """A table is `opening`, rows with `between` them, and `closing`. A row puts each cell after its lead."""

    between: str
    closing: str
    row_end: str

    @abstractmethod
    def opening(self, columns: Sequence[str]) -> str: ...

    @abstractmethod
    def leads(self, columns: Sequence[str]) -> list[str]: ...

    @abstractmethod
    def cell(self, value: Any) -> str:
        """A label, a number, an element of any semiring, or a path as a list of labels."""

    def distance(self, value: Any) -> str:
        return self.cell(value)

    def write(self, stream: BinaryIO, columns: Sequence[str], runs: Iterable[str]) -> None:
        """Write a table from runs of rows. Nothing is written until the first run has been computed."""
        pending, separator = self.opening(columns), ""
        for run in runs:
            stream.write(f"{pending}{separator}{run}".encode(errors="backslashreplace"))
            pending, separator = "", self.between
        stream.write(f"{pending}{self.closing}".encode())

    def write_rows(self, stream: BinaryIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        leads = self.leads(columns)
        lines = ("".join(map(str.__add__, leads, map(self.cell, row))) + self.row_end for row in rows)
        self.write(stream, columns, lines)


class Csv(Notation):
    between, closing, row_end = "", "", "\n"

    def opening(self, columns: Sequence[str]) -> str:
        return ",".join(columns) + "\n"

    def leads(self, columns: Sequence[str]) -> list[str]:
        return [""] + [","] * (len(columns) - 1)

    def cell(self, value: Any) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int | float | Fraction):
            return to_text(value)
        text = " ".join(map(_word, value)) if isinstance(value, list) else to_text(value)
        if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
            text = f"'{text}"
        return _quoted(text) if _NEEDS_QUOTES.search(text) else text


class Json(Notation):
    between, closing, row_end = ",", "\n]\n", "}"

    def opening(self, columns: Sequence[str]) -> str:
        return "["

    def leads(self, columns: Sequence[str]) -> list[str]:
        return [(", " if index else "\n  {") + f'"{name}": ' for index, name in enumerate(columns)]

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


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _word(label: Any) -> str:
    """A label within a path, such that `shlex.split` gives it back."""
    text = to_text(label)
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"' if _SPLITS_A_PATH.search(text) else text
