import pickle
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Capped, Counting, KShortest, Lex, MinPlus, Modular
from semiring.backends.arrays import objects
from semiring.backends.elements import layout_of
from semiring.backends.numba_backend.codegen.lowering import NoMachineFormError, lower, lower_product
from semiring.backends.tracing import UntraceableError, evaluate
from tests.support import matrix_oracle as oracle
from tests.support.strategies import EXACT, INF, or_zero, small, user_pair

CASES = {name: case for name, case in EXACT.items() if name not in ("3 shortest", "words")}
CASES["user's pair inside lex"] = (
    Lex(MinPlus(), user_pair),
    or_zero(st.tuples(small, EXACT["user pair"][1]), (INF, (INF, 0))),
)


def encoded(semiring, rows):
    return layout_of(semiring).encode(objects(x for row in rows for x in row).reshape(len(rows), -1))


def is_huge(value):
    return any(map(is_huge, value)) if isinstance(value, tuple | list) else 2**15 < abs(value) < INF


@pytest.mark.parametrize("name", CASES)
@given(data=st.data())
def test_sums_of_products_are_exact_and_in_standard_form(name, data):
    semiring, elements = CASES[name]
    rows = data.draw(oracle.grids(elements, 3, 4))
    planes = encoded(semiring, rows)
    try:
        lowered = pickle.loads(pickle.dumps(lower(semiring, [planes], factors=3, terms=4)))
    except NoMachineFormError:
        assert is_huge(rows)
        return
    arrays, layout = lowered.lower(planes), layout_of(semiring)
    terms = lowered.one
    for row in range(3):
        terms = evaluate(lowered.mul, [*terms, *(array[row] for array in arrays)])
    total = lowered.zero
    for column in range(4):
        total = evaluate(lowered.add, [*total, *(array[column : column + 1] for array in terms)])

    expected = [reduce(semiring.mul, column) for column in zip(*rows, strict=True)]
    assert layout.decode(lowered.lift(terms)).tolist() == expected
    assert layout.decode(lowered.lift(total)).tolist() == [reduce(semiring.add, expected)]
    zeros = np.all([array == zero for array, zero in zip(terms, lowered.zero, strict=True)], axis=0)
    assert zeros.tolist() == [value == semiring.zero for value in expected]


@pytest.mark.parametrize("name", CASES)
@given(data=st.data())
def test_every_form_for_one_product_is_exact(name, data):
    semiring, elements = CASES[name]
    a, b = data.draw(oracle.factors(elements, 4))
    layout, left, right = layout_of(semiring), encoded(semiring, a), encoded(semiring, b)
    try:
        lowered = lower_product(layout, left, right)
    except NoMachineFormError:
        assert is_huge([a, b])
        return
    left, right, total = lowered.lower(left, 0), lowered.lower(right, 1), lowered.zero
    for k in range(len(b)):
        terms = evaluate(lowered.mul, [*(x[:, k : k + 1] for x in left), *(x[k] for x in right)])
        total = evaluate(lowered.add, [*total, *terms])
    assert layout.decode(lowered.lift(total)).tolist() == oracle.product(semiring, a, b)


@pytest.mark.parametrize(
    ("semiring", "row", "factors", "terms", "dtype"),
    [
        (MinPlus(), [-63, INF], 2, 10**9, "int8"),
        (MinPlus(), [-64, INF], 2, 1, "int16"),
        (Counting(), [0, 1], 10**6, 2**40, "int64"),
        (Modular(10), [9], 10**6, 10**400, "int8"),
        (Capped(1000), [9], 10**6, 10**400, "int32"),
    ],
)
def test_the_word_follows_the_bound(semiring, row, factors, terms, dtype):
    assert lower(semiring, [encoded(semiring, [row])], factors=factors, terms=terms).zero[0].dtype == dtype


@pytest.mark.parametrize(("span", "dtype"), [(254, "uint8"), (255, "uint16"), (65535, "uint32")])
def test_large_but_close_lengths_get_narrow_words(span, dtype):
    a, b = encoded(MinPlus(), [[10**30, 10**30 + span]]), encoded(MinPlus(), [[-5], [INF]])
    assert lower_product(layout_of(MinPlus()), a, b).zero[0].dtype == dtype


@pytest.mark.parametrize(("semiring", "reason"), [(Counting(), "63 bits"), (KShortest(2), "no dtype")])
def test_a_refusal_gives_the_reason(semiring, reason):
    with pytest.raises(UntraceableError, match=reason):
        lower(semiring, [encoded(semiring, [[2]])], factors=100, terms=1)
