"""GEXF, Gephi's format, in the versions 1.0 to 1.3."""

import re
from dataclasses import replace

import numpy as np

from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.xml_reader import TOO_DEEP, XmlReader

_NO_NODES = re.compile(rb"<nodes[^<>]*+(?:(?<=/)>|>\s*+</nodes>)")
_BOTH_WAYS = {"directed": False, "undirected": True, "mutual": True}


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph, with any nodes nested in others. Vertices go by their `label`, or else their `id`."""
    reader = _Reader(document)
    reader.parse()
    if reader.default_both_ways is None:
        raise document.error(None, "there is no <graph> in the file")
    records = reader.records
    for owner, name, text in reader.defaults:
        records.fill_in(owner, name, text)
    both_ways = np.array(reader.both_ways, dtype=bool)
    directed = not both_ways.all() if len(both_ways) else not reader.default_both_ways
    label = "label" if "label" in records.vertex_data else "id"
    parsed = records.finish("GEXF", options, directed=directed, label=label)
    is_empty = not parsed.nodes and _NO_NODES.search(document.data) is not None
    return replace(parsed, both_ways=both_ways, may_be_empty=is_empty)


class _Reader(XmlReader):
    """Collects the nodes, the edges and their attributes. Drawings and times are passed over."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.records = Records(document)
        self.default_both_ways: bool | None = None
        self.both_ways: list[bool] = []
        self.defaults: list[tuple[str, str, str]] = []  # "node" or "edge", the attribute, its default
        self._titles: dict[tuple[str, str], str] = {}
        self._class, self._title = "node", ""  # of the attribute that is being declared
        self._open: list[str] = []
        self._owners: list[tuple[str, int]] = []  # each open node or edge, and its position
        self._text: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2], self.parser.CurrentLineNumber
        if len(self._open) >= limits.MAX_DEPTH:
            raise self.error(TOO_DEEP)
        if not self._open and tag != "gexf":
            raise self.error(f"expected <gexf>, found <{name}>")
        if tag in ("node", "edge") and "graph" not in self._open:
            raise self.error(f"<{tag}> is outside any <graph>")
        if tag == "node":
            self._owners.append((tag, self.records.add_vertex(line, attributes.get("id"))))
            self._set("label", attributes.get("label"))
        elif tag == "edge":
            edge = self.records.add_edge(line, attributes.get("source"), attributes.get("target"))
            self._owners.append((tag, edge))
            self.both_ways.append(self._is_both_ways(attributes, "type", bool(self.default_both_ways)))
            self._set("weight", attributes.get("weight"))
        elif tag == "attvalue" and self._owners:
            key = attributes.get("for", attributes.get("id", ""))  # version 1.0 has "id"
            self._set(self._titles.get((self._owners[-1][0], key), key), attributes.get("value"))
        elif tag == "attributes":
            self._class = attributes.get("class", "node").lower()
        elif tag == "attribute":
            key = attributes.get("id", "")
            self._titles[self._class, key] = self._title = attributes.get("title", key)
        elif tag == "default":
            self._text = []
        elif tag == "graph":
            self._start_graph(attributes)
        self._open.append(tag)

    def characters(self, text: str) -> None:
        if self._open[-1] == "default":
            self._text.append(text)

    def end(self, name: str) -> None:
        tag = self._open.pop()
        if tag in ("node", "edge"):
            self._owners.pop()
        elif tag == "default" and (text := "".join(self._text).strip()):
            self.defaults.append((self._class, self._title, text))

    def _start_graph(self, attributes: dict[str, str]) -> None:
        if self.default_both_ways is not None:
            raise self.error("a file may hold only one graph")
        self.default_both_ways = self._is_both_ways(attributes, "defaultedgetype", True)
        if attributes.get("mode", "").lower() == "dynamic":
            self.document.notes.append("the graph is dynamic, and the edges of all times are joined")

    def _is_both_ways(self, attributes: dict[str, str], name: str, default: bool) -> bool:
        if name not in attributes:
            return default
        both_ways = _BOTH_WAYS.get(attributes[name].strip().lower())
        if both_ways is None:
            raise self.error(f"{name}={attributes[name]!r} is not directed, undirected or mutual")
        return both_ways

    def _set(self, name: str, text: str | None) -> None:
        if not text:
            return
        owner, index = self._owners[-1]
        if owner == "node":
            self.records.vertex_data[name].setdefault(index, text)
        elif self.records.edge_data[name].setdefault(index, text.strip()) != text.strip():
            self.records.conflicts.setdefault(name, self.parser.CurrentLineNumber)
