"""Betweenness with a weight for each source and target, and stress, against every listed path."""

from fractions import Fraction

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.algorithms import betweenness, edge_betweenness, stress
from semiring.errors import InputError, UnknownVertexError, UnsupportedError
from semiring.graphs import diamond_chain, grid
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of

defined = st.one_of(oracle.cases(), oracle.cases(oracle.ANY_SIGN, acyclic=True))
MASSES = [[0, 1, 2], [0.1, 2.5, 0], [Fraction(1, 3), 7], [2**62, 1], [10**40, 3], [1e-150, 1e10]]


def masses(case):
    return st.sampled_from(MASSES).flatmap(
        lambda pool: st.lists(st.sampled_from(pool), min_size=case.size, max_size=case.size)
    )


@pytest.mark.parametrize("exact", [False, True])
@given(case=defined, data=st.data())
def test_weighted_pairs_match_brute_force(backend, exact, case, data):
    sources, endpoints = data.draw(masses(case)), data.draw(st.booleans())
    targets = data.draw(st.just(sources) | masses(case))
    through, along = [Fraction(0)] * case.size, [Fraction(0)] * len(case.edges)
    for (u, v), paths in oracle.shortest(case).items():
        for path in paths if u != v else []:
            share = oracle.exact(sources[u]) * oracle.exact(targets[v]) / len(paths) / (2 - case.directed)
            for vertex in path.vertices if endpoints else path.vertices[1:-1]:
                through[vertex] += share
            for edge in path.edges:
                along[edge] += share
    options = {"source_weights": sources, "target_weights": targets, "exact": exact, "backend": backend}
    found = [
        *betweenness(graph_of(case), endpoints=endpoints, **options).values(),
        *edge_betweenness(graph_of(case), keys=True, **options).values(),
    ]
    assert found == (through + along if exact else pytest.approx(list(map(float, through + along)), 1e-12, 0))
    assert {type(score) for score in found} == {Fraction if exact else float}


@pytest.mark.slow_on_numba
def test_heavy_weights_with_counts_past_the_range_of_floats(backend):
    weights = {"source_weights": {0: 2**400}, "target_weights": {3300: 2**300, 3: 0.5}}
    scores = betweenness(diamond_chain(1100, directed=True), backend=backend, **weights)
    assert [scores[v] for v in (1, 1500, 1501, 3300)] == pytest.approx([2.0**699, 2.0**700, 2.0**699, 0])


@pytest.mark.parametrize(
    "given",
    [
        {"a": 2, "c": 3},
        pandas.Series({"c": 3.0, "a": 2.0}),
        [2, 0, 3],
        np.array([2, 0, 3], np.uint8),
        iter([2, 0, 3]),
    ],
    ids=lambda given: type(given).__name__,
)
def test_each_kind_of_collection(given):
    assert betweenness(drawn("a>b b>c"), source_weights=given, target_weights=[True, False, True])["b"] == 2


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"source_weights": {"z": 1}}, UnknownVertexError, "in source_weights, .*'z'"),
        ({"target_weights": {"b": -1}}, InputError, "in target_weights, vertex 'b' has weight -1"),
        ({"source_weights": [1, float("nan"), 1]}, InputError, "vertex 'b'"),
        ({"source_weights": [1, float("inf"), 1]}, InputError, "vertex 'b'"),
        ({"source_weights": [1, 2]}, InputError, "2 entries for 3 vertices"),
        ({"source_weights": {1, 2, 3}}, InputError, "cannot be a set"),
        ({"source_weights": "people"}, InputError, "cannot be a str"),
        ({"source_weights": pandas.Series([1, 2], ["a", "a"])}, InputError, "several entries for vertex 'a'"),
        ({"source_weights": [1, 2, 3], "method": "layers"}, UnsupportedError, "pass method='sweep'"),
    ],
)
def test_bad_weights_are_refused_by_entry(options, error, message):
    with pytest.raises(error, match=message):
        betweenness(drawn("a-b b-c"), **options)


@given(case=defined)
def test_stress_matches_brute_force(backend, case):
    paths = [path for paths in oracle.shortest(case).values() for path in paths]
    through = [sum(vertex in path.vertices[1:-1] for path in paths) for vertex in range(case.size)]
    scores = stress(graph_of(case), backend=backend)
    assert list(scores.values()) == [count // (2 - case.directed) for count in through]
    assert scores.backend == backend


def test_stress_is_exact_past_any_word(backend):
    before, after = (sum(2**k for k in range(1, n + 1)) + 2 * (2**n - 1) for n in (30, 50))
    assert stress(diamond_chain(80), backend=backend)[90] == before * after + 2  # and across its two diamonds


def test_stress_over_several_batches_agrees_across_backends():
    assert stress(grid(12, 12), backend="numba") == stress(grid(12, 12), backend="python")
