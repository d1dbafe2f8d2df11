"""The variants that take the sweep, and any weights, by default."""

from fractions import Fraction
from math import inf, sqrt

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from semiring.algorithms import (
    approximate_distances,
    lex_shortest_paths,
    lightest_shortest_paths,
    longest_paths,
    red_edge_paths,
    shortest_lightest_paths,
    shortest_paths,
    unique_shortest_paths,
    vertex_weighted_paths,
)
from semiring.errors import DivergenceError, InputError, NegativeCycleError, UnsupportedError
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of
from tests.support.kernels import always_compile
from tests.support.paper_oracle import few, length_of
from tests.support.path_oracle import ANY_SIGN, POSITIVE, cases

EXACT = [palette for palette in POSITIVE + ANY_SIGN if float not in map(type, palette)]


def assert_best(result, case, cost, none=inf, best=min):
    """Each distance is the best `cost` of any path, of which `None` bars one, and each path has that cost."""
    table = result.distances.tolist()
    for u in range(case.size):
        found = [(cost(path), list(path.vertices)) for path in oracle.simple_paths(case, u)]
        for v in range(case.size):
            allowed = [
                (total, vertices) for total, vertices in found if vertices[-1] == v and total is not None
            ]
            expected = best((total for total, _ in allowed), default=none)
            assert result.distance(u, v) == table[u][v] == expected
            optimal = sorted(vertices for total, vertices in allowed if total == expected)
            assert result.path(u, v) in (optimal or [None])
            assert sorted(result.paths(u, v)) == optimal


@given(cases(EXACT, largest=6))
def test_lightest_shortest_paths(case):
    assume(oracle.lightest_cycle(case) >= 0)
    result = lightest_shortest_paths(graph_of(case))
    assert_best(result, case, lambda path: (path.length, len(path.edges)), (inf, inf))
    assert result.method == "sweep"


@given(cases(EXACT, largest=6), st.sampled_from(["auto", "scaling"]))
def test_shortest_lightest_paths_do_not_mind_negative_cycles(case, method):
    result = shortest_lightest_paths(graph_of(case), method=method)
    assert_best(result, case, lambda path: (len(path.edges), path.length), (inf, inf))


@pytest.mark.parametrize("method", ["sweep", "seidel", "layers", "clusters", "scaling", "two-phase"])
def test_a_negative_loop_is_on_no_path_with_the_fewest_edges(method):
    result = shortest_lightest_paths(drawn("a-a:-1 a-b:2 b-c:3"), method=method)
    assert result.distances[0].tolist() == [(0, 0), (1, 2), (2, 5)]


@few
@given(cases(EXACT, acyclic=True), st.sampled_from(["auto", "zwick"]))
def test_longest_paths(backend, case, method):
    result = longest_paths(graph_of(case), method=method, backend=backend)
    assert_best(result, case, lambda path: path.length, -inf, max)


def test_a_cycle_has_no_longest_walk():
    with pytest.raises(DivergenceError, match="a→b→a form a cycle of weight 2, so no walk is longest"):
        longest_paths(drawn("a>b b>a"))


@given(cases(EXACT[:3], largest=6), st.data(), st.sampled_from(["auto", "zwick"]))
def test_vertex_weights_add_to_those_of_the_edges(case, data, method):
    weights = [data.draw(st.sampled_from([0, 1, Fraction(1, 2), 2**70])) for _ in range(case.size)]
    result = vertex_weighted_paths(graph_of(case), weights, method=method)
    assert_best(result, case, lambda path: path.length + sum(weights[v] for v in path.vertices))


def test_vertex_weights_are_exact_and_may_be_negative():
    result = vertex_weighted_paths(drawn("a>b b>c"), {"a": 0.1, "b": 0.2, "c": -0.3}, sources=["b", "a"])
    assert result.distances.tolist() == [[inf, 0.2, -0.1], [0.1, 0.3, 0.0]]


@given(cases(EXACT, largest=6), st.integers(0, 3), st.sampled_from(["auto", "zwick"]), st.data())
def test_red_edges_by_copies_of_the_graph(case, limit, method, data):
    assume(oracle.lightest_cycle(case) >= 0)
    red = [edge[:2] for edge in case.edges if data.draw(st.booleans())]
    marks = [(u, v) in red or (not case.directed and (v, u) in red) for u, v, _ in case.edges]
    result = red_edge_paths(graph_of(case), red, limit, method=method)
    assert_best(
        result, case, lambda path: path.length if sum(marks[e] for e in path.edges) <= limit else None
    )


@few
@given(cases([[1]], directed=False, largest=6))
def test_one_red_edge_by_seidel(backend, case):
    marks = [(u + v) % 3 == 0 for u, v, _ in case.edges]
    result = red_edge_paths(
        graph_of(case), lambda u, v, _: (u + v) % 3 == 0, 1, method="seidel", backend=backend
    )
    assert_best(result, case, lambda path: path.length if sum(marks[e] for e in path.edges) <= 1 else None)
    assert (result.method, result.backend) == ("seidel", backend)


@given(st.one_of(st.tuples(cases(), st.just("auto")), st.tuples(cases([[1]]), st.just("hitting-sets"))))
def test_uniqueness(job):
    case, method = job
    result = unique_shortest_paths(graph_of(case), method=method)
    for (u, v), paths in oracle.shortest(case).items():
        assert result.is_unique(u, v) is result.to_dict()[u][v] is (len(paths) == 1)


@few
@given(
    cases([[1], [1, 2, 5], [Fraction(1, 3), 1], [10, 20]]),
    st.sampled_from([sqrt, lambda d: 0, lambda d: 2, lambda d: d, lambda d: inf]),
)
def test_approximate_distances(backend, case, error):
    result = approximate_distances(graph_of(case), error, backend=backend, seed=0)
    assert (result.method, result.backend) == ("additive", backend)
    for (u, v), paths in oracle.shortest(case).items():
        if paths:
            assert length_of(case, result.path(u, v)) <= result.distance(u, v) < inf
            assert 0 <= result.distance(u, v) - paths[0].length <= error(paths[0].length)
        else:
            assert (result.distance(u, v), result.path(u, v)) == (inf, None)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda g: lex_shortest_paths(g, {("a", "b"): 1}), InputError, "secondary has no entry"),
        (lambda g: lex_shortest_paths(g, [1, inf]), InputError, "in secondary, edge 'b'–'c'"),
        (lambda g: lex_shortest_paths(g, [1, 1], method="zwick"), UnsupportedError, "two-phase"),
        (lambda g: lex_shortest_paths(drawn("a>b:0 b>a:0"), [1, -2]), NegativeCycleError, r"\(0, -1\)"),
        (lambda g: vertex_weighted_paths(g, {"a": 1, "c": 1}), InputError, "no entry for 'b'"),
        (lambda g: vertex_weighted_paths(g, [1, 1]), InputError, "2 entries for 3 vertices"),
        (lambda g: vertex_weighted_paths(g, [1, "x", 1]), InputError, "vertex 'b'"),
        (lambda g: red_edge_paths(g, [("a", "c")], 1), InputError, "not an edge"),
        (lambda g: red_edge_paths(g, [], -1), InputError, "limit"),
        (lambda g: red_edge_paths(g, [], 2, method="seidel"), UnsupportedError, "a limit of 1"),
        (lambda g: red_edge_paths(drawn("a>b:1 b>a:-2"), [("a", "b")], 1), NegativeCycleError, "a→b→a"),
        (lambda g: approximate_distances(g, 2), InputError, "function of the distance"),
        (lambda g: approximate_distances(g, lambda d: -1), InputError, "from 0 up"),
        (lambda g: approximate_distances(drawn("a>b:0 b>c:1"), sqrt), UnsupportedError, "positive weights"),
        (lambda g: approximate_distances(g, sqrt).paths("a", "c"), UnsupportedError, "shortest_paths"),
    ],
)
def test_bad_input_is_explained(call, kind, message):
    with pytest.raises(kind, match=message):
        call(drawn("a-b b-c"))


def test_either_part_of_a_lexicographic_table_is_a_plain_array():
    result = lex_shortest_paths(drawn("a>b:1 b>c:1 a>c:2"), [0.1, 0.2, 0.5], sources=["a", "c"])
    assert result.to_numpy("first").tolist() == [[0, 1, 2], [inf, inf, 0]]
    assert result.to_numpy("second").tolist() == [[0, 0.1, 0.3], [inf, inf, 0]]
    with pytest.raises(InputError, match="must be 'distances', not 'second'"):
        shortest_paths(drawn("a-b")).to_numpy("second")


@pytest.mark.slow
@given(case=cases([[0, 1], [0, 0, 1, 2], [1], [-1, 2, 3]]), has_targets=st.booleans())
def test_the_compiled_walk_back_gives_a_simple_shortest_path(case, has_targets):
    assume(oracle.lightest_cycle(case) >= 0)
    result = shortest_paths(graph_of(case), targets=range(case.size) if has_targets else None)
    with pytest.MonkeyPatch.context() as patch:
        always_compile(patch)
        for pair, paths in oracle.shortest(case).items():
            path = result.path(*pair)
            assert tuple(path) in [x.vertices for x in paths] if paths else path is None
