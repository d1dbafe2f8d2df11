"""GraphML, through Expat. Entities are refused, never expanded or fetched."""

import re
from dataclasses import replace
from xml.parsers import expat

import numpy as np

from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document

SIGNATURE = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml|gexf|html)", re.IGNORECASE)

_DECLARATION = re.compile(rb"\s*<\?xml[^>]*\?>")
_CUSTOM_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;<>]+;")
_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}
_NO_ENTITIES = "XML entities are not expanded; write the text out in full"


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph, with any graphs nested in it. Vertices go by their `id`, unless it is made up."""
    reader = _Reader(document)
    # The text is UTF-8 by now whatever it declares, and Expat allows no space before a declaration.
    declaration = _DECLARATION.match(document.data)
    start = declaration.end() if declaration else 0
    try:
        reader.parser.Parse(b"\n" * document.data.count(b"\n", 0, start), False)
        for offset in range(start, len(document.data), 1 << 26):
            reader.parser.Parse(document.data[offset : offset + (1 << 26)], False)
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise document.error(
            error.lineno, f"the XML is malformed or cut off ({expat.ErrorString(error.code)})"
        ) from None
    if reader.directed is None:
        raise document.error(None, "there is no <graph> in the file")
    reader.fill_in_defaults()
    both_ways = np.array(reader.both_ways, dtype=bool)
    directed = not both_ways.all() if len(both_ways) else reader.directed
    records = reader.records
    # igraph makes up the ids n0, n1, ... and keeps the user's labels in "name".
    made_up = "name" in records.vertex_data and all(key == f"n{i}" for key, i in records.ids.items())
    parsed = records.finish("GraphML", options, directed=directed, label="name" if made_up else "id")
    return replace(parsed, both_ways=both_ways)


class _Reader:
    """Expat's handlers. What lies inside <data>, such as a drawing, is passed over."""

    def __init__(self, document: Document) -> None:
        self.document, self.records = document, Records(document)
        self.directed: bool | None = None
        self.both_ways: list[bool] = []
        self._names: dict[str, str] = {}
        self._defaults: list[tuple[dict[str, str], str]] = []
        self._open: list[tuple[str, dict[str, str], int]] = []  # tag, attributes, position of a node or edge
        self._directions: list[bool] = []
        self._text: list[str] = []
        self._data_depth = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = self._declaration

    def fill_in_defaults(self) -> None:
        """Give each key's default to the vertices or edges that have no value of their own."""
        records = self.records
        for key, text in self._defaults:
            for owner, data, count in (
                ("node", records.vertex_data, len(records.ids)),
                ("edge", records.edge_data, len(records.lines)),
            ):
                if key.get("for", "all") in (owner, "all") and count:
                    name = self._names[key.get("id", "")]
                    data[name] = dict.fromkeys(range(count), text) | data[name]

    def _fail(self, cause: str) -> Exception:
        return self.document.error(self.parser.CurrentLineNumber, cause)

    def _declaration(self, *_: object) -> None:
        raise self._fail(_NO_ENTITIES)

    def _doctype(self, *_: object) -> None:
        # Under a DTD that it has not read, Expat drops unknown entities from attributes without a word.
        if entity := _CUSTOM_ENTITY.search(self.document.data):
            raise self.document.error(self.document.line_at(entity.start()), _NO_ENTITIES)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, index, line = name.rpartition(":")[2], 0, self.parser.CurrentLineNumber
        if len(self._open) >= limits.MAX_DEPTH:
            raise self._fail(f"elements are nested past the limit of {limits.MAX_DEPTH}")
        if not self._open and tag != "graphml":
            raise self._fail(f"expected <graphml>, found <{name}>; export the graph as GraphML")
        if self._data_depth:
            tag = ""
        elif tag in ("data", "default"):
            self._data_depth, self._text = len(self._open) + 1, []
        elif tag in ("node", "edge") and not self._directions:
            raise self._fail(f"<{tag}> is outside any <graph>")
        elif tag == "node":
            index = self.records.add_vertex(line, attributes.get("id"))
        elif tag == "edge":
            index = self.records.add_edge(line, attributes.get("source"), attributes.get("target"))
            self.both_ways.append(not self._direction(attributes, "directed"))
        elif tag == "key":
            self._names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif tag == "graph":
            if not self._directions and self.directed is not None:
                raise self._fail("a file may hold only one graph")
            self._directions.append(self._direction(attributes, "edgedefault"))
            self.directed = self._directions[0]
        elif tag in ("hyperedge", "locator"):
            raise self._fail(f"<{tag}> is not supported; list plain edges in the file itself")
        self._open.append((tag, attributes, index))

    def _direction(self, attributes: dict[str, str], name: str) -> bool:
        if name not in attributes:
            return bool(self._directions) and self._directions[-1]
        directed = _DIRECTED.get(attributes[name].strip().lower())
        if directed is None:
            raise self._fail(f"{name}={attributes[name]!r} is neither directed nor undirected")
        return directed

    def _characters(self, text: str) -> None:
        if self._data_depth == len(self._open):
            self._text.append(text)

    def _end(self, _: str) -> None:
        tag, attributes, _index = self._open.pop()
        if tag == "graph":
            self._directions.pop()
        elif tag in ("data", "default"):
            self._data_depth, text = 0, "".join(self._text).strip()
            owner, owner_attributes, index = self._open[-1]
            if text and (tag, owner) == ("default", "key"):
                self._defaults.append((owner_attributes, text))
            elif text and owner in ("node", "edge"):
                data = self.records.vertex_data if owner == "node" else self.records.edge_data
                key = attributes.get("key", "")
                values = data[self._names.get(key, key)]
                if values.setdefault(index, text) != text and owner == "edge":
                    raise self._fail(f"an edge has two values for the key {key!r}")
