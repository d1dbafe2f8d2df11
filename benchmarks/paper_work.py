"""The counted work of the paper's methods. `python -m benchmarks.paper_work` also draws docs/paper-work.svg.

The counts do not depend on the machine. Each job must reach the main phase of its method, and give the
sweep's answer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.timing import table
from semiring import Approximate, Capped, Modular
from semiring.algorithms import (
    approximate_distances,
    count_shortest_paths,
    lex_shortest_paths,
    shortest_paths,
)
from semiring.algorithms.small_weights.work import Work, count_work
from semiring.graphs import Graph, layered_graph

SIZES = (252, 360, 504, 720, 1008)

_CHECKED_COUNTS = 1_100_000


class Bound(NamedTuple):
    """The function n^`exponent` · (log₂ n)^`logs`."""

    exponent: float
    logs: int = 0

    def at(self, size: float) -> float:
        return float(size**self.exponent * math.log2(size) ** self.logs)

    def __str__(self) -> str:
        return f"n^{self.exponent:g}" + " log n" * self.logs


class Job(NamedTuple):
    """A problem for a method. `solve` takes `method=`, and `main_phase` must take a matrix product."""

    problem: str
    method: str
    solve: Callable[..., Any]
    main_phase: str
    schoolbook: Bound
    paper: Bound


def dumbbell(size: int, *, directed: bool) -> Graph:
    """Two layers of n/6 vertices at each end of a chain of n/9 diamonds. Adjacent layers are fully joined.

    The thick layers make clusters and dense products, and the chain makes long paths and long counts.
    """
    ends = [size // 6] * 2
    return _joined_layers([*ends, *[2, 1] * (size // 9), *ends], directed)


def lollipop(size: int) -> Graph:
    """A directed path that leads into six layers of n/7 vertices, at which "scaling" must cut."""
    return _joined_layers([1] * (size - 6 * (size // 7)) + [size // 7] * 6, True)


def _joined_layers(widths: list[int], directed: bool) -> Graph:
    layers = [range(start, stop) for start, stop in pairwise(np.cumsum([0, *widths]).tolist())]
    return Graph.from_edges([edge for pair in pairwise(layers) for edge in product(*pair)], directed=directed)


def jobs(size: int) -> Iterator[Job]:
    """Yield the same jobs for each size."""
    one_way, two_way = dumbbell(size, directed=True), dumbbell(size, directed=False)
    thick, random = lollipop(size), np.random.default_rng(0)
    second, thick_second = (random.integers(1, 4, graph.num_edges) for graph in (one_way, thick))

    def estimates(method: str) -> Any:
        if method == "sweep":
            return shortest_paths(one_way)
        return approximate_distances(one_way, math.sqrt, seed=0)

    def on(graph: Graph, function: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[..., Any]:
        return partial(function, graph, *arguments, seed=0, **options)

    cubic, cubic_log, omega = Bound(3), Bound(3, 1), Bound(2.373)
    zwick, directed_pairs, undirected_pairs = Bound(2.529), Bound(2.6581), Bound(2.5794)
    lex, count = lex_shortest_paths, count_shortest_paths
    yield Job("Distances", "zwick", on(one_way, shortest_paths), "searches", cubic_log, zwick)
    yield Job("Distances", "two-phase", on(two_way, shortest_paths), "phase 2", cubic_log, omega)
    yield Job("Distances within √d", "additive", estimates, "phase 2", cubic_log, omega)
    yield Job("Pairs", "two-phase", on(one_way, lex, second), "phase 1, slice", Bound(3.342), directed_pairs)
    yield Job("Pairs", "scaling", on(thick, lex, thick_second), "phase 2", Bound(3.5), directed_pairs)
    yield Job("Pairs", "clusters", on(two_way, lex, second), "phase 1", cubic, undirected_pairs)
    modular, approximate = Modular(10**9 + 7), Approximate(1000)
    yield Job("Counts mod U", "seidel", on(two_way, count, modular), "", cubic_log, omega)
    yield Job("Counts mod U", "scaling", on(thick, count, modular), "phase 2", cubic_log, directed_pairs)
    yield Job("Capped counts", "hitting-sets", on(one_way, count, Capped(100)), "round", cubic_log, zwick)
    # Values of 1,000 on the edges make the counts long enough to be rounded at every size.
    rounded = [on(graph, count, approximate, values=[1000] * graph.num_edges) for graph in (thick, two_way)]
    yield Job("Approximate counts", "scaling", rounded[0], "phase 2", Bound(3.5), directed_pairs)
    yield Job("Approximate counts", "clusters", rounded[1], "phase 1", cubic, undirected_pairs)


def check(result: Any, expected: Any) -> None:
    """Raise unless a method's result agrees with the sweep's."""
    if result.method == "additive":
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
        return bool(row == expected)
    pairs = zip(row.tolist(), expected.tolist(), strict=True)
    return all(abs(x - y) * row.semiring.accuracy <= y for x, y in pairs)


def exponent(sizes: Sequence[float], amounts: Sequence[float]) -> str:
    """Fit amount = c · size^e, and return e."""
    return f"{np.polyfit(np.log(sizes), np.log(np.array(amounts, float)), 1)[0]:.1f}"


def work_of(job: Job) -> Work:
    """Run a job, check it, and return its work."""
    with count_work() as work:
        result = job.solve(method=job.method)
    check(result, job.solve(method="sweep"))
    if not any(step.kind == "product" and step.phase == job.main_phase for step in work.steps):
        raise AssertionError(f"{job.problem} by {job.method} takes no product in {job.main_phase!r}")
    return work


def bit_operations(size: int) -> tuple[int, int]:
    """Return the bits that "layers" multiplies on the layered graph, and those that the sweep adds.

    The sweep adds the count of the tail of each arc on a shortest path, once for each source.
    """
    graph = layered_graph(size)
    with count_work() as work:
        result = count_shortest_paths(graph, method="layers")
    check(result, count_shortest_paths(graph, method="sweep"))
    bits = np.frompyfunc(int.bit_length, 1, 1)(result.counts.to_numpy().astype(object)).astype(int)
    ends = np.array(graph.edges).T
    tails, heads = np.concatenate([ends, ends[::-1]], axis=1)
    rows = zip(result.distances.to_numpy(), bits, strict=True)
    added = sum(int(lengths[tails[row[tails] + 1 == row[heads]]].sum()) for row, lengths in rows)
    return sum(step.bits for step in work.steps), added


def measure() -> tuple[list[tuple[Job, list[int]]], list[tuple[int, int]]]:
    """Print the tables, and return each job with its terms at `SIZES`, and the `bit_operations` there."""
    terms = []
    for cases in zip(*map(jobs, SIZES), strict=True):
        terms.append((cases[0], [sum(step.terms for step in work_of(job).steps) for job in cases]))
    table(
        "Counted terms",
        ["Problem", "Method", f"Terms / n³ at n = {SIZES[-1]}", "Exponent"],
        ([job.problem, job.method, f"{y[-1] / SIZES[-1] ** 3:.2f}", exponent(SIZES, y)] for job, y in terms),
    )
    bits = list(map(bit_operations, SIZES))
    table(
        "Counted bits on the layered graph",
        ["Method", f"Bits / n³ at n = {SIZES[-1]}", "Exponent"],
        (
            [method, f"{y[-1] / SIZES[-1] ** 3:.2f}", exponent(SIZES, y)]
            for method, y in zip(("layers", "sweep"), zip(*bits, strict=True), strict=True)
        ),
    )
    return terms, bits


def draw(terms: list[tuple[Job, list[int]]], bits: list[tuple[int, int]], path: Path) -> None:
    """Plot each job's work beside its two bounds, which are drawn with a constant factor of 1."""
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 9.5), layout="constrained")
    *panels, last = figure.subplots(4, 3, sharex=True).flat
    for axes, (job, counted) in zip(panels, terms, strict=True):
        axes.plot(SIZES, counted, "o-", color="#3b6ea5", label="counted terms")
        for bound, style, name in ((job.schoolbook, "--", "schoolbook"), (job.paper, ":", "paper")):
            axes.plot(SIZES, list(map(bound.at, SIZES)), style, color="#555555", label=f"{name}: {bound}")
        axes.set_title(f"{job.problem}, {job.method}", fontsize=10)
    by_layers, by_sweep = zip(*bits, strict=True)
    last.plot(SIZES, by_layers, "o-", color="#3b6ea5", label="counted bits")
    last.plot(SIZES, by_sweep, "s-", color="#c0602a", label="the sweep's bits")
    last.plot(SIZES, list(map(Bound(3).at, SIZES)), "--", color="#555555", label="paper: n^3")
    last.set_title("Exact counts, layers", fontsize=10)
    for axes in (*panels, last):
        axes.set(xscale="log", yscale="log", ylim=(1e5, 3e12))
        axes.set_xticks(SIZES[::2], list(map(str, SIZES[::2])))
        axes.minorticks_off()
        axes.legend(fontsize=8, frameon=False, loc="upper left")
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Vertices, n", fontsize=10)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "semiring"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    draw(*measure(), Path(__file__).parent.parent / "docs" / "paper-work.svg")
