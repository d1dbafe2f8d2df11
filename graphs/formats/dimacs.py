"""DIMACS: shortest-path problems (`p sp`) and undirected ones (`p edge`, `p col`)."""

import re

import numpy as np

from semiring.graphs.formats.parsed import Parsed, labels_from_one
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, join_blocks, vertex_numbers
from semiring.graphs.parsing.tokenizer import split_words

SIGNATURE = re.compile(rb"(?:\s*+c.*+\n)*+\s*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*\n", re.IGNORECASE)

_EDGE_LETTERS = {"sp": "a", "edge": "e", "edges": "e", "col": "e"}


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read the graph on the vertices 1 to n. Vertex weights (`n` lines) are passed over."""
    statements = (line for line in document.lines() if line[1][:1] not in "cC")
    line, text, start = next(statements, (1, "", 0))
    words = text.lower().split()
    if len(words) != 4 or words[0] != "p" or words[1] not in _EDGE_LETTERS:
        raise document.error(line, f"expected 'p sp' or 'p edge' and the two sizes, found {text[:40]!r}")
    letter, size = _EDGE_LETTERS[words[1]], document.vertex_count(line, words[2])
    width = 4 if letter == "a" else None
    tails, heads, weights = [], [], WeightColumn(document, options.decimal)
    for rows in split_words(document, start, line + 1):
        rows = rows.without("cCnN")
        if not len(rows):
            continue
        lead = rows.column(0)
        is_edge = rows.start_with(letter + letter.upper()) & (lead.ends - lead.starts == 1)
        lead.require(is_edge, f"expected a line that starts with {letter!r} or 'c', found {{}}")
        width = width or int(np.clip(rows.widths[0], 3, 4))
        form = f"{letter} tail head weight" if width == 4 else f"{letter} tail head"
        rows.require(rows.widths == width, f"expected '{form}', found {{}}")
        tails.append(vertex_numbers(rows.column(1), size))
        heads.append(vertex_numbers(rows.column(2), size))
        if width == 4 and options.weighted:
            weights.add(rows.column(3))
    document.check_count(line, document.count(line, words[3], "edges"), sum(map(len, tails)), "edges")
    lengths = weights.finish() if width == 4 and options.weighted else None
    return Parsed(
        "DIMACS",
        labels_from_one(size),
        join_blocks(tails),
        join_blocks(heads),
        lengths,
        directed=letter == "a",
        both_ways=letter == "e",
    )
