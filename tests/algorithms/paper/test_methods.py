"""The methods on small graphs, against the list of every path."""

from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from math import inf

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from semiring import Approximate, Capped, Counting, MinPlus, Modular, Semiring, Symbolic
from semiring.algorithms import betweenness, count_shortest_paths, lex_shortest_paths, shortest_paths
from semiring.algorithms.paper import (
    betweenness_from_counts,
    capped_counts_by_moduli,
    capped_counts_by_products,
    product_by_powers,
    random_moduli,
    shortest_paths_by_products,
)
from semiring.backends import Matrix
from semiring.backends.registry import get_backend
from semiring.errors import InputError, NegativeCycleError, TooLargeError, UnsupportedError
from semiring.graphs import Graph, diamond_chain, grid
from tests.support import paper_oracle
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, drawn, graph_of
from tests.support.paper_oracle import few, length_of
from tests.support.path_oracle import ANY_SIGN, POSITIVE, cases

SMALL = [[1], [1], [1, 2], [1, 1, 2, 3], [0.1, 0.2, 0.3]]
COUNTING = {
    "seidel": cases([[1]], directed=False),
    "clusters": cases(SMALL, directed=False),
    "layers": cases(SMALL),
    "scaling": cases(SMALL),
}
DISTANCES = {
    "seidel": cases([[1], [2.5]], directed=False),
    "zwick": cases(POSITIVE + ANY_SIGN),
    "two-phase": cases([*POSITIVE, [0, 1], [0, 1, 2]], directed=False),
}
WORDS = Semiring.define(
    "words",
    add=lambda a, b: a | b,
    mul=lambda a, b: frozenset(x + y for x in a for y in b),
    zero=frozenset(),
    one=frozenset([()]),
)


@pytest.mark.parametrize("method", DISTANCES)
@few
@given(data=st.data())
def test_distances_and_paths(backend, method, data):
    case = data.draw(DISTANCES[method])
    assume(oracle.lightest_cycle(case) >= 0)
    result = shortest_paths(graph_of(case), method=method, backend=backend, seed=0)
    assert (result.method, result.backend) == (method, backend)
    for (u, v), paths in oracle.shortest(case).items():
        assert result.distance(u, v) == as_reported(case, paths)
        assert length_of(case, result.path(u, v)) == paths[0].length if paths else result.path(u, v) is None


@pytest.mark.parametrize("method", COUNTING)
@few
@given(data=st.data(), counts=st.sampled_from([Counting(), Modular(2), Capped(3), Approximate(10)]))
def test_counts(backend, method, data, counts):
    case = data.draw(COUNTING[method])
    result = count_shortest_paths(graph_of(case), counts, method=method, backend=backend)
    assert (result.method, result.backend) == (method, backend)
    for (u, v), paths in oracle.shortest(case).items():
        assert (result.distance(u, v), result.count(u, v)) == (
            as_reported(case, paths),
            counts.reduce(len(paths)),
        )


@few
@given(cases([[1]]), st.integers(1, 4))
def test_capped_counts_by_hitting_sets(backend, case, cap):
    result = count_shortest_paths(graph_of(case), Capped(cap), method="hitting-sets", backend=backend, seed=0)
    assert (result.method, result.backend) == ("hitting-sets", backend)
    for (u, v), paths in oracle.shortest(case).items():
        assert (result.distance(u, v), result.count(u, v)) == (as_reported(case, paths), min(len(paths), cap))


@pytest.mark.parametrize("method", COUNTING)
@given(data=st.data())
def test_a_users_semiring_whose_product_does_not_commute_lists_the_paths(method, data):
    case = data.draw(COUNTING[method])
    letters = [frozenset([(number,)]) for number in range(len(case.edges))]
    result = count_shortest_paths(graph_of(case), WORDS, values=letters, method=method)
    for (u, v), paths in oracle.shortest(case).items():
        assert result.count(u, v) == {path.edges for path in paths}


@pytest.mark.parametrize("method", COUNTING)
@given(data=st.data())
def test_an_edge_whose_value_is_zero_is_still_an_edge(method, data):
    case = data.draw(COUNTING[method])
    values = [data.draw(st.integers(0, 3)) for _ in case.edges]
    result = count_shortest_paths(graph_of(case), Modular(4), values=values, method=method, backend="numpy")
    for (u, v), paths in oracle.shortest(case).items():
        total = sum(reduce(lambda product, edge: product * values[edge], path.edges, 1) for path in paths)
        assert (result.distance(u, v), result.count(u, v)) == (as_reported(case, paths), total % 4)


@pytest.mark.parametrize("method", COUNTING)
def test_symbolic_counts(method):
    result = count_shortest_paths(drawn("a-b a-c b-d c-d d-e"), Symbolic(), method=method)
    assert str(result.count("a", "e")) == "a_b*b_d*d_e + a_c*c_d*d_e"


@pytest.mark.parametrize("method", [*COUNTING, "two-phase", "sweep", "elimination"])
@few
@given(data=st.data(), palette=st.sampled_from([[0, 1], [-1, 0, 2], [Fraction(1, 3), 1], [2**70, 1]]))
def test_lexicographic_pairs(backend, method, data, palette):
    case = data.draw(COUNTING.get(method, cases(SMALL + ANY_SIGN, largest=6)))
    second = [data.draw(st.sampled_from(palette)) for _ in case.edges]
    lightest = oracle.lightest_cycle(case)
    assume(lightest > 0 or (lightest == 0 and min(second) >= 0))
    result = lex_shortest_paths(graph_of(case), second, method=method, backend=backend, seed=0)
    table = result.distances.tolist()
    assert result.method == method
    for (u, v), paths in oracle.shortest(case).items():
        totals = [sum(second[edge] for edge in path.edges) for path in paths]
        assert result.distance(u, v) == table[u][v] == (as_reported(case, paths), min(totals, default=inf))
        best = [
            list(path.vertices) for path, total in zip(paths, totals, strict=True) if total == min(totals)
        ]
        assert result.path(u, v) in (best or [None])


@few
@given(cases(SMALL), st.booleans())
def test_betweenness_by_layers(backend, case, endpoints):
    sources, targets = range(0, case.size, 2), range(case.size // 2, case.size)
    options = {"sources": sources, "targets": targets, "endpoints": endpoints}
    expected = [score / (2 - case.directed) for score in oracle.traffic(case, **options)[0]]
    for exact in (True, False):
        scores = betweenness(graph_of(case), method="layers", exact=exact, backend=backend, **options)
        assert list(scores.values()) == (expected if exact else pytest.approx(expected))


@given(cases(SMALL), st.sampled_from([None, 10, 10**30]))
def test_betweenness_of_chosen_vertices(case, accuracy):
    chosen, through = range(0, case.size, 2), oracle.traffic(case)[0]
    scores = betweenness_from_counts(graph_of(case), chosen, accuracy=accuracy)
    assert list(scores) == list(chosen)
    for vertex, score in scores.items():
        exact = through[vertex] / (2 - case.directed)
        assert abs(Fraction(score) - exact) <= (0 if accuracy is None else exact / (accuracy + 1))


def test_approximate_betweenness_where_the_counts_are_rounded():
    graph = Graph.from_edges([(i, i + 1) for i in range(60)] * 7 + [(0, 61), (61, 2)] * 3, multigraph=True)
    exact, close = (betweenness_from_counts(graph, [1, 61], accuracy=accuracy) for accuracy in (None, 1000))
    assert exact == {1: 59 * Fraction(49, 58), 61: 59 * Fraction(9, 58)}
    assert close == pytest.approx(exact, rel=1e-3)


@given(cases([[1], [-1, 1, 2, 3]], directed=True))
def test_zwick_takes_any_min_plus_product(case):
    assume(oracle.lightest_cycle(case) >= 0)
    result = shortest_paths_by_products(graph_of(case), product_by_powers, seed=0)
    for (u, v), paths in oracle.shortest(case).items():
        assert result.distance(u, v) == as_reported(case, paths)


def test_zwick_notices_a_wrong_product():
    with pytest.raises(InputError, match="not the min-plus product"):
        shortest_paths_by_products(grid(2, 3), lambda a, b: a, seed=0)


def test_zwick_minds_only_the_negative_cycles_that_the_sources_reach():
    graph = drawn("a>b:1 b>a:-2 b>c:1 c>d:-1")
    assert shortest_paths(graph, sources=["c"], method="zwick").distances.tolist() == [[inf, inf, 0, -1]]
    with pytest.raises(NegativeCycleError):
        shortest_paths(graph, method="zwick")


def solve(graph, method, **options):
    if method in DISTANCES:
        return shortest_paths(graph, method=method, **options)
    return count_shortest_paths(graph, Capped(9), method=method, **options)


@pytest.mark.parametrize("method", [*DISTANCES, "layers", "clusters", "scaling", "hitting-sets"])
def test_sources_progress_memory_and_empty_graphs(method):
    steps = []
    result = solve(diamond_chain(2), method, sources=[6, 1], progress=lambda *step: steps.append(step))
    assert result.distances.tolist() == [[4, 3, 3, 2, 1, 1, 0], [1, 0, 2, 1, 2, 2, 3]]
    assert (result.path(1, 3), steps) == ([1, 3], [(2, 2)])
    assert solve(Graph.from_edges([]), method).distances.shape == (0, 0)
    assert solve(Graph.from_edges([], nodes="ab"), method).distances.tolist() == [[0, inf], [inf, 0]]
    with pytest.raises(TooLargeError, match="sweep"):
        solve(grid(30, 30), method, sources=[(0, 0)], memory="1MB")


@pytest.mark.parametrize(
    ("method", "edges", "condition"),
    [
        ("seidel", "a>b", "an undirected graph"),
        ("seidel", "a-b:1 b-c:2", "an unweighted graph"),
        ("two-phase", "a>b b>a b>c", "a way back for each edge, unlike edge 'b'→'c'"),
        ("two-phase", "a>b:-1 b>a:2", "weights from 0 up"),
        ("clusters", "a>b", "an undirected graph"),
        ("layers", "a>b:0 b>c:1", "positive weights"),
        ("scaling", "a>b:1 b>c:1000", "small weights"),
        ("hitting-sets", "a>b:1 b>c:2", "an unweighted graph"),
    ],
)
def test_an_unmet_condition_is_named_with_a_method_that_fits(method, edges, condition):
    with pytest.raises(UnsupportedError, match=f'{condition}.*; use .*method="sweep"'):
        solve(drawn(edges), method)


def test_hitting_sets_need_a_cap():
    with pytest.raises(UnsupportedError, match=r"counts with a cap.*scaling"):
        count_shortest_paths(grid(2, 2), method="hitting-sets")


@pytest.mark.parametrize("method", COUNTING)
def test_a_named_backend_never_hands_over(method):
    with pytest.raises(UnsupportedError, match="flint backend cannot"):
        count_shortest_paths(grid(1, 2), WORDS, method=method, backend="flint")


@pytest.mark.slow
@pytest.mark.parametrize("method", [*DISTANCES, "layers", "clusters", "scaling", "hitting-sets"])
def test_compiled_kernels(method):
    result = solve(diamond_chain(2), method, backend="numba")
    assert (result.backend, result.distances[0].tolist()) == ("numba", [0, 1, 1, 2, 3, 3, 4])
    assert method in DISTANCES or result.counts[0].tolist() == [1, 1, 1, 2, 2, 2, 4]


@pytest.mark.parametrize("value", [0.5, Fraction(1, 2)])
def test_scaling_takes_second_lengths_that_are_not_whole(value):
    layers = [[0], [1], [2], [3], [4], [5], [6, 7], [8, 9]]
    graph = Graph.from_edges([edge for pair in pairwise(layers) for edge in product(*pair)], directed=True)
    result = count_shortest_paths(graph, MinPlus(), values=[value] * graph.num_edges, method="scaling")
    assert (result.count(0, 9), type(result.count(0, 9))) == (3.5, type(value))


@few
@given(cases([[1]]), st.integers(1, 3))
def test_capped_counts_from_a_users_min_plus_product(case, cap):
    def min_plus(a, b):
        return paper_oracle.min_plus(a.tolist(), b.tolist())

    result = capped_counts_by_products(graph_of(case), cap, min_plus, seed=0)
    for (u, v), paths in oracle.shortest(case).items():
        assert (result.distance(u, v), result.count(u, v)) == (as_reported(case, paths), min(len(paths), cap))


@few
@given(cases(SMALL), st.sampled_from([1, 2, 3, 10**30]))
def test_capped_counts_from_random_moduli(case, cap):
    result = capped_counts_by_moduli(graph_of(case), cap, seed=0)
    assert (result.method, result.counts.semiring) == ("scaling", Capped(cap))
    for (u, v), paths in oracle.shortest(case).items():
        assert (result.distance(u, v), result.count(u, v)) == (as_reported(case, paths), min(len(paths), cap))


def test_a_count_that_one_modulus_divides_is_still_capped(monkeypatch):
    monkeypatch.setattr(random_moduli, "random_primes", lambda *_: iter([11, 7, 5]))
    graph = Graph.from_edges([(0, 1)] * 7 + [(1, 2)] * 11, multigraph=True)
    assert capped_counts_by_moduli(graph, 2, sources=[0]).counts.tolist() == [[1, 2, 2]]


def test_the_reductions_for_capped_counts_check_their_input():
    with pytest.raises(InputError, match="the cap"):
        capped_counts_by_moduli(grid(2, 2), 0)
    with pytest.raises(UnsupportedError, match=r"an unweighted graph.*count_shortest_paths"):
        capped_counts_by_products(drawn("a-b:1 b-c:2"), 2, Matrix.matmul)
    with pytest.raises(InputError, match="not the min-plus product"):
        capped_counts_by_products(grid(2, 3), 2, lambda a, b: Matrix.zeros((len(a), b.shape[1]), MinPlus()))


def test_sums_that_are_taken_term_by_term_run_on_the_named_backend(monkeypatch):
    backend, right_shapes = type(get_backend("flint")), []
    matmul = backend.matmul

    def recorded(self, semiring, a, b):
        right_shapes.append(b.shape)
        return matmul(self, semiring, a, b)

    monkeypatch.setattr(backend, "matmul", recorded)
    result = count_shortest_paths(diamond_chain(30), method="layers", backend="flint")
    assert result.count(0, 90) == 2**30
    assert (2, 1) in right_shapes  # the two ways round a diamond
