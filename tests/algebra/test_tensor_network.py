"""`TensorNetwork` against a list of all its terms, finite differences and published marginals."""

import itertools
import math
import os
import pickle
import random
from collections import Counter
from fractions import Fraction
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from semiring import (
    Boolean,
    Counting,
    Expectation,
    Lex,
    LogSumExp,
    Matrix,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinPlus,
    Modular,
    Product,
    Property,
    Rational,
    Real,
    Semiring,
    TensorNetwork,
    Trellis,
    einsum,
)
from semiring.algorithms.linalg.einsum import tensors
from semiring.algorithms.sum_product import wide_floats
from semiring.errors import InputError, UnsupportedError
from semiring.testing import backends_for
from tests.support.strategies import EXACT, FURTHER, ROUNDED, SYMBOLIC, words

DATA = os.environ.get("SEMIRING_DATA")

users = Semiring.define(
    "user's", add=max, mul=min, zero=0, one=9, properties=Property.COMMUTATIVE | Property.SELECTIVE
)
CASES = EXACT | FURTHER | SYMBOLIC | {"user's": (users, st.integers(0, 9))}
CASES |= {name: ROUNDED[name] for name in ("log-sum-exp", "approximate 10^30")}
del CASES["regex"]  # equal languages have many expressions


def nested(labels, sizes, entry, chosen=()):
    if len(chosen) == len(labels):
        return entry(chosen)
    return [nested(labels, sizes, entry, (*chosen, i)) for i in range(sizes[labels[len(chosen)]])]


def interleaved(operands, inputs):
    return [item for pair in zip(operands, inputs, strict=True) for item in pair]


def plain(result):
    return result.tolist() if isinstance(result, Matrix | np.ndarray) else result


class Terms:
    """Every term of a network, one at a time."""

    def __init__(self, semiring, operands, inputs, sizes):
        self.semiring, self.operands, self.inputs, self.sizes = semiring, operands, inputs, sizes
        labels = sorted(set("".join(inputs)))
        values = itertools.product(*(range(sizes[label]) for label in labels))
        self.choices = [dict(zip(labels, chosen, strict=True)) for chosen in values]

    def term(self, at, without=None):
        factors = [
            reduce(lambda rows, label: rows[at[label]], labels, operand)
            for number, (operand, labels) in enumerate(zip(self.operands, self.inputs, strict=True))
            if number != without
        ]
        return reduce(self.semiring.mul, factors, self.semiring.one)

    def sums(self, labels, without=None):
        def entry(values):
            matching = [at for at in self.choices if tuple(at[label] for label in labels) == values]
            return reduce(self.semiring.add, [self.term(at, without) for at in matching], self.semiring.zero)

        return nested(labels, self.sizes, entry)


def agree(semiring, found, expected):
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(agree, itertools.repeat(semiring), found, expected))
    if semiring == SYMBOLIC["symbolic"][0]:
        return (found - expected).expand() == 0
    if semiring == ROUNDED["approximate 10^30"][0]:
        return abs(found - expected) * 10**29 <= expected
    return found == (pytest.approx(expected) if semiring == LogSumExp() else expected)


def as_elements(result, labels):
    """An array of pairs of numbers may hold each pair along a last axis."""
    if isinstance(result, list) and not labels:
        return tuple(as_elements(part, "") for part in result)
    return [as_elements(row, labels[1:]) for row in plain(result)] if labels else result


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        pytest.param(name, backend, marks=[pytest.mark.slow] if backend == "numba" else [])
        for name, (semiring, _) in CASES.items()
        for backend in ["auto", *backends_for(semiring)]
        if backend == "auto" or name in ("min-plus small", "counting", "min-count", "user pair", "words")
    ],
)
@settings(max_examples=12)
@given(data=st.data())
def test_every_answer_matches_a_list_of_the_terms(name, backend, data):
    semiring, elements = CASES[name]
    pool = [semiring.one, *map(semiring.element, data.draw(st.lists(elements, min_size=3, max_size=3)))]
    generator = data.draw(st.randoms(use_true_random=True))
    sizes = dict(zip("ijkl", generator.sample([1, 2, 2, 3, 3], 4), strict=True))
    inputs = [
        "".join(generator.choices("ijkl", k=generator.randint(0, 3))) for _ in range(generator.randint(1, 5))
    ]
    operands = [nested(labels, sizes, lambda _: generator.choice(pool)) for labels in inputs]
    terms = Terms(semiring, operands, inputs, sizes)
    network = TensorNetwork(*interleaved(operands, inputs), semiring=semiring, backend=backend)
    total, labels = terms.sums(""), sorted(set("".join(inputs)))
    assert agree(semiring, network.value, total)
    marginals = network.marginals()
    assert sorted(marginals) == labels
    for label in labels:
        assert agree(semiring, marginals[label].tolist(), terms.sums(label))
    assert agree(semiring, plain(network.marginal(*labels[:2])), terms.sums(labels[:2]))
    if Property.COMMUTATIVE in semiring.properties:
        for number, (found, own) in enumerate(zip(network.derivatives(), inputs, strict=True)):
            assert agree(semiring, as_elements(found, own), terms.sums(own, without=number))
    if Property.SELECTIVE in semiring.properties or isinstance(semiring, Lex):
        best = network.best()
        if total == semiring.zero:
            assert best is None
        elif Property.SELECTIVE in semiring.properties:
            assert terms.term(best) == total
        else:
            assert terms.term(best)[0] == total[0]


RING = ["ab", "bcx", "cd", "dae", "eb", "c"]
RING_SIZES = dict(zip("abcdex", [3, 5, 2, 3, 2, 2], strict=True))


def ring(semiring, entry, **options):
    generator = random.Random(1)
    operands = [nested(labels, RING_SIZES, lambda _: entry(generator)) for labels in RING]
    network = TensorNetwork(*interleaved(operands, RING), semiring=semiring, **options)
    return network, Terms(semiring, operands, RING, RING_SIZES)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("semiring", "entry", "memory"),
    [
        (Counting(), lambda g: g.randint(0, 3), 400),
        (MinCount(), lambda g: (g.randint(0, 2), g.randint(1, 2)), 800),
        (words, lambda g: frozenset(g.choice(["", "", "a", "b"])) or words.one, 20_000),
    ],
)
def test_slices_give_the_same_answers(semiring, entry, memory, workers):
    reports = []
    network, terms = ring(
        semiring, entry, memory=memory, workers=workers, progress=lambda *r: reports.append(r)
    )
    assert network.value == terms.sums("")
    assert len(reports) > 1
    assert reports == [(done, len(reports)) for done in range(1, len(reports) + 1)]
    assert {label: v.tolist() for label, v in network.marginals().items()} == {
        x: terms.sums(x) for x in RING_SIZES
    }
    assert network.marginal("b").tolist() == terms.sums("b")
    if semiring is not words:
        for number, (found, own) in enumerate(zip(network.derivatives(), RING, strict=True)):
            assert as_elements(found, own) == terms.sums(own, without=number)
    if semiring == MinCount():
        assert terms.term(network.best())[0] == network.value[0]


def test_derivatives_match_finite_differences():
    generator, inputs = np.random.default_rng(0), ["ij", "jkl", "li", "kk", "ij", ""]
    arrays = [generator.normal(size=shape) for shape in [(2, 3), (3, 4, 2), (2, 2), (4, 4), (2, 1), ()]]
    arrays[0][0] = 0  # dividing by an entry would fail here
    network = TensorNetwork(",".join(inputs), *arrays, semiring=Real())
    for number, derivative in enumerate(network.derivatives()):
        assert np.shape(derivative) == arrays[number].shape
        for cell in np.ndindex(arrays[number].shape):
            moved = [array.copy() for array in arrays]
            moved[number][cell] += 1e-3
            slope = (np.einsum(",".join(inputs) + "->", *moved) - network.value) / 1e-3
            assert np.asarray(derivative)[cell] == pytest.approx(slope, abs=1e-9)


@pytest.mark.parametrize("is_sliced", [False, True])
@pytest.mark.parametrize(
    ("semiring", "entry", "weight", "memory"),
    [
        (Real(), lambda g: g.choice([0, 1, 1.5, 2, 2]), Fraction, 400),
        (Counting(), lambda g: g.choice([0, 2, 2, 3, 3]), Fraction, 400),
        (Counting(), lambda g: g.choice([2, 3]) * 10**400, Fraction, 10_000),
        (Rational(), lambda g: Fraction(2, g.choice([3, 5, 4])), Fraction, 3000),
        (LogSumExp(), lambda g: g.random() - 1000, lambda x: Fraction(math.exp(x + 6000)), 400),
        (
            MinCount(),
            lambda g: (g.choice([0.1, 0.1, 0.3]), g.randint(1, 2)),
            lambda x: (x[0] < 0.7) * x[1],
            800,
        ),
    ],
)
def test_samples_fit_the_values_of_the_terms(semiring, entry, weight, memory, is_sliced):
    slices = []
    network, terms = ring(
        semiring, entry, memory=memory if is_sliced else None, progress=lambda _, total: slices.append(total)
    )
    drawn = network.sample(6000, seed=0)
    assert (max(slices) > 1) == is_sliced
    weights = [weight(terms.term(at)) for at in terms.choices]
    counts = Counter(tuple(sorted(at.items())) for at in drawn)
    observed = np.array([counts[tuple(at.items())] for at in terms.choices])
    total = sum(weights)
    expected = np.array([float(6000 * w / total) for w in weights])
    assert not observed[expected == 0].any()
    assert chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-3
    halves = [sum(at["b"] for at in half) / 3000 for half in (drawn[:3000], drawn[3000:])]
    assert halves[0] == pytest.approx(halves[1], abs=0.15)  # the draws are not sorted by slice


def test_samples_depend_on_the_seed_and_not_on_the_workers():
    one, three = (ring(Real(), random.Random.random, memory=400, workers=n)[0] for n in (1, 3))
    assert one.value == three.value
    assert one.sample(20, seed=5) == three.sample(20, seed=5) != one.sample(20, seed=6)
    assert one.sample(0) == []


def test_long_sums_are_drawn_in_blocks():
    table = np.zeros((5, 40_000), int)
    table[range(5), [7, 39_999, 0, 20_000, 3]] = 1
    drawn = TensorNetwork(
        table, "ij", np.ones(40_000, int), "j", [1] * 5, "i", semiring=Counting(), optimize=False
    )
    assert {(at["i"], at["j"]) for at in drawn.sample(100, seed=0)} == set(zip(*table.nonzero(), strict=True))


@pytest.mark.parametrize(
    ("semiring", "element"),
    [(MinPlus(), lambda x: x), (MaxPlus(), lambda x: x), (MinCount(), lambda x: (x, 1))],
)
def test_typed_decimals_tie_in_every_answer(semiring, element):
    x, y = [element(0.1), element(0.3)], [element(0.2), element(0.0)]
    network = TensorNetwork(x, "i", y, "i", semiring=semiring)
    assert network.marginals()["i"] == network.marginal("i") == Matrix([element(0.3)] * 2, semiring)
    assert network.value == einsum("i,i", x, y, semiring=semiring) == semiring.add(element(0.3), element(0.3))
    assert [derivative.tolist() for derivative in network.derivatives()] == [y, x]
    if semiring == MinCount():
        assert {at["i"] for at in network.sample(40, seed=0)} == {0, 1}


def test_the_backward_pass_takes_two_products_for_each_one(monkeypatch):
    terms, product = [], tensors.batched_product

    def counted(backend, layout, a, b):
        terms.append(a.size * b.shape[2])
        return product(backend, layout, a, b)

    monkeypatch.setattr(tensors, "batched_product", counted)
    pairs = itertools.combinations(range(7), 2)
    network = TensorNetwork(*[x for pair in pairs for x in (np.ones((4, 4)), pair)], semiring=MaxPlus())
    costs = []
    for job in (network.marginal, network.marginals, network.best):
        terms.clear()
        job()
        costs.append(sum(terms))
    assert costs[1] <= 3 * costs[0] + 7 * 16
    assert costs[2] == costs[0]


@pytest.mark.parametrize(
    ("power", "memory"), [(-600, None), (600, None), pytest.param(-600, 2000, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("semiring", "element"),
    [
        (Real(), lambda x: x),
        (MaxTimes(), lambda x: x),
        (Expectation(), lambda x: (x, 2 * x)),
        (Lex(MinPlus(), Real()), lambda x: (0.1, x)),
    ],
)
def test_a_product_may_leave_the_range_of_floats_and_come_back(semiring, element, power, memory):
    def network(scales):
        generator = random.Random(0)
        operands = [
            nested(labels, RING_SIZES, lambda _, scale=scale: element(generator.randint(1, 9) * scale))
            for labels, scale in zip(RING, scales, strict=True)
        ]
        return TensorNetwork(*interleaved(operands, RING), semiring=semiring, optimize=False, memory=memory)

    # Scaling by powers of two changes no digit.
    plain_one, scaled = network([1.0] * 6), network([2.0**x for x in (power, power, -power, -power, 0, 0)])
    assert (scaled.value, scaled.marginals()) == (plain_one.value, plain_one.marginals())
    assert scaled.marginal("a", "d") == plain_one.marginal("a", "d")
    assert scaled.derivatives()[-1] == plain_one.derivatives()[-1]


@pytest.mark.parametrize(
    ("semiring", "other"), [(Real(), 0.25), (MaxTimes(), 0.25), (MaxTimes(), Fraction(1, 3**900))]
)
@pytest.mark.parametrize("scale", [2.0**-700, 2.0**700])
def test_every_class_of_sums_keeps_a_term_that_leaves_the_range(semiring, other, scale):
    factors = [[scale, other], [scale, 0], [3 / scale, 1], [1 / scale, 1]]
    network = TensorNetwork(*interleaved(factors, "iiii"), semiring=semiring, optimize=False)
    assert network.value == einsum("i,i,i,i->", *factors, semiring=semiring, optimize=False) == 3
    assert Trellis([1, 1], [[1, 0], [0, 1]], factors, semiring=semiring).value == 3
    assert einsum("i,i,i->", *[[scale]] * 3, semiring=semiring) == (0 if scale < 1 else math.inf)


@pytest.mark.parametrize(("scale", "size"), [(1e-200, "1e-399"), (1e200, r"1e\+401")])
def test_a_sum_beyond_floats_is_refused_but_still_has_terms(scale, size):
    network = pair((scale, scale), (scale, 4 * scale))
    for ask in TensorNetwork.marginal, TensorNetwork.marginals:
        with pytest.raises(InputError, match=f"about {size}.*LogSumExp"):
            ask(network)
    assert sum(at["i"] for at in network.sample(2000, seed=0)) == pytest.approx(1600, abs=60)
    assert network.with_operands([scale] * 2, [scale, 4 * scale], semiring=MaxTimes()).best() == {"i": 1}


def test_large_integers_among_floats_that_underflow():
    operands = [[2**40], [2**40], [2.0**-600], [2.0**-600], [2.0**1000]]
    network = TensorNetwork(*interleaved(operands, "iiiii"), semiring=MaxTimes(), optimize=False)
    assert network.value == 2.0**-120


def test_terms_that_underflow_beside_larger_ones_need_no_wide_floats(monkeypatch):
    monkeypatch.setattr(wide_floats, "_widened", lambda _: pytest.fail("the floats were widened"))
    assert pair((1e-200, 2), (1e-200, 3)).value == 6


def test_a_sum_of_zero():
    for operand in ([0, 0], []):
        network = TensorNetwork(operand, "i", [1, 1], "j", semiring=Counting())
        assert network.value == 0
        assert {x: v.tolist() for x, v in network.marginals().items()} == {"i": operand, "j": [0, 0]}
        assert list(map(plain, network.derivatives())) == [[2] * len(operand), [0, 0]]
        with pytest.raises(InputError, match="the sum is zero"):
            network.sample(1)
        assert network.with_operands(operand, [1, 1], semiring=Boolean()).best() is None
    with pytest.raises(InputError, match="the sum is zero"):
        TensorNetwork(0, [], semiring=Counting()).sample(1)
    assert ring(Boolean(), lambda _: False, memory=50)[0].best() is None


@pytest.mark.parametrize(
    ("semiring", "ask", "message"),
    [
        (words, TensorNetwork.derivatives, "commutative"),
        (Counting(), TensorNetwork.best, "selective"),
        (LogSumExp(), TensorNetwork.best, "selective.*MaxPlus"),
        (Product(MinPlus(), MinPlus()), TensorNetwork.best, "selective"),
        (MinPlus(), lambda network: network.sample(1), "weights to draw by"),
        (MinCount(Modular(5)), lambda network: network.sample(1), "Modular"),
    ],
)
def test_a_missing_property_is_named(semiring, ask, message):
    with pytest.raises(UnsupportedError, match=message):
        ask(TensorNetwork([semiring.one], "i", semiring=semiring))


def pair(x=(1, 2), y=(3, 4)):
    return TensorNetwork(list(x), "i", list(y), "i", semiring=Real())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TensorNetwork(semiring=Real()), "followed by its labels"),
        (lambda: TensorNetwork([1], "i"), "TensorNetwork needs semiring="),
        (lambda: TensorNetwork([1], "i", [2], semiring=Real()), "each operand needs its labels"),
        (lambda: TensorNetwork("i->i", [1], semiring=Real()), "call marginal"),
        (lambda: TensorNetwork("...", [1], semiring=Real()), "label for each axis"),
        (lambda: TensorNetwork([1], "ij", semiring=Real()), "1 axis and 2 indices"),
        (lambda: TensorNetwork([1], "i", semiring=Real(), memory="lots"), "memory must be"),
        (lambda: pair(y=(1, 2, 3)), "size 3 in operand 1, but 2"),
        (lambda: pair().marginal("k"), "'k' of the output is in no operand"),
        (lambda: pair().marginal(["i"]), "hashable"),
        (lambda: pair().with_operands([1, 2]), "2 operands, not 1"),
        (lambda: pair().with_operands([1, 2], [1]), r"operand 1 has shape \(1,\)"),
        (lambda: pair().sample(-1), "number of samples"),
        (lambda: pair().sample(1, seed="x"), "seed must be"),
        (lambda: pair((-1, 2), (-3, 4)).sample(1), "negative"),
        (lambda: TensorNetwork([1], "i", Real()), r"semiring=Real\(\)"),
    ],
)
def test_bad_calls_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_other_operands_keep_the_order_where_their_semiring_allows_it():
    network, _ = ring(Counting(), lambda g: g.randint(0, 3))
    _, lengths = ring(MinPlus(), lambda g: g.randint(0, 9))
    other = network.with_operands(*lengths.operands, semiring=MinPlus())
    assert (other.order, other.value) == (network.order, lengths.sums(""))
    _, letters = ring(words, lambda g: frozenset(g.choice("ab")))
    assert network.with_operands(*letters.operands, semiring=words).value == letters.sums("")


@pytest.mark.parametrize(
    ("semiring", "entry"), [(MinCount(), lambda g: (g.randint(0, 3) / 10, 1)), (Real(), random.Random.random)]
)
def test_a_network_pickles_with_its_order(semiring, entry):
    network, _ = ring(semiring, entry, memory=800, progress=lambda *_: None)
    copy = pickle.loads(pickle.dumps(network))
    assert (copy.order, copy.value, copy.sample(5, 0)) == (network.order, network.value, network.sample(5, 0))


@pytest.mark.slow
@pytest.mark.skipif(not DATA, reason="SEMIRING_DATA is not set")
@pytest.mark.parametrize("name", ["Grids_11", "Promedus_14", "Segmentation_11"])
def test_the_published_marginals_of_the_uai_competition(name):
    def numbers(suffix):
        return iter(Path(DATA, "models", name + suffix).read_text().split())

    def counted(items, kind):
        return [kind(next(items)) for _ in range(int(next(items)))]

    model, evidence, published = numbers(".uai"), numbers(".uai.evid"), numbers(".uai.MAR")
    assert (next(model), next(published)) == ("MARKOV", "MAR")
    sizes = counted(model, int)
    scopes = [counted(model, int) for _ in range(int(next(model)))]
    tables = [np.reshape(counted(model, float), [sizes[variable] for variable in scope]) for scope in scopes]
    for _ in range(int(next(evidence))):
        scopes.append([int(next(evidence))])
        tables.append(np.eye(sizes[scopes[-1][0]])[int(next(evidence))])
    with np.errstate(divide="ignore"):
        network = TensorNetwork(*interleaved(map(np.log, tables), scopes), semiring=LogSumExp())
    marginals = network.marginals()
    assert int(next(published)) == len(sizes)
    for variable in range(len(sizes)):
        found = np.exp(marginals[variable].to_numpy() - network.value)
        assert found == pytest.approx(counted(published, float), rel=1e-5, abs=1e-6)
