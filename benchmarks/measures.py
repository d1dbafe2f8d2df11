"""Closeness on the usual graphs, and local betweenness and harmonic centrality on a city's streets."""

import importlib.util
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import networkit
import numpy as np

from benchmarks import corpus, peers, suite
from benchmarks.timing import Fresh, geometric_mean, race, ratio, seconds, table
from semiring.algorithms import betweenness, closeness, harmonic, shortest_paths

CUTOFFS = {"bremen_dist.gr": 1200, "bremen_time.gr": 370_000}
"""In metres and in milliseconds. The first reaches hundreds of vertices, and the second thousands."""
LOCAL_HEADER = ["Graph", "Cutoff", "Mean reach", "Measure", "semiring", "igraph", "cityseer", "Ratio"]


def run(data: Path) -> None:
    samples = list(suite.samples(data))
    for title, kind in (("unweighted", "none"), ("integer weights", "integer")):
        header = ["Graph", "semiring", "NetworKit", "Ratio"]
        table(f"Closeness, {title}", header, closeness_rows(samples, kind))
    rows = (row for name, cutoff in CUTOFFS.items() for row in local_rows(data, name, cutoff))
    table("Local centrality", LOCAL_HEADER, rows)


def closeness_rows(samples: Sequence[suite.Sample], kind: str) -> Iterator[list]:
    """NetworKit is faster than igraph on each of these graphs."""
    ratios = []
    for sample in samples:
        # NetworKit multiplies each score by the share of the other vertices that are reached.
        job, kit = partial(closeness, scaled=True), peers.as_networkit(sample, sample.weights(kind))
        job(sample.graph(kind))
        (ours, scores), (theirs, expected) = race(
            Fresh(job, partial(sample.graph, kind)), partial(_networkit_closeness, kit), budget=0.5
        )
        np.testing.assert_allclose(scores.to_numpy(), expected, rtol=1e-9)
        ratios.append(theirs / ours)
        yield [sample.name, seconds(ours), seconds(theirs), ratio(ratios[-1])]
    yield ["Geometric mean", "", "", ratio(geometric_mean(ratios))]


def _networkit_closeness(graph) -> list[float]:
    variant = networkit.centrality.ClosenessVariant.GENERALIZED
    return networkit.centrality.Closeness(graph, True, variant).run().scores()


def local_rows(data: Path, name: str, cutoff: int) -> Iterator[list]:
    """igraph refuses the few edges of length 0, so all libraries get length 1 for them."""
    sample, _ = corpus.street_network(data, name)
    graph, listed = peers.as_igraph(sample, sample.lengths)
    some = range(0, sample.size, 50)
    reach = shortest_paths(sample.graph("integer"), sources=some, cutoff=cutoff).distances.nnz // len(some)
    streets = _as_cityseer(sample) if importlib.util.find_spec("cityseer") else None
    jobs = {
        "betweenness": (betweenness, partial(graph.betweenness, weights=listed, cutoff=cutoff)),
        "harmonic": (
            harmonic,
            partial(graph.harmonic_centrality, mode="out", weights=listed, cutoff=cutoff, normalized=False),
        ),
    }
    for measure, (function, by_igraph) in jobs.items():
        function(sample.graph("integer"), cutoff=cutoff, sources=some)
        ours = Fresh(partial(function, cutoff=cutoff), partial(sample.graph, "integer"))
        rivals = [by_igraph, partial(_cityseer_scores, streets, measure, cutoff)] if streets else [by_igraph]
        (taken, scores), *outcomes = race(ours, *rivals)
        found, times = np.array(list(scores.values())), [time for time, _ in outcomes]
        np.testing.assert_allclose(found, outcomes[0][1], rtol=1e-9, atol=1e-9)
        shown = [seconds(times[0]), "not installed"]
        if streets:
            # cityseer adds single floats, and paths tie for it within a tolerance that cannot be turned off.
            difference = np.abs(found - outcomes[1][1]).sum() / found.sum()
            assert difference < 0.01, difference
            shown[1] = f"{seconds(times[1])}, off by {difference:.0e}"
        yield [name, f"{cutoff:,}", f"{reach:,}", measure, seconds(taken), *shown, ratio(min(times) / taken)]


def _as_cityseer(sample: suite.Sample):
    """cityseer takes the length of an edge from its line."""
    from cityseer import rustalgos

    streets = rustalgos.graph.NetworkStructure()
    streets.set_is_directed(True)
    for vertex in range(sample.size):
        streets.add_street_node(vertex, 0.0, 0.0, True, 1.0)
    for (u, v), length in zip(sample.ends.tolist(), sample.lengths.tolist(), strict=True):
        streets.add_street_edge(u, v, 0, u, v, f"LINESTRING (0 0, {length} 0)")
    return streets


def _cityseer_scores(streets, measure: str, cutoff: int) -> np.ndarray:
    result = streets.centrality_shortest(
        distances=[cutoff],
        closeness_exprs=[(measure, "1/c")] if measure == "harmonic" else [],
        betweenness_exprs=[(measure, "1")] if measure == "betweenness" else [],
        speed_m_s=1.0,
        pbar_disabled=True,
    )
    return result.metrics[measure][cutoff]
