"""Graphs whose vertices and edges are records of named attributes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from semiring.errors import GraphFormatError
from semiring.graphs.attributes import Attributes, from_columns
from semiring.graphs.column_names import normalized_name
from semiring.graphs.guessing.columns import choose_weight
from semiring.graphs.labels import Labels
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.attribute_values import typed_column
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import (
    EXACT_WEIGHT,
    is_number,
    parse_weights,
    refined_weights,
    with_default_weight,
)
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.parsing.tokenizer import Fields
from semiring.graphs.parsing.vertex_names import names_or_ids, typed_label
from semiring.graphs.weights import Weights
from semiring.hints import argument

Texts = defaultdict[str, dict[int, str]]
"""For each name, the text of that attribute by the position of the vertex or edge that has it."""

Values = defaultdict[str, dict[int, Any]]
"""The same for the values that ``attributes=True`` keeps."""

_DISPLAY_LABELS = ("label", "name", "maintext")


@dataclass
class Records:
    """Collects vertices and edges in any order."""

    document: Document
    ids: dict[str, int] = field(default_factory=dict)
    vertex_data: Texts = field(default_factory=lambda: defaultdict(dict))
    ends: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    edge_data: Texts = field(default_factory=lambda: defaultdict(dict))
    conflicts: dict[str, int] = field(default_factory=dict)
    """For each attribute of which some edge has several values, the first line that shows it."""
    defaults_filled: int = 0
    vertex_values: Values = field(default_factory=lambda: defaultdict(dict))
    edge_values: Values = field(default_factory=lambda: defaultdict(dict))
    padded: dict[tuple[str, str, int], str] = field(default_factory=dict)
    """The whole of each text that was trimmed, by "node" or "edge", name and position."""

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

    def fill_in(self, owner: str, name: str, default: str) -> None:
        """Give a default to each "node" or each "edge" that has no value of its own for an attribute."""
        data, count = (
            (self.vertex_data, len(self.ids)) if owner == "node" else (self.edge_data, len(self.lines))
        )
        limit = limits.default_limit(len(self.document.data))
        self.defaults_filled += count
        if self.defaults_filled > limit:
            raise self.document.error(
                None, f"the defaults of the attributes are past the limit of {limit:,} values"
            )
        if count:
            data[name] = dict.fromkeys(range(count), default) | data[name]

    def keep_texts(self, options: ReadOptions, kinds: Mapping[tuple[str, str], str]) -> None:
        """Keep the texts as values. `kinds` has the types that are declared, by "node" or "edge" and name."""
        for owner, wanted, data, values in (
            ("node", options.vertex_attributes, self.vertex_data, self.vertex_values),
            ("edge", options.edge_attributes, self.edge_data, self.edge_values),
        ):
            for name, texts in data.items() if wanted else ():
                column = typed_column(texts.values(), kinds.get((owner, name)))
                values[name] |= zip(texts, column, strict=True)
            for (of, name, index), text in self.padded.items() if wanted else ():
                if of == owner and kinds.get((owner, name)) == "string":
                    values[name][index] = text

    def finish(self, format: str, options: ReadOptions, *, directed: bool, label: str = "id") -> Parsed:
        """The graph, with its vertices named by the attribute `label` unless the options name another."""
        try:
            ends = np.fromiter(map(self.ids.__getitem__, self.ends), np.int32, len(self.ends))
        except KeyError as error:
            line = self.lines[self.ends.index(error.args[0]) // 2]
            raise self.document.error(
                line, f"an edge ends at {error.args[0]!r}, but no node has that id"
            ) from None
        name = self.weight_name(options)
        weights = None if name is None else self._weights(name, options)
        nodes = self._labels(options.label or label)
        if options.label is None and label == "id":
            self._note_display_labels()
        used = {name, EXACT_WEIGHT if name == "weight" else None} if options.weighted else set()
        of_edges = {title: values.items() for title, values in self.edge_values.items() if title not in used}
        return Parsed(
            format,
            nodes,
            ends[0::2],
            ends[1::2],
            weights,
            directed,
            weight_source=f"attribute {name!r}",
            vertex_attributes=self._vertex_attributes(nodes, options) if options.vertex_attributes else None,
            edge_attributes=from_columns(of_edges, len(self.lines)),
        )

    def _vertex_attributes(self, nodes: Labels, options: ReadOptions) -> Attributes | None:
        """Leave out a name that only repeats the labels, and add ids that do more than count the vertices."""
        columns = {}
        label = normalized_name(options.label or "")
        for name, values in self.vertex_values.items():
            may_be_label = normalized_name(name) in (label, "id", "key", *_DISPLAY_LABELS)
            if not may_be_label or any(str(value) != str(nodes[i]) for i, value in values.items()):
                columns[name] = values
        ids = list(self.ids)
        countings = (
            [f"{mark}{i + first}" for i in range(len(ids))] for mark in ("", "n") for first in (0, 1)
        )
        if ids in countings:
            if [str(value) for value in columns.get("id", {}).values()] == ids:
                del columns["id"]
        elif ids != list(map(str, nodes)):
            columns.setdefault("id", dict(enumerate(typed_column(ids))))
        return from_columns({name: values.items() for name, values in columns.items()}, len(nodes))

    def _labels(self, label: str) -> Labels:
        ids = tuple(map(typed_label, self.ids))
        if label == "id":
            return ids
        names = self.vertex_data[self._find(label, self.vertex_data, "node", "label")]
        return names_or_ids(self.document, list(map(names.get, range(len(ids)))), ids)

    def _note_display_labels(self) -> None:
        ids = list(self.ids)
        for name, values in self.vertex_data.items():
            if normalized_name(name) in _DISPLAY_LABELS:
                shown = next((text for vertex, text in values.items() if text != ids[vertex]), None)
                if shown is not None:
                    self.document.notes.append(
                        f"for names such as {shown[:40]!r} pass " + argument("label", name)
                    )
                    return

    def weight_name(self, options: ReadOptions) -> str | None:
        """Return the attribute that holds the weights, if any does."""
        if not self.lines:
            return None
        if options.weight is not None:
            return self._find(str(options.weight), self.edge_data, "edge", "weight")
        numeric = {
            name: list(islice(values.values(), 20))
            for name, values in self.edge_data.items()
            if any(map(is_number, values.values()))
        }
        try:
            return choose_weight(self.document, None, list(self.edge_data), numeric)
        except GraphFormatError:
            if options.weighted:
                raise
            return None

    def _weights(self, name: str, options: ReadOptions) -> Weights:
        ignored = not options.weighted
        if name in self.conflicts and not ignored:
            cause = f"an edge has several values of {name!r}; keep one, or pass " + argument(
                "weighted", False
            )
            raise self.document.error(self.conflicts[name], cause)
        edges, texts = zip(*sorted(self.edge_data[name].items()), strict=True)
        given = np.zeros(len(self.lines), dtype=bool)
        given[list(edges)] = True
        fields = Fields.of(self.document, texts, [self.lines[edge] for edge in edges])
        weights = parse_weights(fields, options.decimal, ignored=ignored)
        weights = with_default_weight(self.document, weights, given, ignored=ignored)
        if name == "weight" and EXACT_WEIGHT in self.edge_data and not ignored:
            exact = self.edge_data[EXACT_WEIGHT]
            return refined_weights(
                self.document, weights, [exact.get(edge, "") for edge in range(len(given))]
            )
        return weights

    def _find(self, name: str, attributes: Texts, owner: str, role: str) -> str:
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
