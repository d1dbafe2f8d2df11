"""GML. NetworkX's reader rounds weights and refuses repeated edges, so it cannot serve."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.attribute_values import number_or_text
from semiring.graphs.parsing.decoding import unescape
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions

_SPACE = r"(?:\s++|#.*+)*+"
_STATEMENT = re.compile(rf'{_SPACE}(?:([^\W\d][\w.-]*+){_SPACE}(\[|"[^"]*+"|[^\s\[\]"]++)|(\]|\S++|\Z))')
_STRUCTURE = ("id", "source", "target")
_POSITIONS = {"graphics.x": "x", "graphics.y": "y", "graphics.z": "z"}
_LIST_START = "_networkx_list_start"  # NetworkX writes it before the only entry of a list.


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one graph. Vertices go by their `label` or `name` if they have one, else by their `id`."""
    records = Records(document)
    path: list[str] = []
    record: dict[str, str] = {}
    values: dict[str, list[Any]] = {}  # of the same record, with the keys of nested lists joined by dots
    wanted = {"node": options.vertex_attributes, "edge": options.edge_attributes}
    wants_any = any(wanted.values())
    graphs, start, direction, has_lists = 0, 0, None, False
    for line, key, value, is_quoted in _statements(document):
        if wants_any and value and len(path) >= 2 and wanted.get(path[1]):
            name = ".".join([*path[2:], str(key)])
            values.setdefault(name, []).append(
                value if is_quoted else number_or_text(value.removeprefix("+"))
            )
        if key is None:
            if not path:
                raise document.error(line, "this ] closes nothing")
            if len(path) == 2 and path[0] == "graph":
                _add(records, path[1], start, record, values)
            path.pop()
        elif value is None:
            path.append(key.lower())
            if path == ["graph"]:
                graphs += 1
            if graphs > 1:
                raise document.error(line, "a file may hold only one graph")
            if len(path) > limits.MAX_DEPTH:
                raise document.error(line, f"lists are nested past the limit of {limits.MAX_DEPTH}")
            if len(path) == 2:
                record, values, start, has_lists = {}, {}, line, True
        elif len(path) == 2:
            key = key.lower() if key.lower() in _STRUCTURE else key
            if key in record and key in (*_STRUCTURE, "weight", "value", options.weight):
                raise document.error(line, f"{key!r} is given twice")
            record[key] = value
        elif path == ["graph"] and key.lower() == "directed":
            direction = {"0": False, "1": True, "false": False, "true": True}.get(value.lower())
            if direction is None:
                raise document.error(line, f"'directed' is 0 or 1, not {value[:40]!r}")
    if path or not graphs:
        cause = (
            f"the list {path[-1]!r} is not closed; the file is cut off" if path else "there is no 'graph ['"
        )
        raise document.error(document.line_at(len(document.data)), cause)
    label = next((name for name in ("label", "name") if name in records.vertex_data), "id")
    parsed = records.finish("GML", options, directed=bool(direction), label=label)
    return replace(parsed, both_ways=not direction, may_be_empty=not has_lists)


def _statements(document: Document) -> Iterator[tuple[int, str | None, str | None, bool]]:
    """Yield each line, key and value, and whether the value is in quotes.

    The value is None where a list opens, and the key too where it closes.
    """
    text = document.data.decode()
    line, counted = 1, 0
    for match in _STATEMENT.finditer(text):
        key, value, other = match.groups()
        offset = match.start(1 if key else 3)
        line, counted = line + text.count("\n", counted, offset), offset
        if other == "]":
            yield line, None, None, False
        elif other:
            raise document.error(
                line, f"expected a key and its value at {other[:40]!r}; a quote or the file may be cut off"
            )
        elif value == "[":
            yield line, key, None, False
        elif key:
            yield line, key, unescape(value[1:-1]) if value[0] == '"' else value, value[0] == '"'


def _add(
    records: Records, kind: str, line: int, record: dict[str, str], values: dict[str, list[Any]]
) -> None:
    if kind == "node":
        index, data = records.add_vertex(line, record.pop("id", None)), records.vertex_data
    elif kind == "edge":
        index = records.add_edge(line, record.pop("source", None), record.pop("target", None))
        data = records.edge_data
    else:
        return
    for name, value in record.items():
        data[name][index] = value
    kept = records.vertex_values if kind == "node" else records.edge_values
    for name, given in values.items():
        if name.lower() not in (("id",) if kind == "node" else ("source", "target")):
            title = name if _POSITIONS.get(name, name) in values else _POSITIONS[name]
            kept[title][index] = given[0] if len(given) == 1 else [x for x in given if x != _LIST_START]
