import math
import pickle
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from semiring import (
    Approximate,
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
    Semiring,
    Symbolic,
)
from semiring.errors import DivergenceError, InputError, NegativeCycleError, UnsupportedError, ZeroCycleError
from semiring.scalars import to_text
from tests.support.strategies import EXACT, FURTHER, ROUNDED, SYMBOLIC, user_pair, words

ALL = EXACT | FURTHER | ROUNDED | SYMBOLIC


@pytest.mark.parametrize("name", ALL)
def test_semirings_are_immutable_hashable_and_picklable(name):
    semiring, _ = ALL[name]
    copy = pickle.loads(pickle.dumps(semiring))
    assert copy == semiring and hash(copy) == hash(semiring)
    assert copy.mul(copy.one, copy.one) == semiring.one
    with pytest.raises(AttributeError):
        semiring.zero = 1


def test_equality_follows_structure():
    assert MinCount() == Lex(MinPlus(), Counting())
    assert hash(MinCount()) == hash(Lex(MinPlus(), Counting()))
    assert MinCount() != Product(MinPlus(), Counting())
    assert Modular(5) != Modular(7) != Capped(7)
    assert words != user_pair


@pytest.mark.parametrize(
    ("first", "missing"), [(MaxMin(), "cancellative"), (Counting(), "selective"), (MinCount(), "selective")]
)
def test_lex_names_the_property_that_its_first_part_lacks(first, missing):
    with pytest.raises(UnsupportedError, match=missing):
        Lex(first, MinPlus())


@pytest.mark.parametrize(
    ("semiring", "value"),
    [
        (MinPlus(), math.nan),
        (MinPlus(), -math.inf),
        (MinPlus(), "1"),
        (MaxPlus(), math.inf),
        (MaxTimes(), -1),
        (Counting(), -1),
        (Counting(), 1.5),
        (Modular(5), math.inf),
        (Boolean(), 2),
        (MinCount(), 3),
        (MinCount(), (1, 2, 3)),
        (KShortest(2), (1, None)),
        (LogSumExp(), math.inf),
        (Symbolic(), math.inf),
        (user_pair, (0.0, 2**63)),
        (user_pair, (0.0, 0.5)),
        (user_pair, 1.0),
        (Lex(Lex(MinPlus(), MinPlus()), Counting()), ((1, math.inf), 1)),
    ],
)
def test_values_outside_a_semiring_are_refused(semiring, value):
    with pytest.raises(InputError, match="not an element"):
        semiring.element(value)


def test_elements_become_plain_python_numbers():
    found = [MinPlus().element(x) for x in (np.int8(3), np.float32(0.5), Decimal("0.1"), np.True_)]
    assert found == [3, 0.5, Fraction(1, 10), 1]
    assert [type(x) for x in found] == [int, float, Fraction, int]


def test_infinity_absorbs_integers_too_large_for_a_float():
    assert MinPlus().mul(10**400, math.inf) == math.inf


@pytest.mark.parametrize("accuracy", [1, 1000, 10**30])
def test_the_approximation_factor_survives_many_steps(accuracy):
    semiring, estimate, exact = Approximate(accuracy), 1, 1
    for _ in range(3000):
        estimate, exact = semiring.add(semiring.mul(estimate, 3), estimate), 4 * exact
        estimate, exact = semiring.mul(estimate, 7), 7 * exact
    assert estimate != exact
    assert max(estimate, exact) * accuracy <= min(estimate, exact) * (accuracy + 1)


@pytest.mark.parametrize(
    ("semiring", "value", "error"),
    [
        (MinPlus(), -1, NegativeCycleError),
        (MinCount(), (-1, 1), NegativeCycleError),
        (MinCount(), (0, 1), ZeroCycleError),
        (Counting(), 1, DivergenceError),
        (Modular(5), 2, DivergenceError),
        (MaxTimes(), 2, DivergenceError),
        (LogSumExp(), 0.0, DivergenceError),
        (words, frozenset("a"), DivergenceError),
    ],
)
def test_a_star_without_a_value_is_an_error(semiring, value, error):
    with pytest.raises(error):
        semiring.star(value)


def test_stars_that_have_a_value():
    assert Modular(8).star(2) == 1 + 2 + 4
    assert Capped(9).star(1) == 9
    assert KShortest(3).star((2, 3)) == (0, 2, 3)
    assert math.exp(LogSumExp().star(math.log(0.75))) == pytest.approx(4)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Modular(0),
        lambda: Capped(1.5),
        lambda: Approximate(-1),
        lambda: KShortest(0),
        lambda: MinCount(Counting),
        lambda: Semiring.define("x", add=1, mul=min, zero=0, one=1),
        lambda: Semiring.define("x", add=max, mul=min, zero=0, one=math.inf, dtype="int32"),
        lambda: Semiring.define("x", add=max, mul=min, zero=0, one=1, dtype="text"),
        lambda: Semiring.define("x", add=max, mul=min, zero=0, one=1, properties=["fast"]),
    ],
)
def test_bad_definitions_are_refused(build):
    with pytest.raises(InputError):
        build()


def test_long_numbers_print_without_touching_the_limit():
    limit = sys.get_int_max_str_digits()
    assert to_text(Fraction(10**5000, 3)) == "1" + "0" * 5000 + "/3"
    assert sys.get_int_max_str_digits() == limit


def test_the_square_of_a_symbolic_sum_is_expanded():
    semiring = Symbolic()
    a, b = semiring.element("a"), semiring.element("b")
    assert semiring.mul(a + b, a + b) == a**2 + 2 * a * b + b**2
