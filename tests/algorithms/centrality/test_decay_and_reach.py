"""Particular cases of the centralities' options. test_no_through.py compares them all with brute force."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from semiring.algorithms import (
    betweenness,
    closeness,
    diameter,
    distance_sums,
    eccentricity,
    edge_betweenness,
    k_shortest_paths,
    lex_shortest_paths,
    shortest_paths,
    stress,
)
from semiring.backends.sweeps.distance_functions import Decay
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph, diamond_chain, grid

pytestmark = pytest.mark.slow_on_numba

LINE = Graph.from_edges([("a", "b", 3), ("b", "c", 4)])
TWO_PARTS = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("x", "y")])


def test_worked_examples(backend):
    options = {"target_weights": {"a": 5, "c": 7}, "cutoff": 4, "backend": backend}
    assert distance_sums(LINE, lambda d: 1.0, include_self=True, **options) == {"a": 5, "b": 12, "c": 7}
    scaled = closeness(TWO_PARTS, scaled=True, backend=backend)
    assert [scaled[v] for v in "bcx"] == pytest.approx([0.45, 0.45, 0.2])
    assert diameter(TWO_PARTS, reachable=True, backend=backend) == 3
    assert eccentricity(TWO_PARTS, reachable=True, backend=backend).to_numpy().tolist() == [3, 2, 2, 3, 1, 1]
    triangle = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("a", "c", 9)])
    assert k_shortest_paths(triangle, "a", "c", 5, cutoff=3, backend=backend) == [(2, ["a", "b", "c"])]


def test_the_greatest_finite_distance_may_lie_in_a_small_part():
    graph = Graph.from_edges([("a", "b", 4), ("b", "c", 4), ("x", "y", 9)])
    assert diameter(graph, reachable=True) == 9
    assert diameter(graph.with_weights({("x", "y"): 0.5}), reachable=True) == 8


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
def test_decay_over_several_groups_of_sources_equals_demand(backend, weighted):
    graph = grid(7, 10)
    if weighted:
        graph = graph.with_weights(np.random.default_rng(0).integers(1, 4, graph.num_edges) / 10)
    distances = shortest_paths(graph).to_numpy()
    for cutoff in (None, distances.max().item() / 3):
        options = {"cutoff": cutoff, "backend": backend}
        expected = edge_betweenness(graph, demand=np.exp(-distances) / 2, **options).to_numpy()
        found = edge_betweenness(graph, decay=lambda d: math.exp(-d), **options)
        np.testing.assert_allclose(found.to_numpy(), expected, rtol=1e-12)


def test_decay_runs_in_the_kernel(monkeypatch):
    monkeypatch.delattr(Decay, "of_floats")
    assert betweenness(LINE, decay=lambda d: 1 / d, backend="numba")["b"] == pytest.approx(1 / 7)


@pytest.mark.slow
def test_decay_with_counts_beyond_the_range_of_floats(backend):
    scores = betweenness(diamond_chain(1100), sources=[0], targets=[3300], decay=lambda d: d, backend=backend)
    assert (scores[1], scores[3]) == pytest.approx((550, 1100))


def test_decay_sees_the_distances_of_infinitesimal_edges_as_zero(backend):
    graph = Graph.from_edges([("a", "b", 0), ("b", "c", 2), ("c", "d", 1)])
    for exact in (False, True):
        options = {"zero_cycles": "infinitesimal", "exact": exact, "backend": backend}
        assert betweenness(graph, decay=lambda d: d, **options) == {"a": 0, "b": 5, "c": 6, "d": 0}


@pytest.mark.parametrize(
    ("decay", "text"),
    [
        (lambda d: 5 - d, "decay gives -2.0 at the distance 7.0"),
        (lambda d: 1 / (7 - d), "raises ZeroDivisionError"),
        (lambda d: math.sqrt(5 - d), "raises ValueError"),
        (lambda d: math.inf, "decay gives inf"),
        (2, "must be a function"),
    ],
)
@pytest.mark.parametrize("backend", ["python", "numpy", pytest.param("numba", marks=pytest.mark.slow)])
def test_a_bad_decay_is_refused(backend, decay, text):
    with pytest.raises(InputError, match=text):
        betweenness(LINE, decay=decay, backend=backend)
    if callable(decay) and "inf" not in text:  # The pair that it fails on does not count here.
        assert betweenness(LINE, decay=decay, cutoff=4, backend=backend)["b"] == 0


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_decay_that_overflows_is_refused(backend):
    with pytest.raises(InputError, match="too large for a float"):
        betweenness(grid(1, 9), decay=lambda d: 1e308, backend=backend)


@pytest.mark.parametrize("options", [{"method": "elimination"}, {"method": "layers"}, {"epsilon": 0.1}])
def test_what_cannot_obey_a_decay_says_so(options):
    with pytest.raises(UnsupportedError):
        betweenness(LINE, decay=lambda d: 1 / d, **options)


@pytest.mark.parametrize("method", ["sweep", "elimination"])
def test_scores_name_their_method(method):
    for measure in (betweenness, edge_betweenness, stress, closeness, eccentricity):
        assert measure(grid(3, 3), method=method, cutoff=[1, 2]).method == method
    assert (betweenness(LINE).method, betweenness(LINE, method="layers").method) == ("sweep", "layers")


def test_scores_as_arrays():
    twice = Graph.from_edges([("a", "b", 1), ("b", "c", 1), ("b", "a", 1)], multigraph=True)
    scores = pickle.loads(pickle.dumps(edge_betweenness(twice)))
    assert (len(scores), scores.to_numpy().tolist()) == (2, [1, 2, 1])
    assert betweenness(LINE, cutoff=[7, 3]).to_numpy().tolist() == [[0, 1, 0], [0, 0, 0]]
    assert closeness(LINE, sources=["c", "a"], exact=True).to_numpy().tolist() == [
        Fraction(2, 11),
        Fraction(1, 5),
    ]
    assert stress(LINE).to_numpy().dtype == np.int64
    huge = Graph.from_edges([("a", "b", 2**60 + 1)], directed=True)
    assert eccentricity(huge).to_numpy().tolist() == [2**60 + 1, math.inf]


def test_lexicographic_paths_to_targets_with_inexact_ties():
    third = 1 / 3
    graph = Graph.from_edges([(0, 1, third), (1, 2, third), (2, 3, third), (0, 3, 1.0), (3, 4, third)])
    for second, path in (([1, 1, 1, 2, 1], [0, 3]), ([third, third, third, 2, 1], [0, 1, 2, 3])):
        result = lex_shortest_paths(graph, second, sources=[0], targets=[3])
        assert (result.nodes, list(result.paths(0, 3))) == ((3,), [path])
        assert result.distance(0, 3) == lex_shortest_paths(graph, second).distance(0, 3)
