"""Reading a graph from a file: finding its format, and saying how it was read."""

import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from semiring.errors import GraphFormatError, InputError, UnsupportedError
from semiring.graphs.convert import refuse_both_triangles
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
from semiring.graphs.formats.read_options import Options, option
from semiring.graphs.graph import Graph, assemble, describe_size, edge_table
from semiring.graphs.parsing.decoding import GUESSED_ENCODING, check_guessed_labels, decode
from semiring.graphs.parsing.document import Document, File, load
from semiring.graphs.parsing.vertex_names import look_alikes

__all__ = ["read_graph"]


class _Format(NamedTuple):
    read: Callable[[Document, Options], Parsed]
    signature: re.Pattern[bytes] | None
    suffixes: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    """The options, of those in `_CHOICES`, that mean something in this format."""


_COLUMNS = ("source", "target", "weight")
_TABLE = (*_COLUMNS, "header", "delimiter", "comments")
_CHOICES = (*_TABLE, "label")
_FORMATS = {
    "edgelist": _Format(edge_list.read, None, (), _TABLE),
    "mtx": _Format(matrix_market.read, matrix_market.SIGNATURE, (".mtx",)),
    "dimacs": _Format(dimacs.read, dimacs.SIGNATURE, (".gr", ".col", ".clq", ".dimacs")),
    "metis": _Format(metis.read, None, (".graph", ".metis")),
    "pajek": _Format(pajek.read, pajek.SIGNATURE, (".paj",), ("label",)),
    "gml": _Format(gml.read, gml.SIGNATURE, (".gml",), ("weight", "label")),
    "graphml": _Format(graphml.read, graphml.SIGNATURE, (".graphml",), ("weight", "label")),
    "networkx": _Format(networkx_edge_list.read, networkx_edge_list.SIGNATURE, (), ("weight",)),
    "npy": _Format(numpy_files.read, None, (".npy", ".npz"), _COLUMNS),
}
_ALIASES = {"csv": "edgelist", "tsv": "edgelist", "snap": "edgelist", "konect": "edgelist", "npz": "npy"}
_FOREIGN = re.compile(
    rb'\s*+(?:(?P<JSON>[\[{]\s*[\[{"])|(?P<DOT>/\*\s|(?:strict\s+)?(?:di)?graph\b[^\n{]*+\s*\{))'
)
# Some files in these formats would pass for the edge list of another graph.
_FOREIGN_SUFFIXES = {".lgl": "LGL", ".adjlist": "an adjacency list", ".sif": "SIF", ".tgf": "TGF"}

FORMATS = (*_FORMATS, *_ALIASES)
"""The values that `format` may have."""


def read_graph(
    path: File,
    format: str | None = None,
    directed: bool | None = None,
    *,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    weighted: bool = True,
    label: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    multigraph: bool = False,
) -> Graph:
    r"""Read a graph from a path, a binary file object, or standard input if `path` is "-".

    An option left at None is found from the file. If the file is ambiguous, `GraphFormatError` names the
    option that settles it. gzip, bz2 and xz are undone.

    - `format`: "edgelist", "mtx", "dimacs", "metis", "pajek", "gml", "graphml", "networkx" or "npy".
    - `directed`: overrides the file. Edge lists that do not say are undirected.
    - `source`, `target`, `weight`: a column by name, or by position from 1. `weight` may name an attribute.
    - `weighted`: False ignores all weights.
    - `label`: the attribute that names a vertex in GML, GraphML and Pajek, or "id".
    - `header`: whether an edge list has a row of column names, or of sizes, above its edges.
    - `delimiter`: one character, "tab", or "space" for any run of spaces and tabs.
    - `decimal`: "." or ",". The other may then separate thousands.
    - `comments`: the characters that start a comment in an edge list, usually "#%".
    - `encoding`: any text encoding that Python knows.
    - `multigraph`: keep repeated edges, instead of the lightest of them.

    >>> import io
    >>> g = read_graph(io.BytesIO(b"From;To;km\nRome;Pisa;264,5\n"), weight="km")
    >>> g.edges, g.weights
    ((('Rome', 'Pisa'),), (264.5,))
    """
    given: dict[str, Any] = dict(locals())
    graph, _, document = _read(given.pop("path"), Options(**given))
    if GUESSED_ENCODING in document.notes:
        advice = "pass encoding= to confirm or correct that"
        warnings.warn(f"{document.name} is {GUESSED_ENCODING}; {advice}", UnicodeWarning, stacklevel=2)
    return graph


def read_with_summary(
    path: File, format: str | None = None, directed: bool | None = None, **options: Any
) -> tuple[Graph, str]:
    """`read_graph`, with the same options, and one line that says how the file was read."""
    graph, parsed, document = _read(path, Options(format, directed, **options))
    table = edge_table(graph)
    weights = f"weights from {parsed.weight_source}" if parsed.weight_source else "weighted"
    facts = [describe_size(graph), weights if graph.weighted else "unweighted"]
    for count, noun, fate in (
        (table.merged_repeats, "repeat", "merged"),
        (table.ignored_loops, "loop", "ignored"),
    ):
        facts.append(f"{count:,} {noun}{'s' * (count != 1)} {fate}")
    if table.left_out and table.left_out.weights and table.left_out.weights.infinite is not None:
        facts.append(f"{np.count_nonzero(table.left_out.weights.infinite):,} of infinite weight")
    if pair := look_alikes(graph.nodes):
        document.notes.append("{!a} and {!a} are different vertices".format(*pair))
    return graph, "; ".join([f"{document.name}: {parsed.format}, {', '.join(facts)}", *document.notes])


def _read(path: File, options: Options) -> tuple[Graph, Parsed, Document]:
    name = _named_format(options)
    document = load(path)
    if name is None and numpy_files.SIGNATURE.match(document.data):
        name = "npy"
    guessed = name != "npy" and decode(document, options.encoding)
    if not document.data or document.data.isspace():
        raise document.error(None, "the file is empty")
    name = name or _format_by_content(document, options)
    parsed = _parse(document, name, options) if name else _parse_by_name(document, options)
    if guessed and check_guessed_labels(document, parsed.nodes):
        document.notes.append(GUESSED_ENCODING)
    document.data = b""  # merging repeats needs the memory
    directed = parsed.directed if options.directed is None else options.directed
    if options.multigraph and parsed.is_matrix and parsed.directed and not directed:
        refuse_both_triangles(parsed.tails, parsed.heads)
    edges = parsed.tails, parsed.heads, parsed.weights
    graph = assemble(
        parsed.nodes, *edges, directed=directed, multigraph=options.multigraph, both_ways=parsed.both_ways
    )
    return graph, parsed, document


def _named_format(options: Options) -> str | None:
    if options.format is None:
        return None
    name = _ALIASES.get(options.format.lower(), options.format.lower())
    if name not in _FORMATS:
        raise UnsupportedError(f"unknown format {options.format!r}; choose one of {', '.join(FORMATS)}")
    return name


def _format_by_content(document: Document, options: Options) -> str | None:
    for name, candidate in _FORMATS.items():
        if candidate.signature and candidate.signature.match(document.data):
            return name
    match = _FOREIGN.match(document.data)
    if foreign := match.lastgroup if match else _FOREIGN_SUFFIXES.get(document.suffix):
        cause = f"this looks like {foreign}, which is not read; export it as CSV or GraphML"
        raise document.error(1, f"{cause}, or pass {option('format', 'edgelist')} if it is an edge list")
    if any(getattr(options, choice) is not None for choice in _TABLE):
        return "edgelist"
    return None


def _parse_by_name(document: Document, options: Options) -> Parsed:
    name = next((name for name, candidate in _FORMATS.items() if document.suffix in candidate.suffixes), None)
    if name is None:
        return _parse(document, "metis" if metis.matches(document) else "edgelist", options)
    try:
        return _parse(document, name, options)
    except GraphFormatError as error:
        raise GraphFormatError(f"{error}; if the file is not {name}, pass {option('format')}") from None


def _parse(document: Document, name: str, options: Options) -> Parsed:
    for choice in _CHOICES:
        if getattr(options, choice) is not None and choice not in _FORMATS[name].choices:
            raise InputError(
                f"{document.name}: {option(choice)} does not apply to the {name} format; leave it out"
            )
    return _FORMATS[name].read(document, options)
