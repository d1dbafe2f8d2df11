"""Reading a frame of numbers by vertex, or by pair of vertices.

The names of the columns say which is which. Failing that, the columns that hold the graph's vertices do.
"""

from collections.abc import Iterable, Sequence, Set
from typing import Any

import numpy as np

from semiring.backends.primitives import Array
from semiring.errors import InputError, UnknownVertexError
from semiring.graphs import Graph
from semiring.graphs.column_names import (
    DESTINATION_WORDS,
    ORIGIN_WORDS,
    QUANTITY_WORDS,
    VERTEX_NOUNS,
    describes_row,
    name_words,
    plain_ends,
)
from semiring.graphs.frames import Frame
from semiring.graphs.graph import position, positions_of
from semiring.hints import first_few, message_of, warn

Entries = tuple[Array, Array, list[Any] | Array]
"""The source, the target and the value of each entry."""

_REVERSED_NAMES = (["v", "u"], ["j", "i"], ["end", "start"])


def label_positions(graph: Graph, labels: Iterable[Any], named: str) -> Array:
    """Return the number of each of the vertices that the argument `named` mentions."""
    try:
        return np.array([position(graph, label) for label in labels], int)
    except UnknownVertexError as error:
        raise UnknownVertexError("in " + named + ", " + message_of(error)) from None


def vertex_entries(graph: Graph, given: Any, named: str) -> tuple[list[Any], list[Any]]:
    """Return the vertices and the numbers of a frame that has a row for each vertex."""
    frame = Frame(given)
    columns = list(range(len(frame.names)))
    if len(frame.own) == 1 and frame.has_row_labels:
        return frame.index.tolist(), _filled(frame, frame.own[0], named)
    numbers = _with_words(frame, columns, QUANTITY_WORDS)
    others = [column for column in columns if column not in numbers]
    vertices = _with_words(frame, others, {"node", "vertex"}) or _with_words(frame, others, VERTEX_NOUNS)
    if len(vertices) != 1 and len(columns) == 2:
        vertices = others if len(others) == 1 else [c for c in others if _holds_vertices(graph, frame, c)]
        if len(others) == 2 and vertices == [1] and _is_mostly_distinct_vertices(graph, frame, 0):
            warn(  # A single unknown vertex may have made the two columns change roles.
                "in " + named + f", {frame.names[1]!r} is read as the vertices, since some of "
                f"{frame.names[0]!r} are not in the graph; call the columns 'vertex' and 'weight'"
            )
    if len(vertices) != 1 or len(columns) != 2:
        raise InputError(
            named + f" is a frame with the columns {first_few(frame.names, 8) or 'none'}; select two, and "
            "call them 'vertex' and 'weight'"
        )
    return _filled(frame, vertices[0], named), _filled(frame, 1 - vertices[0], named)


def pair_entries(graph: Graph, given: Any, named: str) -> Entries:
    """Read a long frame, with a row for each pair, or a wide one, with a column for each target."""
    frame = Frame(given)
    own_names = [frame.names[column] for column in frame.own]
    known = positions_of(graph)
    if frame.index is not None and all(label in known for label in (*own_names, *frame.index.tolist())):
        _warn_if_it_may_be_long(graph, frame, named)
        return _wide_entries(graph, frame, frame.own, named)
    ends = _named_ends(frame)
    if ends is None:
        targets = _spelled_vertices(graph, own_names)
        if len(targets) > 1 and targets[0] not in known and _may_label_rows(frame, frame.own[0]):
            if any(label in known for label in targets[1:]):
                return _wide_entries(graph, frame, frame.own[1:], named)
        elif frame.has_row_labels and any(label in known for label in targets):
            return _wide_entries(graph, frame, frame.own, named)
        ends = _unnamed_ends(graph, frame, named)
    amounts = _amount_column(frame, ends, named)
    sources, targets_of_rows = (
        label_positions(graph, _filled(frame, end, named), f"column {frame.names[end]!r} of " + named)
        for end in ends
    )
    _refuse_missing(frame, amounts, named)
    return sources, targets_of_rows, frame.values(amounts)


def table_entries(sources: Array, targets: Array, table: Array) -> Entries:
    """Return the entries of a table with a row for each of `sources`. Zeros may be left out."""
    table = np.asarray(table)
    if table.dtype.kind not in "biuf":
        return np.repeat(sources, len(targets)), np.tile(targets, len(sources)), table.ravel().tolist()
    rows, columns = np.nonzero(table)
    return sources[rows], targets[columns], table[rows, columns]


def _wide_entries(graph: Graph, frame: Frame, columns: range, named: str) -> Entries:
    """Read `columns` as targets. The sources are in the column before them, or else in the index."""
    if columns == frame.own:
        heading = frame.index.name
        sources = label_positions(graph, frame.index.tolist(), "the index of " + named)
    else:
        heading = frame.names[frame.own[0]]
        sources = label_positions(graph, _filled(frame, frame.own[0], named), "the first column of " + named)
    if _is_named_as_destination(heading):
        warn(
            "the rows of " + named + f" are read as origins, though they are called {heading!r}; transpose "
            "the matrix if they are destinations, and rename them if not"
        )
    labels = _spelled_vertices(graph, [frame.names[column] for column in columns])
    targets = label_positions(graph, labels, "the columns of " + named)
    table = frame.matrix(columns)
    if table.dtype.kind not in "biuf" or np.isnan(table).any():
        for target, column in zip(labels, columns, strict=True):
            if (row := frame.first_missing(column)) is not None:
                raise InputError(
                    "in " + named + f", the pair ({graph.nodes[sources[row]]!r}, {target!r}) has a missing "
                    "value (NaN); if that means no demand, fill the frame's missing values with 0"
                )
    return table_entries(sources, targets, table)


def _may_label_rows(frame: Frame, column: int) -> bool:
    """Whether a column may hold the sources of a matrix. Sorting leaves an index that only seems to."""
    if frame.has_row_labels:
        return frame.own.start == 0 and _ends_by_words(frame, [column])[0] == [column]
    return not _with_words(frame, [column], QUANTITY_WORDS - {"demand", "trips", "flow"})


def _is_named_as_destination(name: Any) -> bool:
    words = set(name_words(str(name)))
    return words.isdisjoint(ORIGIN_WORDS) and not words.isdisjoint(DESTINATION_WORDS)


def warn_if_levels_are_reversed(series: Any, named: str) -> None:
    """Warn if the index of a series by pair has its destinations first, to judge by the names."""
    first, *others = series.index.names
    if len(others) == 1 and _is_named_as_destination(first) and not _is_named_as_destination(others[0]):
        warn(
            "the first level of the index of " + named + f" is read as the origin, though it is called "
            f"{first!r}; pass series.swaplevel() if it is the destination, and rename it if not"
        )


def _spelled_vertices(graph: Graph, names: list[Any]) -> list[Any]:
    """Put the vertex 7 in place of the name "7", since most libraries name columns only by text."""
    known = positions_of(graph)
    if all(name in known for name in names):
        return names
    by_text = {str(label): label for label in graph.nodes}
    return [name if name in known else by_text.get(name, name) for name in names]


def _warn_if_it_may_be_long(graph: Graph, frame: Frame, named: str) -> None:
    """Warn of rows like (0, 5, 10) under pandas' default names, which a graph may have as vertices too."""
    is_whole_matrix = frame.height == graph.num_nodes == 3
    if len(frame.own) != 3 or is_whole_matrix or not frame.height:
        return
    if frame.names == [0, 1, 2] and all(_holds_vertices(graph, frame, column) for column in (0, 1)):
        warn(
            named + " is read as a matrix with the targets 0, 1 and 2; if each row is a pair and its amount, "
            "call the columns 'origin', 'destination' and 'amount', and if not, give the index a name"
        )


def _named_ends(frame: Frame) -> tuple[int, int] | None:
    if ends := plain_ends(list(map(str, frame.names))):
        return ends
    origins, destinations = _ends_by_words(frame, range(len(frame.names)))
    return (origins[0], destinations[0]) if len(origins) == len(destinations) == 1 else None


def _ends_by_words(frame: Frame, columns: Iterable[int]) -> tuple[list[int], list[int]]:
    """Return the columns that are named like origins, and those that are named like destinations."""
    columns = [column for column in columns if not _with_words(frame, [column], QUANTITY_WORDS)]
    origins, destinations = (
        _with_words(frame, columns, words) for words in (ORIGIN_WORDS, DESTINATION_WORDS)
    )
    return [c for c in origins if c not in destinations], [c for c in destinations if c not in origins]


def _unnamed_ends(graph: Graph, frame: Frame, named: str) -> tuple[int, int]:
    """Return the two of three columns that are not the amount, in their order unless a name reverses it."""
    ends: list[int] = []
    if len(frame.names) == 3:
        ends = [column for column in range(3) if not _with_words(frame, [column], QUANTITY_WORDS)]
    if len(ends) == 3:
        ends = [column for column in ends if _holds_vertices(graph, frame, column)]
    if len(ends) != 2 or (ends != [0, 1] and not _with_words(frame, range(3), QUANTITY_WORDS)):
        raise InputError(
            f"cannot tell which of the columns {first_few(frame.names, 8) or 'none'} of " + named + " hold "
            "the two ends of a pair; call three columns 'origin', 'destination' and 'amount', or give a "
            "matrix with a column for each target and the sources in its index or its first column"
        )
    origins, destinations = _ends_by_words(frame, ends)
    names = [str(frame.names[end]).casefold() for end in ends]
    is_reversed = origins == ends[1:] or destinations == ends[:1] or names in _REVERSED_NAMES
    return (ends[1], ends[0]) if is_reversed else (ends[0], ends[1])


def _amount_column(frame: Frame, ends: tuple[int, int], named: str) -> int:
    others = [column for column in frame.own if column not in ends]
    candidates = [column for column in others if not describes_row(str(frame.names[column]))]
    if len(candidates) > 1:
        exact = [column for column in candidates if str(frame.names[column]).casefold() == "amount"]
        candidates = exact or _with_words(frame, candidates, {"amount", "demand", "trips"})
    if len(candidates) == 1:
        return candidates[0]
    if not others:
        raise InputError(named + " has no column of amounts; add one, with 1 in each row to count the rows")
    listed = first_few([frame.names[column] for column in others], 8)
    raise InputError(
        f"cannot tell which of the columns {listed} of " + named + " holds the amounts; call it 'amount'"
    )


def _with_words(frame: Frame, columns: Sequence[int], words: Set[str]) -> list[int]:
    return [column for column in columns if not words.isdisjoint(name_words(str(frame.names[column])))]


def _holds_vertices(graph: Graph, frame: Frame, column: int) -> bool:
    try:
        return positions_of(graph).keys() >= set(frame.objects(column))
    except TypeError:  # lists
        return False


def _is_mostly_distinct_vertices(graph: Graph, frame: Frame, column: int) -> bool:
    try:
        return 2 * len(positions_of(graph).keys() & set(frame.objects(column))) >= frame.height
    except TypeError:  # lists
        return False


def _filled(frame: Frame, column: int, named: str) -> list[Any]:
    """Return a column in which no value is missing, with its labels as `Graph.from_pandas` reads them."""
    _refuse_missing(frame, column, named)
    values = frame.values(column)
    return list(values.tolist() if isinstance(values, np.ndarray) and values.dtype.kind in "biuf" else values)


def _refuse_missing(frame: Frame, column: int, named: str) -> None:
    if (row := frame.first_missing(column)) is not None:
        raise InputError(
            "in " + named + f", row {frame.row_name(row)!r} has a missing value in column "
            f"{frame.names[column]!r}; fill it in or drop the row"
        )
