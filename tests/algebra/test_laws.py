import math
import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semiring as package
from semiring import Boolean, Product, Property, Semiring, check_laws
from semiring.errors import LawError
from tests.support.strategies import EXACT, FURTHER, ROUNDED, SYMBOLIC

ALL = EXACT | FURTHER | ROUNDED | SYMBOLIC


@pytest.mark.parametrize("name", ALL)
@settings(max_examples=15)
@given(data=st.data())
def test_every_semiring_keeps_its_laws(name, data):
    semiring, elements = ALL[name]
    assert check_laws(semiring, data.draw(st.lists(elements, min_size=3, max_size=3))) is None


def test_every_exported_semiring_has_a_strategy():
    exported = [getattr(package, name) for name in package.__all__]
    classes = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, Semiring)}
    assert classes - {type(semiring) for semiring, _ in ALL.values()} == {Semiring}


def define(**changes):
    parts = {"add": operator.add, "mul": operator.mul, "zero": 0, "one": 1}
    return Semiring.define("broken", **(parts | changes))


def widest_then_shortest_add(a, b):
    return (a[0], min(a[1], b[1])) if a[0] == b[0] else max(a, b)


@pytest.mark.parametrize(
    ("law", "semiring", "samples"),
    [
        ("additive identity", define(zero=1), [2]),
        ("multiplicative identity", define(one=2), [3]),
        ("annihilation", define(add=max, mul=operator.add, one=0), [2]),
        ("commutative addition", define(add=lambda a, b: a or b), [2]),
        ("associative addition", define(add=lambda a, b: abs(a - b)), [2, 3]),
        ("left distributive", define(mul=min, one=9), [2, 3]),
        ("idempotent", define(properties=Property.IDEMPOTENT), [2]),
        ("selective", define(add=math.gcd, properties=["selective"]), [2, 3]),
        ("bounded", define(add=max, properties=[Property.BOUNDED]), [2]),
        ("cancellative", define(add=max, mul=min, one=9.0, properties="cancellative"), [2.0, 3.0]),
        ("star", define(star=lambda a: 1), [2]),
    ],
)
def test_a_broken_law_is_named_with_a_counterexample(law, semiring, samples):
    with pytest.raises(LawError, match=law) as caught:
        check_laws(semiring, samples)
    assert caught.value.law == law
    assert set(caught.value.counterexample) <= {semiring.zero, semiring.one, *samples}


def test_concatenation_is_not_commutative():
    words, _ = EXACT["words"]
    claimed = define(add=words.add, mul=words.mul, zero=words.zero, one=words.one, properties="commutative")
    with pytest.raises(LawError, match="a·b = b·a"):
        check_laws(claimed, [frozenset("a"), frozenset("b")])


def test_widest_then_shortest_is_not_distributive():
    def mul(a, b):
        return (0, math.inf) if 0 in (a[0], b[0]) else (min(a[0], b[0]), a[1] + b[1])

    pairs = define(add=widest_then_shortest_add, mul=mul, zero=(0, math.inf), one=(math.inf, 0))
    with pytest.raises(LawError, match="distributive"):
        check_laws(pairs, [(1, 1), (2, 5)])


def test_huge_integers_get_no_tolerance():
    off_by_one = define(add=lambda a, b: a + b + (a > b > 10**30))
    with pytest.raises(LawError):
        check_laws(off_by_one, [10**40, 10**41])


def modulo(modulus, dtype):
    return define(add=lambda a, b: (a + b) % modulus, mul=lambda a, b: a * b % modulus, dtype=dtype)


def saturating(top):
    return define(add=min, mul=lambda a, b: min(a + b, top), zero=top, one=0, dtype="int64")


@pytest.mark.parametrize(
    ("semiring", "samples"),
    [
        (saturating(2**63 - 1), [1, 2]),
        (modulo(251, "uint8"), [20]),
        (modulo(251, "uint8"), [200, 100]),
        (modulo(256, "uint8"), [2]),
        (modulo(65521, "float32"), [60001, 54321]),
        (Product(Boolean(), modulo(251, "uint8")), [(True, 20)]),
    ],
)
def test_arithmetic_that_goes_wrong_in_the_declared_type_is_found(semiring, samples):
    with pytest.raises(LawError, match="declared type"):
        check_laws(semiring, samples)


@pytest.mark.parametrize(
    ("semiring", "samples"),
    [
        (saturating(2**62 - 1), [1, 2]),
        (modulo(251, "uint16"), [200, 100]),
        (define(dtype="uint8"), [200, 100]),
        (define(dtype="float32"), [0.1, -0.3, 1e30]),
        (define(star=lambda a: 1 / (1 - a)), [0.5, 3]),
        (define(star=lambda a: 1 / (1 - a), dtype="float64"), [0.5, 3]),
        (define(dtype="float64"), [0.6, 300]),
    ],
)
def test_lawful_arithmetic_in_a_type_and_stars_with_poles_pass(semiring, samples):
    assert check_laws(semiring, samples) is None


def test_a_star_that_always_fails_is_found():
    with pytest.raises(LawError, match="star"):
        check_laws(define(star=lambda a: 1 / 0), [2])
