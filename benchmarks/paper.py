"""The paper's methods beside the sweep, and the sizes at which "layers" and "seidel" overtake it."""

import math
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import median_time, ratio, seconds, table
from semiring import Approximate, Capped, Counting, Modular
from semiring.algorithms import (
    approximate_distances,
    betweenness,
    count_shortest_paths,
    lex_shortest_paths,
    longest_paths,
    red_edge_paths,
    shortest_paths,
)
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import prepare
from semiring.algorithms.shortest.methods import quickest_method
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.graphs import Graph, grid, layered_graph

SIZES = (250, 500, 1000)
LAYERED_SIZES = (1000, 2000, 3000, 5000)
DENSE_SIZES = (500, 1000, 2000, 3000)
DENSITIES = (0.1, 0.3, 0.5, 0.9)

_CHECKED_COUNTS = 1_000_000

Job = Callable[..., Any]


def run(data: Path) -> None:
    """Print the tables. The graphs are generated, so `data` is not read."""
    table(
        "Each method on a grid 10 vertices wide, with the sweep's time in brackets",
        ["Problem", "Method", *(f"n = {n}" for n in SIZES), "Exponent", "Peak memory (MB)"],
        method_rows(),
    )
    table(
        "Exact counts on the layered graph, on one thread",
        ["n", "sweep", "layers", "Sweep over layers", "auto chose"],
        crossover_rows(Counting(), "layers", layered_graph, LAYERED_SIZES, workers=1),
    )
    for name, counts in [("Exact counts", Counting()), ("Distances", None)]:
        header = ["sweep", "seidel", "Sweep over seidel", "auto chose"]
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


def _jobs(size: int) -> Iterator[tuple[str, str, Job]]:
    """Each problem, the methods to time on it, and a function of `method=` that solves it."""
    plain, random = grid(10, size // 10), np.random.default_rng(0)
    tails, heads = zip(*plain.edges, strict=True)
    weights, secondary = random.integers(1, 4, (2, plain.num_edges))
    weighted = Graph.from_arrays(tails, heads, weights)
    acyclic = Graph.from_arrays(tails, heads, weights, directed=True)

    def estimates(method: str) -> Any:
        if method == "sweep":
            return shortest_paths(plain)
        return approximate_distances(plain, math.sqrt, seed=0)

    counts, cutting = partial(count_shortest_paths, plain, seed=0), "seidel layers clusters scaling"
    yield "distances", "seidel zwick two-phase", partial(shortest_paths, plain, seed=0)
    yield "distances, weights 1 to 3", "zwick two-phase", partial(shortest_paths, weighted, seed=0)
    yield "distances within √d", "additive", estimates
    yield "longest paths", "zwick", partial(longest_paths, acyclic, seed=0)
    yield "one red edge", "seidel", partial(red_edge_paths, plain, plain.edges[::5], 1)
    yield (
        "lexicographic",
        "two-phase clusters scaling",
        partial(lex_shortest_paths, weighted, secondary, seed=0),
    )
    yield "exact counts", cutting, counts
    yield "counts mod 10⁹ + 7", "seidel scaling", partial(counts, Modular(10**9 + 7))
    yield "approximate counts", "clusters scaling", partial(counts, Approximate(1000))
    yield "counts capped at 100", "seidel hitting-sets", partial(counts, Capped(100))
    yield "exact betweenness", "layers", partial(betweenness, plain, exact=True)


def method_rows() -> Iterator[list[object]]:
    """Yield a row for each problem and method: its times at `SIZES`, their growth, and its peak memory."""
    for cases in zip(*map(_jobs, SIZES), strict=True):
        problem, methods, _ = cases[0]
        jobs = [job for _, _, job in cases]
        _, middling, largest = jobs
        largest(method="sweep")  # loads the kernels, which a small job would do without
        sweeps = [median_time(partial(job, method="sweep")) for job in jobs]
        sweep_times = [time for time, _ in sweeps]
        for method in methods.split():
            middling(method=method)  # loads this method's kernels
            times = []
            for job, (_, expected) in zip(jobs, sweeps, strict=True):
                time, result = median_time(partial(job, method=method))
                _check(result, expected)
                times.append(time)
            yield [
                problem,
                method,
                *(
                    f"{seconds(ours)} ({seconds(theirs)})"
                    for ours, theirs in zip(times, sweep_times, strict=True)
                ),
                f"{_exponent(SIZES, times)} ({_exponent(SIZES, sweep_times)})",
                f"{_peak(partial(largest, method=method)) / 1e6:.0f}",
            ]


def crossover_rows(
    counts: Counting | None,
    method: str,
    graph_of: Callable[[Any], Graph],
    steps: Sequence[float],
    fit: bool = True,
    **options: Any,
) -> Iterator[list[object]]:
    """Yield a row for each ``graph_of(step)``: the times of the sweep and of `method`, and auto's pick."""
    job, times = partial(shortest_paths if counts is None else count_shortest_paths, **options), []
    for step in steps:
        graph, settings = prepare(graph_of(step), options)
        swept, expected = median_time(partial(job, graph, method="sweep"))
        ours, result = median_time(partial(job, graph, method=method))
        _check(result, expected)
        del result, expected
        times.append((swept, ours))
        chosen = quickest_method(
            ShortestPathProblem(IntegerGraph.of(graph), np.arange(graph.num_nodes), settings, counts)
        )
        yield [step, seconds(swept), seconds(ours), ratio(swept / ours), chosen]
    if fit:
        yield ["Exponent", *(_exponent(steps, column) for column in zip(*times, strict=True)), "", ""]


def _check(result: Any, expected: Any) -> None:
    if isinstance(result, dict):
        right = result == expected
    elif result.method == "additive":
        exact, estimates = expected.to_numpy(), result.to_numpy()
        right = ((exact <= estimates) & (estimates <= exact + np.sqrt(exact))).all()
    else:
        right = result.distances == expected.distances
        if hasattr(result, "counts"):
            size = len(result.nodes)
            rows = range(0, size, math.ceil(size**2 / _CHECKED_COUNTS))  # all of them up to 1,000 vertices
            right &= all(_counts_agree(result.counts[row], expected.counts[row]) for row in rows)
    if not right:
        raise AssertionError(f"{result!r:.100} differs from the sweep")


def _counts_agree(row: Any, expected: Any) -> bool:
    if not isinstance(row.semiring, Approximate):
        return row == expected
    pairs = zip(row.tolist(), expected.tolist(), strict=True)
    return all(abs(x - y) * row.semiring.accuracy <= y for x, y in pairs)


def _exponent(sizes: Sequence[float], times: Sequence[float]) -> str:
    return f"{np.polyfit(np.log(sizes), np.log(times), 1)[0]:.1f}"


def _peak(job: Job) -> int:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _random_graph(size: int, density: float) -> Graph:
    joined = np.triu(np.random.default_rng(0).random((size, size)) < density, 1)
    return Graph.from_arrays(*np.nonzero(joined), nodes=range(size))
