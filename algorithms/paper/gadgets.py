"""The graph in the proof of Theorem 3.2 (Section 3), of which the other reductions use variants.

For a min-plus product of A and B, it has a vertex for each row i and each column j, and a path X(k) for each
inner index k. Row i has an edge to the vertex A[i, k] steps before the middle of X(k), and the vertex B[k, j]
steps after the middle has an edge to column j. So the distance from i to j is 2 + min(A[i, k] + B[k, j]).

Departure from the paper: the entries may be any integers, or inf. Each matrix is shifted so that its least
entry is 0, and inf gives no edge.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    affine,
    from_lengths,
    integers,
    nonzero_mask,
    shared_backend,
)
from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.graph import assemble

_BYTES_PER_PLACE = 200


@dataclass(frozen=True, eq=False)
class ShiftedFactors:
    """The two factors of a min-plus product, shifted so that the least entry of each is 0.

    In `left` and `right`, -1 stands for inf. `spans` has the largest entry of each. Adding `offset` to their
    product gives the product of the original matrices.
    """

    left: Array
    right: Array
    spans: tuple[int, int]
    offset: int

    @staticmethod
    def of(a: Any, b: Any) -> "ShiftedFactors":
        """Check and shift two matrices of integers and inf."""
        matrices = Matrix(a, MinPlus()), Matrix(b, MinPlus())
        shared_backend(*matrices, None)
        shifted, offset = [], 0
        for values, held in zip(integers(*matrices), map(nonzero_mask, matrices), strict=True):
            least = int(values[held].min()) if held.any() else 0
            shifted.append(np.where(held, values - least, -1))
            offset += least
        spans = int(shifted[0].max(initial=0)), int(shifted[1].max(initial=0))
        _check_room(max(len(shifted[1]), 1) * (sum(spans) + 1))
        return ShiftedFactors(shifted[0].astype(int), shifted[1].astype(int), spans, offset)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the product."""
        return len(self.left), self.right.shape[1]

    def take(self, inner: Array) -> "ShiftedFactors":
        """Keep only the given inner indices. An index that is given twice is duplicated."""
        return replace(self, left=self.left[:, inner], right=self.right[inner])

    def mirrored(self) -> "ShiftedFactors":
        """Subtract each entry from the largest in its matrix, so minima become maxima (Appendix A.2)."""
        left, right = (
            np.where(x >= 0, span - x, -1)
            for x, span in zip((self.left, self.right), self.spans, strict=True)
        )
        return replace(self, left=left, right=right)

    def product(self, sums: Array, held: Array) -> Matrix:
        """Return the original matrices' product, from the shifted ones' and a mask of where it is finite."""
        return from_lengths(affine(sums, 1, self.offset), held)

    def terms(self, inner: Array) -> Matrix:
        """Return a[i, k] + b[k, j] in the original matrices, for k = ``inner[i, j]``."""
        left, right = np.take_along_axis(self.left, inner, 1), np.take_along_axis(self.right, inner, 0)
        return self.product(left + right, (left >= 0) & (right >= 0))


@dataclass(frozen=True, eq=False)
class Gadget:
    """The graph for two factors.

    Each unit of an entry is `step` edges of a path (Theorem 3.9). Each row reaches the paths through a chain
    of `lead` more vertices (Appendix A.3).
    """

    factors: ShiftedFactors
    step: int = 1
    lead: int = 0

    def graph(self, *, directed: bool, free_paths: bool = False) -> Graph:
        """Build the graph: unweighted or, with `free_paths`, with weight 0 on the paths and 1 elsewhere."""
        left, right, (height, width) = self.factors.left, self.factors.right, self.factors.shape
        before, after = (self.step * span for span in self.factors.spans)
        _check_room(len(right) * (before + after + 1) + height * self.lead)
        nodes = (
            *product(["row"], range(height)),
            *(("lead", i, place) for place in range(self.lead) for i in range(height)),
            *product(["column"], range(width)),
            *product(["path"], range(len(right)), range(-before, after + 1)),
        )
        # The vertices are numbered in the order above. `exits` is where the rows' chains end.
        exits, first_column = self.lead * height, (self.lead + 1) * height
        paths = np.arange(first_column + width, len(nodes)).reshape(len(right), before + after + 1)
        (i, k), (m, j) = np.nonzero(left >= 0), np.nonzero(right >= 0)
        along_paths = paths[:, :-1].ravel(), paths[:, 1:].ravel()
        along_chains = np.arange(exits), np.arange(exits) + height
        from_rows = exits + i, paths[k, before - self.step * left[i, k]]
        to_columns = paths[m, before + self.step * right[m, j]], first_column + j
        tails, heads = map(np.concatenate, zip(along_paths, along_chains, from_rows, to_columns, strict=True))
        weights = None
        if free_paths:
            weights = np.ones(len(tails), int)
            weights[: len(along_paths[0])] = 0
        return assemble(nodes, tails, heads, weights, directed=directed, multigraph=False)

    @staticmethod
    def on_path(edge: tuple[Any, Any]) -> bool:
        """Whether an edge of the graph, given by its labels, belongs to one of the paths X(k)."""
        return bool(edge[0][0] == edge[1][0] == "path")

    def block(self, solution: Any, table: Matrix) -> Matrix:
        """Return the part of a solution's `table` that leads from the rows to the columns."""
        height, width = self.factors.shape
        found = {label[1]: place for place, label in enumerate(solution.sources) if label[0] == "row"}
        missing = [i for i in range(height) if i not in found]
        if missing:
            raise InputError(
                f"{('row', missing[0])} is not among the solution's sources; solve from every row"
            )
        rows = [found[i] for i in range(height)]
        first = (self.lead + 1) * height
        return table[np.array(rows, int), first : first + width]  # type: ignore[no-any-return]


def _check_room(places: int) -> None:
    Budget(None, "this instance", "reduce matrices whose entries have a smaller range").check(
        _BYTES_PER_PLACE * places
    )
