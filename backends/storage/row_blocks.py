"""A matrix kept as the blocks of rows that the batches produced, each in its own compact form."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.elements.arrays import Array, ArrayTree, take
from semiring.backends.elements.layouts import Layout
from semiring.backends.execution.cores import thread_limit
from semiring.backends.execution.memory import Budget
from semiring.backends.storage.dense import Storage
from semiring.hints import argument


class Mapped(Storage):
    """Another storage, with a function applied entry by entry when it is read."""

    def __init__(self, base: Storage, layout: Layout, function: Callable[[ArrayTree], ArrayTree]) -> None:
        self.base, self.base_layout, self.function, self.shape = base, layout, function, base.shape

    def planes(self, layout: Layout) -> ArrayTree:
        return self.function(self.base.planes(self.base_layout))

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return self.function(self.base.row(self.base_layout, row))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        value = np.empty(1, dtype=object)
        value[0] = self.base.entry(self.base_layout, row, column)
        return layout.decode(self.function(self.base_layout.pack(value)))[0]


class Shifted(Storage):
    """Distances with `before[i]` added to row i and `after[j]` to column j."""

    def __init__(self, base: Storage, before: Array, after: Array) -> None:
        self.base, self.before, self.after, self.shape = base, before, after, base.shape

    def planes(self, layout: Layout) -> ArrayTree:
        return layout.mul(self.base.planes(layout), layout.mul(self.before[:, None], self.after[None]))

    def row(self, layout: Layout, row: int) -> ArrayTree:
        return layout.mul(self.base.row(layout, row), layout.mul(self.before[row : row + 1], self.after))

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        shift = int(self.before[row]) + int(self.after[column])
        return layout.semiring.mul(self.base.entry(layout, row, column), shift)


class RowBlocks(Storage):
    """Row `rows[b][i]` of the matrix is row `i` of `blocks[b]`."""

    workers: int | None = None
    """The `workers=` of the call that made the rows, which `to_numpy` keeps to."""

    def __init__(
        self, blocks: Sequence[Storage], rows: Sequence[Array], width: int, workers: int | None = None
    ) -> None:
        self.workers = workers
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

    def row(self, layout: Layout, row: int) -> ArrayTree:
        block, inner = self._places[row]
        return block.row(layout, inner)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        block, inner = self._places[row]
        return block.entry(layout, inner, column)

    def size_in_memory(self, layout: Layout) -> int:
        return sum(block.size_in_memory(layout) for block in self.blocks)

    def _check_room(self) -> None:
        subject = f"a {self.shape[0]:,} x {self.shape[1]:,} array"
        advice = "read single rows, or " + argument(
            "stream", wording="stream blocks of sources with stream_shortest_paths or stream_counts"
        )
        Budget(None, subject, advice).check(8 * self.shape[0] * self.shape[1])

    def planes(self, layout: Layout) -> ArrayTree:
        if not self.blocks:
            return layout.zeros(self.shape)
        self._check_room()
        return take(layout.concatenate([block.planes(layout) for block in self.blocks]), self._order)

    def to_numpy(self, layout: Layout) -> Array:
        self._check_room()
        with thread_limit(self.workers):
            joined = self.blocks[0].joined(self.blocks, self._order) if self.blocks else None
        return super().to_numpy(layout) if joined is None else joined


def map_row_blocks(storage: Storage, function: Callable[[Storage, Array], Storage]) -> Storage:
    """`function` of each block of rows and of their numbers."""
    if isinstance(storage, RowBlocks):
        blocks = list(map(function, storage.blocks, storage.rows))
        return RowBlocks(blocks, storage.rows, storage.shape[1], storage.workers)
    return function(storage, np.arange(storage.shape[0]))
