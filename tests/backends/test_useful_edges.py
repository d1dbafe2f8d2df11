"""The compiled sweep drops edges that a detour beats, and never one that ties."""

import random
from fractions import Fraction
from functools import partial

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.algorithms import count_shortest_paths, edge_betweenness
from semiring.backends.numba_backend.sweep import sweeper, useful_edges
from semiring.backends.sweeps.interface import EdgeList
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, graph_of

WEIGHTS = [[1, 2, 3, 5], [1, 250, 251, 501], [1, 2**53, 2**53 + 1, 2**54 + 1], [1, 2**62, 2**63, 10**40]]


@pytest.fixture
def small_graphs_are_thinned(monkeypatch):
    for name, value in {"_LEAST_EDGES": 1, "_LIGHT_EDGES": 0.7, "_SOURCES_PER_ROUND": 1}.items():
        monkeypatch.setattr(useful_edges, name, value)


@pytest.mark.slow
@given(oracle.cases(WEIGHTS))
def test_counts_and_scores_match_brute_force(small_graphs_are_thinned, case):
    graph, paths, vertices = graph_of(case), oracle.shortest(case), range(case.size)
    result = count_shortest_paths(graph, backend="numba")
    assert result.counts.tolist() == [[len(paths[u, v]) for v in vertices] for u in vertices]
    assert result.distances.tolist() == [[as_reported(case, paths[u, v]) for v in vertices] for u in vertices]
    scores, (_, along) = edge_betweenness(graph, keys=True, backend="numba"), oracle.traffic(case)
    assert list(scores.values()) == pytest.approx([x / (1 if case.directed else 2) for x in along], 1e-12, 0)


@pytest.mark.slow
@given(
    oracle.cases([[0, 10, 11, 21, 22, 24], [1, 100, 199, 205]], largest=8), st.sampled_from([0, 0.02, 0.1])
)
def test_ties_within_a_tolerance_and_zero_cycles_survive(small_graphs_are_thinned, case, tolerance):
    count = partial(count_shortest_paths, graph_of(case), tolerance=tolerance, zero_cycles="infinitesimal")
    assert count(backend="numba").counts == count(backend="python").counts


@pytest.mark.slow
def test_an_edge_that_ties_only_from_afar_is_kept():
    """From vertex 3, the edge of length 30 is within a tenth of the detour of length 2."""
    tails, heads, lengths = np.array([(0, 1, 1), (1, 2, 1), (0, 2, 30), (3, 0, 1000), *[(0, 1, 1)] * 60]).T
    kept = {
        tolerance: useful_edges.useful_edges(EdgeList(4, tails, heads, lengths, False, tolerance), 1)
        for tolerance in (0, 0.1)
    }
    assert (2 in kept[0], 2 in kept[0.1]) == (False, True)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
def test_most_edges_of_a_dense_graph_go(directed, monkeypatch):
    graph, numbers, kept = (
        networkx.gnp_random_graph(256, 0.3, seed=0, directed=directed),
        random.Random(0),
        [],
    )
    for _, _, data in graph.edges(data=True):
        data["weight"] = Fraction(numbers.randint(1, 60), 3)
    thinned = sweeper.useful_edges
    monkeypatch.setattr(sweeper, "useful_edges", lambda *a: kept.append(thinned(*a)) or kept[-1])
    scores = edge_betweenness(graph, backend="numba")
    assert scores == pytest.approx(edge_betweenness(graph, backend="python"), 1e-12, 0)
    assert len(kept[0]) < graph.number_of_edges() / 3
