"""Reading a graph from a file, and saying how it was read."""

import warnings
from typing import Any

import numpy as np

from semiring.graphs.convert import refuse_both_triangles
from semiring.graphs.formats import registry
from semiring.graphs.formats.parsed import Parsed
from semiring.graphs.formats.read_options import ReadOptions
from semiring.graphs.formats.registry import FORMATS as FORMATS
from semiring.graphs.graph import Graph, assemble, describe_size, edge_table
from semiring.graphs.parsing.decoding import GUESSED_ENCODING, check_guessed_labels, decode
from semiring.graphs.parsing.document import Document, File, load
from semiring.graphs.parsing.vertex_names import look_alikes
from semiring.graphs.wording import counted
from semiring.hints import argument

__all__ = ["read_graph"]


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
    r"""Read a graph from a file.

    Every option that is left at None is found from the file. If the file can be read in two ways, the error
    names the option that settles it. Files compressed with gzip, bz2 or xz are decompressed first.

    Parameters
    ----------
    path : str, path-like or binary file object
        The file. The string "-" stands for standard input.
    format : str, optional
        One of "edgelist", "mtx", "dimacs", "metis", "pajek", "gml", "graphml", "networkx" and "npy". The
        names "csv", "tsv", "snap" and "konect" mean "edgelist", and "npz" means "npy".
    directed : bool, optional
        Overrides what the file says. An edge list that does not say is undirected.
    source, target : str or int, optional
        The columns that hold the two ends of an edge, by name or by position counted from 1.
    weight : str or int, optional
        The column that holds the weights, by name or by position, or the name of an edge attribute.
    weighted : bool, default True
        If false, all weights in the file are ignored.
    label : str, optional
        The attribute that names a vertex in GML, GraphML and Pajek, or "id" to use the vertices' ids.
    header : bool, optional
        Whether an edge list has a row of column names, or of sizes, above its edges.
    delimiter : str, optional
        The separator of an edge list: one character, "tab", or "space" for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two characters may then separate thousands.
    comments : str, optional
        The characters that start a comment in an edge list. They are "#%" by default; "" means none.
    encoding : str, optional
        The name of any text encoding that Python knows.
    multigraph : bool, default False
        If true, each repeated edge is an edge of its own. Otherwise shortest paths take the lightest.

    Returns
    -------
    Graph
        The graph. A label that is a plain integer becomes an `int`, and any other stays text. Each weight is
        exactly the decimal number written.

    Raises
    ------
    GraphFormatError
        If the file is malformed, cut off, ambiguous or past a limit on its size.
    InputError
        If an option is invalid, or does not apply to the file's format.
    UnsupportedError
        If `format` is not the name of a format.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UnicodeWarning
        If the file is not UTF-8 and a label depends on the guess that it is Windows-1252.

    Examples
    --------
    >>> import io
    >>> g = read_graph(io.BytesIO(b"From;To;km\nRome;Pisa;264,5\n"), weight="km")
    >>> g.edges, g.weights
    ((('Rome', 'Pisa'),), (264.5,))
    """
    options = ReadOptions(
        format=format,
        directed=directed,
        source=source,
        target=target,
        weight=weight,
        weighted=weighted,
        label=label,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        comments=comments,
        encoding=encoding,
        multigraph=multigraph,
    )
    graph, _, document = _read(path, options)
    if GUESSED_ENCODING in document.notes:
        message = (
            f"{document.name} is {GUESSED_ENCODING}; pass "
            + argument("encoding")
            + " to confirm or correct that"
        )
        warnings.warn(message, UnicodeWarning, stacklevel=2)
    return graph


def read_with_summary(
    path: File, format: str | None = None, directed: bool | None = None, **options: Any
) -> tuple[Graph, str]:
    """Read a graph as `read_graph` does, and also return one line that says how the file was read."""
    graph, parsed, document = _read(path, ReadOptions(format, directed, **options))
    table = edge_table(graph)
    weights = f"weights from {parsed.weight_source}" if parsed.weight_source else "weighted"
    facts = [
        describe_size(graph),
        weights if graph.weighted else "unweighted",
        f"{counted(table.merged_repeats, 'repeat')} merged",
        f"{counted(table.ignored_loops, 'loop')} ignored",
    ]
    if table.left_out and table.left_out.weights and table.left_out.weights.infinite is not None:
        facts.append(f"{np.count_nonzero(table.left_out.weights.infinite):,} of infinite weight")
    if pair := look_alikes(graph.nodes):
        document.notes.append("{!a} and {!a} are different vertices".format(*pair))
    return graph, "; ".join([f"{document.name}: {parsed.format}, {', '.join(facts)}", *document.notes])


def _read(path: File, options: ReadOptions) -> tuple[Graph, Parsed, Document]:
    name = registry.requested_format(options)
    document = load(path)
    name = name or registry.binary_format(document)
    guessed_encoding = False
    if name not in registry.BINARY_FORMATS:
        guessed_encoding = decode(document, options.encoding)
    if not document.data or document.data.isspace():
        raise document.error(None, "the file is empty")
    parsed = registry.parse(document, name, options)
    if guessed_encoding and check_guessed_labels(document, parsed.nodes):
        document.notes.append(GUESSED_ENCODING)
    document.data = b""  # Merging repeated edges needs the memory.
    directed = parsed.directed if options.directed is None else options.directed
    if options.multigraph and parsed.is_matrix and parsed.directed and not directed:
        refuse_both_triangles(parsed.tails, parsed.heads)
    graph = assemble(
        parsed.nodes,
        parsed.tails,
        parsed.heads,
        parsed.weights,
        directed=directed,
        multigraph=options.multigraph,
        both_ways=parsed.both_ways,
    )
    return graph, parsed, document
