"""Every built-in semiring and a few user-written ones, with elements drawn so that ties are common."""

import math
from fractions import Fraction

from hypothesis import strategies as st

from semiring import (
    Approximate,
    Boolean,
    Capped,
    Counting,
    Expectation,
    KShortest,
    Lex,
    LogSumExp,
    MaxMin,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinMax,
    MinPlus,
    Modular,
    Pareto,
    Polynomial,
    Product,
    Property,
    Provenance,
    Rational,
    Real,
    Regex,
    Semiring,
    Symbolic,
)

INF = math.inf

small = st.integers(-3, 3)
# Values on both sides of each machine word's edge.
edges_of_words = st.builds(
    lambda bits, offset: 2**bits + offset,
    st.sampled_from([7, 15, 24, 31, 53, 62, 63, 64, 200]),
    st.integers(-2, 1),
)
integers = st.one_of(small, small, edges_of_words, edges_of_words.map(lambda x: -x))
halves = small.map(lambda x: x / 2)
thirds = small.map(lambda x: Fraction(x, 3))
counts = st.one_of(st.integers(0, 3), st.integers(0, 3), edges_of_words)


def or_zero(values, zero):
    return st.one_of(values, values, st.just(zero))


widest = Semiring.define(
    "widest", add=max, mul=min, zero=0.0, one=INF, dtype="float64", properties=Property.SELECTIVE
)


def _keep_shorter(a, b):
    if a[0] == b[0]:
        return a[0], a[1] + b[1]
    return a if a[0] < b[0] else b


def _extend(a, b):
    return a[0] + b[0], a[1] * b[1]


user_pair = Semiring.define(
    "user pair", add=_keep_shorter, mul=_extend, zero=(INF, 0), one=(0.0, 1), dtype=("float64", "int64")
)
words = Semiring.define(
    "words",
    add=frozenset.union,
    mul=lambda a, b: frozenset(x + y for x in a for y in b),
    zero=frozenset(),
    one=frozenset([""]),
    properties=Property.IDEMPOTENT,
)

# name: (semiring, a strategy for its elements). Arithmetic on these elements is exact.
EXACT = {
    "boolean": (Boolean(), st.booleans()),
    "min-plus small": (MinPlus(), or_zero(small, INF)),
    "min-plus wide": (MinPlus(), or_zero(integers, INF)),
    "min-plus float": (MinPlus(), or_zero(halves, INF)),
    "min-plus fraction": (MinPlus(), or_zero(thirds, INF)),
    "max-plus": (MaxPlus(), or_zero(integers, -INF)),
    "max-min": (MaxMin(), st.one_of(integers, st.sampled_from([INF, -INF]))),
    "min-max": (MinMax(), st.one_of(halves, st.sampled_from([INF, -INF]))),
    "max-times": (MaxTimes(), counts),
    "max-times float": (MaxTimes(), halves.map(abs)),
    "counting": (Counting(), counts),
    "mod 6": (Modular(6), st.integers(0, 5)),
    "mod 2^61-1": (Modular(2**61 - 1), counts.map(lambda x: x % (2**61 - 1))),
    "mod 10^30": (Modular(10**30), counts.map(lambda x: x % 10**30)),
    "cap 3": (Capped(3), st.integers(0, 3)),
    "cap 2^63": (Capped(2**63), counts.map(lambda x: min(x, 2**63))),
    "lex": (Lex(MinPlus(), MinPlus()), or_zero(st.tuples(small, or_zero(small, INF)), (INF, INF))),
    "min-count": (MinCount(), or_zero(st.tuples(small, counts), (INF, 0))),
    "min-count wide": (MinCount(), or_zero(st.tuples(integers, counts), (INF, 0))),
    "min-count mod 2": (MinCount(Modular(2)), or_zero(st.tuples(small, st.integers(0, 1)), (INF, 0))),
    "lex of lex": (
        Lex(Lex(MinPlus(), MaxPlus()), Counting()),
        or_zero(st.tuples(st.tuples(small, small), counts), ((INF, -INF), 0)),
    ),
    "lex in min-count": (
        MinCount(MinCount(Capped(5))),
        or_zero(st.tuples(small, st.tuples(small, st.integers(0, 5))), (INF, (INF, 0))),
    ),
    "product": (Product(MinPlus(), Counting()), st.tuples(or_zero(small, INF), counts)),
    "3 shortest": (KShortest(3), st.lists(small, max_size=3).map(lambda x: tuple(sorted(x)))),
    "widest": (widest, st.sampled_from([0.0, 0.5, 1.0, 2.5, INF])),
    "user pair": (user_pair, or_zero(st.tuples(halves, st.integers(1, 3)), (INF, 0))),
    "words": (words, st.frozensets(st.sampled_from(["", "a", "b"]), max_size=2)),
}

ROUNDED = {
    "approximate": (Approximate(1000), counts),
    "approximate 10^30": (Approximate(10**30), counts),
    "log-sum-exp": (LogSumExp(), or_zero(halves, -INF)),
    "min-plus any float": (MinPlus(), or_zero(st.floats(-1e30, 1e30), INF)),
    "max-times any float": (MaxTimes(), st.floats(0, 1)),
}

SYMBOLIC = {"symbolic": (Symbolic(), st.sampled_from([0, 1, 2, "a", "b"]).map(Symbolic().element))}

_regex = Regex()
_words = st.sampled_from([0, "", "a", "b", "ab"]).map(_regex.element)
_costs = st.lists(st.tuples(small, small), max_size=3).map(Pareto().element)
_alternatives = st.lists(st.sets(st.sampled_from("pqr")), max_size=3).map(Provenance().element)


def _polynomials(semiring, coefficients, longest=3):
    return semiring, st.lists(coefficients, max_size=longest).map(semiring.element)


# Arithmetic on these elements is exact too. Their sums over cycles need oracles of their own, which are in
# tests/algebra, so they stay out of `EXACT`.
FURTHER = {
    "real": (Real(), halves),
    "rational": (Rational(), thirds),
    "expectation": (Expectation(), st.tuples(halves, halves)),
    "exact expectation": (Expectation(Rational()), st.tuples(thirds, thirds)),
    "pareto": (Pareto(), _costs),
    "polynomial": _polynomials(Polynomial(), counts, longest=10),
    "cut polynomial mod 4": _polynomials(Polynomial(Modular(4), degree=2), st.integers(0, 3)),
    "min-plus polynomial": _polynomials(Polynomial(MinPlus(), degree=3), or_zero(small, INF)),
    "provenance": (Provenance(), _alternatives),
    "regex": (_regex, st.one_of(_words, _words.map(_regex.star), st.builds(_regex.add, _words, _words))),
}
