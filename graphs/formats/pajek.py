"""Pajek networks: arcs and edges as pairs, lists or matrices, in one or two modes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.attributes import from_columns
from semiring.graphs.formats.pajek_attributes import Columns, parameter_columns, vector_columns
from semiring.graphs.parsing.decoding import unescape
from semiring.graphs.parsing.document import Document
from semiring.graphs.parsing.numerals import (
    WeightColumn,
    join_blocks,
    parse_weights,
    scan_naturals,
    vertex_numbers,
    with_default_weight,
)
from semiring.graphs.parsing.reader_interface import (
    Parsed,
    ReadOptions,
    chosen_network,
    labels_from_one,
    of_one_relation,
    with_relations,
)
from semiring.graphs.parsing.tokenizer import Fields, SplitRows, split_words
from semiring.graphs.parsing.vertex_names import names_or_ids

_HEADING = re.compile(rb"^[ \t]*\*[ \t]*(\w*)(.*)\n", re.MULTILINE)
# A quote that is never closed takes the rest of the line.
_VERTEX = re.compile(r'(\S+)\s*(?:"(.*?)(?:"(?!\S)|$)|(\S*))')
# NetworkX puts a backslash before each quote and each backslash in a label.
_ESCAPED_VERTEX = re.compile(r'\S+\s*"((?:[^"\\]|\\["\\])*+)"(?!\S)')
_RELATION = re.compile(r':\s*([0-9]{1,9})\s*(?:"([^"]*)"|(\S*))')
_NO_RELATION = -1
_VERTEX_DATA = {"partition", "vector", "permutation", "cluster", "hierarchy"}
_DRAWING_WORD = re.compile("[wcpsal]|ap|l[prca]|lphi|fos|font|[hak][12]", re.IGNORECASE)


class _Section(NamedTuple):
    keyword: str
    arguments: str
    line: int
    start: int
    stop: int


@dataclass
class _Edges:
    """The edges so far. Only some may have a weight; the others have Pajek's default of 1."""

    values: WeightColumn
    tails: list[NDArray[Any]] = field(default_factory=list)
    heads: list[NDArray[Any]] = field(default_factory=list)
    both_ways: list[NDArray[Any]] = field(default_factory=list)
    valued: list[NDArray[Any]] = field(default_factory=list)
    relations: list[NDArray[Any]] = field(default_factory=list)
    relation: int = _NO_RELATION
    """The number of the relation that the current section is about."""
    parameters: dict[int, str] | None = None
    """What follows the weight of each edge, if attributes are kept."""
    count: int = 0

    def add(self, tails: NDArray[Any], heads: NDArray[Any], both_ways: bool, valued: Any = False) -> None:
        self.relations.append(np.full(len(tails), self.relation, dtype=np.int32))
        self.count += len(tails)
        self.tails.append(tails)
        self.heads.append(heads)
        self.both_ways.append(np.full(len(tails), both_ways))
        self.valued.append(np.broadcast_to(valued, len(tails)))


def read(document: Document, options: ReadOptions) -> Parsed:
    """Read one network, with one of its relations or all together. It is directed if it has any arc."""
    sections = _chosen_network(document, options)
    sizes = sections[0].arguments.partition("%")[0].split() if sections else []
    if not sizes or sections[0].keyword != "vertices":
        raise document.error(sections[0].line if sections else 1, "expected '*Vertices' and their number")
    vertices = sections[0]
    size = document.vertex_count(vertices.line, sizes[0])
    first_mode = 0  # A two-mode network also declares how many vertices are of the first mode.
    if len(sizes) > 1:
        first_mode = document.count(vertices.line, sizes[1], "first-mode vertices")
    if first_mode > size:
        raise document.error(vertices.line, f"the first mode has {first_mode:,} of only {size:,} vertices")
    names, parameters = _vertex_lines(document, vertices, size)
    if len(sections) == 1:
        raise document.error(
            document.line_at(vertices.stop), "no *Arcs or *Edges follow; the file is cut off"
        )
    edges = _Edges(WeightColumn(document, options.decimal, ignored=not options.weighted))
    edges.parameters = {} if options.edge_attributes else None
    titles: dict[int, str] = {}
    for section in sections[1:]:
        edges.relation = _NO_RELATION
        if relation := _RELATION.match(section.arguments):
            edges.relation = int(relation[1])
            if title := relation[2] or relation[3]:
                titles[edges.relation] = title
        blocks = (
            rows.without("%#")
            for rows in split_words(document, section.start, section.line + 1, section.stop)
        )
        if section.keyword in ("arcs", "edges"):
            _read_pairs(blocks, size, section.keyword == "edges", edges)
        elif section.keyword in ("arcslist", "edgeslist"):
            _read_lists(blocks, size, section.keyword == "edgeslist", edges)
        elif section.keyword == "matrix":
            _read_matrix(document, section.line, blocks, (size, first_mode), edges, options)
        else:
            cause = f"expected *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix, found *{section.keyword[:40]}"
            raise document.error(section.line, cause)
    both_ways, valued, weights = (
        join_blocks(edges.both_ways).astype(bool),
        join_blocks(edges.valued).astype(bool),
        None,
    )
    if valued.any():
        weights = with_default_weight(document, edges.values.finish(), valued, ignored=not options.weighted)
    if options.label not in (None, "id", "label"):
        raise document.error(None, f"a Pajek vertex has an 'id' and a 'label', but no {options.label!r}")
    nodes = labels_from_one(size)
    if names and options.label != "id":
        nodes = names_or_ids(document, list(map(names.get, range(size))), nodes)
    of_vertices: Columns = {}
    if options.vertex_attributes:
        if any(name and name != str(nodes[vertex]) for vertex, name in names.items()):
            of_vertices["label"] = ((vertex, name or None) for vertex, name in names.items())
        # With several networks, it is not known which of them a vector belongs to.
        if sum(section.keyword == "vertices" for section in _network_sections(document)) == 1:
            of_vertices |= vector_columns(document.data, size)
        of_vertices |= parameter_columns(parameters, of_vertices=True)
    parsed = Parsed(
        "Pajek",
        nodes,
        join_blocks(edges.tails),
        join_blocks(edges.heads),
        weights,
        not both_ways.all(),
        both_ways,
        may_be_empty=True,
        vertex_attributes=from_columns(of_vertices, size),
        edge_attributes=from_columns(
            parameter_columns(edges.parameters or {}, of_vertices=False), edges.count
        ),
    )
    return _of_chosen_relation(document, parsed, join_blocks(edges.relations), titles, options)


def _of_chosen_relation(
    document: Document, parsed: Parsed, numbers: NDArray[Any], titles: dict[int, str], options: ReadOptions
) -> Parsed:
    if options.relation is None and (numbers == numbers[:1]).all():
        return parsed
    titles = {_NO_RELATION: "unnamed"} | titles
    distinct, codes = np.unique(numbers, return_inverse=True)
    titled = {str(number): titles.get(number, str(number)) for number in distinct.tolist()}
    # Arcs and edges of one name may have two numbers.
    positions = {title: position for position, title in enumerate(dict.fromkeys(titled.values()))}
    names = list(positions)
    codes = np.array([positions[title] for title in titled.values()], dtype=np.intp)[codes]
    if options.edge_attributes:
        parsed = with_relations(parsed, "relation", names, codes)
    if isinstance(options.relation, int) or options.relation not in names:
        options = replace(options, relation=titled.get(str(options.relation), options.relation))
    parsed = of_one_relation(document, parsed, names, codes, options)
    return replace(parsed, directed=not np.all(parsed.both_ways))


def _chosen_network(document: Document, options: ReadOptions) -> list[_Section]:
    """Return the sections of the only network, or of the one that the options choose by name or position."""
    networks: list[list[_Section]] = []
    names: list[str] = []
    name = ""
    for section in _network_sections(document):
        if section.keyword == "network":
            name = section.arguments.strip('"')
            continue
        if section.keyword == "vertices" or not networks:
            networks.append([])
            names.append(name)
            name = ""
        networks[-1].append(section)
    chosen = chosen_network(document, networks[1][0].line if len(networks) > 1 else None, names, options)
    return networks[chosen] if networks else []


def _network_sections(document: Document) -> Iterator[_Section]:
    headings = list(_HEADING.finditer(document.data))
    line, counted, in_network = 1, 0, True
    for heading, following in zip(headings, [*headings[1:], None], strict=False):
        line, counted = line + document.data.count(b"\n", counted, heading.start()), heading.start()
        keyword = heading[1].decode().lower()
        if keyword == "network" or keyword in _VERTEX_DATA:
            in_network = keyword == "network"
        if keyword not in _VERTEX_DATA and (
            in_network or keyword != "vertices"
        ):  # vertex data has a *Vertices line of its own
            stop = following.start() if following else len(document.data)
            yield _Section(keyword, heading[2].decode().strip(), line, heading.end(), stop)


def _vertex_lines(document: Document, section: _Section, size: int) -> tuple[dict[int, str], dict[int, str]]:
    """Return the name of each vertex that has a line, and the rest of that line."""
    numbers, names, rests, lines = [], [], [], []
    for line, text in enumerate(
        document.data[section.start : section.stop].decode().split("\n"), section.line + 1
    ):
        match = _VERTEX.match(text.strip())
        if match and match[1][0] not in "%#":
            numbers.append(match[1])
            name = match[2] or match[3] or ""
            if "\\" in text and (escaped := _ESCAPED_VERTEX.match(text.strip())):
                name, match = re.sub(r"\\(.)", r"\1", escaped[1]), escaped
            rests.append(match.string[match.end() :])
            names.append(unescape(name))
            lines.append(line)
    fields = Fields.of(document, numbers, lines)
    positions = vertex_numbers(fields, size)
    first = np.zeros(len(positions), dtype=bool)
    first[np.unique(positions, return_index=True)[1]] = True
    fields.require(first, "vertex {} is listed twice")
    listed = positions.tolist()
    return dict(zip(listed, names, strict=True)), dict(zip(listed, rests, strict=True))


def _read_pairs(blocks: Iterator[SplitRows], size: int, both_ways: bool, edges: _Edges) -> None:
    for rows in blocks:
        lead = rows.column(0)
        # "3: 1 2" is an edge of relation 3.
        last_bytes = replace(lead, starts=lead.ends - 1).byte(0)
        skipped = np.where(last_bytes == ord(":"), 1, 0)
        rows.require(rows.widths >= 2 + skipped, "expected the two ends of an edge, found {}")
        rows = SplitRows(rows.fields, rows.first + skipped, rows.widths - skipped)
        third = rows.column(2)
        valued = (rows.widths > 2) & (third.byte(0) != ord("[")) & (third.byte(0) != ord("%"))
        worded = np.flatnonzero(valued & (third.byte(0) >= ord("A")))
        valued[worded] = [not _DRAWING_WORD.fullmatch(word) for word in third[worded].texts()]
        if edges.parameters is not None:
            starts = np.where(valued, 3, 2)
            longer = np.flatnonzero(rows.widths > starts)
            for row, cells in zip(longer.tolist(), rows[longer].cells(), strict=True):
                edges.parameters[edges.count + row] = " ".join(cells[starts[row] :])
        edges.add(
            vertex_numbers(rows.column(0), size), vertex_numbers(rows.column(1), size), both_ways, valued
        )
        edges.values.add(third[valued])
        if skipped.any():
            prefixes = replace(lead, ends=lead.ends - 1)[skipped == 1]
            relations, good = scan_naturals(prefixes)
            prefixes.require(good & (relations < 2**31), "{} is not the number of a relation")
            edges.relations[-1][skipped == 1] = relations


def _read_lists(blocks: Iterator[SplitRows], size: int, both_ways: bool, edges: _Edges) -> None:
    for rows in blocks:
        fields, columns = rows.flat()
        numbers = vertex_numbers(fields, size)
        edges.add(np.repeat(numbers[columns == 0], rows.widths - 1), numbers[columns > 0], both_ways)


def _read_matrix(
    document: Document,
    line: int,
    blocks: Iterator[SplitRows],
    sizes: tuple[int, int],
    edges: _Edges,
    options: ReadOptions,
) -> None:
    size, first_mode = sizes
    height, width = first_mode or size, size - first_mode
    seen = 0
    for rows in blocks:
        fields = rows.flat()[0]
        values = parse_weights(fields, options.decimal or ".")
        present = np.flatnonzero((values.scaled != 0) | (values.infinities != 0))
        tails, heads = np.divmod(seen + present, max(width, 1))
        valued = values.scaled[present] != values.scale  # a matrix of ones is unweighted
        edges.add(tails, heads + first_mode, first_mode > 0, valued)
        edges.values.add(fields[present[valued]])
        seen += len(fields)
    document.check_count(line, height * width, seen, "matrix entries")
