"""The input of every shortest-path method, and its limits for the methods that cannot stop early."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from semiring import Semiring
from semiring.algorithms.cycles.johnson import Reweighted, johnson_reweight
from semiring.algorithms.inputs.cutoffs import Cutoff, read_cutoff
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import Solution
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    computed_on,
    from_lengths,
    integers,
    masked,
    ones_vector,
    zip_pairs,
)
from semiring.hints import argument


@dataclass(frozen=True, eq=False)
class ShortestPathProblem:
    """Find the distances from `sources` and, given a `path_semiring`, its sums over the shortest paths.

    `values` is a vector over `path_semiring` with an entry for each edge. A path adds the product of its
    edges' values to the sum. Without `values` it adds one, so that the sums are counts.

    Only the sweep reads `targets` and `cutoff`, which is a whole length. For the other methods, `solve`
    applies them afterwards.
    """

    network: IntegerGraph
    sources: Array
    settings: Settings
    path_semiring: Semiring | None = None
    values: Matrix | None = None
    targets: Array | None = None
    cutoff: int | None = None

    def limited_to(self, targets: Vertices, cutoff: Cutoff) -> "ShortestPathProblem":
        """Return this problem with the user's arguments `targets` and `cutoff`."""
        columns = None if targets is None else self.network.positions(targets, "targets")
        return replace(self, targets=columns, cutoff=read_cutoff(self.network, cutoff))

    @property
    def is_bounded(self) -> bool:
        """Whether some pairs are left out."""
        return self.targets is not None or self.cutoff is not None

    @cached_property
    def bounded(self) -> Reweighted:
        """`reweighted`, with the limits at which a search may stop.

        With negative lengths a path can pass the cutoff and come back below it, so the cutoff is left out.
        """
        edges, potentials = self.reweighted
        cutoffs = () if self.cutoff is None or potentials is not None else (self.cutoff,)
        return Reweighted(replace(edges, targets=self.targets, cutoffs=cutoffs), potentials)

    @cached_property
    def reweighted(self) -> Reweighted:
        """The edges with lengths from 0 up. Computing them raises as `check_cycles` does."""
        return johnson_reweight(self.network, self.sources, counting=self.path_semiring is not None)

    def check_cycles(self) -> Reweighted:
        """Raise if a cycle leaves the answer undefined. Otherwise return the reweighting that shows so."""
        return self.reweighted

    @property
    def has_inexact_ties(self) -> bool:
        """Whether a tolerance or infinitesimal edges decide which paths the sums run over."""
        if self.path_semiring is None or (not self.network.tolerance and self.network.zero_cycles == "raise"):
            return False
        edges = self.reweighted.edges
        return bool(edges.tolerance) or edges.infinitesimal is not None

    def values_or_ones(self) -> Matrix:
        """Return the vector of the edges' values in `path_semiring`."""
        assert self.path_semiring is not None
        if self.values is None:
            return ones_vector(self.network.graph.num_edges, self.path_semiring)
        return self.values

    def matrix(self) -> Matrix:
        """Return the adjacency matrix over `MinPlus`, or over `MinCount(path_semiring)` if there is one."""
        if self.path_semiring is None:
            return self.network.matrix()
        return self.network.matrix(zip_pairs(from_lengths(self.network.edge_lengths), self.values_or_ones()))

    def budget(self) -> Budget:
        """Return the memory limit for the table of all the sources."""
        if self.path_semiring is None:
            entries, streaming_function = "distances", "stream_shortest_paths"
        else:
            entries, streaming_function = "counts", "stream_counts"
        fewer = argument("sources", wording="fewer sources=")
        stream = argument("stream", wording=f"stream blocks of them with {streaming_function}")
        columns = self.network.size if self.targets is None else len(self.targets)
        subject = f"the {len(self.sources):,} x {columns:,} {entries}"
        if self.cutoff is not None:
            subject, fewer = (
                subject + " within the cutoff",
                "a smaller " + argument("cutoff") + " or " + fewer,
            )
        return self.settings.budget(subject, "pass " + fewer + ", or " + stream)


def restricted(solution: Solution, problem: ShortestPathProblem) -> Solution:
    """Cut a solution for all pairs down to those that `problem` asks for."""
    solution, targets = replace(solution, predecessors=None, bounded=problem.bounded), problem.targets
    if targets is not None:
        solution = _mapped(solution, lambda table: table[:, targets])
    return within_cutoff(solution, problem.cutoff)


def within_cutoff(solution: Solution, cutoff: int | None) -> Solution:
    """Keep the pairs that are at most the whole length `cutoff` apart, in sparse tables."""
    if cutoff is None:
        return solution
    (distances,) = integers(solution.distances, absent=cutoff + 1)
    return _mapped(solution, lambda table: masked(table, distances <= cutoff).to_sparse())


def _mapped(solution: Solution, function: Callable[[Matrix], Matrix]) -> Solution:
    sums = None if solution.sums is None else computed_on(function(solution.sums), None, solution.backend)
    return replace(solution, distances=function(solution.distances), sums=sums)
