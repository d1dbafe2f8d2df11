"""Time and peak memory of `read_graph` on generated edge lists, and times for each written format."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import median_time, peak_bytes, ratio, seconds, table
from semiring.graphs import Graph, read_graph, write_graph
from semiring.graphs.writing import WRITTEN_FORMATS

SIZES = (1_000_000, 10_000_000)
WRITTEN_EDGES = 100_000

# The header, and the form of a row given its two ends and a number of thousandths.
_KINDS = {
    "integer labels": ("", "{0}\t{1}\n"),
    "decimal weights": ("", "{0} {1} 1.{2:03}\n"),
    "text labels": ("source,target\n", "user{0},user{1}\n"),
}
_ROWS_AT_ONCE = 100_000


def run(data: Path) -> None:
    """Print one row per kind and size of list. The lists are generated, so `data` is not used."""
    header = ["Edge list", "Edges", "File", "Time", "Growth", "Peak memory of the process"]
    table("Reading edge lists", header, (row for kind in _KINDS for row in _rows(kind)))
    header = ["Format", "File", "Writing", "Reading"]
    table(f"Writing and reading {WRITTEN_EDGES:,} weighted edges", header, _format_rows())


def _format_rows() -> Iterator[list[str]]:
    """A ring in which each vertex also has edges to the next nine."""
    size = WRITTEN_EDGES // 10
    tails, steps = np.divmod(np.arange(WRITTEN_EDGES), 10)
    weights = np.random.default_rng(0).integers(1, 1000, WRITTEN_EDGES) / 100
    graph = Graph.from_arrays(tails, (tails + steps + 1) % size, weights, directed=True)
    with tempfile.TemporaryDirectory() as folder:
        for format in WRITTEN_FORMATS:
            path = Path(folder, f"graph.{format}")
            writing, _ = median_time(partial(write_graph, graph, path))
            reading, back = median_time(partial(read_graph, path))
            if (back.edges, back.weights) != (graph.edges, graph.weights):
                raise AssertionError(f"the graph changed in {format}")
            yield [format, f"{path.stat().st_size / 1e6:.1f} MB", seconds(writing), seconds(reading)]


def _rows(kind: str) -> Iterator[list[str]]:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        for edges in SIZES:
            _write(path, kind, edges)
            # A process of its own, because the peak of a process never falls.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                time, peak = pool.submit(_measure, path, edges).result()
            times.append(time)
            file, memory = (f"{size / 1e6:.0f} MB" for size in (path.stat().st_size, peak))
            yield [kind, f"{edges:,}", file, seconds(time), ratio(time / times[0]), memory]


def _write(path: Path, kind: str, edges: int) -> None:
    """Random edges, ten for each vertex."""
    header, row = _KINDS[kind]
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(header)
        for start in range(0, edges, _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, edges - start)
            tails, heads = random.integers(edges // 10, size=(2, count)).tolist()
            file.writelines(map(row.format, tails, heads, random.integers(1000, size=count).tolist()))


def _measure(path: Path, edges: int) -> tuple[float, int]:
    time, graph = median_time(lambda: read_graph(path))
    if not edges * 0.99 < graph.num_edges <= edges:  # a few random edges are loops or repeats
        raise AssertionError(f"read {graph.num_edges:,} edges of {edges:,}")
    return time, peak_bytes()
