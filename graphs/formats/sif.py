"""SIF, Cytoscape's simple interaction format: a source, a type of interaction, and one or more targets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.column_names import is_relation_name
from semiring.graphs.formats import edge_list
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import join_blocks
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, of_one_relation, with_relations
from semiring.graphs.parsing.tokenizer import WHITESPACE, Fields, split_table
from semiring.graphs.parsing.vertex_names import EndColumns, TextColumn
from semiring.hints import argument, counted

_DECIMAL = re.compile(r"[-+]?[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?")
# The format has no comments, so only a # that stands apart from the next word is taken to start one.
_COMMENT = re.compile(rb"^[ \t]*+#(?=[#\s]).*", re.MULTILINE)
_INNER_TAB = re.compile(rb"\S *+\t[ \t]*+\S")
_SKIP_TITLE = argument("format", "sif") + " and " + argument("header", True)


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read the interactions as undirected edges. A name alone on its line is a vertex.

    The file is split at tabs if a tab separates any two fields, and otherwise at spaces.
    """
    content = replace(document, data=_COMMENT.sub(b"", document.data)) if b"#" in document.data else document
    # By the specification, a space is part of a name if the file has any tab.
    delimiter = "\t" if b"\t" in content.data and _INNER_TAB.search(content.data) else WHITESPACE
    ends, relations, row_widths = EndColumns(), TextColumn(), []
    first_row: list[str] = []
    for rows in split_table(content, delimiter, ""):
        if len(rows) and not first_row:
            (first_row,) = rows[:1].cells()
            if options.header is not False and len(first_row) > 2 and is_relation_name(first_row[1]):
                # Extended SIF has a header, and further columns that are not targets.
                return edge_list.read(document, replace(options, header=True, source=1, target=3))
            if options.header:
                rows = rows[1:]
            elif options.header is None and len(first_row) == 2 and (rows.widths[1:] != 2).all():
                cause = "expected a source, a type of interaction and targets, found {}; if that is a title, "
                rows[:1].require(np.zeros(1, bool), cause + "pass " + _SKIP_TITLE)
        rows.require(rows.widths != 2, "expected a source, a type of interaction and targets, found {}")
        fields, columns = rows.flat()
        _refuse_numbers(fields[columns >= 3])
        alone = rows[rows.widths == 1].column(0)
        is_name = np.array([text.count("\xa0") < 2 for text in alone.texts()], dtype=bool)
        alone.require(is_name, "{} is joined by no-break spaces; replace them with spaces or tabs")
        # Each name is numbered once, since a copy of the source for each target could outgrow the file.
        ends.add(fields[columns != 1], fields[columns != 1])
        relations.add(fields[columns == 1])
        row_widths.append(rows.widths)
    nodes, vertices, _ = ends.finish()
    widths = join_blocks(row_widths)
    tails, heads = _entries(vertices, widths)
    is_edge = np.repeat(widths > 1, np.maximum(widths - 2, 1))
    if not is_edge.any() and any(mark in document.data for mark in b",;|"):
        cause = "no line has an interaction, because SIF is split only at tabs or spaces"
        raise document.error(
            None, f"{cause}; for a table with another delimiter pass " + argument("format", "csv")
        )
    names, codes = relations.finish()
    codes = np.repeat(codes, widths[widths > 1] - 2)
    if options.header is None and _may_be_title(first_row, nodes, np.stack([tails, heads]), codes):
        raise document.error(
            None,
            f"the first row, {' '.join(first_row)!r:.60}, has nothing in common with the others; "
            + ("pass " + _SKIP_TITLE + " if it is a title, or ")
            + (argument("format", "sif") + " and " + argument("header", False) + " if it is data"),
        )
    tails, heads = tails[is_edge], heads[is_edge]
    isolated = len(nodes) - len(np.union1d(tails, heads))
    if isolated:
        document.notes.append(f"{counted(isolated, 'vertex', 'vertices')} without an interaction")
    # The format counts an entry once, however often it is repeated.
    _, first = np.unique(np.stack([tails, heads, codes]), axis=1, return_index=True)
    first.sort()
    parsed = Parsed("SIF", nodes, tails[first], heads[first], weights=None, directed=False)
    if options.edge_attributes:
        parsed = with_relations(parsed, "interaction", names, codes[first])
    return of_one_relation(document, parsed, names, codes[first], options)


def _may_be_title(row: list[str], nodes: Sequence[Any], ends: NDArray[Any], codes: NDArray[Any]) -> bool:
    """Whether the first `row` is unlike the interactions below it. `ends` has a column for each entry."""
    num_entries, is_interaction = max(len(row) - 2, 1), len(row) > 1
    other_codes = codes[num_entries:] if is_interaction else codes
    if len(other_codes) < 2 or np.isin(ends[:, num_entries:], ends[:, :num_entries]).any():
        return False
    if is_interaction:
        return codes[0] not in other_codes
    return " " in row[0] and sum(" " in str(node) for node in nodes) == 1


def _entries(vertices: NDArray[Any], widths: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Pair the source of each row with its targets, given all the names in order. A name alone is a loop."""
    num_names = np.maximum(widths - 1, 1)
    sources = np.cumsum(num_names) - num_names
    return np.repeat(vertices[sources], np.maximum(widths - 2, 1)), np.delete(vertices, sources[widths > 1])


def _refuse_numbers(further_targets: Fields) -> None:
    for index, text in enumerate(further_targets.texts()):
        if _DECIMAL.fullmatch(text):
            columns = argument("source", 1) + ", " + argument("target", 3) + " and " + argument("weight", 4)
            cause = "{} would be a vertex, since SIF has no weights; if column 4 holds weights, pass "
            raise further_targets.error(index, cause + columns)
