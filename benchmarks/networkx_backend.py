"""`nx.betweenness_centrality` and its kin with `backend="semiring"`, against plain NetworkX."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx

TARGET_SPEED_UP = 100

_GRAPH = "graphs/facebook_combined.txt"
_FUNCTIONS = (nx.betweenness_centrality, nx.edge_betweenness_centrality)
_RUNS = 5


def run(data: Path) -> None:
    """Print one row for each function. Every run gets a new graph, and its time includes the conversion."""
    print("| Function, on facebook | NetworkX (s) | semiring (s) | Speed-up |")
    print("|---|--:|--:|--:|")
    for function in _FUNCTIONS:
        plain, expected = _timed(function, data, "networkx")
        runs = [_timed(function, data, "semiring") for _ in range(_RUNS)]
        for _, scores in runs:
            _check(scores, expected)
        best = min(seconds for seconds, _ in runs)
        print(f"| `{function.__name__}` | {plain:.1f} | {best:.3f} | {plain / best:.0f}x |", flush=True)
    print(f"\nTarget: {TARGET_SPEED_UP}x. NetworkX runs once; the backend's time is the best of {_RUNS}.")


def _timed(function: Callable[..., Any], data: Path, backend: str) -> tuple[float, dict[Any, float]]:
    graph = nx.read_edgelist(data / _GRAPH, nodetype=int)
    start = time.perf_counter()
    scores = function(graph, backend=backend)
    return time.perf_counter() - start, scores


def _check(scores: dict[Any, float], expected: dict[Any, float]) -> None:
    if scores.keys() != expected.keys():
        raise AssertionError("the backend and NetworkX scored different things")
    for key, score in scores.items():
        if not math.isclose(score, expected[key], rel_tol=1e-9):
            raise AssertionError(f"{key} scores {score}, and {expected[key]} in NetworkX")


if __name__ == "__main__":
    run(Path(sys.argv[1]))
