"""`nx.betweenness_centrality` with `backend="semiring"`, against plain NetworkX."""

import math
from functools import partial
from pathlib import Path

import networkx as nx

from benchmarks.timing import median_time, ratio, seconds, table


def run(data: Path) -> None:
    """Print one row. The backend converts the graph on every call, so its time includes that."""
    graph = nx.read_edgelist(data / "graphs/facebook_combined.txt", nodetype=int)
    scores_by = partial(nx.betweenness_centrality, graph)
    scores_by(backend="semiring")  # compiles or loads the kernels
    ours, scores = median_time(lambda: scores_by(backend="semiring"))
    plain, expected = median_time(lambda: scores_by(backend="networkx"))
    if not all(math.isclose(scores[node], expected[node], rel_tol=1e-9) for node in graph):
        raise AssertionError("the backend and NetworkX disagree")
    table(
        "Vertex betweenness through NetworkX",
        ["Graph", "NetworkX", 'backend="semiring"', "Speed-up"],
        [["facebook", seconds(plain), seconds(ours), ratio(plain / ours)]],
    )
