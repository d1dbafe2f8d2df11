"""Dense graphs: the matrix products that `auto` takes, against the compiled searches."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Fresh, race, ratio, seconds, table
from semiring.algorithms import count_shortest_paths, shortest_paths
from semiring.graphs import Graph

SIZE, DENSITY = 1500, 0.5


def run(data: Path) -> None:
    """Print the table. The graphs are generated, so `data` is not read."""
    title = f"Random graphs of {SIZE:,} vertices and density {DENSITY}"
    table(title, ["Job", "Directed", "auto", "Compiled searches", "Ratio"], rows())


def rows() -> Iterator[list[str]]:
    random = np.random.default_rng(0)
    points = random.random((SIZE, 2))
    for directed in (True, False):
        joined = random.random((SIZE, SIZE)) < DENSITY
        tails, heads = np.nonzero(joined & ~np.eye(SIZE, dtype=bool) if directed else np.triu(joined, 1))
        metric = np.ceil(1000 * np.hypot(*(points[tails] - points[heads]).T)).astype(int)
        for name, job, lengths in [
            ("Counts", _counts, None),
            ("Distances, lengths between points in the plane", _distances, metric),
            ("Distances, random lengths up to 20", _distances, random.integers(1, 21, len(tails))),
        ]:
            make = partial(Graph.from_arrays, tails, heads, lengths, directed=directed, nodes=range(SIZE))
            jobs = [job, partial(job, method="sweep", backend="numba")]
            for warm_up in jobs:
                warm_up(make())
            (auto, found), (searches, expected) = race(*(Fresh(each, make) for each in jobs), budget=0.6)
            np.testing.assert_allclose(found, expected, rtol=1e-12)
            yield [
                name,
                "yes" if directed else "no",
                seconds(auto),
                seconds(searches),
                ratio(searches / auto),
            ]


def _counts(graph: Graph, **options: str) -> np.ndarray:
    return count_shortest_paths(graph, **options).counts.to_numpy()


def _distances(graph: Graph, **options: str) -> np.ndarray:
    return shortest_paths(graph, **options).to_numpy()
