"""The paper's methods beside the sweep, and how "layers" and "seidel" fare as graphs grow."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.paper_work import SIZES, check, exponent, jobs, measure
from benchmarks.timing import median_time, ratio, seconds, table
from semiring import Counting
from semiring.algorithms import count_shortest_paths, shortest_paths
from semiring.graphs import Graph, layered_graph

LAYERED_SIZES = (2000, 3000, 5000)
DENSE_SIZES = (500, 1000, 3000)
DENSITIES = (0.1, 0.9)


def run(data: Path) -> None:
    """Print the tables. The graphs are generated, so `data` is not read."""
    measure()
    table(f"Each method at n = {SIZES[-1]}", ["Problem", "Method", "Time", "The sweep's time"], method_rows())
    table(
        "Exact counts on the layered graph, on one thread",
        ["n", "sweep", "layers", "Sweep over layers"],
        crossover_rows(Counting(), "layers", layered_graph, LAYERED_SIZES, workers=1),
    )
    for name, counts in [("Exact counts", Counting()), ("Distances", None)]:
        header = ["sweep", "seidel", "Sweep over seidel"]
        table(
            f"{name} on random graphs with half of all edges",
            ["n", *header],
            crossover_rows(counts, "seidel", partial(_random_graph, density=0.5), DENSE_SIZES),
        )
        table(
            f"{name} on random graphs of 2,000 vertices",
            ["Density", *header],
            crossover_rows(counts, "seidel", partial(_random_graph, 2000), DENSITIES, fit=False),
        )


def method_rows() -> Iterator[list[object]]:
    """Yield each job of `paper_work` at its largest size. Counting the work has loaded the kernels."""
    for job in jobs(SIZES[-1]):
        swept, expected = median_time(partial(job.solve, method="sweep"))
        ours, result = median_time(partial(job.solve, method=job.method))
        check(result, expected)
        yield [job.problem, job.method, seconds(ours), seconds(swept)]


def crossover_rows(
    counts: Counting | None,
    method: str,
    graph_of: Callable[[Any], Graph],
    steps: Sequence[float],
    fit: bool = True,
    **options: Any,
) -> Iterator[list[object]]:
    """Yield a row for each ``graph_of(step)``: the times of the sweep and of `method`."""
    job, times = partial(shortest_paths if counts is None else count_shortest_paths, **options), []
    for name in ("sweep", method):
        job(graph_of(steps[0]), method=name)  # load the kernels
    for step in steps:
        graph = graph_of(step)
        swept, expected = median_time(partial(job, graph, method="sweep"))
        ours, result = median_time(partial(job, graph, method=method))
        check(result, expected)
        del result, expected
        times.append((swept, ours))
        yield [step, seconds(swept), seconds(ours), ratio(swept / ours)]
    if fit:
        yield ["Exponent", *(exponent(steps, column) for column in zip(*times, strict=True)), ""]


def _random_graph(size: int, density: float) -> Graph:
    joined = np.triu(np.random.default_rng(0).random((size, size)) < density, 1)
    return Graph.from_arrays(*np.nonzero(joined), nodes=range(size))
