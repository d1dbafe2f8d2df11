"""The graph behind the reductions: a path for each inner index, joined to the rows and the columns."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from semiring import MinPlus
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    as_bigint,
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
class Factors:
    """Two matrices, each less its least entry, with -1 for inf. Their product is less `offset`."""

    left: Array
    right: Array
    spans: tuple[int, int]
    offset: int

    @staticmethod
    def of(a: Any, b: Any) -> "Factors":
        matrices = Matrix(a, MinPlus()), Matrix(b, MinPlus())
        shared_backend(*matrices, None)
        shifted, offset = [], 0
        for values, held in zip(integers(*matrices), map(nonzero_mask, matrices), strict=True):
            least = int(values[held].min()) if held.any() else 0
            shifted.append(np.where(held, values - least, -1))
            offset += least
        spans = int(shifted[0].max(initial=0)), int(shifted[1].max(initial=0))
        _check_room(max(len(shifted[1]), 1) * (sum(spans) + 1))
        return Factors(shifted[0].astype(int), shifted[1].astype(int), spans, offset)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), self.right.shape[1]

    def take(self, inner: Array) -> "Factors":
        return replace(self, left=self.left[:, inner], right=self.right[inner])

    def mirrored(self) -> "Factors":
        """The largest entries become the smallest."""
        left, right = (
            np.where(x >= 0, span - x, -1)
            for x, span in zip((self.left, self.right), self.spans, strict=True)
        )
        return replace(self, left=left, right=right)

    def product(self, sums: Array, held: Array) -> Matrix:
        """The product of the matrices as given, from that of the shifted ones."""
        return from_lengths(as_bigint(sums) + self.offset, held)

    def terms(self, inner: Array) -> Matrix:
        """For each entry of the product, its term at the index given."""
        left, right = np.take_along_axis(self.left, inner, 1), np.take_along_axis(self.right, inner, 0)
        return self.product(left + right, (left >= 0) & (right >= 0))


@dataclass(frozen=True, eq=False)
class Gadget:
    """Row i joins path k `step`·a[i, k] before its place 0, and column j joins it `step`·b[k, j] after.

    A row reaches its paths through a chain of `lead` more vertices.
    """

    factors: Factors
    step: int = 1
    lead: int = 0

    def graph(self, *, directed: bool, free_paths: bool = False) -> Graph:
        """With `free_paths`, the paths' edges weigh 0 and the others 1."""
        left, right, (height, width) = self.factors.left, self.factors.right, self.factors.shape
        before, after = (self.step * span for span in self.factors.spans)
        _check_room(len(right) * (before + after + 1) + height * self.lead)
        nodes = (
            *product(["row"], range(height)),
            *(("lead", i, place) for place in range(self.lead) for i in range(height)),
            *product(["column"], range(width)),
            *product(["path"], range(len(right)), range(-before, after + 1)),
        )
        exits, columns = self.lead * height, (self.lead + 1) * height
        places = np.arange(columns + width, len(nodes)).reshape(len(right), before + after + 1)
        (i, k), (m, j) = np.nonzero(left >= 0), np.nonzero(right >= 0)
        runs = [
            (places[:, :-1].ravel(), places[:, 1:].ravel()),
            (np.arange(exits), np.arange(exits) + height),
            (exits + i, places[k, before - self.step * left[i, k]]),
            (places[m, before + self.step * right[m, j]], columns + j),
        ]
        tails, heads = map(np.concatenate, zip(*runs, strict=True))
        weights = (np.arange(len(tails)) >= len(runs[0][0])) * 1 if free_paths else None
        return assemble(nodes, tails, heads, weights, directed=directed, multigraph=False)

    @staticmethod
    def on_path(edge: tuple[Any, Any]) -> bool:
        return bool(edge[0][0] == edge[1][0] == "path")

    def block(self, solution: Any, table: Matrix) -> Matrix:
        """The part of a solution's table that leads from the rows to the columns."""
        height, width = self.factors.shape
        found = {label[1]: place for place, label in enumerate(solution.sources) if label[0] == "row"}
        for i in set(range(height)) - found.keys():
            raise InputError(f"{('row', i)} is not among the solution's sources; solve from every row")
        rows = [found[i] for i in range(height)]
        first = (self.lead + 1) * height
        return table[np.array(rows, int), first : first + width]  # type: ignore[no-any-return]


def _check_room(places: int) -> None:
    Budget(None, "this instance", "reduce matrices whose entries have a smaller range").check(
        _BYTES_PER_PLACE * places
    )
