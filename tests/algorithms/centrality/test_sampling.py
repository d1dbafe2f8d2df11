"""`epsilon=` and `top=`: the rate of failures, the choice of what to sample, and the number of samples."""

import math
import pickle
from fractions import Fraction

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring.algorithms import betweenness, edge_betweenness
from semiring.algorithms.centrality.stopping import CHECKS, StoppingRule
from semiring.backends.operations.sampling_costs import SamplingCosts
from semiring.backends.sweeps.bidirectional import BidirectionalSearch
from semiring.errors import InputError
from semiring.graphs import Graph, grid
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of


@pytest.fixture
def always_sampling(monkeypatch):
    """Make the exact answer so dear that even a small graph is sampled."""
    monkeypatch.setattr(SamplingCosts, "of_sources", lambda self, count: count**3)


def scale_free(size, lengths=None, directed=False):
    ends = np.array(networkx.barabasi_albert_graph(size, 2, seed=1).edges)
    random = np.random.default_rng(0)
    if directed:
        ends = np.concatenate([ends, ends[random.random(len(ends)) < 0.7, ::-1]])
    weights = None if lengths is None else [lengths[i] for i in random.integers(len(lengths), size=len(ends))]
    return Graph.from_arrays(*ends.T, weights, directed=directed, nodes=range(size))


def worst_error(estimate, exact):
    return float(np.abs(estimate.to_numpy() - exact.to_numpy()).max())


def coin_flips(rule, means, random):
    """Sample values of 0 or 1, which have the greatest variance, and check as often as is allowed."""
    sums, samples = np.zeros((1, len(means))), 0
    for check in CHECKS:
        sums, samples = sums + random.binomial(check - samples, means), check
        if rule.is_met(sums, samples):
            return sums[0] / samples, samples
    raise AssertionError


@pytest.mark.parametrize("means", [[0.5], [0.97, 0.03], [0.2] * 30, [0.3] + [0.002] * 300])
def test_the_rule_fails_less_often_than_delta(means):
    rule, random = StoppingRule(0.1, 0.5, None), np.random.default_rng(0)
    errors = np.array([np.abs(coin_flips(rule, means, random)[0] - means).max() for _ in range(100)])
    assert np.mean(errors > 0.1) <= 0.25
    assert errors.max() > 0.04


def test_the_rule_for_the_top_seldom_swaps_means_that_are_just_too_far_apart():
    rule, random, means = StoppingRule(0.1, 0.5, 2), np.random.default_rng(0), [0.401] * 2 + [0.3] * 20
    found = [set(np.argsort(-coin_flips(rule, means, random)[0])[:2].tolist()) for _ in range(40)]
    assert found.count({0, 1}) >= 36


def test_the_number_of_samples_follows_the_variance():
    random, hoeffding = np.random.default_rng(0), math.log(2 * 1000 / 0.05) / (2 * 0.01**2)

    def samples(highest, others=0.0001, top=None):
        return coin_flips(StoppingRule(0.01, 0.05, top), [highest] + [others] * 999, random)[1]

    assert samples(0.001) < 3500 < 7000 < samples(0.1) < 11_000 < 18_000 < samples(0.5) < 22_000
    assert hoeffding < samples(0.5, others=0.5) < 1.12 * hoeffding
    assert samples(0.5, top=1) < 500


@settings(max_examples=8)
@given(case=oracle.cases([[1], [1, 2], [0.1, 0.2, 0.3]]), kind=st.sampled_from(["inner", "ends", "edges"]))
def test_sampled_pairs_approach_brute_force(case, kind):
    """Heavy ends make sampling worth while, and vertices without edges keep the normalised scores small."""
    through, along = oracle.traffic(case, endpoints=kind == "ends")
    weights = dict.fromkeys(range(case.size), 1000)
    options = {"source_weights": weights, "target_weights": weights, "backend": "python", "seed": 0}
    function, expected = (edge_betweenness, along) if kind == "edges" else (betweenness, through)
    size = 2001
    pairs = (size - 1) * (size - 2) if kind == "inner" else size * (size - 1)
    epsilon = 0.06 * case.size**2 * 10**6 / pairs
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SamplingCosts, "of_sources", lambda self, count: 10.0**count)
        options |= {"endpoints": True} if kind == "ends" else {}
        found = function(graph_of(case._replace(size=size)), normalized=True, epsilon=epsilon, **options)
    assert found.method == "bidirectional" or case.size < 3 or not case.edges
    expected = [float(score) * 10**6 / pairs for score in expected]
    assert found.to_numpy()[: len(expected)].tolist() == pytest.approx(expected, abs=epsilon)


SIZE = 150
PEOPLE = [v % 3 for v in range(SIZE)]
JOBS = {
    "plain": (scale_free(SIZE), {}, "bidirectional"),
    "directed and weighted": (scale_free(SIZE, [1, 2], True), {}, "bidirectional"),
    "some pairs": (scale_free(SIZE), {"sources": range(40, 150), "targets": range(120)}, "bidirectional"),
    "weights": (
        scale_free(SIZE),
        {"source_weights": PEOPLE, "target_weights": PEOPLE[::-1]},
        "bidirectional",
    ),
    "no through": (scale_free(SIZE), {"no_through": [0, 3, 4]}, "bidirectional"),
    "infinitesimal": (scale_free(SIZE, [0, 1, 1, 2]), {"zero_cycles": "infinitesimal"}, "bidirectional"),
    "tolerance": (scale_free(SIZE, [1 / 3, 2 / 3, 1.0]), {}, "sweep"),
    "long lengths": (scale_free(SIZE, [2**70, 2**70 + 1]), {}, "sweep"),
    "cutoffs": (scale_free(SIZE), {"cutoff": [2, 3]}, "sweep"),
    "demand": (scale_free(SIZE), {"demand": {(v, v // 2): 100 for v in range(1, SIZE)}}, "sweep"),
    "fractions": (scale_free(SIZE), {"exact": True}, "sweep"),
    "numpy": (scale_free(SIZE), {"backend": "numpy"}, "sweep"),
    "elimination": (scale_free(SIZE), {"method": "elimination"}, "elimination"),
}


@pytest.mark.slow
@pytest.mark.parametrize("function", [betweenness, edge_betweenness])
@pytest.mark.parametrize("job", JOBS)
def test_every_option_keeps_the_guarantee(always_sampling, job, function):
    graph, options, method = JOBS[job]
    options = {"normalized": True, "backend": "python"} | options
    epsilon = 0.05 if method == "bidirectional" else 0.25
    exact = function(graph, **options)
    estimates = [function(graph, epsilon=epsilon, seed=seed, **options) for seed in range(3)]
    assert {(found.method, found.backend, found.epsilon) for found in estimates} == {
        (method, options["backend"], epsilon)
    }
    assert all(0 < worst_error(found, exact) <= epsilon for found in estimates)
    # A wrong scale would show in the total, which varies far less than a single score.
    total = np.mean([float(found.to_numpy().sum()) for found in estimates])
    assert total == pytest.approx(float(exact.to_numpy().sum()), rel=0.04 if epsilon < 0.1 else 0.2)
    assert isinstance(estimates[0].to_numpy().flat[0], Fraction) == (job == "fractions")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "options", "method"),
    [
        (scale_free(2500), {}, "bidirectional"),
        (scale_free(2500, [1, 2], True), {"endpoints": True}, "bidirectional"),
        (scale_free(1000), {"method": "sweep"}, "sweep"),
    ],
)
def test_the_rate_of_failures_over_many_seeds(always_sampling, graph, options, method):
    options = {"normalized": True, "backend": "numba", "workers": 1} | options
    exact, errors, swaps = betweenness(graph, **options), [], []
    ranked = sorted(exact.values(), reverse=True)
    for seed in range(100):
        found = betweenness(graph, epsilon=0.05, delta=0.2, seed=seed, **options)
        top = betweenness(graph, epsilon=0.05, delta=0.2, top=3, seed=seed, **options)
        assert found.method == method and len(top) == 3
        errors.append(worst_error(found, exact))
        left_out = max(score for vertex, score in exact.items() if score >= ranked[3] and vertex not in top)
        is_off = any(abs(score - exact[vertex]) > top.epsilon + 1e-12 for vertex, score in top.items())
        swaps.append(is_off or left_out - min(exact[vertex] for vertex in top) > 0.05)
    assert min(errors) > 0
    assert np.mean(np.array(errors) > 0.05) <= 0.1
    assert np.mean(swaps) <= 0.1


@pytest.mark.slow
def test_a_scale_free_graph_takes_few_pairs_and_a_seed_repeats():
    graph = scale_free(20_000)
    found = [betweenness(graph, epsilon=0.01, seed=3, backend="numba", workers=n) for n in (1, 2, 3)]
    assert found[0] == found[1] == found[2] != betweenness(graph, epsilon=0.01, seed=4, backend="numba")
    assert found[0].method == "bidirectional"
    assert found[0].samples < math.log(2 * 20_000 / 0.05) / (2 * 0.01**2) / 3


def test_samples_counts_the_searches_that_ran(always_sampling, monkeypatch):
    searched, search = [], BidirectionalSearch._search
    monkeypatch.setattr(BidirectionalSearch, "_search", lambda *pair: searched.append(pair) or search(*pair))
    found = betweenness(scale_free(SIZE), epsilon=0.1, seed=0, backend="python")
    pilot = 32
    assert 0.95 * found.samples <= len(searched) - pilot <= found.samples < 400
    assert pickle.loads(pickle.dumps(found)).samples == found.samples


@pytest.mark.slow
def test_meshes_are_sampled_by_sources_and_trees_are_exact():
    mesh = betweenness(grid(70, 70), epsilon=0.2, seed=0, backend="numba")
    assert mesh.method != "bidirectional" and 32 <= mesh.samples < 200
    path = betweenness(grid(1, 20_000), epsilon=0.2, backend="numba")
    assert (path.samples, path.epsilon, path[0, 2]) == (None, 0, 2 * 19_997)


@pytest.mark.parametrize("epsilon", [0.01, 1e-300, Fraction(1, 10**400)])
def test_the_exact_answer_is_taken_where_it_is_cheaper(epsilon):
    graph = grid(4, 4)
    found = betweenness(graph, epsilon=epsilon)
    assert found == betweenness(graph) and (found.samples, found.epsilon) == (None, 0)
    assert betweenness(graph, epsilon=epsilon, top=1).samples is None


@pytest.mark.parametrize("options", [{"sources": []}, {"targets": []}, {"source_weights": [10**400, 1, 1]}])
def test_jobs_with_nothing_to_sample(options):
    graph = drawn("a-b b-c")
    assert betweenness(graph, epsilon=0.5, exact=True, **options) == betweenness(graph, exact=True, **options)
    assert betweenness(Graph.from_edges([]), epsilon=0.5, top=2) == {}


def test_scores_say_how_they_were_sampled():
    graph = grid(4, 4)
    assert (betweenness(graph).samples, betweenness(graph).epsilon) == (None, None)
    found = betweenness(graph, samples=11, cutoff=[2, 3], seed=0)
    assert found.samples == found[2].samples == 11
    assert found.epsilon == found[3].epsilon == pytest.approx(16 / 15 * math.sqrt(math.log(64 / 0.05) / 20))
    assert betweenness(graph, samples=11, decay=lambda d: 1 / d).epsilon is None


def test_top_gives_the_highest_first():
    graph = drawn("a-b b-c c-d d-e c-f")
    assert list(betweenness(graph, top=2).items()) == [("c", 8), ("b", 4)]
    assert list(betweenness(graph, top=9)) == list("cbdaef")
    assert betweenness(graph, top=1, cutoff=[1, 2]) == {1: {"a": 0}, 2: {"c": 3}}
    for bad in 0, 1.5, "3":
        with pytest.raises(InputError, match="top must be"):
            betweenness(graph, top=bad)
