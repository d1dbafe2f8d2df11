"""Graphs that outgrow memory or one machine: streaming, sampling, and Dask against threads."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import peak_bytes, seconds, table, time_once
from semiring.algorithms import betweenness, stream_counts, stream_shortest_paths
from semiring.backends.execution.cores import available_cores
from semiring.graphs import Graph

STREAMED_VERTICES = 50_000
SAMPLED_VERTICES = 1_000_000
SAMPLES = 256
EDGES_PER_VERTEX = 5
CLUSTER_SECONDS = 15


def run(data: Path, scale: float = 1) -> None:
    """The graphs are generated, so `data` is not used. A `scale` below 1 shrinks every job."""
    table(
        "Random graphs at one and ten times the size (memory: the whole process, with the graph)",
        ["Job", "Vertices", "Edges", "Time", "Per source and edge", "Peak memory"],
        _by_size(scale),
    )
    print("\nTargets: streaming 50,000 vertices under 1 GB; sampling 1,000,000 under 20 s and 2 GB.")
    table(
        f"Betweenness on {available_cores()} Dask worker processes, against as many threads",
        ["Vertices", "Edges", "Threads", "Dask", "Overhead"],
        [_on_a_cluster(CLUSTER_SECONDS * scale)],
    )
    print("\nThe scores agree to the last bit.")


def _random_graph(size: int) -> Graph:
    """A path through all the vertices keeps it connected."""
    line = np.arange(size)
    chords = np.random.default_rng(0).integers(size, size=(2, (EDGES_PER_VERTEX - 1) * size))
    return Graph.from_arrays(*np.concatenate([[line[:-1], line[1:]], chords], axis=1))


def _stream(stream: Callable, graph: Graph) -> int:
    """Read every block into an array. In an undirected graph the first row is the first column."""
    columns, first_row = [], None
    for block in stream(graph, backend="numba"):
        values = block.to_numpy()
        first_row = values[0].copy() if first_row is None else first_row
        columns.append(values[:, 0].copy())
    if not np.array_equal(np.concatenate(columns), first_row):
        raise AssertionError("the streamed matrix is not symmetric")
    return graph.num_nodes


def _sample(graph: Graph) -> int:
    """The scores add up to the inner vertices of all shortest paths, so their mean is plausible or not."""
    scores = betweenness(graph, samples=SAMPLES, seed=0, backend="numba")
    inner = 2 * sum(scores.values()) / graph.num_nodes / (graph.num_nodes - 1)
    if not 1 < inner < 10:
        raise AssertionError(f"paths in a random graph do not have {inner} inner vertices")
    return SAMPLES


def _by_size(scale: float) -> Iterator[list[str]]:
    jobs = [
        ("All distances, streamed", partial(_stream, stream_shortest_paths), STREAMED_VERTICES),
        ("All exact counts, streamed", partial(_stream, stream_counts), STREAMED_VERTICES),
        (f"Betweenness from {SAMPLES} samples", _sample, SAMPLED_VERTICES),
    ]
    for name, job, vertices in jobs:
        for size in (int(vertices * scale) // 10, int(vertices * scale)):
            # A process of its own, because the peak of a process never falls.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                yield [name, *pool.submit(_measure, job, size).result()]


def _measure(job: Callable[[Graph], int], size: int) -> list[str]:
    job(_random_graph(1000))  # load the kernels
    graph = _random_graph(size)
    taken, sources = time_once(partial(job, graph))
    step = f"{taken / sources / graph.num_edges * 1e9:.2f} ns"
    return [f"{size:,}", f"{graph.num_edges:,}", seconds(taken), step, f"{peak_bytes() / 1e6:,.0f} MB"]


def _on_a_cluster(duration: float) -> list[str]:
    from distributed import Client, LocalCluster

    job, size = partial(betweenness, backend="numba"), 3000
    job(_random_graph(size))
    while (taken := time_once(partial(job, _random_graph(size)))[0]) < duration / 8:
        size = size * 3 // 2
    graph = _random_graph(int(size * (duration / taken) ** 0.45))  # a little worse than quadratic
    on_threads, expected = time_once(partial(job, graph))
    address = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=available_cores(), threads_per_worker=1, **address) as cluster,
        Client(cluster) as client,
    ):
        client.run(job, _random_graph(3000))  # load the kernels
        on_dask, scores = time_once(partial(job, graph, client=client))
    if scores != expected:
        raise AssertionError("the cluster's scores differ from the local ones")
    sizes = [f"{graph.num_nodes:,}", f"{graph.num_edges:,}"]
    return [*sizes, seconds(on_threads), seconds(on_dask), f"{on_dask / on_threads - 1:+.0%}"]
