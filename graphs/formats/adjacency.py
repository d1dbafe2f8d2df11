"""Adjacency matrices in CSV or plain text, with or without labels."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from semiring.errors import GraphFormatError
from semiring.graphs.column_names import TRUTH_VALUES
from semiring.graphs.guessing.dialect import (
    comment_marks,
    counts_up,
    detect_dialect,
    without_trailing_comments,
)
from semiring.graphs.guessing.matrix_layout import MatrixLayout, declared_matrix, same_labels
from semiring.graphs.labels import Labels
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, is_missing, join_blocks
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.parsing.tokenizer import WHITESPACE, Fields, Indices, Mask, split_table
from semiring.graphs.parsing.vertex_names import typed_label
from semiring.graphs.weights import Weights
from semiring.hints import counted, first_few, warn

_STAND_IN = re.compile("-1|-9+|999+")  # the numbers that are often written for "no edge"
_TOTAL = re.compile("(grand )?totals?|sum|all", re.IGNORECASE)


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read a table that the user has said is a matrix."""
    dialect = detect_dialect(document, replace(options, header=False))
    return read_matrix(document, dialect.delimiter, declared_matrix(document, dialect, options), options)


def read_matrix(document: Document, delimiter: str, layout: MatrixLayout, options: ReadOptions) -> Parsed:
    """Read each entry other than 0 or a blank as an edge from its row to its column."""
    size, comments = layout.size, comment_marks(options)
    first_entry = 1 if layout.has_row_labels else 0
    advice = "write a number, with 0 for no edge"
    values = WeightColumn(document, options.decimal, decimal_comma_likely=delimiter == ";", advice=advice)
    bad_entry = None
    row_labels: list[str] = []
    tails, heads, lines, widths = [], [], [], []
    height = written = 0
    above = below = 0  # the entries that are not blank on each side of the diagonal
    for rows in split_table(document, delimiter, comments):
        rows = rows[~rows.start_with(comments) & (rows.lines >= layout.body[0].line)]
        rows = without_trailing_comments(rows, delimiter, comments)
        too_wide = f"found {{}} in a matrix of {counted(size, 'column')}"
        rows.require(
            rows.widths <= first_entry + size, f"{too_wide}; label every column, or remove the extra cells"
        )
        if layout.has_row_labels:
            row_labels += rows.column(0).texts()
        fields, columns = rows.flat()
        owners, columns = height + np.repeat(np.arange(len(rows)), rows.widths), columns - first_entry
        filled = columns >= 0
        written += int(np.count_nonzero(filled & (fields.ends > fields.starts)))
        filled[filled] = ~_are_blank(fields[filled])
        if layout.diagonal_mark is not None:
            diagonal = columns == owners
            filled[diagonal] &= np.array([t != layout.diagonal_mark for t in fields[diagonal].texts()], bool)
        fields = _truth_in_digits(fields, filled)
        above += int(np.count_nonzero(filled & (columns > owners)))
        below += int(np.count_nonzero(filled & (columns < owners)))
        kept = filled & ((fields.byte(0) != ord("0")) | (fields.ends - fields.starts > 1))
        try:
            values.add(fields[kept])
        except GraphFormatError as error:  # An extra row or column, if there is one, is the real cause.
            bad_entry = bad_entry or error
        tails.append(owners[kept].astype(np.int32))
        heads.append(columns[kept].astype(np.int32))
        lines.append(rows.lines)
        widths.append(rows.widths - first_entry)
        height += len(rows)
    if height != size:
        raise _not_square(document, layout, height, row_labels)
    if bad_entry:
        raise bad_entry
    half = size * (size - 1) // 2
    is_triangle = {above, below} == {0, half}
    if not (is_triangle and above == 0):
        _check_short_rows(document, delimiter, size, join_blocks(lines), join_blocks(widths), above + below)
    nodes, row_positions = _labels(document, layout, row_labels)
    if _TOTAL.fullmatch(str(nodes[-1])):
        warn(f"{document.name} has a vertex {nodes[-1]!r}; if its row and column hold totals, remove them")
    weights = values.finish()
    parsed = Parsed(
        "adjacency matrix",
        nodes,
        row_positions[join_blocks(tails)],
        join_blocks(heads),
        weights,
        True,
        is_matrix=True,
        empty_cells=size * size - written,
    ).take((weights.scaled != 0) | (weights.infinities != 0))
    blanks = 0 if is_triangle else 2 * half - above - below
    zeros = above + below - int(np.count_nonzero(parsed.tails != parsed.heads))
    _warn_of_doubtful_entries(document, weights, zeros, blanks)
    return _with_direction_and_weights(
        document, parsed, is_triangle and bool((row_positions == np.arange(size)).all())
    )


def _are_blank(fields: Fields) -> Mask:
    lengths = fields.ends - fields.starts
    blank: Mask = lengths == 0
    is_digit = fields.byte(0) - np.uint8(ord("0")) < 10
    doubtful = np.flatnonzero(~blank & ~is_digit & (lengths <= 4))
    blank[doubtful] = list(map(is_missing, fields[doubtful].texts()))
    return blank


def _truth_in_digits(fields: Fields, entries: Mask) -> Fields:
    """Write the truth values among the `entries` as 0 and 1."""
    words = np.flatnonzero(entries & np.isin(fields.byte(0), list(b"tTfFyYnN")))
    if not len(words):
        return fields
    digits = np.array([TRUTH_VALUES.get(text.lower(), "") for text in fields[words].texts()])
    words, digits = words[digits != ""], digits[digits != ""]
    starts, ends = fields.starts.copy(), fields.ends.copy()
    starts[words] = len(fields.data) + digits.astype(np.intp)
    ends[words] = starts[words] + 1
    return replace(fields, data=fields.data + b"01\n", starts=starts, ends=ends)


def _not_square(document: Document, layout: MatrixLayout, height: int, row_labels: list[str]) -> Exception:
    shape = f"{counted(height, 'row')} and {layout.size:,} columns"
    cause = f"an adjacency matrix is square, and this one has {shape}"
    sides = {"row": row_labels, "column": layout.column_labels or []}
    more, fewer = ("column", "row") if height < layout.size else ("row", "column")
    known = set(sides[fewer])
    extra = [label for label in sides[more] if label not in known]
    if height < layout.size:
        cause += "; it may be cut off"
    if known and len(extra) == abs(height - layout.size):
        cause += ", or have" if height < layout.size else "; it has"
        cause += f" {counted(len(extra), f'extra {more}')} to remove: {first_few(extra, 5)}"
    return document.error(layout.body[0].line, cause)


def _check_short_rows(
    document: Document, delimiter: str, size: int, lines: Indices, widths: Indices, filled: int
) -> None:
    """Refuse a short row between spaces, and a short last row in a matrix that has no other blanks."""
    short = np.flatnonzero(widths < size)
    if not len(short):
        return
    only_the_last = short[0] == size - 1 and filled == (size - 1) ** 2 + widths[-1]
    if delimiter == WHITESPACE or only_the_last:
        cause = f"found {counted(int(widths[short[0]]), 'entry', 'entries')} in a matrix of {size:,} columns"
        raise document.error(lines[short[0]], f"{cause}; complete the row, with 0 for no edge")


def _labels(document: Document, layout: MatrixLayout, row_labels: list[str]) -> tuple[Labels, Indices]:
    """Return the vertices in the order of the columns, and the position among them of each row."""
    line, labels = layout.body[0].line, layout.column_labels or row_labels
    if not labels:
        return tuple(range(layout.size)), np.arange(layout.size)
    for kind, side in (("column", layout.column_labels or []), ("row", row_labels)):
        if "" in side:
            cause = f"the label of {kind} {side.index('') + 1} of the matrix is blank; fill it in"
            raise document.error(line, cause)
        if len(set(side)) < len(side):
            label = Counter(side).most_common(1)[0][0]
            raise document.error(
                line, f"two rows or columns of the matrix have the label {label!r}; rename one"
            )
    positions = np.arange(layout.size)
    if set(row_labels) == set(labels):
        index = {label: position for position, label in enumerate(labels)}
        positions = np.array([index[label] for label in row_labels])
    elif row_labels and same_labels(labels, row_labels):
        labels = row_labels
    elif not counts_up(row_labels, 0) and not counts_up(row_labels, 1):
        label = next(label for label in row_labels if label not in labels)
        cause = f"the matrix has a row {label!r} but no such column; both must list the same vertices"
        raise document.error(line, cause)
    return tuple(map(typed_label, labels)), positions


def _warn_of_doubtful_entries(document: Document, weights: Weights, zeros: int, blanks: int) -> None:
    """Warn if 0 may be an edge, or another number may be none. `zeros` and `blanks` are off the diagonal."""
    for extreme in (int(weights.scaled.min(initial=0)), int(weights.scaled.max(initial=0))):
        value, fraction = divmod(extreme, weights.scale)
        if fraction or abs(value) > 10**18 or not _STAND_IN.fullmatch(str(value)):
            continue
        count = np.count_nonzero(weights.scaled == extreme)
        has_rivals = value < 0 and np.count_nonzero(weights.scaled < 0) > count
        if count > zeros + blanks and not has_rivals:
            warn(
                f"{document.name} seems to mark missing edges with {value}, which is read as an edge of that "
                f"weight; if it means no edge, replace each {value} with 0"
            )
    if 0 < zeros < blanks + np.count_nonzero(weights.infinities):
        warn(
            f"{document.name} seems to mark missing edges with blanks or infinities, and its zeros are "
            "no edges either; if they are edges of weight 0, list one edge in each row"
        )


def _with_direction_and_weights(document: Document, parsed: Parsed, is_triangle: bool) -> Parsed:
    """Make a symmetric matrix, or one triangle of it, undirected. Make a matrix of ones unweighted."""
    if is_triangle and len(parsed.nodes) > 2:
        document.notes.append("only one triangle of the matrix is filled in")
        parsed = replace(parsed, directed=False, both_ways=True)
    elif parsed.is_mirrored():
        document.notes.append("the matrix is symmetric")
        parsed = replace(parsed.take(parsed.tails <= parsed.heads), directed=False, both_ways=True)
    if parsed.weights is not None and (parsed.weights.scaled == parsed.weights.scale).all():
        return replace(parsed, weights=None)
    return parsed
