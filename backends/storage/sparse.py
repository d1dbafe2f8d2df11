"""Building compressed sparse rows: from coordinates, from blocks of rows, and from two sets of entries."""

from collections.abc import Sequence

import numpy as np

from semiring.backends.arrays import Array, ArrayTree, shape_of, take
from semiring.backends.elements import Layout
from semiring.backends.storage.forms import SparseStorage, check_sides, empty, row_starts, scattered
from semiring.backends.storage.runs import run_firsts, stable_order, starts_of, sum_runs


def with_diagonal(layout: Layout, values: ArrayTree) -> SparseStorage:
    """Return the square matrix that has `values` on its diagonal, and zero elsewhere."""
    (size,) = shape_of(values)
    return SparseStorage(np.arange(size + 1), np.arange(size), values, size).with_values(layout, values)


def from_coordinates(
    layout: Layout, shape: tuple[int, int], rows: Array, columns: Array, values: ArrayTree
) -> SparseStorage:
    """Return the matrix with `values[k]` at `(rows[k], columns[k])`. Repeats are added in the semiring."""
    check_sides(shape)
    cells = rows.astype(np.int64, copy=False) * shape[1] + columns
    if not (cells[1:] > cells[:-1]).all():
        order = stable_order(cells)
        firsts = run_firsts(cells[order])
        values = sum_runs(layout, take(values, order), firsts)
        rows, columns = rows[order[firsts]], columns[order[firsts]]
    storage = SparseStorage(row_starts(shape, rows), columns.astype(np.int32), values, shape[1])
    return storage.with_values(layout, values)


def from_edges(
    layout: Layout, size: int, tails: Array, heads: Array, values: ArrayTree, directed: bool
) -> SparseStorage:
    """Return the adjacency matrix of a graph. Parallel edges are added in the semiring."""
    if not directed:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        values = layout.concatenate([values, values])
    return from_coordinates(layout, (size, size), tails, heads, values)


def stacked(layout: Layout, blocks: Sequence[SparseStorage], width: int) -> SparseStorage:
    """Return the matrix whose rows are those of each block in turn."""
    if not blocks:
        return empty(layout, (0, width))
    if len(blocks) == 1:
        return blocks[0]
    starts = starts_of(np.concatenate([block.row_lengths() for block in blocks]))
    columns = np.concatenate([block.columns for block in blocks])
    return SparseStorage(starts, columns, layout.concatenate([block.values for block in blocks]), width)


def on_union(
    a: SparseStorage, a_layout: Layout, b: SparseStorage, b_layout: Layout
) -> tuple[Array, Array, ArrayTree, ArrayTree]:
    """Return the starts and columns of the cells that either matrix has, and the values of each there."""
    if a.has_pattern_of(b):
        return a.starts, a.columns, a.values, b.values
    a_cells, b_cells = a.cells(), b.cells()
    cells = np.sort(np.concatenate([a_cells, b_cells]))
    cells = cells[run_firsts(cells)]
    rows, columns = np.divmod(cells, a.shape[1])
    a_values = scattered(a_layout, cells.shape, cells.searchsorted(a_cells), a.values)
    b_values = scattered(b_layout, cells.shape, cells.searchsorted(b_cells), b.values)
    return row_starts(a.shape, rows), columns, a_values, b_values
