"""DIMACS: shortest-path problems (`p sp`), undirected ones (`p edge`, `p col`), and arcs with no `p` line."""

import re
from collections.abc import Iterator

import numpy as np

from semiring.graphs.decimals import Integers
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, join_blocks, scan_naturals, vertex_numbers
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, labels_from_one
from semiring.graphs.parsing.tokenizer import Fields, SplitRows, split_words
from semiring.hints import counted

_COMMENTS = rb"(?:\s*+c(?:[ \t].*+)?\n)*+"
_ARC = rb"\s*+a[ \t]+[0-9]+[ \t]+[0-9]+[ \t]+\S+[ \t]*\n"
_BARE_ARCS = re.compile(rb"(?:%b%b){1,20}+(?:%b|\s*+(?:c\s|\Z))" % (_COMMENTS, _ARC, _ARC), re.IGNORECASE)

_EDGE_LETTERS = {"sp": "a", "edge": "e", "edges": "e", "col": "e"}
# Comments, vertex weights, and the dimension, coordinates and parameters of a geometric graph.
_SKIPPED_LETTERS = {"a": "cnCN", "e": "cndvxCNDVX"}


def has_bare_arcs(document: Document) -> bool:
    """Whether the file starts with rows like "a 0 1 12", which no `p` line announces."""
    return _BARE_ARCS.match(document.data) is not None


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read the graph on the vertices 1 to n, or on the numbers that its arcs use if it has no `p` line."""
    statements = (line for line in document.lines() if line[1][:1] not in "cC")
    line, text, start = next(statements, (1, "", 0))
    words = text.lower().split()
    if words[:1] == ["a"]:
        return _read_bare_arcs(document, options)
    if len(words) != 4 or words[0] != "p" or words[1] not in _EDGE_LETTERS:
        raise document.error(line, f"expected 'p sp' or 'p edge' and the two sizes, found {text[:40]!r}")
    letter, size = _EDGE_LETTERS[words[1]], document.vertex_count(line, words[2])
    tails, heads, weights = [], [], WeightColumn(document, options.decimal, ignored=not options.weighted)
    weighted = letter == "a"
    for rows in _edge_rows(document, start, line + 1, letter):
        tails.append(vertex_numbers(rows.column(1), size))
        heads.append(vertex_numbers(rows.column(2), size))
        weighted = int(rows.widths[0]) == 4
        if weighted:
            weights.add(rows.column(3))
    declared, found = document.count(line, words[3], "edges"), sum(map(len, tails))
    parsed = Parsed(
        "DIMACS",
        labels_from_one(size),
        join_blocks(tails),
        join_blocks(heads),
        weights.finish() if weighted else None,
        directed=letter == "a",
        both_ways=letter == "e",
        may_be_empty=True,
    )
    if letter == "e" and declared == 2 * found > 0 and _counts_each_edge_twice(parsed):
        document.notes.append(f"line {line} counts each of the {counted(found, 'edge')} twice")
    else:
        document.check_count(line, declared, found, "edges")
    return parsed


def _counts_each_edge_twice(parsed: Parsed) -> bool:
    """Whether a file with half its declared edges can be whole, as some old colouring files are.

    Those list each edge once and reach their last vertex. A file that was cut in half seldom does both.
    """
    size = len(parsed.nodes)
    lower = np.minimum(parsed.tails, parsed.heads).astype(np.int64)
    upper = np.maximum(parsed.tails, parsed.heads)
    return int(upper.max()) == size - 1 and len(np.unique(lower * size + upper)) == len(lower)


def _read_bare_arcs(document: Document, options: ReadOptions) -> Parsed:
    tail_blocks, head_blocks = [], []
    weights = WeightColumn(document, options.decimal, ignored=not options.weighted)
    for rows in _edge_rows(document, 0, 1, "a"):
        tail_blocks.append(_undeclared_numbers(rows.column(1)))
        head_blocks.append(_undeclared_numbers(rows.column(2)))
        weights.add(rows.column(3))
    tails, heads = join_blocks(tail_blocks), join_blocks(head_blocks)
    first = min(int(tails.min()), int(heads.min()), 1)
    last = max(int(tails.max()), int(heads.max()))
    document.vertex_count(None, str(last + 1 - first))
    document.notes.append(f"there is no 'p' line, so the vertices are {first} to {last}")
    return Parsed(
        "DIMACS",
        tuple(range(first, last + 1)),
        (tails - first).astype(np.int32),
        (heads - first).astype(np.int32),
        weights.finish(),
        directed=True,
    )


def _undeclared_numbers(fields: Fields) -> Integers:
    numbers, good = scan_naturals(fields)
    fields.require(good, "{} is not a vertex number")
    return numbers


def _edge_rows(document: Document, start: int, line: int, letter: str) -> Iterator[SplitRows]:
    """Yield the rows of edges in blocks, none of them empty. Either all rows have a weight, or none has."""
    width = 4 if letter == "a" else None
    for rows in split_words(document, start, line):
        rows = rows.without(_SKIPPED_LETTERS[letter])
        if not len(rows):
            continue
        lead = rows.column(0)
        is_edge = rows.start_with(letter + letter.upper()) & (lead.ends - lead.starts == 1)
        lead.require(is_edge, f"expected a line that starts with {letter!r} or 'c', found {{}}")
        width = width or int(np.clip(rows.widths[0], 3, 4))
        form = f"{letter} tail head weight" if width == 4 else f"{letter} tail head"
        rows.require(rows.widths == width, f"expected '{form}', found {{}}")
        yield rows
