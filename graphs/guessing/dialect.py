"""Finding the delimiter and the header of a table from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from semiring.graphs.column_names import is_header, is_name
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.limits import MAX_COLUMNS
from semiring.graphs.parsing.numerals import is_missing, is_number, is_quantity
from semiring.graphs.parsing.reader_interface import ReadOptions
from semiring.graphs.parsing.tokenizer import WHITESPACE, SplitRows, split_table
from semiring.hints import argument, counted

COMMENTS = "#%"
HEADER_OR_EDGE = "pass " + argument("header", True) + " or " + argument("header", False)
TITLE_ROWS = 20
"""The most rows that may stand above a header."""

_DELIMITERS = ["\t", ";", "|", ",", WHITESPACE]  # each is less likely than the next to be part of a field
_SAMPLE_ROWS, _SAMPLE_BYTES = 200, 1 << 14
_RULE = re.compile(r"[:+]?-{3}[-:+]*")
_QUOTED_ROW_NUMBER = re.compile(rb'".*"\n"1"')
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\n')  # Excel's way to name the delimiter


class Row(NamedTuple):
    """A row that is neither blank nor a comment."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    """How a table is written. `body` is its first few rows of data, and `titles` stand above the header."""

    delimiter: str
    header: Row | None
    body: list[Row]
    titles: tuple[Row, ...] = ()

    @property
    def rows(self) -> list[Row]:
        """The first few rows, whatever they hold."""
        return [*self.titles, self.header, *self.body] if self.header else self.body

    def columns(self, width: int) -> list[list[str]]:
        """Return the values in `body` for each of the first `width` columns."""
        return [[cells[column] for _, cells in self.body if column < len(cells)] for column in range(width)]


def detect_dialect(document: Document, options: ReadOptions) -> Dialect:
    """Work out whatever the options leave open, or say which option would settle it."""
    given, samples = sample_rows(document, options)
    if options.header is not False and (dialect := _dialect_by_known_header(document, options, samples)):
        return dialect
    delimiter = given or _choose_delimiter(document, samples)
    rows = samples[delimiter]
    if not given and rows and all(row.cells[0].count("(") > row.cells[0].count(")") for row in rows):
        cause = "the labels seem to be tuples that hold the delimiter; put them in quotes"
        raise document.error(rows[0].line, f"{cause}, or name the " + argument("delimiter"))
    if options.header is not False and rows:
        index = _header_by_shape(rows, delimiter, options)
        if index is not None:
            return dialect_with_header(document, options, delimiter, rows, index)
    return Dialect(delimiter, None, rows)


def sample_rows(document: Document, options: ReadOptions) -> tuple[str | None, dict[str, list[Row]]]:
    """Return the delimiter if it is stated, and the first rows as each possible delimiter splits them."""
    sep_line = _SEP_LINE.match(document.data)
    given = options.delimiter or (sep_line[1].decode() if sep_line else None)
    skipped_rows = 1 if sep_line else 0
    return given, {
        delimiter: _sample(document, delimiter, options)[skipped_rows:]
        for delimiter in ([given] if given else _DELIMITERS)
        if delimiter in (given, WHITESPACE) or delimiter.encode() in document.data
    }


def _dialect_by_known_header(
    document: Document, options: ReadOptions, samples: dict[str, list[Row]]
) -> Dialect | None:
    """Look for a header that is certain enough to settle the delimiter too, such as "source,target"."""
    for delimiter, rows in samples.items():
        if omits_row_numbers(document, rows):
            header = Row(rows[0].line, ["", *rows[0].cells])
            return dialect_with_header(document, options, delimiter, [header, *rows[1:]], 0)
        for index, row in enumerate(rows[:TITLE_ROWS]):
            is_weighted_edge = len(row.cells) == 3 and is_number(row.cells[2])
            if is_header(row.cells, options.chosen_columns) and not is_weighted_edge:
                return dialect_with_header(document, options, delimiter, rows, index)
    return None


def _header_by_shape(rows: list[Row], delimiter: str, options: ReadOptions) -> int | None:
    """Return the index of a header whose names are not the usual ones, or None if there is no header.

    The candidate is the first row that is as wide as most rows. Any rows above it are titles.
    """
    width, _ = _usual_width(rows)
    index = next(
        index
        for index, row in enumerate(rows)
        if len(row.cells) == width or (len(row.cells) > width and delimiter != WHITESPACE)
    )
    row, body = rows[index], rows[index + 1 :]
    if options.header:
        # If the candidate is data, then the rows above it are not titles and the first is the header.
        return index if _starts_with_unique_words(row, body) else 0
    named = any(map(is_name, options.chosen_columns))
    if index < TITLE_ROWS and (
        _is_header_over_numbers(row, body, named) or _is_header_over_row_names(row, body)
    ):
        return index
    return None


def comment_marks(options: ReadOptions) -> str:
    """The characters that start a comment."""
    return COMMENTS if options.comments is None else options.comments


def without_trailing_comments(rows: SplitRows, delimiter: str, comments: str) -> SplitRows:
    """Cut a comment off the end of each row of a table that is split at spaces."""
    if delimiter != WHITESPACE or not any(mark in rows.fields.data for mark in comments.encode()):
        return rows
    fields, columns = rows.flat()
    singles = SplitRows(fields, np.arange(len(fields)), np.ones(len(fields), dtype=np.intp))
    remarks = (singles.start_with(comments) & (columns >= 2)).nonzero()[0]
    owners = (columns == 0).cumsum()[remarks] - 1
    widths = rows.widths.copy()
    np.minimum.at(widths, owners, columns[remarks])
    return SplitRows(rows.fields, rows.first, widths)


def numeric_columns(rows: list[Row]) -> list[int]:
    """The columns in which most filled cells are numbers, with or without a unit."""
    votes: Counter[int] = Counter()
    for (column, cell), count in Counter(pair for row in rows for pair in enumerate(row.cells)).items():
        if not is_missing(cell):
            votes[column] += count if is_quantity(cell) else -count
    return sorted(column for column, balance in votes.items() if balance >= 0)


def counts_up(cells: list[str], start: int) -> bool:
    """Whether the cells are the numbers from `start` on."""
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def _sample(document: Document, delimiter: str, options: ReadOptions) -> list[Row]:
    comments = comment_marks(options)
    sample: list[Row] = []
    for rows in split_table(document, delimiter, comments, size=_SAMPLE_BYTES, strict=False):
        rows = without_trailing_comments(rows[~rows.start_with(comments)][:_SAMPLE_ROWS], delimiter, comments)
        rows.require(rows.widths <= MAX_COLUMNS, f"a row of {{}} is past the limit of {MAX_COLUMNS:,}")
        sample += map(Row, rows.lines.tolist(), rows.cells())
        if len(sample) > TITLE_ROWS:
            break
    return sample


def _usual_width(rows: list[Row]) -> tuple[int, int]:
    """The commonest number of fields, and how many rows have it. Of two as common, the later wins."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0] if rows else (0, 0)


def _choose_delimiter(document: Document, samples: dict[str, list[Row]]) -> str:
    """Return the delimiter that splits the largest share of the rows, or raise if another does as well."""
    share = {
        delimiter: sum(len(row.cells) > 1 for row in rows) / len(rows)
        for delimiter, rows in samples.items()
        if rows
    }
    # Titles and remarks have spaces in them, so a real delimiter need only split most of the rows.
    fitting = [mark for mark in share if mark != WHITESPACE and share[mark] > 0.5]
    if not fitting:
        return max(reversed(share), key=share.__getitem__, default=WHITESPACE)
    best = max(fitting, key=share.__getitem__)
    rows = samples[best]
    spaced = samples[WHITESPACE]
    # Between bare numbers a tab is only white space, and published lists mix the two far down the file.
    only_numbers = rows == spaced and all(is_number(cell) for row in rows for cell in row.cells)
    uneven = share[best] < 1 or (best == "\t" and (only_numbers or not _is_edge_table(rows)))
    padded = any(cell.endswith(best) or cell.startswith(best) for row in spaced for cell in row.cells)
    if uneven and not padded and _is_edge_table(spaced):
        return WHITESPACE
    _check_rival_delimiters(document, samples, best)
    return best


def _check_rival_delimiters(document: Document, samples: dict[str, list[Row]], best: str) -> None:
    """Raise if a delimiter that occurs inside the labels would also give a regular table of edges."""
    rows = samples[best]
    suffix_agrees = document.suffix in ((".tsv", ".tab") if best == "\t" else (".csv",))
    for rival, others in samples.items():
        settled_by_suffix = suffix_agrees and (rival == WHITESPACE or best == "\t")
        if rival == best or settled_by_suffix or not _is_edge_table(others):
            continue
        inside = any(rival in cell for row in rows for cell in row.cells[:2])
        stray = any(cell[:1] in (best, " ") or cell[-1:] == best for row in others for cell in row.cells)
        if inside and not stray and f"{rival} ".encode() not in document.data[:_SAMPLE_BYTES]:
            first, second = ({"\t": "tab", WHITESPACE: "space"}.get(mark, mark) for mark in (best, rival))
            cause = "the rows can be split in two ways; pass " + argument("delimiter", first)
            raise document.error(rows[0].line, cause + " or " + argument("delimiter", second))


def _is_edge_table(rows: list[Row]) -> bool:
    """Whether every row is two labels and perhaps a number and more."""
    width, count = _usual_width(rows)
    regular = width > 1 and count == len(rows) and all(all(row.cells[:2]) for row in rows)
    return regular and (width == 2 or all(is_number(row.cells[2]) for row in rows))


def _starts_with_unique_words(row: Row, body: list[Row]) -> bool:
    """Whether a row starts with words that the rows below do not have."""
    below = {cell for other in body for cell in other.cells[:3] if cell}
    return not any(is_number(cell) or cell in below for cell in row.cells[:3])


def _is_header_over_numbers(row: Row, body: list[Row], named: bool) -> bool:
    """Whether a row is all words, none of them a label, above columns of numbers."""
    if not _starts_with_unique_words(row, body):
        return False
    worded = {
        column
        for column in _all_numeric(body)
        if column < len(row.cells)
        and not is_quantity(row.cells[column])
        and not is_missing(row.cells[column])
    }
    return named or worded >= {0, 1} or max(worded, default=0) >= 2


def _is_header_over_row_names(row: Row, body: list[Row]) -> bool:
    """Whether a row is a header from R or pandas, which leave the column of row names unnamed."""
    if row.cells[0] or len(row.cells) < 3:
        return False
    if any(map(is_number, row.cells)):
        return counts_up(row.cells[1:], 0)
    repeated = any(name == cell for other in body for name, cell in zip(row.cells, other.cells, strict=False))
    return not repeated and 0 < len({other.cells[0] for other in body}) == len(body)


def omits_row_numbers(document: Document, rows: list[Row]) -> bool:
    """Whether this is from R's write.table, whose header has no field above the quoted row numbers."""
    if len(rows) < 2 or len(rows[0].cells) < 2 or not _QUOTED_ROW_NUMBER.match(document.data):
        return False
    wider = all(len(row.cells) == len(rows[0].cells) + 1 for row in rows[1:])
    return wider and counts_up([row.cells[0] for row in rows[1:]], 1)


def _all_numeric(rows: list[Row]) -> list[int]:
    return [
        column
        for column in numeric_columns(rows)
        if all(is_number(row.cells[column] or "0") for row in rows if column < len(row.cells))
    ]


def dialect_with_header(
    document: Document, options: ReadOptions, delimiter: str, rows: list[Row], index: int
) -> Dialect:
    """Take ``rows[index]`` as the header and the rows above it as titles, unless that is in doubt."""
    header, body = rows[index], rows[index + 1 :]
    # Markdown and SQL shells put a rule of dashes under the header.
    if len(body) > 1 and all(_RULE.fullmatch(cell) for cell in body[0].cells if cell):
        body = body[1:]
        document.notes.append("the rule under the header skipped")
    if options.header is None:
        numeric, widths = _all_numeric(body), {len(row.cells) for row in rows[index:]}
        for title in rows[:index]:
            cells = title.cells
            if len(cells) in widths and all(
                is_number(cells[column]) for column in numeric if column < len(cells)
            ):
                cause = f"this row may be a header, or an edge as {document.unit} {title.line} seems to be"
                raise document.error(header.line, f"{cause}; " + HEADER_OR_EDGE)
        labels = {cell for row in body for cell in row.cells}
        if delimiter == WHITESPACE and len(header.cells) == 2 and labels.intersection(header.cells):
            raise document.error(header.line, "this row may be a header or an edge; " + HEADER_OR_EDGE)
    if index:
        document.notes.append(f"{counted(index, 'title row')} skipped")
    return Dialect(delimiter, header, body, tuple(rows[:index]))
