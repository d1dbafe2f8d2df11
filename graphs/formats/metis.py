"""METIS: line i lists the neighbours of vertex i, so each edge is there twice."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import GraphFormatError
from semiring.graphs.attributes import Attributes, from_columns
from semiring.graphs.edge_tables import Rows
from semiring.graphs.parsing.attribute_values import typed_column
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, join_blocks, vertex_numbers
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, labels_from_one
from semiring.graphs.parsing.tokenizer import split_words
from semiring.graphs.weights import Weights
from semiring.hints import argument

_HEADER = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")


def matches(document: Document) -> bool:
    """Whether the file is METIS. The format has no signature, so the test is that all its counts agree."""
    line, text, _ = _first_line(document)
    header = _HEADER.fullmatch(text)
    if header is None or not 0 < int(header[1]) <= document.data.count(b"\n") - line or not int(header[2]):
        return False
    try:
        read(document, ReadOptions())
    except GraphFormatError:
        return False
    if len({len(text.split()) for _, text, _ in document.lines() if text[:1] not in "%"}) == 1:
        cause = "this is valid both as METIS and as an edge list; pass " + argument("format", "metis")
        raise document.error(line, cause + " or " + argument("format", "edgelist"))
    return True


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read the graph on the vertices 1 to n. Their sizes and weights are attributes."""
    line, text, start = _first_line(document)
    header = _HEADER.fullmatch(text)
    if header is None:
        raise document.error(
            line, f"expected the METIS header 'vertices edges [format]', found {text[:40]!r}"
        )
    size = document.vertex_count(line, header[1])
    has_sizes, has_vertex_weights, has_weights = (flag == "1" for flag in (header[3] or "").zfill(3))
    skipped = 1 if has_sizes else 0  # the fields at the start of a line that describe the vertex itself
    if has_vertex_weights:
        skipped += int(header[4] or 1)
    per_neighbour = 2 if has_weights else 1
    tails, heads, lines = [], [], []
    values = WeightColumn(document, options.decimal, ignored=not options.weighted)
    seen = 0
    own_numbers: dict[int, list[str]] = {}  # the skipped fields of each vertex
    for rows in split_words(document, start, line + 1):
        is_comment = np.zeros(len(rows), dtype=bool)
        is_comment[rows.widths > 0] = rows[rows.widths > 0].start_with("%")
        rows = rows[~is_comment]
        vertices = seen + np.flatnonzero(rows.widths)
        seen, rows = seen + len(rows), rows[rows.widths > 0]
        rows.require(vertices < size, f"this line is past the {size:,} vertices that line {line} declares")
        whole = (rows.widths >= skipped) & ((rows.widths - skipped) % per_neighbour == 0)
        rows.require(whole, f"found {{}}, which does not fit the format {header[3]} on line {line}")
        fields, columns = rows.flat()
        if options.vertex_attributes and skipped:
            own_numbers |= zip(
                vertices.tolist(), replace(rows, widths=np.full(len(rows), skipped)).cells(), strict=True
            )
        fields = fields[columns >= skipped]
        neighbours = fields[::per_neighbour]
        tails.append(np.repeat(vertices, (rows.widths - skipped) // per_neighbour).astype(np.int32))
        heads.append(vertex_numbers(neighbours, size))
        lines.append(neighbours.lines.astype(np.uint32))
        if has_weights:
            values.add(fields[1::2])
    document.check_count(line, size, min(seen, size), "vertices")
    owners, others = join_blocks(tails), join_blocks(heads)
    weights = values.finish() if has_weights else None
    _check_symmetry(document, owners, others, weights, join_blocks(lines))
    once = owners <= others
    document.check_count(line, int(header[2]), int(once.sum()), "edges")
    if weights is not None:
        weights = weights.take(once)
    return Parsed(
        "METIS",
        labels_from_one(size),
        owners[once],
        others[once],
        weights,
        directed=False,
        both_ways=True,
        may_be_empty=True,
        vertex_attributes=_vertex_attributes(own_numbers, has_sizes, size),
    )


def _vertex_attributes(cells: dict[int, list[str]], has_sizes: bool, size: int) -> Attributes | None:
    columns = list(zip(*cells.values(), strict=True))
    names = ["size"] if has_sizes else []
    weights = len(columns) - len(names)
    names += ["weight"] if weights == 1 else [f"weight {number}" for number in range(1, weights + 1)]
    values = (zip(cells, typed_column(column), strict=True) for column in columns)
    return from_columns(dict(zip(names, values, strict=False)), size)


def _first_line(document: Document) -> tuple[int, str, int]:
    return next((line for line in document.lines() if line[1][:1] not in "%"), (1, "", 0))


def _check_symmetry(
    document: Document, tails: NDArray[Any], heads: NDArray[Any], weights: Weights | None, lines: NDArray[Any]
) -> None:
    """Raise unless each edge is listed as often from one end as from the other, with the same weight."""
    # Two listings are of one kind if they join the same two vertices and have the same weight.
    _, kinds = np.unique(Rows(tails, heads).pair_keys(2**31, directed=False), return_inverse=True)
    if weights is not None:
        _, ranks = np.unique(weights.scaled, return_inverse=True)
        weight_codes = 3 * ranks + (weights.infinities + 1)
        _, kinds = np.unique((kinds << 32) | weight_codes, return_inverse=True)
    direction = np.sign(heads - tails)
    surplus = np.bincount(kinds, weights=direction)  # positive if a kind is listed more often upwards
    unmatched = surplus[kinds] * direction > 0
    if unmatched.any():
        first = unmatched.argmax()
        tail, head = tails[first] + 1, heads[first] + 1
        cause = f"vertex {tail} lists {head}, but {head} does not list {tail}"
        raise document.error(lines[first], cause if weights is None else f"{cause} with the same weight")
