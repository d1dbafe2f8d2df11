"""Graphs in JSON: node-link data as NetworkX and D3 write it, and Cytoscape's elements."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.tokenizer import BLOCK
from semiring.graphs.wording import first_few

_Object = dict[str, Any]

_END_KEYS = [("source", "target"), ("from", "to")]
_NODE_KEYS = ("id", "key", "name", "label")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_SURROGATE = re.compile("[\x00\ud800-\udfff]")


class _Number(str):
    """A JSON number as it was written, so that no digit is lost."""

    __slots__ = ()


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph. It is undirected unless it says otherwise."""
    graph = _graph_object(document, _load(document))
    is_cytoscape = "elements" in graph
    nodes, edges = _cytoscape_lists(document, graph) if is_cytoscape else _node_link_lists(document, graph)
    records = Records(replace(document, unit="node"))
    key = None if nodes is None else _add_nodes(records, nodes)
    records.document = replace(document, unit="edge")
    declared = _declared_direction(document, graph)
    both_ways = []
    for number, edge in enumerate(edges, 1):
        _add_edge(records, number, edge, key)
        own = edge.get("directed")
        both_ways.append(not own if isinstance(own, bool) else declared is False)
    if nodes is None:
        for end in records.ends:
            records.ids.setdefault(end, len(records.ids))
    elif _ends_are_positions(records, key):
        ids = list(records.ids)
        records.ends = [ids[int(end)] for end in records.ends]
        document.notes.append("the edges refer to the nodes by their positions, counted from 0")
    label = "name" if is_cytoscape and "name" in records.vertex_data else "id"
    directed = bool(declared) or any(edge.get("directed") is True for edge in edges)
    if directed and declared is None:
        both_ways = [edge.get("directed") is False for edge in edges]
    parsed = records.finish(
        "Cytoscape JSON" if is_cytoscape else "node-link JSON", options, directed=directed, label=label
    )
    labels = tuple(str(node) if isinstance(node, _Number) else node for node in parsed.nodes)
    return replace(
        parsed, nodes=labels, both_ways=np.array(both_ways, dtype=bool), may_be_empty=graph.get("nodes") == []
    )


def _load(document: Document) -> Any:
    def without_repeats(members: list[tuple[str, Any]]) -> _Object:
        found = dict(members)
        if len(found) < len(members):
            raise document.error(None, f"an object repeats one of its keys {first_few(list(found), 8)}")
        return found

    _check_structure(document)
    try:
        return json.loads(
            document.data.decode(),
            object_pairs_hook=without_repeats,
            parse_int=_Number,
            parse_float=_Number,
            parse_constant=_Number,
        )
    except json.JSONDecodeError as error:
        raise document.error(error.lineno, f"the JSON is malformed or cut off ({error.msg})") from None


def _check_structure(document: Document) -> None:
    """Count the nesting and the containers before the parser spends stack and memory on them."""
    marks = document.data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    quotes = depth = containers = 0
    for start in range(0, len(marks), BLOCK):
        block = np.frombuffer(marks[start : start + BLOCK], np.uint8)
        quotes_so_far = quotes + np.cumsum(block == ord('"'))
        brackets = block[(quotes_so_far % 2 == 0) & (block != ord('"'))]
        opens = (brackets == ord("[")) | (brackets == ord("{"))
        depths = depth + np.cumsum(np.where(opens, 1, -1))
        if depths.max(initial=0) > limits.MAX_DEPTH:
            raise document.error(None, f"arrays and objects are nested past the limit of {limits.MAX_DEPTH}")
        quotes, containers = int(quotes_so_far[-1]), containers + int(np.count_nonzero(opens))
        depth = int(depths[-1]) if len(depths) else depth
    limit = limits.container_limit(len(document.data))
    if containers > limit:
        cause = f"{containers:,} arrays and objects are past the limit of {limit:,} for a file of this size"
        raise document.error(None, cause)


def _graph_object(document: Document, root: Any) -> _Object:
    """Return the object that holds the lists, with a bare list given the key that it would have."""
    if isinstance(root, list):
        return {"elements": root} if _are_elements(root) else {"edges": root}
    if not isinstance(root, dict):
        raise document.error(None, "expected a JSON object that holds nodes and edges")
    if not root.keys() & {"elements", "edges", "links"}:
        inner = root.get("graph")
        if isinstance(inner, dict) and "edges" in inner:  # the JSON Graph Format, directed by default
            return {"directed": True} | inner
        cause = f"expected the key 'edges', 'links' or 'elements', found {first_few(list(root), 8) or 'none'}"
        raise document.error(None, f"{cause}; save the graph as node-link data")
    if "elements" not in root and _are_elements(root.get("nodes")):
        return root | {"elements": root}
    return root


def _are_elements(items: Any) -> bool:
    """Whether this is a list of Cytoscape's elements, which keep even their ids and ends under "data"."""
    if not isinstance(items, list) or not items or not isinstance(items[0], dict):
        return False
    return isinstance(items[0].get("data"), dict) and not items[0].keys() & {"id", "source", "from"}


def _objects(document: Document, items: Any, what: str) -> list[_Object]:
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise document.error(None, f"expected the {what} as an array of objects")
    return items


def _cytoscape_lists(document: Document, graph: _Object) -> tuple[list[_Object], list[_Object]]:
    def data_of(items: Any, what: str) -> list[_Object]:
        return _objects(
            document, [item.get("data") for item in _objects(document, items, what)], f"data of {what}"
        )

    elements = graph["elements"]
    if isinstance(elements, dict):
        return data_of(elements.get("nodes", []), "nodes"), data_of(elements.get("edges", []), "edges")
    nodes: list[_Object] = []
    edges: list[_Object] = []
    for data, element in zip(data_of(elements, "elements"), elements, strict=True):
        group = element.get("group") or ("edges" if "source" in data and "target" in data else "nodes")
        (edges if group == "edges" else nodes).append(data)
    return nodes, edges


def _node_link_lists(document: Document, graph: _Object) -> tuple[list[_Object] | None, list[_Object]]:
    if graph.get("edges") and graph.get("links"):
        raise document.error(None, "there are both 'edges' and 'links'; remove one")
    edges = _objects(document, graph.get("edges") or graph.get("links") or [], "edges")
    nodes = graph.get("nodes")
    if isinstance(nodes, dict):  # keyed by id
        nodes = [
            data | {"id": key}
            for key, data in zip(nodes, _objects(document, list(nodes.values()), "nodes"), strict=True)
        ]
    elif isinstance(nodes, list):
        nodes = [{"id": node} if isinstance(node, str) else node for node in nodes]
    return None if nodes is None else _objects(document, nodes, "nodes"), edges


def _declared_direction(document: Document, graph: _Object) -> bool | None:
    directed = graph.get("directed")
    if directed is None and isinstance(graph.get("options"), dict):  # graphology
        directed = {"directed": True, "undirected": False}.get(str(graph["options"].get("type")))
    if directed is not None and not isinstance(directed, bool):
        raise document.error(None, f"'directed' is true or false, not {directed!r:.40}")
    return directed


def _add_nodes(records: Records, nodes: list[_Object]) -> str | None:
    """Declare the nodes. Return the key that identifies them, or None if only their positions do."""
    key = next((key for key in _NODE_KEYS if nodes and key in nodes[0]), None)
    if key in ("name", "label") and len({_text(node.get(key)) for node in nodes} - {None}) < len(nodes):
        key = None
    for number, node in enumerate(nodes, 1):
        identifier = str(number - 1) if key is None else _text(node.get(key))
        vertex = records.add_vertex(number, _checked(records, number, identifier))
        for name, text in _attributes(records, number, node):
            records.vertex_data[name][vertex] = text
    return key


def _add_edge(records: Records, number: int, edge: _Object, node_key: str | None) -> None:
    keys = next((keys for keys in _END_KEYS if keys[0] in edge), _END_KEYS[0])
    # After a simulation, D3 has replaced each end by the node itself.
    ends = [end.get(node_key or "index") if isinstance(end, dict) else end for end in map(edge.get, keys)]
    index = records.add_edge(number, *(_checked(records, number, _text(end)) for end in ends))
    for name, text in _attributes(records, number, edge):
        if name not in keys:
            records.edge_data[name][index] = text


def _attributes(records: Records, number: int, item: _Object) -> list[tuple[str, str]]:
    """Return the members that have a plain value, with those that some libraries keep one level down."""
    for name in ("attributes", "metadata", "data"):
        if isinstance(item.get(name), dict):
            item = item[name] | item
    found = []
    for name, value in item.items():
        is_plain = not isinstance(value, dict | list) or name == "weight"  # such a weight must not be ignored
        if is_plain and (text := _checked(records, number, _text(value))):
            found.append((name, text))
    return found


def _text(value: Any) -> str | None:
    """Spell a value. An array is spelled like the tuple that NetworkX has written as one."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list):
        parts = [repr(part) if type(part) is str else str(_text(part)) for part in value]
        return f"({', '.join(parts)}{',' if len(parts) == 1 else ''})"
    return json.dumps(value)


def _checked(records: Records, number: int, text: str | None) -> str | None:
    if text is not None and (found := _SURROGATE.search(text)):
        raise records.document.error(number, f"{text!a:.60} holds {found[0]!a}, which is not a character")
    return text


def _ends_are_positions(records: Records, node_key: str | None) -> bool:
    """Whether the ends are numbers that count the nodes, as in older D3 files, and not their ids."""
    size = len(records.ids)
    if node_key is None or not records.ends or any(end in records.ids for end in records.ends):
        return False
    return all(
        isinstance(end, _Number) and end.isdecimal() and len(end) < 12 and int(end) < size
        for end in records.ends
    )
