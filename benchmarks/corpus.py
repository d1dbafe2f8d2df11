"""A wide range of sparse graphs, on some of which searching wins and on others elimination.

They come in two halves that share no street network and no size of a generated graph. The unit costs were
measured on the half `TUNING`, so only the half `HELD_OUT` says how well `auto` chooses.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import networkx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay

from benchmarks import suite
from benchmarks.suite import Sample
from semiring.graphs import Graph, read_graph

TUNING, HELD_OUT = 0, 1
STREETS = (
    ("bremen_dist.gr", "bremen_time.gr", "rome99.gr", "out.subelj_euroroad_euroroad"),
    ("south_seattle_car.gr", "ChicagoRegional_net.tntp", "luxembourg_osm.mtx", "power.graph"),
)

Weighted = tuple[Sample, str]
"""A graph, and the kind of weights that `Sample.graph` is to give it."""


def street_network(data: Path, name: str) -> Weighted:
    """Return a public network with whole lengths from 1 up, since most peers refuse any others."""
    graph = read_graph(data / "graphs" / name, weight="length" if name.endswith(".tntp") else None)
    sample = suite.sample_of(name, graph)
    lengths = sample.lengths.astype(float) * (100 if name.endswith(".tntp") else 1)
    whole = sample._replace(lengths=np.maximum(np.rint(lengths), 1).astype(np.int64))
    return whole, "integer" if graph.weights else "none"


def half(data: Path, which: int) -> Iterator[Weighted]:
    random = np.random.default_rng(which)
    for name in STREETS[which]:
        sample, kind = street_network(data, name)
        yield sample, kind
        if sample.size > 10_000:
            yield _reversed_and_renumbered(_district(sample, 9000, random), random), kind
            yield _district(sample, 4000, random), "none" if kind == "integer" else "integer"
            yield _with_turns(_district(sample, 3000, random), random), "integer"
        else:
            yield _with_random_lengths(sample, random), "integer"
    for name, shape in _shapes(which):
        sample = suite.sample_of(name, Graph.from_edges(shape().edges))
        yield from ((sample, "integer"), (sample._replace(name=f"{name}, unweighted"), "none"))
    yield suite.sample_of("road-like", suite.roads((6000, 15_000)[which])), "integer"
    yield suite.public(data, ("CA-GrQc", "facebook")[which]), "integer"


def _shapes(which: int) -> Iterator[tuple[str, Callable[[], networkx.Graph]]]:
    def either(*sizes: int) -> int:
        return sizes[which]

    for side in (either(40, 55), either(110, 90)):
        yield f"grid {side} x {side}", lambda side=side: networkx.grid_2d_graph(side, side)
    yield "strip", lambda: networkx.grid_2d_graph(either(8, 14), either(700, 500))
    yield "cube", lambda: networkx.grid_graph([either(16, 18)] * 3)
    yield "triangulation", lambda: _triangulation(either(7000, 5000))
    for chance in (either(0.005, 0.01), either(0.1, 0.05)):
        size = either(5000, 7000)
        yield (
            f"small world, {chance:.1%} rewired",
            lambda size=size, chance=chance: networkx.connected_watts_strogatz_graph(size, 4, chance, seed=0),
        )
    yield "scale-free", lambda: networkx.barabasi_albert_graph(either(4000, 5000), 2, seed=0)


def _triangulation(size: int) -> networkx.Graph:
    corners = Delaunay(np.random.default_rng(0).random((size, 2))).simplices
    return networkx.Graph(np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]]).tolist())


def _district(sample: Sample, size: int, random: np.random.Generator) -> Sample:
    """Return the vertices that are fewest hops from the end of a random edge."""
    adjacency = sparse.csr_array((np.ones(len(sample.ends)), tuple(sample.ends.T)), shape=(sample.size,) * 2)
    near = []
    while len(near) < size:
        centre = random.choice(sample.ends[:, 0])
        near = csgraph.breadth_first_order(adjacency, centre, directed=False, return_predecessors=False)
    numbers = np.full(sample.size, -1)
    numbers[np.sort(near[:size])] = np.arange(size)
    ends = numbers[sample.ends]
    inside = (ends >= 0).all(axis=1)
    name = f"{sample.name}, {size:,} vertices"
    return Sample(name, size, ends[inside], sample.directed, sample.lengths[inside])


def _reversed_and_renumbered(sample: Sample, random: np.random.Generator) -> Sample:
    ends = random.permutation(sample.size)[sample.ends[:, ::-1]]
    return sample._replace(name=f"{sample.name}, reversed and renumbered", ends=ends)


def _with_random_lengths(sample: Sample, random: np.random.Generator) -> Sample:
    lengths = np.ceil(random.lognormal(4, 1.5, len(sample.ends))).astype(np.int64)
    return sample._replace(name=f"{sample.name}, random lengths", lengths=lengths)


def _with_turns(sample: Sample, random: np.random.Generator) -> Sample:
    """Return the graph with a vertex for each arc and an edge for each turn, other than a U-turn."""
    ends, lengths = sample.ends, sample.lengths
    if not sample.directed:
        ends, lengths = np.concatenate([ends, ends[:, ::-1]]), np.tile(lengths, 2)
    arcs, shape = np.arange(len(ends)), (len(ends), sample.size)
    leaves, enters = (sparse.csr_array((np.ones(len(arcs)), (arcs, end)), shape=shape) for end in ends.T)
    before, after = (enters @ leaves.T).nonzero()
    turns = np.column_stack([before, after])[ends[before, 0] != ends[after, 1]]
    delays = random.integers(0, np.median(lengths) + 1, len(turns))
    return Sample(f"{sample.name}, with turns", len(ends), turns, True, lengths[turns[:, 1]] + delays)
