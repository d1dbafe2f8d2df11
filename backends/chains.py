"""A chain of products of a vector and matrices, and what a backend computes on one.

A path has one state for each row of weights in its sequence. With the states i, j, ..., z its value is

    start[i] · weights[0, i] · transitions[i, j] · weights[1, j] · ... · end[z].
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array, ArrayTree, shape_of
from semiring.backends.elements import layout_of
from semiring.backends.storage.forms import SparseStorage


class Chain(NamedTuple):
    """The factors of the paths through some sequences, as arrays in the layout of the `semiring`.

    Sequence b has the rows of `weights` from `bounds[b]` up to `bounds[b + 1]`, and none is empty.
    `transitions` is a stack of dense matrices or a list of sparse ones. A single matrix serves every step.
    Otherwise matrix t - b leads from row t, which is in sequence b, to the next row.
    """

    semiring: Semiring
    start: ArrayTree
    transitions: ArrayTree | list[SparseStorage]
    weights: ArrayTree
    end: ArrayTree
    bounds: Array

    @property
    def size(self) -> int:
        """The number of states."""
        return shape_of(self.weights)[1]

    @property
    def height(self) -> int:
        """The number of rows."""
        return shape_of(self.weights)[0]

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.transitions, list)

    @property
    def matrices(self) -> int:
        """The number of matrices of transitions."""
        return len(self.transitions) if self.is_sparse else shape_of(self.transitions)[0]

    @property
    def terms_per_row(self) -> int:
        """The mean number of products that a row takes."""
        if not self.is_sparse:
            return self.size * (self.size + 1)
        return self.size + sum(matrix.nnz for matrix in self.transitions) // max(self.matrices, 1)

    def factors(self) -> list[ArrayTree]:
        """Return the arrays of `start`, `weights`, `end` and then the stored transitions."""
        stored = [matrix.values for matrix in self.transitions] if self.is_sparse else [self.transitions]
        return [self.start, self.weights, self.end, *stored]

    def with_factors(self, semiring: Semiring, factors: list[ArrayTree]) -> "Chain":
        """Return the same chain over `semiring`, with other arrays in the order and shapes of `factors()`."""
        start, weights, end, *stored = factors
        if not self.is_sparse:
            return Chain(semiring, start, stored[0], weights, end, self.bounds)
        layout, pairs = layout_of(semiring), zip(self.transitions, stored, strict=True)
        transitions = [matrix.with_values(layout, values) for matrix, values in pairs]
        return Chain(semiring, start, transitions, weights, end, self.bounds)

    def mapped(self, semiring: Semiring, function: Callable[[ArrayTree], ArrayTree]) -> "Chain":
        """Return the chain over `semiring` in which `function` has converted the arrays of each factor."""
        return self.with_factors(semiring, list(map(function, self.factors())))


class ChainSums(NamedTuple):
    """The sum of the paths of each sequence, and a table of partial sums if it was asked for.

    Forwards, entry (t, i) of `rows` sums the parts of the paths that come before `weights[t, i]`. Backwards,
    it sums the parts that come after that factor.
    """

    totals: ArrayTree
    rows: ArrayTree | None


class ChainSolver(ABC):
    """The loops over the steps of one chain. A method may raise `UntraceableError` to decline its values."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @abstractmethod
    def sums(self, *, backwards: bool, keeps_rows: bool) -> ChainSums:
        """Pass along each sequence once, from its start or from its end."""

    @abstractmethod
    def best_paths(self) -> Array | None:
        """Return the state of a best path at each row, or `None` if some sequence has only zero paths.

        The semiring is selective. Of several best states at a row, the first is taken, from the last row up.
        """

    def drawn_paths(self, reached: ArrayTree, count: int, generator: np.random.Generator) -> Array | None:
        """Draw `count` paths in proportion to their values, or return `None` to leave that to the caller.

        `reached` is the forward `rows` times the weights, and no sequence has a zero sum. The result has a
        column for each path. From the last row up, each row takes `count` numbers from `generator.random`.
        """
        return None
