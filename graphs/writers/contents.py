"""What a file is to hold, with each label, weight and score spelled as text."""

import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring.errors import InputError
from semiring.graphs.attributes import Attributes, free_names, is_absent, names_in
from semiring.graphs.edge_tables import Rows
from semiring.graphs.graph import Graph, given_keys, position, rows_to_export, vertex_attributes
from semiring.graphs.parsing.numerals import EXACT_WEIGHT
from semiring.graphs.weights import Weights
from semiring.graphs.writers.cells import ValueType, exact_type
from semiring.hints import argument, first_few, warn
from semiring.scalars import to_text

Data = Mapping[str, Mapping[Any, Any]]

# XML 1.0 cannot hold most of these, and readers of text turn a carriage return into a line feed.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_VERTEX_FIELDS = ("id", "label", "name")
_EDGE_FIELDS = ("id", "key", "source", "target", "type", "weight", EXACT_WEIGHT)
_TABLE_NAMES = (None, {"type"})
_NEEDED_NAMES: dict[str, tuple[set[str] | None, set[str] | None]] = {
    "graphml": ({"id"}, {"id"}),
    "gexf": ({"id", "label"}, {"id"}),
    "json": ({"id"}, {"directed", "undirected"}),
    "csv": _TABLE_NAMES,
    "tsv": _TABLE_NAMES,
    "parquet": _TABLE_NAMES,
}
"""The names that a format needs, for vertices and for edges. None says that it has no place for any."""

_INFINITIES = {1: "Infinity", -1: "-Infinity"}  # Java, JavaScript, C and Python all parse this spelling


class Attribute(NamedTuple):
    """A named value for each vertex or for each edge. A text is None where there is no value."""

    name: str
    type: ValueType
    texts: list[str | None]


@dataclass(frozen=True)
class Contents:
    """A graph with its attributes. The weights, if there are any, are the first edge attribute."""

    graph: Graph
    labels: list[str]
    rows: Rows
    vertex_attributes: list[Attribute]
    edge_attributes: list[Attribute]

    def ends(self, labels: list[str]) -> tuple[list[str], list[str]]:
        """Return the tail and the head of each edge, given each vertex's label as the format spells it."""
        tails, heads = self.rows.tails.tolist(), self.rows.heads.tolist()
        return [labels[tail] for tail in tails], [labels[head] for head in heads]


def contents_of(graph: Graph, node_data: Data, edge_data: Data, format: str) -> Contents:
    """Spell the graph, its attributes and its scores, or raise if some part could not be read back."""
    labels = [_writable(to_text(label), "the label") for label in graph.nodes]
    if len(set(labels)) < len(labels):
        text = Counter(labels).most_common(1)[0][0]
        first, second, *_ = (node for node, label in zip(graph.nodes, labels, strict=True) if label == text)
        raise InputError(f"the vertices {first!r} and {second!r} would both be written {text}; rename one")
    if "" in labels:
        raise InputError("a vertex has the empty text as its label, which files take for no label; rename it")
    rows, edge_records = rows_to_export(graph)
    vertex_scores = _scores(
        "node_data", node_data, _VERTEX_FIELDS, len(labels), lambda label: position(graph, label)
    )
    weights, edge_scores = [] if rows.weights is None else _weight_attributes(rows.weights), []
    if len(edge_data):
        edge_scores = _scores("edge_data", edge_data, _EDGE_FIELDS, len(rows.tails), _EdgeFinder(graph, rows))
    for_vertices, for_edges = _NEEDED_NAMES.get(format, (None, None))
    if for_edges is not None:
        for_edges = for_edges | {"source", "target", "weight", EXACT_WEIGHT}
        for_edges |= {"key"} if graph.multigraph else set()
    if format == "graphml" and all(label == f"n{vertex}" for vertex, label in enumerate(labels)):
        for_vertices = {"id", "name"}  # Readers take such ids for made up, and would go by the names.
    of_vertices = _own_attributes("vertices", vertex_attributes(graph), for_vertices, node_data)
    of_edges = _own_attributes("edges", edge_records, for_edges, edge_data)
    return Contents(graph, labels, rows, of_vertices + vertex_scores, weights + of_edges + edge_scores)


def _own_attributes(
    owners: str, records: Attributes | None, needed: set[str] | None, scores: Data
) -> list[Attribute]:
    """Spell the graph's own attributes, but for those that `scores` replace.

    The caller has not named them, so what the format cannot hold gives a warning and no error.
    """
    replaced = {spelling for name in scores for spelling in (name, f"exact_{name}")}
    names = [name for name in names_in(records) if name not in replaced]
    if records is None or not names:
        return []
    if needed is None:
        warn(
            f"the format has no place for the attributes of {owners}, so {first_few(names, 5)} will be "
            "missing; to keep every attribute, write GraphML, GEXF or JSON"
        )
        return []
    mended = []

    def writable(text: str, name: str) -> str:
        if not _UNWRITABLE.search(text):
            return text
        mended.append(name)
        return _UNWRITABLE.sub("\ufffd", re.sub("\r\n?", "\n", text))

    titles: dict[str, Any] = {}
    for name in names:
        title = writable(to_text(name), to_text(name)) or "unnamed"
        while title in titles or title in replaced:  # as for the names 1 and "1"
            title = f"original_{title}"
        titles[title] = name
    attributes = []
    for title, free in free_names(titles, needed).items():
        values = [_plain(record.get(titles[title])) for record in records]
        attribute = _attribute(free, values, writable)
        attributes += [attribute] if f"exact_{free}" in titles else _with_exact_form(attribute, values)
    if mended:
        warn(
            f"control characters in {first_few(list(dict.fromkeys(mended)), 5)} cannot be written; a "
            "carriage return becomes a line feed, and any other becomes U+FFFD"
        )
    return attributes


def decimal_texts(weights: Weights) -> list[str] | None:
    """Spell each weight exactly in decimal, or return None if some weight, such as 1/3, has no such form."""
    if weights.kind is int:
        return _with_infinities(list(map(to_text, weights.scaled.tolist())), weights)
    scaled = weights.scaled.tolist()
    common = math.gcd(weights.scale, *scaled)
    scale = weights.scale // common
    places = scale.bit_length()  # A product of twos and fives has fewer factors than bits.
    factor, remainder = divmod(10**places, scale)
    if remainder:
        return None
    spelled = {value: _decimal(value // common * factor, places) for value in set(scaled)}
    return _with_infinities([spelled[value] for value in scaled], weights)


def ratio_texts(weights: Weights) -> list[str]:
    """Spell each weight as a fraction in lowest terms, such as 1/3 or 2/1."""
    ratios = (Fraction(value, weights.scale) for value in weights.scaled.tolist())
    texts = [f"{to_text(ratio.numerator)}/{to_text(ratio.denominator)}" for ratio in ratios]
    return _with_infinities(texts, weights)


def _decimal(digits: int, places: int) -> str:
    """Spell digits / 10**places. It always has a point, so that it is not read back as an integer."""
    text = to_text(abs(digits)).rjust(places + 1, "0")
    sign = "-" if digits < 0 else ""
    return f"{sign}{text[:-places]}.{text[-places:].rstrip('0') or '0'}"


def _with_infinities(texts: list[str], weights: Weights) -> list[str]:
    for row in np.flatnonzero(weights.infinities).tolist():
        texts[row] = _INFINITIES[int(weights.infinities[row])]
    return texts


def _weight_attributes(weights: Weights) -> list[Attribute]:
    """Return the weights as numbers. Fractions are also spelled exactly, in a second attribute."""
    texts = decimal_texts(weights)
    if texts is None:
        texts = list(map(_nearest_double, weights.tolist()))
    whole = weights.kind is int and weights.infinite is None and weights.scaled.dtype != object
    attributes = [Attribute("weight", "long" if whole else "double", list(texts))]
    if weights.kind is Fraction:
        attributes.append(Attribute(EXACT_WEIGHT, "string", list(ratio_texts(weights))))
    return attributes


class _EdgeFinder:
    """Finds the row of an edge (u, v), or (u, v, key) with its key from NetworkX or its number from 0."""

    def __init__(self, graph: Graph, rows: Rows) -> None:
        self._graph, self._keys = graph, given_keys(graph)
        self._rows: dict[tuple[int, int], list[int]] = {}
        for row, ends in enumerate(zip(rows.tails.tolist(), rows.heads.tolist(), strict=True)):
            self._rows.setdefault(self._pair(*ends), []).append(row)

    def _pair(self, tail: int, head: int) -> tuple[int, int]:
        return (tail, head) if self._graph.directed or tail <= head else (head, tail)

    def __call__(self, edge: Any) -> int:
        if not isinstance(edge, tuple) or len(edge) not in (2, 3):
            raise InputError(f"a key of edge_data is an edge (u, v) or (u, v, key), not {edge!r:.60}")
        parallel = self._rows.get(
            self._pair(position(self._graph, edge[0]), position(self._graph, edge[1])), []
        )
        if len(edge) == 2 and len(parallel) > 1:
            raise InputError(
                f"{len(parallel)} edges join {edge[0]!r} to {edge[1]!r}; give each a score of its own as "
                "(u, v, key), which edge_betweenness does with " + argument("keys", True)
            )
        key = edge[2] if len(edge) == 3 else 0
        by_key: dict[Hashable, int] = dict(enumerate(parallel))
        if self._keys is not None and len(edge) == 3:
            given = {self._keys[row]: row for row in parallel}
            by_key = by_key | given if given.keys().isdisjoint(by_key) else given
        if key not in by_key:
            raise InputError(f"edge_data has a value for {edge!r}, which is not an edge of the graph")
        return by_key[key]


def _scores(
    role: str, data: Data, reserved: Iterable[str], size: int, find: Callable[[Hashable], int]
) -> list[Attribute]:
    if not hasattr(data, "items") or not all(
        isinstance(name, str) and name and hasattr(scores, "items") for name, scores in data.items()
    ):
        owner = "vertex" if role == "node_data" else "edge"
        raise InputError(
            f"{role} maps each name to a mapping with a value for each {owner}, "
            "as in {'betweenness': scores}"
        )
    attributes = []
    for name, scores in data.items():
        if name.casefold() in reserved:
            raise InputError(f"{role} cannot use the name {name!r}, which the file needs; choose another")
        values: list[Any] = [None] * size
        for key, value in scores.items():
            place, value = find(key), _plain(value)
            if values[place] is not None and values[place] != value:
                raise InputError(f"{role}[{name!r}] has two different values for {key!r}; give one")
            values[place] = value
        attribute = _attribute(
            _writable(name, "the name"),
            values,
            lambda text, title: _writable(text, f"in {title!r}, the value"),
        )
        forms = _with_exact_form(attribute, values)
        if len(forms) > 1 and f"exact_{name}" in data:
            raise InputError(
                f"{role} cannot use the name 'exact_{name}', which the file needs for the exact values "
                f"of {name!r}; choose another"
            )
        attributes += forms
    return attributes


def _with_exact_form(attribute: Attribute, values: list[Any]) -> list[Attribute]:
    """Return the attribute and, if doubles round its `values`, a second one that has them as text."""
    if attribute.type != "double" or not any(map(_needs_exact_form, values)):
        return [attribute]
    texts = [None if value is None else to_text(value) for value in values]
    return [attribute, Attribute(f"exact_{attribute.name}", "string", texts)]


def _needs_exact_form(value: Any) -> bool:
    """Whether a double may round a score. Every fraction counts, so that the columns do not vary."""
    if isinstance(value, int | Decimal):
        return Decimal(repr(float(value))) != value
    return isinstance(value, Fraction)


def _plain(value: Any) -> Any:
    """Return a value as a Python object, and None for a missing one."""
    if isinstance(value, np.floating):
        value = float(str(value))  # a float32 keeps its spelling
    elif isinstance(value, np.bool_ | np.integer):
        value = value.item()
    return None if is_absent(value) or (isinstance(value, Decimal) and value.is_nan()) else value


def type_of(values: Sequence[Any]) -> ValueType:
    """Return the narrowest type that holds all the values exactly. Among integers, a Boolean is 0 or 1."""
    kinds = set(map(type, values))
    if kinds != {bool} and all(issubclass(kind, int) for kind in kinds):
        kinds = {int}
    integers = [value for value in values if isinstance(value, int)]
    return exact_type(kinds, min(integers, default=0), max(integers, default=0))


def _attribute(name: str, values: list[Any], writable: Callable[[str, str], str]) -> Attribute:
    """Give the values the narrowest type that holds them all. Text goes through `writable`, with the name."""
    given = [value for value in values if value is not None]

    def spelled(value_type: ValueType, spell: Callable[[Any], str]) -> Attribute:
        return Attribute(name, value_type, [None if value is None else spell(value) for value in values])

    value_type = type_of(given)
    if value_type == "boolean":
        return spelled("boolean", lambda value: "true" if value else "false")
    if value_type == "long":
        return spelled("long", lambda value: str(int(value)))
    if all(isinstance(value, numbers.Real | Decimal) and _fits_a_double(value) for value in given):
        return spelled("double", lambda value: str(value) if type(value) is int else _nearest_double(value))
    return spelled("string", lambda value: writable(to_text(value), name))


def _fits_a_double(value: Any) -> bool:
    return bool(abs(value) < 2**1023 or abs(value) == math.inf)


def _nearest_double(value: Any) -> str:
    if not _fits_a_double(value):
        return f"{Decimal(value.numerator) / Decimal(value.denominator):.16e}"
    nearest = float(value)
    return _INFINITIES[1 if nearest > 0 else -1] if math.isinf(nearest) else repr(nearest)


def _writable(text: str, what: str) -> str:
    if found := _UNWRITABLE.search(text):
        raise InputError(f"{what} {text!r:.60} holds the character {found[0]!r}, which cannot be written")
    return text
