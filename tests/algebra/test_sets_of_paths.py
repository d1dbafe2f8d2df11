"""`Pareto`, `Provenance`, `Regex` and the walks of `KShortest`, against lists of all the paths or words."""

import itertools
import math
import pickle
import re
from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from semiring import Graph, KShortest, Matrix, MinPlus, Pareto, Provenance, Regex, all_pairs
from semiring.errors import InputError, NegativeCycleError, TooLargeError, UnsupportedError
from tests.support import path_oracle as oracle
from tests.support.building import drawn, graph_of

METHODS = ["auto", "elimination", "iteration"]
REGEX = Regex()


def paths_between(case, source, target):
    return [path for path in oracle.simple_paths(case, source) if path.vertices[-1] == target]


@settings(max_examples=25)
@given(case=oracle.cases([[1]], largest=5), criteria=st.integers(1, 3), data=st.data())
def test_pareto_fronts_match_brute_force(case, criteria, data):
    values = [data.draw(st.tuples(*[st.integers(0, 3)] * criteria)) for _ in case.edges]
    results = [all_pairs(graph_of(case), Pareto(criteria), values=values, method=name) for name in METHODS]
    for target in range(case.size):
        totals = {
            tuple(sum(values[edge][criterion] for edge in path.edges) for criterion in range(criteria))
            for path in paths_between(case, 0, target)
        }
        beaten = {x for x in totals for y in totals if x != y and all(map(int.__le__, y, x))}
        assert {result[0, target] for result in results} == {tuple(sorted(totals - beaten))}


def test_pareto_weighs_length_against_edges_by_default():
    graph = drawn("a>b:1 b>c:1 a>c:5")
    assert all_pairs(graph, Pareto())["a", "c"] == ((2, 2), (5, 1))
    assert all_pairs(graph, Pareto(1))["a", "c"] == ((2,),)
    with pytest.raises(InputError, match="values"):
        all_pairs(graph, Pareto(3))


def test_pareto_reads_the_costs_of_a_graph_as_exact_decimals():
    values = [(0.1, 1), (0.2, 1), (0.3, 3)]
    assert all_pairs(drawn("a>b b>c a>c"), Pareto(), values=values)["a", "c"] == ((0.3, 2),)


def test_pareto_names_the_cycle_that_lowers_a_cost():
    values = {("a", "c"): (1, 1), ("c", "a"): (1, 1), ("b", "c"): (9, -2), ("c", "b"): (9, 1)}
    with pytest.raises(NegativeCycleError) as caught:
        all_pairs(Graph.from_edges(values, directed=True, nodes="abc"), Pareto(), values=values)
    assert sorted(caught.value.cycle) == ["b", "c"]


@settings(max_examples=25)
@given(case=oracle.cases([[1]], largest=5), data=st.data())
def test_provenance_matches_brute_force(case, data):
    owners = [data.draw(st.sampled_from("pqrs")) for _ in case.edges]
    results = [all_pairs(graph_of(case), Provenance(), values=owners, method=name) for name in METHODS]
    for target in range(case.size):
        sets = {frozenset(owners[edge] for edge in path.edges) for path in paths_between(case, 0, target)}
        minimal = frozenset(x for x in sets if not any(y < x for y in sets))
        assert {result[0, target] for result in results} == {minimal}


def test_provenance_labels_each_edge_by_its_ends():
    sums = all_pairs(drawn("a-b b-a b-c", multigraph=True), Provenance())
    assert sums["a", "c"] == {frozenset([("a", "b"), ("b", "c")]), frozenset([("b", "a", 1), ("b", "c")])}


@pytest.mark.parametrize(
    ("semiring", "value", "advice"),
    [
        (Pareto(), (1, 2, 3), r"Pareto\(3\)"),
        (Pareto(), 1, "tuples of 2"),
        (Pareto(), (1, math.nan), "tuples of 2"),
        (Pareto(), [(1, -math.inf)], "tuples of 2"),
        (Provenance(), 0, "sets of sets"),
        (Provenance(), {"a", "b"}, "sets of sets"),
        (Provenance(), [[[]]], "hashable"),
        (REGEX, 2, "string"),
        (REGEX, re.compile("a*"), "string"),
    ],
)
def test_values_outside_these_semirings_are_refused(semiring, value, advice):
    with pytest.raises(InputError, match=advice):
        semiring.element(value)


LETTERS = "a-^"
WORDS = ["".join(word) for size in range(5) for word in itertools.product(LETTERS, repeat=size)]


def words_along_walks(arcs, source):
    """Each pair of a vertex and a short word that a walk from `source` to it spells."""
    found, pending = {(source, "")}, [(source, "")]
    while pending:
        end, word = pending.pop()
        longer = {(v, word + label) for u, v, label in arcs if u == end and len(word + label) < 5} - found
        found |= longer
        pending += longer
    return found


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2), st.integers(0, 2), st.sampled_from([*LETTERS, *LETTERS, "a-", "aa", ""])
        ),
        max_size=6,
    )
)
def test_patterns_match_exactly_the_words_of_an_automaton(arcs):
    graph = Graph.from_edges([arc[:2] for arc in arcs], directed=True, nodes=range(3), multigraph=True)
    labels = {}
    for u, v, label in arcs:
        labels[u, v] = REGEX.add(labels.get((u, v), REGEX.zero), REGEX.element(label))
    sums, expected = all_pairs(graph, REGEX, values=labels), words_along_walks(arcs, 0)
    found = {(v, word) for v in range(3) for word in WORDS if re.fullmatch(str(sums[0, v]), word)}
    assert found == expected


def combined(parts):
    return st.one_of(
        st.tuples(parts, parts).map(lambda x: (REGEX.add(x[0][0], x[1][0]), f"({x[0][1]}|{x[1][1]})")),
        st.tuples(parts, parts).map(lambda x: (REGEX.mul(x[0][0], x[1][0]), x[0][1] + x[1][1])),
        parts.map(lambda x: (REGEX.star(x[0]), f"({x[1]})*")),
    )


# Pairs of an element and the same expression written out with no simplification.
expressions = st.recursive(
    st.sampled_from(["a", "a", "b", ""]).map(lambda text: (REGEX.element(text), text)), combined, max_leaves=5
)


def language(pattern):
    words = ("".join(word) for size in range(7) for word in itertools.product("ab", repeat=size))
    return set(filter(re.compile(pattern).fullmatch, words))


@settings(max_examples=60)
@given(expressions, expressions)
def test_expressions_keep_their_language_and_are_equal_by_it(first, second):
    assert language(str(first[0])) == language(first[1])
    assert (first[0] == second[0]) == (language(first[1]) == language(second[1]))
    assert len({first[0], second[0]}) == (1 if first[0] == second[0] else 2)


def test_equality_looks_past_the_spelling():
    a, b, add, mul, star = REGEX.element("a"), REGEX.element("b"), REGEX.add, REGEX.mul, REGEX.star
    assert star(add(a, b)) == star(mul(star(a), star(b))) == mul(star(a), star(mul(b, star(a))))
    assert star(add(a, b)) != star(add(a, mul(b, b)))
    assert REGEX.element("ab") == mul(a, b) != mul(b, a)


def test_patterns_are_short_and_name_the_edges_by_default():
    assert str(Matrix([["a", "b"], [0, "c"]], REGEX).closure()[0, 1]) == "a*bc*"
    assert str(all_pairs(drawn("u>v v>u"), REGEX)["u", "u"]) == "(?:<u_v><v_u>)*"


def test_deep_and_huge_expressions():
    deep = REGEX.one
    for _ in range(3000):
        deep = REGEX.add(REGEX.mul(deep, REGEX.element("a")), REGEX.element("b"))
    assert str(deep).count("b") == 3000
    assert pickle.loads(pickle.dumps(deep)) is deep
    huge = (Matrix([["ab"]], REGEX) ** 2**50)[0, 0]
    assert len(repr(huge)) < 500
    with pytest.raises(TooLargeError, match="letters"):
        str(huge)


def walks_up_to(case, bound, most_edges):
    """Count the walks from vertex 0 by their length and vertices, up to these limits."""
    found, latest = Counter(), [(0, (0,))]
    for _ in range(most_edges + 1):
        found.update(latest)
        latest = [
            (length + weight, (*walk, v))
            for length, walk in latest
            for u, v, weight, _ in case.arcs()
            if u == walk[-1] and length + weight <= bound
        ]
    return found


@settings(max_examples=40)
@given(case=oracle.cases([[1, 2], [0.1, 0.2, 0.3], [-1, 2, 3], [0, 1]], largest=4), k=st.integers(1, 3))
def test_results_over_k_shortest_give_their_walks(case, k):
    assume(oracle.lightest_cycle(case) >= 0)
    sums = all_pairs(graph_of(case), KShortest(k), sources=[0])
    for target in range(case.size):
        walks = sums.walks(0, target)
        assert tuple(length for length, _ in walks) == sums[0, target]
        given_walks = Counter((oracle.exact(length), tuple(walk)) for length, walk in walks)
        assert all(walk[-1] == target for _, walk in walks)
        if walks:
            most_edges = max(len(walk) for _, walk in walks) - 1
            assert given_walks <= walks_up_to(case, oracle.exact(walks[-1][0]) + 3, most_edges)


def test_an_edge_with_several_lengths_gives_several_walks():
    sums = all_pairs(drawn("a>b b>c"), KShortest(3), values=[(1, 5), (-2, 0)])
    assert sums.walks("a", "c") == [(length, ["a", "b", "c"]) for length in (-1, 1, 3)]
    assert sums.walks("c", "a") == []
    with pytest.raises(UnsupportedError, match="KShortest"):
        all_pairs(drawn("a>b"), MinPlus()).walks("a", "b")
