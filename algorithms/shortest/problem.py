"""The one question behind distances, counts and lexicographic pairs."""

from dataclasses import dataclass
from functools import cached_property

from semiring import MinCount, Semiring
from semiring.algorithms.cycles.johnson import Reweighted, johnson_reweight
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import Settings
from semiring.backends import Matrix
from semiring.backends.primitives import Array, ArrayTree, Budget, layout_of
from semiring.hints import argument


@dataclass(frozen=True, eq=False)
class ShortestPathProblem:
    """Find the distances from `sources` and, given a `path_semiring`, its sums over the shortest paths.

    A path stands for the product of its edges' `values`, or for one if there are none.
    """

    network: IntegerGraph
    sources: Array
    settings: Settings
    path_semiring: Semiring | None = None
    values: ArrayTree = None

    @cached_property
    def reweighted(self) -> Reweighted:
        """Reading this raises if a cycle leaves the answer undefined."""
        return johnson_reweight(self.network, self.sources, counting=self.path_semiring is not None)

    @property
    def has_inexact_ties(self) -> bool:
        """Whether the sums run over other paths than just those of the least length."""
        if self.path_semiring is None or (not self.network.tolerance and self.network.zero_cycles == "raise"):
            return False
        edges = self.reweighted.edges
        return bool(edges.tolerance) or edges.infinitesimal is not None

    def matrix(self) -> Matrix:
        """The edges over `MinPlus`, or over `MinCount(path_semiring)`."""
        network = self.network
        if self.path_semiring is None:
            return network.matrix()
        ones = layout_of(self.path_semiring).full((network.graph.num_edges,), self.path_semiring.one)
        return network.matrix(
            MinCount(self.path_semiring), (network.edge_lengths, ones if self.values is None else self.values)
        )

    def budget(self) -> Budget:
        what, way = ("distances", "shortest_paths") if self.path_semiring is None else ("counts", "counts")
        return self.settings.budget(
            f"the {len(self.sources):,} x {self.network.size:,} {what}",
            "pass "
            + argument("sources", wording="fewer sources=")
            + ", or "
            + argument("stream", wording=f"stream blocks of them with stream_{way}"),
        )
