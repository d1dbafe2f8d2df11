"""What follows the label of a vertex or the weight of an edge in Pajek, and its partitions and vectors."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from semiring.graphs.parsing.attribute_values import plain_number, typed_column

Columns = dict[str, Iterable[tuple[int, Any]]]

_WORD = re.compile(r'"([^"]*)"|\[[^\]]*\]|%.*|(\S+)')
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
_VALUES_BY_VERTEX = re.compile(
    rb"^[ \t]*\*[ \t]*(partition|vector)\b(.*)\n(?:[ \t]*(?:%.*)?\n)*+[ \t]*\*[ \t]*vertices.*\n([^*]*+)",
    re.MULTILINE | re.IGNORECASE,
)


def parameter_columns(texts: Mapping[int, str], *, of_vertices: bool) -> Columns:
    """Read pairs such as ``c Blue``. For a vertex they follow its coordinates and its shape."""
    columns: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for place, text in texts.items():
        # Times in brackets and comments match neither group.
        words = [word[1] or word[2] or "" for word in _WORD.finditer(text) if word.lastindex]
        if of_vertices:
            for axis in "xyz":
                if words and plain_number(words[0]) is not None:
                    columns[axis][place] = words.pop(0)
            if words and words[0].lower() in _SHAPES:
                columns["shape"][place] = words.pop(0)
        for name, value in zip(words[0::2], words[1::2], strict=False):
            columns[name].setdefault(place, value)
    return {name: zip(cells, typed_column(cells.values()), strict=True) for name, cells in columns.items()}


def vector_columns(data: bytes, size: int) -> Columns:
    """Read the partitions and the vectors of a project that have a value for each of `size` vertices."""
    columns: Columns = {}
    for kind, title, body in _VALUES_BY_VERTEX.findall(data):
        cells = re.sub("%.*", "", body.decode()).split()
        if len(cells) == size:
            name = title.decode().strip().strip('"') or kind.decode().lower()
            columns.setdefault(name, enumerate(typed_column(cells)))
    return columns
