"""Telling an adjacency matrix from a list of edges, and finding its labels."""

import re
from dataclasses import dataclass, replace
from itertools import product, zip_longest

from semiring.graphs.column_names import TRUTH_VALUES, is_header, is_weight_name, normalized_name
from semiring.graphs.guessing.dialect import (
    HEADER_OR_EDGE,
    TITLE_ROWS,
    Dialect,
    Row,
    comment_marks,
    counts_up,
)
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import is_missing, is_number
from semiring.graphs.parsing.reader_interface import ReadOptions, end_arguments
from semiring.graphs.parsing.tokenizer import split_table
from semiring.hints import argument

_ZERO = re.compile(r"-?0([.,]0*)?(e\+00)?", re.IGNORECASE)
_ZERO_OR_ONE = re.compile(r"[01]([.,]0*)?(e\+00)?", re.IGNORECASE)
_FRACTIONAL = re.compile(r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*|.*[eE]-[0-9]+")
_UNIX_TIME = re.compile("[12][0-9]{9}")
_SURELY_A_MATRIX = 8  # A list of edges that has this many columns of numbers is hardly ever square.


@dataclass(frozen=True)
class MatrixLayout:
    """Where a matrix stands in a table. `body` is its first few rows, as `_in_numbers` gives them."""

    size: int
    body: list[Row]
    column_labels: list[str] | None
    has_row_labels: bool
    diagonal_mark: str | None = None
    """The text, such as "x", that fills the diagonal in place of numbers."""

    def entry(self, row: int, column: int) -> str:
        """Return an entry of one of the first rows. It is empty if the row is too short."""
        cells = self.body[row].cells[1:] if self.has_row_labels else self.body[row].cells
        return cells[column] if column < len(cells) else ""


def declared_matrix(document: Document, dialect: Dialect, options: ReadOptions) -> MatrixLayout:
    """Return the layout of a table that the user has said is a matrix."""
    rows, mark = _in_numbers(document, dialect.rows, options)
    layout = _with_matching_labels(rows, options) or _by_shape(document, dialect, rows, options)
    if layout is None:
        raise document.error(None, "expected a square table of numbers, with or without labels")
    return replace(layout, diagonal_mark=mark)


def guessed_matrix(document: Document, dialect: Dialect, options: ReadOptions) -> MatrixLayout | None:
    """Return the layout if the table is a matrix and None if it is not, or raise if it may be either.

    These are matrices: numbers below a header whose labels also start the rows; a square of 4 or more numbers
    a side that is symmetric, has a constant diagonal or holds only 0 and 1; another such square without
    labels, if it has 8 columns or more, or fractions in the first two; and a smaller symmetric square with a
    constant diagonal and such fractions.

    Any other square of 4 or more is in doubt, unless a column is named like a weight or the last holds Unix
    times. So is a square of 3 with a zero diagonal, only 0 and 1, or symmetry and a constant diagonal.
    """
    rows = dialect.rows
    width = max((len(row.cells) for row in rows), default=0)
    if options.chosen_columns:
        return None
    # A table with many more rows than columns is no matrix, but one of zeros and ones deserves its refusal.
    if len(rows) > width + TITLE_ROWS + 1 and not (width > 3 and _ZERO_OR_ONE.fullmatch(rows[-1].cells[0])):
        return None
    rows, mark = _in_numbers(document, rows, options)
    if layout := _with_matching_labels(rows, options):
        layout = replace(layout, diagonal_mark=mark)
        if not counts_up(layout.column_labels or [], 0) or layout.size > 3:
            return layout
        # pandas numbers both the rows and the columns of a short list of edges in the same way.
        if len(layout.body) != layout.size:
            return None
        if all(_ZERO.fullmatch(layout.entry(i, i)) for i in range(layout.size)):
            return layout
        raise _matrix_or_edges(document, layout)
    if dialect.header and is_header(dialect.header.cells):
        return None
    _check_labels_come_first(document, rows)
    layout = _by_shape(document, dialect, rows, options)
    if layout and _is_matrix(document, dialect, layout, options):
        return replace(layout, diagonal_mark=mark)
    return None


def _in_numbers(document: Document, rows: list[Row], options: ReadOptions) -> tuple[list[Row], str | None]:
    """Put 0 for a mark that fills a diagonal, and 0 and 1 in a table of truth values. Return the mark too."""
    mark = None
    for start, first in product(range(min(TITLE_ROWS, len(rows) - 2)), (0, 1)):
        size = min(len(rows) - start, max(len(row.cells) for row in rows[start:]) - first)
        diagonal = [row.cells[first + i : first + i + 1] for i, row in enumerate(rows[start : start + size])]
        if size < 3 or not diagonal[0] or diagonal.count(diagonal[0]) < size or not _is_mark(diagonal[0][0]):
            continue
        line, (corner, *rest) = rows[start]
        if first == 0 and rest and _may_be_labels(rest) and options.header is not False:
            if options.header or not all(map(_is_entry, rest)):
                continue
            if all(map(_has_only_entries, _with_zero_diagonal(rows[start:], 0))):
                cause = f"after {corner!r} this row may hold the labels of a matrix or its first entries; "
                raise document.error(line, cause + HEADER_OR_EDGE)
        mark, rows = diagonal[0][0], rows[:start] + _with_zero_diagonal(rows[start:], first)
        break
    last = [cell.lower() for row in rows[-2:] for cell in row.cells[1:]]
    if all(cell in TRUTH_VALUES or cell == "0" or is_missing(cell) for cell in last):
        rows = list(map(_truth_in_digits, rows))
    return rows, mark


def _is_mark(cell: str) -> bool:
    return cell.lower() == "nan" or not (_is_entry(cell) or cell.lower() in TRUTH_VALUES)


def _with_zero_diagonal(rows: list[Row], first: int) -> list[Row]:
    return [
        Row(line, ["0" if column == diagonal else cell for column, cell in enumerate(cells)])
        for diagonal, (line, cells) in enumerate(rows, first)
    ]


def _truth_in_digits(row: Row) -> Row:
    """Write truth values as 0 and 1, except in a row of labels, one of which may be "No"."""
    cells = [TRUTH_VALUES.get(cell.lower(), cell) for cell in row.cells]
    return Row(row.line, cells) if all(map(_is_entry, cells[1:])) else row


def _is_entry(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _with_matching_labels(rows: list[Row], options: ReadOptions) -> MatrixLayout | None:
    """Find a header whose labels also start the rows below it. It may or may not have a corner cell."""
    if options.header is False:
        return None
    for index, (_, header) in enumerate(rows[: min(TITLE_ROWS, len(rows) - 2)]):
        body = rows[index + 1 :]
        if is_number(header[0]) or body[0].cells[0] not in header:
            continue
        names = [row.cells[0] for row in body]
        has_corner = not header[0] or (
            header[0] not in names and max(len(row.cells) for row in body) <= len(header)
        )
        labels = header[1:] if has_corner else header
        rows_match = len(set(names)) > 1 and set(names) <= set(labels)
        columns_match = len(labels) > 2 and set(labels) <= set(names) and not any(map(is_number, labels))
        if not (rows_match or columns_match) or not _may_be_labels(labels):
            continue
        in_order = has_corner and names == labels[: len(names)] and not any(map(is_number, names))
        if in_order and (not header[0] or len(names) > 2):
            return MatrixLayout(len(labels), body, labels, has_row_labels=True)
        extra = set(labels) - set(names) if rows_match and len(set(names)) == len(names) > 2 else set()
        cells = [
            cell
            for row in body
            for label, cell in zip_longest(labels, row.cells[1:], fillvalue="")
            if label not in extra and (label or not columns_match)
        ]
        strays = sum(not _is_entry(cell) for cell in cells)
        # A stray word, or an extra row or column, makes a faulty matrix, whose reader says what the fault is.
        if not strays or (columns_match and (strays <= len(labels) or 4 * strays < len(cells))):
            return MatrixLayout(len(labels), body, labels, has_row_labels=True)
    return None


def _check_labels_come_first(document: Document, rows: list[Row]) -> None:
    """Refuse a matrix whose rows have their labels in a later column, as they do after row numbers."""
    if len(rows) < 4 or any(sum(map(_is_entry, row.cells)) < len(rows) - 1 for row in rows[1:]):
        return
    words = {cell for cell in rows[0].cells if not _is_entry(cell)}
    for column, cells in enumerate(zip_longest(*(row.cells for row in rows[1:]))):
        if column and words.issuperset(cells) and len(set(cells)) == len(cells):
            cause = f"this looks like a matrix with the labels of its rows in column {column + 1}"
            raise document.error(rows[0].line, f"{cause}; put them first, and remove any other extra column")


def _may_be_labels(cells: list[str]) -> bool:
    """Whether a row may label the columns. A row of numbers may do so only if they are whole and distinct."""
    if not all(map(_is_entry, cells)):
        return True
    return len(set(cells)) == len(cells) and not any(map(_FRACTIONAL.fullmatch, cells))


def _has_only_entries(row: Row) -> bool:
    """Whether all cells after the first, which may be a label, are numbers or blanks."""
    return all(map(_is_entry, row.cells[1:]))


def _by_shape(
    document: Document, dialect: Dialect, rows: list[Row], options: ReadOptions
) -> MatrixLayout | None:
    """Take the rows of numbers as the matrix, and a row of as many words above them as its labels."""
    start = len(rows)
    # One word among the numbers of a wide table is a faulty entry, and does not make its row a header.
    one_stray = sum(not _is_entry(cell) for row in rows for cell in row.cells[1:]) == 1
    one_stray &= len({len(row.cells) for row in rows}) == 1
    while start and (_has_only_entries(rows[start - 1]) or (one_stray and len(rows[start - 1].cells) > 3)):
        start -= 1
    width = max((len(row.cells) for row in rows[start:]), default=0)
    # A title, or the size of the matrix, may stand alone on a line above a full first row.
    while len(rows) > start + 1 and len(rows[start].cells) == 1 and _is_title(rows[start:], width):
        start += 1
    if start == len(rows) or start > TITLE_ROWS or width < 2:
        return None
    header, body = rows[start - 1].cells if start else [], rows[start:]
    if len(header) < width - 1 or len(header) < 2 or options.header is False:
        header = []
    if not header and len(body) > 2 and options.header is not False:
        first = body[0].cells
        numbered = len(first) == width and (counts_up(first, 0) or counts_up(first, 1))
        has_corner = not first[0] and all(row.cells[0] for row in body[1:]) and all(body[1].cells[:2])
        if (
            options.header
            or (has_corner and _may_be_labels(first[1:]))
            or (numbered and _count_rows(document, dialect, body, options) == width + 1)
        ):
            header, body = first, body[1:]
    worded = not any(_is_entry(row.cells[0]) for row in body[:2])
    has_row_labels = worded or (bool(header) and not header[0])
    size = width - 1 if has_row_labels else width
    labels = header[-size:] if len(header) in (size, width) else None
    return MatrixLayout(size, body, labels, has_row_labels)


def _is_title(rows: list[Row], width: int) -> bool:
    """Whether a first row of one cell is a title, and not the tip of a triangle."""
    return len(rows[1].cells) == 1 or len(rows[1].cells) == width > 2


def _count_rows(document: Document, dialect: Dialect, body: list[Row], options: ReadOptions) -> int:
    """Count the rows from the first of `body` on, but stop once they are too many for a square."""
    most, comments = max(len(row.cells) for row in body) + 1, comment_marks(options)
    if len(body) > most:
        return len(body)
    count = 0
    for rows in split_table(document, dialect.delimiter, comments):
        count += len(rows[~rows.start_with(comments) & (rows.lines >= body[0].line)])
        if count > most:
            break
    return count


def _is_matrix(document: Document, dialect: Dialect, layout: MatrixLayout, options: ReadOptions) -> bool:
    """Weigh the evidence for a table of numbers whose labels do not settle the matter."""
    size, height = layout.size, _count_rows(document, dialect, layout.body, options)
    seen = range(min(len(layout.body), size))
    diagonal = {layout.entry(i, i) for i in seen}
    zero_diagonal = all(map(_ZERO.fullmatch, diagonal))
    constant_diagonal = zero_diagonal or len(diagonal) == 1
    binary = all(
        _ZERO_OR_ONE.fullmatch(layout.entry(i, j)) for i in range(len(layout.body)) for j in range(size)
    )
    if height != size:
        if size < 4 or height < 3:
            return False
        if height < size and constant_diagonal and (height > 3 or zero_diagonal):
            return True  # Its reader says that rows are missing.
        if height == size + 1 and zero_diagonal:
            return True  # Its reader says that a column is missing.
        if binary and not layout.has_row_labels:
            cause = (
                f"this looks like a matrix of zeros and ones, but it has {size} columns and not as many rows"
            )
            raise document.error(layout.body[0].line, f"{cause}; list one edge in each row")
        return False
    symmetric = all(layout.entry(i, j) == layout.entry(j, i) for i in seen for j in range(i))
    # Such numbers would be odd labels for the ends of edges.
    fractional = any(_FRACTIONAL.fullmatch(layout.entry(i, j)) for i in seen for j in (0, 1) if j < size)
    names_a_weight = any(map(is_weight_name, layout.column_labels or []))
    if size > 3:
        if constant_diagonal or symmetric or binary:
            return True
        ends_in_times = all(_UNIX_TIME.fullmatch(layout.entry(i, size - 1)) for i in seen)
        if names_a_weight or ends_in_times:
            return False
        if (
            not layout.column_labels
            and not layout.has_row_labels
            and (fractional or size >= _SURELY_A_MATRIX)
        ):
            return True
        raise _matrix_or_edges(document, layout)
    if names_a_weight or size < 2 or (layout.has_row_labels and size == 2):
        return False
    if constant_diagonal and symmetric and (fractional or layout.has_row_labels):
        return True
    if size == 3 and (zero_diagonal or binary or (constant_diagonal and (symmetric or fractional))):
        raise _matrix_or_edges(document, layout)
    return False


def same_labels(column_labels: list[str], row_labels: list[str]) -> bool:
    """Whether the labels agree in order, but for the dots and the X that R puts into the names of columns."""
    return all(
        normalized_name(column) in (normalized_name(row), f"x{normalized_name(row)}")
        for column, row in zip(column_labels, row_labels, strict=True)
    )


def _matrix_or_edges(document: Document, layout: MatrixLayout) -> Exception:
    first = 2 if layout.has_row_labels else 1
    return document.error(
        layout.body[0].line,
        f"this may be an adjacency matrix or {layout.size} rows of edges; pass "
        + argument("format", "adjacency")
        + " for the one, or "
        + end_arguments(first, first + 1)
        + " for the other",
    )
