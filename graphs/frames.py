"""Reading a frame of pandas, polars, Arrow or any other library that narwhals knows."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semiring.errors import InputError
from semiring.graphs.weights import widened


def is_frame(obj: object) -> bool:
    """Whether `obj` has named columns. A lazy frame would work out its schema if it were asked itself."""
    return hasattr(type(obj), "columns")


class Frame:
    """The columns of a frame by position. The named levels of an index come first, as columns too."""

    def __init__(self, native: Any) -> None:
        import narwhals.stable.v2 as narwhals

        self.names: list[Hashable] = []
        self.index: Any = None
        """The labels of the rows, in a library that has them."""
        self._levels: list[Any] = []
        native = narwhals.to_native(native, pass_through=True)
        if not narwhals.dependencies.is_pandas_like_dataframe(native):
            native = _collected(native).to_native()
        own_names = None
        if narwhals.dependencies.is_pandas_like_dataframe(native):
            own_names, self.index = list(native.columns), native.index
            for level, name in enumerate(self.index.names):
                if name is not None and name not in own_names:
                    self.names.append(name)
                    values = self.index.get_level_values(level).to_series(name="level")
                    self._levels.append(narwhals.from_native(values, series_only=True))
            # Here names may repeat and need not be text, neither of which narwhals allows.
            native = native.set_axis(list(map(str, range(len(own_names)))), axis=1)
        self._frame = frame = _collected(native)
        self.own = range(len(self.names), len(self.names) + len(frame.columns))
        """The positions of the columns that are not levels of the index."""
        self.names += frame.columns if own_names is None else own_names
        self.height = len(frame)

    @cached_property
    def _series(self) -> list[Any]:
        # Polars would take a name such as "*" or "^a$" for a pattern.
        return self._levels + [series.alias("column") for series in self._frame.iter_columns()]

    @property
    def has_row_labels(self) -> bool:
        """Whether there is an index, and it does more than count the rows."""
        if self.index is None:
            return False
        return self.own.start > 0 or self.index.tolist() != list(range(self.height))

    def row_name(self, row: int) -> Any:
        """Return what an error calls a row: its label, or else its position."""
        return row if self.index is None else self.index[row : row + 1].tolist()[0]

    def is_numeric(self, column: int) -> bool:
        """Whether the type of a column is one of numbers."""
        return bool(self._series[column].dtype.is_numeric())

    def first_missing(self, column: int) -> int | None:
        """Return the first row that has a null or a NaN in a column, if any has."""
        missing = np.flatnonzero(_missing(self._series[column]))
        return int(missing[0]) if len(missing) else None

    def objects(self, column: int) -> list[Any]:
        """Return a column as Python objects, with None for a null or a NaN."""
        return _objects(self._series[column])

    def values(self, column: int) -> NDArray[Any] | list[Any]:
        """Return a column as an array if NumPy holds it exactly, and otherwise as `objects` does."""
        series = self._series[column]
        dtype, kind = series.dtype, type(series.dtype).__name__
        is_time = kind == "Duration" or (kind == "Datetime" and dtype.time_zone is None)
        is_word = dtype.is_float() or (dtype.is_integer() and "128" not in kind) or kind == "Boolean"
        if (is_word or is_time) and not series.null_count():
            return widened(series.to_numpy())
        return _objects(series)

    def matrix(self, columns: Sequence[int]) -> NDArray[Any]:
        """Return some `own` columns side by side. Different types become objects, since one could round."""
        if self.index is not None:  # Columns of one NumPy type need not be read one by one.
            block = self._frame.to_native().iloc[:, [column - self.own.start for column in columns]]
            types = set(block.dtypes)
            if len(types) == 1 and isinstance(dtype := types.pop(), np.dtype) and dtype.kind in "biuf":
                return widened(block.to_numpy())
        parts = [self.values(column) for column in columns]
        arrays = [np.fromiter(part, object, len(part)) if isinstance(part, list) else part for part in parts]
        if len({array.dtype for array in arrays}) > 1:
            arrays = [array.astype(object) for array in arrays]
        return np.stack(arrays, axis=1) if arrays else np.empty((self.height, 0))


def series_objects(values: Any) -> list[Any] | None:
    """Return the entries of a series of polars or Arrow as `Frame.objects` does, and None for other types."""
    library = type(values).__module__.partition(".")[0]
    if library not in ("polars", "pyarrow"):
        return None
    import narwhals.stable.v2 as narwhals

    if library == "pyarrow" and not hasattr(values, "chunks"):
        import pyarrow

        values = pyarrow.chunked_array([values])
    return _objects(narwhals.from_native(values, series_only=True))


def _collected(native: Any) -> Any:
    """Return narwhals' view of a frame, which is computed first if it is lazy."""
    import narwhals.stable.v2 as narwhals
    from narwhals.exceptions import DuplicateError

    try:
        frame = narwhals.from_native(native, pass_through=True)
        if frame is native and is_frame(native) and hasattr(native, "__arrow_c_stream__"):
            frame = narwhals.from_arrow(native, backend="pyarrow")
    except DuplicateError:
        raise InputError("two columns of the frame have the same name; rename one") from None
    if isinstance(frame, narwhals.LazyFrame):
        return frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        raise InputError(f"expected a frame of pandas, polars or Arrow, not a {type(native).__name__}")
    return frame


def _missing(series: Any) -> NDArray[np.bool_]:
    missing = np.asarray(series.is_null().to_numpy(), bool)
    return missing | np.isnan(series.to_numpy()) if series.dtype.is_float() else missing


def _objects(series: Any) -> list[Any]:
    native = series.to_native()
    if series.implementation.is_pandas_like() and native.dtype.name == "category":
        # With a null among them, pandas would round categories that are integers to floats.
        categories = native.cat.categories
        known = (widened(categories.to_numpy()) if categories.dtype.kind == "f" else categories).tolist()
        known.append(None)  # The code of a null is -1.
        return [known[code] for code in native.cat.codes.tolist()]
    values: list[Any] = series.to_list()
    # `to_list` widens a float32 0.1 to 0.100000001, also where the type only says "categorical".
    if any(type(value) is float for value in values) and (array := series.to_numpy()).dtype.kind == "f":
        values = widened(array).tolist()
    for row in np.flatnonzero(_missing(series)).tolist():
        values[row] = None
    return values
