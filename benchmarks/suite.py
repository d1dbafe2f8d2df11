"""The graphs to measure on: public ones from the data folder, and generated ones of several kinds."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import networkx
import numpy as np
from scipy.spatial import Delaunay

from semiring.graphs import Graph, grid, read_graph

PUBLIC = {
    "facebook": "facebook_combined.txt",
    "CA-GrQc": "CA-GrQc.txt",
    "wiki-Vote": "wiki-Vote.txt",
    "power": "power.graph",
    "jagmesh7": "jagmesh7.mtx",
    "rome99": "rome99.gr",
    "euroroad": "out.subelj_euroroad_euroroad",
}
STREETS = {
    "Bremen, lengths": "bremen_dist.gr",
    "Bremen, times": "bremen_time.gr",
    "Seattle": "south_seattle_car.gr",
    "Chicago": "ChicagoRegional_net.tntp",
    "Rome": "rome99.gr",
    "Luxembourg": "luxembourg_osm.mtx",
}


class Sample(NamedTuple):
    """Edges between the vertices 0 to size - 1. `lengths` are the graph's own, or random from 1 to 100."""

    name: str
    size: int
    ends: np.ndarray
    directed: bool
    lengths: np.ndarray

    def weights(self, kind: str) -> np.ndarray | None:
        """`kind` is "none", "integer", "decimal" (two places) or "float" (17 digits)."""
        if kind == "float":
            return (self.lengths - np.random.default_rng(1).random(len(self.lengths))) / 100
        return {"none": None, "integer": self.lengths, "decimal": self.lengths / 100}[kind]

    def graph(self, kind: str = "none") -> Graph:
        return Graph.from_arrays(
            *self.ends.T, self.weights(kind), directed=self.directed, nodes=range(self.size)
        )

    def as_directed(self) -> "Sample":
        if self.directed:
            return self
        ends = np.concatenate([self.ends, self.ends[:, ::-1]])
        return self._replace(ends=ends, lengths=np.tile(self.lengths, 2), directed=True)


def sample_of(name: str, graph: Graph) -> Sample:
    number = {label: position for position, label in enumerate(graph.nodes)}
    ends = np.array([(number[u], number[v]) for u, v in graph.edges])
    lengths = graph.weights or np.random.default_rng(0).integers(1, 101, len(ends))
    return Sample(name, graph.num_nodes, ends, graph.directed, np.array(lengths))


def public(data: Path, name: str) -> Sample:
    directed = {"CA-GrQc": False, "wiki-Vote": True}.get(name)
    return sample_of(name, read_graph(data / "graphs" / PUBLIC[name], directed=directed))


def roads(size: int) -> Graph:
    """Half the edges of a triangulation of random points, with their lengths."""
    random = np.random.default_rng(0)
    points = random.random((size, 2))
    corners = Delaunay(points).simplices
    ends = np.unique(np.sort(np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    ends = ends[random.random(len(ends)) < 0.5]
    lengths = np.ceil(5000 * np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)).astype(int)
    return Graph.from_arrays(*ends.T, lengths, nodes=range(size))


def random_graph(size: int, edges: int, directed: bool) -> Graph:
    ends = np.random.default_rng(0).integers(size, size=(2, edges))
    return Graph.from_arrays(*ends, directed=directed, nodes=range(size))


def peer_to_peer(size: int) -> Graph:
    """A third of the vertices have ten random edges out, and the others have none, as in a Gnutella crawl."""
    random = np.random.default_rng(0)
    tails = np.repeat(random.permutation(size)[: size // 3], 10)
    return Graph.from_arrays(tails, random.integers(size, size=len(tails)), directed=True, nodes=range(size))


def samples(data: Path) -> Iterator[Sample]:
    yield from (public(data, name) for name in PUBLIC)
    yield sample_of("grid 50 x 50", grid(50, 50))
    yield sample_of("road-like", roads(4000))
    yield sample_of("scale-free", Graph.from_edges(networkx.barabasi_albert_graph(3000, 4, seed=0).edges))
    yield sample_of("random, directed", random_graph(3000, 15_000, directed=True))
    yield sample_of("peer-to-peer", peer_to_peer(6000))
    yield sample_of("dense", random_graph(800, 150_000, directed=False))
    yield sample_of("dense, directed", random_graph(800, 150_000, directed=True))
