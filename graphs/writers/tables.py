"""Writing the formats that have one row for each edge: edge lists, CSV, TSV, Parquet and Matrix Market."""

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import IO, Any

import numpy as np

from semiring.errors import InputError
from semiring.graphs.export import optional_module
from semiring.graphs.formats.matrix_market import LABEL_COMMENT
from semiring.graphs.parsing.attribute_values import typed_column
from semiring.graphs.parsing.numerals import EXACT_WEIGHT
from semiring.graphs.writers.cells import BYTE_ORDER_MARK, PARQUET_TYPES, guarded, quoted
from semiring.graphs.writers.contents import Attribute, Contents, decimal_texts, type_of
from semiring.hints import counted, warn

_FULLER_FORMATS = "write GraphML, GEXF or JSON"
_RATIO = re.compile(r"-?([0-9.]+(/[0-9]+)?|Infinity)")
_BREAKS_A_PLAIN_LIST = re.compile(r'[\s#"{]|^%')


def edge_list(contents: Contents) -> Iterator[str]:
    """Yield rows that are split at spaces, under SNAP's comments on direction and size."""
    graph = contents.graph
    label = next(filter(_BREAKS_A_PLAIN_LIST.search, contents.labels), None)
    if label is not None:
        raise InputError(
            f"a plain edge list cannot hold the label {label!r}; write CSV, GraphML, GEXF or JSON"
        )
    weights = _only_decimal_weights(contents, "a plain edge list")
    isolated = _warn_of_isolated_vertices(contents)
    yield f"# {'Directed' if graph.directed else 'Undirected'} graph\n"
    yield f"# Nodes: {graph.num_nodes - isolated} Edges: {len(contents.rows.tails)}\n"
    yield "# source target weight\n" if graph.weighted else "# source target\n"
    lines = _lines(" ", [*contents.ends(contents.labels), *weights])
    yield from (f" {line}" if line.startswith(BYTE_ORDER_MARK) else line for line in lines)


def delimited(contents: Contents, delimiter: str) -> Iterator[str]:
    """Yield a table with a header. Its column `type` gives the direction, as in Gephi's tables."""
    _refuse_vertex_attributes(contents, "a table of edges")
    _warn_of_isolated_vertices(contents)
    label = next((label for label in contents.labels if f"\n{BYTE_ORDER_MARK}" in label), None)
    if label is not None:
        raise InputError(f"a table would lose the byte-order mark in the label {label!r}; {_FULLER_FORMATS}")
    changed = [label for label in contents.labels if guarded(label) != label]
    if changed:
        warn(
            f"an apostrophe is put before {counted(len(changed), 'label')} such as {changed[0]!r}, which a "
            f"spreadsheet would run as a formula; to keep labels as they are, {_FULLER_FORMATS}"
        )
    names = ["source", "target", "type", *(attribute.name for attribute in contents.edge_attributes)]
    yield delimiter.join(map(_cell, names)) + "\n"
    columns = [*contents.ends(list(map(_cell, contents.labels))), _directions(contents)]
    for name, value_type, texts in contents.edge_attributes:
        # The exact form of a number needs no guard against spreadsheets, though it may start with a minus.
        is_text = value_type == "string" and not (name.startswith("exact_") and all(map(_is_ratio, texts)))
        if is_text and (formula := next((text for text in texts if text and guarded(text) != text), None)):
            warn(
                f"an apostrophe is put before values of {name!r} such as {formula!r:.60}, which a "
                f"spreadsheet would run as a formula; to keep them as they are, {_FULLER_FORMATS}"
            )
        if is_text:
            _warn_if_not_read_as_text(name, texts, delimiter)
        columns.append([_cell(text or "") if is_text else text or "" for text in texts])
    yield from _lines(delimiter, columns)


def parquet(contents: Contents, stream: IO[bytes]) -> None:
    """Write the columns that `delimited` has, with their types."""
    pyarrow = optional_module("pyarrow", "parquet")
    writer = optional_module("pyarrow.parquet", "parquet")
    _refuse_vertex_attributes(contents, "a table of edges")
    _warn_of_isolated_vertices(contents)
    labels = pyarrow.array(contents.labels, pyarrow.string())
    if set(map(type, contents.graph.nodes)) <= {int} and type_of(contents.graph.nodes) == "long":
        labels = labels.cast(PARQUET_TYPES["long"])
    columns = {
        "source": labels.take(contents.rows.tails),
        "target": labels.take(contents.rows.heads),
        "type": pyarrow.array(_directions(contents), pyarrow.string()),
    }
    for name, value_type, texts in _with_digits_beyond_doubles(contents):
        columns[name] = pyarrow.array(texts, pyarrow.string()).cast(PARQUET_TYPES[value_type])
    writer.write_table(pyarrow.table(columns), stream)


def matrix_market(contents: Contents) -> Iterator[str]:
    """Yield a matrix in coordinate form. Comments hold the labels, unless those are 1 to n."""
    graph, rows = contents.graph, contents.rows
    weights = _only_decimal_weights(contents, "Matrix Market")
    if len(np.unique(rows.pair_keys(graph.num_nodes, graph.directed))) < len(rows.tails):
        raise InputError(
            "a matrix has one entry for each pair of vertices, and this multigraph has parallel edges; "
            "write CSV, GraphML, GEXF or JSON"
        )
    entry = "pattern"
    if rows.weights is not None:
        entry = "integer" if rows.weights.kind is int and rows.weights.infinite is None else "real"
        if entry == "integer" and type_of(rows.weights.tolist()) != "long":
            warn(
                "some weights are integers beyond 64 bits, which SciPy cannot read from Matrix Market, "
                "though read_graph can; for other programs write CSV, GraphML, GEXF or JSON"
            )
    yield f"%%MatrixMarket matrix coordinate {entry} {'general' if graph.directed else 'symmetric'}\n"
    numbers = [str(number) for number in range(1, graph.num_nodes + 1)]
    if contents.labels != numbers:
        for number, label in zip(numbers, contents.labels, strict=True):
            yield f"{LABEL_COMMENT} {number} {json.dumps(label)}\n"
    yield f"{graph.num_nodes} {graph.num_nodes} {len(rows.tails)}\n"
    ends = [rows.tails, rows.heads]
    if not graph.directed:  # A symmetric matrix lists its lower triangle.
        ends = [np.maximum(rows.tails, rows.heads), np.minimum(rows.tails, rows.heads)]
    yield from _lines(" ", [*([numbers[vertex] for vertex in column.tolist()] for column in ends), *weights])


def _lines(delimiter: str, columns: Iterable[list[str]]) -> Iterator[str]:
    return (delimiter.join(cells) + "\n" for cells in zip(*columns, strict=True))


def _warn_if_not_read_as_text(name: str, texts: list[str | None], delimiter: str) -> None:
    cells = [text for text in dict.fromkeys(texts) if text]
    if cells and typed_column(cells, delimiter=delimiter) != cells:
        warn(
            f"a table has no types, so the texts of {name!r}, such as {cells[0]!r:.60}, will be read as "
            f"numbers or truth values; to keep them as text, {_FULLER_FORMATS}"
        )


def _is_ratio(text: str | None) -> bool:
    return text is None or _RATIO.fullmatch(text) is not None


def _cell(text: str) -> str:
    return quoted(guarded(text))


def _directions(contents: Contents) -> list[str]:
    return ["Directed" if contents.graph.directed else "Undirected"] * len(contents.rows.tails)


def _with_digits_beyond_doubles(contents: Contents) -> list[Attribute]:
    """Return the edge attributes, and the weights once more as text if a double would lose digits of one."""
    attributes, weights = contents.edge_attributes, contents.rows.weights
    if weights is None or weights.kind is Fraction or attributes[0].type == "long":
        return attributes
    if all(map(_is_shortest_form_of_a_double, set(attributes[0].texts))):
        return attributes
    return [attributes[0], Attribute(EXACT_WEIGHT, "string", attributes[0].texts), *attributes[1:]]


def _is_shortest_form_of_a_double(text: Any) -> bool:
    return Decimal(repr(float(text))) == Decimal(text)


def _only_decimal_weights(contents: Contents, what: str) -> list[list[str]]:
    """Return the column of weights, or no column, for a format that holds nothing else."""
    _refuse_vertex_attributes(contents, what)
    if any(attribute.name not in ("weight", EXACT_WEIGHT) for attribute in contents.edge_attributes):
        raise InputError(f"{what} has no place for scores of edges; write CSV, GraphML, GEXF or JSON")
    if contents.rows.weights is None:
        return []
    texts = decimal_texts(contents.rows.weights)
    if texts is None:
        raise InputError(
            f"{what} holds decimal weights, and fractions such as 1/3 have no exact decimal form; "
            "write CSV, GraphML, GEXF or JSON"
        )
    return [texts]


def _refuse_vertex_attributes(contents: Contents, what: str) -> None:
    if contents.vertex_attributes:
        raise InputError(f"{what} has no place for scores of vertices; {_FULLER_FORMATS}")


def _warn_of_isolated_vertices(contents: Contents) -> int:
    """Warn if some vertices are in no edge, and return their number."""
    isolated = np.ones(len(contents.labels), dtype=bool)
    isolated[contents.rows.tails] = isolated[contents.rows.heads] = False
    count = int(np.count_nonzero(isolated))
    if count:
        warn(
            f"a list of edges leaves out {counted(count, 'vertex', 'vertices')} without an edge, such as "
            f"{contents.graph.nodes[isolated.argmax()]!r}; to keep every vertex, {_FULLER_FORMATS}"
        )
    return count
