"""Closeness, harmonic centrality, sums of distances, eccentricity and diameter, against every listed path."""

import math
import random
from fractions import Fraction

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.algorithms import closeness, diameter, distance_sums, eccentricity, harmonic, shortest_paths
from semiring.algorithms.centrality.distance_sums import reach_and_farness
from semiring.backends.sweeps import calls
from semiring.errors import InputError, NegativeCycleError
from semiring.graphs import Graph, grid
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, drawn, graph_of
from tests.support.limits import cutoffs_for, defined_cases, subsets

with_distances = defined_cases | oracle.cases([[0, 1], [0, 0.5, 2]])
MASSES = [[0, 1, 2], [0.1, 2.5, 0], [2**62, 1], [1e-150, 1e10]]


def polynomial(d):
    return d * d + 1 if d > 0 else 7


@given(case=with_distances, data=st.data())
def test_measures_match_brute_force(backend, case, data):
    cutoffs = data.draw(st.lists(cutoffs_for(case), min_size=1, max_size=3))
    sources, targets, exact = data.draw(st.tuples(subsets(case), subsets(case), st.booleans()))
    direction, pool = data.draw(st.tuples(st.sampled_from(["out", "in"]), st.sampled_from(MASSES)))
    masses = data.draw(st.none() | st.lists(st.sampled_from(pool), min_size=case.size, max_size=case.size))
    graph, paths = graph_of(case), oracle.shortest(case)
    options = {"sources": sources, "targets": targets, "target_weights": masses, "cutoff": cutoffs}
    options |= {"direction": direction, "exact": exact, "backend": backend}
    found = [
        closeness(graph, **options),
        harmonic(graph, **options),
        distance_sums(graph, polynomial, **options),
        *reach_and_farness(graph, **options),
    ]
    farthest = eccentricity(graph, **options)
    assert {scores.backend for scores in (*found, farthest)} == {backend}

    weights = {
        v: oracle.exact(masses[v] if masses else 1) for v in (graph.nodes if targets is None else targets)
    }
    for cutoff in cutoffs:
        assert list(farthest[cutoff]) == (list(graph.nodes) if sources is None else sources)
        for u in farthest[cutoff]:
            ways = {
                v: paths[(u, v) if direction == "out" else (v, u)] for v in weights if v != u and weights[v]
            }
            near = [(weights[v], way[0].length) for v, way in ways.items() if way and way[0].length <= cutoff]
            reached, farness = sum(w for w, _ in near), sum(w * d for w, d in near)
            wanted = [
                reached / farness if farness else math.inf if reached else 0,
                sum(w / d for w, d in near if d),
                sum(w * polynomial(d) for w, d in near),
                reached,
                farness,
            ]
            scores = [scores[cutoff][u] for scores in found]
            if exact:
                assert scores == wanted
                assert all(type(score) is Fraction for score in scores if score != math.inf)
            elif all(d >= 0 for _, d in near):  # otherwise the floats may cancel
                assert scores == pytest.approx(list(map(float, wanted)), 1e-12, 0)
            greatest = max([0, *(d for _, d in near)]) if len(near) == len(ways) else math.inf
            assert farthest[cutoff][u] == (greatest if exact else reported(case, greatest))


def reported(case, length):
    return length if length == math.inf else as_reported(case, [oracle.Path((), (), length)])


@given(case=with_distances)
def test_the_diameter_matches_brute_force(backend, case):
    greatest = max(paths[0].length if paths else math.inf for paths in oracle.shortest(case).values())
    assert diameter(graph_of(case), exact=True, backend=backend) == greatest
    assert diameter(graph_of(case), backend=backend) == reported(case, greatest)


@pytest.mark.parametrize("kind", ["undirected", "directed", "negative"])
def test_the_diameter_of_connected_graphs_needs_both_bounds(kind):
    for seed in range(25):
        numbers = random.Random(seed)
        size = numbers.randint(10, 60)
        ends = [(v, (v + 1) % size) for v in range(size)]
        ends += [numbers.sample(range(size), 2) for _ in range(numbers.randrange(size))]
        heights = [numbers.randrange(9) if kind == "negative" else 0 for _ in range(size)]
        edges = [(u, v, numbers.randint(1, 3) + heights[u] - heights[v]) for u, v in ends]
        graph = Graph.from_edges(edges, directed=kind != "undirected", multigraph=True)
        table = shortest_paths(graph, method="elimination", backend="numpy").to_numpy()
        assert diameter(graph, backend="python") == table.max()


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph", [grid(30, 40), networkx.random_geometric_graph(900, 0.07, seed=0)], ids=["grid", "geometric"]
)
def test_the_diameter_takes_few_searches(graph, monkeypatch):
    searched, reports, forward = [], [], calls.forward
    monkeypatch.setattr(
        calls, "forward", lambda sweeper, some: searched.extend(some) or forward(sweeper, some)
    )
    found = diameter(graph, backend="python", progress=lambda *report: reports.append(report))
    assert 1 < len(searched) < 40
    assert reports[-1][0] == reports[-1][1] and reports == sorted(reports)
    assert found == shortest_paths(graph).to_numpy().max()


def test_graphs_without_pairs():
    nothing = Graph.from_edges([])
    assert (closeness(nothing), eccentricity(nothing), diameter(nothing)) == ({}, {}, 0)


def by_table(d):
    return [9, 5, 3][int(d)]


@pytest.mark.parametrize("edges", ["a-b b-c", "a-b:1 b-c:1 a-c:7"])
def test_functions_that_are_slow_or_cannot_be_compiled(backend, edges):
    assert distance_sums(drawn(edges), by_table, backend=backend) == {"a": 8, "b": 10, "c": 8}
    decayed = distance_sums(drawn(edges), lambda d: math.exp(-d), backend=backend)
    assert decayed["a"] == pytest.approx(math.exp(-1) + math.exp(-2))


def test_the_function_sees_the_distances_as_they_are_reported(backend):
    assert distance_sums(drawn("a>b:0.1 b>c:0.2"), lambda d: d == 0.3, backend=backend)["a"] == 1


def test_a_function_that_fails_names_the_distance(backend):
    with pytest.raises(InputError, match=r"f\(0.0\) raises ZeroDivisionError"):
        distance_sums(drawn("a-b:0 b-c:2"), lambda d: 1 / d, backend=backend)


def test_weights_beyond_the_range_of_floats(backend):
    graph = Graph.from_edges([("a", "b", 10**400), ("b", "c", 1)])
    assert closeness(graph, backend=backend)["b"] == Fraction(2, 10**400 + 1)
    assert harmonic(graph, backend=backend)["b"] == 1.0
    tiny = drawn("a-b:1e-200 b-c:3e-200")
    assert distance_sums(tiny, math.sqrt, backend=backend)["a"] == pytest.approx(3e-100, 1e-12, 0)


def test_a_negative_cycle_is_shown_along_its_edges():
    with pytest.raises(NegativeCycleError, match="a→b→c→a"):
        closeness(drawn("a>b:1 b>c:1 c>a:-3"), direction="in")


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (abs, {"direction": "both"}, "direction must be 'out' or 'in'"),
        (abs, {"target_weights": {"b": math.nan}}, "vertex 'b' has weight nan; it must be a finite number"),
        (2, {}, "f must be a function"),
        (lambda d: None, {}, r"f\(1.0\) is None"),
        (lambda d: math.nan, {}, r"f\(1.0\) is nan"),
        (math.exp, {"exact": True}, r"f\(1\) is the float 2.718"),
    ],
)
def test_bad_arguments_are_refused(f, options, message):
    with pytest.raises(InputError, match=message):
        distance_sums(drawn("a-b b-c"), f, **options)
