"""Tables of numbers by vertex that flags name: weights of vertices, demand, pairs and coordinates.

They are split into cells, and their numbers are parsed, by the code that reads edge lists. What differs is
that the vertices are known already, and show which rows and columns hold the data.
"""

import os
import re
import unicodedata
from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from semiring.errors import GraphFormatError, UnknownVertexError
from semiring.frontends.cli.table_layouts import COORDINATES, DEMAND, PAIRS, WEIGHTS, Layout, LayoutFinder
from semiring.graphs import Graph
from semiring.graphs.formats import binary_tables, registry, tntp
from semiring.graphs.graph import position
from semiring.graphs.guessing.dialect import Row, sample_rows
from semiring.graphs.parsing.decoding import decode
from semiring.graphs.parsing.document import load
from semiring.graphs.parsing.numerals import WeightColumn
from semiring.graphs.parsing.reader_interface import ReadOptions
from semiring.graphs.parsing.tokenizer import WHITESPACE, Fields, split_table
from semiring.graphs.parsing.vertex_names import typed_label
from semiring.graphs.weights import Weights
from semiring.hints import counted, first_few, hints_of, message_of, warn

Amount = int | Fraction

_WHOLE_FLOAT = re.compile(r"(-?[0-9]+)\.0")


class TableName(NamedTuple):
    """The parts of a flag's value, which is FILE, FILE:COLUMNS or FILE:SHEET:COLUMNS."""

    file: str
    sheet: str | None = None
    columns: str | None = None


def split_table_name(value: str) -> TableName:
    """Split a flag's value. The name of the file may have colons in it too."""
    for colons in range(3):
        file, *rest = value.rsplit(":", colons)
        if os.path.exists(file):
            sheet, columns = ["", "", *rest][-2:]
            return TableName(file, sheet or None, columns or None)
    return TableName(value)


def read_vertex_weights(
    graph: Graph, value: str, options: ReadOptions
) -> tuple[dict[Hashable, Amount], list[str]]:
    """Read rows of a vertex and its weight. Like the other readers, also return notes on how that went."""
    table = _Table(graph, value, WEIGHTS, options)
    weights = {vertex: weight for (vertex,), weight in table.amounts()}
    return weights, table.document.notes


def read_demand_table(graph: Graph, value: str, options: ReadOptions) -> tuple[dict[Any, Any], list[str]]:
    """Read rows of an origin, a destination and an amount, or a TNTP file of trips."""
    table = _Table(graph, value, DEMAND, options)
    document = table.document
    if document.suffix != ".tntp" and not registry.TNTP_SIGNATURE.match(document.data):
        return dict(table.amounts()), document.notes
    trips, vertices = tntp.read_trips(document), set(graph.nodes)
    for origin, destination in trips:
        for zone in (origin, destination):
            if zone not in vertices:
                cause = f"there are trips from {origin} to {destination}, but the graph has no vertex {zone}"
                raise document.error(None, cause)
    return trips, document.notes


def read_pairs(
    graph: Graph, value: str, options: ReadOptions
) -> tuple[list[tuple[Hashable, ...]], list[str]]:
    """Read rows of an origin and a destination, which may repeat."""
    table = _Table(graph, value, PAIRS, options)
    return table.vertices(), table.document.notes


def read_coordinates(
    graph: Graph, value: str, options: ReadOptions
) -> tuple[dict[Hashable, tuple[float, float]], list[str]]:
    """Read rows of a vertex, x and y. Every vertex of the graph needs one, and other rows are passed over."""
    table = _Table(graph, value, COORDINATES, options)
    keys, fields, numbers = table.read(only_known_vertices=True)
    values = []
    for index, scaled in enumerate(numbers.scaled.tolist()):
        try:
            values.append(scaled / numbers.scale)
        except OverflowError:
            raise fields.error(index, "{} is too large to draw") from None
    points = {vertex: (x, y) for (vertex,), x, y in zip(keys, values[0::2], values[1::2], strict=True)}
    missing = [vertex for vertex in graph.nodes if vertex not in points]
    if missing:
        cause = f"there is no row for {first_few(missing, 5)}; a map needs every vertex"
        raise table.document.error(None, "; ".join([cause, *table.document.notes]))
    return points, table.document.notes


class _Vertices:
    """The vertices of a graph by their text. Failing that, 7.0 is 7, and an accent may be composed or not."""

    def __init__(self, graph: Graph) -> None:
        self._exact: dict[str, Hashable] = {str(label): label for label in graph.nodes}
        self._loose: dict[str, list[Hashable]] = {}
        for text, label in self._exact.items():
            self._loose.setdefault(_loosely(text), []).append(label)

    def __contains__(self, text: object) -> bool:
        return text in self._exact or len(self._loose.get(_loosely(str(text)), ())) == 1

    def __getitem__(self, text: str) -> Hashable:
        return self._exact[text] if text in self._exact else self._loose[_loosely(text)][0]


def _loosely(text: str) -> str:
    whole = _WHOLE_FLOAT.fullmatch(text)
    return whole[1] if whole else unicodedata.normalize("NFC", text.strip())


def _cells(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for column in columns]


class _Table:
    """The file that a flag names, as text. Of the options, only the encoding and the decimal mark apply."""

    def __init__(self, graph: Graph, value: str, layout: Layout, options: ReadOptions) -> None:
        self._graph, self._layout, self._decimal = graph, layout, options.decimal
        self._vertices = _Vertices(graph)
        name = split_table_name(value)
        self.document = document = load(name.file)
        self._format = registry.binary_format(document)
        if self._format == "workbook":
            binary_tables.convert_sheet(
                document,
                ReadOptions(sheet=name.sheet),
                layout.sheets,
                lambda sheets: f"name one of {sheets} as {name.file}:SHEET: or {name.file}:SHEET:COLUMN",
            )
        elif self._format == "parquet":
            binary_tables.convert_to_csv(document, "parquet", ReadOptions())
        else:
            decode(document, options.encoding)
        if name.sheet is not None and self._format != "workbook":  # The colon is in the name of a column.
            name = TableName(name.file, None, value.removeprefix(f"{name.file}:"))
        prefix = name.file if name.sheet is None else f"{name.file}:{name.sheet}"
        self._finder = LayoutFinder(document, layout, self._vertices, name.columns, prefix)

    def amounts(self) -> Iterator[tuple[tuple[Hashable, ...], Amount]]:
        """Yield the vertices of each row, and its number, which is exact and from 0 up."""
        keys, fields, numbers = self.read()
        fields.require(numbers.scaled >= 0, "{} is negative; it must be from 0 up")
        scale = numbers.scale
        for key, scaled in zip(keys, numbers.scaled.tolist(), strict=True):
            yield key, Fraction(scaled, scale) if scaled % scale else scaled // scale

    def vertices(self) -> list[tuple[Hashable, ...]]:
        """Return the vertices of each row, in a layout without numbers."""
        _, header, body, columns = self._laid_out()
        return [
            tuple(self._vertex(row, text, row is body[0] and not header) for text in _cells(row, columns))
            for row in body
        ]

    def read(
        self, *, only_known_vertices: bool = False
    ) -> tuple[list[tuple[Hashable, ...]], Fields, Weights]:
        """Return the vertices of each row, and the numbers of all rows in turn, as text and parsed."""
        document, count = self.document, len(self._layout.vertices)
        delimiter, header, body, columns = self._laid_out()
        lines: dict[tuple[Hashable, ...], int] = {}
        texts, unknown = [], []
        for row in body:
            cells = _cells(row, columns)
            if only_known_vertices and cells[0] not in self._vertices:
                unknown.append(cells[0])
                continue
            key = tuple(self._vertex(row, text, row is body[0] and not header) for text in cells[:count])
            if lines.setdefault(key, row.line) != row.line:
                cause = f"{' to '.join(map(repr, key))} already has a row, on {document.unit} {lines[key]}"
                raise document.error(row.line, f"{cause}; make the two rows one")
            texts += cells[count:]
        if unknown:
            cause = f"for vertices that the graph lacks, such as {unknown[0][:40]!r}"
            document.notes.append(f"{counted(len(unknown), 'row')} passed over {cause}")
        fields = Fields.of(document, texts, [line for line in lines.values() for _ in columns[count:]])
        numbers = self._numbers(fields, delimiter)
        fields.require(numbers.infinities == 0, f"the {self._layout.noun} {{}} is not a finite number")
        return list(lines), fields, numbers

    def _laid_out(self) -> tuple[str, Row | None, list[Row], list[int]]:
        """Return the delimiter, the header, the rows of data and the column of each role."""
        delimiter, rows = self._rows()
        header, body = self._finder.header_and_body(delimiter, rows, has_header=self._format == "parquet")
        return delimiter, header, body, self._finder.columns(header, body)

    def _rows(self) -> tuple[str, list[Row]]:
        """Return the delimiter and all rows. Comments are among them, since a vertex may look like one."""
        document, options = self.document, ReadOptions(comments="")
        if self._format is not None:
            options = replace(options, delimiter=",")
        elif document.suffix == ".tntp":  # Its rows end in a semicolon, and its comments start with a tilde.
            document.data = document.data.replace(b";", b" ").replace(b"~", b"#")
            options = replace(options, delimiter=WHITESPACE)
        samples = sample_rows(document, options)[1]
        delimiter = max(samples, key=lambda delimiter: self._finder.evidence(samples[delimiter]))
        first_line = samples[delimiter][0].line if samples[delimiter] else 1
        rows: list[Row] = []
        for block in split_table(document, delimiter, ""):
            block = block[block.lines >= first_line]
            rows += map(Row, block.lines.tolist(), block.cells())
        return delimiter, [row for row in rows if any(row.cells)]

    def _vertex(self, row: Row, text: str, may_be_header: bool) -> Hashable:
        if text in self._vertices:
            return self._vertices[text]
        if not text:
            raise self.document.error(row.line, "a vertex is missing; fill it in or remove the row")
        try:
            return self._graph.nodes[position(self._graph, typed_label(text))]  # type: ignore[no-any-return]
        except UnknownVertexError as unknown:
            error = self.document.error(row.line, message_of(unknown))
            if may_be_header:
                named = "column as {}:COLUMN" if self._layout.numbers else "columns as {}:ORIGIN,DESTINATION"
                error.add_note("if this row is a header, name its " + named.format(self._finder.prefix))
            raise error from None

    def _numbers(self, fields: Fields, delimiter: str) -> Weights:
        """Parse the numbers. --decimal is meant for the graph, so it only settles what they leave open."""

        def parsed(decimal: str | None, *, comma_likely: bool = False) -> Weights:
            column = WeightColumn(
                self.document,
                decimal,
                decimal_comma_likely=comma_likely,
                advice="correct it",
                noun=self._layout.noun,
            )
            column.add(fields)
            return column.finish()

        try:
            return parsed(None, comma_likely=delimiter == ";")
        except GraphFormatError as error:
            if not hints_of(error):
                raise
            if b"," not in fields.data:
                warn(
                    f"{self.document.name} has numbers like 1.234, whose point is read as a decimal mark; "
                    "if it separates thousands, remove it"
                )
                return parsed(".")
            if self._decimal is None or (self._format is not None and b"." in fields.data):
                error.add_note("--decimal applies to the graph too; or write no mark between thousands")
                raise
        return parsed(self._decimal)
