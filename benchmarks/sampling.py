"""Betweenness within an error, against NetworKit's KADABRA and against the exact scores."""

import random
from functools import partial
from pathlib import Path

import igraph
import networkit
import numpy as np

from benchmarks import corpus, peers, suite
from benchmarks.timing import Fresh, race, ratio, seconds, table
from semiring.algorithms import betweenness

EPSILON, DELTA = 0.01, 0.1
MOST_EDGES_FOR_EXACT_SCORES = 110_000
estimate = partial(betweenness, normalized=True, epsilon=EPSILON, delta=DELTA, seed=0)


def run(data: Path) -> None:
    random.seed(0)
    generated = {
        "scale-free": igraph.Graph.Barabasi(200_000, 5),
        "forest fire": igraph.Graph.Forest_Fire(30_000, 0.355, 0.86).simplify(),
        "power law": igraph.Graph.Static_Power_Law(25_000, 150_000, 2.3),
    }
    samples = [
        suite.Sample(name, graph.vcount(), np.array(graph.get_edgelist()), False, np.empty(0))
        for name, graph in generated.items()
    ]
    samples.append(suite.public(data, "facebook"))  # KADABRA in NetworKit refuses directed graphs
    header = ["Graph", "Edges", "semiring", "Method", "Samples", "KADABRA", "Its samples", "Ratio"]
    table(f"Betweenness within {EPSILON}, except with probability {DELTA}", header, map(peer_row, samples))
    header = ["Graph", "With epsilon=", "Method", "Samples", "Exact", "Greatest error"]
    table("The same on streets", header, map(partial(street_row, data), ("rome99.gr", "bremen_time.gr")))


def peer_row(sample: suite.Sample) -> list[str]:
    kit = peers.as_networkit(sample, None)
    estimate(sample.graph())
    (ours, found), (theirs, kadabra) = race(
        Fresh(estimate, sample.graph),
        lambda: networkit.centrality.KadabraBetweenness(kit, EPSILON, DELTA).run(),
    )
    expected = np.array(kadabra.scores()) / 2  # it doubles undirected scores
    np.testing.assert_allclose(found.to_numpy(), expected, rtol=0, atol=2 * EPSILON)
    if len(sample.ends) <= MOST_EDGES_FOR_EXACT_SCORES:
        exact = betweenness(sample.graph(), normalized=True)
        np.testing.assert_allclose(found.to_numpy(), exact.to_numpy(), rtol=0, atol=EPSILON)
    return [
        sample.name,
        f"{len(sample.ends):,}",
        seconds(ours),
        *_how(found),
        seconds(theirs),
        f"{kadabra.getNumberOfIterations():,}",
        ratio(theirs / ours),
    ]


def street_row(data: Path, name: str) -> list[str]:
    sample, kind = corpus.street_network(data, name)
    make = partial(sample.graph, kind)
    estimate(make())
    (sampled, found), (whole, exact) = race(
        Fresh(estimate, make), Fresh(partial(betweenness, normalized=True), make)
    )
    error = np.abs(found.to_numpy() - exact.to_numpy()).max()
    assert error <= EPSILON
    return [name, seconds(sampled), *_how(found), seconds(whole), f"{error:.2g}"]


def _how(scores) -> list[str]:
    return [scores.method, "exact" if scores.samples is None else f"{scores.samples:,}"]
