"""SIF, Cytoscape's simple interaction format: a source, a type of interaction, and one or more targets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.formats.edge_list import reader as edge_list
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import WHITESPACE, ReadOptions
from semiring.graphs.formats.relations import of_one_relation
from semiring.graphs.guessing.column_names import is_relation_name
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import join_blocks
from semiring.graphs.parsing.tokenizer import Fields, Mask, Rows, split_table
from semiring.graphs.parsing.vertex_names import EndColumns, RelationColumn
from semiring.graphs.wording import counted
from semiring.hints import argument

_DECIMAL = re.compile(r"[-+]?[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?")
_INNER_TAB = re.compile(rb"\S *+\t[ \t]*+\S")
_SKIP_TITLE = argument("format", "sif") + " and " + argument("header", True)


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read the interactions as undirected edges. A name alone on its line is a vertex."""
    # By the specification, a space is part of a name if the file has any tab.
    delimiter = "\t" if b"\t" in document.data and _INNER_TAB.search(document.data) else WHITESPACE
    ends, relations, alone = EndColumns(), RelationColumn(), []
    first_row: list[str] = []
    for rows in split_table(document, delimiter, "#"):
        rows = rows[~_are_comments(rows)]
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
        owners = np.repeat(np.arange(len(rows)), rows.widths)
        # A name alone is taken as a loop at first, which keeps its place in the order of the vertices.
        is_target = (columns >= 2) | (rows.widths[owners] == 1)
        _refuse_numbers(fields[columns >= 3])
        owning_rows = rows[owners[is_target]]
        ends.add(owning_rows.column(0), fields[is_target])
        relations.add(owning_rows[owning_rows.widths > 1].column(1))
        alone.append(owning_rows.widths == 1)
    nodes, tails, heads = ends.finish()
    is_edge = ~join_blocks(alone).astype(bool)
    if not is_edge.any() and any(mark in document.data for mark in b",;|"):
        cause = "no line has an interaction, because SIF is split only at tabs or spaces"
        raise document.error(
            None, f"{cause}; for a table with another delimiter pass " + argument("format", "csv")
        )
    names, codes = relations.finish()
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


def _are_comments(rows: Rows) -> Mask:
    """The format has no comments, so only a # that stands apart from the next word is taken to start one."""
    comments = rows.start_with("#")
    if comments.any():
        comments[comments] = [text[1:2] in "# \t" for text in rows[comments].column(0).texts()]
    return comments


def _refuse_numbers(further_targets: Fields) -> None:
    for index, text in enumerate(further_targets.texts()):
        if _DECIMAL.fullmatch(text):
            columns = argument("source", 1) + ", " + argument("target", 3) + " and " + argument("weight", 4)
            cause = "{} would be a vertex, since SIF has no weights; if column 4 holds weights, pass "
            raise further_targets.error(index, cause + columns)
