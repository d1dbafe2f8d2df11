"""The table of file formats, and the choice of the one that a file is in.

To add a format, write a module with a `read` function and, if its files can be told by how they start, a
`SIGNATURE`. Then add a row to `_FORMATS`.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from semiring.errors import GraphFormatError, InputError, UnsupportedError
from semiring.graphs.formats import (
    dimacs,
    gml,
    graphml,
    matrix_market,
    metis,
    networkx_edge_list,
    numpy_files,
    pajek,
)
from semiring.graphs.formats.edge_list import reader as edge_list
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.parsing.document import Document
from semiring.hints import argument, message_of


class _Format(NamedTuple):
    """A reader, the pattern at the start of its files if they have one, and their usual extensions."""

    read: Callable[[Document, ReadOptions], Parsed]
    signature: re.Pattern[bytes] | None
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    """The options, of those in `_FORMAT_SPECIFIC_OPTIONS`, that mean something in this format."""


_COLUMN_OPTIONS = ("source", "target", "weight")
_TABLE_OPTIONS = (*_COLUMN_OPTIONS, "header", "delimiter", "comments")
_FORMAT_SPECIFIC_OPTIONS = (*_TABLE_OPTIONS, "label")
_FORMATS = {
    "edgelist": _Format(edge_list.read, None, (), _TABLE_OPTIONS),
    "mtx": _Format(matrix_market.read, matrix_market.SIGNATURE, (".mtx",)),
    "dimacs": _Format(dimacs.read, dimacs.SIGNATURE, (".gr", ".col", ".clq", ".dimacs")),
    "metis": _Format(metis.read, None, (".graph", ".metis")),
    "pajek": _Format(pajek.read, pajek.SIGNATURE, (".paj",), ("label",)),
    "gml": _Format(gml.read, gml.SIGNATURE, (".gml",), ("weight", "label")),
    "graphml": _Format(graphml.read, graphml.SIGNATURE, (".graphml",), ("weight", "label")),
    "networkx": _Format(networkx_edge_list.read, networkx_edge_list.SIGNATURE, (), ("weight",)),
    "npy": _Format(numpy_files.read, None, (".npy", ".npz"), _COLUMN_OPTIONS),
}
_ALIASES = {"csv": "edgelist", "tsv": "edgelist", "snap": "edgelist", "konect": "edgelist", "npz": "npy"}
_UNSUPPORTED_SIGNATURE = re.compile(
    rb'\s*+(?:(?P<JSON>[\[{]\s*[\[{"])|(?P<DOT>/\*\s|(?:strict\s+)?(?:di)?graph\b[^\n{]*+\s*\{))'
)
# Some files in these formats would pass for the edge list of another graph.
_UNSUPPORTED_SUFFIXES = {".lgl": "LGL", ".adjlist": "an adjacency list", ".sif": "SIF", ".tgf": "TGF"}

FORMATS = (*_FORMATS, *_ALIASES)
"""The values that `format` may have."""

BINARY_FORMATS = ("npy",)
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
    return "npy" if numpy_files.SIGNATURE.match(document.data) else None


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
        advice = f"; if the file is not {name}, pass " + argument("format")
        raise GraphFormatError(message_of(error) + advice) from None


def _format_by_content(document: Document, options: ReadOptions) -> str | None:
    for name, candidate in _FORMATS.items():
        if candidate.signature and candidate.signature.match(document.data):
            return name
    match = _UNSUPPORTED_SIGNATURE.match(document.data)
    unsupported = match.lastgroup if match else _UNSUPPORTED_SUFFIXES.get(document.suffix)
    if unsupported:
        cause = f"this looks like {unsupported}, which is not read; export it as CSV or GraphML"
        raise document.error(
            1, f"{cause}, or pass " + argument("format", "edgelist") + " if it is an edge list"
        )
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
