"""Deciding from the header, the options and the first rows what each column of an edge list holds."""

import contextlib
from dataclasses import dataclass

from semiring.errors import GraphFormatError
from semiring.graphs.column_names import (
    describes_row,
    ends_by_name,
    is_header,
    is_relation_name,
    is_weight_name,
    normalized_name,
    numbered_pairs,
)
from semiring.graphs.guessing.ambiguity import check_leading_columns, check_row_numbers, holds_triples
from semiring.graphs.guessing.columns import choose_ends, choose_weight, chosen_weight, listed_columns
from semiring.graphs.guessing.dialect import Dialect, Row, counts_up, numeric_columns
from semiring.graphs.guessing.preamble import Preamble
from semiring.graphs.guessing.unused_columns import holds_truth_values, presence_column
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import EXACT_WEIGHT, is_number
from semiring.graphs.parsing.reader_interface import ReadOptions, end_arguments
from semiring.graphs.parsing.tokenizer import WHITESPACE
from semiring.hints import argument

BOTH_WAYS = {b"directed": False, b"undirected": True, b"mutual": True}
"""The words in Gephi's column of directions."""


@dataclass(frozen=True)
class Roles:
    """Where the edges start, and what each column holds. A column without a name has "" in `names`."""

    delimiter: str
    first_line: int
    names: list[str]
    tail: int
    head: int
    weight: int | None
    ignored_weight: int | None
    """The column that would be the weight, if weights are ignored. An infinity in it still means no edge."""
    exact_weight: int | None
    direction: int | None
    relation: int | None
    presence: int | None
    """The column of truth values by which ``relation=`` chooses rows, if it is given such a value."""

    @property
    def unused(self) -> list[int]:
        """The columns that have no role."""
        used = (self.tail, self.head, self.weight, self.exact_weight, self.direction, self.relation)
        return [column for column in range(len(self.names)) if column not in used]


def assign_roles(document: Document, options: ReadOptions, preamble: Preamble, dialect: Dialect) -> Roles:
    """Return the role of each column, or raise an error that names the option that would settle it."""
    header = dialect.header or _commented_header(options, preamble, dialect)
    line, names = header or _unnamed_columns(options, dialect)
    if len(names) < 2:
        raise document.error(
            line,
            "expected the two ends of an edge, found 1 field; start a title with #, or name the "
            + argument("delimiter")
            + " or the "
            + argument("format"),
        )
    values = dialect.columns(len(names))
    direction = next((i for i in range(len(names)) if _holds_directions(names[i], values[i])), None)
    directed = options.directed
    if directed is None:
        directed = preamble.directed or (
            direction is not None and "directed" in map(str.lower, values[direction])
        )
    guesses_ends = options.source is None and options.target is None
    if guesses_ends and not header:
        check_leading_columns(document, dialect)
    tail, head = choose_ends(document, line, names, options, values, directed=bool(directed))
    if (
        guesses_ends
        and _may_be_triples(names, (tail, head), options, preamble)
        and holds_triples(document, line, names, values, tail)
    ):
        head += 1
    if direction in (tail, head):
        direction = None
    others = [column for column in range(len(names)) if column not in (tail, head, direction)]
    relation = _relation_column(names, dialect, (tail, head), others)
    weight = None
    if options.weight is not None:
        weight = chosen_weight(document, line, options.weight, names, others)
    named = _named_relation_column(names, dialect, others)
    presence = None
    numbered_relations = (
        named is not None and any(names) and any(holds_truth_values([v]) for v in values[named])
    )
    if relation is None and not numbered_relations:
        presence = presence_column(names, values, [column for column in others if column != weight])
    if relation is None and options.relation is not None:
        by_presence = presence is not None and holds_truth_values([str(options.relation)])
        relation = presence if by_presence else named
    if options.weight is None and options.weighted:
        rest = [column for column in others if column != relation]
        if presence is not None and names[presence]:
            _check_presence(document, line, names, values, presence, rest)
        weight = _likely_weight(document, line, names, preamble, dialect, rest)
    ignored_weight = None
    if not options.weighted:
        with contextlib.suppress(GraphFormatError):
            ignored_weight = _likely_weight(document, line, names, preamble, dialect, others)
    if not header and weight is None and options.source is None and head == 1:
        check_row_numbers(document, dialect)
    exact_weight = None
    if weight is not None and names[weight] == "weight" and EXACT_WEIGHT in names:
        exact_weight = names.index(EXACT_WEIGHT)
    first_line = dialect.body[0].line if dialect.body else line + 1
    return Roles(
        dialect.delimiter,
        first_line,
        names,
        tail,
        head,
        weight,
        ignored_weight,
        exact_weight,
        direction,
        relation,
        presence,
    )


def _unnamed_columns(options: ReadOptions, dialect: Dialect) -> Row:
    width = len(dialect.body[0].cells)
    if dialect.delimiter != WHITESPACE and (options.weight is not None or not options.weighted):
        width = max(len(row.cells) for row in dialect.body)
    return Row(dialect.body[0].line, [""] * width)


def _commented_header(options: ReadOptions, preamble: Preamble, dialect: Dialect) -> Row | None:
    """Return the last leading comment as a header, if it names the columns, as in "# source target"."""
    line, text = preamble.last_comment
    spaced = text[:1].isspace()  # "# a b" names columns, where "#a b" may be an edge
    for names in _comment_as_names(preamble, dialect):
        # In BioGRID's files, for one, the ends come after a column that only identifies the row.
        ends_come_later = describes_row(names[0]) and bool(numbered_pairs(names[1:]))
        if is_header(names, options.chosen_columns, short_names=spaced) or ends_come_later:
            return None if options.header is False else Row(line, names)
    return None


def _comment_as_names(preamble: Preamble, dialect: Dialect) -> list[list[str]]:
    """Return the ways of splitting the last leading comment that give one name for each column."""
    delimiters = (None if dialect.delimiter == WHITESPACE else dialect.delimiter, None)
    splits = (
        [name.strip().strip('"') for name in preamble.last_comment[1].split(mark)] for mark in delimiters
    )
    return [names for names in splits if len(names) == len(dialect.body[0].cells)]


def _may_be_triples(
    names: list[str], ends: tuple[int, int], options: ReadOptions, preamble: Preamble
) -> bool:
    """Whether the ends were taken by their positions alone, and the column after them could be an end."""
    tail, head = ends
    if head != tail + 1 or head + 1 >= len(names) or preamble.format != "edge list":
        return False
    third = names[head + 1]
    if ends_by_name(names) or str(options.weight) in (third, str(head + 2)):
        return False
    return not third or not (is_weight_name(third) or is_relation_name(third) or describes_row(third))


def _relation_column(
    names: list[str], dialect: Dialect, ends: tuple[int, int], others: list[int]
) -> int | None:
    """Return the column of words between the ends, if there is one."""
    between = min(ends) + 1
    is_between = max(ends) == between + 1 and between in others
    may_be_relation = is_between and (not names[between] or is_relation_name(names[between]))
    return between if may_be_relation and between not in numeric_columns(dialect.body) else None


def _named_relation_column(names: list[str], dialect: Dialect, others: list[int]) -> int | None:
    named = [i for i in others if is_relation_name(names[i]) or normalized_name(names[i]) == "type"]
    if not any(names):
        named = [column for column in others if column not in numeric_columns(dialect.body)]
    return named[0] if len(named) == 1 else None


def _check_presence(
    document: Document, line: int, names: list[str], values: list[list[str]], column: int, others: list[int]
) -> None:
    """Refuse a list whose only numbers are zeros and ones that may say which pairs are edges."""
    name, digits = names[column], sorted(set(filter(None, values[column])))
    numeric = [c for c in others if any(map(is_number, values[c])) and not describes_row(names[c])]
    if column not in others or set(numeric) - {column} or is_weight_name(name):
        return
    if len(digits) == 2 and all(map(is_number, digits)):
        raise document.error(
            line,
            f"cannot tell whether {name!r} says which rows are edges; pass "
            + (argument("relation", digits[1]) + " or " + argument("relation", digits[0]))
            + " to keep only the rows with that value, or "
            + argument("weight", name)
            + " if it is a length, or "
            + argument("weighted", False)
            + " to ignore it",
        )


def _likely_weight(
    document: Document, line: int, names: list[str], preamble: Preamble, dialect: Dialect, others: list[int]
) -> int | None:
    if not others:
        return None
    if preamble.konect_weights is not None and not any(names):
        return None if preamble.konect_weights in ("unweighted", "positive") else others[0]
    values = dialect.columns(len(names))
    numeric = [column for column in numeric_columns(dialect.body) if column in others]
    if any(names):
        # Values like "3 kg" under a name like "weight_kg" are a fault to report.
        numeric += [
            column
            for column in others
            if is_weight_name(names[column]) and any(value[:1].isdigit() for value in values[column])
        ]
        examples = {names[column]: values[column] for column in numeric}
        name = choose_weight(document, line, [names[column] for column in others], examples)
        return None if name is None else names.index(name)
    if preamble.unweighted and numeric:
        return None
    if numeric[:1] == [0] and len(values[0]) > 1 and (counts_up(values[0], 0) or counts_up(values[0], 1)):
        numeric, others = numeric[1:], others[1:]  # row numbers before the ends that the user chose
    if len(numeric) > 1:
        raise _which_unnamed_weight(document, preamble, dialect, values)
    # Between spaces a third word may be half of a label, so it is never passed over in silence.
    if others and dialect.delimiter == WHITESPACE:
        return others[0]
    return numeric[0] if numeric else None


def _which_unnamed_weight(
    document: Document, preamble: Preamble, dialect: Dialect, values: list[list[str]]
) -> Exception:
    names = next(iter(_comment_as_names(preamble, dialect)), [])
    if len(names) != len(values) or any(map(is_number, names)):
        names = [""] * len(values)
    listed = listed_columns(names, values, numbered=True)
    return document.error(
        dialect.body[0].line,
        f"cannot tell which of the columns {listed} is the weight; give "
        + argument("weight")
        + " its position or pass "
        + argument("weighted", False)
        + ", and give "
        + end_arguments()
        + " too unless the ends are in columns 1 and 2",
    )


def _holds_directions(name: str, values: list[str]) -> bool:
    return normalized_name(name) in ("type", "direction", "") and any(
        value.lower().encode() in BOTH_WAYS for value in values
    )
