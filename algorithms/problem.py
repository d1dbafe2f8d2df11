"""The one question behind distances, counts and lexicographic pairs."""

from dataclasses import dataclass
from functools import cached_property

from semiring import MinCount, Semiring
from semiring.algorithms.cycles import Reweighted, reweigh
from semiring.algorithms.network import Network
from semiring.algorithms.options import Settings
from semiring.backends import Matrix
from semiring.backends.layouts import layout_of
from semiring.backends.planes import Array, Planes
from semiring.backends.running.memory import Budget


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the distances from `sources` and, given a `second` semiring, its sums over the shortest paths.

    A path stands for the product of its edges' `values`, or for one if there are none.
    """

    network: Network
    sources: Array
    settings: Settings
    second: Semiring | None = None
    values: Planes = None

    @cached_property
    def reweighted(self) -> Reweighted:
        """Reading this raises if a cycle leaves the answer undefined."""
        return reweigh(self.network, self.sources, counting=self.second is not None)

    @property
    def has_inexact_ties(self) -> bool:
        """Whether the sums run over other paths than just those of the least length."""
        if self.second is None or (not self.network.tolerance and self.network.zero_cycles == "raise"):
            return False
        edges = self.reweighted.edges
        return bool(edges.tolerance) or edges.infinitesimal is not None

    def matrix(self) -> Matrix:
        """The edges over `MinPlus`, or over `MinCount(second)`."""
        network = self.network
        if self.second is None:
            return network.matrix()
        ones = layout_of(self.second).full((network.graph.num_edges,), self.second.one)
        return network.matrix(
            MinCount(self.second), (network.edge_lengths, ones if self.values is None else self.values)
        )

    def budget(self) -> Budget:
        what, way = ("distances", "shortest_paths") if self.second is None else ("counts", "counts")
        return self.settings.budget(
            f"the {len(self.sources):,} x {self.network.size:,} {what}",
            f"pass fewer sources=, or stream blocks of them with stream_{way}",
        )
