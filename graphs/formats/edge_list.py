"""Edge lists: plain, SNAP, KONECT, CSV and TSV, and Gephi's edge tables."""

from dataclasses import replace

import numpy as np

from semiring.graphs.column_names import is_header
from semiring.graphs.formats.adjacency import read_matrix
from semiring.graphs.guessing.ambiguity import check_first_row, check_time_first
from semiring.graphs.guessing.dialect import (
    COMMENTS,
    HEADER_OR_EDGE,
    Dialect,
    Row,
    comment_marks,
    counts_up,
    detect_dialect,
    without_trailing_comments,
)
from semiring.graphs.guessing.matrix_layout import guessed_matrix
from semiring.graphs.guessing.preamble import (
    Preamble,
    apply_preamble,
    declared_sizes,
    numbered_vertices,
    read_preamble,
    with_declared_vertices,
)
from semiring.graphs.guessing.roles import BOTH_WAYS, Roles, assign_roles
from semiring.graphs.guessing.unused_columns import may_matter, note_unused, warn_of_column
from semiring.graphs.parsing.attribute_values import table_attributes
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, is_number, join_blocks, refined_weights
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, of_one_relation
from semiring.graphs.parsing.tokenizer import WHITESPACE, Fields, Mask, SplitRows, split_table
from semiring.graphs.parsing.vertex_names import EndColumns, TextColumn, refuse_failed_cells, typed_label
from semiring.hints import argument


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one edge per row, unless the table turns out to be an adjacency matrix."""
    preamble = read_preamble(document, comment_marks(options))
    if dialect := _declared_dialect(document, options, preamble):
        return apply_preamble(document, preamble, _read_rows(document, options, preamble, dialect), options)
    dialect = detect_dialect(document, options)
    if not dialect.body and not dialect.header:
        cause = "there are no edges in the file"
        if preamble.last_comment[0]:
            cause += "; if its labels start with # or %, pass " + argument("comments", "")
        raise document.error(None, cause)
    undeclared = preamble.format == "edge list"
    if undeclared and (matrix := _read_if_matrix(document, options, dialect)):
        return matrix
    if options.header is not False and preamble.sizes is None:
        sized = _read_below_size_line(document, options, preamble, dialect)
        if sized is not None:
            return sized
    parsed = _read_rows(document, options, preamble, dialect)
    if options.header is None and not dialect.header:
        check_first_row(document, dialect, parsed)
    return apply_preamble(document, preamble, parsed, options)


def read_below_names(document: Document, options: ReadOptions) -> Parsed:
    """Read a table whose first row is known to be its header."""
    dialect = detect_dialect(document, replace(options, header=False))
    if not dialect.body:
        raise document.error(None, "the table has no columns")
    dialect = Dialect(dialect.delimiter, dialect.body[0], dialect.body[1:])
    return _read_if_matrix(document, options, dialect) or _read_rows(document, options, Preamble(), dialect)


def _declared_dialect(document: Document, options: ReadOptions, preamble: Preamble) -> Dialect | None:
    """Return the dialect of a list under `write_graph`'s comments, which leave nothing to guess."""
    names = preamble.last_comment[1]
    if preamble.format != "SNAP" or names not in (" source target", " source target weight"):
        return None
    if options.header is not None or options.delimiter is not None:
        return None
    dialect = detect_dialect(document, replace(options, delimiter=WHITESPACE, header=False))
    return dialect if {len(row.cells) for row in dialect.body} == {len(names.split())} else None


def _read_if_matrix(document: Document, options: ReadOptions, dialect: Dialect) -> Parsed | None:
    layout = guessed_matrix(document, dialect, options)
    if layout is None:
        return None
    parsed = read_matrix(document, dialect.delimiter, layout, options)
    return of_one_relation(document, parsed, [], np.empty(0), options)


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
        f"{document.unit} {first.line} counts the edges and the vertices {numbering[0]} to {numbering[-1]}"
    )
    return with_declared_vertices(document, first.line, parsed, tuple(numbering))


def _read_rows(document: Document, options: ReadOptions, preamble: Preamble, dialect: Dialect) -> Parsed:
    roles = assign_roles(document, options, preamble, dialect)
    comments = comment_marks(options)
    ends = EndColumns()
    choose = (
        "correct it, choose a column with " + argument("weight") + ", or pass " + argument("weighted", False)
    )
    if roles.delimiter == WHITESPACE and not any(roles.names):
        choose = (
            "correct it, put labels with spaces in quotes, or choose a column with "
            + argument("weight")
            + f"; only if columns {roles.tail + 1} and {roles.head + 1} hold whole labels, pass "
            + argument("weighted", False)
        )
    weights = WeightColumn(
        document,
        options.decimal,
        decimal_comma_likely=roles.delimiter == ";",
        advice=choose,
        ignored=not options.weighted,
    )
    weight = roles.weight if options.weighted else roles.ignored_weight
    relations = TextColumn()
    sample = dialect.columns(len(roles.names))
    watched = {i: TextColumn() for i in roles.unused if may_matter(roles.names[i], sample[i])}
    kept: dict[int, list[str]] = {i: [] for i in _attribute_columns(roles, sample) if options.edge_attributes}
    exact_weights: list[str] = []
    directions: list[Mask] = []
    doubtful = None
    for rows in split_table(document, roles.delimiter, comments):
        commented = rows.start_with(comments)
        if options.comments is None and b"#" in rows.fields.data:
            for end in (roles.tail, roles.head):
                refuse_failed_cells((rows if end == 0 else rows[~commented]).column(end))
        if doubtful is None and options.comments is None and commented.any():
            doubtful = _edge_like_comment(rows[commented], roles, dialect, preamble)
        rows = without_trailing_comments(
            rows[~commented & (rows.lines >= roles.first_line)], roles.delimiter, comments
        )
        _check_widths(rows, roles, dialect, options)
        ends.add(rows.column(roles.tail), rows.column(roles.head))
        if weight is not None:
            weights.add(rows.column(weight))
        if roles.exact_weight is not None:
            exact_weights += rows.column(roles.exact_weight).texts()
        if roles.relation is not None:
            relations.add(rows.column(roles.relation))
        if roles.direction is not None:
            directions.append(_both_ways(rows.column(roles.direction)))
        for column, cells in watched.items():
            cells.add(rows.column(column))
        for column, texts in kept.items():
            texts += rows.column(column).texts()
    nodes, tails, heads = ends.finish()
    # A mark cannot be part of the first field where that is otherwise an integer.
    if doubtful is not None and (set(map(type, nodes)) != {int} or 0 not in (roles.tail, roles.head)):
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
        edge_attributes=table_attributes(
            roles.names, kept, document.column_types, options.decimal, roles.delimiter
        ),
    )
    if roles.direction is not None:
        both_ways = join_blocks(directions)
        parsed = replace(parsed, directed=not both_ways.all(), both_ways=both_ways)
    if weight is not None:
        found = weights.finish()
        if roles.exact_weight is not None:
            found = refined_weights(document, found, exact_weights)
        parsed = replace(parsed, weights=found, weight_source=f"column {roles.names[weight] or weight + 1!r}")
    if dialect.header and options.header is None:
        _check_single_header(document, dialect.header, roles, parsed)
    if not options.chosen_columns and not any(roles.names) and preamble.format == "edge list":
        check_time_first(document, dialect, parsed)
    _note_roles(document, options, dialect, roles)
    for column, cells in watched.items():
        title = roles.names[column] or column + 1
        chooses_rows = column == roles.presence and options.relation is None
        warn_of_column(document, options, parsed, title, cells.finish(), chooses_rows=chooses_rows)
    return of_one_relation(document, parsed, *relations.finish(), options)


def _attribute_columns(roles: Roles, sample: list[list[str]]) -> list[int]:
    """Return the columns that are attributes. The row numbers of R and pandas are not."""
    columns = sorted({*roles.unused, *([] if roles.relation is None else [roles.relation])})
    has_row_numbers = not roles.names[0] and (counts_up(sample[0], 0) or counts_up(sample[0], 1))
    return [column for column in columns if column or not has_row_numbers]


def _note_roles(document: Document, options: ReadOptions, dialect: Dialect, roles: Roles) -> None:
    if dialect.header and not is_header(roles.names):
        columns = " and ".join(repr(roles.names[end]) for end in (roles.tail, roles.head))
        document.notes.append(
            f"{document.unit} {dialect.header.line} is a header, with the ends in {columns}"
        )
    note_unused(document, options, [roles.names[column] or column + 1 for column in roles.unused])


def _both_ways(fields: Fields) -> Mask:
    kinds = list(map(BOTH_WAYS.get, map(bytes.lower, fields.encoded())))
    if None in kinds:
        raise fields.error(kinds.index(None), "the type of an edge is Directed or Undirected, not {}")
    return np.array(kinds, dtype=bool)


def _check_widths(rows: SplitRows, roles: Roles, dialect: Dialect, options: ReadOptions) -> None:
    width, unit = len(roles.names), rows.fields.document.unit
    expected = f"found {{}} where {unit} {(dialect.header or dialect.body[0]).line} has {width}"
    if roles.delimiter == WHITESPACE:
        rows.require(
            rows.widths == width, f"{expected}; complete the row, or put labels with spaces in quotes"
        )
    elif dialect.header or (options.weighted and options.weight is None):
        # A row may end in empty cells only where it is known which columns matter.
        known = any(roles.names) or roles.weight is not None
        advice = f"put a field that holds {roles.delimiter!r} in quotes"
        if unit == "row":
            advice = "keep each table on a sheet of its own"
        rows.require(
            rows.widths <= width if known else rows.widths == width,
            f"{expected}; complete the shorter row, or {advice}",
        )


def _edge_like_comment(comments: SplitRows, roles: Roles, dialect: Dialect, preamble: Preamble) -> int | None:
    """The line of the first comment that would be an edge if its mark were part of a label like #python."""
    for line, cells in zip(comments.lines.tolist(), comments.cells(), strict=True):
        if len(cells) == 1:  # a comment among quotes is left in one piece
            cells = cells[0].split(None if roles.delimiter == WHITESPACE else roles.delimiter)
        names_columns = line == preamble.last_comment[0] and any(roles.names) and not dialect.header
        if names_columns or (dialect.header and line < dialect.header.line):
            continue
        if roles.delimiter == WHITESPACE:
            fits = len(cells) == len(roles.names) and bool(cells[0].strip(COMMENTS))
        else:
            fits = len(cells) > max(roles.tail, roles.head, roles.weight or 0)
        is_label = fits and not cells[0][1:2].isspace()
        if is_label and (roles.weight is None or is_number(cells[roles.weight].strip('" '))):
            return int(line)
    return None


def _check_single_header(document: Document, header: Row, roles: Roles, parsed: Parsed) -> None:
    """Refuse a copy of the header among the edges, as is left where files were joined."""
    tail, head = roles.names[roles.tail], roles.names[roles.head]
    if tail not in parsed.nodes or head not in parsed.nodes:
        return
    if ((parsed.tails == parsed.nodes.index(tail)) & (parsed.heads == parsed.nodes.index(head))).any():
        advice = "remove the copy, or keep it as an edge with " + argument("header", True)
        raise document.error(header.line, "this header appears again below; " + advice)
