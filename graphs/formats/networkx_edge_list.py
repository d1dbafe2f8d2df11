"""Edge lists whose rows end in a dictionary, as NetworkX writes them by default."""

import ast
import re
from functools import lru_cache
from typing import Any

from semiring.graphs.formats.records import Records
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.attribute_values import number_or_text
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions

_LABEL = re.compile(r"\([^()]*+\)(?!\S)|\S+")  # a tuple, as in a grid, is written with spaces in it


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read rows such as `a b {'weight': 3}`. Nothing in them is evaluated."""
    records = Records(document)
    for line, text, _ in document.lines():
        row = _split(text)
        if row is None and text[:1] in "#":
            continue
        attributes = _attributes(row[2]) if row else None
        if row is None or attributes is None:
            cause = "expected two labels and a dictionary; write labels that hold spaces with a delimiter"
            raise document.error(line, cause)
        for end in row[:2]:
            records.ids.setdefault(end, len(records.ids))
        edge = records.add_edge(line, row[0], row[1])
        for name, literal in attributes.items():
            records.edge_data[name][edge] = literal.strip("'")
            if options.edge_attributes:
                records.edge_values[name][edge] = _value(literal)
    return records.finish("NetworkX edge list", options, directed=False)


def _split(text: str) -> tuple[str, ...] | None:
    """The two labels and the dictionary of a row. The delimiter is what stands before the dictionary."""
    ends, brace, rest = text.partition("{")
    if not rest.endswith("}") or len(rest) > limits.MAX_DICTIONARY:
        return None
    if ends.endswith(tuple("\t,;|")):
        labels = tuple(ends[:-1].split(ends[-1]))
    else:
        labels = tuple(_LABEL.findall(ends))
    return (*labels, brace + rest) if len(labels) == 2 and all(labels) else None


@lru_cache(maxsize=1024)
def _attributes(text: str) -> dict[str, str] | None:
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    if not isinstance(tree, ast.Dict):
        return None
    attributes, source = {}, text.encode()
    for key, value in zip(tree.keys, tree.values, strict=True):
        if not isinstance(key, ast.Constant):
            return None
        if isinstance(value, ast.Call) and len(value.args) == 1 and _text_of(source, value).startswith("np."):
            value = value.args[0]
        attributes[str(key.value)] = _text_of(source, value)
    return attributes


def _value(literal: str) -> Any:
    """Return what a literal stands for. Anything else, such as a call, stays text."""
    try:
        return ast.literal_eval(literal)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        return number_or_text(literal)


def _text_of(source: bytes, node: ast.expr) -> str:
    return source[node.col_offset : node.end_col_offset].decode()
