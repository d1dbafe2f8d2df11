import math
import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Approximate, Capped, Counting, MinCount, MinPlus, Modular, Semiring, Symbolic
from semiring.algorithms import count_shortest_paths, shortest_paths
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.errors import (
    InputError,
    NegativeCycleError,
    UnknownVertexError,
    UnsupportedError,
    ZeroCycleError,
)
from semiring.graphs import Graph, diamond_chain, grid, layered_graph
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, drawn, graph_of

every_case = st.one_of(
    oracle.cases(),
    oracle.cases(oracle.ANY_SIGN, acyclic=True),
    oracle.cases(oracle.ANY_SIGN, largest=5),
)


def cycle_weight(case, cycle):
    steps = pairwise([*cycle, cycle[0]])
    return sum(min(w for u, v, w, _ in case.arcs() if (u, v) == step) for step in steps)


@pytest.mark.parametrize("method", ["sweep", "elimination"])
@given(case=every_case)
def test_distances_and_paths_match_brute_force(backend, method, case):
    if oracle.lightest_cycle(case) < 0:
        with pytest.raises(NegativeCycleError) as caught:
            shortest_paths(graph_of(case), backend=backend, method=method)
        assert cycle_weight(case, caught.value.cycle) < 0
        return
    result = shortest_paths(graph_of(case), backend=backend, method=method)
    table = result.distances.tolist()
    assert (result.method, result.backend) == (method, backend)
    for (u, v), paths in oracle.shortest(case).items():
        assert result.distance(u, v) == table[u][v] == result.distances[u, v] == as_reported(case, paths)
        expected = sorted(list(path.vertices) for path in paths)
        assert sorted(result.paths(u, v)) == expected
        assert result.path(u, v) in (expected or [None])
    assert result.to_numpy().tolist() == table


@pytest.mark.parametrize(
    "semiring", [Counting(), Modular(2), Modular(10**30), Capped(2), Approximate(100)], ids=repr
)
@given(case=every_case)
def test_counts_match_brute_force(backend, semiring, case):
    lightest = oracle.lightest_cycle(case)
    if lightest <= 0:
        with pytest.raises(NegativeCycleError if lightest < 0 else ZeroCycleError) as caught:
            count_shortest_paths(graph_of(case), semiring, backend=backend)
        assert (cycle_weight(case, caught.value.cycle) == 0) == (lightest == 0)
        return
    result = count_shortest_paths(graph_of(case), semiring, backend=backend)
    table = result.counts.tolist()
    for (u, v), paths in oracle.shortest(case).items():
        count = len(paths) % 2 if semiring == Modular(2) else min(len(paths), getattr(semiring, "cap", 10**9))
        assert result.count(u, v) == table[u][v] == count
        assert type(result.count(u, v)) is type(table[u][v]) is int
        assert result.distance(u, v) == as_reported(case, paths)


@pytest.mark.parametrize("semiring", [Counting(), Modular(7), Modular(2**89 - 1)], ids=repr)
@given(case=oracle.cases(), data=st.data())
def test_a_path_counts_as_the_product_of_its_values(backend, semiring, case, data):
    values = [data.draw(st.sampled_from([0, 1, 3, 2**40, 3**70])) for _ in case.edges]
    result = count_shortest_paths(graph_of(case), semiring, values=values, backend=backend)
    for (u, v), paths in oracle.shortest(case).items():
        total = sum(math.prod(values[edge] for edge in path.edges) for path in paths)
        assert result.count(u, v) == total % getattr(semiring, "modulus", total + 1)


@pytest.mark.parametrize(
    "semiring",
    [Semiring.define("widest", add=max, mul=min, zero=0.0, one=math.inf, dtype="float64")],
    ids=repr,
)
@given(case=oracle.cases([[1], [1, 2]]), data=st.data())
def test_a_users_semiring_drives_the_sweep(backend, semiring, case, data):
    values = [data.draw(st.sampled_from([0.5, 1.0, 2.0])) for _ in case.edges]
    result = count_shortest_paths(graph_of(case), semiring, values=values, backend=backend)
    for (u, v), paths in oracle.shortest(case).items():
        widths = [min((values[edge] for edge in path.edges), default=math.inf) for path in paths]
        assert result.count(u, v) == max(widths, default=0.0)


@pytest.mark.slow
def test_huge_counts_in_every_counting_semiring(backend):
    graph, exact = diamond_chain(1200), 2**1200

    def count(semiring):
        return count_shortest_paths(graph, semiring, sources=[0], backend=backend).count(0, 3600)

    assert count(Counting()) == exact
    for modulus in (1, 1000, 10**9 + 7, 2**61 - 1, 2**64, 3**100):
        assert count(Modular(modulus)) == exact % modulus
    for cap in (1, 1000, 2**62, 2**63, 3**100, 3**1000):
        assert count(Capped(cap)) == min(exact, cap)


@pytest.mark.parametrize("accuracy", [1, 1000, 10**12, 10**40])
def test_approximate_counts_keep_their_factor(backend, accuracy):
    layers = [(3 * i + a, 3 * i + 3 + b) for i in range(700) for a in range(3) for b in range(3)]
    graph = Graph.from_edges(layers, directed=True)
    row = count_shortest_paths(graph, Approximate(accuracy), sources=[0], backend=backend).to_dict()[0]
    for layer in range(1, 701):
        assert abs(row[3 * layer] - 3 ** (layer - 1)) * (accuracy + 1) <= 3 ** (layer - 1)


def test_many_batches_of_counts_of_mixed_sizes(backend):
    graph = grid(2, 3) if backend in ("python", "flint") else grid(36, 36)
    sources = graph.nodes[::13]
    result = count_shortest_paths(graph, sources=sources, backend=backend)
    steps = [[(abs(i - k), abs(j - m)) for k, m in graph.nodes] for i, j in sources]
    assert result.counts.tolist() == [[math.comb(a + b, a) for a, b in row] for row in steps]
    assert result.to_numpy().tolist() == result.counts.tolist()
    assert result.to_numpy("distances").tolist() == [[a + b for a, b in row] for row in steps]


def test_distances_past_each_word(backend):
    size = 33_000 if backend == "numba" else 300
    graph = Graph.from_edges(pairwise(range(size)), nodes=range(size + 1))
    row = shortest_paths(graph, sources=[0], backend=backend).to_numpy()[0]
    assert row.tolist() == [*range(size), math.inf]
    for weight in (2**7 - 1, 2**15 - 1, 2**31 - 1, 2**53 + 1, 2**62, 2**63 - 1, 2**124):
        result = shortest_paths(drawn(f"a>b:{weight} b>c:1"), backend=backend)
        assert result.to_numpy().tolist() == [
            [0, weight, weight + 1],
            [math.inf, 0, 1],
            [math.inf, math.inf, 0],
        ]


@pytest.mark.parametrize(
    ("weights", "distance"),
    [((1, 2), 3), ((0.1, 0.2), 0.3), ((2.0, 2.0), 4.0), ((Decimal("0.1"), 2), Fraction(21, 10))],
)
def test_distances_have_the_type_of_the_weights(backend, weights, distance):
    result = shortest_paths(Graph.from_edges([(0, 1, weights[0]), (1, 2, weights[1])]), backend=backend)
    for found in (result.distance(0, 2), result.distances.tolist()[0][2], result.to_dict()[0][2]):
        assert (found, type(found)) == (distance, type(distance))


def test_symbolic_counts_name_the_paths():
    result = count_shortest_paths(drawn("a>b b>d a>c c>d"), Symbolic())
    assert str(result.count("a", "d")) == "a_b*b_d + a_c*c_d"


def test_paths_come_lazily():
    result = count_shortest_paths(diamond_chain(2000), sources=[0], backend="python")
    first = list(islice(result.paths(0, 6000), 3))
    assert len({tuple(path) for path in first}) == 3
    assert {len(path) for path in first} == {4001}


def test_rows_follow_the_sources(backend):
    result = shortest_paths(drawn("a-b b-c"), sources=iter("cac"), backend=backend)
    assert result.sources == ("c", "a")
    assert result.distances.tolist() == [[2, 1, 0], [0, 1, 2]]
    assert result.distances.semiring == MinPlus()
    with pytest.raises(UnknownVertexError, match="not among this result's sources"):
        result.distance("b", "a")


def test_empty_inputs(backend):
    assert count_shortest_paths(Graph.from_edges([]), backend=backend).to_numpy().shape == (0, 0)
    assert shortest_paths(drawn("a-b"), sources=[], backend=backend).to_numpy().shape == (0, 2)


@pytest.mark.parametrize("method", ["sweep", "elimination"])
def test_a_cycle_that_no_source_reaches_does_no_harm(backend, method):
    graph = drawn("a>b:-2 c>d:-1 d>c:-1 d>a:1 e>e:-1")
    result = count_shortest_paths(graph, sources=["a"], backend=backend, method=method)
    assert (result.distance("a", "b"), result.count("a", "b"), result.count("a", "c")) == (-2, 1, 0)


def test_results_convert_and_pickle(backend):
    result = count_shortest_paths(grid(2, 2), backend=backend)
    frame = result.to_pandas()
    assert list(frame.index) == list(frame.columns) == list(result.nodes)
    assert frame.to_numpy().tolist() == result.counts.tolist()
    assert result.to_dict("distances")[0, 0][1, 1] == 2
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert repr(result) == f"<PathCounts: 4 x 4, by {result.method} on {backend}>"


def test_weighted_false_ignores_the_weights():
    assert shortest_paths(drawn("a-b:-5 b-c:0"), weighted=False).distance("a", "c") == 2


def test_other_libraries_graphs_are_accepted():
    import networkx

    graph = networkx.Graph([("a", "b", {"km": 3}), ("b", "c", {"km": 4})])
    assert shortest_paths(graph, weight="km").distance("a", "c") == 7
    assert shortest_paths(np.array([[0, 5], [0, 0]])).distance(0, 1) == 5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "fast"}, UnsupportedError, "unknown method 'fast'; choose from auto, sweep"),
        ({"backend": "gpu"}, UnsupportedError, "unknown backend 'gpu'"),
        ({"sources": ["z"]}, UnknownVertexError, "no vertex 'z'"),
        ({"sources": "ab"}, InputError, "a collection of vertices"),
        ({"workers": 0}, InputError, "workers must be"),
        ({"memory": "lots"}, InputError, "memory must be"),
        ({"weighted": "km"}, InputError, "weight= names an attribute"),
        ({"colour": 1}, TypeError, "unexpected keyword argument 'colour'"),
        ({"semiring": Counting}, InputError, "not the class"),
        ({"semiring": MinCount()}, InputError, r"pass Counting\(\)"),
        ({"values": [1]}, InputError, "1 entries for 2 edges"),
        ({"values": [1, -1]}, InputError, "edge 'b'–'c': -1 is not an element"),
        ({"values": {("a", "b"): 1}}, InputError, "no entry for the edge"),
        ({"values": {("a", "b"): 1, ("c", "b"): 1, ("a", "c"): 1}}, InputError, "not an edge"),
        ({"values": {("a", "b"): 1, ("b", "a"): 2, ("b", "c"): 1}}, InputError, "one undirected edge"),
        ({"semiring": Symbolic(), "backend": "numba"}, UnsupportedError, "use python or numpy"),
    ],
)
def test_bad_input_says_what_to_do(options, error, message):
    with pytest.raises(error, match=message):
        count_shortest_paths(drawn("a-b b-c"), **options)


def test_the_layered_graph_has_counts_of_linearly_many_bits(backend):
    assert count_shortest_paths(layered_graph(240), sources=[0], backend=backend).count(0, 239) == 2**79 * 40


def test_negative_weights_on_an_acyclic_graph_take_linear_work(monkeypatch):
    numbers, size = random.Random(0), 2000
    edges = [(u, u + numbers.randint(1, 9), numbers.randint(-9, 9)) for u in range(size) for _ in range(4)]
    numbers.shuffle(edges)
    scanned, leaving = [], IntegerGraph.leaving
    monkeypatch.setattr(IntegerGraph, "leaving", lambda *a: scanned.append(a[1]) or leaving(*a))
    shortest_paths(Graph.from_edges(edges, directed=True), sources=[0], backend="python")
    assert len(scanned) < 4 * size
