"""The distances of one group of sources as they lie in a search's scratch, and the rows made from them.

With targets or a cutoff, the cost of the rows follows the number of vertices reached.
"""

from typing import NamedTuple

import numpy as np

from semiring import MinPlus
from semiring.backends.arrays import Array, take, tree_map
from semiring.backends.elements import Layout, layout_of
from semiring.backends.numba_backend.sweep.output.packed_rows import ResultArena
from semiring.backends.storage.forms import PlaneStorage, SparseStorage, Storage, empty
from semiring.backends.storage.runs import starts_of
from semiring.backends.sweeps.interface import EdgeList


class Found(NamedTuple):
    """Distances in signed words, with `parts` rows of `lanes` for each vertex, shifted up by `shift` bits.

    The largest first word stands for inf. All other distances are at the vertices `reached`, if those are
    listed. The arrays are scratch, which the next search overwrites.
    """

    lanes: Array
    parts: int = 1
    shift: int = 0
    reached: Array | None = None

    @property
    def infinity(self) -> int:
        return (1 << (8 * self.lanes.itemsize - 1)) - 1

    def vertices(self) -> Array:
        """Return, in rising order, some vertices outside which all distances are inf.

        Floats that are added in this order come out the same whichever search found the distances.
        """
        size = len(self.lanes) // self.parts
        if self.reached is None or 3 * len(self.reached) > size:
            return np.arange(size, dtype=np.uint32)
        return np.sort(self.reached)

    def stored(self, arena: ResultArena, sources: int, columns: Array | None = None) -> Storage:
        """Copy the distances out, with a column for each vertex or for each of the vertices `columns`."""
        lanes = self.lanes
        if columns is not None:
            lanes = lanes.reshape(-1, self.parts * lanes.shape[1])[columns].reshape(-1, lanes.shape[1])
        return arena.by_source(lanes, sources, self.parts, self.shift)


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
