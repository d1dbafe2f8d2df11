"""A batch's results as the kernels leave them: a row for each vertex, and a lane for each source."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.layouts import Layout
from semiring.backends.numba_backend.caching import kernel
from semiring.backends.numba_backend.sweep.lengths import from_words
from semiring.backends.numba_backend.vectors import LANES
from semiring.backends.planes import Array, Planes, convert, finite_range, narrow, take
from semiring.backends.storage import PlaneStorage, Storage

_STRIP = 128


@kernel
def _transpose(lanes: Array, rows: Array, infinity: int, scale: Any, out: Array) -> None:
    """Lane i goes to row `rows[i]`. A `scale` is a multiplier and a divisor, and makes `infinity` inf."""
    for start in range(0, len(lanes), _STRIP):
        for lane in range(len(rows)):
            row = out[rows[lane]]
            for vertex in range(np.uint64(start), np.uint64(min(start + _STRIP, len(lanes)))):
                value = lanes[vertex, lane]
                if scale is None:
                    row[vertex] = value
                else:
                    row[vertex] = np.inf if value == infinity else value * scale[0] / scale[1]


class Lanes(Storage):
    """Signed words, with the largest as inf. With a `scale`, the floats that it makes of them."""

    def __init__(self, lanes: Array, sources: int, scale: tuple[float, float] | None = None) -> None:
        self.lanes, self.scale, self.shape = lanes, scale, (sources, len(lanes))
        self.infinity = int(np.iinfo(lanes.dtype).max)
        self.needs_floats = scale is not None or int(lanes[:, :sources].max()) == self.infinity

    def planes(self, layout: Layout) -> Planes:
        return self._read(np.ascontiguousarray(self.lanes[:, : self.shape[0]].T))

    def row(self, layout: Layout, row: int) -> Planes:
        return self._read(self.lanes[:, row])

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        value = int(self.lanes[column, row])
        if value == self.infinity:
            return np.inf
        return value if self.scale is None else value * self.scale[0] / self.scale[1]

    def write(self, layout: Layout, out: Array, rows: Array, floats: bool) -> np.dtype[Any]:
        if not (floats or self.needs_floats):
            _transpose(self.lanes, rows, self.infinity, None, out)
            return out.dtype
        if self._largest > 2**53:
            return super().write(layout, out, rows, floats)
        _transpose(self.lanes, rows, self.infinity, self.scale or (1.0, 1.0), out.view(np.float64))
        return np.dtype(np.float64)

    def divided(self, multiplier: int, divisor: int) -> Storage | None:
        """One division of two exact floats rounds correctly."""
        if max(self._largest * multiplier, multiplier, divisor) > 2**53:
            return None
        return Lanes(self.lanes, self.shape[0], (float(multiplier), float(divisor)))

    def size_in_memory(self, layout: Layout) -> int:
        return self.lanes.nbytes

    @cached_property
    def _largest(self) -> int:
        return self.infinity if self.lanes.itemsize < 8 else int(finite_range(self.lanes)[1])

    def _read(self, words: Array) -> Array:
        return words if self.scale is None else convert(words, np.float64) * self.scale[0] / self.scale[1]


class Packed(Storage):
    """Numbers of several words. `unpack(sources, vertices)` takes two slices and gives their planes."""

    def __init__(self, shape: tuple[int, int], size: int, unpack: Callable[[slice, slice], Planes]) -> None:
        self.shape, self.size, self.unpack = shape, size, unpack

    def planes(self, layout: Layout) -> Planes:
        return self.unpack(slice(self.shape[0]), slice(self.shape[1]))

    def row(self, layout: Layout, row: int) -> Planes:
        return take(self.unpack(slice(row, row + 1), slice(self.shape[1])), 0)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        return layout.decode(self.unpack(slice(row, row + 1), slice(column, column + 1)))[0, 0]

    def size_in_memory(self, layout: Layout) -> int:
        return self.size


def in_lanes(lanes: Array, sources: int) -> Storage:
    """Lanes that are mostly empty are not worth keeping."""
    return Lanes(lanes, sources) if 2 * sources > LANES else PlaneStorage(lanes[:, :sources].T.copy())


def lane_distances(lanes: Array, sources: int, shift: int = 0) -> Storage:
    """`lanes` has an axis for the words, in the middle, if a distance takes several."""
    if lanes.ndim == 2:
        return in_lanes(lanes, sources)
    words = np.ascontiguousarray(lanes[..., :sources])

    def unpack(rows: slice, columns: slice) -> Array:
        return narrow(from_words(words[columns, :, rows].transpose(1, 2, 0), shift))

    return Packed((sources, len(words)), words.nbytes, unpack)
