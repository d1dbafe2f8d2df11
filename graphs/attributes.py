"""What a graph holds beside its structure and weights: a dict of attributes for each vertex or edge."""

import math
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

Attributes = tuple[dict[Any, Any], ...]
"""The values by name, for each vertex or each row of edges. Graphs share these dicts, so none may change."""

Point = tuple[float, float]


def is_absent(value: object) -> bool:
    """Whether a value is None, NaN or one of pandas' missing values."""
    is_nan = isinstance(value, float | np.generic) and value != value
    return bool(is_nan) or type(value).__name__ in ("NoneType", "NAType", "NaTType")


def from_records(records: Iterable[Mapping[Any, Any]], used: Container[Any] = ()) -> Attributes | None:
    """Copy the values that are present and whose names are not `used`. Return None if there are none."""
    copies = tuple(
        {name: value for name, value in record.items() if name not in used and not is_absent(value)}
        for record in records
    )
    return copies if any(copies) else None


def from_columns(columns: Mapping[Any, Iterable[tuple[int, Any]]], size: int) -> Attributes | None:
    """Gather columns of (position, value), in which None is no value. Return None if there are no values."""
    records: Attributes = tuple({} for _ in range(size if columns else 0))
    for name, entries in columns.items():
        for place, value in entries:
            if value is not None:
                records[place][name] = value
    return records if any(records) else None


def taken(records: tuple[Any, ...] | None, chosen: NDArray[Any] | None) -> tuple[Any, ...] | None:
    """Return the records at some positions, or where a mask is true. None chooses them all."""
    if records is None or chosen is None:
        return records
    positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    return tuple(map(records.__getitem__, positions.tolist()))


def names_in(records: Attributes | None) -> list[Any]:
    """Return the names of the attributes, in order of first appearance."""
    return list(dict.fromkeys(chain.from_iterable(records or ())))


def are_equal(first: Any, second: Any) -> bool:
    """Whether two values, or two dicts of them, are known to be equal."""
    try:
        return first is second or bool(first == second)
    except (TypeError, ValueError):  # Arrays compare entry by entry.
        return False


def free_names(names: Iterable[Any], needed: Container[str]) -> dict[Any, Any]:
    """Map each name to itself, but put "original_" before one whose lower case is `needed` elsewhere."""
    new = {name: name for name in names}
    for name in new:
        if isinstance(name, str) and name.casefold() in needed:
            while new[name] in new:
                new[name] = f"original_{new[name]}"
    return new


def points_in(records: Iterable[Mapping[Any, Any]]) -> list[Point | None]:
    """Return the attributes x and y of each vertex, if both are finite numbers or texts that spell them."""
    points: list[Point | None] = []
    for record in records:
        try:
            x, y = (float(record.get(name, record.get(name.upper()))) for name in "xy")
            points.append((x, y) if math.isfinite(x) and math.isfinite(y) else None)
        except (TypeError, ValueError, OverflowError):
            points.append(None)
    return points


class _FixedDict(dict[Any, Any]):
    """A dict that refuses changes, which would not reach the graph. Its copies are plain dicts."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("the attributes of a Graph cannot be changed; make a copy with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _EitherWay(_FixedDict):
    """Values by undirected edge, in which (v, u) finds the entry of (u, v)."""

    def _as_stored(self, edge: Any) -> Any:
        if isinstance(edge, tuple) and super().__contains__(reverse := (*edge[1::-1], *edge[2:])):
            return edge if super().__contains__(edge) else reverse
        return edge

    def __getitem__(self, edge: Any) -> Any:
        return super().__getitem__(self._as_stored(edge))

    def __contains__(self, edge: object) -> bool:
        return super().__contains__(self._as_stored(edge))

    def get(self, edge: Any, default: Any = None, /) -> Any:
        return super().get(self._as_stored(edge), default)


def by_name(
    records: Attributes | None, owners: Sequence[Hashable], *, either_way: bool = False
) -> dict[Any, dict[Any, Any]]:
    """Return {name: {owner: value}}. With `either_way`, the owners are undirected edges."""
    columns: dict[Any, dict[Any, Any]] = {name: {} for name in names_in(records)}
    for owner, record in zip(owners, records or (), strict=records is not None):
        for name, value in record.items():
            columns[name][owner] = value
    kind = _EitherWay if either_way else _FixedDict
    return _FixedDict({name: kind(column) for name, column in columns.items()})
