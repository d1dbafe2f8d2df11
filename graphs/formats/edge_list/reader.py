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
    find_layout,
    numeric_columns,
    without_remarks,
)
from semiring.graphs.formats.edge_list.snap_konect import (
    Preamble,
    apply_preamble,
    declared_sizes,
    numbered_vertices,
    on_vertices,
    read_preamble,
)
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import WHITESPACE, Options, option
from semiring.graphs.parsing.columns import choose_ends, choose_weight, chosen_weight, is_header, plain
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, is_number, joined
from semiring.graphs.parsing.tokenizer import Fields, Mask, Rows, split_table
from semiring.graphs.parsing.vertex_names import EndColumns, typed_label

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


def read(document: Document, options: Options) -> Parsed:
    """Read one edge per row."""
    preamble = read_preamble(document, comment_marks(options))
    layout = find_layout(document, options)
    if not layout.body and not layout.header:
        cause = "there are no edges in the file"
        if preamble.last_comment[0]:
            cause += f"; if its labels start with # or %, pass {option('comments', '')}"
        raise document.error(None, cause)
    if (
        options.header is not False
        and preamble.sizes is None
        and (sized := _under_sizes(document, options, preamble, layout))
    ):
        return sized
    parsed = _read_rows(document, options, preamble, layout)
    if options.header is None and not layout.header:
        check_first_row(document, layout, parsed)
    return apply_preamble(document, preamble, parsed, options)


def _under_sizes(document: Document, options: Options, preamble: Preamble, layout: Dialect) -> Parsed | None:
    """Read the file as edges under a line "n m", if that is what it is."""
    first, body = (layout.header, layout.body) if layout.header else (layout.body[0], layout.body[1:])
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
    parsed = _read_rows(document, options, preamble, Dialect(layout.delimiter, None, body))
    numbering = numbered_vertices(parsed.nodes, vertices)
    suspect = certain or (outlying and 2 * len(parsed.nodes) > vertices)
    if numbering is None or (edges != len(parsed.tails) and not suspect):
        return None
    if edges != len(parsed.tails) and not certain:
        cause = f"this row seems to declare {edges:,} edges, but {len(parsed.tails):,} follow"
        raise document.error(
            first.line, f"{cause}; the file is cut off, or else pass {option('header', False)}"
        )
    document.check_count(first.line, edges, len(parsed.tails), "edges")
    if not certain and (edges <= vertices + 1 or len(first.cells) == 3):
        cause = "this row may be a header that counts vertices and edges, or an edge"
        raise document.error(first.line, f"{cause}; {HEADER_OR_EDGE}")
    document.vertex_count(first.line, first.cells[0])
    document.notes.append(
        f"line {first.line} counts the edges and the vertices {numbering[0]} to {numbering[-1]}"
    )
    return on_vertices(document, first.line, parsed, tuple(numbering))


def _read_rows(document: Document, options: Options, preamble: Preamble, layout: Dialect) -> Parsed:
    plan = _plan(document, options, preamble, layout)
    comments = comment_marks(options)
    ends = EndColumns()
    choose = f"correct it, choose a column with {option('weight')}, or pass {option('weighted', False)}"
    weights = WeightColumn(document, options.decimal, continental=plan.delimiter == ";", advice=choose)
    directions: list[Mask] = []
    doubtful = None
    for rows in split_table(document, plan.delimiter, comments):
        commented = rows.start_with(comments)
        if doubtful is None and options.comments is None and commented.any():
            doubtful = _edge_like_comment(rows[commented], plan, layout, preamble)
        rows = without_remarks(rows[~commented & (rows.lines >= plan.first_line)], plan.delimiter, comments)
        _check_widths(rows, plan, layout, options)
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
            doubtful, f"{cause}; pass {option('comments', COMMENTS)} or {option('comments', '')}"
        )
    parsed = Parsed(
        preamble.format, nodes, tails, heads, None, bool(preamble.directed), preamble.directed is False
    )
    if plan.direction is not None:
        both_ways = joined(directions)
        parsed = replace(parsed, directed=not both_ways.all(), both_ways=both_ways)
    if plan.weight is not None:
        name = plan.names[plan.weight]
        parsed = replace(
            parsed, weights=weights.finish(), weight_source=f"column {name or plan.weight + 1!r}"
        )
    if layout.header and options.header is None:
        _check_single_header(document, layout.header, plan, parsed)
    if layout.header and not is_header(plan.names, Options()):
        columns = " and ".join(repr(plan.names[end]) for end in (plan.tail, plan.head))
        document.notes.append(f"line {layout.header.line} is a header, with the ends in {columns}")
    unused = set(range(len(plan.names))) - {plan.tail, plan.head, plan.weight, plan.direction}
    if unused and not any(plan.names):
        document.notes.append(f"{len(unused)} unnamed column{'s' * (len(unused) > 1)} ignored")
    return parsed


def _plan(document: Document, options: Options, preamble: Preamble, layout: Dialect) -> _Plan:
    header = layout.header or _commented_header(options, preamble, layout)
    if header:
        line, names = header
    else:
        line, names = layout.body[0].line, [""] * len(layout.body[0].cells)
        if layout.delimiter != WHITESPACE and (options.weight is not None or not options.weighted):
            names = [""] * max(len(row.cells) for row in layout.body)
    if len(names) < 2:
        raise document.error(
            line,
            "expected the two ends of an edge, found 1 field; "
            f"start a title with #, or name the {option('delimiter')} or the {option('format')}",
        )
    if not header and options.source is None and options.target is None:
        check_leading_columns(document, layout)
    tail, head = choose_ends(document, line, names, options)
    others = [column for column in range(len(names)) if column not in (tail, head)]
    direction = next((column for column in others if _holds_directions(names[column], column, layout)), None)
    weight = None
    if options.weight is not None:
        weight = chosen_weight(document, line, options.weight, names, others)
    elif options.weighted and header:
        numeric = [names[column] for column in numeric_columns(layout.body) if column in others]
        name = choose_weight(document, line, [names[column] for column in others], numeric)
        weight = None if name is None else names.index(name)
    elif options.weighted and others:
        weight = _unnamed_weight(document, preamble, layout, [c for c in others if c != direction])
    if not header and weight is None and options.source is None:
        check_row_numbers(document, layout)
    first_line = layout.body[0].line if layout.body else line + 1
    return _Plan(layout.delimiter, first_line, names, tail, head, weight, direction)


def _commented_header(options: Options, preamble: Preamble, layout: Dialect) -> Row | None:
    line, text = preamble.last_comment
    spaced = text[:1].isspace()  # "# a b" names columns, where "#a b" may be an edge
    for delimiter in (layout.delimiter, None):
        names = [
            name.strip().strip('"') for name in text.split(None if delimiter == WHITESPACE else delimiter)
        ]
        if len(names) == len(layout.body[0].cells) and is_header(names, options, short_names=spaced):
            return None if options.header is False else Row(line, names)
    return None


def _unnamed_weight(document: Document, preamble: Preamble, layout: Dialect, others: list[int]) -> int | None:
    if preamble.konect_weights is not None:
        return None if preamble.konect_weights in ("unweighted", "positive") or not others else others[0]
    numeric = [column for column in numeric_columns(layout.body) if column in others]
    if len(numeric) > 1:
        raise document.error(
            layout.body[0].line,
            f"cannot tell which of {len(others) + 2} unnamed columns is the weight; "
            f"pass {option('weight', numeric[0] + 1)} or {option('weighted', False)}",
        )
    # Between spaces a third word may be half of a label, so it is never passed over in silence.
    if others and layout.delimiter == WHITESPACE:
        return others[0]
    return numeric[0] if numeric else None


def _holds_directions(name: str, column: int, layout: Dialect) -> bool:
    values = (cells[column].lower().encode() for _, cells in layout.body if column < len(cells))
    return plain(name) in ("type", "direction", "") and any(value in _BOTH_WAYS for value in values)


def _both_ways(fields: Fields) -> Mask:
    kinds = list(map(_BOTH_WAYS.get, map(bytes.lower, fields.encoded())))
    if None in kinds:
        raise fields.error(kinds.index(None), "the type of an edge is Directed or Undirected, not {}")
    return np.array(kinds, dtype=bool)


def _check_widths(rows: Rows, plan: _Plan, layout: Dialect, options: Options) -> None:
    width = len(plan.names)
    expected = f"found {{}} where line {(layout.header or layout.body[0]).line} has {width}"
    if plan.delimiter == WHITESPACE:
        rows.require(
            rows.widths == width, f"{expected}; complete the row, or put labels with spaces in quotes"
        )
    elif layout.header or (options.weighted and options.weight is None):
        # A row may end in empty cells only where it is known which columns matter.
        known = any(plan.names) or plan.weight is not None
        rows.require(
            rows.widths <= width if known else rows.widths == width,
            f"{expected}; complete the shorter row, or put a field that holds {plan.delimiter!r} in quotes",
        )


def _edge_like_comment(comments: Rows, plan: _Plan, layout: Dialect, preamble: Preamble) -> int | None:
    """The line of the first comment that would be an edge if its mark were part of a label like #python."""
    for line, cells in zip(comments.lines.tolist(), comments.cells(), strict=True):
        if len(cells) == 1:  # a comment among quotes is left in one piece
            cells = cells[0].split(None if plan.delimiter == WHITESPACE else plan.delimiter)
        names_columns = line == preamble.last_comment[0] and any(plan.names) and not layout.header
        if names_columns or (layout.header and line < layout.header.line):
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
        advice = f"remove the copy, or keep it as an edge with {option('header', True)}"
        raise document.error(header.line, f"this header appears again below; {advice}")
