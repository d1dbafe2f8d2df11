"""Matrix Market. SciPy's reader rounds every value to a float, so it cannot serve."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.formats.parsed import Parsed, labels_from_one
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, join_blocks, vertex_numbers
from semiring.graphs.parsing.tokenizer import Rows, split_words
from semiring.graphs.weights import Weights
from semiring.hints import argument

SIGNATURE = re.compile(rb"\s*%%?\s*MatrixMarket", re.IGNORECASE)

_BANNER = re.compile(
    r"%%?\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)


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
    line, text, start = next((line for line in lines if line[1][0] != "%"), (line, "", start))
    sizes = text.split()
    if len(sizes) != (3 if storage == "coordinate" else 2):
        expected = "rows, columns and entries" if storage == "coordinate" else "rows and columns"
        raise document.error(line, f"expected the numbers of {expected}")
    size, columns = (document.vertex_count(line, text) for text in sizes[:2])
    if size != columns:
        raise document.error(line, f"an adjacency matrix is square, and this one is {size} by {columns}")
    values = WeightColumn(document, options.decimal)
    integral = None if entry.endswith("integer") else False
    weights: Weights | None
    if storage == "coordinate":
        weighted = options.weighted and entry != "pattern"
        width = {"pattern": 2, "complex": 4}.get(entry, 3)
        tails, heads = _coordinates(
            split_words(document, start, line + 1), size, width, values if weighted else None
        )
        document.check_count(line, document.count(line, sizes[2], "entries"), len(tails), "entries")
        weights = values.finish(integral=integral) if weighted else None
    else:
        for rows in split_words(document, start, line + 1):
            values.add(rows.without("%").flat()[0])
        weights = values.finish(integral=integral)
        tails, heads = _array_cells(document, line, size, symmetry, len(weights.scaled))
        present = weights.scaled != 0
        if options.weighted:
            present |= weights.infinities != 0
        tails, heads = tails[present], heads[present]
        weights = weights.take(present) if options.weighted else None
    if symmetry == "skew-symmetric":
        tails, heads, weights = _with_negated_transpose(tails, heads, weights)
    directed = symmetry in ("general", "skew-symmetric")
    return Parsed(
        "Matrix Market",
        labels_from_one(size),
        tails,
        heads,
        weights,
        directed,
        both_ways=not directed,
        is_matrix=True,
    )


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
    blocks: Iterable[Rows], size: int, width: int, values: WeightColumn | None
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
