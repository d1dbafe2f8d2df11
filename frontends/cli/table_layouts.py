"""Finding the header and the columns of a table of weights, demand, pairs or coordinates."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

from semiring.graphs.column_names import (
    DESTINATION_WORDS,
    ORIGIN_WORDS,
    QUANTITY_WORDS,
    VERTEX_NOUNS,
    ends_by_name,
    name_words,
    normalized_name,
)
from semiring.graphs.guessing.dialect import (
    COMMENTS,
    TITLE_ROWS,
    Row,
    counts_up,
    dialect_with_header,
    omits_row_numbers,
)
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import SPREADSHEET_ERROR, is_missing, is_number
from semiring.graphs.parsing.reader_interface import ReadOptions
from semiring.graphs.parsing.tokenizer import WHITESPACE
from semiring.hints import counted, first_few


@dataclass(frozen=True)
class Layout:
    """The roles of the columns that a table needs, each with the words that a header may have for it."""

    vertices: Mapping[str, set[str]]
    numbers: Mapping[str, set[str]]
    noun: str
    """What errors call one of the numbers."""
    sheets: tuple[str, ...]
    """The usual names of such a sheet in a workbook."""

    @property
    def roles(self) -> list[str]:
        """The roles in the order that they have in a table without a header."""
        return [*self.vertices, *self.numbers]


_VERTEX = {"vertex": {"node", "vertex"}}
WEIGHTS = Layout(_VERTEX, {"weight": {"weight", "weights"}}, "weight", ("weights", "nodes", "vertices"))
DEMAND = Layout(
    {"origin": ORIGIN_WORDS, "destination": DESTINATION_WORDS},
    {"amount": {"amount", "demand", "trips"}},
    "amount",
    ("demand", "trips"),
)
PAIRS = Layout(DEMAND.vertices, {}, "pair", ("pairs", "demand", "trips"))
COORDINATES = Layout(
    _VERTEX,
    {
        "x": {"x", "xcoord", "lon", "lng", "long", "longitude", "easting"},
        "y": {"y", "ycoord", "lat", "latitude", "northing"},
    },
    "coordinate",
    ("coordinates", "nodes", "vertices"),
)

_ROW_NUMBERS = {"", "unnamed0", "id", "index", "row", "no", "nr", "fid", "objectid"}
_SAMPLE = 200


class LayoutFinder:
    """Tells from the names in a table, and from where it has the graph's `vertices`, how it is laid out.

    `choice` is what the user wrote after `prefix` and a colon: the names of the columns of numbers, or of all
    the columns that the layout has, with commas between them.
    """

    def __init__(
        self, document: Document, layout: Layout, vertices: Container[str], choice: str | None, prefix: str
    ) -> None:
        self._document, self._layout, self._vertices = document, layout, vertices
        self._choice, self.prefix = choice, prefix
        self._count = len(layout.vertices)

    def evidence(self, rows: list[Row]) -> tuple[int, int, bool, bool]:
        """Rate one way of splitting the first rows. The delimiter with the greatest rating is taken."""
        data = [row for row in rows if self._is_data(row)]
        wide = [row.cells for row in rows if len(row.cells) > self._count]
        return (
            len(data),
            sum(map(self._starts_with_vertices, data)),
            any(is_number(cell) for cells in wide for cell in cells),
            all(len(cells) <= len(wide[0]) for cells in wide),  # False where tabs pad the cells
        )

    def header_and_body(
        self, delimiter: str, rows: list[Row], *, has_header: bool
    ) -> tuple[Row | None, list[Row]]:
        """Return the header, if there is one, and the rows of data. Titles and comments are left out."""
        document = self._document
        if rows and not has_header:
            rows = self._without_comments(delimiter, rows)
        if omits_row_numbers(document, rows):
            rows = [Row(rows[0].line, ["", *rows[0].cells]), *rows[1:]]
        index = 0 if has_header else self._header_index(rows)
        header, body = None, rows
        if index is not None and rows:
            dialect = dialect_with_header(document, ReadOptions(header=True), delimiter, rows, index)
            header, body = dialect.header, dialect.body
        if not body:
            layout = ", ".join([*self._layout.vertices, *["number"] * len(self._layout.numbers)])
            raise document.error(None, f"the file has no rows of data; each is {layout}")
        first = header or body[0]
        width = len(first.cells)
        if delimiter != WHITESPACE and (widest := max(len(row.cells) for row in body)) > width:
            text = document.data.split(b"\n", first.line)[first.line - 1]
            width = min(widest, width + len(text) - len(text.rstrip(delimiter.encode())))  # blank names
        for row in body:
            if len(row.cells) > width or (len(row.cells) < width and delimiter == WHITESPACE):
                cells = counted(len(row.cells), "cell")
                cause = f"the row has {cells}, and {document.unit} {first.line} has {width}"
                raise document.error(row.line, cause)
        return header, body

    def columns(self, header: Row | None, body: list[Row]) -> list[int]:
        """Return the column of each role: by the user's choice, by its name, or else by its position."""
        roles, line = self._layout.roles, (header or body[0]).line
        names = list(header.cells) if header else []
        width = max(len(names), max(len(row.cells) for row in body))
        names += [""] * (width - len(names))
        values = [[row.cells[i] for row in body if i < len(row.cells) and row.cells[i]] for i in range(width)]
        used = [column for column in range(width) if names[column] or values[column]]
        if len(used) < len(roles):
            cause = f"the row has {counted(len(used), 'cell')}, and needs these: {', '.join(roles)}"
            raise self._document.error(line, cause)
        if header is None:
            if self._choice is not None:
                raise self._document.error(line, f"there is no header that names {self._choice!r}")
            if len(used) > len(roles):
                cause = f"the row has {len(used)} cells, and needs just these: {', '.join(roles)}"
                raise self._document.error(line, f"{cause}; or add a header that names the columns")
            return used
        found = self._chosen_columns(line, names)
        if len(found) < len(roles):
            free = [column for column in used if column not in found.values()]
            found |= self._vertex_columns(line, names, values, free, spare=len(used) > len(roles))
            free = [column for column in free if column not in found.values()]
            if len(found) < len(roles):
                found |= self._number_columns(line, names, values, free)
        columns = [found[role] for role in roles]
        read = (f"{role} from column {names[found[role]] or found[role] + 1!r}" for role in roles)
        self._document.notes.append(", ".join(read))
        return columns

    def _is_data(self, row: Row) -> bool:
        """Whether a row has enough vertices, and a number beside them if the layout has any."""
        others = [cell for cell in row.cells if cell not in self._vertices]
        vertices = len(row.cells) - len(others)
        if not self._layout.numbers:
            return vertices >= self._count
        if vertices > self._count:
            others = row.cells
        return vertices >= self._count and any(map(is_number, others))

    def _starts_with_vertices(self, row: Row) -> bool:
        return all(cell in self._vertices for cell in row.cells[: self._count])

    def _without_comments(self, delimiter: str, rows: list[Row]) -> list[Row]:
        """Leave out comments. The last one above the data is its header, if it has as many cells."""
        kept: list[Row] = []
        above = None
        for row in rows:
            if delimiter == WHITESPACE and "#" in row.cells[self._count + 1 :] and "#" not in self._vertices:
                row = Row(row.line, row.cells[: row.cells.index("#", self._count + 1)])
            if not self._is_comment(row):
                kept.append(row)
            elif not kept:
                above = row
        if above is None or not kept or self._header_index(kept) is not None:
            return kept
        names = [above.cells[0].lstrip(COMMENTS + " "), *above.cells[1:]]
        if not names[0] and delimiter == WHITESPACE and len(names) > len(kept[0].cells):
            del names[0]
        with_header = [Row(above.line, names), *kept]
        width = max(len(row.cells) for row in kept)
        fits = len(names) == width or (
            len(names) > width and delimiter != WHITESPACE and " " not in "".join(names)
        )
        return with_header if fits and self._header_index(with_header) == 0 else kept

    def _is_comment(self, row: Row) -> bool:
        """Whether a row starts with a mark that cannot be part of a vertex, not even of a misspelled one."""
        first = row.cells[0]
        if not first.startswith(tuple(COMMENTS)) or first in self._vertices:
            return False
        if SPREADSHEET_ERROR.fullmatch(first):
            return False
        is_text = len(row.cells) <= self._count or not any(map(is_number, row.cells))
        if not self._layout.numbers:
            is_text = not any(cell in self._vertices for cell in row.cells)
        return is_text or not first.lstrip(COMMENTS)[:1].strip()

    def _header_index(self, rows: list[Row]) -> int | None:
        """Return the index of the header. No row that may be data can be the header, or a title above it."""
        if rows and self._choice in rows[0].cells[self._count :]:
            return 0
        if not self._layout.numbers:
            return self._named_header(rows)
        top = list(takewhile(lambda row: not self._is_data(row), rows[: TITLE_ROWS + 1]))
        wide = [(index, row.cells) for index, row in enumerate(top) if len(row.cells) > self._count]
        for index, cells in reversed(wide):
            if self._names_columns(cells) and not self._starts_with_vertices(top[index]):
                return index
        header = None
        for index, cells in wide:
            has_values = any(is_number(cell) or (cell and is_missing(cell)) for cell in cells[self._count :])
            has_vertex = any(cell in self._vertices for cell in cells[: self._count])
            if not has_values and (not has_vertex or any(map(self._names_numbers, cells[self._count :]))):
                if header is None or len(cells) == len(rows[-1].cells):
                    header = index
            elif header is not None or len(cells) == len(rows[-1].cells):
                break
        if header is not None and any(row.cells[0] in self._vertices for row in top[:header]):
            return None
        return header

    def _named_header(self, rows: list[Row]) -> int | None:
        """Without numbers, only names tell a header from two misspelled vertices. A title is one cell."""
        for index, row in enumerate(rows[: TITLE_ROWS + 1]):
            cells = [cell for cell in row.cells if cell]
            if len(cells) > 1 or any(cell in self._vertices for cell in cells):
                is_named = self._choice is not None or self._names_columns(cells)
                is_named = is_named or None not in (ends_by_name(cells) or [None])
                return index if is_named and not self._starts_with_vertices(row) else None
        return None

    def _names_columns(self, cells: list[str]) -> bool:
        """Whether a row has the names that the user chose, or else the usual ones for the vertices."""
        if self._choice is not None:
            return self._choice in cells or set(self._choice.split(",")) <= set(cells)
        names = set(map(normalized_name, cells))
        is_named = all(names & words for words in self._layout.vertices.values())
        return is_named and not any(map(is_number, cells))

    def _names_numbers(self, name: str) -> bool:
        return not QUANTITY_WORDS.union(*self._layout.numbers.values()).isdisjoint(name_words(name))

    def _chosen_columns(self, line: int, names: list[str]) -> dict[str, int]:
        if self._choice is None:
            return {}
        layout = self._layout
        asked = [self._choice] if self._choice in names else self._choice.split(",")
        columns = []
        for name in asked:
            matches = [i for i, known in enumerate(names) if known == name] or [
                i for i, known in enumerate(names) if known.casefold() == name.strip().casefold()
            ]
            if len(matches) > 1 and len(asked) == 1:
                matches = [column for column in matches if column >= self._count]
            if not matches and name.isdecimal() and 1 <= int(name) <= len(names) and len(asked) > 1:
                matches = [int(name) - 1]
            if len(matches) != 1:
                cause = f"exactly one column must be called {name!r}; the columns are {first_few(names, 12)}"
                raise self._document.error(line, cause)
            columns += matches
        roles = layout.roles if len(asked) > len(layout.numbers) else list(layout.numbers)
        if len(set(columns)) != len(asked) or len(asked) != len(roles):
            raise self._document.error(line, f"{self._choice!r} does not fit; {self._name_all()}")
        return dict(zip(roles, columns, strict=True))

    def _vertex_columns(
        self, line: int, names: list[str], values: list[list[str]], free: list[int], *, spare: bool
    ) -> dict[str, int]:
        """Find the vertices among the `free` columns. `spare` says that some column will not be used."""
        roles = self._layout.vertices
        known = {column: sum(cell in self._vertices for cell in set(values[column])) for column in free}
        numeric = {column for column in free if all(map(is_number, values[column][:_SAMPLE]))}
        able = [i for i in free if values[i] and not (i in numeric and self._names_numbers(names[i]))]
        if spare:  # Words that are no vertices only describe them, whatever their column is called.
            able = [column for column in able if known[column] or column in numeric]
        if any(known[column] for column in able if column not in numeric):
            able = [column for column in able if known[column] or len(roles) == 2]
        if len(able) < len(roles):
            able = free  # Some row will be refused for its vertex, which says more than a question would.
        if len(roles) == 1:
            named = {"vertex": _named_as_vertex(names, able, known, spare=spare)}
        else:
            named = _named_as_ends(names, able, known)
        for role, columns in named.items():
            if len({tuple(values[column]) for column in columns}) > 1:
                raise self._question(line, role, [names[column] for column in columns], self._name_all())
        found = {role: columns[0] for role, columns in named.items() if columns}
        rest = [column for column in able if column not in found.values()]
        missing = [role for role in roles if role not in found]
        if missing and spare and len(rest) > len(missing) and self._numbers_rows(line, names, values, rest):
            del rest[0]
        return found | dict(zip(missing, rest, strict=False))

    def _numbers_rows(self, line: int, names: list[str], values: list[list[str]], columns: list[int]) -> bool:
        """Whether the first of `columns` only numbers the rows. Ask if it may as well hold vertices."""
        first, last = columns[0], columns[min(self._count, len(columns) - 1)]
        if normalized_name(names[first]) not in _ROW_NUMBERS or not names[columns[1]]:
            return False
        if self._count == 2 and not names[first]:
            return True
        if not all(cell in self._vertices for cell in values[last]):
            return False
        counts = counts_up(values[first], 0) or counts_up(values[first], 1)
        if not all(cell in self._vertices for cell in values[first]):
            return counts or self._count == 2
        if self._count == 1 and not counts:
            return False
        listed = [names[column] for column in columns[: self._count + 1]]
        raise self._question(line, self._layout.roles[0], listed, self._name_all())

    def _number_columns(
        self, line: int, names: list[str], values: list[list[str]], free: list[int]
    ) -> dict[str, int]:
        roles = self._layout.numbers
        if len(free) > len(roles):
            is_row_number = free[0] == 0 and normalized_name(names[0]) in _ROW_NUMBERS
            free = free[1:] if is_row_number else free
            numeric = [column for column in free if any(map(is_number, values[column]))]
            free = numeric if len(numeric) >= len(roles) else free
        found: dict[str, int] = {}
        for role, usual in roles.items():
            named = [column for column in free if normalized_name(names[column]) in usual]
            if not named and len(roles) > 1:
                named = [column for column in free if usual.intersection(name_words(names[column]))]
            if len(named) == 1 and named[0] not in found.values():
                found[role] = named[0]
        rest = [column for column in free if column not in found.values()]
        missing = [role for role in roles if role not in found]
        if missing and len(rest) != len(missing):
            advice = f"name one as {self.prefix}:COLUMN" if len(roles) == 1 else self._name_all(list(roles))
            raise self._question(line, self._layout.noun, [names[column] for column in rest], advice)
        return found | dict(zip(missing, rest, strict=False))

    def _question(self, line: int, role: str, names: list[str], advice: str) -> Exception:
        cause = f"the {role} could be in any of the columns {first_few(names, 12)}"
        return self._document.error(line, f"{cause}; {advice}")

    def _name_all(self, roles: Sequence[str] = ()) -> str:
        listed = ",".join(roles or self._layout.roles).upper()
        return f"give the names or positions of the columns as {self.prefix}:{listed}"


def _named_as_vertex(
    names: list[str], able: list[int], known: Mapping[int, int], *, spare: bool
) -> list[int]:
    """Return those of the `able` columns that their names put first. `known` counts each one's vertices."""
    words = {column: set(name_words(names[column])) for column in able}
    nouns = [column for column in able if words[column] and words[column] <= VERTEX_NOUNS - {"index"}]
    named = [column for column in nouns if words[column] & _VERTEX["vertex"]] or nouns
    if not named or not spare:
        return named[:1]
    # A word like "zone" or "id" may also describe a vertex that the first column holds.
    if not words[named[0]] & _VERTEX["vertex"] and normalized_name(names[able[0]]) not in _ROW_NUMBERS:
        named = sorted({*named, able[0]})
    return [column for column in named if known[column] == max(known[other] for other in named)]


def _named_as_ends(names: list[str], able: list[int], known: Mapping[int, int]) -> dict[str, list[int]]:
    """Return those of the `able` columns that are named as the origin, and as the destination."""
    spelled = [normalized_name(name) if column in able else "" for column, name in enumerate(names)]
    ends = ends_by_name([name if column in able else "" for column, name in enumerate(names)])
    if ends is None and {"start", "end"} <= set(spelled):
        ends = spelled.index("start"), spelled.index("end")
    if ends is not None and ends[0] is not None and ends[1] is not None:
        return {"origin": [ends[0]], "destination": [ends[1]]}
    origins, destinations = (
        {column for column in able if known[column] and usual.intersection(name_words(names[column]))}
        for usual in DEMAND.vertices.values()
    )
    origins, destinations = origins - destinations, destinations - origins
    if not origins or not destinations:  # One such name, like "d" or "to_school", may be that of the amount.
        origins, destinations = origins.intersection(able[:2]), destinations.intersection(able[:2])
    return {"origin": sorted(origins), "destination": sorted(destinations)}
