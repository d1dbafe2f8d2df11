"""Betweenness and distances against the fastest peer on each graph. Our time includes all preprocessing."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import peers, suite
from benchmarks.timing import Fresh, geometric_mean, race, ratio, seconds, table
from semiring.algorithms import betweenness, shortest_paths


def our_betweenness(graph, workers=None):
    return list(betweenness(graph, workers=workers).values())


def our_distances(graph, workers=None):
    return shortest_paths(graph, workers=workers).distances.to_numpy()


JOBS = {
    "Betweenness, unweighted": (our_betweenness, peers.betweenness_jobs, "none"),
    "Betweenness, integer weights": (our_betweenness, peers.betweenness_jobs, "integer"),
    "Betweenness, decimal weights": (our_betweenness, peers.betweenness_jobs, "decimal"),
    "Betweenness, 17-digit weights": (our_betweenness, peers.betweenness_jobs, "float"),
    "All distances, unweighted": (our_distances, peers.distance_jobs, "none"),
    "All distances, integer weights": (our_distances, peers.distance_jobs, "integer"),
    "All distances, 17-digit weights": (our_distances, peers.distance_jobs, "float"),
}
HEADER = [
    "Graph",
    "semiring",
    "Fastest peer",
    "Ratio",
    "One worker against igraph",
    "Two workers against one",
]


def run(data: Path) -> None:
    samples = list(suite.samples(data))
    sizes = ([s.name, s.size, len(s.ends), "yes" if s.directed else "no"] for s in samples)
    table("Graphs", ["Graph", "Vertices", "Edges", "Directed"], sizes)
    for title, job in JOBS.items():
        table(title, HEADER, rows(samples, *job))
        print(f"\nTwo threads that only hash, against one: {_ceiling():.2f}x")


def _ceiling() -> float:
    """What the machine gives a second thread just now, which on a shared host can be far from 2."""
    data = bytes(1 << 24)
    with ThreadPoolExecutor(2) as pool:
        (one, _), (two, _) = race(*(lambda m=m: list(m(hashlib.md5, [data] * 2)) for m in (map, pool.map)))
    return one / two


def rows(samples: Sequence[suite.Sample], ours: Callable, theirs: Callable, kind: str) -> Iterator[list]:
    measured = []
    for sample in samples:
        ours(sample.graph(kind))
        mine = [Fresh(partial(ours, workers=workers), partial(sample.graph, kind)) for workers in (2, 1)]
        rivals, times = theirs(sample, sample.weights(kind)), {}
        (two, result), (one, _), *outcomes = race(*mine, *rivals.values())
        for name, (taken, answer) in zip(rivals, outcomes, strict=True):
            times[name] = taken
            answer = np.asarray(answer, float)
            # NetworKit adds decimals as floats and so misses ties. It is timed all the same.
            if (name, kind) != ("NetworKit", "decimal"):
                np.testing.assert_allclose(
                    result, np.where(answer > 1e300, np.inf, answer), rtol=1e-7, atol=1e-7
                )
        fastest = min(times, key=times.get)
        measured.append([times[fastest] / two, times["igraph"] / one, one / two])
        yield [sample.name, seconds(two), f"{fastest}, {seconds(times[fastest])}", *_ratios(measured[-1])]
    yield [
        "Geometric mean",
        "",
        "",
        *_ratios([geometric_mean(column) for column in zip(*measured, strict=True)]),
    ]


def _ratios(values: list[float]) -> list[str]:
    return [ratio(values[0]), ratio(values[1]), f"{values[2]:.2f}x"]
