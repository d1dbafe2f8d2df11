"""`all_pairs` with a pattern or with targets, against a list of every walk and Python's `re`."""

import itertools
import math
import pickle
import re
from fractions import Fraction
from functools import reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, Graph, KShortest, MaxMin, MinCount, MinPlus, Rational, all_pairs
from semiring.algorithms.acceptors.patterns import pattern_acceptor
from semiring.errors import (
    DivergenceError,
    InputError,
    NegativeCycleError,
    TooLargeError,
    UnknownVertexError,
)
from tests.support.strategies import EXACT

WORDS = ["".join(word) for length in range(5) for word in itertools.product("abc", repeat=length)]


def _combined(parts):
    # Few parentheses, so that the precedence of the operators is tested too.
    return st.one_of(
        st.builds("{}/{}".format, parts, parts),
        st.builds("{} | {}".format, parts, parts),
        st.builds("({}){}".format, parts, st.sampled_from(["", "*", "+", "?"])),
    )


atoms = st.builds("{}{}".format, st.sampled_from(["a", "b", "<c>"]), st.sampled_from(["", "", "*", "+", "?"]))
patterns = st.recursive(atoms, _combined, max_leaves=6)


def as_regex(pattern):
    return re.compile(re.sub("[/<> ]", "", pattern))


def accepting_paths(acceptor, word):
    arcs = list(zip(acceptor.tails.tolist(), acceptor.heads.tolist(), acceptor.codes.tolist(), strict=True))
    states = acceptor.start.tolist()
    for letter in word:
        states = [
            head for q in states for tail, head, c in arcs if tail == q and acceptor.labels[c] == letter
        ]
    return sum(state in acceptor.final for state in states)


@settings(max_examples=150)
@given(patterns)
def test_a_pattern_has_one_path_for_each_word_that_re_matches(pattern):
    acceptor, regex = pattern_acceptor(pattern), as_regex(pattern)
    assert [accepting_paths(acceptor, word) for word in WORDS] == [bool(regex.fullmatch(w)) for w in WORDS]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(["a", "b", *"/|*+?()"]), max_size=7).map(" ".join))
def test_any_text_is_read_as_by_re_or_refused_with_a_position(text):
    try:
        acceptor = pattern_acceptor(text)
    except InputError as error:
        assert 0 <= int(re.match(r"at position (\d+)", str(error))[1]) <= len(text)
    else:
        assert all(accepting_paths(acceptor, word) == bool(as_regex(text).fullmatch(word)) for word in WORDS)


@pytest.mark.parametrize(
    ("pattern", "position", "problem"),
    [
        ("", 0, "the pattern ends"),
        ("walk/", 5, "the pattern ends"),
        ("walk bus", 5, r"expected / or \|, not 'bus'"),
        ("a/(b|c", 2, "never closed"),
        ("a/b)", 3, "closes no"),
        ("a||b", 2, "expected a label"),
        ("()", 1, "expected a label"),
        ("a*?", 2, "repetition is repeated"),
        ("a/^b", 2, "the operators are"),
        ("(a{2})", 2, "the operators are"),
        ("a/<b", 2, "< is never closed"),
        ("(" * 5000 + "a" + ")" * 5000, 50, "nested more than 50"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_error_gives_the_position(pattern, position, problem):
    with pytest.raises(InputError, match=f"at position {position} .*{problem}"):
        pattern_acceptor(pattern)


def test_limits_refuse_only_what_is_beyond_them():
    with pytest.raises(InputError, match="characters"):
        pattern_acceptor("a/" * 60_000 + "a")
    with pytest.raises(TooLargeError, match="deterministic"):
        pattern_acceptor("(a|b)*/a" + "/(a|b)" * 40)
    assert pattern_acceptor("(a|b)*/a" + "/(a|b)" * 6).size == 2**7
    assert pattern_acceptor("(" * 50 + "a" + ")*" * 50).size == 1
    assert pattern_acceptor("(" + "|".join(f"line{i}" for i in range(2000)) + ")*").size == 1


def test_labels_may_have_prefixes_and_be_quoted():
    labels = pattern_acceptor("foaf:knows / <http://x.org/a b> | métro-1").labels
    assert labels == [None, "foaf:knows", "http://x.org/a b", "métro-1"]


def walks_of(arcs, source, most):
    """Every list of up to `most` arcs (tail, head, label, value) that leads on from `source`."""
    yield []
    for arc in arcs if most else ():
        if arc[0] == source:
            yield from ([arc, *rest] for rest in walks_of(arcs, arc[1], most - 1))


def matching(arcs, source, target, pattern, most):
    regex = as_regex(pattern)
    for walk in walks_of(arcs, source, most):
        if (walk[-1][1] if walk else source) == target and regex.fullmatch("".join(a[2] or "" for a in walk)):
            yield walk


def graph_of(arcs, size, directed=True):
    edges = [(tail, head) for tail, head, _, _ in arcs]
    return Graph.from_edges(edges, nodes=range(size), directed=directed, multigraph=True)


ignore_unused_labels = pytest.mark.filterwarnings("ignore:the pattern names")


@ignore_unused_labels
@pytest.mark.parametrize("name", EXACT)
@given(data=st.data(), pattern=patterns)
def test_each_matching_path_of_an_acyclic_graph_counts_once(name, data, pattern):
    semiring, elements = EXACT[name]
    ends = st.sampled_from(list(itertools.combinations(range(5), 2)))
    drawn = data.draw(st.lists(st.tuples(ends, st.sampled_from([*"aabbc", None]), elements), max_size=12))
    arcs = [(*pair, label, semiring.element(value)) for pair, label, value in drawn]
    targets = data.draw(st.none() | st.lists(st.integers(0, 4), unique=True))
    labels, values = [arc[2] for arc in arcs], [arc[3] for arc in arcs]
    found = all_pairs(
        graph_of(arcs, 5), semiring, values=values, labels=labels, pattern=pattern, targets=targets
    )
    assert found.nodes == tuple(range(5) if targets is None else targets)
    for source, target in itertools.product(range(5), found.nodes):
        walks = matching(arcs, source, target, pattern, 4)
        terms = (reduce(semiring.mul, (arc[3] for arc in walk), semiring.one) for walk in walks)
        assert found[source, target] == reduce(semiring.add, terms, semiring.zero)


@pytest.mark.slow
@ignore_unused_labels
@pytest.mark.parametrize("method", ["sweep", "elimination", "iteration"])
@settings(max_examples=15)
@given(data=st.data(), pattern=patterns, directed=st.booleans())
def test_shortest_matching_walks_on_cycles(backend, method, data, pattern, directed):
    ends = st.sampled_from(list(itertools.permutations(range(3), 2)))
    drawn = data.draw(st.lists(st.tuples(ends, st.sampled_from("abc"), st.integers(1, 2)), max_size=5))
    edges = [(*pair, label, length) for pair, label, length in drawn]
    arcs = edges if directed else edges + [(v, u, label, length) for u, v, label, length in edges]
    graph = graph_of(edges, 3, directed)
    shared = {"labels": [edge[2] for edge in edges], "pattern": pattern, "backend": backend}
    counting_method = "auto" if method == "iteration" else method  # not every backend iterates over counts
    counts = all_pairs(
        graph, MinCount(), values=[(edge[3], 1) for edge in edges], method=counting_method, **shared
    )
    lengths = all_pairs(graph, MinPlus(), values=[edge[3] for edge in edges], method=method, **shared)
    assert lengths.method == method
    for source, target in itertools.product(range(3), repeat=2):
        walks = [(sum(a[3] for a in walk), walk) for walk in matching(arcs, source, target, pattern, 4)]
        least = min((length for length, _ in walks), default=math.inf)
        best = [[source, *(arc[1] for arc in walk)] for length, walk in walks if length == least]
        if least > 4:  # the list holds only the walks of up to 4 arcs
            assert counts[source, target][0] == lengths[source, target] > 4
        else:
            assert counts[source, target] == (least, len(best))
            assert lengths.path(source, target) in best


def test_a_walk_that_matches_in_many_ways_counts_once():
    path = Graph.from_edges(itertools.pairwise(range(6)), directed=True)
    assert all_pairs(path, Counting(), labels=["a"] * 5, pattern="a*/a*|(a|a/a)+")[0, 5] == 1


def test_a_loop_counts_if_the_pattern_asks_for_it():
    graph = Graph.from_edges([("a", "b", 0.1), ("b", "b", 0.2), ("b", "c", 0.4)], directed=True)
    labels = {("a", "b"): "bus", ("b", "b"): "wait", ("b", "c"): "bus"}
    found = all_pairs(graph, MinPlus(), labels=labels, pattern="bus/wait/bus")
    assert (found["a", "c"], found.path("a", "c"), found.path("a", "b")) == (0.7, ["a", "b", "b", "c"], None)
    with pytest.warns(match="labels has no entry for edge 'b'→'b'"):
        all_pairs(graph, MinPlus(), labels=["bus", "bus"], pattern="bus*")
    with pytest.warns(match="values has no entry for edge 'b'→'b'"):
        all_pairs(graph, MinPlus(), values=[1, 1], labels=labels, pattern="bus*")


def test_a_function_can_label_the_two_directions_of_an_edge():
    hill = Graph.from_edges([(0, 2), (2, 1), (1, 3)])
    found = all_pairs(hill, Boolean(), labels=lambda u, v, _: "up" if u < v else "down", pattern="up/down")
    assert [found[0, 1], found[1, 0], found[0, 0], found[3, 2], found[2, 3]] == [True] * 3 + [False] * 2


def test_a_result_lists_its_walks_and_survives_pickling():
    graph = Graph.from_edges([("a", "b", 1)])
    found = all_pairs(graph, KShortest(3), labels=[7], pattern="7|7/7/7", sources=["a"], targets=["b"])
    expected = [(1, ["a", "b"]), (3, ["a", "b", "a", "b"])]
    assert found.walks("a", "b") == pickle.loads(pickle.dumps(found)).walks("a", "b") == expected


def test_only_a_cycle_on_a_matching_walk_can_make_a_sum_diverge():
    graph = Graph.from_edges([("a", "b", -2), ("b", "a", 1), ("b", "c", 1)], directed=True)
    labels = ["x", "y", "z"]
    assert all_pairs(graph, MinPlus(), labels=labels, pattern="x/y/x/z")["a", "c"] == -2
    assert all_pairs(graph, MinPlus(), labels=labels, pattern="(x/y)*/y|x/z")["a", "c"] == -1
    with pytest.raises(NegativeCycleError) as raised:
        all_pairs(graph, MinPlus(), labels=labels, pattern="(x|y)*/z")
    assert sorted(raised.value.cycle) == ["a", "b"]
    halves = all_pairs(graph, Rational(), values=[Fraction(1, 2)] * 3, labels=labels, pattern="(x/y)+/x/z")
    assert halves["a", "c"] == Fraction(1, 12)


def test_computed_lengths_tie_across_the_ways_to_end():
    graph = Graph.from_edges([(0, 1, 1 / 3), (1, 2, 1 / 7), (0, 2, 10 / 21 + 1e-15)], directed=True)
    found = all_pairs(graph, MinCount(), labels=["a", "a", "b"], pattern="a*|b")
    assert found[0, 2][1] == 2
    assert found.tolerance > 0


def test_bad_arguments_are_named():
    graph = Graph.from_edges([("a", "b")])
    for arguments, problem in [
        ({"pattern": "x"}, "both or neither"),
        ({"labels": ["x"]}, "both or neither"),
        ({"labels": ["x"], "pattern": re.compile("x")}, "or an Automaton"),
        ({"labels": ["x", "y"], "pattern": "x"}, "labels has 2 entries"),
        ({"labels": [["x"]], "pattern": "x"}, "hashable"),
    ]:
        with pytest.raises(InputError, match=problem):
            all_pairs(graph, Boolean(), **arguments)
    with pytest.warns(match="'wlak', which no edge carries"):
        all_pairs(graph, Boolean(), labels=["walk"], pattern="wlak")
    with pytest.raises(TooLargeError, match="product of the graph and the pattern"):
        all_pairs(graph, Boolean(), labels=["x"], pattern="/".join("x" * 1000), memory=10_000)


@pytest.mark.parametrize(
    ("semiring", "backend"),
    [(semiring, None) for semiring in (Boolean(), MinPlus(), MinCount(), MaxMin(), KShortest(2))]
    + [
        pytest.param(s, "numba", marks=pytest.mark.slow) for s in (Boolean(), MinPlus(), MinCount(), MaxMin())
    ],
    ids=repr,
)
@pytest.mark.parametrize("targets", [[3, 0], []])
def test_targets_are_columns_of_the_whole_table(backend, semiring, targets):
    graph = Graph.from_edges([(0, 1, 1), (1, 2, 0.5), (0, 2, 1.5), (2, 3, 2), (3, 0, 4)], directed=True)
    whole = all_pairs(graph, semiring, backend=backend)
    for method in ["auto", "elimination"] + ["iteration"] * (backend is None):
        part = all_pairs(graph, semiring, targets=targets, method=method, backend=backend)
        assert part.to_dict() == {u: {v: whole[u, v] for v in targets} for u in graph.nodes}
        if targets and semiring == MinPlus():
            assert part.path(2, 0) == [2, 3, 0]
    with pytest.raises(UnknownVertexError, match="targets"):
        part[0, 1]


def test_a_cycle_that_leads_to_no_target_does_no_harm():
    graph = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "c")], directed=True)
    assert all_pairs(graph, Counting(), targets=["b"])["a", "b"] == 1
    with pytest.raises(DivergenceError):
        all_pairs(graph, Counting(), targets=["d"])
