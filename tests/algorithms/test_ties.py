"""Ties between computed floats, strengths, and cycles of length zero."""

import gc
import math
import random
import weakref
from fractions import Fraction

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring.algorithms import (
    all_pairs,
    betweenness,
    closeness,
    count_shortest_paths,
    diameter,
    eccentricity,
    edge_betweenness,
    harmonic,
    lex_shortest_paths,
    lightest_shortest_paths,
    shortest_lightest_paths,
    shortest_paths,
)
from semiring.errors import InputError, UnsupportedError, ZeroCycleError
from semiring.graphs import Graph, grid
from semiring.pareto import Pareto
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of
from tests.support.tie_checks import assert_same_paths, in_floats, with_infinitesimals

SIXTHS = [Fraction(1, 6), Fraction(1, 3), Fraction(1, 2), Fraction(2, 3)]
SEVENTHS = [Fraction(n, 7) for n in (1, 2, 3)] + [Fraction(n, 7000) for n in (1, 2, 1001)]
TRIANGLE = Graph.from_edges([("a", "b", 1 / 6), ("b", "c", 1 / 6), ("a", "c", 1 / 3)])


@pytest.mark.parametrize("method", ["sweep", "elimination"])
@settings(max_examples=15)
@given(case=oracle.cases([SIXTHS, SEVENTHS], largest=6))
def test_computed_floats_tie_as_their_fractions_do(backend, method, case):
    assert_same_paths(graph_of(in_floats(case)), case, method, backend=backend)


@pytest.mark.parametrize("method", ["sweep", "elimination"])
@settings(max_examples=15)
@given(case=oracle.cases([[0, 1], [0, 0, 1, 2]], largest=6))
def test_edges_on_zero_cycles_are_infinitesimal(backend, method, case):
    options = {"backend": backend, "zero_cycles": "infinitesimal"}
    assert_same_paths(graph_of(case), with_infinitesimals(case), method, **options)


@pytest.mark.parametrize("backend", ["python", "numpy", pytest.param("numba", marks=pytest.mark.slow)])
@given(case=oracle.cases([[0, 0, *SIXTHS]], largest=6))
def test_zero_cycles_among_computed_floats(backend, case):
    options = {"backend": backend, "zero_cycles": "infinitesimal"}
    assert_same_paths(graph_of(in_floats(case)), with_infinitesimals(case), **options)


@given(case=oracle.cases([[0, 0, 1]], directed=True, largest=6), data=st.data())
def test_zero_cycles_with_negative_edges(case, data):
    heights = data.draw(st.lists(st.integers(0, 3), min_size=case.size, max_size=case.size))
    case = case._replace(edges=[(u, v, w + heights[u] - heights[v]) for u, v, w in case.edges])
    assert_same_paths(graph_of(case), with_infinitesimals(case), zero_cycles="infinitesimal")


def test_a_street_with_an_edge_of_length_zero(backend):
    street = drawn("a-b:50 b-c:0 c-d:70 d-e:20")
    with pytest.raises(ZeroCycleError, match="zero_cycles='infinitesimal'"):
        betweenness(street, backend=backend)
    assert list(betweenness(street, zero_cycles="infinitesimal", backend=backend).values()) == [0, 3, 4, 3, 0]
    assert (
        count_shortest_paths(street, zero_cycles="infinitesimal", backend=backend).distance("a", "e") == 140
    )


def test_sixths_tie_with_a_third_and_results_say_so(backend):
    scores, counts = betweenness(TRIANGLE, backend=backend), count_shortest_paths(TRIANGLE, backend=backend)
    assert (scores["b"], counts.count("a", "c")) == (0.5, 2)
    assert scores.tolerance == counts.tolerance == 1e-10
    assert "ties within 1e-10" in repr(counts)
    exact = count_shortest_paths(TRIANGLE, tolerance=0, backend=backend)
    assert (exact.count("a", "c"), exact.tolerance, exact.distances) == (1, 0, counts.distances)


def karate(length):
    club = networkx.karate_club_graph()
    return Graph.from_edges([(u, v, length(w)) for u, v, w in club.edges(data="weight")], nodes=club)


def test_the_karate_club_with_reciprocal_lengths(backend):
    expected = betweenness(karate(lambda w: Fraction(1, w)), exact=True, backend="python")
    assert betweenness(karate(lambda w: 1 / w), backend=backend) == pytest.approx(expected)
    assert betweenness(karate(int), strengths=True, backend=backend) == pytest.approx(expected)


def test_a_turned_grid_has_the_scores_of_a_straight_one(backend):
    def place(x, y):
        return 100 * (x * math.cos(0.5) - y * math.sin(0.5)), 100 * (x * math.sin(0.5) + y * math.cos(0.5))

    straight = grid(8, 8)
    turned = Graph.from_edges([(u, v, math.dist(place(*u), place(*v))) for u, v in straight.edges])
    assert betweenness(turned, backend=backend) == pytest.approx(betweenness(straight, backend="python"))
    assert count_shortest_paths(turned, backend=backend).count((0, 0), (7, 7)) == math.comb(14, 7)


@pytest.mark.parametrize(
    "weights",
    [
        (0.1, 0.2, 0.300000000001),
        (10**11, 10**11, 2 * 10**11 + 1),
        (1e15, 1e15, 2e15 + 1),
        (1e11, 0.5, 1e11 + 0.6),
        (Fraction(1, 3), Fraction(1, 3), Fraction(2, 3) + Fraction(1, 10**30)),
        (1 / 3, 1e-23, 1 / 3 + 1e-16),
    ],
)
def test_typed_whole_and_tiny_weights_stay_exact(weights):
    scores = betweenness(Graph.from_arrays(["a", "b", "a"], ["b", "c", "c"], weights))
    assert (scores["b"], scores.tolerance) == (1, 0)


@pytest.mark.parametrize(
    "scale", [1, *(pytest.param(2**k, marks=pytest.mark.slow) for k in (20, 50, 70, 1200))]
)
def test_a_difference_of_exactly_the_tolerance_ties(backend, scale):
    def count(detour, tolerance):
        edges = [("a", "c", 71 * scale), ("a", "b", 50 * scale), ("b", "c", detour * scale), ("c", "d", 1)]
        graph = Graph.from_edges(edges, directed=True)
        return count_shortest_paths(graph, tolerance=tolerance, backend=backend).count("a", "c")

    assert (count(50, 0.29), count(50, 0.289999), count(51, 0.29), count(22, 0.29)) == (2, 1, 1, 2)


@pytest.mark.parametrize("scale", [1, pytest.param(3**50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(2))
def test_a_wide_tolerance_does_not_depend_on_order_backend_or_workers(backend, seed, scale):
    """Tiny edges tie with nothing at all here, and still no walk goes round a cycle."""
    draw = random.Random(seed)
    ends = networkx.gnm_random_graph(40, 70, seed=seed).edges
    edges = [(u, v, draw.choice([1, 2, *(scale * w for w in (95, 100, 105, 200))])) for u, v in ends]
    expected = betweenness(Graph.from_edges(edges), tolerance=0.05, backend="python")
    assert expected != pytest.approx(betweenness(Graph.from_edges(edges), backend="python"))
    draw.shuffle(edges)
    found = betweenness(Graph.from_edges(edges), tolerance=0.05, backend=backend, workers=1 + seed)
    assert found == pytest.approx(expected, rel=1e-12)


@given(case=oracle.cases([SIXTHS], largest=6))
def test_lexicographic_paths_tie_within_the_tolerance(case):
    graph = graph_of(in_floats(case))
    by_weight, by_edges = lightest_shortest_paths(graph), shortest_lightest_paths(graph)
    for source in range(case.size):
        for target in range(case.size):
            paths = [path for path in oracle.simple_paths(case, source) if path.vertices[-1] == target]
            for result, order in ((by_weight, 1), (by_edges, -1)):
                keys = [(path.length, len(path.edges))[::order] for path in paths]
                best = [
                    list(path.vertices) for path, key in zip(paths, keys, strict=True) if key == min(keys)
                ]
                assert sorted(result.paths(source, target)) == sorted(best)
                assert result.distance(source, target) == pytest.approx(min(keys, default=(math.inf,) * 2))


def test_computed_secondary_weights_tie():
    graph, secondary = drawn("a-b:1 b-c:1 a-c:2"), [1 / 6, 1 / 6, 1 / 3]
    result = lex_shortest_paths(graph, secondary)
    assert (sorted(result.paths("a", "c")), result.tolerance) == ([["a", "b", "c"], ["a", "c"]], 1e-10)
    assert list(lex_shortest_paths(graph, secondary, tolerance=0).paths("a", "c")) == [["a", "c"]]


@pytest.mark.parametrize("method", ["sweep", "elimination"])
@pytest.mark.parametrize("unit", [1, 1 / 7])
def test_an_infinitesimal_edge_outweighs_the_second_length(backend, method, unit):
    edges = [("a", "b", 0), ("b", "e", 4 * unit), ("a", "c", unit), ("c", "d", unit), ("d", "e", 2 * unit)]
    options = {"zero_cycles": "infinitesimal", "method": method, "backend": backend}
    result = lightest_shortest_paths(Graph.from_edges(edges), **options)
    assert (result.distance("a", "e")[1], list(result.paths("a", "e"))) == (3, [["a", "c", "d", "e"]])


def test_two_phases_refuse_infinitesimal_edges():
    with pytest.raises(UnsupportedError, match='infinitesimal; use method="sweep"'):
        lightest_shortest_paths(drawn("a-b:0 b-c:1"), zero_cycles="infinitesimal", method="two-phase")


@pytest.mark.parametrize("bits", range(58, 64))
def test_second_lengths_near_the_size_of_a_word_are_unpacked(bits):
    table = shortest_lightest_paths(drawn(f"a>b:{2**bits + 1} b>c:2")).to_dict()
    assert (table["a"]["c"], table["c"]["c"]) == ((2, 2**bits + 3), (0, 0))


def test_lexicographic_paths_warn_when_a_zero_cycle_keeps_ties_exact():
    graph = Graph.from_edges([("a", "b", 1 / 6), ("b", "c", 1 / 6), ("a", "c", 1 / 3), ("c", "d", 0)])
    with pytest.warns(RuntimeWarning, match="zero_cycles="):
        assert lightest_shortest_paths(graph).tolerance == 0
    assert lightest_shortest_paths(graph, zero_cycles="infinitesimal").path("a", "d") == ["a", "c", "d"]


@settings(max_examples=15)
@given(case=oracle.cases([[1, 2, 3, 6], [0.3, 0.6, 0.2], [0, 1, 2], [1 / 7, 2 / 7]], largest=6))
def test_strengths_are_reciprocal_lengths(backend, case):
    edges = [(u, v, 1 / Fraction(w).limit_denominator(10)) for u, v, w in case.edges if w]
    assert_same_paths(graph_of(case), case._replace(edges=edges), strengths=True, backend=backend)


def test_the_strongest_repeat_counts_and_a_zero_strength_is_no_edge():
    graph = drawn("a-b:1 a-b:4 b-c:4 a-c:1 c-d:0 a-b:0")
    result = shortest_paths(graph, strengths=True)
    assert (result.distance("a", "c"), result.distance("a", "d")) == (0.5, math.inf)
    scores = edge_betweenness(graph, strengths=True)
    assert scores == {("a", "b"): 2, ("b", "c"): 2, ("a", "c"): 0, ("c", "d"): 0}
    assert count_shortest_paths(graph, values=[2, 3, 5, 7], strengths=True).count("a", "c") == 6


def test_exact_measures_take_exact_reciprocals_beside_a_computed_strength(backend):
    graph = Graph.from_edges([("a", "b", 3), ("b", "c", 2 / 3)])
    options = {"strengths": True, "exact": True, "backend": backend}
    first, second = Fraction(1, 3), 1 / Fraction("0.6666666666666666")
    assert eccentricity(graph, targets=["b"], **options)["a"] == first
    assert closeness(graph, **options)["b"] == 2 / (first + second)
    assert harmonic(graph, **options)["b"] == 1 / first + 1 / second
    assert diameter(graph, **options) == first + second
    within = harmonic(graph, cutoff=1.5, **options)
    assert (within["c"], within.tolerance) == (1 / second, 1e-10)


@pytest.mark.parametrize("strengths", [[1 / 7 + k / 3 for k in range(60)], range(10**12, 10**12 + 90)])
def test_an_exact_measure_warns_of_rounded_reciprocals(strengths):
    path = Graph.from_edges([(k, k + 1, strength) for k, strength in enumerate(strengths)])
    total = sum(1 / oracle.exact(strength) for strength in strengths)
    with pytest.warns(RuntimeWarning, match="not exact; pass tolerance=0"):
        assert 0 < abs(diameter(path, strengths=True, exact=True, backend="python") / total - 1) < 2**-250
    assert diameter(path, strengths=True, exact=True, tolerance=0, backend="python") == total


def test_strengths_too_many_for_one_denominator_still_tie():
    """1/n = 1/(n + 1) + 1/(n(n + 1))."""
    edges = []
    for n in range(1000, 1800):
        edges += [((n, 0), (n, 2), n), ((n, 0), (n, 1), n + 1), ((n, 1), (n, 2), n * (n + 1))]
    graph, sources = Graph.from_edges(edges), [(n, 0) for n in range(1000, 1800, 100)]
    for tolerance in (None, 0):
        result = count_shortest_paths(
            graph, strengths=True, sources=sources, tolerance=tolerance, backend="python"
        )
        assert (0 < result.tolerance < 1e-60) == (tolerance is None)
        assert [(result.count((n, 0), (n, 2)), result.distance((n, 0), (n, 2))) for n, _ in sources] == [
            (2, 1 / n) for n, _ in sources
        ]


@pytest.mark.parametrize(
    ("text", "options", "error", "message"),
    [
        ("a-b:1", {"tolerance": -1e-9}, InputError, "tolerance must be"),
        ("a-b:1", {"tolerance": 1}, InputError, "tolerance must be"),
        ("a-b:1", {"tolerance": math.nan}, InputError, "tolerance must be"),
        ("a-b:1", {"zero_cycles": True}, InputError, "'raise' or 'infinitesimal'"),
        ("a-b:1", {"strengths": "weight"}, InputError, "strengths must be True or False"),
        ("a>b:1 b>c:-2", {"strengths": True}, InputError, "'b'→'c' has strength -2"),
        ("a>b:1 b>c:-2", {"tolerance": 0.1}, UnsupportedError, "tolerance=0"),
        ("a-b:9 b-c:10", {"tolerance": 0.1, "method": "layers"}, UnsupportedError, "ties only equal lengths"),
    ],
)
def test_bad_options_are_refused_by_name(text, options, error, message):
    with pytest.raises(error, match=message):
        count_shortest_paths(drawn(text), **options)


def test_scratch_is_freed_without_the_cycle_collector(monkeypatch):
    from semiring.backends.numba_backend.sweep.search import dispatch as search

    made, original = [], search.Search.__init__

    def spy(self, graph):
        made.append(weakref.ref(self))
        original(self, graph)

    jobs = [count_shortest_paths, betweenness, shortest_paths]
    graphs = [grid(3, 3), drawn("a-b:1 b-c:2 a-c:3")]
    for repeat in range(2):  # compiling leaves cycles of its own
        if repeat:
            monkeypatch.setattr(search.Search, "__init__", spy)
            gc.disable()
        try:
            for job in jobs:
                for graph in graphs:
                    job(graph, backend="numba")
            alive = [reference for reference in made if reference() is not None]
        finally:
            gc.enable()
    assert (len(made), alive) == (6, [])


def test_decimal_costs_tie_in_a_pareto_front():
    graph = Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], directed=True)
    costs = {("a", "b"): [(0.1, 1)], ("b", "c"): [(0.2, 1)], ("a", "c"): [(0.3, 5)]}
    assert all_pairs(graph, Pareto(), values=costs).to_dict()["a"]["c"] == ((0.3, 2),)


@pytest.mark.parametrize("isolated", ["", "xyz"])
def test_a_tolerance_is_relative_to_the_whole_path_and_not_to_one_block(backend, isolated):
    """The two ways from b to d tie only for those who come from a."""
    edges = [("a", "b", 1e4 / 3), ("b", "c", 1 / 3), ("c", "d", 1 / 3), ("b", "d", 2 / 3 - 1e-7)]
    graph = Graph.from_edges(edges, nodes="abcd" + isolated)
    assert betweenness(graph, backend=backend)["c"] == 0.25
    for measure in (betweenness, edge_betweenness):
        whole = measure(graph, exact=True, backend=backend)
        by_source = [measure(graph, exact=True, sources=[v], backend=backend) for v in graph.nodes]
        assert whole == {key: sum(scores[key] for scores in by_source) for key in whole}
        assert whole == measure(graph, exact=True, cutoff=1e9, backend=backend)
