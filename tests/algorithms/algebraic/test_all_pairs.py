import math
import pickle
import random
import re
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from semiring import (
    Boolean,
    Capped,
    Counting,
    KShortest,
    Lex,
    LogSumExp,
    MaxMin,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinPlus,
    Modular,
    Product,
    Property,
    Semiring,
    Symbolic,
)
from semiring.algorithms import all_pairs
from semiring.errors import (
    DivergenceError,
    InputError,
    NegativeCycleError,
    TooLargeError,
    UnknownVertexError,
    UnsupportedError,
    ZeroCycleError,
)
from semiring.graphs import Graph, grid
from semiring.testing import backends_for
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of
from tests.support.strategies import EXACT, SYMBOLIC, widest, words

INF = math.inf
METHODS = ["auto", "sweep", "topological", "elimination", "iteration"]
SEMIRINGS = EXACT | SYMBOLIC


def on_each_backend(names):
    """Each semiring with each backend that supports it. Compiling for all of them takes minutes."""
    return pytest.mark.parametrize(
        ("name", "backend"),
        [
            pytest.param(name, backend, marks=[pytest.mark.slow] if backend == "numba" else [])
            for name in names
            for backend in backends_for(SEMIRINGS[name][0])
        ],
    )


def over_paths(case, semiring, values):
    """The sum over the simple paths between each pair."""
    sums = [[semiring.zero] * case.size for _ in range(case.size)]
    for source, row in enumerate(sums):
        for path in oracle.simple_paths(case, source):
            term = reduce(semiring.mul, (values[edge] for edge in path.edges), semiring.one)
            row[path.vertices[-1]] = semiring.add(row[path.vertices[-1]], term)
    return sums


def over_walks(case, semiring, values, longest):
    """The sum over the walks of up to `longest` edges between each pair."""
    sums = []
    for source in range(case.size):
        start = row = [semiring.one if v == source else semiring.zero for v in range(case.size)]
        for _ in range(longest):
            shorter, row = row, list(start)
            for u, v, _, edge in case.arcs():
                row[v] = semiring.add(row[v], semiring.mul(shorter[u], values[edge]))
        sums.append(row)
    return sums


def along(case, semiring, values, vertices):
    """The sum over the ways to follow these vertices."""
    total = semiring.one
    for step in pairwise(vertices):
        parallel = [values[edge] for u, v, _, edge in case.arcs() if (u, v) == step]
        total = semiring.mul(total, reduce(semiring.add, parallel))
    return total


def may_refuse(backend, method, semiring):
    """Whether a method's compiled kernel may refuse numbers that could outgrow a machine word."""
    return backend == "numba" and (method != "elimination" or semiring == MaxTimes())


def results_of(case, semiring, methods, **options):
    """The result of each method that applies. An example to which none applies does not count."""
    results = []
    for method in methods:
        try:
            result = all_pairs(graph_of(case), semiring, method=method, **options)
        except UnsupportedError as error:
            if re.search("[56]3 bits|machine word", str(error)):
                assert may_refuse(options["backend"], method, semiring)
            elif method == "elimination" or not str(error).startswith(f"the {method} "):
                raise
        else:
            assert method in ("auto", result.method)
            # FLINT has no arithmetic for searches that have neither lengths nor counts.
            hands_over = options["backend"] == "flint" and result.method in ("sweep", "iteration")
            hands_over |= result.method == "sweep" and isinstance(semiring, KShortest)  # only python has that
            assert result.backend == options["backend"] or (hands_over and result.backend == "python")
            results.append(result)
    assume(results)
    return results


def values_for(case, name, data):
    return [data.draw(SEMIRINGS[name][1]) for _ in case.edges]


@on_each_backend(SEMIRINGS)
@settings(max_examples=5)
@given(case=oracle.cases([[1]], acyclic=True, largest=6), data=st.data())
def test_acyclic_graphs_match_brute_force(name, backend, case, data):
    semiring, values = SEMIRINGS[name][0], values_for(case, name, data)
    results = results_of(case, semiring, METHODS, values=values, backend=backend)
    general = ["topological", "elimination", "iteration"]
    required = {method for method in general if not may_refuse(backend, method, semiring)}
    assert {result.method for result in results} >= required
    for result in results:
        assert result.matrix.tolist() == over_paths(case, semiring, values)


SETTLING = [name for name in EXACT if not name.startswith(("mod", "cap", "user", "words"))]


@on_each_backend(SETTLING)
@settings(max_examples=10)
@given(case=oracle.cases([[1]], largest=5), data=st.data())
def test_cyclic_graphs_match_brute_force_or_name_a_cycle(name, backend, case, data):
    semiring, values = SEMIRINGS[name][0], values_for(case, name, data)
    expected = over_walks(case, semiring, values, 30)
    if expected != over_walks(case, semiring, values, 36):
        with pytest.raises(DivergenceError) as caught:
            all_pairs(graph_of(case), semiring, values=values, backend=backend)
        cycle = caught.value.cycle
        with pytest.raises(DivergenceError):
            semiring.star(along(case, semiring, values, [*cycle, cycle[0]]))
        return
    if semiring == MinCount(Modular(2)):  # infinitely many walks can cancel modulo 2, and so seem to settle
        assume(over_walks(case, MinCount(), values, 30) == over_walks(case, MinCount(), values, 36))
    for result in results_of(case, semiring, METHODS, values=values, backend=backend):
        assert result.matrix.tolist() == expected
        for u, v in product(range(case.size), repeat=2):
            assert result[u, v] == expected[u][v]
            if Property.SELECTIVE in semiring.properties:
                path = result.path(u, v)
                assert (path is None) == (expected[u][v] == semiring.zero)
                if path is not None:
                    assert (path[0], path[-1], len(set(path))) == (u, v, len(path))
                    assert along(case, semiring, values, path) == expected[u][v]


def rounded(value):
    if isinstance(value, tuple | list):
        return type(value)(map(rounded, value))
    return float(value)


@pytest.mark.parametrize("backend", ["python", "numpy"])
@pytest.mark.parametrize(
    ("semiring", "element"),
    [
        (MinCount(), lambda w: (w, 1)),
        (Lex(MaxPlus(), Counting()), lambda w: (w, 1)),
        (Lex(MaxTimes(), Counting()), lambda w: (w, 1)),
        (Product(MaxPlus(), KShortest(2)), lambda w: (w, (w,))),
        (Lex(Lex(MinPlus(), MaxPlus()), Counting()), lambda w: ((w, w), 1)),
    ],
)
@settings(max_examples=8)
@given(case=oracle.cases([[0.1, 0.2, 0.3], [0.1, 0.7, 0.07]], acyclic=True))
def test_decimal_weights_tie_exactly(semiring, element, backend, case):
    expected = over_paths(case, semiring, [element(oracle.exact(w)) for *_, w in case.edges])
    for values in (None, lambda u, v, w: element(w)):
        for result in results_of(case, semiring, METHODS, values=values, backend=backend):
            assert result.matrix.tolist() == rounded(expected)
            assert result[0, case.size - 1] == rounded(expected[0][-1])


@pytest.mark.parametrize("method", ["sweep", "elimination", "iteration"])
def test_one_tenth_and_two_tenths_tie_with_three(method):
    result = all_pairs(drawn("a-b:0.1 b-c:0.2 a-c:0.3"), MinCount(), method=method)
    assert result["a", "c"] == (0.3, 2)


def test_digits_that_no_float_holds_still_break_ties():
    graph = Graph.from_edges([("a", "b", "0.1"), ("b", "c", "0.2"), ("a", "c", "0.3" + "0" * 25 + "1")])
    assert all_pairs(graph, MinCount())["a", "c"] == (0.3, 1)


def test_rates_whose_product_is_one_are_no_gain():
    result = all_pairs(drawn("a>b:0.1 b>c:0.2 c>a:50.0"), MaxTimes())
    assert (result["a", "a"], result["a", "c"], result.path("c", "b")) == (1, 0.02, ["c", "a", "b"])


def test_shortest_paths_come_as_a_polynomial():
    a_b, b_c, a_c = sympy.symbols("a_b b_c a_c")
    result = all_pairs(drawn("a-b:1 b-c:1 a-c:2"), MinCount(Symbolic()))
    assert result["a", "c"] == (2, a_b * b_c + a_c)


@pytest.mark.parametrize("method", ["auto", "elimination", "iteration"])
def test_soft_sums_round_cycles_match_a_matrix_inverse(method):
    rates = np.random.default_rng(0).random((20, 20)) / 25 * (1 - np.eye(20))
    edges = [(u, v, math.log(rate)) for (u, v), rate in np.ndenumerate(rates) if rate]
    result = all_pairs(Graph.from_edges(edges, directed=True), LogSumExp(), method=method, backend="numpy")
    assert np.exp(result.to_numpy()) == pytest.approx(np.linalg.inv(np.eye(20) - rates), rel=1e-12)


@pytest.mark.parametrize("directed", [False, True])
def test_a_negative_loop_is_walked_in_one_way(directed):
    graph = Graph.from_edges([("a", "a", math.log(0.5))], directed=directed)
    assert math.exp(all_pairs(graph, LogSumExp())["a", "a"]) == pytest.approx(2)
    assert all_pairs(graph, MaxPlus())["a", "a"] == 0


@pytest.mark.parametrize(
    ("text", "semiring", "expected"),
    [
        ("a-b b-c", Capped(10**9), 10**9),
        ("a-b:0 b-c:5", MinCount(Capped(7)), (5, 7)),
        ("a-b:0 b-c:5", Lex(MinPlus(), MinPlus()), (5, 5)),
        ("a-b:1 b-c:1.5", KShortest(4), (2.5, 4.5, 5.5, 6.5)),
    ],
)
def test_cycles_whose_star_has_a_value(text, semiring, expected):
    assert all_pairs(drawn(text), semiring)["a", "c"] == expected


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("weights", "semiring", "error", "message"),
    [
        ((-0.3, 0.1), MinPlus(), NegativeCycleError, "weight -0.2"),
        ((-0.3, 0.1), KShortest(2), NegativeCycleError, "weight -0.2"),
        ((-0.3, 0.1), Product(MaxMin(), MinPlus()), NegativeCycleError, "weight -0.2"),
        ((0.3, -0.1), MaxPlus(), DivergenceError, "weight 0.2, so no walk is longest"),
        ((0.3, -0.3), MinCount(), ZeroCycleError, "length 0"),
        ((0.5, 2.5), MaxTimes(), DivergenceError, "does not converge in MaxTimes"),
        ((1, 1), Counting(), DivergenceError, "infinite"),
        ((1, 1), Modular(5), DivergenceError, "infinite"),
        ((1, 1), Symbolic(), DivergenceError, "no polynomial"),
        ((1, -0.5), LogSumExp(), DivergenceError, "infinity"),
    ],
)
def test_a_sum_that_diverges_names_its_cycle(method, weights, semiring, error, message):
    graph = drawn("s>a:1 a>b:{} b>a:{} b>t:1 t>z:2".format(*weights))
    with pytest.raises(DivergenceError, match=message) as caught:
        all_pairs(graph, semiring, method=method)
    assert (type(caught.value), caught.value.cycle) == (error, ["a", "b"])
    assert "a→b→a" in str(caught.value)


@pytest.mark.parametrize("method", METHODS)
def test_a_cycle_that_no_source_reaches_does_no_harm(method):
    result = all_pairs(drawn("a>b:-2 b>a:1 b>t:1 t>z:2"), MinCount(), sources=["t"], method=method)
    assert result.to_dict() == {"t": {"a": (INF, 0), "b": (INF, 0), "t": (0, 1), "z": (2, 1)}}


@pytest.mark.parametrize("method", ["auto", "iteration"])
def test_cycles_that_diverge_only_together_are_refused(method):
    edges = [(u, v, math.log(0.6)) for u, v in ["ab", "bc", "ca"]]
    with pytest.raises(DivergenceError) as caught:
        all_pairs(Graph.from_edges(edges), LogSumExp(), method=method, backend="python")
    assert len(caught.value.cycle) > 1 and set(caught.value.cycle) <= set("abc")


def test_divergence_is_found_before_any_large_work():
    with pytest.raises(DivergenceError):
        all_pairs(grid(100, 100), Counting(), memory=1000)
    with pytest.raises(DivergenceError, match="does not settle"):
        all_pairs(grid(100, 100), words, values=lambda *_: frozenset("ab"), memory=1000)


def test_a_star_of_the_users_gives_sums_that_no_path_has():
    lengths = Semiring.define(
        "lengths",
        add=min,
        mul=lambda a, b: INF if INF in (a, b) else a + b,
        zero=INF,
        one=0,
        star=lambda a: -INF if a < 0 else 0,
        properties=Property.SELECTIVE,
    )
    result = all_pairs(drawn("s>a:1 a>b:-2 b>a:1 b>t:1"), lengths)
    assert (result["s", "t"], result["t", "s"], result.path("t", "s")) == (-INF, INF, None)
    with pytest.raises(DivergenceError, match="need not be paths"):
        result.path("s", "t")


def complete(size):
    draw = random.Random(size)
    return Graph.from_edges([(u, v, draw.randint(1, 9)) for u in range(size) for v in range(u)])


@pytest.mark.parametrize(
    ("graph", "semiring", "options", "method"),
    [
        (grid(8, 8), MinPlus(), {}, "sweep"),
        (grid(8, 8), Boolean(), {}, "sweep"),
        (grid(8, 8), widest, {}, "sweep"),
        (grid(4, 4), KShortest(2), {}, "iteration"),
        (grid(4, 4), Product(MinPlus(), MaxMin()), {}, "iteration"),
        (grid(4, 4), Capped(3), {}, "elimination"),
        (drawn("a>b:1 b>c:2"), MaxPlus(), {}, "topological"),
        (drawn("a>b b>c"), Counting(), {}, "topological"),
        (complete(40), MaxMin(), {}, "elimination"),
        (grid(8, 8), MaxMin(), {"backend": "auto"}, "elimination"),
        (complete(40), MaxMin(), {"values": lambda u, v, w: Fraction(1, w)}, "sweep"),
        (complete(40), MaxMin(), {"sources": [0]}, "sweep"),
        (complete(40), MaxMin(), {"memory": 20_000}, "sweep"),
    ],
)
def test_auto_follows_the_properties_and_the_graph(graph, semiring, options, method):
    options = {"backend": "numpy"} | options
    result = all_pairs(graph, semiring, **options)
    assert result.method == method
    eliminated = all_pairs(graph, semiring, method="elimination", **options | {"memory": None})
    assert result.matrix == eliminated.matrix


@pytest.mark.parametrize("method", METHODS)
def test_empty_inputs(method):
    assert all_pairs(Graph.from_edges([]), MinCount(), method=method).matrix.shape == (0, 0)
    assert all_pairs(drawn("a>b"), MaxMin(), sources=[], method=method).matrix.shape == (0, 2)
    assert all_pairs(Graph.from_edges([], nodes="a"), MaxPlus(), method=method)["a", "a"] == 0


@pytest.mark.parametrize("semiring", [MaxPlus(), Lex(MinPlus(), MaxPlus()), KShortest(2), widest], ids=repr)
def test_results_pickle_and_convert(semiring):
    result = all_pairs(drawn("a>b:0.5 b>c:1.5"), semiring, sources=["b", "a"])
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.to_pandas().loc["a", "c"] == result["a", "c"] == result.matrix[1, 2] != semiring.zero


def test_values_come_by_pair_by_function_or_in_order():
    graph = drawn("a-b:1 b-c:2")
    half, third = Fraction(1, 2), Fraction(1, 3)
    for values in ({("b", "a"): half, ("b", "c"): third}, lambda u, v, w: Fraction(1, w + 1), [half, third]):
        assert all_pairs(graph, MaxTimes(), values=values)["c", "a"] == Fraction(1, 6)


@pytest.mark.parametrize(
    ("semiring", "options", "error", "message"),
    [
        (MinPlus, {}, InputError, "pass an instance"),
        (MinPlus(), {"method": "fast"}, UnsupportedError, "choose from auto, sweep"),
        (MinPlus(), {"method": "topological"}, UnsupportedError, "a→b→a is a cycle"),
        (
            Product(MinPlus(), KShortest(2)),
            {"method": "sweep"},
            UnsupportedError,
            "needs a selective semiring",
        ),
        (MaxMin(), {"backend": "flint"}, UnsupportedError, "flint backend cannot"),
        (MaxTimes(), {"values": [1, -1]}, InputError, "edge 'b'–'c'"),
        (MinPlus(), {"values": [1, math.nan]}, InputError, "edge 'b'–'c'"),
        (MinPlus(), {"values": [1]}, InputError, "1 entries for 2 edges"),
        (words, {}, InputError, "values="),
        (MinPlus(), {"sources": ["x"]}, UnknownVertexError, "no vertex 'x'"),
        (MaxMin(), {"memory": 2}, TooLargeError, "3 x 3 sums"),
        (Capped(2), {"memory": 100}, TooLargeError, "elimination on 3 vertices"),
    ],
)
def test_bad_input_says_what_to_do(semiring, options, error, message):
    with pytest.raises(error, match=message):
        all_pairs(drawn("a-b b-c"), semiring, **options)


def test_bad_questions_say_what_to_do():
    result = all_pairs(drawn("a-b"), MinCount())
    with pytest.raises(UnsupportedError, match="a best path needs a selective semiring"):
        result.path("a", "b")
    with pytest.raises(InputError, match=r"r\[u, v\]"):
        result["a"]
