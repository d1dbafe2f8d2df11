"""Betweenness and stress within cutoffs and under demand, against every listed path."""

import math
import pickle
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from semiring import Counting
from semiring.algorithms import betweenness, edge_betweenness, stress
from semiring.backends import Matrix
from semiring.errors import InputError, UnknownVertexError, UnsupportedError
from semiring.graphs import Graph, grid
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of
from tests.support.limits import cutoffs_for, defined_cases, subsets
from tests.support.warned import recording

pytestmark = pytest.mark.slow_on_numba

AMOUNTS = [[0, 1, 2], [0.1, 2.5, 0.0], [Fraction(1, 3), 7], [2**62, 1], [1e-150, 1e10], [10**150, 3]]


def demands(case):
    pairs = st.tuples(st.integers(0, case.size - 1), st.integers(0, case.size - 1))
    return st.sampled_from(AMOUNTS).flatmap(lambda pool: st.dictionaries(pairs, st.sampled_from(pool)))


def loads(case, weight_of, cutoff, endpoints):
    """The betweenness of the vertices and then of the edges, and the stress of the vertices."""
    through, along, paths_through = [0] * case.size, [0] * len(case.edges), [0] * case.size
    for (u, v), paths in oracle.shortest(case).items():
        for path in paths:
            if u != v and path.length <= cutoff:
                for vertex in path.vertices if endpoints else path.vertices[1:-1]:
                    through[vertex] += weight_of(u, v) / len(paths)
                    paths_through[vertex] += weight_of(u, v)
                for edge in path.edges:
                    along[edge] += weight_of(u, v) / len(paths)
    return through + along, paths_through


@pytest.mark.filterwarnings("ignore:no path leads")
@pytest.mark.parametrize("with_demand", [False, True])
@given(case=defined_cases, data=st.data())
def test_scores_match_brute_force(backend, with_demand, case, data):
    cutoffs = data.draw(st.lists(cutoffs_for(case), min_size=1, max_size=3))
    exact, endpoints, targets = data.draw(st.tuples(st.booleans(), st.booleans(), subsets(case)))
    demand = data.draw(demands(case)) if with_demand else None
    masses = data.draw(st.none() | st.lists(st.integers(0, 3), min_size=case.size, max_size=case.size))

    def weight_of(u, v):
        amount = Fraction(1, 2 - case.directed) if demand is None else oracle.exact(demand.get((u, v), 0))
        return amount * (masses[u] if masses else 1) * (1 if targets is None or v in targets else 0)

    graph = graph_of(case)
    options = {"demand": demand, "targets": targets, "source_weights": masses, "backend": backend}
    through = betweenness(graph, cutoff=cutoffs, exact=exact, endpoints=endpoints, **options)
    along = edge_betweenness(graph, cutoff=cutoffs, exact=exact, keys=True, **options)
    assert list(through) == list(dict.fromkeys(cutoffs)) and through.backend == backend
    for cutoff in cutoffs:
        shares, counts = loads(case, weight_of, cutoff, endpoints)
        found = [*through[cutoff].values(), *along[cutoff].values()]
        assert found == (shares if exact else pytest.approx(list(map(float, shares)), 1e-12, 0))
    assert list(stress(graph, cutoff=cutoff, endpoints=endpoints, **options).values()) == counts


def test_a_computed_length_that_ties_with_the_cutoff_counts(backend):
    graph = Graph.from_edges([("a", "b", 0.1 + 0.2), ("b", "c", 0.7), ("c", "d", 1 / 3)])
    assert betweenness(graph, cutoff=1, backend=backend)["b"] == 1
    assert betweenness(graph, cutoff=0.9999999, backend=backend)["b"] == 0
    assert betweenness(graph, cutoff=Fraction(1), tolerance=0, backend=backend)["b"] == 0


def test_a_wide_tolerance_takes_no_arc_out_of_reach(backend):
    graph = drawn("a>b:5 b>c:5 a>c:11 c>d:1 b>e:9")
    scores = edge_betweenness(graph, cutoff=9, tolerance=0.1, sources=["a"], backend=backend)
    assert list(scores.values()) == [1.5, 0.5, 0.5, 0, 0]


def test_infinitesimal_edges_add_nothing_to_the_distance(backend):
    graph = drawn("a-b:1 b-c:0 c-d:1 d-e:1")
    scores = betweenness(graph, cutoff=[0, 2], zero_cycles="infinitesimal", backend=backend)
    assert [list(run.values()) for run in scores.values()] == [[0] * 5, [0, 2, 3, 2, 0]]


def test_a_path_may_pass_the_cutoff_and_come_back(backend):
    assert betweenness(drawn("a>b:9 b>c:-8 c>d:5"), cutoff=1, backend=backend) == {
        "a": 0, "b": 1, "c": 1, "d": 0,
    }  # fmt: skip


@pytest.mark.parametrize("cutoff", [0.3, np.float32(0.3), Decimal("0.3"), np.array(0.3), 10**400, math.inf])
def test_each_kind_of_cutoff(cutoff):
    assert betweenness(drawn("a-b:0.1 b-c:0.2"), cutoff=cutoff)["b"] == 1


def test_the_scores_of_several_cutoffs_are_separate_and_can_be_shown():
    scores = betweenness(grid(3, 3), cutoff=np.array([2.5, 2, math.inf]))
    assert scores[2] == scores[2.5] and scores[2] is not scores[2.5]
    assert scores[math.inf] == betweenness(grid(3, 3))
    assert pickle.loads(pickle.dumps(scores))[2].backend == scores.backend
    assert "2.5" in scores._repr_html_() and "(2, 2)" in scores._repr_html_()


TABLE = [[9, 0, 4], [0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    "demand",
    [
        {("a", "c"): 4, ("c", "a"): 1, ("a", "a"): 9},
        {"a": {"c": 4.0}, "c": {"a": True}},
        pandas.Series([1, 3, 1], pandas.MultiIndex.from_tuples([("c", "a"), ("a", "c"), ("a", "c")])),
        pandas.DataFrame({"c": [0, 4], "a": [1.0, 0]}, index=["c", "a"]),
        TABLE,
        np.array(TABLE, np.float32),
        np.array(TABLE, np.uint8),
        sparse.csr_array(np.array(TABLE, float)),
        sparse.coo_array(([2, 2, 1], ([0, 0, 2], [2, 2, 0])), shape=(3, 3)),
        Matrix(TABLE, Counting()),
        Matrix(TABLE, Counting()).to_sparse(),
    ],
    ids=lambda demand: type(demand).__name__,
)
def test_each_kind_of_demand(demand):
    assert betweenness(drawn("a-b b-c"), demand=demand)["b"] == 5
    assert betweenness(drawn("a>b b>c"), demand=demand, exact=True)["b"] == 4


def test_sampling_with_demand_estimates_the_full_sum():
    graph = grid(5, 5)
    demand = {(u, (4, 4)): 2.5 for u in graph.nodes if u != (4, 4)}
    estimate = edge_betweenness(graph, demand=demand, samples=6, seed=0)
    assert estimate[(3, 4), (4, 4)] + estimate[(4, 3), (4, 4)] == pytest.approx(2.5 * 24)
    assert edge_betweenness(graph, demand=demand, epsilon=1e-4) == edge_betweenness(graph, demand=demand)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"cutoff": -1}, InputError, "cutoff must be a distance from 0 up, not -1"),
        ({"cutoff": [1, math.nan]}, InputError, "not nan"),
        ({"cutoff": "800"}, InputError, "not '800'"),
        ({"cutoff": True}, InputError, "not True"),
        ({"cutoff": []}, InputError, "cutoff is empty"),
        ({"cutoff": 2, "method": "layers"}, UnsupportedError, "pass method='sweep'"),
        ({"demand": {("a", "z"): 1}}, UnknownVertexError, "in demand, .*'z'"),
        ({"demand": {("a", "b"): 1.0, ("a", "c"): -2.0}}, InputError, r"\('a', 'c'\) has weight -2.0"),
        ({"demand": {("a", "b"): 1, ("b", "c"): None}}, InputError, r"\('b', 'c'\) has weight None"),
        ({"demand": np.diag([1, math.nan], 1)}, InputError, r"\('b', 'c'\) has weight nan"),
        ({"demand": {"a": 1}}, InputError, "key 'a', which is not a pair"),
        ({"demand": np.ones((2, 3))}, InputError, r"shape \(2, 3\) for 3 vertices"),
        ({"demand": [("a", "b", 1)] * 3}, InputError, "has weight 'a'"),
        ({"demand": pandas.DataFrame({"from": ["a"], "to": ["b"]})}, InputError, "no column of amounts"),
        ({"demand": pandas.DataFrame({"a": [1]}, index=["z"])}, UnknownVertexError, "index of demand"),
        ({"demand": 5}, InputError, "cannot be a int"),
    ],
)
def test_bad_arguments_are_refused_by_entry(options, error, message):
    with pytest.raises(error, match=message):
        betweenness(drawn("a-b b-c"), **options)


@pytest.mark.parametrize("measure", [betweenness, edge_betweenness, stress])
def test_demand_without_a_path_gives_a_warning(measure):
    graph, served = drawn("a>b b>c d>c"), {("a", "c"): 3}
    demand = served | {("c", "a"): 1200.0, ("a", "d"): 0.1, ("d", "a"): 0}
    with pytest.warns(RuntimeWarning, match="from 'a' to 'd'; the demand of 2 pairs .* 1,200.1 in all"):
        assert measure(graph, demand=demand) == measure(graph, demand=served)
    with warnings.catch_warnings(action="error"):
        measure(graph, demand=demand, cutoff=5)
        measure(graph, demand=demand, targets=["c"])


@given(case=defined_cases, data=st.data())
def test_the_warning_counts_exactly_the_pairs_without_a_path(case, data):
    demand, paths = data.draw(demands(case)), oracle.shortest(case)
    lost = [pair for pair, amount in demand.items() if amount and not paths.get(pair)]
    with (
        recording() as caught,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr("semiring.algorithms.centrality.demand._SOURCES_AT_ONCE", 2)
        betweenness(graph_of(case), demand=demand)
    assert len(caught) == bool(lost)
    if lost:
        assert "from {} to {}; the demand of {} pair".format(*min(lost), len(lost)) in str(caught[0].message)


def test_a_score_beyond_floats_is_refused_with_advice_that_works():
    heavy = {"source_weights": [1e300] * 3, "target_weights": [1e300] * 3}
    with pytest.raises(InputError, match=r"too large for a float.*exact=True"):
        betweenness(drawn("a>b b>c"), **heavy)
    assert betweenness(drawn("a>b b>c"), exact=True, **heavy)["b"] == 10**600
