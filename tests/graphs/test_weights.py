from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.errors import InputError
from semiring.graphs import Graph
from semiring.graphs.weights import Weights, exact_weights


def exactly(values):
    weights = exact_weights(values, str)
    return [Fraction(value, weights.scale) for value in weights.scaled.tolist()]


def test_ties_are_those_of_the_decimals():
    a, b, c = exact_weights([0.1, 0.2, 0.3], str).scaled
    assert a + b == c


@pytest.mark.parametrize(
    ("values", "restored"),
    [
        ([1, True, np.int8(3)], (1, 1, 3)),
        ([2**53 + 1, -(10**30)], (2**53 + 1, -(10**30))),
        ([1, 1e-23], (1.0, 1e-23)),
        ([5e-324, 1.7e308], (5e-324, 1.7e308)),
        ([Decimal("0.10"), 2], (Fraction(1, 10), Fraction(2))),
        ([Fraction(1, 3), 0.1], (Fraction(1, 3), Fraction(1, 10))),
        (["7", " 8 "], (7, 8)),
        (["0.1", "1e3"], (0.1, 1000.0)),
        (np.array([0.1, 0.3], dtype=np.float32), (0.1, 0.3)),
        (np.array([0.1], dtype=np.float16), (0.1,)),
        (np.array([2**64 - 1], dtype=np.uint64), (2**64 - 1,)),
    ],
)
def test_weights_come_back_in_the_kind_given(values, restored):
    weights = Graph.from_arrays(range(len(values)), range(1, len(values) + 1), values).weights
    assert weights == restored
    assert list(map(type, weights)) == list(map(type, restored))


def test_a_large_integer_among_floats_is_not_rounded():
    assert exactly([2**53 + 1, 0.5]) == [2**53 + 1, Fraction(1, 2)]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=8))
def test_any_float_means_its_shortest_decimal(values):
    assert exactly(np.array(values)) == [Fraction(repr(value)) for value in values]


def test_floats_of_every_size_and_at_the_borders_of_binades():
    random = np.random.default_rng(0)
    borders = np.concatenate([2.0 ** np.arange(-25, 60), 10.0 ** np.arange(-8, 18)])
    spread = random.uniform(-1, 1, 10_000) * 10.0 ** random.integers(-7, 18, 10_000)
    short = random.integers(10**15, size=2000) / 10.0 ** random.integers(20, size=2000)
    values = np.concatenate([spread, short, borders, np.nextafter(borders, 0), np.nextafter(borders, np.inf)])
    assert exactly(values) == [Fraction(repr(value)) for value in values.tolist()]


@pytest.mark.parametrize("places", [0, 1, 17, 23, 40, 200])
@pytest.mark.parametrize("bits", [20, 61, 100])
def test_totals_are_rounded_once(places, bits):
    seeds = np.random.default_rng(bits).integers(-(2**62), 2**62, 500).tolist()
    totals = [seed**3 % 2**bits * (-1) ** (seed % 2) for seed in seeds]
    weights = Weights(np.array(totals, dtype=object), 10**places, float)
    assert weights.restore_array(weights.scaled).tolist() == [total / 10**places for total in totals]


def test_a_total_that_no_float_holds_is_a_fraction():
    assert Weights(np.array([1]), 10**400, float).restore(1) == Fraction(1, 10**400)
    assert Weights(np.array([1]), 10, float).restore(10**400) == 10**399


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        (float("nan"), "not a finite number"),
        (Decimal("NaN"), "not a finite number"),
        ("far", "not a finite number"),
        (Decimal("1e999999"), "past the limit"),
        (None, "not an int, float"),
        (1j, "not an int, float"),
        (np.timedelta64(1, "s"), "not an int, float"),
    ],
)
def test_a_bad_weight_names_its_edge(weight, cause):
    with pytest.raises(InputError, match=f"edge 'b'→'c' has weight .*{cause}"):
        Graph.from_edges([("a", "b", 1), ("b", "c", weight)], directed=True)


def test_a_masked_weight_is_missing():
    with pytest.raises(InputError, match=r"edge 1–2 .* is missing"):
        Graph.from_arrays([0, 1], [1, 2], np.ma.array([1, 2], mask=[False, True]))
