"""Searches that stop early, and sums inside the search, on graphs that fill several groups of lanes."""

import math
import random
from fractions import Fraction
from functools import partial

import networkx
import pytest

from semiring.algorithms import (
    betweenness,
    closeness,
    count_shortest_paths,
    diameter,
    distance_sums,
    eccentricity,
    edge_betweenness,
    harmonic,
    shortest_paths,
)
from semiring.backends.numba_backend.sweep.search import dispatch
from semiring.backends.python_backend.sweep import PythonSweeper
from semiring.graphs import Graph, grid
from tests.backends.execution.test_cluster import client  # noqa: F401 - a fixture
from tests.backends.test_compiled_sweep import WEIGHTS, thinned_grid, weigh

QUICK = ("16 bits", "16 bits are too few")
KINDS = [kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.slow) for kind in WEIGHTS]


def check_distance_measures(graph, weight, cutoffs, **options):
    """Compare with NetworkX's distances on exact weights."""
    lengths = dict(networkx.all_pairs_dijkstra_path_length(graph, weight=weight))
    options |= {"weighted": weight is not None, "backend": "numba", "tolerance": 0}
    for cutoff, scores in closeness(graph, cutoff=cutoffs, **options).items():
        near = {u: [d for d in row.values() if 0 < d <= cutoff] for u, row in lengths.items()}
        assert scores == pytest.approx(
            {u: float(len(x) / Fraction(sum(x) or 1)) for u, x in near.items()}, 1e-12, 0
        )
    farthest = {u: max(row.values()) if len(row) == len(graph) else math.inf for u, row in lengths.items()}
    assert eccentricity(graph, exact=True, **options) == farthest


@pytest.mark.parametrize("kind", KINDS)
def test_cutoffs_and_targets_in_every_size_of_word(kind):
    graph = weigh(thinned_grid(8, directed=True), WEIGHTS[kind])
    reached = sorted(networkx.single_source_dijkstra_path_length(graph, (0, 0), weight="exact").values())
    cutoffs, targets = [reached[9], reached[-4]], [(1, 1), (2, 3)]
    check_distance_measures(graph, "exact", cutoffs)
    demand = {(u, (3, 3)): 2 for u in graph} | {(u, (u[1], u[0])): 1 for u in graph}
    for limits in ({"cutoff": cutoffs[0]}, {"targets": targets}, {"cutoff": cutoffs[1], "targets": targets}):
        ours, reference = (count_shortest_paths(graph, backend=b, **limits) for b in ("numba", "python"))
        assert (ours.distances, ours.counts) == (reference.distances, reference.counts)
    for limits in ({"cutoff": cutoffs}, {"demand": demand}):
        ours, reference = (
            edge_betweenness(graph, exact=True, backend=b, **limits) for b in ("numba", "numpy")
        )
        assert ours == reference


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph",
    [
        thinned_grid(17, directed=True),
        networkx.path_graph(270),
        networkx.star_graph(300),
        networkx.gnp_random_graph(120, 0.9, seed=0),
    ],
    ids=["mesh", "more levels than at first", "more in a level than a byte counts", "dense"],
)
def test_sums_of_hops(graph):
    check_distance_measures(graph, None, [1, 3, math.inf])


@pytest.mark.slow
def test_sums_of_hops_with_weighted_targets():
    graph = grid(9, 9)
    options = {"target_weights": range(81), "cutoff": [2, 5]}
    for f, exact in ((lambda d: d * d, False), (lambda d: 2.0**-d, False), (lambda d: 1 / d, True)):
        ours, reference = (
            distance_sums(graph, f, exact=exact, backend=b, **options) for b in ("numba", "python")
        )
        assert ours == reference


def line(size):
    return Graph.from_edges([(v, v + 1, 1 + v % 2) for v in range(size - 1)])


LIMITS = [{"cutoff": 9}, {"targets": [1000, 1008]}]


@pytest.mark.parametrize("limits", [*LIMITS, {"demand": {(1003, 1008): 1}}, {"cutoff": [3, 9]}], ids=str)
@pytest.mark.parametrize("weighted", [False, True])
def test_the_compiled_search_stops(limits, weighted, monkeypatch):
    events, run = [], dispatch.Search.run
    monkeypatch.setattr(dispatch.Search, "run", lambda self, *a: (run(self, *a), events.append(self.events)))
    scores = betweenness(line(2000), sources=[1003], weighted=weighted, backend="numba", **limits)
    assert scores.backend == "numba" and len(events) == 1 and 5 < events[0] < 25


@pytest.mark.parametrize("limits", LIMITS, ids=str)
@pytest.mark.parametrize("function", [shortest_paths, count_shortest_paths, betweenness, harmonic])
def test_a_small_job_on_a_large_graph_stops_and_does_not_compile(function, limits, monkeypatch):
    reached, distances = [], PythonSweeper._distances
    monkeypatch.setattr(PythonSweeper, "_distances", lambda *a: reached.append(distances(*a)) or reached[-1])
    assert function(line(20_000), sources=range(1000, 1012), **limits).backend == "python"
    assert len(reached) == 12 and max(map(len, reached)) < 25


def test_local_scores_do_not_depend_on_the_workers():
    numbers = random.Random(0)
    graph = Graph.from_edges([(u, v, numbers.randint(1, 9)) for u, v in grid(60, 60).edges])
    for measure in (betweenness, harmonic):
        reports = []
        one = measure(
            graph, cutoff=[20, 30], workers=1, backend="numba", progress=lambda *x, r=reports: r.append(x)
        )
        assert one == measure(graph, cutoff=[20, 30], workers=3, backend="numba")
        assert len(reports) > 1 and reports[-1] == (3600, 3600)
        assert one[20] == pytest.approx(measure(graph, cutoff=20, backend="numba"), 1e-12)


@pytest.mark.slow
def test_the_measures_run_on_a_cluster(client):  # noqa: F811
    graph = grid(40, 40)
    for measure in (
        partial(distance_sums, f=lambda d: math.exp(-d)),
        partial(betweenness, cutoff=[2, 3]),
        partial(edge_betweenness, demand={((0, 0), (5, 5)): 1.5}),
        eccentricity,
        diameter,
    ):
        assert measure(graph, client=client, backend="numba") == measure(graph, backend="numba")
