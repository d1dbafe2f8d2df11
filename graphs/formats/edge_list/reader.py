"""Edge lists: plain, SNAP, KONECT, CSV and TSV, and Gephi's edge tables."""

from dataclasses import dataclass, replace

import numpy as np

from semiring.graphs.formats.edge_list.ambiguity import (
    check_first_row,
    check_leading_columns,
    check_row_numbers,
)
from semiring.graphs.formats.edge_list.dialect import (
    COMMENTS,
    HEADER_OR_EDGE,
    Dialect,
    Row,
    comment_marks,
    detect_dialect,
    numeric_columns,
    without_trailing_comments,
)
from semiring.graphs.formats.edge_list.snap_konect import (
    Preamble,
    apply_preamble,
    declared_sizes,
    numbered_vertices,
    read_preamble,
    with_declared_vertices,
)
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import WHITESPACE, ReadOptions
from semiring.graphs.parsing.columns import (
    choose_ends,
    choose_weight,
    chosen_weight,
    is_header,
    normalized_name,
)
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, is_number, join_blocks
from semiring.graphs.parsing.tokenizer import Fields, Mask, Rows, split_table
from semiring.graphs.parsing.vertex_names import EndColumns, typed_label
from semiring.graphs.wording import counted
from semiring.hints import argument

_BOTH_WAYS = {b"directed": False, b"undirected": True, b"mutual": True}


@dataclass(frozen=True)
class _Plan:
    """Where the edges start, and what each column holds. A column without a name has "" in `names`."""

    delimiter: str
    first_line: int
    names: list[str]
    tail: int
    head: int
    weight: int | None
    direction: int | None


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one edge per row."""
    preamble = read_preamble(document, comment_marks(options))
    dialect = detect_dialect(document, options)
    if not dialect.body and not dialect.header:
        cause = "there are no edges in the file"
        if preamble.last_comment[0]:
            cause += "; if its labels start with # or %, pass " + argument("comments", "")
        raise document.error(None, cause)
    if options.header is not False and preamble.sizes is None:
        sized = _read_below_size_line(document, options, preamble, dialect)
        if sized is not None:
            return sized
    parsed = _read_rows(document, options, preamble, dialect)
    if options.header is None and not dialect.header:
        check_first_row(document, dialect, parsed)
    return apply_preamble(document, preamble, parsed, options)


def _read_below_size_line(
    document: Document, options: ReadOptions, preamble: Preamble, dialect: Dialect
) -> Parsed | None:
    """Read the file as a line "n m" of sizes with edges below it. Return None if it is not such a file."""
    first, body = (dialect.header, dialect.body) if dialect.header else (dialect.body[0], dialect.body[1:])
    sizes = declared_sizes(first)
    if sizes is None or not body or preamble.format == "KONECT":
        return None
    vertices, edges = sizes
    sampled = tuple(typed_label(cell) for row in body for cell in row.cells[:2])
    if numbered_vertices(sampled, vertices) is None:
        return None
    certain = bool(options.header) or len(first.cells) != len(body[0].cells)
    # As an edge, the row would lead far beyond every other vertex.
    outlying = len(first.cells) == 2 and vertices >= 20 and edges > vertices + 1
    if not certain and not outlying and not 0 < edges <= document.data.count(b"\n"):
        return None
    parsed = _read_rows(document, options, preamble, Dialect(dialect.delimiter, None, body))
    numbering = numbered_vertices(parsed.nodes, vertices)
    suspect = certain or (outlying and 2 * len(parsed.nodes) > vertices)
    if numbering is None or (edges != len(parsed.tails) and not suspect):
        return None
    if edges != len(parsed.tails) and not certain:
        cause = f"this row seems to declare {edges:,} edges, but {len(parsed.tails):,} follow"
        raise document.error(
            first.line, f"{cause}; the file is cut off, or else pass " + argument("header", False)
        )
    document.check_count(first.line, edges, len(parsed.tails), "edges")
    if not certain and (edges <= vertices + 1 or len(first.cells) == 3):
        cause = "this row may be a header that counts vertices and edges, or an edge"
        raise document.error(first.line, f"{cause}; " + HEADER_OR_EDGE)
    document.vertex_count(first.line, first.cells[0])
    document.notes.append(
        f"line {first.line} counts the edges and the vertices {numbering[0]} to {numbering[-1]}"
    )
    return with_declared_vertices(document, first.line, parsed, tuple(numbering))


def _read_rows(document: Document, options: ReadOptions, preamble: Preamble, dialect: Dialect) -> Parsed:
    plan = _plan(document, options, preamble, dialect)
    comments = comment_marks(options)
    ends = EndColumns()
    choose = (
        "correct it, choose a column with " + argument("weight") + ", or pass " + argument("weighted", False)
    )
    weights = WeightColumn(
        document, options.decimal, decimal_comma_likely=plan.delimiter == ";", advice=choose
    )
    directions: list[Mask] = []
    doubtful = None
    for rows in split_table(document, plan.delimiter, comments):
        commented = rows.start_with(comments)
        if doubtful is None and options.comments is None and commented.any():
            doubtful = _edge_like_comment(rows[commented], plan, dialect, preamble)
        rows = without_trailing_comments(
            rows[~commented & (rows.lines >= plan.first_line)], plan.delimiter, comments
        )
        _check_widths(rows, plan, dialect, options)
        ends.add(rows.column(plan.tail), rows.column(plan.head))
        if plan.weight is not None:
            weights.add(rows.column(plan.weight))
        if plan.direction is not None:
            directions.append(_both_ways(rows.column(plan.direction)))
    nodes, tails, heads = ends.finish()
    # A mark cannot be part of the first field where that is otherwise an integer.
    if doubtful is not None and (set(map(type, nodes)) != {int} or 0 not in (plan.tail, plan.head)):
        cause = "this line may be a comment, or an edge whose first label starts with # or %"
        raise document.error(
            doubtful, f"{cause}; pass " + argument("comments", COMMENTS) + " or " + argument("comments", "")
        )
    parsed = Parsed(
        preamble.format,
        nodes,
        tails,
        heads,
        weights=None,
        directed=bool(preamble.directed),
        both_ways=preamble.directed is False,
    )
    if plan.direction is not None:
        both_ways = join_blocks(directions)
        parsed = replace(parsed, directed=not both_ways.all(), both_ways=both_ways)
    if plan.weight is not None:
        name = plan.names[plan.weight]
        parsed = replace(
            parsed, weights=weights.finish(), weight_source=f"column {name or plan.weight + 1!r}"
        )
    if dialect.header and options.header is None:
        _check_single_header(document, dialect.header, plan, parsed)
    if dialect.header and not is_header(plan.names, ReadOptions()):
        columns = " and ".join(repr(plan.names[end]) for end in (plan.tail, plan.head))
        document.notes.append(f"line {dialect.header.line} is a header, with the ends in {columns}")
    unused = set(range(len(plan.names))) - {plan.tail, plan.head, plan.weight, plan.direction}
    if unused and not any(plan.names):
        document.notes.append(f"{counted(len(unused), 'unnamed column')} ignored")
    return parsed


def _plan(document: Document, options: ReadOptions, preamble: Preamble, dialect: Dialect) -> _Plan:
    """Decide from the header, the options and the first rows what each column holds."""
    header = dialect.header or _commented_header(options, preamble, dialect)
    if header:
        line, names = header
    else:
        line, names = dialect.body[0].line, [""] * len(dialect.body[0].cells)
        if dialect.delimiter != WHITESPACE and (options.weight is not None or not options.weighted):
            names = [""] * max(len(row.cells) for row in dialect.body)
    if len(names) < 2:
        raise document.error(
            line,
            "expected the two ends of an edge, found 1 field; start a title with #, or name the "
            + argument("delimiter")
            + " or the "
            + argument("format"),
        )
    if not header and options.source is None and options.target is None:
        check_leading_columns(document, dialect)
    tail, head = choose_ends(document, line, names, options)
    others = [column for column in range(len(names)) if column not in (tail, head)]
    direction = next((column for column in others if _holds_directions(names[column], column, dialect)), None)
    weight = None
    if options.weight is not None:
        weight = chosen_weight(document, line, options.weight, names, others)
    elif options.weighted and header:
        numeric = [names[column] for column in numeric_columns(dialect.body) if column in others]
        name = choose_weight(document, line, [names[column] for column in others], numeric)
        weight = None if name is None else names.index(name)
    elif options.weighted and others:
        weight = _unnamed_weight(document, preamble, dialect, [c for c in others if c != direction])
    if not header and weight is None and options.source is None:
        check_row_numbers(document, dialect)
    first_line = dialect.body[0].line if dialect.body else line + 1
    return _Plan(dialect.delimiter, first_line, names, tail, head, weight, direction)


def _commented_header(options: ReadOptions, preamble: Preamble, dialect: Dialect) -> Row | None:
    """Return the last leading comment as a header, if it names the columns, as in "# source target"."""
    line, text = preamble.last_comment
    spaced = text[:1].isspace()  # "# a b" names columns, where "#a b" may be an edge
    for delimiter in (dialect.delimiter, None):
        names = [
            name.strip().strip('"') for name in text.split(None if delimiter == WHITESPACE else delimiter)
        ]
        if len(names) == len(dialect.body[0].cells) and is_header(names, options, short_names=spaced):
            return None if options.header is False else Row(line, names)
    return None


def _unnamed_weight(
    document: Document, preamble: Preamble, dialect: Dialect, others: list[int]
) -> int | None:
    if preamble.konect_weights is not None:
        return None if preamble.konect_weights in ("unweighted", "positive") or not others else others[0]
    numeric = [column for column in numeric_columns(dialect.body) if column in others]
    if len(numeric) > 1:
        raise document.error(
            dialect.body[0].line,
            f"cannot tell which of {len(others) + 2} unnamed columns is the weight; pass "
            + argument("weight", numeric[0] + 1)
            + " or "
            + argument("weighted", False),
        )
    # Between spaces a third word may be half of a label, so it is never passed over in silence.
    if others and dialect.delimiter == WHITESPACE:
        return others[0]
    return numeric[0] if numeric else None


def _holds_directions(name: str, column: int, dialect: Dialect) -> bool:
    values = (cells[column].lower().encode() for _, cells in dialect.body if column < len(cells))
    return normalized_name(name) in ("type", "direction", "") and any(value in _BOTH_WAYS for value in values)


def _both_ways(fields: Fields) -> Mask:
    kinds = list(map(_BOTH_WAYS.get, map(bytes.lower, fields.encoded())))
    if None in kinds:
        raise fields.error(kinds.index(None), "the type of an edge is Directed or Undirected, not {}")
    return np.array(kinds, dtype=bool)


def _check_widths(rows: Rows, plan: _Plan, dialect: Dialect, options: ReadOptions) -> None:
    width = len(plan.names)
    expected = f"found {{}} where line {(dialect.header or dialect.body[0]).line} has {width}"
    if plan.delimiter == WHITESPACE:
        rows.require(
            rows.widths == width, f"{expected}; complete the row, or put labels with spaces in quotes"
        )
    elif dialect.header or (options.weighted and options.weight is None):
        # A row may end in empty cells only where it is known which columns matter.
        known = any(plan.names) or plan.weight is not None
        rows.require(
            rows.widths <= width if known else rows.widths == width,
            f"{expected}; complete the shorter row, or put a field that holds {plan.delimiter!r} in quotes",
        )


def _edge_like_comment(comments: Rows, plan: _Plan, dialect: Dialect, preamble: Preamble) -> int | None:
    """The line of the first comment that would be an edge if its mark were part of a label like #python."""
    for line, cells in zip(comments.lines.tolist(), comments.cells(), strict=True):
        if len(cells) == 1:  # a comment among quotes is left in one piece
            cells = cells[0].split(None if plan.delimiter == WHITESPACE else plan.delimiter)
        names_columns = line == preamble.last_comment[0] and any(plan.names) and not dialect.header
        if names_columns or (dialect.header and line < dialect.header.line):
            continue
        if plan.delimiter == WHITESPACE:
            fits = len(cells) == len(plan.names) and bool(cells[0].strip(COMMENTS))
        else:
            fits = len(cells) > max(plan.tail, plan.head, plan.weight or 0)
        is_label = fits and not cells[0][1:2].isspace()
        if is_label and (plan.weight is None or is_number(cells[plan.weight].strip('" '))):
            return int(line)
    return None


def _check_single_header(document: Document, header: Row, plan: _Plan, parsed: Parsed) -> None:
    """Refuse a copy of the header among the edges, as is left where files were joined."""
    tail, head = plan.names[plan.tail], plan.names[plan.head]
    if tail not in parsed.nodes or head not in parsed.nodes:
        return
    if ((parsed.tails == parsed.nodes.index(tail)) & (parsed.heads == parsed.nodes.index(head))).any():
        advice = "remove the copy, or keep it as an edge with " + argument("header", True)
        raise document.error(header.line, "this header appears again below; " + advice)
