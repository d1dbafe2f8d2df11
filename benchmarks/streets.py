"""Whole street networks: betweenness from all sources, and a table of distances between zones."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks import peers, suite
from benchmarks.timing import Fresh, race, ratio, seconds, table
from semiring.algorithms import betweenness, shortest_paths
from semiring.graphs import Graph, read_graph

FILES = ("bremen_dist.gr", "bremen_time.gr", "luxembourg_osm.mtx")
SAMPLE = 1000
"""The number of zones, and of the sources on which igraph is timed."""


def run(data: Path) -> None:
    networks = [network(data, name) for name in FILES]
    header = ["Graph", "Vertices", "semiring", "igraph, scaled up", "Ratio"]
    table("Betweenness from all sources", header, map(betweenness_row, networks))
    header = ["Graph", "semiring", 'With method="sweep"', "SciPy", "Ratio"]
    table(f"Distances between {SAMPLE:,} random zones", header, zone_rows(networks))
    header = ["Graph", "auto", 'With method="sweep"', "Time of auto over the sweep's"]
    table("Betweenness where elimination gains little or loses", header, choice_rows(data))


def network(data: Path, name: str) -> tuple[suite.Sample, str]:
    """Return a network and its kind of weights. igraph refuses edges of length 0, so they get length 1."""
    graph = read_graph(data / "graphs" / name)
    sample = suite.sample_of(name, graph)
    return sample._replace(lengths=np.maximum(sample.lengths, 1)), "integer" if graph.weights else "none"


def betweenness_row(network: tuple[suite.Sample, str]) -> list[str]:
    sample, kind = network
    graph, weights = peers.as_igraph(sample, sample.weights(kind))
    sources = _random_vertices(sample).tolist()
    ours = betweenness(sample.graph(kind), sources=sources, method="elimination")
    (taken, _), (by_igraph, theirs) = race(
        Fresh(betweenness, partial(sample.graph, kind)),
        partial(graph.betweenness, weights=weights, sources=sources),
        budget=5,
    )
    np.testing.assert_allclose(list(ours.values()), theirs, rtol=1e-7, atol=1e-7)
    scaled = by_igraph * sample.size / SAMPLE
    return [sample.name, f"{sample.size:,}", seconds(taken), seconds(scaled), ratio(scaled / taken)]


def zone_rows(networks: list[tuple[suite.Sample, str]]) -> Iterator[list[str]]:
    for sample, kind in networks:
        zones = _random_vertices(sample)
        lengths = np.ones(len(sample.ends)) if kind == "none" else sample.lengths.astype(float)
        matrix = sparse.csr_array((lengths, tuple(sample.ends.T.astype(np.int32))), shape=(sample.size,) * 2)
        jobs = [partial(_zone_table, zones=zones, method=method) for method in ("auto", "sweep")]
        for job in jobs:
            job(sample.graph(kind))
        (auto, found), (sweep, swept), (peer, expected) = race(
            *(Fresh(job, partial(sample.graph, kind)) for job in jobs),
            partial(csgraph.dijkstra, matrix, directed=sample.directed, indices=zones),
        )
        np.testing.assert_array_equal(found, expected[:, zones])
        np.testing.assert_array_equal(found, swept)
        yield [sample.name, seconds(auto), seconds(sweep), seconds(peer), ratio(peer / auto)]


def choice_rows(data: Path) -> Iterator[list[str]]:
    shapes = {
        "grid 100 x 100": networkx.grid_2d_graph(100, 100),
        "grid 20 x 20 x 20": networkx.grid_graph([20, 20, 20]),
        "small world": networkx.connected_watts_strogatz_graph(8000, 4, 0.02, seed=0),
    }
    samples = [suite.sample_of(name, Graph.from_edges(shape.edges)) for name, shape in shapes.items()]
    for sample in [suite.public(data, "rome99"), *samples]:
        jobs = [partial(betweenness, method=method) for method in ("auto", "sweep")]
        for job in jobs:
            job(sample.graph("integer"))
        (auto, found), (sweep, expected) = race(
            *(Fresh(job, partial(sample.graph, "integer")) for job in jobs)
        )
        np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=1e-9)
        yield [sample.name, seconds(auto), seconds(sweep), f"{auto / sweep:.2f}"]


def _zone_table(graph, zones: np.ndarray, method: str) -> np.ndarray:
    return shortest_paths(graph, sources=zones, targets=zones, method=method).distances.to_numpy()


def _random_vertices(sample: suite.Sample) -> np.ndarray:
    return np.sort(np.random.default_rng(0).choice(sample.size, SAMPLE, replace=False))
