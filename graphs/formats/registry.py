"""The table of file formats, and the choice of the one that a file is in.

To add a format, write a module beside this one with a `read` function, and add a row to `_FORMATS`.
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
    edge_list,
    metis,
)
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.hints import argument, hints_of, message_of

_XML_PROLOGUE = rb"(?:\s*+(?:<\?[^>]*+>|<!--(?s:.*?)-->|<!DOCTYPE[^>\[]*+>)){0,100}+\s*+"
"""A pattern for what may stand before the root element."""
_DOT_COMMENTS = rb"(?:\s*+(?:(?:#|//).*+\n|/\*(?s:.*?)\*/)){0,1000}+\s*+"

# How the files of each format start. These are apart from the readers, which load only when needed.
_GEXF = re.compile(_XML_PROLOGUE + rb"<(?:\w+:)?gexf\b")
_GML = re.compile(
    rb'(?:\s*+(?:#.*+|(?!graph\b)[a-z]\w*+[ \t]++(?:"[^"]*+"|[0-9.]++)'
    rb"|(?!graph\b)[a-z]\w*+\s*+\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\])){0,100}+\s*+graph\s*+\[",
    re.IGNORECASE,
)
_GRAPHML = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml|html)", re.IGNORECASE)
_JSON = re.compile(rb'\s*+[\[{]\s*[\[{"]')
_MATRIX_MARKET = re.compile(rb"\s*%%?\s*MatrixMarket", re.IGNORECASE)
_NETWORKX = re.compile(rb"(?:\s*+#.*+\n)*+\s*+[^\n{]++(?<=[ \t,;|])\{(?:'.*)?\}[ \t]*\n")
_NUMPY = re.compile(rb"\x93NUMPY|PK\x03\x04|PK\x05\x06")
_PAJEK = re.compile(rb"(?:\s*+[%#].*+\n)*+\s*+\*(?:vertices|network)\b", re.IGNORECASE)
_DIMACS = re.compile(rb"(?:\s*+c.*+\n)*+\s*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*\n", re.IGNORECASE)
TNTP_SIGNATURE = re.compile(
    rb"(?:\s*+(?:~|<).*+\n){0,50}?\s*+<\s*(?:NUMBER OF (?:ZONES|NODES|LINKS)|TOTAL OD FLOW)\s*>"
    rb"|From \tTo \tVolume \t",  # the heading of the published flows
    re.IGNORECASE,
)
_DOT = re.compile(rb"\s*+/\*\s|" + _DOT_COMMENTS + rb"(?i:(?:strict\s+)?(?:di)?graph)\b[^\n{]*+\s*\{")
_DL = re.compile(
    rb"\s*+dl[\s,]++(?:n[rcm]?\s*=|n[rc]?\s+[0-9]+[\s,]+(?:format|data|labels)|format\s*=)", re.I
)
_GDF = re.compile(rb"\s*+(?:node|edge)def>", re.IGNORECASE)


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
    "mtx": _Format(_reader("matrix_market"), _MATRIX_MARKET, (".mtx",)),
    "dimacs": _Format(dimacs.read, _DIMACS, (".gr", ".col", ".clq", ".dimacs")),
    "metis": _Format(metis.read, None, (".graph", ".metis")),
    "pajek": _Format(_reader("pajek"), _PAJEK, (".paj",), ("label", "relation", "network")),
    "gml": _Format(_reader("gml"), _GML, (".gml",), ("weight", "label")),
    "gexf": _Format(_reader("gexf"), _GEXF, (".gexf",), ("weight", "label")),
    "graphml": _Format(_reader("graphml"), _GRAPHML, (".graphml",), ("weight", "label")),
    "networkx": _Format(_reader("networkx_edge_list"), _NETWORKX, (), ("weight",)),
    "npy": _Format(_reader("numpy_files"), None, (".npy", ".npz"), _COLUMN_OPTIONS),
    "json": _Format(
        _reader("json_graphs"), _JSON, (".json", ".cyjs"), (*_COLUMN_OPTIONS, "label", "network")
    ),
    "adjacency": _Format(adjacency.read, None, (), ("header", "delimiter", "comments")),
    "sif": _Format(_reader("sif"), None, (".sif",), ("header", "relation")),
    "tntp": _Format(_reader("tntp"), TNTP_SIGNATURE, (), _TABLE_OPTIONS),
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
# Files of these formats might pass for the edge list of another graph, so they are refused: by how they start
# or, failing a pattern, by their extension. An entry lapses once a row of `_FORMATS` has its extension.
_UNREAD_FORMATS = {
    ".dot": ("DOT", _DOT),
    ".dl": ("UCINET DL", _DL),
    ".gdf": ("GDF", _GDF),
    ".lgl": ("LGL", None),
    ".adjlist": ("an adjacency list", None),
    ".tgf": ("TGF", None),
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
    return "npy" if _NUMPY.match(document.data) else None


def parse(document: Document, name: str | None, options: ReadOptions) -> Parsed:
    """Read the document in the format `name`. If that is None, go by the content, then by the extension."""
    name = name or _format_by_content(document, options)
    if name is not None:
        return _parse_as(document, name, options)
    name = _format_by_suffix(document.suffix)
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
    _refuse_unread_format(document)
    if options.source is None and options.target is None and dimacs.has_bare_arcs(document):
        return "dimacs"
    if any(getattr(options, option) is not None for option in _TABLE_OPTIONS):
        return "edgelist"
    return None


def _format_by_suffix(suffix: str) -> str | None:
    return next((name for name, candidate in _FORMATS.items() if suffix in candidate.suffixes), None)


def _refuse_unread_format(document: Document) -> None:
    for suffix, (name, signature) in _UNREAD_FORMATS.items():
        matches = signature.match(document.data) if signature else document.suffix == suffix
        if matches and _format_by_suffix(suffix) is None:
            cause = f"this looks like {name}, which is not read; export it as CSV or GraphML"
            if signature is None:
                cause += ", or pass " + argument("format", "edgelist") + " if each row is one edge"
            raise document.error(1, cause)


def _parse_as(document: Document, name: str, options: ReadOptions) -> Parsed:
    for option in _FORMAT_SPECIFIC_OPTIONS:
        if getattr(options, option) is not None and option not in _FORMATS[name].options:
            raise InputError(
                f"{document.name}: "
                + argument(option)
                + f" does not apply to the {name} format; leave it out"
            )
    return _FORMATS[name].read(document, options)
