import random
from fractions import Fraction

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.algorithms import betweenness, edge_betweenness
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph, diamond_chain, grid
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of

defined = st.one_of(oracle.cases(largest=8), oracle.cases(oracle.ANY_SIGN, acyclic=True))


def subsets(case):
    return st.none() | st.sets(st.integers(0, case.size - 1))


def expect(scores, exact):
    return scores if exact else pytest.approx({key: float(x) for key, x in scores.items()}, rel=1e-12, abs=0)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("endpoints", [False, True])
@given(case=defined, data=st.data())
def test_vertices_match_brute_force(backend, exact, endpoints, case, data):
    pairs = {"sources": data.draw(subsets(case)), "targets": data.draw(subsets(case)), "endpoints": endpoints}
    scores = betweenness(graph_of(case), exact=exact, backend=backend, **pairs)
    through = oracle.traffic(case, **pairs)[0]
    assert scores == expect({v: x / (2 - case.directed) for v, x in enumerate(through)}, exact)
    assert {type(score) for score in scores.values()} == {Fraction if exact else float}


@pytest.mark.parametrize("exact", [False, True])
@given(case=defined, data=st.data())
def test_edges_match_brute_force(backend, exact, case, data):
    pairs = {"sources": data.draw(subsets(case)), "targets": data.draw(subsets(case))}
    expected = {}
    for (u, v, _), score in zip(case.edges, oracle.traffic(case, **pairs)[1], strict=True):
        key = (v, u) if not case.directed and (v, u) in expected else (u, v)
        expected[key] = expected.get(key, 0) + score / (2 - case.directed)
    assert edge_betweenness(graph_of(case), exact=exact, backend=backend, **pairs) == expect(expected, exact)


@given(case=oracle.cases([[1], [1, 2]], directed=True, largest=6), data=st.data())
def test_directed_graphs_that_are_symmetric_or_nearly(backend, case, data):
    edges = case.edges[:7]
    changes = data.draw(st.sampled_from([[0] * 7, [1] + [0] * 6]))
    case = case._replace(
        edges=edges + [(v, u, w + more) for (u, v, w), more in zip(edges, changes, strict=False)]
    )
    pairs = {"sources": data.draw(subsets(case)), "endpoints": data.draw(st.booleans())}
    scores = betweenness(graph_of(case), exact=True, backend=backend, **pairs)
    assert list(scores.values()) == oracle.traffic(case, **pairs)[0]


def random_graph(seed, size, directed, heaviest):
    graph = networkx.gnm_random_graph(size, int(size * (1.2 + directed)), seed=seed, directed=directed)
    draw = random.Random(seed)
    for _, _, data in graph.edges(data=True):
        data["weight"] = draw.randint(1, heaviest)
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("heaviest", [1, 3])
def test_normalised_scores_over_many_batches_match_networkx(backend, directed, heaviest):
    graph = random_graph(1, 90, directed, heaviest)
    options = {"normalized": True, "weight": "weight"}
    for endpoints in (False, True):
        expected = networkx.betweenness_centrality(graph, endpoints=endpoints, **options)
        assert betweenness(graph, endpoints=endpoints, backend=backend, **options) == pytest.approx(expected)
    expected = networkx.edge_betweenness_centrality(graph, **options)
    assert edge_betweenness(graph, backend=backend, **options) == pytest.approx(expected)
    some = {"sources": range(0, 90, 2), "targets": range(50)}
    expected = networkx.betweenness_centrality_subset(graph, **some, **options)
    assert betweenness(graph, backend=backend, **some, **options) == pytest.approx(expected)


@pytest.mark.parametrize("function", [betweenness, edge_betweenness])
def test_exact_scores_with_long_denominators_agree_across_backends(function):
    graph = Graph.from_edges(random.Random(1).sample(grid(10, 12).edges, 200))
    expected = function(graph, exact=True, backend="python")
    assert max(score.denominator for score in expected.values()) > 2**32
    for backend in ("numpy", "flint", "numba"):
        assert function(graph, exact=True, backend=backend) == expected


@pytest.mark.slow_on_numba
@pytest.mark.parametrize("exact", [False, True])
def test_counts_past_the_range_of_floats(backend, exact):
    graph = diamond_chain(1100, directed=True)
    scores = betweenness(graph, sources=[0, 3], exact=exact, backend=backend)
    expected = {3: 3297, 1500: 2 * 1800, 1501: 1798, 3300: 0}
    assert {vertex: scores[vertex] for vertex in expected} == expect(expected, exact)


def test_graphs_with_no_pairs(backend):
    assert betweenness(Graph.from_edges([]), backend=backend) == {}
    assert betweenness(Graph.from_edges([], nodes="a"), normalized=True, backend=backend) == {"a": 0}
    assert betweenness(drawn("a-b"), normalized=True, backend=backend) == {"a": 0, "b": 0}
    assert edge_betweenness(drawn("a-b"), normalized=True, backend=backend) == {("a", "b"): 1}


def test_exact_scores_without_targets(backend):
    graph = drawn("a>b b>c")
    for function in (betweenness, edge_betweenness):
        assert set(function(graph, targets=[], exact=True, backend=backend).values()) == {0}


def test_the_mean_of_all_samples_is_the_exact_score():
    graph = drawn("a-b b-c c-a c-d d-e")
    by_sample = {}
    for seed in range(80):
        sample = frozenset(np.random.default_rng(seed).choice(5, 2, replace=False).tolist())
        by_sample[sample] = list(betweenness(graph, samples=2, seed=seed, exact=True).values())
    assert len(by_sample) == 10
    assert (np.sum(list(by_sample.values()), axis=0) / 10).tolist() == [0, 0, 4, 3, 0]
    assert betweenness(graph, samples=99) == betweenness(graph)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"samples": 0}, InputError, "samples must be"),
        ({"samples": 1, "epsilon": 0.1}, InputError, "not both"),
        ({"delta": 0.1}, InputError, "pass epsilon="),
        ({"epsilon": 2}, InputError, "between 0 and 1"),
        ({"samples": 1, "seed": "x"}, InputError, "seed must be"),
        ({"method": "fast"}, UnsupportedError, "unknown method"),
    ],
)
def test_bad_options_say_what_to_do(options, error, message):
    with pytest.raises(error, match=message):
        betweenness(drawn("a-b b-c"), **options)
