"""The sweeps by elimination, against brute force on small graphs and against searches on larger ones."""

import math
import pickle
import random
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Approximate, Counting, Modular, Regex
from semiring.algorithms import (
    betweenness,
    closeness,
    count_shortest_paths,
    eccentricity,
    edge_betweenness,
    harmonic,
    shortest_paths,
    stream_counts,
    stress,
)
from semiring.algorithms.shortest import elimination
from semiring.backends.auto import hierarchies, planner, searches
from semiring.backends.numba_backend.hierarchy import backward
from semiring.backends.numba_backend.hierarchy import sweeper as compiled
from semiring.backends.separators.ordering import Pattern, Peeled
from semiring.backends.sweeps import calls
from semiring.backends.sweeps.recurrence import Recurrence
from semiring.errors import UnsupportedError
from semiring.graphs import Graph, grid
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, drawn, graph_of
from tests.support.kernels import always_compile

every_backend = pytest.mark.parametrize("backend", ["python", "numpy", "numba"])
WORD_BOUNDARIES = [[2**bits - 1, 2**bits, 1] for bits in (29, 30, 31, 59, 60, 61, 62)]
CASES = st.one_of(
    oracle.cases([*oracle.POSITIVE, *WORD_BOUNDARIES]),
    oracle.cases([[1], [1, 2]]),
    oracle.cases(oracle.ANY_SIGN, acyclic=True),
)
BY_ELIMINATION = {"method": "elimination", "tolerance": 0}


@pytest.fixture(autouse=True)
def small_graphs_get_a_hierarchy(monkeypatch):
    monkeypatch.setattr(elimination, "hierarchy_beats_closure", lambda *_: True)


@pytest.fixture
def sources_by_sweeper(monkeypatch):
    """Count the sources that each class of sweeper is called on. A fallback is counted besides its caller."""
    counted = Counter()

    def counting(call):
        def counted_call(sweeper, *arguments):
            counted[type(sweeper).__name__] += len(arguments[-1])
            return call(sweeper, *arguments)

        return counted_call

    for name in ("forward", "backward", "distance_sums"):
        monkeypatch.setattr(calls, name, counting(getattr(calls, name)))
    return counted


@pytest.fixture
def eager_auto(monkeypatch):
    """Searches seem so slow that `auto` eliminates wherever it may."""
    monkeypatch.setattr(searches.SearchTime, "_priced", lambda *_: 1e9)


def streets(side, length, directed=False, pieces=2):
    """A thinned grid whose edges are chains of up to `pieces` edges."""
    numbers, edges = random.Random(0), []
    for u, v in grid(side, side).edges:
        if numbers.random() < 0.8:
            chain = [u, *((u, v, k) for k in range(numbers.randrange(pieces))), v]
            ways = [chain, chain[::-1]][: 2 if directed and numbers.random() < 0.9 else 1]
            edges += [(way[k], way[k + 1], length(numbers)) for way in ways for k in range(len(way) - 1)]
    return Graph.from_edges(edges, directed=directed)


def diamonds(count):
    """A chain with 2**count shortest paths between its ends."""
    edges = [edge for k in range(count) for side in "ab" for edge in ((k, (k, side)), ((k, side), k + 1))]
    return Graph.from_edges(edges, directed=True)


def one_to_three(numbers):
    return numbers.randint(1, 3)


@every_backend
@given(CASES, st.data())
def test_distances_and_counts(backend, case, data):
    graph, paths, options = graph_of(case), oracle.shortest(case), BY_ELIMINATION | {"backend": backend}
    targets = data.draw(st.none() | st.lists(st.integers(0, case.size - 1), min_size=1, unique=True))
    rows = [[paths[u, v] for v in targets or range(case.size)] for u in range(case.size)]
    counted = count_shortest_paths(graph, targets=targets, **options)
    assert (counted.method, counted.backend) == ("elimination", backend)
    assert counted.counts.tolist() == [list(map(len, row)) for row in rows]
    distances = [[as_reported(case, found) for found in row] for row in rows]
    assert counted.distances.tolist() == distances
    assert shortest_paths(graph, targets=targets, **options).distances.tolist() == distances
    if not any(weight <= 0 for _, _, weight in case.edges):
        lengths = [[paths[u, v][0].length for v in graph.nodes if paths[u, v]] for u in graph.nodes]
        expected = [float(sum(1 / x for x in row if x)) for row in lengths]
        assert list(harmonic(graph, **options).values()) == pytest.approx(expected, 1e-12, 0)
        farthest = [max(row) if len(row) == case.size else math.inf for row in lengths]
        assert list(eccentricity(graph, exact=True, **options).values()) == farthest


@pytest.mark.slow_on_numba
@every_backend
@given(CASES, st.data())
def test_betweenness(backend, case, data):
    subsets = st.none() | st.lists(st.integers(0, case.size - 1), unique=True)
    sources, targets, endpoints = data.draw(subsets), data.draw(subsets), data.draw(st.booleans())
    graph, halves = graph_of(case), 1 if case.directed else 2
    options = BY_ELIMINATION | {"backend": backend, "sources": sources, "targets": targets}
    through, along = oracle.traffic(case, sources, targets, endpoints)
    for exact in (True, False):
        vertices = betweenness(graph, exact=exact, endpoints=endpoints, **options)
        edges = edge_betweenness(graph, exact=exact, keys=True, **options)
        assert vertices.backend == edges.backend == backend
        for scores, sums in ((vertices, through), (edges, along)):
            expected = [total / halves for total in sums]
            assert list(scores.values()) == (expected if exact else pytest.approx(expected, 1e-12, 0))


@pytest.mark.slow_on_numba
@pytest.mark.filterwarnings("ignore:no path leads")
@every_backend
@given(CASES, st.data())
def test_demand_and_stress(backend, case, data):
    pairs = st.tuples(*[st.integers(0, case.size - 1)] * 2)
    demand = data.draw(st.dictionaries(pairs, st.sampled_from([1, 3, 2**53 + 1, 10**400]), min_size=1))
    shared, whole = [0] * case.size, [0] * case.size
    for pair, paths in oracle.shortest(case).items():
        for path in paths if pair[0] != pair[1] else ():
            for vertex in path.vertices:
                shared[vertex] += Fraction(demand.get(pair, 0), len(paths))
                whole[vertex] += demand.get(pair, 0)
    options = BY_ELIMINATION | {"backend": backend, "demand": demand, "endpoints": True}
    assert list(betweenness(graph_of(case), exact=True, **options).values()) == shared
    assert list(stress(graph_of(case), **options).values()) == whole


@pytest.mark.slow_on_numba
@every_backend
@given(oracle.cases([[0, 1], [0, 1, 2, 2]]), st.sampled_from([None, 0, 2]))
def test_zero_cycles_and_cutoffs(backend, case, cutoff):
    graph, options = graph_of(case), {"zero_cycles": "infinitesimal", "cutoff": cutoff}
    ours, reference = BY_ELIMINATION | {"backend": backend}, {"method": "sweep", "backend": "python"}
    found, expected = (count_shortest_paths(graph, **options, **how) for how in (ours, reference))
    assert (found.distances, found.counts) == (expected.distances, expected.counts)
    for measure in (partial(edge_betweenness, exact=True), stress):
        assert measure(graph, **options, **ours) == measure(graph, **options, **reference)


@every_backend
def test_sums_in_other_semirings(backend):
    graph = streets(4, one_to_three, directed=True)
    for semiring, values in (
        (Modular(3), None),
        (Approximate(100), None),
        (Counting(), lambda u, v, w: w + 1),
    ):
        count = partial(count_shortest_paths, graph, semiring, values=values, backend=backend)
        assert count(method="elimination").counts == count(method="sweep").counts


def test_products_keep_the_order_of_the_edges():
    graph = Graph.from_edges([(k, k + 1) for k in range(9)], directed=True)
    words = count_shortest_paths(graph, Regex(), values=list("abcdefghi"), method="elimination")
    assert str(words.counts[0, 9]) == "abcdefghi"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:no path leads")
@pytest.mark.parametrize("directed", [False, True])
def test_groups_of_many_sources(directed, monkeypatch, sources_by_sweeper):
    monkeypatch.setattr(compiled, "vectors_in_a_group", lambda *_: 3)
    graph, numbers = streets(11, one_to_three, directed), random.Random(2)
    people = {node: numbers.choice([0, 1, 5]) for node in graph.nodes}
    demand = {tuple(numbers.sample(graph.nodes, 2)): numbers.randint(1, 9) for _ in range(300)}
    measures = [
        partial(betweenness, endpoints=True),
        partial(edge_betweenness, source_weights=people, target_weights=people),
        partial(edge_betweenness, demand=demand),
        closeness,
    ]
    jobs = [partial(measure, graph, exact=exact) for measure in measures for exact in (False, True)]
    jobs.append(partial(stress, graph))
    found = [job(method="elimination", backend="numba") for job in jobs]
    assert set(sources_by_sweeper) == {"HierarchySweeper"}
    for job, scores in zip(jobs, found, strict=True):
        expected = job(method="sweep", backend="numba")
        is_exact = job.keywords.get("exact", True)
        assert scores == (expected if is_exact else pytest.approx(expected, 1e-12, 0))


@pytest.mark.slow
def test_most_vertices_need_no_lanes(monkeypatch):
    work, scores = Counter(), backward.HierarchyBatch.scores

    def counting(batch, *arguments):
        work.update(anchors=batch.num_anchors, visits=batch.num_visits)
        return scores(batch, *arguments)

    monkeypatch.setattr(backward.HierarchyBatch, "scores", counting)
    graph = streets(25, lambda numbers: numbers.randint(1, 1000), pieces=6)
    found = betweenness(graph, method="elimination", backend="numba", workers=1)
    assert 0 < work["anchors"] < work["visits"] / 3
    assert found == betweenness(graph, method="elimination", backend="numba", workers=2)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [52, 53, 520])
def test_counts_at_the_end_of_floats(bits, sources_by_sweeper):
    graph, options = diamonds(bits), {"method": "elimination", "backend": "numba", "sources": [0]}
    assert count_shortest_paths(graph, **options).count(0, bits) == 2**bits
    assert ("UpDownSweeper" in sources_by_sweeper) == (bits >= 53)
    for exact in (True, False):
        scores = betweenness(graph, exact=exact, **options)
        expected = [3 * (bits - 1), Fraction(3 * bits - 2, 2)]
        assert [scores[1], scores[0, "a"]] == (expected if exact else pytest.approx(expected, 1e-12))
    assert stress(graph, targets=[bits], **options)[1] == 2**bits


@pytest.mark.slow
def test_a_tolerance_sends_only_the_sources_with_near_ties_to_the_searches(eager_auto, sources_by_sweeper):
    """In a ring of even size, only opposite vertices have two routes. Those of 0 and 50 nearly tie."""
    numbers = random.Random(0)
    half = [round(1 + numbers.random(), 14) for _ in range(50)]
    other = numbers.sample(half, 50)
    other[7] = round(other[7] + 1e-12, 14)
    graph = Graph.from_edges([(k, (k + 1) % 100, length) for k, length in enumerate(half + other)])
    found = betweenness(graph, backend="numba", exact=True)
    assert sources_by_sweeper == {"HierarchySweeper": 100, "NumbaSweeper": 2}
    assert (
        found == betweenness(graph, method="sweep", exact=True) != betweenness(graph, tolerance=0, exact=True)
    )
    counted = count_shortest_paths(graph, backend="numba")
    assert (counted.method, counted.count(0, 50), counted.count(50, 0)) == ("elimination", 2, 2)


@pytest.mark.slow
@given(oracle.cases([[10, 11, 12, 21], [100, 101, 199, 303]], largest=8), st.sampled_from([0.004, 0.02, 0.1]))
def test_auto_ties_as_the_searches_do(eager_auto, case, tolerance):
    ours, reference = {"backend": "numba"}, {"backend": "python", "method": "sweep"}
    count = partial(count_shortest_paths, graph_of(case), tolerance=tolerance)
    assert count(**ours).counts == count(**reference).counts
    scores = partial(edge_betweenness, graph_of(case), tolerance=tolerance, exact=True)
    assert scores(**ours) == scores(**reference)


@pytest.mark.slow_on_numba
@every_backend
def test_a_near_tie_among_the_paths_of_one_shortcut(backend, eager_auto):
    graph = drawn("a>0:100 0>b:101 a>1:100 1>b:100 a>2:100 2>b:100")
    assert count_shortest_paths(graph, tolerance=0.02, backend=backend).count("a", "b") == 3


def test_elimination_by_name_refuses_a_tolerance():
    with pytest.raises(UnsupportedError, match=r"ties only equal lengths.*method='auto'.*tolerance=0"):
        betweenness(streets(3, one_to_three), method="elimination", tolerance=0.1)


@pytest.mark.slow
def test_auto_takes_streets_and_leaves_other_graphs(monkeypatch, sources_by_sweeper):
    city = streets(45, one_to_three, pieces=8)
    betweenness(city)
    assert set(sources_by_sweeper) == {"HierarchySweeper"}
    monkeypatch.setattr(hierarchies, "minimum_degree_order", None)  # nothing below is worth an analysis
    sources_by_sweeper.clear()
    betweenness(city, sources=city.nodes[:2], backend="numba")
    closeness(Graph.from_arrays(*np.random.default_rng(0).integers(9000, size=(2, 27_000))))
    assert set(sources_by_sweeper) == {"NumbaSweeper"}


def test_elimination_by_name_is_dense_unless_the_separators_are_small(monkeypatch, sources_by_sweeper):
    monkeypatch.setattr(elimination, "hierarchy_beats_closure", planner.hierarchy_beats_closure)
    shortest_paths(grid(5, 5), method="elimination")
    assert not sources_by_sweeper
    path = Graph.from_edges([(k, k + 1) for k in range(2000)])
    assert shortest_paths(path, sources=[0], method="elimination").distance(0, 2000) == 2000
    assert sources_by_sweeper


def test_streams_and_pickled_sweepers(monkeypatch):
    forward = calls.forward
    monkeypatch.setattr(calls, "forward", lambda sweeper, x: forward(pickle.loads(pickle.dumps(sweeper)), x))
    graph = streets(6, one_to_three)
    blocks = list(stream_counts(graph, block_size=40, method="elimination", backend="numba"))
    assert {block.method for block in blocks} == {"elimination"}
    rows = [row for block in blocks for row in block.counts.tolist()]
    assert rows == count_shortest_paths(graph, method="sweep").counts.tolist()


def test_peeling_halves_chains_and_leaves_a_mesh():
    ends = np.arange(10_000)
    assert Peeled.of(Pattern.of(10_001, ends, ends + 1)).core.size == 0
    lower, upper = np.triu_indices(6, 1)
    assert Peeled.of(Pattern(6, lower, upper)).core.size == 6


@pytest.fixture
def squared_stress(monkeypatch):
    """`stress` with each path weighing the number of its pair's paths. No hierarchy can run that."""
    recurrence = Recurrence(lambda weight, sigma: weight * sigma, inner_score=lambda sigma, x: sigma * x)
    monkeypatch.setitem(stress.__globals__, "_STRESS", recurrence)


@pytest.mark.parametrize("backend", [None, "python", "numpy", "numba"])
def test_auto_searches_for_a_recurrence_that_no_hierarchy_runs(
    backend, eager_auto, squared_stress, monkeypatch
):
    always_compile(monkeypatch)
    case = oracle.Case(
        size=9, edges=[(3 * a + b, 3 * c + d, 1) for (a, b), (c, d) in grid(3, 3).edges], directed=False
    )
    expected = Counter()
    for paths in oracle.shortest(case).values():
        for path in paths:
            expected.update(dict.fromkeys(path.vertices[1:-1], Fraction(len(paths), 2)))
    scores = stress(graph_of(case), backend=backend)
    assert (scores, scores.backend) == (expected, backend or "numba")


@every_backend
def test_elimination_by_name_refuses_such_a_recurrence(backend, squared_stress):
    with pytest.raises(UnsupportedError, match="sums of the paths' weights; pass method='sweep'"):
        stress(grid(3, 3), method="elimination", backend=backend)
