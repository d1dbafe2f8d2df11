"""Writing a graph and its scores to a file."""

import contextlib
import importlib
import io
import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import IO, Any

from semiring.errors import InputError, UnsupportedError
from semiring.graphs.atomic_file import opened
from semiring.graphs.convert import as_graph
from semiring.graphs.parsing.document import File
from semiring.graphs.writers import nested_formats, tables
from semiring.graphs.writers.contents import Contents, contents_of
from semiring.hints import argument

__all__ = ["write_graph"]

_TEXT_WRITERS: dict[str, Callable[[Contents], Iterator[str]]] = {
    "edgelist": tables.edge_list,
    "csv": partial(tables.delimited, delimiter=","),
    "tsv": partial(tables.delimited, delimiter="\t"),
    "mtx": tables.matrix_market,
    "graphml": nested_formats.graphml,
    "gexf": nested_formats.gexf,
    "json": nested_formats.node_link,
}
WRITTEN_FORMATS = (*_TEXT_WRITERS, "parquet")
"""The values that `format` may have. Each is also an extension."""

_OTHER_EXTENSIONS = {"txt": "edgelist", "edges": "edgelist"}
_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_LINES_AT_ONCE = 10_000


def write_graph(
    g: Any,
    path: File,
    format: str | None = None,
    node_data: Mapping[str, Mapping[Any, Any]] | None = None,
    edge_data: Mapping[str, Mapping[Any, Any]] | None = None,
) -> None:
    """Write a graph to a file, with its own attributes and with scores as further ones.

    The file appears whole or not at all. `read_graph` gives back its edges with exactly their weights.
    A score that a double would round, such as a fraction, is also written as text, under ``exact_<name>``.
    The attributes "x" and "y" of the vertices are also their positions in Gephi.

    A score replaces the graph's own attribute of the same name. One of the graph's own whose name the format
    needs, such as "id", is written as ``original_<name>``.

    Parameters
    ----------
    g : Graph
        The graph, or anything that `as_graph` converts. Only a `Graph` brings its attributes along.
    path : str, path-like or binary file object
        The file. The string "-" stands for standard output. A name that ends in .gz, .bz2 or .xz is
        compressed.
    format : str, optional
        One of "graphml", "gexf", "json" (node-link), "csv", "tsv", "parquet", "edgelist" and "mtx". By
        default it is the extension of `path`, where .txt and .edges mean "edgelist".
    node_data : mapping, optional
        For each name of an attribute, a mapping from vertices to values. Only GraphML, GEXF and JSON hold it.
    edge_data : mapping, optional
        For each name of an attribute, a mapping from edges (u, v) to values. Parallel edges are (u, v, key),
        with keys that count from 0. Plain edge lists and Matrix Market cannot hold it.

    Raises
    ------
    InputError
        If the format cannot hold a label, a weight or the scores, or a score belongs to no vertex or edge.
    UnsupportedError
        If the format is unknown, or the extension names none.
    OSError
        If the file cannot be written.

    Warns
    -----
    RuntimeWarning
        If the format leaves out isolated vertices, heavier repeats of an edge, `no_through` or some of the
        graph's own attributes. Also if a text in CSV or TSV gets an apostrophe that keeps a spreadsheet from
        running it or would be read back as a number, if control characters in the graph's own attributes are
        replaced, or if Matrix Market gets an integer beyond 64 bits.

    Examples
    --------
    >>> from semiring.algorithms import betweenness
    >>> from semiring.graphs import Graph, read_graph
    >>> g = Graph.from_edges([("a", "b", 0.1), ("b", "c", 2)])
    >>> write_graph(g, "scores.gexf", node_data={"betweenness": betweenness(g)})
    >>> read_graph("scores.gexf").weights
    (0.1, 2.0)
    """
    is_path = isinstance(path, str | os.PathLike)
    if not is_path and (not hasattr(path, "write") or isinstance(path, io.TextIOBase)):
        raise InputError(f"expected a path, '-' or a binary file object, not a {type(path).__name__}")
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else str(getattr(path, "name", ""))
    format = written_format(name) if format is None else format.lower()
    if format not in WRITTEN_FORMATS:
        cause = (
            f"cannot tell the format from the name {name!r}"
            if format is None
            else f"{format!r} is not written"
        )
        raise UnsupportedError(
            f"{cause}; give " + argument("format") + f" one of {', '.join(WRITTEN_FORMATS)}"
        )
    contents = contents_of(
        as_graph(g), {} if node_data is None else node_data, {} if edge_data is None else edge_data, format
    )
    with _output(path) as stream:
        if format == "parquet":
            tables.parquet(contents, stream)
        else:
            pieces = _TEXT_WRITERS[format](contents)
            while text := "".join(islice(pieces, _LINES_AT_ONCE)):
                stream.write(text.encode())


def written_format(name: str) -> str | None:
    """Return the format that the extension of a file name stands for, or None if it stands for none."""
    stem, extension = os.path.splitext(name.lower())
    if extension in _COMPRESSORS:
        extension = os.path.splitext(stem)[1]
    format = _OTHER_EXTENSIONS.get(extension[1:], extension[1:])
    return format if format in WRITTEN_FORMATS else None


@contextlib.contextmanager
def _output(path: File) -> Iterator[IO[bytes]]:
    if not isinstance(path, str | os.PathLike):
        yield path
        return
    compressor = _COMPRESSORS.get(os.path.splitext(path)[1].lower())
    with opened(os.fspath(path)) as stream:
        if compressor is None:
            yield stream
        elif compressor == "gzip":  # By default, gzip would record the time and the name of the draft.
            with importlib.import_module("gzip").GzipFile("", "wb", fileobj=stream, mtime=0) as compressed:
                yield compressed
        else:
            with importlib.import_module(compressor).open(stream, "wb") as compressed:
                yield compressed
