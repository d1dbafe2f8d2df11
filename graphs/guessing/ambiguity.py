"""Refusing tables that would pass for the edge list of another graph."""

import math
import re

import numpy as np

from semiring.graphs.column_names import is_header
from semiring.graphs.guessing.columns import listed_columns
from semiring.graphs.guessing.dialect import HEADER_OR_EDGE, Dialect, counts_up
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import is_missing, is_number, is_quantity
from semiring.graphs.parsing.reader_interface import Parsed, end_arguments
from semiring.graphs.parsing.tokenizer import WHITESPACE
from semiring.hints import argument

_ARROW = re.compile(r"<?[-=]+>?|[–—→←↔]")
_NUMBERS_AS_NAMES = (re.compile("0"), re.compile("(19|20)[0-9]{2}"))  # pandas' name for a series, and a year
_UNIX_TIMES = 10**9  # September 2001


def check_leading_columns(document: Document, dialect: Dialect) -> None:
    """Refuse rows whose first two fields do not seem to be the ends of an edge."""
    rows, line = [row.cells for row in dialect.body], dialect.body[0].line
    if any(len(cells) < 2 for cells in rows):
        return
    insist = "or pass " + argument("source", 1) + " if each row is an edge"
    if all(len(cells) > 2 and _ARROW.fullmatch(cells[1]) for cells in rows):
        advice = (
            "pass "
            + end_arguments(1, 3)
            + ", with "
            + argument("weight")
            + " or "
            + argument("weighted", False)
        )
        raise document.error(line, f"{rows[0][1]!r} seems to stand between the ends of an edge; " + advice)
    if all(cells[0].endswith(":") for cells in rows):
        raise document.error(line, "this looks like an adjacency list; list one edge per row, " + insist)


def holds_triples(
    document: Document, line: int, names: list[str], values: list[list[str]], first: int
) -> bool:
    """Whether three columns from `first` on are rows like "Ada,knows,Bo". Raise if they may or may not be.

    The middle column of triples shares no value with the others, and has few values of its own.
    """
    subjects, relations, objects = (
        {value for value in column if not is_missing(value)} for column in values[first : first + 3]
    )
    if not objects or relations & (subjects | objects):
        return False
    shared, few_relations = len(subjects & objects), 2 * len(relations) <= len(objects)
    numbered_relations = any(map(is_number, relations))
    if any(is_quantity(value) or value[0].isdigit() for value in objects):  # perhaps weights or dates
        # Ratings or counts may equal a few small vertex numbers by chance, and then often in their own row.
        recur = sum(map(len, subjects & objects)) > 2 and 2 * shared >= len(subjects)
        like_ends = recur and all(map(str.__ne__, values[first], values[first + 2]))
        doubtful = (few_relations or like_ends) and not numbered_relations and 2 * shared >= len(objects)
    elif shared and len(relations) < len(objects) and not numbered_relations and not any(names):
        document.notes.append(f"the ends are in columns {first + 1} and {first + 3}")
        return True
    else:
        doubtful = shared > 0 or (few_relations and not any(names))
    if doubtful:
        raise document.error(
            line,
            f"of the columns {listed_columns(names, values)}, column {first + 2} may be an end of the edge "
            "or a relation between its ends; pass "
            + end_arguments(first + 1, first + 2)
            + ", or "
            + end_arguments(first + 1, first + 3),
        )
    return False


def check_time_first(document: Document, dialect: Dialect, parsed: Parsed) -> None:
    """Refuse a list of contacts "time i j", which `parsed` has taken for edges from times to vertices."""
    rows = [row.cells[:3] for row in dialect.body]
    if len(rows) < 4 or not all(
        len(cells) == 3 and cells[0].isdecimal() and len(cells[0]) < 20 for cells in rows
    ):
        return
    times = [int(cells[0]) for cells in rows]
    firsts, seconds = {cells[1] for cells in rows}, {cells[2] for cells in rows}
    if times != sorted(times) or 4 * len(firsts & seconds) < max(len(firsts), len(seconds)):
        return
    in_steps = len(set(times)) > 2 and math.gcd(*(time - times[0] for time in times)) > 1
    if not (in_steps or times[0] >= _UNIX_TIMES) or any(cells[1] == cells[2] for cells in rows):
        return
    # In a long list some time may happen to equal the number of a vertex.
    if 2 * len(np.intersect1d(parsed.tails, parsed.heads)) < len(np.unique(parsed.heads)):
        raise document.error(
            dialect.body[0].line,
            f"of the columns {listed_columns([''] * 3, dialect.columns(3))}, the first may be a time; pass "
            + (argument("source", 2) + ", " + argument("target", 3) + " and " + argument("weighted", False))
            + " if it is, or "
            + end_arguments(1, 2)
            + " if it is not",
        )


def check_row_numbers(document: Document, dialect: Dialect) -> None:
    """Refuse rows like "1,a,b" and "2,b,c", where the first column may only count them."""
    rows = [row.cells for row in dialect.body]
    if len(rows) < 2 or any(len(cells) < 3 or is_number(cells[1]) for cells in rows):
        return
    if counts_up([cells[0] for cells in rows], 1 if rows[0][0] == "1" else 0):
        advice = "pass " + end_arguments(2, 3) + ", or " + argument("source", 1)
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
    if not any(map(is_number, cells[:2])) and _has_numbers_for_names(dialect):
        return True
    if dialect.delimiter == WHITESPACE:  # such lists seldom have a header, so it takes "gene1 gene2"
        stem = cells[0][:-1]
        twins = len(stem) > 1 and not is_number(stem) and stem == cells[1][:-1]
        return twins and not any(str(label).startswith(stem) for label in others)
    return not any(map(is_number, cells))


def _has_numbers_for_names(dialect: Dialect) -> bool:
    """Whether the first row has numbers that name columns: any after "from,to", a lone 0, or a lone year."""
    cells = dialect.body[0].cells
    columns = [values for values in dialect.columns(len(cells))[2:] if is_number(values[0])]
    if not columns:
        return False
    only_numbers_below = all(is_number(cell) for row in dialect.body[1:] for cell in row.cells[:2])
    if only_numbers_below or is_header(cells):
        return True
    return any(
        name.fullmatch(columns[0][0]) and not any(map(name.fullmatch, columns[0][1:]))
        for name in _NUMBERS_AS_NAMES
    )
