"""The graph and the task that the sweeps take: numbered vertices and arrays, with no labels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.sweeps.distance_functions import Decay
from semiring.backends.sweeps.recurrence import Recurrence

SweepKind = Literal["forward", "backward", "dijkstra", "iterate"]
"""The name of a method of `Sweeper`."""

_MOST_VECTORS = 8
_SMALL_SWEEP = 1 << 18

ALL_FEATURES = frozenset(
    {"tolerance", "allowances", "infinitesimal", "cutoffs", "targets", "demand", "decay"}
)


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
    """The graph that a `Sweeper` searches, as arrays with an entry for each edge.

    The fields from `tolerance` on keep their defaults unless the sweeper lists them in its ``features``.

    Parameters
    ----------
    size : int
        The vertices are the numbers below this.
    tails, heads : numpy.ndarray
        Edge e leads from ``tails[e]`` to ``heads[e]``. Edges may be parallel.
    lengths : numpy.ndarray or None
        Integers from 0 up, in machine words or as Python objects. `None` gives every edge length 1.
    directed : bool
        If false, each edge also leads back, and is listed once.
    tolerance : float, optional
        Two paths tie if their lengths differ by at most this, relatively.
    infinitesimal : numpy.ndarray, optional
        A mask of edges of length 0. Among paths that tie, only those with the fewest of them are shortest.
    cutoffs : tuple of int, optional
        Lengths from 0 up, in rising order. A vertex that is further from the source than the last one is out
        of reach. A backward sweep gives a run of scores for each cutoff, end to end.
    targets : numpy.ndarray, optional
        Distinct vertices. A forward sweep has a column for each of them alone. In a backward sweep all other
        vertices weigh 0 as targets, so it is right to ignore this field there.
    demand : object, optional
        The weight of each pair in a backward sweep, in place of its `PairWeights`. ``demand.from_source(s)``
        returns an array of the targets of s and an array of the whole weights of those pairs.
    allowances : numpy.ndarray, optional
        In a directed graph with a tolerance, an edge ties if its slack is below its allowance, and need not
        lead further from the source. So a shortest path to a target may pass a vertex that is further away,
        and no search may stop at its targets.
    decay : callable, optional
        In a backward sweep, the weight of each pair is multiplied by a function of its distance.
        ``decay(distances)`` takes an array of whole distances and returns an array of floats. It must be
        given only those of pairs that weigh anything. The scores are then never asked to be exact.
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
    decay: Decay | None = None

    # The rest is internal, and may change between releases.

    @cached_property
    def _features(self) -> frozenset[str]:
        """Those of `ALL_FEATURES` that a sweeper must obey to be right on this graph."""
        used = {
            "tolerance": self.tolerance != 0,
            "allowances": self.allowances is not None,
            "infinitesimal": self.infinitesimal is not None,
            "cutoffs": len(self.cutoffs) > 0,
            "targets": self.targets is not None,
            "demand": self.demand is not None,
            "decay": self.decay is not None,
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    @property
    def _is_bounded(self) -> bool:
        """Whether a search may stop before it has reached all that it can."""
        return len(self.cutoffs) > 0 or self.targets is not None or self.demand is not None

    @property
    def _is_small(self) -> bool:
        """Whether compiled searches from all vertices take less time than planning them well would."""
        return self.size * (self._num_arcs + 4 * self.size) < _SMALL_SWEEP

    @property
    def _radius(self) -> int:
        """An upper bound on the distances that count."""
        return min(self.cutoffs[-1], self._longest) if self.cutoffs else self._longest

    @property
    def _radii(self) -> tuple[int, ...]:
        """The greatest distance that counts in each run of scores. Without cutoffs there is one run."""
        return self.cutoffs or (self._longest,)

    @property
    def _num_columns(self) -> int:
        """The width of the tables of a forward sweep."""
        return self.size if self.targets is None else len(self.targets)

    def _goals(self, source: int) -> Array | None:
        """Return the vertices after which the search from `source` may stop, or `None` if it needs all."""
        if self.allowances is not None:
            return None
        return self.targets if self.demand is None else self.demand.from_source(source)[0]

    @cached_property
    def _column_of(self) -> Array:
        """The column of each vertex in the tables of a forward sweep, or -1 if it has none."""
        if self.targets is None:
            return np.arange(self.size)
        columns = np.full(self.size, -1)
        columns[self.targets] = np.arange(len(self.targets))
        return columns

    def _subgraph(self, edges: Array, size: int, tails: Array, heads: Array) -> "EdgeList":
        """Return these `edges` as an undirected graph, in which their ends have the new numbers given."""
        lengths = None if self.lengths is None else self.lengths[edges]
        infinitesimal = None if self.infinitesimal is None else self.infinitesimal[edges]
        ends = replace(self, size=size, tails=tails, heads=heads, directed=False)
        return replace(ends, lengths=lengths, infinitesimal=infinitesimal, allowances=None)

    @cached_property
    def _num_arcs(self) -> int:
        return len(self.tails) * (1 if self.directed else 2)

    def _num_scores(self, recurrence: Recurrence) -> int:
        """Return the length of a run of scores: that of the edges or that of the vertices."""
        return self.size if recurrence.edge_score is None else len(self.tails)

    @cached_property
    def _longest(self) -> int:
        """An upper bound on the length of a path without a repeated vertex."""
        heaviest = 1 if self.lengths is None else int(self.lengths.max(initial=0))
        return heaviest * max(self.size - 1, 1)


class SweepTask(NamedTuple):
    """A job on a graph, with all that the choice of a sweeper depends on."""

    job: SweepKind
    graph: EdgeList
    num_sources: int
    semiring: Semiring | None = None
    values: Matrix | None = None
    max_rounds: int = 0
    reached_share: float = 1.0
    recurrence: Recurrence | None = None
    """What a backward sweep computes."""
    kept: Any = None
    """A `KeptOrder` that serves the graph, if there is one."""

    @property
    def has_sums(self) -> bool:
        """Whether the task is about paths, and not only their lengths."""
        return self.job == "backward" or self.semiring is not None


class Steps(NamedTuple):
    """The steps of each kind that one group of sources takes. `auto/unit_costs.py` describes the kinds."""

    scans: float = 0
    events: float = 0
    levels: float = 0
    anchors: float = 0


def vectors_in_a_group(size: int, num_sources: int) -> int:
    """Return how many vectors of `LANES` sources a backward sweep takes over a hierarchy at once.

    Sources agree less, the wider the region that they cover.
    """
    return max(min(int(num_sources / math.sqrt(size) / 20), _MOST_VECTORS), 1)
