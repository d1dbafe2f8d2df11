"""Finding a graph in a frame, which has a row for each edge or is an adjacency matrix."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.attributes import Attributes, from_columns
from semiring.graphs.column_names import describes_row, plain_ends, weight_names
from semiring.graphs.frames import Frame
from semiring.graphs.labels import Column, Labels, number_ends
from semiring.hints import argument, first_few, warn


class EdgeColumns(NamedTuple):
    """The positions of the columns that hold the two ends of each edge, and its weight."""

    tail: int
    head: int
    weight: int | None

    def values(self, frame: Frame) -> tuple[Column, Column, Column | None]:
        """Return the tails, the heads and any weights, none of which may be missing."""
        for column in self:
            if column is not None and (row := frame.first_missing(column)) is not None:
                u, v = frame.objects(self.tail)[row], frame.objects(self.head)[row]
                raise InputError(
                    f"row {frame.row_name(row)!r} (the edge between {u!r} and {v!r}) has a missing value "
                    f"(NaN) in column {frame.names[column]!r}; fill it in or drop the row"
                )
        weights = None if self.weight is None else frame.values(self.weight)
        return frame.values(self.tail), frame.values(self.head), weights


def chosen_columns(frame: Frame, source: Hashable, target: Hashable, weight: Hashable | None) -> EdgeColumns:
    """Return the columns that the arguments of `Graph.from_pandas` name."""
    if _matches(frame, "source", source) == [] and _has_text_on_both_axes(frame):
        raise InputError("the frame has the same labels on its rows and columns; for a matrix use as_graph")
    ends = _only_match(frame, "source", source), _only_match(frame, "target", target)
    return with_weight_column(frame, ends, weight)


def with_weight_column(frame: Frame, ends: tuple[int, int], weight: Hashable | None) -> EdgeColumns:
    """Return the `ends` and the column called `weight`, which may be absent if that is the default name."""
    if weight is None:
        return EdgeColumns(*ends, None)
    if weight != "weight" or _matches(frame, "weight", weight):
        return EdgeColumns(*ends, _only_match(frame, "weight", weight))
    others = {str(frame.names[column]): column for column in frame.own if column not in ends}
    numeric = [name for name, column in others.items() if frame.is_numeric(column)]
    # In a file, such a column would be taken for the weights or be asked about.
    if likely := weight_names(list(others), numeric) or [name for name in numeric if not describes_row(name)]:
        warn(
            f"the frame has no column 'weight', so the graph is unweighted; pass "
            f"{argument('weight', frame.names[others[likely[0]]])} to use that column, or "
            f"{argument('weight', None)}"
        )
    return EdgeColumns(*ends, None)


def end_columns(frame: Frame) -> tuple[int, int] | None:
    """Return the columns whose names say that they hold the ends of edges. A matrix has none."""
    if _matrix_layout(frame) is not None:
        return None
    names = list(map(str, frame.names))
    is_square = frame.height == len(names) and all(map(frame.is_numeric, range(len(names))))
    if names[:2] == ["u", "v"] and (frame.own.start > 1 or not is_square):
        return 0, 1
    return plain_ends(names)


def direction_column(frame: Frame) -> tuple[int, list[bool]] | None:
    """Return Gephi's column "type", if there is one, and for each row whether it says "Undirected"."""
    for column in _matches(frame, "type", "type"):
        kinds = [str(kind).casefold() for kind in frame.objects(column)]
        if kinds and set(kinds) <= {"directed", "undirected"}:
            return column, [kind == "undirected" for kind in kinds]
    return None


def other_columns(frame: Frame, used: list[int | None]) -> Attributes | None:
    """Return the columns that are not `used`, as attributes of the rows."""
    others = [column for column in range(len(frame.names)) if column not in used]
    columns = {frame.names[column]: enumerate(frame.objects(column)) for column in others}
    if len(columns) < len(others):
        raise InputError("two columns of the frame have the same name; rename one")
    return from_columns(columns, frame.height)


def frame_matrix(frame: Frame) -> tuple[Labels, NDArray[Any]]:
    """Return the labels of the rows, and the entries with their columns in the same order."""
    layout = _matrix_layout(frame)
    if layout is None:
        raise _neither_form(frame)
    labels, columns = layout
    nodes, _, _ = number_ends([], [], labels)
    entries = frame.matrix(columns)
    if entries.dtype.kind in "biuf" and not np.isnan(entries).any():  # A null would have made objects.
        return nodes, entries
    for head, column in zip(nodes, columns, strict=True):
        if (row := frame.first_missing(column)) is not None:
            fill = "fill its nulls with 0" if frame.index is None else "pass frame.fillna(0)"
            raise InputError(
                f"the entry from {nodes[row]!r} to {head!r} is missing (NaN); if that means no edge, {fill}"
            )
    return nodes, entries


def _matrix_layout(frame: Frame) -> tuple[list[Any], list[int]] | None:
    """Return the labels of the rows and the column of each, if the columns list those labels once.

    Where there is no index, the first column holds the labels.
    """
    columns = frame.own if frame.index is not None else frame.own[1:]
    if len(columns) != frame.height or (frame.index is None and not columns):
        return None
    labels = frame.objects(0) if frame.index is None else frame.index.tolist()
    # A header that was read from a file is text, even where the labels of the rows have become numbers.
    for spelling in (str,) if frame.index is None else (lambda label: label, str):
        position = {spelling(frame.names[column]): column for column in columns}
        if len(position) == len(labels) and set(map(spelling, labels)) == set(position):
            return labels, [position[spelling(label)] for label in labels]
    return None


def _neither_form(frame: Frame) -> InputError:
    advice = "use Graph.from_pandas to name the columns of a frame of edges"
    if frame.index is None:
        labels = "its first column and the names of the others"
    else:
        labels = "its index and its columns"
        if len(frame.own) == frame.height + 1:
            advice += ", or frame.set_index(frame.columns[0]) if the first column labels the rows of a matrix"
        elif len(frame.own) == frame.height and not frame.has_row_labels:
            advice += ", or frame.set_axis(frame.columns) for a matrix whose rows have no labels"
    return InputError(
        f"the frame has no columns like 'source' and 'target' among {first_few(frame.names, 8) or 'none'}, "
        f"and is an adjacency matrix only if {labels} list the same vertices once; {advice}"
    )


def _has_text_on_both_axes(frame: Frame) -> bool:
    names = [frame.names[column] for column in frame.own]
    is_text = len(names) > 1 and all(isinstance(name, str) for name in names)
    return is_text and _matrix_layout(frame) is not None


def _matches(frame: Frame, role: str, name: Hashable) -> list[int]:
    """Return the columns called `name`, or else the levels of the index that are.

    The default name, which is the `role`, matches in any case.
    """
    for columns in (frame.own, range(frame.own.start)):
        names, wanted = [frame.names[column] for column in columns], name
        if name == role and name not in names:
            wanted = next((known for known in names if str(known).casefold() == role), name)
        if found := [column for column in columns if frame.names[column] == wanted]:
            return found
    return []


def _only_match(frame: Frame, role: str, name: Hashable) -> int:
    found = _matches(frame, role, name)
    if len(found) != 1:
        raise InputError(
            f"the frame has {len(found) or 'no'} columns named {name!r}; pass one of {frame.names} as "
            + argument(role)
        )
    return found[0]
