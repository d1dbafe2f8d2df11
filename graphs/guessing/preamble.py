"""What an edge list says of itself: SNAP and KONECT comments, a line of sizes, an LDBC vertex file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from semiring.graphs.guessing.dialect import Row
from semiring.graphs.labels import Labels
from semiring.graphs.parsing.decoding import decode
from semiring.graphs.parsing.document import Document, load
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, labels_from_one
from semiring.graphs.parsing.vertex_names import typed_label

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)[\s\w]*")
_KONECT_SIZES = re.compile(r"%\s*([0-9]+)\s+([0-9]+)\s+([0-9]+)")
# A comment describes the graph if it starts with such words, and then ends or says "graph" or "network".
_DESCRIPTION = re.compile(
    r"[#%]+\s*(?:(?:this is|graph type|type|format|graph|network)\b[\s:=]*)?"
    r"(?P<words>(?:(?:(?:un|not |non-?)?(?:directed|weighted)|an?|and|simple|signed|sparse)\b[\s,;/]*+)++)"
    r"(?:(?:graph|network|edge ?list|edges)\b.*|[:=]\s*(?P<answer>true|false|yes|no|1|0))?[.,;\s]*",
    re.IGNORECASE,
)
_SNAP_SIZES = re.compile(r"#\s*Nodes:\s*([0-9]+),?\s+Edges:\s*([0-9]+)", re.IGNORECASE)
_SNAP_BOILERPLATE = "each unordered pair of nodes is saved once"


@dataclass
class Preamble:
    """The comments above the first row."""

    format: str = "edge list"
    directed: bool | None = None
    boilerplate: bool = False
    """SNAP calls a graph directed in these words even if it lists every edge in both directions."""
    unweighted: bool = False
    konect_weights: str | None = None
    bipartite: bool = False
    sizes: Row | None = None
    """The declared numbers of edges and of vertices, the latter for each side in KONECT."""
    last_comment: tuple[int, str] = (0, "")
    """Its line and its text after the mark, which may name the columns."""


def read_preamble(document: Document, comments: str) -> Preamble:
    """Collect what the leading comments declare."""
    preamble = Preamble()
    for line, text, _ in document.lines():
        if not text:
            continue
        if text[0] not in comments:
            break
        preamble.last_comment = line, text.lstrip(comments)
        if match := _KONECT.fullmatch(text):
            preamble.format, preamble.konect_weights = "KONECT", match[2]
            preamble.directed, preamble.bipartite = match[1] == "asym", match[1] == "bip"
            if match[2] == "dynamic":
                raise document.error(
                    line, "a dynamic KONECT network adds and removes edges, so it is not one graph"
                )
        elif preamble.format == "KONECT" and (match := _KONECT_SIZES.fullmatch(text)):
            preamble.sizes = Row(line, list(match.groups()))
        elif match := _DESCRIPTION.fullmatch(text):
            if (directed := _says(match, "directed")) is not None:
                preamble.directed, preamble.boilerplate = directed, _SNAP_BOILERPLATE in text
            preamble.unweighted |= _says(match, "weighted") is False
        elif match := _SNAP_SIZES.match(text):
            preamble.format, preamble.sizes = "SNAP", Row(line, [match[2], match[1]])
    return preamble


def _says(description: re.Match[str], quality: str) -> bool | None:
    """Whether a description affirms or denies that the graph is directed, or weighted, if it does either."""
    found = re.search(rf"(un|not |non-?)?{quality}", description["words"].lower())
    if found is None:
        return None
    denied = (description["answer"] or "").lower() in ("false", "no", "0")
    return denied if found[1] else not denied


def apply_preamble(document: Document, preamble: Preamble, parsed: Parsed, options: ReadOptions) -> Parsed:
    """Check the edges against the declarations, and add the vertices that only those mention."""
    if preamble.format == "KONECT":
        return _konect(document, preamble, parsed)
    if preamble.sizes:
        _check_snap_sizes(document, preamble.sizes, parsed)
    if preamble.boilerplate and parsed.directed and options.directed is None and parsed.is_mirrored():
        document.notes.append("every edge is listed in both directions")
        parsed = replace(parsed, directed=False)
        if options.multigraph:
            parsed = parsed.take(parsed.tails <= parsed.heads)
    if document.suffix == ".e" and document.path and document.path.with_suffix(".v").is_file():
        vertices = load(document.path.with_suffix(".v"))
        decode(vertices, options.encoding)
        labels = tuple(dict.fromkeys(typed_label(text) for _, text, _ in vertices.lines() if text))
        document.notes.append(f"vertices from {vertices.name}")
        parsed = with_declared_vertices(document, None, parsed, labels)
    return parsed


def declared_sizes(row: Row) -> tuple[int, int] | None:
    """The numbers of vertices and edges, if the row has the form "n m" or "n n m"."""
    cells = row.cells
    if (
        len(cells) in (2, 3)
        and cells[0] == cells[-2]
        and all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
    ):
        return int(cells[0]), int(cells[-1])
    return None


def numbered_vertices(labels: Labels, size: int) -> range | None:
    """The numbering from 0 or from 1 that gives `size` vertices and takes in all the labels."""
    if not set(map(type, labels)) <= {int}:
        return None
    numbering = range(size) if 0 in labels else range(1, size + 1)
    return numbering if all(map(numbering.__contains__, labels)) else None


def with_declared_vertices(document: Document, line: int | None, parsed: Parsed, labels: Labels) -> Parsed:
    """Return the same edges with `labels`, which the file declares, as their list of vertices."""
    index = dict(zip(labels, count()))
    try:
        moved = np.fromiter(map(index.__getitem__, parsed.nodes), np.int32, len(parsed.nodes))
    except KeyError as error:
        cause = (
            f"an edge ends at {error.args[0]!r}, which is not one of the {len(labels):,} declared vertices"
        )
        raise document.error(line, cause) from None
    return replace(parsed, nodes=labels, tails=moved[parsed.tails], heads=moved[parsed.heads])


def _konect(document: Document, preamble: Preamble, parsed: Parsed) -> Parsed:
    if preamble.bipartite:
        # Each side is numbered from 1, so the same number is two vertices.
        (left, tails), (right, heads) = (
            np.unique(ends, return_inverse=True) for ends in (parsed.tails, parsed.heads)
        )
        labels = _bipartite_labels([parsed.nodes[i] for i in left], [parsed.nodes[i] for i in right])
        parsed = replace(parsed, nodes=labels, tails=tails, heads=heads + len(left))
        document.notes.append("the two sides are labelled L1, L2, ... and R1, R2, ...")
    if preamble.sizes is None:
        return parsed
    line, (edges, *sides) = preamble.sizes
    document.check_count(line, document.count(line, edges, "edges"), len(parsed.tails), "edges")
    lefts, rights = (document.vertex_count(line, side) for side in sides)
    if not preamble.bipartite:
        return with_declared_vertices(document, line, parsed, labels_from_one(lefts))
    document.vertex_count(line, str(lefts + rights))
    labels = _bipartite_labels(range(1, lefts + 1), range(1, rights + 1))
    return with_declared_vertices(document, line, parsed, labels)


def _bipartite_labels(left: Iterable[object], right: Iterable[object]) -> Labels:
    return (*(f"L{label}" for label in left), *(f"R{label}" for label in right))


def _check_snap_sizes(document: Document, sizes: Row, parsed: Parsed) -> None:
    edges, vertices = (document.count(sizes.line, text, "edges and vertices") for text in sizes.cells)
    # Some SNAP files count an edge once and list it in both directions.
    if edges != len(parsed.tails) and edges != len(np.unique(parsed.pair_keys(directed=False))):
        document.check_count(sizes.line, edges, len(parsed.tails), "edges")
    if vertices < len(parsed.nodes):
        document.check_count(sizes.line, vertices, len(parsed.nodes), "vertices")
    if vertices > len(parsed.nodes):
        document.notes.append(
            f"{vertices - len(parsed.nodes):,} declared vertices are in no edge and have no label"
        )
