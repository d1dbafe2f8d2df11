"""A matrix kept as the blocks of rows that the batches produced, each in its own compact form."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.layouts import Layout
from semiring.backends.planes import Array, Planes, take
from semiring.backends.running.memory import Budget
from semiring.backends.running.threads import available_cores, map_on_threads
from semiring.backends.storage import Storage

_WORTH_THREADS = 1 << 19


class Mapped(Storage):
    """Another storage, with a function applied entry by entry when it is read."""

    def __init__(self, base: Storage, layout: Layout, function: Callable[[Planes], Planes]) -> None:
        self.base, self.base_layout, self.function, self.shape = base, layout, function, base.shape

    def planes(self, layout: Layout) -> Planes:
        return self.function(self.base.planes(self.base_layout))

    def row(self, layout: Layout, row: int) -> Planes:
        return self.function(self.base.row(self.base_layout, row))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        value = np.empty(1, dtype=object)
        value[0] = self.base.entry(self.base_layout, row, column)
        return layout.decode(self.function(self.base_layout.pack(value)))[0]


class Shifted(Storage):
    """Distances with `before[i]` added to row i and `after[j]` to column j."""

    def __init__(self, base: Storage, before: Array, after: Array) -> None:
        self.base, self.before, self.after, self.shape = base, before, after, base.shape

    def planes(self, layout: Layout) -> Planes:
        return layout.mul(self.base.planes(layout), layout.mul(self.before[:, None], self.after[None]))

    def row(self, layout: Layout, row: int) -> Planes:
        return layout.mul(self.base.row(layout, row), layout.mul(self.before[row : row + 1], self.after))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        shift = int(self.before[row]) + int(self.after[column])
        return layout.semiring.mul(self.base.entry(layout, row, column), shift)


class RowBlocks(Storage):
    """Row `rows[b][i]` of the matrix is row `i` of `blocks[b]`."""

    def __init__(self, blocks: Sequence[Storage], rows: Sequence[Array], width: int) -> None:
        self.blocks: list[Storage] = []
        self.rows: list[Array] = []
        for block, numbers in zip(blocks, rows, strict=True):
            if isinstance(block, RowBlocks):
                self.blocks += block.blocks
                self.rows += [numbers[inner] for inner in block.rows]
            else:
                self.blocks.append(block)
                self.rows.append(numbers)
        self.shape = sum(map(len, rows)), width

    @cached_property
    def _places(self) -> list[tuple[Storage, int]]:
        places = [(block, row) for block in self.blocks for row in range(block.shape[0])]
        return [places[position] for position in self._order.tolist()]

    @cached_property
    def _order(self) -> Array:
        return np.argsort(np.concatenate(self.rows))

    def row(self, layout: Layout, row: int) -> Planes:
        block, inner = self._places[row]
        return block.row(layout, inner)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        block, inner = self._places[row]
        return block.entry(layout, inner, column)

    def size_in_memory(self, layout: Layout) -> int:
        return sum(block.size_in_memory(layout) for block in self.blocks)

    def _check_room(self) -> None:
        subject = f"a {self.shape[0]:,} x {self.shape[1]:,} array"
        advice = "read single rows, or stream blocks of sources with stream_shortest_paths or stream_counts"
        Budget(None, subject, advice).check(8 * self.shape[0] * self.shape[1])

    def planes(self, layout: Layout) -> Planes:
        if not self.blocks:
            return layout.zeros(self.shape)
        self._check_room()
        return take(layout.concatenate([block.planes(layout) for block in self.blocks]), self._order)

    def to_numpy(self, layout: Layout) -> Array:
        self._check_room()
        out = np.empty(self.shape, dtype=np.int64)
        floats = any(block.needs_floats for block in self.blocks)

        def write(number: int) -> np.dtype[Any]:
            return self.blocks[number].write(layout, out, self.rows[number], floats)

        if self.blocks and (first := write(0)) in (np.int64, np.float64):
            rest, threaded = range(1, len(self.blocks)), out.size > _WORTH_THREADS
            dtypes = [
                first,
                *(map_on_threads(write, rest, available_cores()) if threaded else map(write, rest)),
            ]
            if set(dtypes) == {np.dtype(np.int64)}:
                return out
            if set(dtypes) <= {np.dtype(np.int64), np.dtype(np.float64)}:
                whole = [rows for rows, dtype in zip(self.rows, dtypes, strict=True) if dtype == np.int64]
                if all(_to_floats(out, rows) for rows in whole):
                    return out.view(np.float64)
        return super().to_numpy(layout)


def _to_floats(out: Array, rows: Array) -> bool:
    """Turn these rows from integers into floats, in place, if that is exact."""
    integers = out[rows]
    out.view(np.float64)[rows] = integers
    return bool(np.abs(integers).max(initial=0) <= 2**53)


def by_blocks(storage: Storage, function: Callable[[Storage, Array], Storage]) -> Storage:
    """`function` of each block of rows and of their numbers."""
    if isinstance(storage, RowBlocks):
        return RowBlocks(list(map(function, storage.blocks, storage.rows)), storage.rows, storage.shape[1])
    return function(storage, np.arange(storage.shape[0]))
