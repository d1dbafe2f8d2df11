"""Reading a graph from a file, and saying how it was read."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from semiring.graphs.attributes import names_in
from semiring.graphs.convert import refuse_both_triangles
from semiring.graphs.edge_tables import Rows
from semiring.graphs.formats import registry, tntp
from semiring.graphs.formats.registry import FORMATS as FORMATS
from semiring.graphs.graph import Graph, assemble, describe_size, edge_table, warn_of_merged_attributes
from semiring.graphs.parsing import limits
from semiring.graphs.parsing.decoding import GUESSED_ENCODING, check_guessed_labels, decode
from semiring.graphs.parsing.document import Document, File, load
from semiring.graphs.parsing.reader_interface import Parsed, ReadOptions
from semiring.graphs.parsing.vertex_names import look_alikes
from semiring.graphs.weights import Number
from semiring.hints import argument, counted, join

__all__ = ["read_demand", "read_graph"]

_CODE_FENCE = re.compile(rb"```\w*(\n.*\n)```\s*", re.DOTALL)  # Markdown's, around text that was pasted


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
    relation: str | int | None = None,
    network: str | int | None = None,
    sheet: str | int | None = None,
    attributes: bool = False,
) -> Graph:
    r"""Read a graph from a file.

    Every option that is left at None is found from the file. If the file can be read in two ways, the error
    names the option that settles it. Files compressed with gzip, bz2 or xz are decompressed first.

    Parameters
    ----------
    path : str, path-like or binary file object
        The file, or a folder of Parquet files. The string "-" stands for standard input.
    format : str, optional
        One of "edgelist", "adjacency", "mtx", "dimacs", "metis", "pajek", "gml", "graphml", "gexf", "json",
        "sif", "tntp", "networkx", "npy", "workbook" and "parquet". The names "csv", "tsv", "snap" and
        "konect" mean "edgelist", "xlsx", "xls" and "ods" mean "workbook", "npz" means "npy", and "cyjs" means
        "json".
    directed : bool, optional
        Overrides what the file says. An edge list that does not say is undirected.
    source, target : str or int, optional
        The columns that hold the two ends of an edge, by name or by position counted from 1, or their keys
        in JSON.
    weight : str or int, optional
        The column that holds the weights, by name or by position, or the name of an edge attribute.
    weighted : bool, default True
        If false, the weights in the file are ignored. An infinite weight still means that there is no edge.
    label : str, optional
        The attribute that names a vertex in GML, GraphML, GEXF, JSON and Pajek, or "id" to use the ids.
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
    relation : str or int, optional
        The one relation to read from a Pajek file, a SIF file or a table of triples. By default they are
        joined. In a table with a column of truth values, such as 0 and 1, it is the value of the rows
        to keep.
    network : str or int, optional
        The network to read from a Pajek or JSON file that holds several, by name or by position counted
        from 1.
    sheet : str or int, optional
        The sheet to read from a workbook, by name or by position counted from 1.
    attributes : bool, default False
        If true, the file's other columns and attributes become `Graph.node_data` and `Graph.edge_data`, with
        the positions of a drawing as "x" and "y". A value has the type that the file declares. A column
        without a type holds numbers if every cell is one, and otherwise text, so 007 stays "007". A blank is
        no value, and neither is a mark like NA among numbers.

    Returns
    -------
    Graph
        The graph. A label that is a plain integer becomes an `int`, and any other stays text. Each weight is
        exactly the decimal number written.

    Raises
    ------
    GraphFormatError
        If the file is malformed, cut off, ambiguous or past a limit on its size, or if no vertex is found.
    InputError
        If an option is invalid, or does not apply to the file's format.
    UnsupportedError
        If `format` is not the name of a format.
    OSError
        If the file cannot be opened.
    ModuleNotFoundError
        If a workbook or a Parquet file needs an extra that is not installed.

    Warns
    -----
    UnicodeWarning
        If the file is not UTF-8 and a label depends on the guess that it is Windows-1252.
    RuntimeWarning
        If an entry of a matrix may mean something other than it is taken for, or a column that is not used
        seems to state the direction of the edges or which rows are edges. Also if a Matrix Market file
        repeats an entry, or a label is a float of 1e16 or more, or repeated edges that are merged differ in
        their attributes.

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
        relation=relation,
        network=network,
        sheet=sheet,
        vertex_attributes=bool(attributes),
        edge_attributes=bool(attributes),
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


def read_demand(path: File, *, encoding: str | None = None) -> dict[tuple[Any, Any], Number]:
    r"""Read a TNTP table of trips as the demand between pairs of vertices.

    Parameters
    ----------
    path : str, path-like or binary file object
        The file, which may be compressed. The string "-" stands for standard input.
    encoding : str, optional
        The name of any text encoding that Python knows. By default it is found from the file.

    Returns
    -------
    dict
        The amount for each pair (origin, destination), except those that are 0. The zones are labelled as
        `read_graph` labels the nodes of the TNTP network.

    Raises
    ------
    GraphFormatError
        If the file is not a table of trips, repeats a pair, or has trips that miss its declared total by more
        than 0.1% and half a trip.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import io
    >>> read_demand(io.BytesIO(b"<NUMBER OF ZONES> 2\nOrigin 1\n 1 : 0.0; 2 : 12.5;\n"))
    {(1, 2): 12.5}
    """
    document = load(path)
    decode(document, encoding)
    return tntp.read_trips(document)


def read_with_summary(
    path: File, format: str | None = None, directed: bool | None = None, **options: Any
) -> tuple[Graph, str]:
    """Read a graph as `read_graph` does, and also return one line that says how the file was read.

    The line is a `semiring.hints.Message`, since its notes may name options.
    """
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
    return graph, join("; ", [f"{document.name}: {parsed.format}, {', '.join(facts)}", *document.notes])


def _read(path: File, options: ReadOptions) -> tuple[Graph, Parsed, Document]:
    name = registry.requested_format(options)
    document = load(path)
    if name in (None, "adjacency"):  # A matrix may be in a workbook too.
        name = registry.binary_format(document) or name
    guessed_encoding = False
    if name not in registry.BINARY_FORMATS:
        guessed_encoding = decode(document, options.encoding)
        if fenced := _CODE_FENCE.fullmatch(document.data):
            document.data = fenced[1]
    if not document.data or document.data.isspace():
        raise document.error(None, "the file is empty")
    parsed = registry.parse(document, name, options)
    if not parsed.nodes and not parsed.may_be_empty:
        raise document.error(None, f"the file holds no vertex when it is read as {parsed.format}")
    if not options.weighted:
        parsed = _without_weights(document, parsed)
    if guessed_encoding and check_guessed_labels(document, parsed.nodes):
        document.notes.append(GUESSED_ENCODING)
    _check_attribute_count(document, parsed)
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
        vertex_attributes=parsed.vertex_attributes,
        edge_attributes=parsed.edge_attributes,
    )
    warn_of_merged_attributes(graph, Rows(parsed.tails, parsed.heads), parsed.edge_attributes)
    return replace(graph, no_through=parsed.no_through), parsed, document


def _check_attribute_count(document: Document, parsed: Parsed) -> None:
    """Refuse a file with a new name on every record, which a writer would make a huge table of blanks."""
    limit = limits.cell_limit(len(document.data))
    for records in (parsed.vertex_attributes, parsed.edge_attributes):
        if records is not None and len(records) * len(names_in(records)) > limit:
            raise document.error(None, f"as a table, the attributes are past the limit of {limit:,} cells")


def _without_weights(document: Document, parsed: Parsed) -> Parsed:
    """Drop the weights, and with them the rows whose infinite weight means that there is no edge."""
    if parsed.weights is not None and parsed.weights.infinite is not None:
        closed = parsed.weights.infinite != 0
        document.notes.append(f"{counted(int(np.count_nonzero(closed)), 'edge')} of infinite weight left out")
        parsed = parsed.take(~closed)
    return replace(parsed, weights=None)
