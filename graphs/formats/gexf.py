"""GEXF, Gephi's format, in the versions 1.0 to 1.3."""

import re
from dataclasses import replace

import numpy as np

from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.attribute_values import declared_value
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.parsing.xml_reader import TOO_DEEP, XmlReader
from semiring.hints import argument

_NO_NODES = re.compile(rb"<nodes[^<>]*+(?:(?<=/)>|>\s*+</nodes>)")
_BOTH_WAYS = {"directed": False, "undirected": True, "mutual": True}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp"}


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph, with any nodes nested in others. Vertices go by their `label`, or else their `id`."""
    reader = _Reader(document, options)
    reader.parse()
    if not reader.has_graph:
        raise document.error(None, "there is no <graph> in the file")
    records = reader.records
    if reader.dynamic_weights:  # The specification lets them override the static ones.
        records.edge_data["weight"] |= reader.dynamic_weights
    for owner, name, text in reader.defaults:
        records.fill_in(owner, name, text)
    records.keep_texts(options, reader.kinds)
    both_ways = np.array(reader.both_ways, dtype=bool)
    directed = not both_ways.all() if len(both_ways) else reader.default_both_ways is False
    label = "label" if "label" in records.vertex_data else "id"
    parsed = records.finish("GEXF", options, directed=directed, label=label)
    is_empty = not parsed.nodes and _NO_NODES.search(document.data) is not None
    return replace(parsed, both_ways=both_ways, may_be_empty=is_empty)


class _Reader(XmlReader):
    """Collects the nodes, the edges and their attributes. Times, sizes and colours are passed over."""

    def __init__(self, document: Document, options: ReadOptions) -> None:
        super().__init__(document)
        self.records = Records(document)
        self._options = options
        self.kinds = {("node", "label"): "string"}  # the type of each attribute
        self.has_graph = False
        # A mixed graph has no default, so there the caller decides on any edge that has no type.
        self.default_both_ways = None if options.directed is None else not options.directed
        self.dynamic_weights: dict[int, str] = {}
        self.both_ways: list[bool] = []
        self.defaults: list[tuple[str, str, str]] = []  # "node" or "edge", the attribute, its default
        self._titles: dict[tuple[str, str], str] = {}
        self._class, self._title = "node", ""  # of the attribute that is being declared
        self._is_dynamic = False  # likewise
        self._dynamic_keys: set[str] = set()  # of the attributes of edges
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
            self.both_ways.append(self._is_both_ways(attributes, "type", self.default_both_ways))
            self._set("weight", attributes.get("weight"))
            for title in ("label", "kind") if self._options.edge_attributes else ():
                if attributes.get(title):
                    self.records.edge_values[title][edge] = attributes[title]
        elif tag == "position" and self._open[-1] == "node" and self._options.vertex_attributes:
            self._add_position(attributes)
        elif tag == "attvalue" and self._owners:
            self._add_value(attributes)
        elif tag == "attributes":
            self._class = attributes.get("class", "node").lower()
            self._is_dynamic = attributes.get("mode", "").lower() == "dynamic"
        elif tag == "attribute":
            self._declare(attributes.get("id", ""), attributes.get("title"))
            self.kinds[self._class, self._title] = attributes.get("type", "string").lower()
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
        if self.has_graph:
            raise self.error("a file may hold only one graph")
        self.has_graph = True
        if attributes.get("defaultedgetype", "").strip().lower() != "mixed":
            self.default_both_ways = self._is_both_ways(attributes, "defaultedgetype", True)
        if attributes.get("mode", "").lower() == "dynamic":
            self.document.notes.append("the graph is dynamic, and the edges of all times are joined")

    def _declare(self, key: str, title: str | None) -> None:
        title = key if title is None else title
        if self._class == "edge" and self._is_dynamic:
            self._dynamic_keys.add(key)
            title = "weight" if title.lower() == "weight" else title
        self._titles[self._class, key] = self._title = title

    def _add_position(self, position: dict[str, str]) -> None:
        """Keep the place of a vertex in the drawing. A flat drawing has 0 for every z, which says nothing."""
        for axis in "xyz":
            value = declared_value(position.get(axis, ""), "double")
            if isinstance(value, float) and (value or axis != "z"):
                self.records.vertex_values[axis].setdefault(self._owners[-1][1], value)

    def _add_value(self, attributes: dict[str, str]) -> None:
        owner, key = self._owners[-1][0], attributes.get("for", attributes.get("id", ""))  # 1.0 has "id"
        name = self._titles.get((owner, key), key)
        is_weight = owner == "edge" and name.lower() == "weight"
        if is_weight and (key in self._dynamic_keys or attributes.keys() & _TIMES):
            self._set("weight", attributes.get("value"), self.dynamic_weights)
        else:
            self._set(name, attributes.get("value"))

    def _is_both_ways(self, attributes: dict[str, str], name: str, default: bool | None) -> bool:
        if name not in attributes:
            if default is None:
                raise self.error(
                    "an edge of a mixed graph has no type; add one, or pass " + argument("directed")
                )
            return default
        both_ways = _BOTH_WAYS.get(attributes[name].strip().lower())
        if both_ways is None:
            raise self.error(f"{name}={attributes[name]!r} is not directed, undirected or mutual")
        return both_ways

    def _set(self, name: str, text: str | None, values: dict[int, str] | None = None) -> None:
        if not text:
            return
        owner, index = self._owners[-1]
        if owner == "node":
            self.records.vertex_data[name].setdefault(index, text)
            return
        values = self.records.edge_data[name] if values is None else values
        if self._options.edge_attributes and index not in values and text != text.strip():
            self.records.padded[owner, name, index] = text
        if values.setdefault(index, text.strip()) != text.strip():
            self.records.conflicts.setdefault(name, self.parser.CurrentLineNumber)
