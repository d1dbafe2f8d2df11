"""Edge lists whose rows end in a dictionary, as NetworkX writes them by default."""

import ast
import re
from functools import lru_cache

from semiring.graphs.formats.attributed import Records
from semiring.graphs.formats.document import Document
from semiring.graphs.formats.options import Options
from semiring.graphs.formats.parsed import Parsed

SIGNATURE = re.compile(rb"(?:\s*+#.*+\n)*+\s*+\S++[ \t]++\S++[ \t]++\{(?:'.*)?\}[ \t]*\n")

_ROW = re.compile(r"(\S+)\s+(\S+)\s+(\{.{0,10000}\})")


def read(document: Document, options: Options) -> Parsed:
    """Read rows such as `a b {'weight': 3}`. Nothing in them is evaluated."""
    records = Records(document)
    for line, text, _ in document.lines():
        row = _ROW.fullmatch(text)
        if row is None and text[:1] in "#":
            continue
        attributes = row and _attributes(row[3])
        if row is None or attributes is None:
            raise document.error(line, "expected two labels without spaces, and a dictionary")
        for end in row.group(1, 2):
            records.ids.setdefault(end, len(records.ids))
        edge = records.add_edge(line, row[1], row[2])
        for name, value in attributes.items():
            records.edge_data[name][edge] = value
    return records.finish("NetworkX edge list", options, directed=False)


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
        attributes[str(key.value)] = _text_of(source, value).strip("'")
    return attributes


def _text_of(source: bytes, node: ast.expr) -> str:
    return source[node.col_offset : node.end_col_offset].decode()
