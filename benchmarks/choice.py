"""How well `auto` chooses between searches and elimination, on graphs that its costs were not measured on."""

import contextlib
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import corpus
from benchmarks.timing import Fresh, race, seconds, table
from semiring.algorithms import betweenness, closeness, shortest_paths
from semiring.graphs import Graph, grid

METHODS = "sweep", "elimination"
PATIENCE = 2
"""A named method is stopped once it has taken this many times as long as `auto`."""

Job = Callable[..., tuple[str, np.ndarray]]


class _TooSlowError(Exception):
    pass


def run(data: Path, which: int = corpus.HELD_OUT) -> None:
    jobs = {
        "Betweenness": partial(_scores, betweenness),
        "Closeness": partial(_scores, closeness),
        "1,000 zones": partial(_zone_table, 1000),
        "150 zones": partial(_zone_table, 150),
    }
    ratios: dict[str, list[float]] = {name: [] for name in jobs}
    _compile(jobs)
    table(
        "Time of auto over that of the better named method",
        ["Graph", *jobs],
        _rows(data, which, jobs, ratios),
    )
    summary = [[name, f"{statistics.mean(x):.2f}", f"{max(x):.2f}"] for name, x in ratios.items()]
    table(f"Over all {len(ratios['Closeness'])} graphs", ["Job", "Mean", "Worst"], summary)


def _compile(jobs: dict[str, Job]) -> None:
    ends = np.array([(u[0] * 40 + u[1], v[0] * 40 + v[1]) for u, v in grid(40, 40).edges])
    for weights in (None, np.arange(len(ends)) % 97 + 1):
        for job in jobs.values():
            for method in METHODS:
                job(Graph.from_arrays(*ends.T, weights), method=method)


def _rows(
    data: Path, which: int, jobs: dict[str, Job], ratios: dict[str, list[float]]
) -> Iterator[list[str]]:
    for sample, kind in corpus.half(data, which):
        row = [sample.name]
        for name, job in jobs.items():
            chosen, taken, best = _compared(job, partial(sample.graph, kind))
            ratios[name].append(taken / best)
            row.append(f"{taken / best:.2f} ({chosen}, {seconds(taken)})")
        yield row


def _compared(job: Job, make_graph: Callable[[], Graph]) -> tuple[str, float, float]:
    """Return the method that `auto` chose, its time, and that of the quicker named method."""
    graph = make_graph()
    job(graph)
    started = time.perf_counter()
    chosen, expected = job(make_graph())
    limit = PATIENCE * (time.perf_counter() - started) + 0.02
    methods = [method for method in METHODS if method == chosen or _ends_within(limit, job, graph, method)]
    timed = race(*(Fresh(partial(job, method=m), make_graph) for m in ["auto", *methods]), budget=0.25)
    for _, (_, found) in timed:
        np.testing.assert_allclose(found, expected, rtol=1e-9)
    return chosen, timed[0][0], min(taken for taken, _ in timed[1:])


def _ends_within(limit: float, job: Job, graph: Graph, method: str) -> bool:
    deadline = time.perf_counter() + limit

    def watch(done: int, total: int) -> None:
        if time.perf_counter() > deadline:
            raise _TooSlowError

    with contextlib.suppress(_TooSlowError):
        job(graph, method=method, progress=watch)
    return time.perf_counter() < deadline


def _scores(measure: Callable, graph: Graph, **options) -> tuple[str, np.ndarray]:
    scores = measure(graph, **options)
    return scores.method, scores.to_numpy()


def _zone_table(count: int, graph: Graph, **options) -> tuple[str, np.ndarray]:
    zones = np.random.default_rng(0).permutation(graph.num_nodes)[:count]
    result = shortest_paths(graph, sources=zones, targets=zones, **options)
    return result.method, result.distances.to_numpy()
