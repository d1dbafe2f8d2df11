"""Refusing tables without a header that would pass for the edge list of another graph."""

import re

from semiring.graphs.formats.edge_list.dialect import HEADER_OR_EDGE, MATRIX_ADVICE, Dialect, counts_up
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import WHITESPACE
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import is_number
from semiring.hints import argument

_ARROW = re.compile(r"<?[-=]+>?|[–—→←↔]")
_ZERO = re.compile(r"0(\.0*)?(e\+00)?")
_MATRIX_ROWS = 20  # the sample may hold no more of a wide table


def check_leading_columns(document: Document, dialect: Dialect) -> None:
    """Refuse rows whose first two fields do not seem to be the ends of an edge."""
    rows, line = [row.cells for row in dialect.body], dialect.body[0].line
    if any(len(cells) < 2 for cells in rows):
        return
    insist = "or pass " + argument("source", 1) + " if each row is an edge"
    if all(len(cells) > 2 and _ARROW.fullmatch(cells[1]) for cells in rows):
        ends = argument("source", 1) + " and " + argument("target", 3)
        advice = "pass " + ends + ", with " + argument("weight") + " or " + argument("weighted", False)
        raise document.error(line, f"{rows[0][1]!r} seems to stand between the ends of an edge; " + advice)
    if all(cells[0].endswith(":") for cells in rows):
        raise document.error(line, "this looks like an adjacency list; list one edge per row, " + insist)
    if _is_square_with_zero_diagonal(rows):
        raise document.error(line, f"this looks like an adjacency matrix; {MATRIX_ADVICE}, " + insist)


def check_row_numbers(document: Document, dialect: Dialect) -> None:
    """Refuse rows like "1,a,b" and "2,b,c", where the first column may only count them."""
    rows = [row.cells for row in dialect.body]
    if len(rows) < 2 or any(len(cells) < 3 or is_number(cells[1]) for cells in rows):
        return
    if counts_up([cells[0] for cells in rows], 1 if rows[0][0] == "1" else 0):
        advice = (
            "pass "
            + argument("source", 2)
            + " and "
            + argument("target", 3)
            + ", or "
            + argument("source", 1)
        )
        raise document.error(dialect.body[0].line, "the first column may only number the rows; " + advice)


def check_first_row(document: Document, dialect: Dialect, parsed: Parsed) -> None:
    """Refuse a first row that may well be a header."""
    if len(parsed.tails) > 1 and (_is_pandas_default_header(dialect) or _looks_like_header(dialect, parsed)):
        raise document.error(dialect.body[0].line, "this row may be a header or an edge; " + HEADER_OR_EDGE)


def _is_pandas_default_header(dialect: Dialect) -> bool:
    """Whether the first row is 0,1,2, as pandas names columns, above weights that all have a point."""
    first, *rest = (row.cells for row in dialect.body)
    if dialect.delimiter == WHITESPACE or len(first) < 3 or len(rest) < 2 or not counts_up(first, 0):
        return False
    return all(len(cells) > 2 and "." in cells[2] for cells in rest)


def _looks_like_header(dialect: Dialect, parsed: Parsed) -> bool:
    """Whether the first row shares no vertex with another edge, and has labels unlike the others."""
    if min(parsed.tails[1:].min(), parsed.heads[1:].min()) <= max(parsed.tails[0], parsed.heads[0]):
        return False
    cells, others = dialect.body[0].cells, parsed.nodes[2:]
    if counts_up(cells, 0):  # the names that pandas gives to unnamed columns
        return int not in set(map(type, others))
    if dialect.delimiter == WHITESPACE:  # such lists seldom have a header, so it takes "gene1 gene2"
        stem = cells[0][:-1]
        twins = len(stem) > 1 and not is_number(stem) and stem == cells[1][:-1]
        return twins and not any(str(label).startswith(stem) for label in others)
    return not any(map(is_number, cells))


def _is_square_with_zero_diagonal(rows: list[list[str]]) -> bool:
    width = len(rows[0])
    if width < 3 or not min(width, _MATRIX_ROWS) <= len(rows) <= width:
        return False
    return all(
        len(cells) == width and _ZERO.fullmatch(cells[i]) and all(map(is_number, cells))
        for i, cells in enumerate(rows)
    )
