"""GraphML, with the labels of yEd and the attributes that some editors put on the elements themselves."""

import contextlib
import re
from dataclasses import replace

import numpy as np

from semiring.graphs.column_names import is_weight_name
from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.attribute_values import plain_number, typed_column
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.parsing.xml_reader import TOO_DEEP, XmlReader

_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}
_STANDARD_OF_EDGES = {"id", "source", "target", "directed", "sourceport", "targetport"}
_YED_ID = re.compile(r"n[0-9]+(?:::n[0-9]+)*")


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph, with any graphs nested in it. Vertices go by their `id`, unless it is made up."""
    reader = _Reader(document, options)
    reader.parse()
    if reader.directed is None:
        raise document.error(None, "there is no <graph> in the file")
    reader.complete_attributes()
    both_ways = np.array(reader.both_ways, dtype=bool)
    directed = not both_ways.all() if len(both_ways) else reader.directed
    records, label = reader.records, "id"
    # igraph and yEd make up the ids n0, n1, ..., and keep the user's labels in "name" or in the drawing.
    if "name" in records.vertex_data and all(key == f"n{i}" for key, i in records.ids.items()):
        label = "name"
    elif reader.has_drawn_labels and all(map(_YED_ID.fullmatch, records.ids)):
        label = "label"
    parsed = records.finish("GraphML", options, directed=directed, label=label)
    return replace(parsed, both_ways=both_ways, may_be_empty=not reader.has_unknown_elements)


class _Reader(XmlReader):
    """Collects the nodes, the edges and their data. Of a drawing in <data>, the label and place are kept."""

    def __init__(self, document: Document, options: ReadOptions) -> None:
        super().__init__(document)
        self._options = options
        self._kinds: dict[tuple[str, str], str] = {}
        self.records = Records(document)
        self.directed: bool | None = None
        self.both_ways: list[bool] = []
        self.has_drawn_labels = self.has_unknown_elements = False
        self._names: dict[str, str] = {}
        self._defaults: list[tuple[dict[str, str], str]] = []
        self._inline = Records(document)  # the attributes of the elements, which <data> overrides
        self._open: list[tuple[str, dict[str, str], int]] = []  # tag, attributes, position of a node or edge
        self._directions: list[bool] = []
        self._text: list[str] = []
        self._data_depth = 0
        self._text_depth = 0  # of the element whose text is being collected

    def complete_attributes(self) -> None:
        """Add the attributes that stand on the elements themselves, and then the defaults of the keys."""
        records, options = self.records, self._options
        for name, values in self._inline.vertex_data.items():
            records.vertex_data[name] = values | records.vertex_data[name]
        has_weights = any(map(is_weight_name, records.edge_data))
        for name, values in self._inline.edge_data.items():
            # Editors keep the widths and curves of their drawings there too.
            if name == options.weight or (is_weight_name(name) and not has_weights):
                records.edge_data[name] = values | records.edge_data[name]
        for key, text in self._defaults:
            for owner in ("node", "edge"):
                if key.get("for", "all") in (owner, "all"):
                    records.fill_in(owner, self._names[key.get("id", "")], text)
        for name, values in self._inline.edge_data.items() if options.edge_attributes else ():
            records.edge_values[name] |= zip(values, typed_column(values.values()), strict=True)
        if self.has_drawn_labels:
            self._kinds.setdefault(("node", "label"), "string")
        records.keep_texts(options, self._kinds)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, index, depth = name.rpartition(":")[2], 0, len(self._open)
        if depth >= limits.MAX_DEPTH:
            raise self.error(TOO_DEEP)
        if not depth and tag != "graphml":
            raise self.error(f"expected <graphml>, found <{name}>; export the graph as GraphML or GEXF")
        if self._data_depth:
            if tag == "NodeLabel":
                self._text_depth, self._text = depth + 1, []
            else:
                if tag == "Geometry" and self._options.vertex_attributes:
                    self._add_drawn_place(attributes)
                tag = ""
        elif tag in ("data", "default"):
            self._data_depth = self._text_depth = depth + 1
            self._text = []
        elif tag in ("node", "edge") and not self._directions:
            raise self.error(f"<{tag}> is outside any <graph>")
        elif tag == "edge":
            index = self._add_edge(attributes)
        elif tag == "node":
            index = self.records.add_vertex(self.parser.CurrentLineNumber, attributes.get("id"))
            for key, text in attributes.items():
                if key != "id" and text:
                    self._inline.vertex_data[key][index] = text
        elif tag == "key":
            self._declare(attributes)
        elif tag == "graph":
            if not self._directions and self.directed is not None:
                raise self.error("a file may hold only one graph")
            self._directions.append(self._direction(attributes, "edgedefault"))
            self.directed = self._directions[0]
        elif tag in ("hyperedge", "locator"):
            raise self.error(f"<{tag}> is not supported; list plain edges in the file itself")
        elif tag not in ("graphml", "desc"):
            self.has_unknown_elements = True
        self._open.append((tag, attributes, index))

    def _declare(self, key: dict[str, str]) -> None:
        name = self._names[key.get("id", "")] = key.get("attr.name", key.get("id", ""))
        kind = key.get("attr.type", "string").lower()
        for owner in ("node", "edge"):
            # NetworkX declares a name once for each type that its values have.
            if (
                key.get("for", "all") in (owner, "all")
                and self._kinds.setdefault((owner, name), kind) != kind
            ):
                are_numbers = {kind, self._kinds[owner, name]} <= {"int", "long", "float", "double"}
                self._kinds[owner, name] = "double" if are_numbers else "string"

    def _add_drawn_place(self, box: dict[str, str]) -> None:
        """Take the centre of yEd's box around a vertex for its x and y."""
        owner, _, index = self._open[self._data_depth - 2]
        for axis, extent in (("x", "width"), ("y", "height")):
            corner, size = plain_number(box.get(axis, "")), plain_number(box.get(extent, "0"))
            if owner == "node" and corner is not None and size is not None:
                with contextlib.suppress(OverflowError):
                    self.records.vertex_values[axis].setdefault(index, corner + size / 2)

    def _add_edge(self, attributes: dict[str, str]) -> int:
        line = self.parser.CurrentLineNumber
        index = self.records.add_edge(line, attributes.get("source"), attributes.get("target"))
        direction = "directed"
        if not _STANDARD_OF_EDGES.issuperset(attributes):
            for key, text in attributes.items():
                if key.lower() in ("isdirect", "isdirected") and "directed" not in attributes:
                    direction = key
                elif key not in _STANDARD_OF_EDGES and text:
                    self._inline.edge_data[key][index] = text
        self.both_ways.append(not self._direction(attributes, direction))
        return index

    def _direction(self, attributes: dict[str, str], name: str) -> bool:
        if name not in attributes:
            return bool(self._directions) and self._directions[-1]
        directed = _DIRECTED.get(attributes[name].strip().lower())
        if directed is None:
            raise self.error(f"{name}={attributes[name]!r} is neither directed nor undirected")
        return directed

    def characters(self, text: str) -> None:
        if self._text_depth == len(self._open):
            self._text.append(text)

    def end(self, name: str) -> None:
        tag, attributes, _index = self._open.pop()
        if tag == "graph":
            self._directions.pop()
        elif tag in ("data", "default"):
            whole = "".join(self._text)
            self._data_depth, self._text_depth, text = 0, 0, whole.strip()
            owner, owner_attributes, index = self._open[-1]
            key = attributes.get("key", "")
            # A line break at the start shows that the spaces only indent the file.
            if whole != text and not whole.lstrip(" \t").startswith("\n"):
                self.records.padded.setdefault((owner, self._names.get(key, key), index), whole)
            if text and (tag, owner) == ("default", "key"):
                self._defaults.append((owner_attributes, text))
            elif text and owner in ("node", "edge"):
                data = self.records.vertex_data if owner == "node" else self.records.edge_data
                values = data[self._names.get(key, key)]
                if values.setdefault(index, text) != text and owner == "edge":
                    raise self.error(f"an edge has two values for the key {key!r}")
        elif tag == "NodeLabel" and self._data_depth:
            self._end_drawn_label()

    def _end_drawn_label(self) -> None:
        owner, _, index = self._open[self._data_depth - 2]
        text = " ".join("".join(self._text).split())  # yEd breaks a long label into lines
        self._text_depth, self._text = self._data_depth, []
        if text and owner == "node":
            self._inline.vertex_data["label"].setdefault(index, text)
            self.has_drawn_labels = True
