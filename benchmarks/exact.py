"""Exact counts and exact betweenness, against the exact answers that can be had elsewhere."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path

import rustworkx

from benchmarks import peers, suite
from benchmarks.timing import Fresh, race, ratio, seconds, table
from semiring.algorithms import betweenness, count_shortest_paths
from semiring.graphs import grid


def run(data: Path) -> None:
    table("Exact answers", ["Job", "semiring", "Peer", "Ratio"], [*count_rows(), fraction_row(data)])


def count_rows() -> Iterator[list]:
    sample = suite.sample_of("grid", grid(50, 50))
    rust, vertices = peers.as_rustworkx(sample), range(sample.size)
    count = rustworkx.num_shortest_paths_unweighted
    (ours, result), (peer, theirs) = _race(
        count_shortest_paths, sample, lambda: [count(rust, source) for source in vertices]
    )
    (with_lists, rows), (peer_with_lists, _) = _race(
        lambda graph: count_shortest_paths(graph).counts.tolist(),
        sample,
        lambda: [list(count(rust, source).values()) for source in vertices],
    )
    expected = [list((dict(row.items()) | {u: 1}).items()) for u, row in enumerate(theirs)]
    if [dict(enumerate(row)) for row in rows] != list(map(dict, expected)) or result.counts.tolist() != rows:
        raise AssertionError("the counts differ")
    yield _row("All counts, 50 x 50 grid", ours, "rustworkx", peer)
    yield _row("The same, turned into Python integers", with_lists, "rustworkx", peer_with_lists)


def fraction_row(data: Path) -> list:
    sample = suite.public(data, "euroroad")
    (ours, scores), (peer, expected) = _race(
        partial(betweenness, exact=True), sample, partial(brandes, sample)
    )
    if list(scores.values()) != expected:
        raise AssertionError("the exact scores differ")
    return _row("Exact betweenness, euroroad", ours, "Brandes over `Fraction`", peer)


def brandes(sample: suite.Sample) -> list[Fraction]:
    neighbours: list[list[int]] = [[] for _ in range(sample.size)]
    for u, v in sample.ends.tolist():
        neighbours[u].append(v)
        neighbours[v].append(u)
    scores = [Fraction(0)] * sample.size
    for source in range(sample.size):
        depth, paths, queue = {source: 0}, {source: 1}, deque([source])
        while queue:
            u = queue.popleft()
            for v in neighbours[u]:
                if v not in depth:
                    depth[v], paths[v] = depth[u] + 1, 0
                    queue.append(v)
                if depth[v] == depth[u] + 1:
                    paths[v] += paths[u]
        dependency = dict.fromkeys(depth, Fraction(0))
        for v in list(depth)[:0:-1]:
            share = (1 + dependency[v]) / paths[v]
            for u in neighbours[v]:
                if depth[u] == depth[v] - 1:
                    dependency[u] += paths[u] * share
            scores[v] += dependency[v]
    return [score / 2 for score in scores]


def _race(job, sample: suite.Sample, peer) -> list[tuple]:
    job(sample.graph())
    return race(Fresh(job, sample.graph), peer, budget=6)


def _row(job: str, ours: float, name: str, peer: float) -> list:
    return [job, seconds(ours), f"{name}, {seconds(peer)}", ratio(peer / ours)]
