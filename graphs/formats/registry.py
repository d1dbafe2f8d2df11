"""The table of file formats, and the choice of the one that a file is in.

To add a format, write a module with a `read` function and, if its files can be told by how they start, add a
pattern to `signatures`. Then add a row to `_FORMATS`.
"""

import importlib
import re
from collections.abc import Callable
from typing import NamedTuple

from semiring.errors import GraphFormatError, InputError, UnsupportedError
from semiring.graphs.formats import (
    adjacency,
    binary_tables,
    dimacs,
    metis,
    signatures,
)
from semiring.graphs.formats.edge_list import reader as edge_list
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.guessing.unread_formats import refuse_unread_format
from semiring.graphs.parsing.document import Document
from semiring.hints import argument, hints_of, message_of


class _Format(NamedTuple):
    """A reader, the pattern at the start of its files if they have one, and their usual extensions."""

    read: Callable[[Document, ReadOptions], Parsed]
    signature: re.Pattern[bytes] | None
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    """The options, of those in `_FORMAT_SPECIFIC_OPTIONS`, that mean something in this format."""


def _reader(module: str) -> Callable[[Document, ReadOptions], Parsed]:
    """Return the `read` of one of the modules beside this one, which is imported when it is first called."""

    def read(document: Document, options: ReadOptions) -> Parsed:
        parsed: Parsed = importlib.import_module(f"{__package__}.{module}").read(document, options)
        return parsed

    return read


_COLUMN_OPTIONS = ("source", "target", "weight")
_TABLE_OPTIONS = (*_COLUMN_OPTIONS, "header", "delimiter", "comments")
_FORMAT_SPECIFIC_OPTIONS = (*_TABLE_OPTIONS, "label", "relation", "network", "sheet")
_FORMATS = {
    "edgelist": _Format(edge_list.read, None, (), (*_TABLE_OPTIONS, "relation")),
    "mtx": _Format(_reader("matrix_market"), signatures.MATRIX_MARKET, (".mtx",)),
    "dimacs": _Format(dimacs.read, signatures.DIMACS, (".gr", ".col", ".clq", ".dimacs")),
    "metis": _Format(metis.read, None, (".graph", ".metis")),
    "pajek": _Format(_reader("pajek"), signatures.PAJEK, (".paj",), ("label", "relation", "network")),
    "gml": _Format(_reader("gml"), signatures.GML, (".gml",), ("weight", "label")),
    "gexf": _Format(_reader("gexf"), signatures.GEXF, (".gexf",), ("weight", "label")),
    "graphml": _Format(_reader("graphml"), signatures.GRAPHML, (".graphml",), ("weight", "label")),
    "networkx": _Format(_reader("networkx_edge_list"), signatures.NETWORKX, (), ("weight",)),
    "npy": _Format(_reader("numpy_files"), None, (".npy", ".npz"), _COLUMN_OPTIONS),
    "json": _Format(
        _reader("json_graphs"), signatures.JSON, (".json", ".cyjs"), (*_COLUMN_OPTIONS, "label", "network")
    ),
    "adjacency": _Format(adjacency.read, None, (), ("header", "delimiter", "comments")),
    "sif": _Format(_reader("sif"), None, (".sif",), ("header", "relation")),
    "tntp": _Format(_reader("tntp"), signatures.TNTP, (), _TABLE_OPTIONS),
    "workbook": _Format(
        binary_tables.read_workbook, None, (), (*_COLUMN_OPTIONS, "header", "comments", "relation", "sheet")
    ),
    "parquet": _Format(binary_tables.read_parquet, None, (), (*_COLUMN_OPTIONS, "relation")),
}
_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "snap", "konect"), "edgelist"),
    **dict.fromkeys(("xlsx", "xls", "ods"), "workbook"),
    "npz": "npy",
    "cyjs": "json",
}

FORMATS = (*_FORMATS, *_ALIASES)
"""The values that `format` may have."""

BINARY_FORMATS = ("npy", "workbook", "parquet")
"""The formats whose files are not decoded as text."""


def requested_format(options: ReadOptions) -> str | None:
    """Return the main name of the format that the user asked for, or None if they left it open."""
    if options.format is None:
        return None
    name = _ALIASES.get(options.format.lower(), options.format.lower())
    if name not in _FORMATS:
        raise UnsupportedError(f"unknown format {options.format!r}; choose one of {', '.join(FORMATS)}")
    return name


def binary_format(document: Document) -> str | None:
    """Return the name of the document's format if it is one of `BINARY_FORMATS`."""
    if binary_tables.is_workbook(document):
        return "workbook"
    if binary_tables.PARQUET_SIGNATURE.match(document.data):
        return "parquet"
    return "npy" if signatures.NUMPY.match(document.data) else None


def parse(document: Document, name: str | None, options: ReadOptions) -> Parsed:
    """Read the document in the format `name`. If that is None, go by the content, then by the extension."""
    name = name or _format_by_content(document, options)
    if name is not None:
        return _parse_as(document, name, options)
    name = _format_by_suffix(document)
    if name is None:
        return _parse_as(document, "metis" if metis.matches(document) else "edgelist", options)
    try:
        return _parse_as(document, name, options)
    except GraphFormatError as error:
        if any(hint.name in ("format", "source", "relation") for hint in hints_of(error)):
            raise
        advice = f"; if the file is not {name}, pass " + argument("format")
        raise GraphFormatError(message_of(error) + advice) from None


def _format_by_content(document: Document, options: ReadOptions) -> str | None:
    for name, candidate in _FORMATS.items():
        if candidate.signature and candidate.signature.match(document.data):
            return name
    if document.suffix == ".tntp":  # whatever the options, since its links are one-way
        return "tntp"
    refuse_unread_format(document)
    if options.source is None and options.target is None and dimacs.has_bare_arcs(document):
        return "dimacs"
    if any(getattr(options, option) is not None for option in _TABLE_OPTIONS):
        return "edgelist"
    return None


def _format_by_suffix(document: Document) -> str | None:
    for name, candidate in _FORMATS.items():
        if document.suffix in candidate.suffixes:
            return name
    return None


def _parse_as(document: Document, name: str, options: ReadOptions) -> Parsed:
    for option in _FORMAT_SPECIFIC_OPTIONS:
        if getattr(options, option) is not None and option not in _FORMATS[name].options:
            raise InputError(
                f"{document.name}: "
                + argument(option)
                + f" does not apply to the {name} format; leave it out"
            )
    return _FORMATS[name].read(document, options)
