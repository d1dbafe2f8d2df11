"""Loops of small calls, where the fixed cost of a call and the loading of kernels count."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import peers, suite
from benchmarks.timing import Fresh, race, ratio, seconds, table
from semiring.algorithms import betweenness

RUNS = 7

_LOOP = """
import sys, time, warnings
from semiring import Graph, betweenness, count_shortest_paths, read_graph, shortest_paths
from semiring.graphs import grid
warnings.simplefilter("ignore")
graph, backend = {}, sys.argv[1]
start = time.perf_counter()
for v in graph.nodes[:200]:
    {}
print(time.perf_counter() - start)
"""


def run(data: Path) -> None:
    header = ["Edges", "Weights", "semiring", "igraph", "Ratio"]
    table("Betweenness of 1,000 graphs of 100 vertices", header, many_graphs())
    header = ["Call", "Graph", "auto", 'backend="numba"', "Time of auto over numba's"]
    table("200 calls in a new process, with the kernels on disk: the best run", header, loops(data))


def many_graphs() -> Iterator[list]:
    for edges, kind in ((130, "none"), (300, "none"), (1000, "none"), (300, "integer")):
        yield [edges, kind, *_against_igraph([_random_sample(seed, edges) for seed in range(1000)], kind)]


def _random_sample(seed: int, edges: int) -> suite.Sample:
    random = np.random.default_rng(seed)
    ends = random.permutation(np.column_stack(np.triu_indices(100, 1)))[:edges]
    return suite.Sample("", 100, ends, False, random.integers(1, 101, edges))


def _against_igraph(samples: list[suite.Sample], kind: str) -> list[str]:
    theirs = [peers.as_igraph(sample, sample.weights(kind)) for sample in samples]
    ours = Fresh(lambda graphs: list(map(betweenness, graphs)), lambda: [x.graph(kind) for x in samples])
    ours.job(ours.make())
    (taken, scores), (peer, expected) = race(
        ours, lambda: [graph.betweenness(weights=weights) for graph, weights in theirs], budget=3
    )
    np.testing.assert_allclose([x.to_numpy() for x in scores], expected, rtol=1e-9)
    return [seconds(taken), seconds(peer), ratio(peer / taken)]


def loops(data: Path) -> Iterator[list]:
    graphs = {
        "grid 30 x 30": "grid(30, 30)",
        "rome99": f"read_graph({str(data / 'graphs' / 'rome99.gr')!r})",
        "Bremen": f"read_graph({str(data / 'graphs' / 'bremen_dist.gr')!r})",
    }
    calls = {
        "Distances from one source": "shortest_paths(graph, sources=[v], backend=backend)",
        "Counts from one source": "count_shortest_paths(graph, sources=[v], backend=backend)",
        "Distances within a cutoff": "shortest_paths(graph, sources=[v], cutoff=1000, backend=backend)",
        "Betweenness": "betweenness(grid(8, 8), backend=backend)",
    }
    one_source, counts, cutoff, small = calls
    jobs = [(one_source, name) for name in graphs] + [(counts, "rome99"), (cutoff, "Bremen")]
    for call, name in [*jobs, (small, "grid 8 x 8")]:
        script = _LOOP.format(graphs.get(name, "grid(20, 10)"), calls[call])
        _seconds_of(script, "numba")
        times = [[_seconds_of(script, backend) for backend in ("auto", "numba")] for _ in range(RUNS)]
        auto, named = map(min, zip(*times, strict=True))
        yield [call, name, seconds(auto), seconds(named), f"{auto / named:.2f}"]


def _seconds_of(script: str, backend: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", script, backend]))
