"""Matrix Market. SciPy's reader rounds every value to a float, so it cannot serve."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.edge_tables import Rows, repeated_keys
from semiring.graphs.labels import Labels
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, join_blocks, vertex_numbers
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, labels_from_one
from semiring.graphs.parsing.tokenizer import SplitRows, split_words
from semiring.graphs.parsing.vertex_names import names_or_ids
from semiring.graphs.weights import Weights
from semiring.hints import argument, warn

LABEL_COMMENT = "% label of vertex"
"""`write_graph` follows this with the number of a vertex and its label as a JSON string."""

_LABEL = re.compile(rf'{LABEL_COMMENT} ([0-9]{{1,18}}) (".*")')
_COMMENTED_SIZES = re.compile(r"%+\s*(([0-9]{1,18})\s+\2\s+([0-9]{1,18}))")
_BANNER = re.compile(
    r"%%?\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)

_Line = tuple[int, str, int]


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read a square matrix as the graph on the vertices 1 to n."""
    lines = (line for line in document.lines() if line[1])
    line, text, start = next(lines, (1, "", 0))
    banner = _BANNER.fullmatch(text.lower())
    if banner is None or banner.group(1, 2) == ("array", "pattern"):
        raise document.error(
            line, "expected a banner such as '%%MatrixMarket matrix coordinate real general'"
        )
    storage, entry, symmetry = banner.groups()
    if entry == "complex" and (options.weighted or storage == "array"):
        advice = "to use a coordinate file's pattern pass " + argument("weighted", False)
        raise document.error(line, "complex numbers are not lengths; " + advice)
    comments, first_row = [], (line, "", start)
    for row in lines:
        if row[1][0] != "%":
            first_row = row
            break
        comments.append(row)
    line, text, start = first_row
    if storage == "coordinate" and comments:
        line, text, start = _sizes_in_comment(document, comments[-1], first_row, entry) or first_row
    sizes = text.split()
    if len(sizes) != (3 if storage == "coordinate" else 2):
        expected = "rows, columns and entries" if storage == "coordinate" else "rows and columns"
        raise document.error(line, f"expected the numbers of {expected}")
    size, columns = (document.vertex_count(line, text) for text in sizes[:2])
    if size != columns:
        raise document.error(line, f"an adjacency matrix is square, and this one is {size} by {columns}")
    values = WeightColumn(document, options.decimal, ignored=not options.weighted and storage == "coordinate")
    integral = None if entry.endswith("integer") else False
    weights: Weights | None
    if storage == "coordinate":
        weighted = entry not in ("pattern", "complex")
        width = {"pattern": 2, "complex": 4}.get(entry, 3)
        tails, heads = _coordinates(
            split_words(document, start, line + 1), size, width, values if weighted else None
        )
        document.check_count(line, document.count(line, sizes[2], "entries"), len(tails), "entries")
        weights = values.finish(integral=integral) if weighted else None
        if weighted and options.weighted and not options.multigraph:
            _warn_of_repeats(document, Rows(tails, heads).pair_keys(size, symmetry == "general"), size)
    else:
        for rows in split_words(document, start, line + 1):
            values.add(rows.without("%").flat()[0])
        weights = values.finish(integral=integral)
        tails, heads = _array_cells(document, line, size, symmetry, len(weights.scaled))
        present = (weights.scaled != 0) | (weights.infinities != 0)
        tails, heads, weights = tails[present], heads[present], weights.take(present)
    if symmetry == "skew-symmetric":
        tails, heads, weights = _with_negated_transpose(tails, heads, weights)
    directed = symmetry in ("general", "skew-symmetric")
    return Parsed(
        "Matrix Market",
        _labels(document, size, comments),
        tails,
        heads,
        weights,
        directed,
        both_ways=not directed,
        is_matrix=True,
        may_be_empty=True,
    )


def _sizes_in_comment(document: Document, comment: _Line, first_row: _Line, entry: str) -> _Line | None:
    """Return the last comment without its mark, if it holds the sizes that the file lacks."""
    line, text, start = comment
    match = _COMMENTED_SIZES.fullmatch(text)
    if match is None or first_row[1].split() == match[1].split():
        return None
    first = first_row[1].split()
    if entry == "pattern" and len(first) != 2:
        return None
    if entry != "pattern":  # An entry has three fields, like the line of sizes, so the counts must decide.
        count = sum(len(rows.without("%")) for rows in split_words(document, start, line + 1))
        if int(match[3]) != count or first == [match[2], match[2], str(count - 1)]:
            return None
    document.notes.append(f"the sizes are taken from the comment on line {line}")
    return line, match[1], start


def _warn_of_repeats(document: Document, cells: NDArray[np.int64], size: int) -> None:
    if len(repeated := repeated_keys(cells)):
        row, column = divmod(int(repeated[0]), size)
        warn(
            f"{document.name} repeats the entry {row + 1, column + 1}, and the lightest is taken where SciPy "
            "would add them; add them in the file, or pass " + argument("multigraph", True) + " to keep each"
        )


def _labels(document: Document, size: int, comments: list[_Line]) -> Labels:
    """Return the labels that `write_graph` has put in comments, or else the numbers from 1."""
    names = {}
    for line, text, _ in comments:
        if match := _LABEL.fullmatch(text):
            try:
                names[int(match[1])] = json.loads(match[2])
            except ValueError:
                raise document.error(line, "the label in this comment is not a JSON string") from None
    numbers = labels_from_one(size)
    return names_or_ids(document, list(map(names.get, range(1, size + 1))), numbers) if names else numbers


def _with_negated_transpose(
    tails: NDArray[Any], heads: NDArray[Any], weights: Weights | None
) -> tuple[NDArray[Any], NDArray[Any], Weights | None]:
    """Follow each entry (i, j) of a skew-symmetric matrix by the entry (j, i), which has the other sign."""
    count = len(tails)
    interleaved = np.stack([np.arange(count), count + np.arange(count)], axis=1).ravel()
    if weights is not None:
        weights = weights.followed_by(weights.negated()).take(interleaved)
    return np.concatenate([tails, heads])[interleaved], np.concatenate([heads, tails])[interleaved], weights


def _coordinates(
    blocks: Iterable[SplitRows], size: int, width: int, values: WeightColumn | None
) -> tuple[NDArray[Any], NDArray[Any]]:
    tails, heads = [], []
    for rows in blocks:
        rows = rows.without("%")
        rows.require(rows.widths == width, f"found {{}} where the banner calls for {width}")
        tails.append(vertex_numbers(rows.column(0), size))
        heads.append(vertex_numbers(rows.column(1), size))
        if values is not None:
            values.add(rows.column(2))
    return join_blocks(tails), join_blocks(heads)


def _array_cells(
    document: Document, line: int, size: int, symmetry: str, found: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The row and column of each value: column by column, and only the lower triangle if symmetric."""
    if symmetry == "general":
        document.check_count(line, size * size, found, "values")
        columns, rows = np.divmod(np.arange(found), max(size, 1))
    else:
        offset = 1 if symmetry == "skew-symmetric" else 0  # A skew-symmetric file omits the diagonal.
        side = size - offset
        document.check_count(line, side * (side + 1) // 2, found, "values")
        columns, rows = np.triu_indices(size, offset)
    return rows, columns
