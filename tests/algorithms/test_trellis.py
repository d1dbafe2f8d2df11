"""`Trellis` against a list of all paths, and what it says to input that does not fit."""

import itertools
import math
import pickle
import random
from collections import Counter
from fractions import Fraction
from typing import ClassVar

import numpy as np
import pytest
import scipy.sparse
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Counting,
    Expectation,
    Lex,
    LogSumExp,
    Matrix,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinPlus,
    Polynomial,
    Product,
    Property,
    Rational,
    Real,
    Trellis,
)
from semiring.backends import Backend, register_backend, registry, use_backend
from semiring.errors import InputError, UnsupportedError
from semiring.interface import declares
from tests.support.strategies import EXACT, FURTHER, ROUNDED, SYMBOLIC, words
from tests.support.trellis_oracle import Paths

INF = math.inf
# Equal regular expressions need not be written alike.
CASES = EXACT | SYMBOLIC | {name: case for name, case in FURTHER.items() if name != "regex"}
CASES |= {name: ROUNDED[name] for name in ("log-sum-exp", "approximate")}
UNCOMPILED = [
    (name, backend)
    for name, (semiring, _) in CASES.items()
    for backend in ("python", "numpy", "flint")
    if registry.get_backend(backend).supports(semiring)
]
# Each semiring and width of word is a kernel to compile, so these draw from a few elements.
COMPILED = {
    "boolean": [False, True, True],
    "min-plus float": [INF, 0.5, 1.0, -1.5],
    "max-min": [-INF, 1, 2, INF],
    "counting": [0, 1, 2],
    "mod 6": [0, 1, 2, 3, 5],
    "min-count": [(INF, 0), (0, 1), (1, 2), (0, 3)],
    "user pair": [(INF, 0), (0.5, 1), (1.0, 2)],
    "real": [0.0, 0.5, -1.5, 1.0],
    "log-sum-exp": [-INF, 0.5, -1.0, -900.0],
}


def assert_same(semiring, found, expected):
    if isinstance(expected, list):
        assert len(found) == len(expected)
        for pair in zip(found, expected, strict=True):
            assert_same(semiring, *pair)
    elif semiring in (LogSumExp(), CASES["approximate"][0]):
        assert found == expected or abs(found - expected) * 10**12 <= max(abs(expected), 1)
    elif semiring == CASES["symbolic"][0]:
        assert (found - expected).expand() == 0
    else:
        assert found == expected


def check_against_all_paths(semiring, element, size, lengths, changes, sparse, backend):
    """`element()` draws an entry, and `lengths` is a list or the length of the only sequence."""

    def table(height):
        return [[element() for _ in range(size)] for _ in range(height)]

    is_batch = isinstance(lengths, list)
    start, end = table(2)
    shared = None if changes else table(size)
    sequences = [
        Paths(semiring, start, [shared or table(size) for _ in range(length - 1)], table(length), end)
        for length in (lengths if is_batch else [lengths])
    ]
    form = (lambda rows: Matrix(rows, semiring).to_sparse()) if sparse else (lambda rows: rows)
    transitions = [form(step) for paths in sequences for step in paths.steps] if changes else form(shared)
    weights = [row for paths in sequences for row in paths.weights]
    trellis = Trellis(
        start, transitions, weights, semiring, end, lengths if is_batch else None, backend=backend
    )

    values = [paths.value() for paths in sequences]
    assert_same(semiring, trellis.value.tolist() if is_batch else [trellis.value], values)
    assert_same(semiring, trellis.marginals().tolist(), [row for x in sequences for row in x.marginals()])
    if declares(semiring, Property.COMMUTATIVE):
        check_derivatives(trellis.derivatives(), sequences, is_batch, changes, sparse)
    if declares(semiring, Property.SELECTIVE) or isinstance(semiring, Lex):
        check_best(trellis.best(), sequences, values)


def check_derivatives(found, sequences, is_batch, changes, sparse):
    semiring, states = sequences[0].semiring, range(len(sequences[0].start))
    expected = {"start": [], "end": [], "weights": [], "transitions": []}
    for paths in sequences:
        known = paths.derivatives()
        for name in ("start", "end"):
            expected[name].append([known.get((name, i), semiring.zero) for i in states])
        expected["weights"] += [[known["weights", t, i] for i in states] for t in range(len(paths.weights))]
        steps = range(len(paths.steps))
        for group in [[t] for t in steps] if changes else [steps]:
            stored = [
                [[t for t in group if not sparse or paths.steps[t][i][j] != semiring.zero] for j in states]
                for i in states
            ]
            expected["transitions"].append(
                [[paths.total(known["steps", t, i, j] for t in stored[i][j]) for j in states] for i in states]
            )
    assert found.keys() == expected.keys()
    for name, tables in expected.items():
        is_listed = is_batch or name == "weights" or (name == "transitions" and changes)
        listed = [x.tolist() for x in found[name]] if isinstance(found[name], list) else found[name].tolist()
        assert_same(semiring, listed, tables if is_listed else tables[0])


def check_best(states, sequences, values):
    semiring = sequences[0].semiring
    if semiring.zero in values:
        assert states is None
        return
    remaining = iter(states.tolist())
    for paths, value in zip(sequences, values, strict=True):
        term = paths.values()[tuple(itertools.islice(remaining, len(paths.weights)))]
        assert term == value if declares(semiring, Property.SELECTIVE) else term[0] == value[0]
    assert not list(remaining)


@pytest.mark.parametrize(("name", "backend"), UNCOMPILED)
@settings(max_examples=10)
@given(
    data=st.data(),
    size=st.integers(1, 3),
    lengths=st.integers(0, 3) | st.lists(st.integers(0, 3), min_size=1, max_size=3),
    changes=st.booleans(),
    sparse=st.booleans(),
)
def test_every_semiring_against_all_paths(name, backend, data, size, lengths, changes, sparse):
    semiring, elements = CASES[name]
    element = lambda: semiring.element(data.draw(elements))  # noqa: E731
    check_against_all_paths(semiring, element, size, lengths, changes, sparse, backend)


@pytest.mark.parametrize(
    ("name", "sparse"),
    [
        pytest.param(name, sparse, marks=[] if name == "boolean" and not sparse else pytest.mark.slow)
        for name in COMPILED
        for sparse in (False, True)
    ],
)
def test_kernels_against_all_paths(name, sparse):
    rng, semiring = random.Random(name), CASES[name][0]
    shapes = [(1, 3), (3, 4), (2, [3, 0, 1, 4]), (9, 2), (3, 1)]
    for (size, lengths), changes in itertools.product(shapes, (False, True)):
        element = lambda: rng.choice(COMPILED[name])  # noqa: E731
        check_against_all_paths(semiring, element, size, lengths, changes, sparse, "numba")


def test_a_backend_of_a_user_takes_every_step(monkeypatch):
    class Plain(Backend):
        name = "plain chain"
        products: ClassVar[list] = []

        def supports(self, semiring):
            return semiring == MinPlus()

        def matmul(self, semiring, a, b):
            self.products.append(len(a))
            return [
                [min(map(sum, zip(row, column, strict=True))) for column in zip(*b, strict=True)] for row in a
            ]

    monkeypatch.setattr(registry, "_instances", dict(registry._instances))
    register_backend(Plain)
    rng = random.Random(0)
    for changes, sparse in itertools.product((False, True), repeat=2):
        check_against_all_paths(
            MinPlus(), lambda: rng.choice([0, 1, 2, INF]), 3, [3, 2], changes, sparse, Plain.name
        )
    Plain.products.clear()
    with use_backend(Plain.name):
        trellis = Trellis([0, 1], [[0, 1], [1, 0]], [[1, 0]] * 12, MinPlus(), lengths=[4, 4, 4])
    assert trellis.value.tolist() == [1, 1, 1]
    assert Plain.products == [3] * 4  # the three sequences move together


@pytest.mark.parametrize("semiring", [Real(), LogSumExp()], ids=repr)
def test_derivatives_against_finite_differences(semiring):
    rng = np.random.default_rng(0)
    shapes = {"start": 3, "transitions": (3, 3), "weights": (6, 3), "end": 3}
    factors = {name: rng.uniform(0.2, 1.5, shape) for name, shape in shapes.items()}
    trellis = Trellis(**factors, semiring=semiring)
    for name, derivative in trellis.derivatives().items():
        slopes = derivative.to_numpy()
        if semiring == LogSumExp():
            slopes = np.exp(slopes + factors[name] - trellis.value)
        for index in np.ndindex(slopes.shape):
            nudge = np.zeros(slopes.shape)
            nudge[index] = 1e-6
            up, down = (
                Trellis(**factors | {name: factors[name] + sign * nudge}, semiring=semiring).value
                for sign in (1, -1)
            )
            assert slopes[index] == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-8)


SAMPLED = {
    "real": (Real(), float),
    "rational": (Rational(), lambda x: Fraction(x, 7)),
    "huge counts": (Counting(), lambda x: x * 10**200),
    "logarithms": (LogSumExp(), lambda x: math.log(x) - 800 if x else -INF),
    "among the best": (MinCount(), lambda x: (x // 4, x) if x else (INF, 0)),
}


@pytest.mark.parametrize("name", SAMPLED)
@pytest.mark.parametrize("sparse", [False, True])
def test_samples_fit_their_distribution(name, sparse):
    semiring, element = SAMPLED[name]
    start, steps = [1, 2, 3], [[[1, 0, 2], [3, 1, 1], [0, 4, 2]], [[2, 1, 0], [1, 4, 3], [1, 1, 2]]]
    weights, end = [[3, 1, 2], [1, 2, 1], [2, 1, 3]], [1, 3, 2]

    def converted(x):
        return list(map(converted, x)) if isinstance(x, list) else element(x)

    paths = Paths(semiring, *converted([start, steps, weights, end]))
    if name == "among the best":
        shares = {path: x[1] for path, x in paths.values().items() if x[0] == paths.value()[0]}
    else:
        shares = {path: x for path, x in Paths(Counting(), start, steps, weights, end).values().items() if x}
    transitions = [Matrix(step, semiring).to_sparse() if sparse else step for step in paths.steps]
    # The sequence under test is the second of two, so that its matrices are found by their numbers.
    trellis = Trellis(
        paths.start,
        transitions[1:] + transitions,
        paths.weights[:2] + paths.weights,
        semiring,
        paths.end,
        [2, 3],
    )
    samples = trellis.sample(6000, seed=1)
    seen = Counter(map(tuple, samples[:, 2:].tolist()))
    assert seen.keys() <= shares.keys()
    expected = [6000 * share / sum(shares.values()) for share in shares.values()]
    assert scipy.stats.chisquare([seen[path] for path in shares], expected).pvalue > 0.001
    assert np.array_equal(trellis.sample(50, seed=2), trellis.sample(50, seed=2))
    assert not np.array_equal(trellis.sample(50, seed=2), trellis.sample(50, seed=3))


def test_typed_decimals_tie():
    one = MinCount().one
    weights = [[(0.1, 1), (0.3, 1)], [(0.2, 1), (0.0, 1)]]
    trellis = Trellis([one, one], Matrix.identity(2, MinCount()), weights)
    assert trellis.value == (0.3, 2)
    assert trellis.marginals().tolist() == [[(0.3, 1)] * 2] * 2
    assert set(trellis.sample(40, seed=0)[:, 0].tolist()) == {0, 1}
    plain = Trellis([0, 0], Matrix.identity(2, MaxPlus()), [[-0.1, -0.3], [-0.2, 0.0]])
    assert (plain.value, plain.best().tolist()) == (-0.3, [0, 0])


def test_a_product_may_leave_the_range_of_floats_and_come_back():
    # The first state falls to 1e-900 of the other, which then ends.
    weights = [[1e-300, 1.0]] * 3 + [[1e300, 1.0]] * 3 + [[-0.5, 0.0]]
    trellis = Trellis([1, 1], scipy.sparse.eye_array(2), weights, Real())
    assert trellis.value == pytest.approx(-0.5)
    assert trellis.marginals().to_numpy() == pytest.approx(np.array([[-0.5, 0]] * 7))
    assert trellis.derivatives()["transitions"][0, 0] == pytest.approx(-3)
    likeliest = Trellis([1, 1], np.eye(2), np.abs(weights), MaxTimes())
    assert (likeliest.value, likeliest.best().tolist()) == (pytest.approx(0.5), [0] * 7)


@pytest.mark.parametrize(
    ("semiring", "exact"),
    [
        (Real(), Rational()),
        (Expectation(), Expectation(Rational())),
        (Product(Counting(), Real()), Product(Counting(), Rational())),
    ],
    ids=repr,
)
def test_wide_floats_round_like_floats(semiring, exact):
    rng = random.Random(3)

    def table(height, exponent):
        entries = [
            [Fraction(rng.randint(1, 9)) * Fraction(2) ** exponent for _ in "ab"] for _ in range(height)
        ]
        pair = (lambda x: (x, 3 * x)) if isinstance(semiring, Expectation) else (lambda x: (2, x))
        return entries if semiring == Real() else [list(map(pair, row)) for row in entries]

    weights = [table(1, exponent)[0] for exponent in (-129, -700, -900, 127, 1000, 600)]
    arguments = table(1, 0)[0], table(2, 0), weights
    found, expected = (
        np.array(Trellis(*arguments, s).marginals().tolist(), float) for s in (semiring, exact)
    )
    assert found == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(("weight", "size"), [(1e-200, "1e-600"), (1e200, r"1e\+600")])
def test_a_sum_beyond_floats_is_refused_but_still_has_paths(weight, size):
    arguments = [1, 1], np.eye(2), [[weight / 1e9, weight]] * 3
    for ask in (lambda trellis: trellis.value, Trellis.marginals, Trellis.derivatives):
        with pytest.raises(InputError, match=f"about {size}.*LogSumExp"):
            ask(Trellis(*arguments, Real()))
    assert Trellis(*arguments, Real()).sample(2, seed=0).tolist() == [[1, 1, 1]] * 2
    assert Trellis(*arguments, MaxTimes()).best().tolist() == [1, 1, 1]


def test_a_zero_sum():
    arguments = [1, 0], [[0, 1], [0, 1]], [[1, 1], [1, 0]]
    assert Trellis(*arguments, Counting()).value == 0
    assert Trellis(*arguments, Counting()).marginals().tolist() == [[0, 0], [0, 0]]
    assert Trellis(*arguments, MaxTimes()).best() is None
    for semiring in (Counting(), Real()):
        with pytest.raises(InputError, match="the sum is zero"):
            Trellis(*arguments, semiring).sample(1)


@pytest.mark.parametrize("weights", [[], np.empty((0, 2))])
def test_an_empty_sequence_has_only_the_empty_path(weights):
    trellis = Trellis(
        [(1, 1), (2, 1)], [[(1, 1)] * 2] * 2, weights if isinstance(weights, list) else [], MinCount()
    )
    assert (trellis.value, trellis.best().shape, trellis.sample(3).shape) == ((0, 1), (0,), (3, 0))
    trellis = Trellis([0.5, 0.5], np.eye(2), weights, Real())
    assert (trellis.value, trellis.marginals().shape) == (1.0, (0, 2))
    assert Trellis([1, 1], np.eye(2), weights, Real(), lengths=[]).value.tolist() == []


FITTING = {"start": [1, 1], "transitions": np.eye(2), "weights": np.ones((3, 2)), "semiring": Real()}


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"start": []}, "at least one state"),
        ({"start": np.eye(2)}, r"start: expected a vector, not the shape \(2, 2\)"),
        ({"start": 1}, "start: "),
        ({"end": [1, 1, 1]}, "end needs 2 entries, not 3"),
        ({"weights": np.ones((2, 3))}, "weights needs 2 columns.*transpose"),
        ({"weights": np.ones(2)}, "weights: expected a matrix"),
        ({"weights": [1, 1]}, r"weights: expected a matrix, not the shape \(2,\)"),
        ({"weights": [[1, 1], [1]]}, "weights: .*differ in length"),
        ({"weights": [[1, math.nan]]}, "weights: .*nan"),
        ({"weights": Matrix([[1, 1]], Counting())}, "weights: a matrix over Counting"),
        ({"transitions": np.ones((2, 3))}, r"transitions: .*\(2, 2\).*not the shape \(2, 3\)"),
        ({"transitions": [1, 1]}, "transitions: .*not the shape"),
        ({"transitions": scipy.sparse.eye_array(3)}, r"transitions: .*not the shape \(3, 3\)"),
        ({"transitions": Matrix([[1, 0], [0, 1]], Counting()).to_sparse()}, "a matrix over Counting"),
        ({"transitions": np.ones((3, 2, 2))}, "3 matrices, but there are 2 steps"),
        ({"transitions": np.ones((1, 2, 2))}, "there are 2 steps"),
        ({"transitions": np.ones((2, 2, 2)), "lengths": [1, 2]}, "2 matrices, but"),
        ({"lengths": [1, 1]}, "add up to 2, but weights has 3 rows"),
        ({"lengths": [4, -1]}, "whole numbers"),
        ({"lengths": [1.5, 1.5]}, "whole numbers"),
        ({"lengths": 3}, "must list"),
        ({"semiring": None}, "needs a semiring"),
        ({"semiring": Real}, "pass an instance"),
    ],
)
def test_arguments_that_do_not_fit(changed, message):
    with pytest.raises(InputError, match=message):
        Trellis(**FITTING | changed)


def test_a_missing_property_is_named():
    with pytest.raises(UnsupportedError, match="selective"):
        Trellis(**FITTING).best()
    with pytest.raises(UnsupportedError, match="weights to draw by"):
        Trellis(**FITTING | {"semiring": MaxPlus()}).sample(1)
    with pytest.raises(UnsupportedError, match="commutative"):
        Trellis([words.one], [[words.one]], [[words.one]], words).derivatives()
    with pytest.raises(UnsupportedError, match="flint backend cannot"):
        Trellis(**FITTING, backend="flint")
    with pytest.raises(InputError, match="negative"):
        Trellis(**FITTING | {"end": [2, -1]}).sample(1)


def test_a_scipy_matrix_has_no_transition_where_it_stores_none():
    # The stored 0 is a transition of log-probability 0.
    transitions = scipy.sparse.coo_array(([0.0, -1.0], ([0, 1], [1, 0])), (2, 2))
    for given_as in (transitions, [transitions, [[-INF, 0], [-1, -INF]]]):
        trellis = Trellis([0, -INF], given_as, np.zeros((3, 2)), MaxPlus())
        assert (trellis.value, trellis.best().tolist()) == (-1, [0, 1, 0])


def test_pairs_may_be_the_last_axis_of_an_array():
    start, step, weights = np.ones((2, 2)), np.ones((2, 2, 2)), np.ones((3, 2, 2))
    for transitions in (step, step.tolist(), np.stack([step, step])):
        assert Trellis(start, transitions, weights, Expectation()).value == (8.0, 48.0)


def test_strings_without_adjacent_ones_by_their_number_of_ones():
    trellis = Trellis([1, 1], [[1, 1], [1, 0]], [[1, (0, 1)]] * 30, Polynomial())
    assert trellis.value == tuple(math.comb(31 - ones, ones) for ones in range(16))


def test_later_changes_to_the_arguments_do_not_reach_it():
    weights = np.ones((3, 2))
    trellis = Trellis(**FITTING | {"weights": weights})
    weights[:] = 5
    assert trellis.value == 2


@pytest.mark.parametrize("transitions", [np.eye(2), [np.eye(2)], [scipy.sparse.eye_array(2)]])
def test_pickling(transitions):
    trellis = Trellis(
        [1, 2], transitions, [[1, 2], [3, 4], [5, 6]], Counting(), [1, 3], [2, 1], backend="python"
    )
    copy = pickle.loads(pickle.dumps(trellis))
    assert (copy.value.tolist(), copy.marginals().backend) == ([51, 41], "python")
    assert repr(copy) == "<Trellis of 2 states and 3 rows in 2 sequences, over Counting()>"
