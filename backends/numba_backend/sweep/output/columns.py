"""The rows of a search with targets or a cutoff, made at a cost that follows the vertices reached."""

from typing import NamedTuple

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import Array, take, tree_map
from semiring.backends.elements import Layout, layout_of
from semiring.backends.numba_backend.sweep.output.packed_rows import ResultArena
from semiring.backends.numba_backend.sweep.search.labels import Found
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.storage.runs import starts_of
from semiring.backends.storage.sparse import SparseStorage, empty
from semiring.backends.sweeps.interface import EdgeList


class Columns(NamedTuple):
    """The `vertices` that may have entries in a table of this `width`.

    In a sparse table they have the columns `numbers`, which rise. In a dense one they are all the columns.
    """

    vertices: Array
    numbers: Array | None
    width: int

    @staticmethod
    def of(graph: EdgeList, found: Found) -> "Columns":
        if not graph.cutoffs:
            assert graph.targets is not None
            return Columns(graph.targets, None, graph._num_columns)
        if graph.targets is None:
            vertices = found.vertices()
            return Columns(vertices, vertices, graph.size)
        numbers = graph._column_of[found.vertices()]
        numbers = np.sort(numbers[numbers >= 0])
        return Columns(graph.targets[numbers], numbers, graph._num_columns)

    def distances(self, found: Found, arena: ResultArena, sources: int) -> Storage:
        """Return the rows of the distances."""
        layout = layout_of(MinPlus())
        if not len(self.vertices):
            return empty(layout, (sources, self.width))
        block = found.stored(arena, sources, self.vertices)
        return block if self.numbers is None else self.placed(layout, block)

    def placed(self, layout: Layout, block: Storage) -> Storage:
        """Return the rows of a table, given a `block` whose first columns are those of `vertices`."""
        planes = take(block.planes(layout), (slice(None), slice(len(self.vertices))))
        if self.numbers is None:
            return PlaneStorage(tree_map(np.copy, planes))
        held = ~layout.is_zero(planes)
        columns = np.broadcast_to(self.numbers.astype(np.int32), held.shape)[held]
        return SparseStorage(starts_of(held.sum(axis=1)), columns, take(planes, held), self.width)
