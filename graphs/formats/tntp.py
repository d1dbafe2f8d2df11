"""TNTP, the format of the Transportation Networks collection: networks, flows and tables of trips."""

import re
import sys
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from semiring.errors import InputError
from semiring.graphs.column_names import name_words
from semiring.graphs.formats import edge_list
from semiring.graphs.guessing.columns import chosen_weight, find_column
from semiring.graphs.guessing.preamble import with_declared_vertices
from semiring.graphs.parsing.attribute_values import table_attributes
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import WeightColumn, is_number, scan_naturals
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, labels_from_one
from semiring.graphs.parsing.tokenizer import Fields, SplitRows, split_words
from semiring.graphs.parsing.vertex_names import EndColumns
from semiring.graphs.weights import Number
from semiring.hints import argument, counted, first_few
from semiring.scalars import to_text

_STANDARD_COLUMNS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_METADATA = re.compile(r"<([^>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s+(\S+)", re.IGNORECASE)
_TRIP = re.compile(r"\s*([^\s:,]+)\s*[:,]\s*(\S+)\s*")
_ROW_WITH_EMPTY_CELL = re.compile(rb"^[ \t]*+\S.*?\t *+\t.*", re.MULTILINE)
_EMPTY = "~"  # It stands for an empty cell, since no field holds the mark of a comment.
_UNKNOWN = "-1"  # Files of flows have this in place of their counts.
_TOLERANCE_OF_TOTAL = 1e-3  # Published totals were summed before the amounts were rounded.


class _Head:
    """The metadata and comments above the first row of data, which is on line `line` at byte `start`."""

    def __init__(self, document: Document) -> None:
        self.metadata: dict[str, tuple[int, str]] = {}
        self.comments: list[str] = []
        self.line, self.start, self.first_row = 1, 0, ""
        for line, text, end in document.lines():
            if match := _METADATA.match(text):
                self.metadata[" ".join(match[1].upper().split())] = (
                    line,
                    match[2].partition("~")[0].strip(" \t;"),
                )
            elif text.startswith("~") or (_names_the_ends(text) and not _ORIGIN.match(text)):
                self.comments.append(text.lstrip("~"))
            elif text:
                self.first_row = text
                break
            self.line, self.start = line + 1, end
        self.holds_trips = bool(_ORIGIN.match(self.first_row)) or "TOTAL OD FLOW" in self.metadata

    def declared(self, key: str) -> tuple[int, str] | None:
        """Return the line and the text of a count, or None if the file does not know it."""
        found = self.metadata.get(key)
        return None if found is None or found[1] == _UNKNOWN else found


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one-way links. The weight is the length, or else the cost, unless the options name a column."""
    head = _Head(document)
    if head.holds_trips:
        advice = "give the network as the graph, and this file " + argument("trips", wording="to read_demand")
        raise document.error(head.line, "this is a TNTP table of trips, not a network; " + advice)
    layout = [key for key in ("header", "delimiter", "comments") if getattr(options, key) is not None]
    if not head.metadata:
        if options.source is None and options.target is None:
            _refuse_coordinates(document, head)
        if layout or not (head.first_row.endswith(";") or b"~" in document.data):  # a plain table of flows
            return replace(edge_list.read(document, options), format="TNTP", directed=True)
    elif layout:
        cause = " does not apply to a TNTP file with metadata; leave it out"
        raise InputError(f"{document.name}: " + argument(layout[0]) + cause)
    for key in ("NUMBER OF NODES", "NUMBER OF LINKS"):
        if head.metadata and key not in head.metadata:
            raise document.error(head.line, f"expected <{key}> above the links")
    names = _column_names(head)
    tail, tip = _end_columns(document, head, names, options)
    weight = _weight_column(document, head, names, (tail, tip), options)
    ends = EndColumns()
    weights = WeightColumn(document, options.decimal, ignored=not options.weighted)
    used = (tail, tip, weight if options.weighted else None)
    kept: dict[int, list[str]] = {
        i: [] for i in range(len(names)) if options.edge_attributes and i not in used
    }
    for rows in _link_rows(document, head, len(names)):
        rows.require(rows.widths == len(names), f"found {{}} where line {head.line} has {len(names)}")
        for column in (tail, tip) if weight is None or not options.weighted else (tail, tip, weight):
            filled = rows.column(column).byte(0) != ord(_EMPTY)
            rows.require(filled, f"the cell of column {names[column] or column + 1!r} is empty; fill it in")
        for column in (tail, tip):
            rows.column(column).require(
                scan_naturals(rows.column(column))[1], "{} is not the number of a node"
            )
        ends.add(rows.column(tail), rows.column(tip))
        if weight is not None:
            weights.add(rows.column(weight))
        for column, texts in kept.items():
            texts += ["" if text == _EMPTY else text for text in rows.column(column).texts()]
    attributes = table_attributes(names, kept, {}, options.decimal, " ")
    parsed = Parsed("TNTP", *ends.finish(), weights=None, directed=True, edge_attributes=attributes)
    if weight is not None:
        parsed = replace(parsed, weights=weights.finish(), weight_source=f"column {names[weight]!r}")
    if declared := head.declared("NUMBER OF LINKS"):
        line, text = declared
        document.check_count(line, document.count(line, text, "links"), len(parsed.tails), "links")
    return _with_closed_zones(document, head, _with_all_nodes(document, head, parsed))


def read_trips(document: Document) -> dict[tuple[Hashable, Hashable], Number]:
    """Return the amount for each origin and destination, leaving out those that are 0."""
    head = _Head(document)
    if not head.holds_trips:
        cause = (
            "this is a TNTP network" if "NUMBER OF LINKS" in head.metadata else "expected 'Origin' and a zone"
        )
        raise document.error(head.line, f"{cause}; demand is read from a TNTP table of trips")
    pairs: dict[tuple[Hashable, Hashable], int] = {}  # the line of each
    texts = []
    for line, pair, text in _trips(document, head):
        if pair in pairs:
            cause = f"the trips from {pair[0]} to {pair[1]} are also given on line {pairs[pair]}"
            raise document.error(line, cause)
        pairs[pair] = line
        texts.append(text)
    fields = Fields.of(document, texts, list(pairs.values()))
    column = WeightColumn(document, None, advice="correct it")
    column.add(fields)
    amounts = column.finish()
    fields.require((amounts.scaled >= 0) & (amounts.infinities == 0), "the amount {} is negative or infinite")
    sizes = np.array(amounts.scaled.tolist(), dtype=object)
    if amounts.kind is not int:
        in_range = np.cumsum(sizes) <= int(sys.float_info.max) * amounts.scale
        fields.require(in_range, "with the amount {} the trips are too many for a float; correct it")
        in_range = (sizes == 0) | (sizes << 1074 >= amounts.scale)  # The least float is 2**-1074.
        fields.require(in_range, "the amount {} is too small for a float; correct it")
    _check_total(document, head, amounts.restore(sum(sizes)))
    return {pair: amount for pair, amount in zip(pairs, amounts.tolist(), strict=True) if amount}


def _trips(document: Document, head: _Head) -> Iterator[tuple[int, tuple[int, int], str]]:
    origin = None
    for line, text, _ in document.lines():
        text = text.partition("~")[0]
        if line < head.line:
            continue
        if match := _ORIGIN.match(text):
            origin, text = _zone(document, line, match[1]), text[match.end() :]
        for entry in filter(str.strip, text.split(";")):
            trip = _TRIP.fullmatch(entry)
            if trip is None or origin is None:
                expected = "'Origin' and a zone" if origin is None else "'destination : amount;'"
                raise document.error(line, f"expected {expected}, found {entry.strip()[:40]!r}")
            yield line, (origin, _zone(document, line, trip[1])), trip[2]


def _zone(document: Document, line: int, text: str) -> int:
    return document.count(line, text, "a zone")


def _check_total(document: Document, head: _Head, found: Number) -> None:
    line, text = head.metadata.get("TOTAL OD FLOW", (0, ""))
    try:
        declared = float(text)
    except ValueError:
        return
    margin = max(_TOLERANCE_OF_TOTAL * declared, 0.5)
    if not declared - margin <= found <= declared + margin:
        cause = f"declares a total flow of {text} but the trips add up to {to_text(found):.40}"
        raise document.error(line, f"{cause}; the file is cut off, or this line needs correcting")


def _names_the_ends(text: str) -> bool:
    return bool({"init", "tail", "from"} & set(name_words(text)))


def _refuse_coordinates(document: Document, head: _Head) -> None:
    """A file of nodes has no heading for the ends of a link, and starts each row with another node."""
    if any(map(_names_the_ends, head.comments)):
        return
    rows = [words for _, text, _ in document.lines() if len(words := re.findall(r"[^\s,;]+", text)) > 2]
    if rows and len({row[0] for row in rows}) == len(rows):
        advice = "give the network as the graph, and this file to the command's --coordinates"
        otherwise = "; if its rows are links, pass " + argument("format", "edgelist")
        otherwise += " and " + argument("directed", True)
        raise document.error(head.line, "this seems to be a TNTP file of nodes; " + advice + otherwise)


def _cells(row: str) -> list[str]:
    """Split a row at its tabs, so that an empty cell keeps its place."""
    cells = [cell.strip() for cell in row.partition("~")[0].strip().split("\t")]
    return cells[:-1] if cells[-1] == ";" else [*cells[:-1], cells[-1].rstrip("; ")]


def _column_names(head: _Head) -> list[str]:
    """Return the names in the comment above the links if there is one for each column, or else the usual."""
    width = len(head.first_row.partition("~")[0].replace(";", " ").split())
    cells = _cells(head.first_row)
    for comment in filter(_names_the_ends, reversed(head.comments)):
        for delimiter in ("\t", None):
            names = [name.strip() for name in comment.replace(";", " ").split(delimiter) if name.strip()]
            if len(names) in (width, max(width, len(cells))) and not any(map(is_number, names)):
                return names
    if len(cells) == len(_STANDARD_COLUMNS) and all(cells[:2]):
        width = max(width, len(cells))
    return [*_STANDARD_COLUMNS, *[""] * width][: width or len(_STANDARD_COLUMNS)]


def _end_columns(document: Document, head: _Head, names: list[str], options: ReadOptions) -> tuple[int, int]:
    tail = next((column for column, name in enumerate(names) if _names_the_ends(name)), 0)
    tip = tail + 1
    if options.source is not None:
        tail = find_column(document, head.line, "source", options.source, names)
    if options.target is not None:
        tip = find_column(document, head.line, "target", options.target, names)
    if tail == tip or tip >= len(names):
        raise document.error(head.line, "expected the two ends of a link in two columns")
    return tail, tip


def _weight_column(
    document: Document, head: _Head, names: list[str], ends: tuple[int, int], options: ReadOptions
) -> int | None:
    others = [column for column in range(len(names)) if column not in ends]
    if options.weight is not None:
        return chosen_weight(document, head.line, options.weight, names, others)
    named = (i for word in ("length", "cost") for i in others if name_words(names[i])[:1] == [word])
    length = next(named, None)
    if not options.weighted or not others:
        return length
    if length is None:
        listed = first_few([names[column] for column in others], 20)
        advice = "give " + argument("weight") + f" one of {listed}, or pass " + argument("weighted", False)
        raise document.error(head.line, "no column holds a length; " + advice)
    for column in others:
        if "time" in name_words(names[column]):
            document.notes.append("for travel times pass " + argument("weight", names[column]))
            break
    return length


def _link_rows(document: Document, head: _Head, width: int) -> Iterator[SplitRows]:
    """Split the rows at spaces. Two tabs together are padding, unless the row would then lack a field."""

    def with_empty_cells(row: re.Match[bytes]) -> bytes:
        cells = _cells(row[0].decode())
        if len(cells) != width or len(row[0].replace(b";", b" ").split()) >= width:
            return row[0]
        return " ".join(cell or _EMPTY for cell in cells).encode()

    data = re.sub(rb"~.*", b"", document.data[head.start :])
    if re.search(rb"\t *+\t", data):
        data = _ROW_WITH_EMPTY_CELL.sub(with_empty_cells, data)
    # The semicolon that ends a row may touch its last number.
    spaced = replace(document, data=data.replace(b";", b" "))
    return (rows.without("") for rows in split_words(spaced, 0, head.line))


def _with_all_nodes(document: Document, head: _Head, parsed: Parsed) -> Parsed:
    """Add the nodes that are in no link. A few networks use other numbers than 1 to n, which stay."""
    if (declared := head.declared("NUMBER OF NODES")) is None:
        return parsed
    line, text = declared
    size = document.vertex_count(line, text)
    if all(isinstance(node, int) and 1 <= node <= size for node in parsed.nodes):
        return with_declared_vertices(document, line, parsed, labels_from_one(size))
    if len(parsed.nodes) > size:
        document.check_count(line, size, len(parsed.nodes), "nodes")
    if len(parsed.nodes) < size:
        document.notes.append(f"{size - len(parsed.nodes):,} declared nodes are in no link and have no label")
    return parsed


def _with_closed_zones(document: Document, head: _Head, parsed: Parsed) -> Parsed:
    """Close the nodes below the first through node, which are zones, to through traffic."""
    line, text = head.declared("FIRST THRU NODE") or (0, "1")
    first = document.count(line, text, "the first through node")
    zones = tuple(node for node in parsed.nodes if int(str(node)) < first) if first > 1 else ()
    if zones:
        document.notes.append(f"no path passes through the {counted(len(zones), 'zone')} below node {first}")
    return replace(parsed, no_through=zones)
