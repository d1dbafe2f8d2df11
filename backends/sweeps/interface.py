"""The graph and the task that the sweeps take: numbered vertices and arrays, with no labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.sweeps.recurrence import Recurrence

Job = Literal["forward", "backward", "dijkstra", "iterate"]
"""The name of a method of `Sweeper`."""

ALL_FEATURES = frozenset({"tolerance", "allowances", "infinitesimal", "cutoffs", "targets", "demand"})


class Demand(NamedTuple):
    """The weights of some pairs of different vertices, in compressed sparse rows.

    For each k from `starts[s]` up to `starts[s + 1]`, the pair of s and `targets[k]` weighs `amounts[k]`. No
    pair occurs twice. The amounts are positive whole numbers, which may be held as floats unless the scores
    are to be exact.
    """

    starts: Array
    targets: Array
    amounts: Array

    def from_source(self, source: int) -> tuple[Array, Array]:
        """Return the targets and the amounts of the pairs that start at `source`."""
        entries = slice(self.starts[source], self.starts[source + 1])
        return self.targets[entries], self.amounts[entries]


@dataclass(frozen=True, eq=False)
class EdgeList:
    """A graph as arrays with an entry for each edge. An undirected edge is listed once.

    `lengths` are integers from 0 up, in words or as objects; `None` gives every edge length 1. Two paths tie
    if their lengths differ by at most `tolerance`, relatively. Among paths that tie, only those with the
    fewest edges in the mask `infinitesimal` are shortest; these edges have length 0.

    A directed graph with a tolerance may have `allowances`. An edge then ties if its slack is below its
    allowance, and need not lead further from the source. So a shortest path to a target may pass a vertex
    that is further away, and no search may stop at its targets.

    Three fields let a search stop early.

    - `cutoffs` are whole lengths from 0 up, in rising order. A vertex that is further from the source than
      the last one is out of reach. A backward sweep gives a run of scores for each cutoff, end to end.
    - `targets` are distinct vertices, and a forward sweep has a column for each of them alone. In a backward
      sweep all other vertices weigh 0 as targets, so it is right to ignore this field there.
    - `demand` gives a backward sweep the weight of each pair, in place of its `PairWeights`.
    """

    size: int
    tails: Array
    heads: Array
    lengths: Array | None
    directed: bool
    tolerance: float = 0.0
    infinitesimal: Array | None = None
    cutoffs: tuple[int, ...] = ()
    targets: Array | None = None
    demand: Demand | None = None
    allowances: Array | None = None

    @property
    def features(self) -> frozenset[str]:
        """Those of `ALL_FEATURES` that a sweeper must obey to be right on this graph."""
        used = {
            "tolerance": self.tolerance != 0,
            "allowances": self.allowances is not None,
            "infinitesimal": self.infinitesimal is not None,
            "cutoffs": len(self.cutoffs) > 0,
            "targets": self.targets is not None,
            "demand": self.demand is not None,
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    @property
    def is_bounded(self) -> bool:
        """Whether a search may stop before it has reached all that it can."""
        return len(self.cutoffs) > 0 or self.targets is not None or self.demand is not None

    @property
    def radius(self) -> int:
        """An upper bound on the distances that count."""
        return min(self.cutoffs[-1], self.longest) if self.cutoffs else self.longest

    @property
    def radii(self) -> tuple[int, ...]:
        """The greatest distance that counts in each run of scores. Without cutoffs there is one run."""
        return self.cutoffs or (self.longest,)

    @property
    def num_columns(self) -> int:
        """The width of the tables of a forward sweep."""
        return self.size if self.targets is None else len(self.targets)

    def goals(self, source: int) -> Array | None:
        """Return the vertices after which the search from `source` may stop, or `None` if it needs all."""
        if self.allowances is not None:
            return None
        return self.targets if self.demand is None else self.demand.from_source(source)[0]

    @cached_property
    def column_of(self) -> Array:
        """The column of each vertex in the tables of a forward sweep, or -1 if it has none."""
        if self.targets is None:
            return np.arange(self.size)
        columns = np.full(self.size, -1)
        columns[self.targets] = np.arange(len(self.targets))
        return columns

    def subgraph(self, edges: Array, size: int, tails: Array, heads: Array) -> "EdgeList":
        """Return these `edges` as an undirected graph, in which their ends have the new numbers given."""
        lengths = None if self.lengths is None else self.lengths[edges]
        infinitesimal = None if self.infinitesimal is None else self.infinitesimal[edges]
        ends = replace(self, size=size, tails=tails, heads=heads, directed=False)
        return replace(ends, lengths=lengths, infinitesimal=infinitesimal, allowances=None)

    @property
    def num_arcs(self) -> int:
        return len(self.tails) * (1 if self.directed else 2)

    def num_scores(self, recurrence: Recurrence) -> int:
        """Return the length of a run of scores: that of the edges or that of the vertices."""
        return self.size if recurrence.edge_score is None else len(self.tails)

    @cached_property
    def longest(self) -> int:
        """An upper bound on the length of a path without a repeated vertex."""
        heaviest = 1 if self.lengths is None else int(self.lengths.max(initial=0))
        return heaviest * max(self.size - 1, 1)


class SweepTask(NamedTuple):
    """A job on a graph, with all that the choice of a sweeper depends on."""

    job: Job
    graph: EdgeList
    num_sources: int
    semiring: Semiring | None = None
    values: Matrix | None = None
    max_rounds: int = 0
    reached_share: float = 1.0
    recurrence: Recurrence | None = None
    """What a backward sweep computes."""

    @property
    def kernels(self) -> tuple[object, ...]:
        """A key that is equal for tasks that share their compiled code."""
        return self.job, self.graph.lengths is None, getattr(self.semiring, "name", type(self.semiring))
