"""`Automaton`, against a list of every accepting path."""

import itertools
import math
import os
import pickle
import re
import tracemalloc
from collections import Counter
from fractions import Fraction
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import (
    Automaton,
    Boolean,
    Counting,
    Graph,
    Lex,
    LogSumExp,
    MaxMin,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinPlus,
    Property,
    Rational,
    Real,
    all_pairs,
)
from semiring.backends import use_backend
from semiring.backends.execution import memory
from semiring.errors import DivergenceError, InputError, NegativeCycleError, TooLargeError, UnsupportedError
from semiring.interface import declares
from tests.support.strategies import EXACT, FURTHER, words

DATA = os.environ.get("SEMIRING_DATA")
SEMIRINGS = EXACT | {name: FURTHER[name] for name in ("real", "rational", "exact expectation", "pareto")}
RANKED = [n for n, (s, _) in EXACT.items() if declares(s, Property.SELECTIVE) or isinstance(s, Lex)]
HALF = Fraction(1, 2)


def automata(semiring, elements, *, acyclic=True, size=4, most_arcs=8):
    """The arguments (arcs, start, final) of an automaton."""
    states, values = st.integers(0, size - 1), elements.map(semiring.element)
    pairs = itertools.combinations(range(size), 2) if acyclic else itertools.product(range(size), repeat=2)
    arc = st.builds(
        lambda ends, label, value: (*ends, label, value),
        st.sampled_from(list(pairs)),
        st.sampled_from([None, "a", "a", "b"]),
        values,
    )

    def ends(usual):
        return st.builds(lambda a, b: {usual: a} | b, values, st.dictionaries(states, values, max_size=2))

    return st.tuples(st.lists(arc, min_size=2, max_size=most_arcs), ends(0), ends(size - 1))


def accepting(arcs, start, final, most=4):
    """Yield the word, the arc numbers, and the factors by their owners, of each path of up to `most` arcs."""

    def extend(first, state, path):
        if state in final:
            factors = [(("start", first), start[first]), *((("arcs", i), arcs[i][3]) for i in path)]
            yield "".join(arcs[i][2] or "" for i in path), path, [*factors, (("final", state), final[state])]
        for number, (tail, head, _, _) in enumerate(arcs if len(path) < most else ()):
            if tail == state:
                yield from extend(first, head, [*path, number])

    return [path for state in start for path in extend(state, state, [])]


def product_of(semiring, factors):
    return reduce(semiring.mul, (value for _, value in factors), semiring.one)


def total(semiring, terms):
    return reduce(semiring.add, (product_of(semiring, factors) for factors in terms), semiring.zero)


@pytest.mark.parametrize("name", SEMIRINGS)
@given(data=st.data())
def test_sums_marginals_and_derivatives(name, data):
    semiring, elements = SEMIRINGS[name]
    arcs, start, final = data.draw(automata(semiring, elements))
    m, paths = Automaton(arcs, start, final, semiring=semiring), accepting(arcs, start, final)
    assert m.value == total(semiring, (factors for _, _, factors in paths))
    for word in ("", "a", "ab"):
        assert m.weight(word) == total(
            semiring, (factors for spelled, _, factors in paths if spelled == word)
        )
    assert m.marginals().tolist() == [
        total(semiring, (factors for _, path, factors in paths if arc in path)) for arc in range(len(arcs))
    ]
    if declares(semiring, Property.COMMUTATIVE):
        found = m.derivatives()
        for kind, keys in (("arcs", range(len(arcs))), ("start", start), ("final", final)):
            for key in keys:
                using = [factors for _, _, factors in paths if (kind, key) in dict(factors)]
                others = ([factor for factor in factors if factor[0] != (kind, key)] for factors in using)
                assert found[kind][key] == total(semiring, others)


@pytest.mark.parametrize(
    "name", ["counting", "min-plus float", "min-count", "rational", "3 shortest", "boolean"]
)
@given(data=st.data())
def test_an_intersection_has_each_pair_of_paths_once(name, data):
    semiring, elements = SEMIRINGS[name]
    left, right = (data.draw(automata(semiring, elements, most_arcs=6)) for _ in range(2))
    both = Automaton(*left, semiring=semiring) & Automaton(*right, semiring=semiring)
    pairs = itertools.product(accepting(*left), accepting(*right))
    expected = [(word, a + b) for (word, _, a), (other, _, b) in pairs if word == other]
    found = accepting(list(both.arcs), both.start, both.final, most=6)
    assert Counter((word, product_of(semiring, factors)) for word, _, factors in found) == Counter(
        (word, product_of(semiring, factors)) for word, factors in expected
    )
    assert both.value == total(semiring, (factors for _, factors in expected))
    assert {arc for _, path, _ in found for arc in path} == set(range(len(both.arcs)))


small_fractions = st.sampled_from([Fraction(1, 10), Fraction(1, 7), 0])


@given(*[automata(Rational(), small_fractions, acyclic=False, size=3, most_arcs=6)] * 2)
def test_an_intersection_multiplies_weights_on_cycles(left, right):
    a, b = Automaton(*left, semiring=Rational()), Automaton(*right, semiring=Rational())
    both = a & b
    assert all(both.weight(word) == a.weight(word) * b.weight(word) for word in ("", "a", "ba"))


@given(automata(Rational(), small_fractions, acyclic=False, most_arcs=6))
def test_sums_on_cycles_are_those_of_a_linear_system(arguments):
    arcs, start, final = arguments
    matrix = np.zeros((4, 4))
    for tail, head, _, value in arcs:
        matrix[tail, head] += value
    inverse = np.linalg.inv(np.eye(4) - matrix)
    before, after = (np.array([float(ends.get(state, 0)) for state in range(4)]) for ends in (start, final))
    before, after = before @ inverse, inverse @ after
    derivatives = [before[tail] * after[head] for tail, head, _, _ in arcs]
    for semiring in (Rational(), Real()):
        m = Automaton(arcs, start, final, semiring=semiring)
        assert m.value == pytest.approx(sum(before[state] * float(value) for state, value in final.items()))
        assert m.derivatives()["arcs"].tolist() == pytest.approx(derivatives)
        assert m.marginals().tolist() == pytest.approx(np.multiply(derivatives, [float(a[3]) for a in arcs]))


def beats(semiring, a, b):
    while not declares(semiring, Property.SELECTIVE):
        if a[0] != b[0] or not isinstance(semiring.second, Lex):
            return beats(semiring.first, a[0], b[0])
        semiring, a, b = semiring.second, a[1], b[1]
    return a != b and semiring.add(a, b) == a


@pytest.mark.parametrize("name", RANKED)
@given(data=st.data())
def test_the_best_paths_come_in_order(name, data):
    semiring, elements = SEMIRINGS[name]
    arcs, start, final = data.draw(automata(semiring, elements))
    m = Automaton(arcs, start, final, semiring=semiring)
    paths = [(product_of(semiring, factors), path) for _, path, factors in accepting(arcs, start, final)]
    paths = [(value, path) for value, path in paths if value != semiring.zero]
    listed = m.k_best(1000)
    assert Counter((value, *path) for value, path in listed) == Counter(
        (value, *path) for value, path in paths
    )
    assert not any(beats(semiring, later, value) for (value, _), (later, _) in itertools.pairwise(listed))
    assert len(m.k_best(2)) == min(2, len(paths))
    best = [path for value, path in paths if not beats(semiring, listed[0][0], value)]
    assert m.best() in best if paths else m.best() is None


@given(automata(MinPlus(), st.integers(1, 3), acyclic=False, size=3, most_arcs=5))
def test_the_best_paths_may_repeat_states(arguments):
    lengths = sorted(product_of(MinPlus(), factors) for _, _, factors in accepting(*arguments, most=5))
    found = [length for length, _ in Automaton(*arguments, semiring=MinPlus()).k_best(6)]
    assert [length for length in found if length <= 7] == [length for length in lengths if length <= 7][:6]


@pytest.mark.parametrize("semiring", [MinPlus(), MaxMin(), Boolean(), MinCount()], ids=repr)
def test_a_cycle_that_ties_does_not_trap_the_best_path(semiring):
    ends = [(0, 1), (1, 0), (1, 1), (1, 2)]
    m = Automaton([(*pair, "a", semiring.one) for pair in ends], 0, 2, semiring=semiring)
    assert m.best() == [0, 3]
    assert len({tuple(path) for _, path in m.k_best(5)}) == 5


def test_the_best_path_is_found_where_its_probability_underflows():
    arcs = [(step, step + 1, label, p) for step in range(200) for label, p in (("a", 0.001), ("b", 0.002))]
    m = Automaton(arcs, 0, 200, semiring=MaxTimes())
    assert m.best() == m.k_best(2)[0][1] == list(range(1, 400, 2))


def test_typed_decimals_tie_in_an_intersection():
    left = Automaton([(0, 1, "a", (0.1, 1)), (0, 1, "b", (0.3, 1))], 0, 1, semiring=MinCount())
    right = Automaton([(0, 1, "a", (0.2, 1)), (0, 1, "b", (0, 1))], 0, 1, semiring=MinCount())
    assert (left & right).value == (0.3, 2)
    assert (left & right & right).k_best(3) == [((0.3, 1), [1]), ((0.5, 1), [0])]
    gains = Automaton([(0, 1, "a", 0.1), (1, 2, "b", 0.2)], 0, 2, semiring=MaxPlus())
    assert (gains.value, gains.weight("ab"), gains.marginals().tolist()) == (0.3, 0.3, [0.3, 0.3])
    assert [arc[3] for arc in (gains & gains).arcs] == [0.2, 0.4]


@pytest.mark.parametrize(
    ("semiring", "element"),
    [(Real(), float), (Rational(), Fraction), (LogSumExp(), math.log), (MinCount(Real()), lambda p: (0, p))],
    ids=["real", "rational", "logarithms", "among the best"],
)
def test_samples_follow_the_values(semiring, element):
    weights = [(0, 0, 0.25), (0, 1, 1), (0, 1, 2), (0, 2, 1), (0, 3, 5), (1, 2, 0.5)]
    arcs, start, final = [(u, v, "a", p) for u, v, p in weights], {0: 1, 1: 2}, {1: 0.5, 2: 1}
    valued = ({state: element(p) for state, p in ends.items()} for ends in (start, final))
    m = Automaton([(*arc[:3], element(arc[3])) for arc in arcs], *valued, semiring=semiring)
    drawn, whole = Counter(map(tuple, m.sample(20_000, seed=1))), 4 / 0.75 + 2
    expected = {
        tuple(path): product_of(Real(), f) / whole for _, path, f in accepting(arcs, start, final, 15)
    }
    assert drawn.keys() <= expected.keys()
    assert all(abs(drawn[path] / 20_000 - share) < 0.01 for path, share in expected.items())
    assert m.sample(5, seed=2) == m.sample(5, seed=2)


def test_samples_are_drawn_only_among_the_best():
    m = Automaton([(0, 1, "a", (1, 1)), (0, 1, "b", (2, 9)), (0, 1, "c", (1, 1))], 0, 1, semiring=MinCount())
    assert {arc for (arc,) in m.sample(50, seed=0)} == {0, 2}


def test_only_a_cycle_on_an_accepting_path_makes_a_sum_diverge():
    arcs = [("s", "t", "a", 2), ("s", "dead", "a", 1), ("dead", "dead", "a", 1)]
    arcs += [("far", "far", "a", 1), ("far", "t", "a", 1), ("s", "far", "a", 0)]
    m = Automaton(arcs, "s", "t", semiring=Counting())
    assert (m.value, m.marginals().tolist(), m.sample(1)) == (2, [2, 0, 0, 0, 0, 0], [[0]])
    cycle = [("p", "q", None, 0.1), ("q", "r", None, 0.1), ("r", "p", None, -0.3)]
    m = Automaton(cycle, "p", "q", semiring=MinPlus())
    for ask in (lambda: m.value, m.best, m.marginals, lambda: m.k_best(2), lambda: m.weight("")):
        with pytest.raises(NegativeCycleError, match="cycle of states") as raised:
            ask()
        assert "".join(raised.value.cycle) in ("pqr", "qrp", "rpq")
    with pytest.raises(DivergenceError):
        Automaton.from_pattern("a*", semiring=Counting()).value  # noqa: B018


def test_an_epsilon_cycle_on_each_side_is_summed_once():
    m = Automaton([(0, 0, None, HALF), (0, 1, "a", 1)], 0, 1, semiring=Rational())
    assert (m.weight("a"), (m & m).value, (m & m & m).value) == (2, 4, 8)


def test_the_order_of_factors_is_kept():
    m = Automaton([(0, 1, "a", frozenset("x")), (1, 2, "b", frozenset("y"))], 0, 2, semiring=words)
    assert (Automaton.from_pattern("a/b*", semiring=words) & m).value == {"xy"}
    with pytest.raises(UnsupportedError, match="commutative"):
        m & m


@pytest.mark.parametrize("backend", ["python", pytest.param("numba", marks=pytest.mark.slow)])
def test_a_product_that_outgrows_its_arrays_is_complete(backend):
    def ring(size):
        arcs = [(i, (i + 1) % size, "a", 1) for i in range(size)]
        return Automaton(arcs, 0, size - 1, semiring=MinPlus())

    fan = Automaton(
        [(0, i, label, 0) for i in range(1, 21) for label in ("a", None)], 0, 1, semiring=MinPlus()
    )
    with use_backend(backend):
        both = ring(37) & ring(41)
        assert (both.num_states, both.value) == (37 * 41, 2 * (37 * 41 - 1))
        assert both.best() == list(range(37 * 41 - 1))
        assert len((fan & fan).k_best(9)) == 2


def test_an_intersection_visits_only_reachable_pairs():
    chain = Automaton([(i, i + 1, i, 1) for i in range(20_000)], 0, {3: 1}, semiring=Counting())
    both = chain & chain  # of 400 million pairs
    assert (both.num_states, both.value, both.arcs[-1]) == (4, 1, ((2, 2), (3, 3), 2, 1))


def test_a_product_that_would_not_fit_is_refused():
    m = Automaton([], dict.fromkeys(range(300_000), True), {}, semiring=Boolean())
    with pytest.raises(TooLargeError, match="the intersection"):
        m & m


@pytest.mark.slow
def test_memory_is_checked_before_it_is_taken(monkeypatch):
    """Of the two products, the first has all its arcs at one state, and the second has one at each."""
    fan = Automaton([(0, 1, "a", 1)] * 3000, 0, 1, semiring=MinPlus())
    rings = [
        Automaton([(i, (i + 1) % n, "a", 1) for i in range(n)], 0, 1, semiring=MinPlus())
        for n in (2003, 2011)
    ]
    wide = fan & Automaton([(0, 1, "a", 1)] * 300, 0, 1, semiring=MinPlus())  # this also loads the kernels
    monkeypatch.setattr(memory, "available_memory", lambda: 50_000_000)
    coin = Automaton([(0, 1, "a", 1)], 0, 1, semiring=Real())
    for job in (lambda: fan & fan, lambda: rings[0] & rings[1], wide.best, lambda: coin.sample(10**6)):
        tracemalloc.start()
        try:
            with pytest.raises(TooLargeError):
                job()
            assert tracemalloc.get_traced_memory()[1] < 50_000_000
        finally:
            tracemalloc.stop()


def test_an_intersection_does_not_leave_the_range_of_floats_unnoticed():
    huge = Automaton([(0, 1, "a", 1e200)], 0, 1, semiring=Real())
    with pytest.raises(DivergenceError, match="overflow"):
        huge & huge
    tiny = Automaton([(0, 1, "a", 1e-200)], 0, 1, semiring=MaxTimes())
    with pytest.warns(match="beyond the range of floats"):
        tiny & tiny


def test_arcs_are_read_alike_by_number_slice_and_list():
    arcs = [("p", "p", None, 1), ("p", "q", "a", 2), ("p", "q", "b", math.inf)]
    m = Automaton(arcs, "p", "q", semiring=MinPlus())
    assert [m.arcs[i] for i in range(3)] == m.arcs[:] == m.arcs[[0, 1, -1]] == arcs
    read = (m & m & m).arcs
    assert [read[i] for i in range(len(read))] == list(read)
    assert any(len(tail) == 3 for tail, _, _, _ in read)
    assert m.arcs[[]] == []
    for index, error in ((3, IndexError), ([-4], IndexError), (None, TypeError), ([0.5], TypeError)):
        with pytest.raises(error, match="arcs"):
            m.arcs[index]


def test_automata_that_accept_nothing_or_only_the_empty_word():
    empty, only = Automaton([], {}, {}, semiring=MinPlus()), Automaton([], 0, 0, semiring=MinPlus())
    for m in (empty, empty & only, only & empty, only & Automaton.from_pattern("a", semiring=MinPlus())):
        assert (m.value, m.weight("a"), m.best(), m.k_best(3), len(m.marginals())) == (
            math.inf,
            math.inf,
            None,
            [],
            0,
        )
    assert (only.value, only.weight([]), only.best(), only.k_best(3)) == (0, 0, [], [(0, [])])
    with pytest.raises(InputError, match="no term to draw"):
        Automaton([], {}, {}, semiring=Real()).sample(1)


def test_an_automaton_is_a_pattern_under_which_each_walk_counts_once():
    path = Graph.from_edges([(0, 1), (1, 2)], directed=True)
    arcs = [(0, 0, 7, 1), (0, 1, None, 1), (1, 1, 7, 1), (1, 1, 8, 0)]
    ambiguous = Automaton(arcs, 0, 1, semiring=Counting())
    assert ambiguous.weight([7, 7]) == 3
    assert all_pairs(path, Counting(), labels=[7, 7], pattern=ambiguous)[0, 2] == 1
    assert all_pairs(path, Counting(), labels=[7, 8], pattern=ambiguous)[0, 2] == 0
    with pytest.raises(UnsupportedError, match="must all be one"):
        all_pairs(path, MinPlus(), labels=[7, 7], pattern=Automaton(arcs, 0, 1, semiring=MinPlus()))


def test_a_pickled_intersection_keeps_its_arcs():
    m = Automaton(
        [("p", "q", None, 0.5), ("q", "q", "a", 0.25), ("p", "q", "a", 1)], "p", "q", semiring=MinPlus()
    )
    both = m & m
    copy = pickle.loads(pickle.dumps(both))
    assert (copy.arcs, copy.start, copy.final) == (both.arcs, both.start, both.final)
    assert (copy.value, copy.best()) == (both.value, both.best())


def test_bad_input_is_named():
    arcs = [(0, 1, "walk", 1)]
    for arguments, problem in [
        (([*arcs, (0, 1, "a")], 0, 1), "arc 1 must be"),
        (([*arcs, (0, 1, "a", -1)], 0, 1), "arc 1: "),
        ((arcs, 0, {1: 0.5}), "final state 1: "),
        ((arcs, 0, [1]), "dict.fromkeys"),
        (([([0], 1, "a", 1)], 0, 1), "state must be hashable"),
        ((7, 0, 1), "arcs must list"),
    ]:
        with pytest.raises(InputError, match=problem):
            Automaton(*arguments, semiring=Counting())
    m = Automaton(arcs, 0, 1, semiring=Counting())
    with pytest.raises(InputError, match="one semiring"):
        m & Automaton(arcs, 0, 1, semiring=MinPlus())
    with pytest.raises(InputError, match="has no order"):
        m.weight({"walk", "bus"})
    with pytest.raises(UnsupportedError, match="selective"):
        m.k_best(1)
    with pytest.raises(InputError, match="negative"):
        Automaton([(0, 1, "a", -1), (0, 1, "a", 2)], 0, 1, semiring=Real()).sample(1)
    with pytest.warns(match="no arc has the final state"):
        Automaton(arcs, 0, (0, 1), semiring=Counting())
    with pytest.warns(match="read as its characters"):
        m.weight("walk")
    with pytest.warns(match="'1' and 1 do not match"):
        Automaton.from_pattern("1*", semiring=Counting()).weight([1])


@pytest.mark.slow
@pytest.mark.skipif(not DATA, reason="SEMIRING_DATA is not set")
def test_the_published_probabilities_of_strings():
    """Problem 1 of the PAutomaC competition, whose solution is normalised over the strings."""
    folder, tables = Path(DATA, "models"), {}
    for line in (folder / "1.pautomac_model.txt").read_text().splitlines():
        if entry := re.match(r"\s+\((.*)\) (\S+)", line):
            tables[next(reversed(tables))][tuple(map(int, entry[1].split(",")))] = float(entry[2])
        elif line.strip():
            tables[line[0]] = {}
    stops, symbols = tables["F"], tables["S"]
    arcs = [
        (u, v, a, (1 - stops.get((u,), 0)) * symbols.get((u, a), 0) * p)
        for (u, a, v), p in tables["T"].items()
    ]
    start, final = ({state: p for (state,), p in tables[name].items()} for name in "IF")
    m = Automaton(arcs, start, final, semiring=Real())
    lines = (folder / "1.pautomac.test").read_text().splitlines()[1:]
    found = np.array([m.weight(map(int, line.split()[1:])) for line in lines])
    published = np.loadtxt(folder / "1.pautomac_solution.txt", skiprows=1)
    np.testing.assert_allclose(found / found.sum(), published, rtol=1e-9)
    assert m.value == pytest.approx(1, rel=1e-9)
