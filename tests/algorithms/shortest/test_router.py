"""`Router`, against the list of all simple paths."""

import math
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import semiring
from semiring import (
    Capped,
    Counting,
    Graph,
    MinPlus,
    Modular,
    Router,
    Semiring,
    count_shortest_paths,
    shortest_paths,
)
from semiring.backends.separators import customization, hierarchy, tree
from semiring.errors import (
    InputError,
    NegativeCycleError,
    TooLargeError,
    UnknownVertexError,
    UnsupportedError,
    ZeroCycleError,
)
from semiring.graphs import as_graph, diamond_chain, grid
from tests.support.building import graph_of
from tests.support.kernels import always_compile
from tests.support.path_oracle import ANY_SIGN, POSITIVE, Case, cases, exact, lightest_cycle, simple_paths

METHODS = ["elimination", "bidirectional"]
each_method = pytest.mark.parametrize("method", METHODS)
# All backends but numba run the same loops in the interpreter.
each_backend = pytest.mark.parametrize("backend", ["python", pytest.param("numba", marks=pytest.mark.slow)])


class Words(Semiring):
    """Multisets of words, in which the order of the factors shows."""

    zero, one = (), ("",)

    def add(self, a, b):
        return tuple(sorted(a + b))

    def mul(self, a, b):
        return tuple(sorted(x + y for x in a for y in b))


def best_paths(case, closed=(), key=lambda path: path.length):
    """{(u, v): the paths that pass no `closed` vertex and are least by `key`}"""
    found = {pair: [] for pair in product(range(case.size), repeat=2)}
    for source in range(case.size):
        for path in simple_paths(case, source):
            if not set(closed).intersection(path.vertices[1:-1]):
                found[source, path.vertices[-1]].append(path)
    return {pair: [x for x in paths if key(x) == min(map(key, paths))] for pair, paths in found.items()}


def shown(case, length):
    return float(length) if any(isinstance(weight, float) for *_, weight in case.edges) else length


def check_pairs(router, case, closed=()):
    expected = best_paths(case, closed)
    distances = [shown(case, paths[0].length) if paths else math.inf for paths in expected.values()]
    origins, destinations = zip(*expected, strict=True)
    assert [router.distance(*pair) for pair in expected] == distances
    assert router.distances(origins, destinations).tolist() == distances
    for (pair, paths), path in zip(expected.items(), router.paths(origins, destinations), strict=True):
        assert path == router.path(*pair)
        assert tuple(path) in [x.vertices for x in paths] if paths else path is None
        if lightest_cycle(case) > 0:
            assert router.count(*pair) == len(paths)


@each_backend
@each_method
@pytest.mark.parametrize("palettes", [POSITIVE, ANY_SIGN], ids=["positive", "any sign"])
@given(data=st.data())
def test_distances_paths_and_counts(palettes, method, backend, data):
    case = data.draw(cases(palettes))
    if lightest_cycle(case) < 0:
        with pytest.raises(NegativeCycleError):
            Router(graph_of(case), method=method, backend=backend)
        return
    closed = data.draw(st.lists(st.integers(0, case.size - 1), max_size=2, unique=True))
    router = Router(graph_of(case), method=method, backend=backend, no_through=closed)
    assert router.method == method
    check_pairs(router, case, closed)


@each_backend
@each_method
@given(case=cases(ANY_SIGN, acyclic=True))
def test_negative_and_zero_weights_without_cycles(method, backend, case):
    check_pairs(Router(graph_of(case), method=method, backend=backend), case)


@each_backend
@each_method
@given(case=cases([[0, 1], [0, 0, 1, 2], [0, 2**70]]))
def test_cycles_of_length_zero_raise_or_are_infinitesimal(method, backend, case):
    reach = {u: {path.vertices[-1] for path in simple_paths(case, u)} for u in range(case.size)}
    zeros = Case(case.size, [edge for edge in case.edges if not edge[2]], case.directed)
    by_zeros = {u: {path.vertices[-1] for path in simple_paths(zeros, u)} for u in range(case.size)}
    on_cycles = {n for n, (u, v, weight) in enumerate(case.edges) if not weight and u in by_zeros[v]}
    expected = best_paths(case, key=lambda path: (path.length, len(on_cycles.intersection(path.edges))))
    lenient = Router(graph_of(case), method=method, backend=backend, zero_cycles="infinitesimal")
    strict = Router(graph_of(case), method=method, backend=backend)
    for (u, v), paths in expected.items():
        assert lenient.count(u, v) == len(paths)
        assert lenient.distance(u, v) == (paths[0].length if paths else math.inf)
        assert not paths or tuple(lenient.path(u, v)) in [path.vertices for path in paths]
        if any(case.edges[edge][0] in reach[u] for edge in on_cycles):
            with pytest.raises(ZeroCycleError, match="infinitesimal"):
                strict.count(u, v)
        else:
            assert strict.count(u, v) == len(paths)


@each_backend
@each_method
@given(data=st.data())
def test_a_series_of_changes(method, backend, data):
    case = data.draw(cases([[1, 2]]))
    assume(case.edges)
    weights = st.sampled_from([*data.draw(st.sampled_from([*POSITIVE, [0, 1]])), math.inf])
    letters = [(chr(97 + number),) for number in range(len(case.edges))]
    router = Router(graph_of(case), Words(), letters, method=method, backend=backend)
    counter, current = Router(graph_of(case), method=method, backend=backend), [w for *_, w in case.edges]
    for _ in range(3):
        if data.draw(st.booleans()):
            current = data.draw(st.lists(weights, min_size=len(current), max_size=len(current)))
            change = list(current)
        else:
            (u, v, _), weight = data.draw(st.sampled_from(case.edges)), data.draw(weights)
            change, named = {(u, v): weight}, [(u, v)] if case.directed else [(u, v), (v, u)]
            current = [
                weight if edge[:2] in named else old for edge, old in zip(case.edges, current, strict=True)
            ]
        router, counter = router.with_weights(change), counter.with_weights(change)
        kept = [number for number, weight in enumerate(current) if weight != math.inf]
        now = Case(case.size, [(*case.edges[number][:2], current[number]) for number in kept], case.directed)
        check_pairs(counter, now)
        if lightest_cycle(now) > 0:
            for pair, paths in best_paths(now).items():
                words = ("".join(letters[kept[edge]][0] for edge in path.edges) for path in paths)
                assert router.count(*pair) == tuple(sorted(words))


@each_backend
@pytest.mark.parametrize("direction", ["out", "in"])
@given(data=st.data())
def test_nearest_and_reached(direction, backend, data):
    case = data.draw(st.one_of(cases(), cases([[0, 1]]), cases(ANY_SIGN, acyclic=True)))
    some_vertices = st.lists(st.integers(0, case.size - 1), max_size=4, unique=True)
    closed, facilities, k = data.draw(some_vertices), data.draw(some_vertices), data.draw(st.integers(1, 3))
    cutoff = data.draw(st.sampled_from([None, 0, *(abs(weight) for *_, weight in case.edges)]))
    router = Router(graph_of(case), backend=backend, no_through=closed)
    within = {
        pair: paths[0].length
        for pair, paths in best_paths(case, closed).items()
        if paths and (cutoff is None or shown(case, paths[0].length) <= shown(case, exact(cutoff)))
    }
    nearest = router.nearest(facilities, k, direction=direction, cutoff=cutoff)
    assert list(nearest) == list(range(case.size))
    for vertex in range(case.size):
        pairs = {x: (vertex, x) if direction == "out" else (x, vertex) for x in facilities}
        ranked = sorted((x for x in facilities if pairs[x] in within), key=lambda x: within[pairs[x]])
        assert nearest[vertex] == [(x, shown(case, within[pairs[x]])) for x in ranked[:k]]
        reached = router.reached(vertex, cutoff)
        assert reached == {v: shown(case, length) for (u, v), length in within.items() if u == vertex}
        assert list(reached.values()) == sorted(reached.values())


@each_backend
@pytest.mark.parametrize("tolerance", [None, 0.2])
@given(
    case=cases([[0.1 + 0.2, 0.3, 0.1, 0.2, 1 / 3], [1 / 3, 2 / 3, 1.0, 1e3 / 7, 1e-3 / 7], [0, 1 / 3, 0.3]])
)
def test_ties_within_a_tolerance_are_those_of_the_tables(tolerance, backend, case):
    options = {"tolerance": tolerance, "zero_cycles": "infinitesimal"}
    table = count_shortest_paths(graph_of(case), backend="python", **options)
    router = Router(graph_of(case), backend=backend, **options)
    assert router.tolerance == table.tolerance
    for pair in product(range(case.size), repeat=2):
        assert (router.distance(*pair), router.count(*pair)) == (table.distance(*pair), table.count(*pair))


def test_a_named_method_refuses_only_the_counts_that_a_tolerance_may_change():
    graph = Graph.from_edges([(0, 1, 0.1), (1, 2, 0.2), (0, 2, 0.1 + 0.2), (2, 3, 1)])
    named = Router(graph, method="elimination")
    assert (Router(graph).count(0, 3), named.count(1, 3)) == (2, 1)
    with pytest.raises(UnsupportedError, match="ties only equal lengths"):
        named.count(0, 3)


@pytest.mark.parametrize("method", ["elimination", "bidirectional"])
def test_a_named_method_counts_no_path_whatever_the_tolerance(method):
    graph = Graph.from_edges([(0, 1, 1), (2, 3, 1)])
    assert [Router(graph, method=method, tolerance=x).count(0, 3) for x in (0, 0.1, 0.9)] == [0, 0, 0]


@each_backend
@each_method
def test_a_grid_with_deep_shortcuts_and_large_counts(method, backend):
    router, corner = Router(grid(9, 12), method=method, backend=backend), 9 * 12 - 1
    assert router.backend == backend
    first, *_, last = grid(9, 12).nodes
    assert (router.distance(first, last), router.count(first, last)) == (19, math.comb(19, 8))
    assert len(router.path(last, first)) == 20 and len(router.reached(first, 19)) == corner + 1
    for counted_in, expected in (Counting(), 2**70), (Modular(1000), 424), (Capped(9), 9):
        assert Router(diamond_chain(70), counted_in, method=method, backend=backend).count(0, 210) == expected


def streets(side=12):
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed()
    weights = np.random.default_rng(1).integers(1, 4, lattice.number_of_edges()).tolist()
    return Graph.from_edges(
        [(u, v, w) for (u, v), w in zip(lattice.edges, weights, strict=True)], directed=True
    )


def test_auto_takes_the_hierarchy_only_for_small_separators():
    assert Router(streets()).method == "elimination"
    assert Router(nx.gnm_random_graph(200, 2000, seed=1)).method == "bidirectional"
    assert Router(nx.random_regular_graph(8, 400, seed=1)).method == "bidirectional"
    assert Router(streets(), memory=1000).method == "bidirectional"
    with pytest.raises(TooLargeError, match="bidirectional"):
        Router(streets(), method="elimination", memory=1000)


@pytest.mark.slow
@each_method
def test_auto_moves_to_kernels_when_the_questions_pay_for_them(method, monkeypatch):
    graph = streets()
    router, pairs = Router(graph, method=method), np.random.default_rng(2).integers(144, size=(2, 3000))
    before = router.paths(*pairs[:, :20])
    assert router.backend == "python"
    table = shortest_paths(graph)
    always_compile(monkeypatch)
    assert router.distances(*pairs).tolist() == list(map(table.distance, *pairs))
    assert router.backend == "numba" and router.paths(*pairs[:, :20]) == before


def test_more_shortcuts_than_their_words_can_number_are_refused(monkeypatch):
    monkeypatch.setattr(customization, "MOST_FILLED_EDGES", 100)
    for job in Router, semiring.betweenness:
        with pytest.raises(TooLargeError, match="too many to number"):
            job(streets(), method="elimination")


def counted_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, staticmethod(lambda *given: calls.append(name) or function(*given)))
    return calls


def test_algorithms_and_new_weights_do_not_order_the_graph_again(monkeypatch):
    graph = streets(6)
    jobs = [
        lambda g: shortest_paths(g, sources=[0, 5], method="elimination").to_dict(),
        lambda g: count_shortest_paths(g, targets=[3, 4], method="elimination").to_dict(),
        lambda g: semiring.edge_betweenness(g, demand={(0, 35): 6}, exact=True, method="elimination"),
        lambda g: semiring.betweenness(g, exact=True, method="elimination"),
        lambda g: semiring.closeness(g, direction="out", exact=True, method="elimination"),
    ]
    change = {(0, 1): math.inf, (1, 2): 7}
    expected = [[job(g) for job in jobs] for g in (graph, graph.with_weights(change))]
    router = Router(graph)
    orders = counted_calls(monkeypatch, tree.EliminationTree, "of")
    hierarchies = counted_calls(monkeypatch, hierarchy.Hierarchy, "in_words")
    assert [[job(r) for job in jobs] for r in (router, router.with_weights(change))] == expected
    assert (len(orders), len(hierarchies)) == (0, 2)


@pytest.mark.parametrize(
    "job",
    [
        lambda g: semiring.all_pairs(g, MinPlus()).to_dict(),
        lambda g: semiring.edge_betweenness(g, keys=True),
        lambda g: semiring.k_shortest_paths(g, 0, 5, 3),
        lambda g: semiring.shortest_lightest_paths(g).to_dict(),
        lambda g: as_graph(g).edges,
        lambda g: semiring.shortest_paths(g, weighted=False).to_dict(),
        semiring.diameter,
        semiring.stress,
        semiring.harmonic,
    ],
)
def test_a_router_stands_for_its_graph(job):
    assert job(Router(streets(3))) == job(streets(3))


def test_its_options_are_the_defaults_of_algorithms():
    roads = nx.Graph([("a", "b", {"flow": 4}), ("b", "c", {"flow": 4}), ("a", "c", {"flow": 1})])
    router = Router(roads, weight="flow", strengths=True, no_through=["b"])
    assert router.distance("a", "c") == shortest_paths(router).distance("a", "c") == 1
    assert shortest_paths(router, no_through=[]).distance("a", "c") == Fraction(1, 2)
    assert Router(router, no_through=[]).distance("a", "c") == Fraction(1, 2)
    assert router.with_weights({("a", "c"): 8}).distance("a", "c") == Fraction(1, 8)


def test_an_edge_that_was_closed_from_the_start_can_be_opened():
    graph = Graph.from_edges([(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1), (0, 4, math.inf)])
    assert Router(graph).with_weights({(0, 4): 2}).path(1, 4) in ([1, 0, 4], [1, 2, 3, 4])
    assert Router(graph).with_weights({(0, 4): 2}).count(1, 4) == 2
    with pytest.raises(InputError, match="values has no entry for the edge 0"):
        Router(graph, Counting(), [1, 2, 3, 4]).with_weights({(0, 4): 2})


@each_method
def test_it_is_immutable_and_pickles(method):
    graph, values = streets(4), list(range(1, 49))
    router = Router(graph, Counting(), values, method=method, progress=lambda *_: None)
    router = router.with_weights({(0, 1): math.inf})
    expected = router.count(0, 15), router.path(0, 15)
    values.clear()
    copy = pickle.loads(pickle.dumps(router))
    assert (copy.count(0, 15), copy.path(0, 15), copy.method) == (*expected, method)
    assert copy.with_weights(graph.weights).distance(0, 1) == graph.weights[graph.edges.index((0, 1))]
    with pytest.raises(AttributeError, match="immutable"):
        router.method = "other"


def test_a_function_of_the_weights_follows_them_until_a_pickle_loses_it():
    router = Router(Graph.from_edges([(0, 1, 2), (1, 2, 3)]), Counting(), lambda u, v, weight: weight + u)
    assert (router.count(0, 2), router.with_weights([1, 1]).count(0, 2)) == (8, 2)
    copy = pickle.loads(pickle.dumps(router))
    assert (copy.count(0, 2), copy.count(2, 0)) == (8, 15)
    with pytest.raises(UnsupportedError, match="could not be pickled"):
        copy.with_weights([1, 1])


@each_backend
@each_method
def test_threads_share_a_router(method, backend):
    graph = streets(8)
    router, table = Router(graph, method=method, backend=backend), count_shortest_paths(graph)

    def answers(source):
        return [
            (router.distance(source, v), router.count(source, v), router.path(source, v)) for v in range(64)
        ]

    with ThreadPoolExecutor(4) as pool:
        for source, row in enumerate(pool.map(answers, range(16))):
            for v, (distance, count, path) in enumerate(row):
                assert (distance, count) == (table.distance(source, v), table.count(source, v))
                assert path in list(table.paths(source, v))


@pytest.mark.slow
@each_method
def test_a_query_allocates_nothing_of_the_size_of_the_graph(method):
    router = Router(streets(200), method=method, backend="numba")

    def ask(u):
        return (
            router.distance(u, u + 402),
            router.path(u, u + 402),
            router.count(u, u + 402),
            router.reached(u, 5),
        )

    ask(0)
    tracemalloc.start()
    try:
        ask(20_100)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 30_000


def test_errors_name_their_cause():
    router = Router(Graph.from_edges([("Rome", "Pisa", 1), (0, 1, 1)]))
    for ask in router.distance, router.path, router.count:
        with pytest.raises(UnknownVertexError, match="no vertex 'rome'; did you mean 'Rome'"):
            ask("rome", "Pisa")
    for ask in router.distances, router.paths:
        with pytest.raises(UnknownVertexError, match="in destinations, the graph has no vertex 'Oslo'"):
            ask(["Rome"], ["Oslo"])
        with pytest.raises(InputError, match="2 origins and 1 destination;"):
            ask(["Rome", "Pisa"], ["Rome"])
        for bad, cause in ("Rome", "for one, pass"), ({"Rome"}, "not be a set"), ([True], "truth values"):
            with pytest.raises(InputError, match=cause):
                ask(bad, ["Pisa"])
    for call, cause in [
        (lambda: router.nearest(["Oslo"]), "in facilities"),
        (lambda: router.nearest(None), "facilities must be a collection"),
        (lambda: router.nearest(["Rome"], 0), "k must be"),
        (lambda: router.nearest(["Rome"], direction="up"), "'out' or 'in'"),
        (lambda: router.reached("Rome", -1), "from 0 up"),
        (lambda: router.with_weights([1]), "1 weight for 2 edges"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    with pytest.raises(UnsupportedError, match="unknown method"):
        Router(router, method="sweep")


@each_method
def test_no_pairs_and_no_vertices(method):
    for graph in Graph.from_edges([]), Graph.from_edges([], nodes=["a"]):
        router = Router(graph, method=method)
        assert (router.distances([], []).tolist(), router.paths([], [])) == ([], [])
        assert router.nearest([]) == {vertex: [] for vertex in graph.nodes}
