"""Reading an argument that has one entry for each edge, whatever collection it comes in."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.frames import is_frame, series_objects
from semiring.graphs.labels import Column
from semiring.graphs.weights import widened
from semiring.hints import warn


def is_series(values: object) -> bool:
    """Whether `values` is a pandas series, which is not imported to find out."""
    return hasattr(values, "index") and hasattr(values, "dtype")


def is_keyed_by_edge(values: Any) -> bool:
    """Whether `values` is a series whose index holds pairs (u, v)."""
    return is_series(values) and len(values) > 0 and all(_is_pair(key) for key in values.index)


def in_order(name: str, values: Any, instead: str = "give a list") -> Any:
    """Return `values`, after checking that it is a collection whose entries have an order."""
    if isinstance(values, set | frozenset):
        raise InputError(f"{name} is a set, which has no order and drops repeats; {instead}")
    if isinstance(values, Mapping):
        raise InputError(f"{name} is a dict, of which only the keys would be read; {instead}")
    if is_frame(values):
        raise InputError(f"{name} is a frame; pass one of its columns")
    if not isinstance(values, Iterable):
        raise InputError(f"{name} must be a collection, not {values!r:.60}; {instead}")
    return values


def python_values(values: Iterable[Any]) -> list[Any]:
    """The entries as a list. A float32 becomes the float that is spelled the same: 0.1, not 0.100000001."""
    if hasattr(values, "to_numpy") and (objects := series_objects(values)) is not None:
        return objects
    if hasattr(values, "to_numpy") and hasattr(values, "dtype"):
        # pandas has many names for narrow floats, and widens them one by one when iterated.
        array = np.asarray(values)
        values = array if array.dtype in (np.float16, np.float32) else values
    if isinstance(values, np.ndarray):
        return list(widened(values).tolist())
    listed = list(values)
    if {np.float16, np.float32}.isdisjoint(map(type, listed)):
        return listed
    return [float(str(value)) if isinstance(value, np.float16 | np.float32) else value for value in listed]


def edge_columns(
    tails: Any, heads: Any, weights: Any, directed: bool
) -> tuple[Column, Column, Column | None]:
    """The arguments of `Graph.from_arrays`, checked to have one entry for each edge."""
    given = {"tails": tails, "heads": heads} | ({} if weights is None else {"weights": weights})
    _require_one_order({name: values for name, values in given.items() if is_series(values)})
    columns = {name: ordered_column(name, values) for name, values in given.items()}
    if len(set(map(len, columns.values()))) > 1:
        lengths = ", ".join(f"{len(values)} {name}" for name, values in columns.items())
        raise InputError(f"got {lengths}; give one of each per edge")
    if is_keyed_by_edge(weights) and not is_series(tails):
        _require_order_of_edges(weights.index, zip(columns["tails"], columns["heads"], strict=True), directed)
    return columns["tails"], columns["heads"], columns.get("weights")


def split_edges(edges: Iterable[Sequence[Any]], directed: bool) -> tuple[Column, Column, Column | None]:
    """Split the argument of `Graph.from_edges` into the tails, the heads and the weights, if it has any."""
    if is_frame(edges):
        raise InputError("edges is a frame; use Graph.from_pandas")
    if not isinstance(edges, Iterable):
        raise InputError(f"edges must be a collection of (u, v) or (u, v, weight), not {edges!r:.60}")
    rows = _checked_rows(edges.tolist() if isinstance(edges, np.ndarray) else list(edges), directed)
    if isinstance(edges, Mapping) and rows:
        if len(rows[0]) == 3:  # the edges of a NetworkX multigraph
            raise InputError(f"{rows[0]!r} ends in a key, not a weight; pass the whole graph to as_graph")
        if all(isinstance(value, numbers.Number) for value in edges.values()):
            warn(
                "edges is a dict, whose numbers are ignored; for weights pass "
                "[(u, v, w) for (u, v), w in edges.items()], and for none pass list(edges)"
            )
    tails, heads = list(map(itemgetter(0), rows)), list(map(itemgetter(1), rows))
    if not rows or len(rows[0]) == 2:
        return tails, heads, None
    if isinstance(edges, np.ndarray):
        weights = edges[edges.dtype.names[2]] if edges.dtype.names else edges[..., -1]
        if weights.dtype.kind == "f":  # In `rows`, a float32 0.1 has become 0.100000001.
            return tails, heads, np.ravel(weights)
    return tails, heads, list(map(itemgetter(2), rows))


def _is_pair(key: object) -> bool:
    return isinstance(key, tuple) and len(key) == 2


def _checked_rows(rows: list[Any], directed: bool) -> list[Any]:
    if not set(map(type, rows)) <= {tuple, list}:
        for row in rows:
            if isinstance(row, str | bytes | dict) or not isinstance(row, Iterable):
                raise InputError(f"an edge is (u, v) or (u, v, weight), not {row!r}")
            if isinstance(row, set | frozenset) and (directed or len(row) != 2):
                raise InputError(
                    f"the edge {row!r} is a set, which has no order; give (u, v) or (u, v, weight)"
                )
        rows = list(map(tuple, rows))
    if set(map(len, rows)) not in (set(), {2}, {3}):
        odd = next(row for row in rows if len(row) != len(rows[0]) or len(row) not in (2, 3))
        if len(odd) in (2, 3):
            raise InputError(f"edges {rows[0]!r} and {odd!r} differ; give every edge a weight, or none")
        raise InputError(f"an edge is (u, v) or (u, v, weight), not {odd!r}")
    return rows


def ordered_column(name: str, values: Any) -> Column:
    """Return the argument called `name`, which has an entry for each edge, as a sequence or an array."""
    in_order(name, values, "give a list with one entry for each edge")
    # Lists stay lists: NumPy would make one label of 1 and "1", and round large integers among floats.
    if not hasattr(values, "__array__"):
        return values if isinstance(values, list | tuple) else list(values)
    if "Int128" in str(getattr(values, "dtype", "")):  # polars has them, and NumPy does not
        return python_values(values)
    array: NDArray[Any] = np.asanyarray(values)
    if array.ndim != 1:
        raise InputError(f"{name} must have one entry per edge, not the shape {array.shape}")
    return array


def _require_one_order(series: Mapping[str, Any]) -> None:
    """Series with the same index in different orders are the columns of one frame, some of them sorted."""
    names = list(series)
    for name in names[1:]:
        first, index = series[names[0]].index, series[name].index
        if not index.equals(first) and set(index) == set(first):
            raise InputError(
                f"{names[0]} and {name} are series with the same index in different orders; pass "
                f"{name}.loc[{names[0]}.index] to match them by index, or {name}.to_numpy() by position"
            )


def _require_order_of_edges(index: Any, edges: Iterable[tuple[Any, Any]], directed: bool) -> None:
    for key, (u, v) in zip(index, edges, strict=True):
        if key != (u, v) and (directed or key != (v, u)):
            raise InputError(
                f"weights is a series that has the entry for {key!r} where the edge {(u, v)!r} is; pass "
                "weights.loc[list(zip(tails, heads))] to match them by key, or weights.to_numpy() by position"
            )
