"""A graph's edges as arrays: one row for each edge, and the rows of the input that are not among them."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from semiring.graphs.attributes import Attributes
from semiring.graphs.labels import Positions
from semiring.graphs.weights import Weights


class Rows(NamedTuple):
    """Edges by the positions of their ends. They may repeat, be loops, and have infinite weights."""

    tails: NDArray[Any]
    heads: NDArray[Any]
    weights: Weights | None = None

    def take(self, rows: NDArray[Any]) -> "Rows":
        """The rows at the given positions, or where a mask is true."""
        weights = None if self.weights is None else self.weights.take(rows)
        return Rows(self.tails[rows], self.heads[rows], weights)

    def followed_by(self, other: "Rows") -> "Rows":
        """These rows and then the `other` ones, whose weights are on the same scale."""
        tails, heads = np.concatenate([self.tails, other.tails]), np.concatenate([self.heads, other.heads])
        if self.weights is None or other.weights is None:
            return Rows(tails, heads)
        return Rows(tails, heads, self.weights.followed_by(other.weights))

    def pair_keys(self, size: int, directed: bool) -> NDArray[np.int64]:
        """A number for each row that is the same for rows with the same ends."""
        if directed:
            first, second = self.tails, self.heads
        else:
            first, second = np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads)
        keys: NDArray[np.int64] = first.astype(np.int64)
        keys *= size
        keys += second
        return keys


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """One row for each edge, an undirected edge once. The weights are finite."""

    tails: Positions
    heads: Positions
    weights: Weights | None
    merged_repeats: int = 0
    ignored_loops: int = 0
    left_out: Rows | None = None
    """The rows that shortest paths never take, but that another semiring may: loops, edges of infinite
    weight, and repeats. Repeats of the lightest weight are among them only if `repeats_add_up`."""
    repeats_add_up: bool = False
    """Whether the input was another library's multigraph, in which each repeat is an edge of its own."""
    two_way: bool = False
    """Whether these directed edges are the two directions of undirected ones, with a weight for each."""
    attributes: Attributes | None = None
    """The attributes of each of `all_rows`. A merged edge has those of the first of its lightest repeats."""

    def __post_init__(self) -> None:
        for name in ("tails", "heads"):
            column = np.ascontiguousarray(getattr(self, name), dtype=np.int32).view()
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __reduce__(self) -> tuple[Any, ...]:
        return EdgeTable, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def rows(self) -> Rows:
        """The edges."""
        return Rows(self.tails, self.heads, self.weights)

    @property
    def all_rows(self) -> Rows:
        """The edges, and after them the rows that were left out."""
        return self.rows if self.left_out is None else self.rows.followed_by(self.left_out)

    @property
    def not_repeats(self) -> NDArray[np.bool_]:
        """A mask of `all_rows` for the edges, the loops and the rows of infinite weight."""
        tails, heads, weights = self.all_rows
        kept: NDArray[np.bool_] = tails == heads
        if weights is not None:
            kept &= weights.scaled >= 0  # A negative loop that was left out is a repeat.
            kept |= weights.infinities != 0
        kept[: len(self.tails)] = True
        return kept


def tabulate(
    size: int, rows: Rows, *, directed: bool, multigraph: bool, repeats_add_up: bool, traced: bool
) -> tuple[EdgeTable, NDArray[np.intp] | None]:
    """Set aside infinite weights, loops that are not negative and, except in a multigraph, repeats.

    If `traced`, also return for each of the table's `all_rows` the one of `rows` that gave it its weight.
    """
    origins = np.arange(len(rows.tails)) if traced else None
    aside: list[Rows] = []
    origins_aside = []

    def set_aside(mask: NDArray[np.bool_]) -> None:
        aside.append(rows.take(mask))
        if origins is not None:
            origins_aside.append(origins[mask])

    if rows.weights is not None and rows.weights.infinite is not None:
        infinite = rows.weights.infinite != 0
        set_aside(infinite)
        rows, origins = rows.take(~infinite), None if origins is None else origins[~infinite]
    loops = rows.tails == rows.heads
    if rows.weights is not None and loops.any():
        loops &= rows.weights.scaled >= 0
    if loops.any():
        set_aside(loops)
        rows, origins = rows.take(~loops), None if origins is None else origins[~loops]
    before = len(rows.tails)
    merger = None if multigraph else _merge_repeats(rows, rows.pair_keys(size, directed), repeats_add_up)
    if merger is not None:
        if merger.remembered.any():
            set_aside(merger.remembered)
        rows = merger.rows
        if origins is not None:
            origins[merger.first] = origins[merger.lightest]
            origins = origins[merger.kept]
    left_out = None
    for part in aside:
        left_out = part if left_out is None else left_out.followed_by(part)
    table = EdgeTable(*rows, before - len(rows.tails), int(np.count_nonzero(loops)), left_out, repeats_add_up)
    return table, None if origins is None else np.concatenate([origins, *origins_aside])


def both_directions(rows: Rows, chosen: NDArray[np.bool_] | bool = True) -> tuple[Rows, NDArray[np.intp]]:
    """Insert the reverse of each `chosen` row after it, unless the row is a loop.

    Return the new rows, and for each of them the index of the row that it comes from.
    """
    origins = np.repeat(np.arange(len(rows.tails)), np.where(chosen & (rows.tails != rows.heads), 2, 1))
    tails, heads, weights = rows.take(origins)
    back = np.diff(origins, prepend=-1) == 0
    return Rows(np.where(back, heads, tails), np.where(back, tails, heads), weights), origins


class _Merger(NamedTuple):
    """The merged `rows`, which stand where the mask `kept` is true, and a mask of the repeats to remember.

    Each group of rows with the same ends has its `first` row, and the first of its `lightest` ones.
    """

    rows: Rows
    kept: NDArray[np.bool_]
    remembered: NDArray[np.bool_]
    first: NDArray[np.intp]
    lightest: NDArray[np.intp]


def _merge_repeats(rows: Rows, keys: NDArray[np.int64], keep_equal: bool) -> _Merger | None:
    """Merge the rows that have the same key into the first of them, which gets their least weight.

    The heavier repeats are remembered and, with `keep_equal`, also the further copies of the lightest.
    Return None if no key repeats.
    """
    suspects = _possible_repeats(keys)
    if not len(suspects):
        return None
    suspects = suspects[np.argsort(keys[suspects])]
    starts = np.flatnonzero(np.diff(keys[suspects], prepend=-1))
    first = np.minimum.reduceat(suspects, starts)
    kept = np.ones(len(keys), dtype=bool)
    kept[suspects] = False
    kept[first] = True
    if rows.weights is None:
        return _Merger(rows.take(kept), kept, ~kept & keep_equal, first, first)
    scaled = rows.weights.scaled.copy()
    least = np.minimum.reduceat(scaled[suspects], starts)
    remembered = np.zeros(len(keys), dtype=bool)
    remembered[suspects] = scaled[suspects] != np.repeat(least, np.diff(starts, append=len(suspects)))
    lightest = np.minimum.reduceat(np.where(remembered[suspects], len(keys), suspects), starts)
    if keep_equal:  # all but one of the lightest
        remembered[suspects] = True
        remembered[lightest] = False
    scaled[first] = least
    merged = Rows(rows.tails[kept], rows.heads[kept], replace(rows.weights, scaled=scaled[kept]))
    return _Merger(merged, kept, remembered, first, lightest)


def repeated_keys(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return each key that equals an earlier one, in ascending order. This sorts `keys` in place."""
    keys.sort()
    repeated: NDArray[np.int64] = keys[1:][keys[1:] == keys[:-1]]
    return repeated


def _possible_repeats(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """Return the rows whose key is repeated, and a few others whose key falls in the same hash bucket.

    This spares most rows an argsort, which is slower than a sort and slows further outside the cache.
    """
    ordered = keys.copy()
    repeated = repeated_keys(ordered)
    marked = np.zeros(min(64 * len(repeated), len(keys)) | 1, dtype=bool)
    marked[repeated % len(marked)] = True
    return np.flatnonzero(marked[np.remainder(keys, len(marked), out=ordered)])
