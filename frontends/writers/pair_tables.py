"""Text with a line for each source and target, put together a whole source at a time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, BinaryIO, NamedTuple

from semiring.backends import Matrix
from semiring.backends.primitives import distinct_numbers, objects
from semiring.frontends.writers.csv_json import Notation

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
