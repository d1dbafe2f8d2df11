"""Graphs in JSON: node-link data as NetworkX and D3 write it, and Cytoscape's elements."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from semiring.graphs.formats.records import Records
from semiring.graphs.formats.table_worker import cell_text
from semiring.graphs.guessing.unused_columns import report_attributes
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.attribute_values import number_or_text
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import EXACT_WEIGHT
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions, chosen_network, end_arguments
from semiring.graphs.parsing.tokenizer import BLOCK, Mask
from semiring.graphs.parsing.vertex_names import warn_of_rounded_labels
from semiring.hints import first_few

_Object = dict[str, Any]

_END_KEYS = [("source", "target"), ("from", "to")]
_LIST_KEYS = {"elements", "edges", "links"}
_NODE_KEYS = ("id", "key", "name", "label")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_SURROGATE = re.compile("[\x00\ud800-\udfff]")


class _Number(str):
    """A JSON number as it was written, so that no digit is lost."""

    __slots__ = ()


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph. It is undirected unless it says otherwise, or its dialect does."""
    graph = _graph_object(document, _load(document), options)
    is_cytoscape = "elements" in graph
    nodes, edges = _cytoscape_lists(document, graph) if is_cytoscape else _node_link_lists(document, graph)
    records = Records(replace(document, unit="node"))
    key = None if nodes is None else _add_nodes(records, nodes)
    records.document = replace(document, unit="edge")
    for number, edge in enumerate(edges, 1):
        _add_edge(records, number, edge, _end_keys(records, number, edge, options), key)
    _keep_values(records, graph, nodes or [], edges, options)
    if options.decimal == ",":  # It is the mark of numbers in strings. JSON's own numbers have a point.
        for texts in records.edge_data.values():
            texts |= {i: text.replace(".", ",") for i, text in texts.items() if isinstance(text, _Number)}
    if nodes is None:
        if "" in records.ends:
            number = records.ends.index("") // 2 + 1
            raise records.document.error(
                number, "an end of the edge is missing; fill it in or remove the edge"
            )
        for end in records.ends:
            records.ids.setdefault(end, len(records.ids))
    elif _ends_are_positions(records, key):
        ids = list(records.ids)
        records.ends = [ids[int(end)] for end in records.ends]
        document.notes.append("the edges refer to the nodes by their positions, counted from 0")
    warn_of_rounded_labels(document, filter(_is_huge_float, records.ids))
    label = "name" if is_cytoscape and "name" in records.vertex_data else "id"
    directed, both_ways = _directions(document, graph, edges)
    parsed = records.finish(
        "Cytoscape JSON" if is_cytoscape else "node-link JSON", options, directed=directed, label=label
    )
    labels = tuple(str(node) if isinstance(node, _Number) else node for node in parsed.nodes)
    parsed = replace(parsed, nodes=labels, both_ways=both_ways, may_be_empty=graph.get("nodes") == [])
    if nodes is None:  # The edges alone are a table.
        used = {records.weight_name(options), EXACT_WEIGHT} if options.weighted else set()
        if any(_stated_direction(edge) is not None for edge in edges):
            used |= {"directed", "undirected"}
        unused = {name: texts for name, texts in records.edge_data.items() if name not in used}
        report_attributes(document, options, parsed, unused)
    return parsed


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


def _graph_object(document: Document, root: Any, options: ReadOptions) -> _Object:
    """Return the object that holds the lists, with a bare list given the key that it would have."""
    if isinstance(root, dict) and root.get("graphs") and not root.keys() & _LIST_KEYS:
        graphs = _objects(document, root["graphs"], "graphs")
        names = [_text(graph.get("id") or graph.get("label")) for graph in graphs]
        root = {"directed": True} | graphs[chosen_network(document, None, names, options)]
    else:
        chosen_network(document, None, [None], options)
    if isinstance(root, list):
        return {"elements": root} if _are_elements(root) else {"edges": root}
    if not isinstance(root, dict):
        raise document.error(None, "expected a JSON object that holds nodes and edges")
    if not root.keys() & _LIST_KEYS:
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
        found = _objects(
            document, [item.get("data") for item in _objects(document, items, what)], f"data of {what}"
        )
        for data, item in zip(found, items, strict=True):
            if isinstance(place := item.get("position"), dict) and "source" not in data:
                data |= {axis: place[axis] for axis in "xy" if axis in place and axis not in data}
        return found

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


def _directions(document: Document, graph: _Object, edges: list[_Object]) -> tuple[bool, Mask]:
    """Return whether the graph is directed, and which of its edges are declared undirected."""
    stated = [_stated_direction(edge) for edge in edges]
    default = graph.get("directed")
    if default is None and _is_graphology(graph, edges):
        settings = graph.get("options")
        default = not (isinstance(settings, dict) and settings.get("type") == "undirected")
    if default is not None and not isinstance(default, bool):
        raise document.error(None, f"'directed' is true or false, not {default!r:.40}")
    directions = [default if own is None else own for own in stated]
    directed = any(directions) if edges and not graph.get("directed") else bool(default)
    return directed, np.array([direction is False for direction in directions], dtype=bool)


def _stated_direction(edge: _Object) -> bool | None:
    """Return whether an edge says that it is directed, or None if it does not say."""
    if isinstance(directed := edge.get("directed"), bool):
        return directed
    return not undirected if isinstance(undirected := edge.get("undirected"), bool) else None


def _is_graphology(graph: _Object, edges: list[_Object]) -> bool:
    """Whether this is graphology's form, in which `options` may be left out and edges are directed."""
    settings, nodes = graph.get("options"), graph.get("nodes")
    if isinstance(settings, dict) and settings.get("type") in ("directed", "undirected", "mixed"):
        return True
    if any(edge.get("undirected") is True for edge in edges):
        return True
    if "edges" not in graph or not isinstance(nodes, list) or not nodes:
        return False
    return all(isinstance(node, dict) and node.keys() - {"attributes"} == {"key"} for node in nodes)


def _add_nodes(records: Records, nodes: list[_Object]) -> str | None:
    """Declare the nodes. Return the key that identifies them, or None if only their positions do."""
    key = next((key for key in _NODE_KEYS if nodes and key in nodes[0]), None)
    if key in ("name", "label") and len({_text(node.get(key)) for node in nodes} - {None}) < len(nodes):
        key = None
    for number, node in enumerate(nodes, 1):
        identifier = str(number - 1) if key is None else _label(node.get(key))
        vertex = records.add_vertex(number, _checked(records, number, identifier))
        for name, text in _attributes(records, number, node):
            if text:
                records.vertex_data[name][vertex] = text
    return key


def _end_keys(records: Records, number: int, edge: _Object, options: ReadOptions) -> tuple[str, str]:
    """Return the keys that hold the two ends of an edge."""
    usual = next((keys for keys in _END_KEYS if keys[0] in edge), _END_KEYS[0])
    source = usual[0] if options.source is None else str(options.source)
    target = usual[1] if options.target is None else str(options.target)
    if source in edge and target in edge and source != target:
        return source, target
    missing = f"source under {source!r:.40}" if source not in edge else f"target under {target!r:.40}"
    cause = f"both ends are under {source!r:.40}" if source == target else f"an edge has no {missing}"
    advice = "give " + end_arguments() + " the two that hold its ends"
    found = f"its keys are {first_few(list(edge), 20) or 'none'}"
    raise records.document.error(number, f"{cause}; {found}" + ("; " + advice if len(edge) > 1 else ""))


def _add_edge(
    records: Records, number: int, edge: _Object, keys: tuple[str, str], node_key: str | None
) -> None:
    # After a simulation, D3 has replaced each end by the node itself.
    ends = [end.get(node_key or "index") if isinstance(end, dict) else end for end in map(edge.get, keys)]
    index = records.add_edge(number, *(_checked(records, number, _label(end)) for end in ends))
    for name, text in _attributes(records, number, edge):
        if name not in keys:
            records.edge_data[name][index] = text


def _keep_values(
    records: Records, graph: _Object, nodes: list[_Object], edges: list[_Object], options: ReadOptions
) -> None:
    """Keep the members that the options ask for, other than those that give the graph its shape."""
    for vertex, node in enumerate(nodes if options.vertex_attributes else ()):
        for name, value in _members(node).items():
            records.vertex_values[name][vertex] = _value(value)
    for index, edge in enumerate(edges if options.edge_attributes else ()):
        used = {*_end_keys(records, index + 1, edge, options)}
        used |= {name for name in ("directed", "undirected") if isinstance(edge.get(name), bool)}
        if graph.get("multigraph") is True and isinstance(edge.get("key"), _Number):
            used.add("key")
        for name, value in _members(edge).items():
            if name not in used:
                records.edge_values[name][index] = _value(value)


def _members(item: _Object) -> _Object:
    """Return the members of a node or an edge, with those that some libraries keep one level down."""
    for name in ("attributes", "metadata", "data"):
        if isinstance(inner := item.get(name), dict):
            item = inner | {key: value for key, value in item.items() if key != name}
    return item


def _value(member: Any) -> Any:
    if isinstance(member, dict):
        return {name: _value(inner) for name, inner in member.items()}
    if isinstance(member, list):
        return list(map(_value, member))
    return number_or_text(str(member)) if isinstance(member, _Number) else member


def _attributes(records: Records, number: int, item: _Object) -> list[tuple[str, str]]:
    """Return the members that have a plain value, as text.

    A member that is null or NaN is an empty cell. As a weight that is an error, since it may stand for an
    infinity, which pandas writes as null.
    """
    found = []
    for name, value in _members(item).items():
        is_plain = not isinstance(value, dict | list) or name == "weight"  # such a weight must not be ignored
        if is_plain:
            is_missing = isinstance(value, _Number) and value == "NaN"
            found.append((name, "" if is_missing else _checked(records, number, _text(value)) or ""))
    return found


def _label(value: Any) -> str | None:
    """Spell an id or an end as a cell of a table is spelled, so that 7.0 is the vertex 7 and NaN is none."""
    if isinstance(value, bool):
        return cell_text(value)
    if isinstance(value, _Number) and not value.lstrip("-").isdigit():
        text = cell_text(float(value))
        if not text or text.lstrip("-").isdigit():
            return _Number(text) or None
    return _text(value)


def _is_huge_float(label: str) -> bool:
    """Whether an id is a float beyond those that `_label` spells as integers."""
    return isinstance(label, _Number) and not set(label).isdisjoint(".eE") and abs(float(label)) >= 1e16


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
