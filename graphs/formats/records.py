"""Graphs whose vertices and edges are records of named attributes."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.labels import Labels
from semiring.graphs.parsing.columns import choose_weight, normalized_name
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import is_number, parse_weights, with_default_weight
from semiring.graphs.parsing.tokenizer import Fields
from semiring.graphs.parsing.vertex_names import names_or_ids, typed_label
from semiring.graphs.weights import Weights
from semiring.hints import argument

Attributes = defaultdict[str, dict[int, str]]
"""For each name, the text of that attribute by the position of the vertex or edge that has it."""


@dataclass
class Records:
    """Collects vertices and edges in any order."""

    document: Document
    ids: dict[str, int] = field(default_factory=dict)
    vertex_data: Attributes = field(default_factory=lambda: defaultdict(dict))
    ends: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    edge_data: Attributes = field(default_factory=lambda: defaultdict(dict))

    def add_vertex(self, line: int, vertex: str | None) -> int:
        """Declare a vertex, and return its position."""
        if vertex is None or vertex in self.ids:
            cause = "a node has no id" if vertex is None else f"two nodes have the id {vertex!r}"
            raise self.document.error(line, cause)
        return self.ids.setdefault(vertex, len(self.ids))

    def add_edge(self, line: int, tail: str | None, head: str | None) -> int:
        """Declare an edge, and return its position."""
        if tail is None or head is None:
            raise self.document.error(line, f"an edge has no {'source' if tail is None else 'target'}")
        self.ends += tail, head
        self.lines.append(line)
        return len(self.lines) - 1

    def finish(self, format: str, options: ReadOptions, *, directed: bool, label: str = "id") -> Parsed:
        """The graph, with its vertices named by the attribute `label` unless the options name another."""
        try:
            ends = np.fromiter(map(self.ids.__getitem__, self.ends), np.int32, len(self.ends))
        except KeyError as error:
            line = self.lines[self.ends.index(error.args[0]) // 2]
            raise self.document.error(
                line, f"an edge ends at {error.args[0]!r}, but no node has that id"
            ) from None
        name = self._weight_name(options)
        weights = None if name is None else self._weights(name, options)
        nodes = self._labels(options.label or label)
        return Parsed(
            format, nodes, ends[0::2], ends[1::2], weights, directed, weight_source=f"attribute {name!r}"
        )

    def _labels(self, label: str) -> Labels:
        ids = tuple(map(typed_label, self.ids))
        if label == "id":
            return ids
        names = self.vertex_data[self._find(label, self.vertex_data, "node", "label")]
        return names_or_ids(self.document, list(map(names.get, range(len(ids)))), ids)

    def _weight_name(self, options: ReadOptions) -> str | None:
        if not options.weighted or not self.lines:
            return None
        if options.weight is not None:
            return self._find(str(options.weight), self.edge_data, "edge", "weight")
        numeric = [name for name, values in self.edge_data.items() if any(map(is_number, values.values()))]
        return choose_weight(self.document, None, list(self.edge_data), numeric)

    def _weights(self, name: str, options: ReadOptions) -> Weights:
        edges, texts = zip(*sorted(self.edge_data[name].items()), strict=True)
        given = np.zeros(len(self.lines), dtype=bool)
        given[list(edges)] = True
        fields = Fields.of(self.document, texts, [self.lines[edge] for edge in edges])
        return with_default_weight(self.document, parse_weights(fields, options.decimal), given)

    def _find(self, name: str, attributes: Attributes, owner: str, role: str) -> str:
        matches = (
            [name]
            if name in attributes
            else [known for known in attributes if normalized_name(known) == normalized_name(name)]
        )
        if len(matches) != 1:
            known = ", ".join(map(repr, attributes))
            advice = "give " + argument(role) + f" one of {known}" if known else "leave out " + argument(role)
            raise self.document.error(None, f"no {owner} has the attribute {name!r}; " + advice)
        return matches[0]
