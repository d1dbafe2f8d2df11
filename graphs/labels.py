"""Numbering vertex labels in order of first appearance."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError, UnknownVertexError
from semiring.graphs.attributes import is_absent

Labels = tuple[Hashable, ...]
Positions = NDArray[np.int32]
Column = Sequence[Any] | NDArray[Any]


def number_ends(
    tails: Column, heads: Column, nodes: Iterable[Hashable] | None = None
) -> tuple[Labels, Positions, Positions]:
    """Return the vertices, and the positions among them of each edge's two ends."""
    if _are_integers(tails) and _are_integers(heads):
        ends = np.empty(2 * len(tails), dtype=np.int64)
        ends[0::2], ends[1::2] = tails, heads
        distinct, positions = number_integers(ends)
        labels = tuple(distinct.tolist())
    else:
        objects: list[Any] = [None] * (2 * len(tails))
        objects[0::2], objects[1::2] = _as_objects(tails), _as_objects(heads)
        labels, positions = _number_objects(objects)
    if nodes is not None:
        used = labels
        labels, places = _number_objects(given := _as_objects(nodes))
        if len(labels) < len(given):
            repeated = given[int((places != np.arange(len(given))).argmax())]
            raise InputError(f"nodes lists {repeated!r} twice; give each vertex once")
        index = dict(zip(labels, count()))
        try:
            positions = np.fromiter(map(index.__getitem__, used), np.int32, len(used))[positions]
        except KeyError as error:
            raise UnknownVertexError(
                f"an edge ends at {error.args[0]!r}, which is not in nodes; add it, or leave nodes out"
            ) from None
    return labels, positions[0::2], positions[1::2]


def number_integers(values: NDArray[Any]) -> tuple[NDArray[Any], Positions]:
    """Return the distinct values in order of first appearance, and where each value is among them."""
    if not len(values):
        return values, np.empty(0, dtype=np.int32)
    least = int(values.min())
    span = int(values.max()) - least + 1
    if span <= 4 * len(values):
        slots = values - least if least else values
    else:
        distinct, slots = np.unique(values, return_inverse=True)
        span = len(distinct)
    first = np.full(span, len(values), dtype=np.min_scalar_type(len(values)))
    np.minimum.at(first, slots, np.arange(len(values), dtype=first.dtype))
    first = np.sort(first[first < len(values)])
    rank = np.empty(span, dtype=np.int32)
    rank[slots[first]] = np.arange(len(first), dtype=np.int32)
    return values[first], rank[slots]


def _are_integers(column: Column) -> bool:
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "iu" or np.ma.is_masked(column):
        return False
    return int(column.max(initial=0)) < 2**63


def _as_objects(column: Iterable[Any]) -> list[Any]:
    # tolist() would turn dates into bare integers.
    if isinstance(column, np.ndarray) and column.dtype.kind not in "mM":
        return list(column.tolist())
    return list(column)


def _number_objects(objects: list[Any]) -> tuple[Labels, Positions]:
    index: defaultdict[Any, int] = defaultdict(count().__next__)
    try:
        positions = np.fromiter(map(index.__getitem__, objects), np.int32, len(objects))
    except TypeError as error:
        raise InputError(f"a vertex label must be hashable ({error}); use a tuple or a string") from None
    labels = tuple(index)
    if not set(map(type, labels)) <= {int, str, tuple}:
        labels = tuple(map(_plain_label, labels))
    return labels, positions


def _plain_label(label: Any) -> Any:
    if is_absent(label):
        raise InputError(f"{label} cannot be a vertex label; fill in or remove the missing value")
    plain = isinstance(label, np.generic) and label.dtype.kind in "biufU"
    return label.item() if plain else label
