"""A matrix that is kept as blocks of rows, one for each batch of a sweep, each in its own compact form."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, take
from semiring.backends.elements import Layout
from semiring.backends.execution.cores import thread_limit
from semiring.backends.execution.memory import Budget
from semiring.backends.storage.forms import SparseStorage, Storage
from semiring.backends.storage.runs import run_firsts, stable_order, starts_of
from semiring.backends.storage.sparse import stacked
from semiring.hints import argument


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
        for block, row_numbers in zip(blocks, rows, strict=True):
            if isinstance(block, RowBlocks):
                self.blocks += block.blocks
                self.rows += [row_numbers[inner] for inner in block.rows]
            else:
                self.blocks.append(block)
                self.rows.append(row_numbers)
        self.shape = sum(map(len, rows)), width
        self._is_sparse: bool | None = None

    @cached_property
    def _places(self) -> list[tuple[Storage, int]]:
        """For each row of the matrix, the block that holds it and its row in that block."""
        places = [(block, row) for block in self.blocks for row in range(block.shape[0])]
        return [places[position] for position in self._order.tolist()]

    @cached_property
    def _order(self) -> Array:
        """For each row of the matrix, its position when the blocks are stacked."""
        return np.argsort(np.concatenate(self.rows))

    def row(self, layout: Layout, row: int) -> ArrayTree:
        block, inner = self._places[row]
        return block.row(layout, inner)

    def entry(self, layout: Layout, row: int, column: int) -> Any:
        block, inner = self._places[row]
        return block.entry(layout, inner, column)

    def is_sparse(self, layout: Layout) -> bool:
        if self._is_sparse is None:
            self._is_sparse = any(block.is_sparse(layout) for block in self.blocks)
        return self._is_sparse

    def sparse(self, layout: Layout, rows: Array | None = None) -> SparseStorage:
        width = self.shape[1]
        if not self.blocks or (rows is not None and not len(rows)):
            return stacked(layout, [], width)
        if rows is None:
            whole = stacked(layout, [block.sparse(layout) for block in self.blocks], width)
            return whole.sparse(layout, self._order)
        if len(rows) == 1:
            block, inner = self._places[int(rows[0])]
            return block.sparse(layout, np.array([inner]))
        firsts = starts_of(np.array([block.shape[0] for block in self.blocks]))
        order = stable_order(self._order[rows])
        positions = self._order[rows][order]
        owners = firsts.searchsorted(positions, side="right") - 1
        runs = run_firsts(owners)
        pieces = [
            self.blocks[owner].sparse(layout, chosen - firsts[owner])
            for owner, chosen in zip(owners[runs], np.split(positions, runs[1:]), strict=True)
        ]
        return stacked(layout, pieces, width).sparse(layout, np.argsort(order))

    def count_nonzero(self, layout: Layout) -> int:
        return sum(block.count_nonzero(layout) for block in self.blocks)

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
    """Replace each block of rows by `function(block, row_numbers)`. Any other storage is one block."""
    if isinstance(storage, RowBlocks):
        blocks = list(map(function, storage.blocks, storage.rows))
        return RowBlocks(blocks, storage.rows, storage.shape[1], storage.workers)
    return function(storage, np.arange(storage.shape[0]))
