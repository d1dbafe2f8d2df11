"""Tables as Parquet, in which no number is rounded.

A column has one type, and the last count of a stream may be the first that outgrows 64 bits. So the rows wait
in a temporary file until all have been seen.
"""

import math
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO

import pyarrow
import pyarrow.parquet

from semiring.graphs.writers.cells import PARQUET_TYPES, exact_type
from semiring.scalars import to_text

Columns = Sequence[list[Any]]
"""Some rows of a table, as a list of values for each column."""

_ROWS_IN_A_GROUP = 1 << 17
_NATIVE = {bool, int, float, str, list, type(None)}


def write_parquet(stream: BinaryIO, header: Sequence[str], batches: Iterable[Columns]) -> None:
    """Write the rows of `batches`. In a column called "distance", no path is null."""
    types, num_groups = [_ColumnType() for _ in header], 0
    with tempfile.TemporaryFile() as spool:
        for group in _row_groups(len(header), batches):
            columns = [_plain(name, values) for name, values in zip(header, group, strict=True)]
            for column_type, values in zip(types, columns, strict=True):
                column_type.widen_for(values)
            pickle.dump(columns, spool)
            num_groups += 1
        spool.seek(0)
        schema = pyarrow.schema(zip(header, [each.arrow_type() for each in types], strict=True))
        with pyarrow.parquet.ParquetWriter(stream, schema) as writer:
            for _ in range(num_groups):
                arrays = list(map(_as_array, pickle.load(spool), schema.types))
                writer.write_table(pyarrow.Table.from_arrays(arrays, schema=schema))


class _ColumnType:
    """The narrowest type that holds all the values so far exactly. Text holds any value."""

    def __init__(self) -> None:
        self._kinds: set[type] = set()
        self._least = self._greatest = 0  # among the integers
        self._items: _ColumnType | None = None  # of the lists

    def widen_for(self, values: list[Any]) -> None:
        kinds = set(map(type, values))
        self._kinds |= kinds - {type(None)}
        if int in kinds:
            integers = values if kinds == {int} else [value for value in values if type(value) is int]
            self._least, self._greatest = min(self._least, *integers), max(self._greatest, *integers)
        if kinds == {list}:
            self._items = self._items or _ColumnType()
            self._items.widen_for(list(chain.from_iterable(values)))

    def arrow_type(self) -> Any:
        if self._kinds == {list} and self._items is not None:
            return pyarrow.list_(self._items.arrow_type())
        return pyarrow.type_for_alias(PARQUET_TYPES[exact_type(self._kinds, self._least, self._greatest)])


def _row_groups(width: int, batches: Iterable[Columns]) -> Iterator[Columns]:
    group: list[list[Any]] = [[] for _ in range(width)]
    for batch in batches:
        for column, values in zip(group, batch, strict=True):
            column += values
        if len(group[0]) >= _ROWS_IN_A_GROUP:
            yield group
            group = [[] for _ in range(width)]
    if group[0]:
        yield group


def _plain(name: str, values: list[Any]) -> list[Any]:
    """Spell the values that Parquet has no type for, such as fractions, as CSV does."""
    if name == "distance":
        values = [None if value == math.inf else value for value in values]
    if set(map(type, values)) <= _NATIVE:
        return values
    return [value if type(value) in _NATIVE else to_text(value) for value in values]


def _as_array(values: list[Any], arrow_type: Any) -> Any:
    if arrow_type == pyarrow.string():
        values = [value if value is None or type(value) is str else to_text(value) for value in values]
    elif arrow_type == pyarrow.list_(pyarrow.string()):
        values = [list(map(to_text, path)) for path in values]
    return pyarrow.array(values, arrow_type)
