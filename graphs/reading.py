"""Reading a graph from a file."""

import os
import sys
from pathlib import Path
from typing import IO, Any

from semiring.errors import GraphFormatError
from semiring.graphs.graph import Graph, describe_size

__all__ = ["read_graph"]

File = str | os.PathLike[str] | IO[bytes]


def read_graph(path: File, format: str | None = None, directed: bool | None = None, **options: Any) -> Graph:
    """Read a graph from a file."""
    return read_with_summary(path, format, directed, **options)[0]


def read_with_summary(
    path: File,
    format: str | None = None,
    directed: bool | None = None,
    *,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    weighted: bool | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    multigraph: bool = False,
) -> tuple[Graph, str]:
    """`read_graph`, and one line that says how the file was read. Columns count from 1."""
    if isinstance(path, str | os.PathLike):
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    else:
        data = path.read()
    edges: list[list[Any]] = []
    for number, line in enumerate(data.decode(encoding or "utf-8-sig").splitlines(), 1):
        fields = line.replace(",", " ").split()
        if fields and fields[0][0] not in "#%":
            if len(fields) not in (2, 3):
                raise GraphFormatError(f"{path}, line {number}: expected 2 or 3 fields, found {len(fields)}")
            ends = [int(end) if end.isdecimal() and str(int(end)) == end else end for end in fields[:2]]
            edges.append(ends if weighted is False else ends + fields[2:])
    graph = Graph.from_edges(edges, directed=bool(directed), multigraph=multigraph)
    return graph, f"{path}: edge list, {describe_size(graph)}"
