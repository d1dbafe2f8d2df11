"""Tables of numbers by vertex that flags name: weights of vertices, demand and coordinates.

Such a table is CSV, or text with spaces between its cells. Each row starts with the labels of one or two
vertices. A flag's value is FILE, or FILE:COLUMN to choose one of several columns of numbers.
"""

import csv
import io
import os
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from semiring.errors import UnknownVertexError
from semiring.graphs import Graph
from semiring.graphs.decimals import parse_decimal
from semiring.graphs.formats import signatures, tntp
from semiring.graphs.graph import position
from semiring.graphs.parsing.decoding import decode
from semiring.graphs.parsing.document import Document, load
from semiring.graphs.parsing.vertex_names import typed_label
from semiring.graphs.wording import counted, first_few
from semiring.hints import message_of

Amount = int | Fraction

_DELIMITERS = "\t;,"
_AXES = {"x": ("x", "lon", "lng", "long", "longitude", "easting"), "y": ("y", "lat", "latitude", "northing")}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def split_file_and_column(value: str) -> tuple[str, str | None]:
    """Return the file and the column that FILE or FILE:COLUMN names."""
    file, _, column = value.rpartition(":")
    return (file, column) if os.path.exists(file) and not os.path.exists(value) else (value, None)


def read_vertex_weights(graph: Graph, value: str, encoding: str | None) -> dict[Hashable, Amount]:
    """Read rows of a vertex and its weight."""
    file, column = split_file_and_column(value)
    table = _Table(graph, _decoded(file, encoding), ["vertex"], column)
    chosen = table.column_of_amounts("weight")
    return {vertex: table.amount(row, chosen) for (vertex,), row in table.rows_by_vertices()}


def read_demand(graph: Graph, value: str, encoding: str | None) -> dict[tuple[Hashable, ...], Amount]:
    """Read rows of an origin, a destination and an amount, or a TNTP file of trips."""
    file, column = split_file_and_column(value)
    document = _decoded(file, encoding)
    if document.suffix == ".tntp" or signatures.TNTP.match(document.data):
        return _tntp_trips(graph, document)
    table = _Table(graph, document, ["origin", "destination"], column)
    chosen = table.column_of_amounts("amount")
    return {pair: table.amount(row, chosen) for pair, row in table.rows_by_vertices()}


def read_coordinates(graph: Graph, file: str, encoding: str | None) -> dict[Hashable, tuple[float, float]]:
    """Read rows of a vertex, x and y. Every vertex of the graph needs one."""
    document = _decoded(file, encoding)
    table = _Table(graph, document, ["vertex"], None)
    x, y = table.columns_of_coordinates()
    points = {
        vertex: (table.coordinate(row, x), table.coordinate(row, y))
        for (vertex,), row in table.rows_by_vertices()
    }
    missing = [vertex for vertex in graph.nodes if vertex not in points]
    if missing:
        raise document.error(None, f"there is no row for {first_few(missing, 5)}; a map needs every vertex")
    return points


def _tntp_trips(graph: Graph, document: Document) -> dict[Any, Any]:
    trips, vertices = tntp.read_trips(document), set(graph.nodes)
    for origin, destination in trips:
        for zone in (origin, destination):
            if zone not in vertices:
                cause = f"there are trips from {origin} to {destination}, but the graph has no vertex {zone}"
                raise document.error(None, cause)
    return trips


def _decoded(file: str, encoding: str | None) -> Document:
    document = load(file)
    decode(document, encoding)
    return document


class _Table:
    """The rows of a file whose first columns hold vertices, one for each of `roles`."""

    def __init__(self, graph: Graph, document: Document, roles: list[str], column: str | None) -> None:
        self._graph, self._document, self._roles, self._column = graph, document, roles, column
        self._by_spelling = {str(label): label for label in graph.nodes}
        self._rows = _split_into_rows(document)
        has_header = bool(self._rows) and (column is not None or self._is_header(self._rows[0]))
        self._header = self._rows[0].cells if has_header else None
        if len(self._rows) <= (1 if has_header else 0):
            raise document.error(None, f"the file has no rows of data; each is {', '.join(roles)}, number")
        self._first = self._rows.pop(0) if has_header else self._rows[0]
        self._width = len(self._first.cells)

    def column_of_amounts(self, meaning: str) -> int:
        """Return the position of the column that was named, or else of the only one after the vertices."""
        start, error, line = len(self._roles), self._document.error, self._first.line
        layout = ", ".join([*self._roles, meaning])
        if self._width <= start:
            raise error(line, f"the row has {counted(self._width, 'cell')}, and needs these: {layout}")
        names = [] if self._header is None else self._header[start:]
        if self._column is not None:
            if names.count(self._column) != 1:
                cause = f"exactly one column must be called {self._column!r}"
                raise error(line, f"{cause}; the columns of numbers are {first_few(names, 12)}")
            return start + names.index(self._column)
        if self._width == start + 1:
            return start
        if not names:
            raise error(line, f"the row has {self._width} cells, and needs just these: {layout}")
        choose = f"name one as {self._document.name}:COLUMN"
        raise error(line, f"the {meaning} could be in any of the columns {first_few(names, 12)}; {choose}")

    def columns_of_coordinates(self) -> tuple[int, int]:
        """Return the positions of x and y: by their names, or else the only two columns after the vertex."""
        names = [name.lower() for name in self._header or ()]
        xs, ys = ([place for place in range(1, len(names)) if names[place] in _AXES[axis]] for axis in "xy")
        if len(xs) == len(ys) == 1:
            return xs[0], ys[0]
        if self._width != 3:
            cause = "a row needs just a vertex, x and y, unless a header calls two columns x and y"
            raise self._document.error(self._first.line, cause)
        return 1, 2

    def rows_by_vertices(self) -> Iterator[tuple[tuple[Hashable, ...], _Row]]:
        """Yield each row with the vertices that it is about. No two rows may be about the same."""
        lines: dict[tuple[Hashable, ...], int] = {}
        for row in self._rows:
            if len(row.cells) != self._width:
                cells = counted(len(row.cells), "cell")
                cause = f"the row has {cells}, and line {self._first.line} has {self._width}"
                raise self._document.error(row.line, cause)
            vertices = tuple(self._vertex(row, text) for text in row.cells[: len(self._roles)])
            if lines.setdefault(vertices, row.line) != row.line:
                subject = " to ".join(map(repr, vertices))
                cause = f"{subject} already has a row, on line {lines[vertices]}; make the two rows one"
                raise self._document.error(row.line, cause)
            yield vertices, row

    def amount(self, row: _Row, column: int) -> Amount:
        """Return a cell as an exact number from 0 up."""
        number = self._number(row, column)
        if number < 0:
            raise self._document.error(row.line, f"{row.cells[column]} is negative; it must be from 0 up")
        return number

    def coordinate(self, row: _Row, column: int) -> float:
        try:
            return float(self._number(row, column))
        except OverflowError:
            raise self._document.error(row.line, f"{row.cells[column][:40]} is too large to draw") from None

    def _number(self, row: _Row, column: int) -> Amount:
        text = row.cells[column]
        try:
            digits, places = parse_decimal(text)
        except ValueError as fault:
            advice = "; write a decimal point, and no mark between thousands" if "," in text else ""
            raise self._document.error(row.line, f"{text[:40]!r} {fault}{advice}") from None
        return Fraction(digits, 10**places) if places > 0 else int(digits * 10**-places)

    def _vertex(self, row: _Row, text: str) -> Hashable:
        if text in self._by_spelling:
            return self._by_spelling[text]  # type: ignore[no-any-return]
        try:
            return self._graph.nodes[position(self._graph, typed_label(text))]  # type: ignore[no-any-return]
        except UnknownVertexError as unknown:
            error = self._document.error(row.line, message_of(unknown))
            if row is self._first:
                error.add_note(f"if this row is a header, name its column as {self._document.name}:COLUMN")
            raise error from None

    def _is_header(self, row: _Row) -> bool:
        """A header has no number, and does not start with vertices. So no row of data can pass for one."""
        labels, others = row.cells[: len(self._roles)], row.cells[len(self._roles) :]
        return not any(label in self._by_spelling for label in labels) and not any(map(_is_number, others))


def _split_into_rows(document: Document) -> list[_Row]:
    """Return the rows that are not blank. The first line shows which character separates the cells."""
    text = document.data.decode()
    first_line = text.lstrip().partition("\n")[0]
    outside_quotes = "".join(first_line.split('"')[::2])
    delimiter = next((mark for mark in _DELIMITERS if mark in outside_quotes), " ")
    lines = map(str.strip, io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise document.error(reader.line_num, f"this is not valid CSV ({error})") from None
    return [row for row in rows if any(row.cells)]


def _is_number(text: str) -> bool:
    try:
        parse_decimal(text.replace(",", "."))
    except ValueError:
        return False
    return True
