"""A pandas frame as an adjacency matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.labels import Labels, number_ends
from semiring.graphs.weights import widened


def frame_matrix(frame: Any) -> tuple[Labels, NDArray[Any]]:
    """Return the labels of the rows, and the entries with their columns in the same order."""
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    if set(rows) != set(columns):  # read_csv leaves the header as text where it makes numbers of the index
        rows, columns = list(map(str, rows)), list(map(str, columns))
    if set(rows) != set(columns) or not len(set(rows)) == len(rows) == len(columns):
        advice = "use Graph.from_pandas for a frame of edges"
        if len(columns) == len(rows) + 1:
            advice += ", or frame.set_index(frame.columns[0]) if the first column labels the rows of a matrix"
        elif len(columns) == len(rows) and frame.index.tolist() == list(range(len(rows))):
            advice += ", or frame.set_axis(frame.columns) for a matrix whose rows have no labels"
        raise InputError(
            "a frame is an adjacency matrix only if its index and its columns list the same vertices once; "
            + advice
        )
    nodes, _, _ = number_ends([], [], frame.index.tolist())
    position = {label: column for column, label in enumerate(columns)}
    frame = frame.iloc[:, [position[label] for label in rows]]
    missing = np.argwhere(frame.isna().to_numpy())
    if len(missing):
        row, column = missing[0]
        raise InputError(
            f"the entry from {nodes[row]!r} to {nodes[column]!r} is missing (NaN); "
            "if that means no edge, pass frame.fillna(0)"
        )
    arrays = [widened(series.to_numpy()) for _, series in frame.items()]
    if len({array.dtype for array in arrays}) > 1:  # One common type could round the integers.
        arrays = [array.astype(object) for array in arrays]
    return nodes, np.stack(arrays, axis=1) if arrays else np.empty((0, 0))
