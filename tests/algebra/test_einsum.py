"""`einsum` against a loop over every assignment of the indices, and against NumPy's reading of subscripts."""

import itertools
import math
import random
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Counting,
    Lex,
    LogSumExp,
    Matrix,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinPlus,
    Pareto,
    Product,
    Real,
    Semiring,
    einsum,
)
from semiring.algorithms.linalg.einsum import tensors
from semiring.backends.python_backend import PythonBackend
from semiring.errors import InputError, TooLargeError, UnsupportedError
from semiring.testing import backends_for
from tests.support.strategies import EXACT, FURTHER, words

NAMES = ["boolean", "min-plus wide", "counting", "mod 6", "min-count", "lex of lex", "user pair", "words"]
CASES = {name: EXACT[name] for name in NAMES} | FURTHER


def nested(labels, sizes, entry, chosen=()):
    """Nested lists, with `entry(values of the labels)` in each place."""
    if len(chosen) == len(labels):
        return entry(chosen)
    return [nested(labels, sizes, entry, (*chosen, i)) for i in range(sizes[labels[len(chosen)]])]


def brute_force(semiring, operands, inputs, output, sizes):
    summed = sorted(set("".join(inputs)) - set(output))

    def entry(kept):
        total = semiring.zero
        for rest in itertools.product(*(range(sizes[label]) for label in summed)):
            at = dict(zip([*output, *summed], kept + rest, strict=True))
            factors = [
                reduce(lambda rows, label: rows[at[label]], labels, operand)
                for operand, labels in zip(operands, inputs, strict=True)
            ]
            total = semiring.add(total, reduce(semiring.mul, factors))
        return total

    return nested(output, sizes, entry)


def plain(result):
    return result.tolist() if isinstance(result, Matrix | np.ndarray) else result


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        pytest.param(name, backend, marks=[pytest.mark.slow] if backend == "numba" else [])
        for name, (semiring, _) in CASES.items()
        for backend in ["auto", *backends_for(semiring)]
        if backend != "numpy"  # which is what "auto" runs on at these sizes
    ],
)
@settings(max_examples=8)
@given(data=st.data())
def test_einsum_matches_brute_force(name, backend, data):
    semiring, elements = CASES[name]
    pool = [semiring.one, *data.draw(st.lists(elements, min_size=3, max_size=3))]
    generator = data.draw(st.randoms(use_true_random=True))
    sizes = dict(zip("ijkl", generator.sample([1, 2, 2, 2, 3], 4), strict=True))
    inputs = [
        "".join(generator.choices("ijkl", k=generator.randint(0, 3))) for _ in range(generator.randint(1, 4))
    ]
    used = sorted(set("".join(inputs)))
    output = "".join(generator.sample(used, generator.randint(0, len(used))))
    operands = [nested(labels, sizes, lambda _: generator.choice(pool)) for labels in inputs]
    result = einsum(f"{','.join(inputs)}->{output}", *operands, semiring=semiring, backend=backend)
    assert plain(result) == brute_force(semiring, operands, inputs, output, sizes)
    assert isinstance(result, Matrix) == (len(output) in (1, 2))


@pytest.mark.parametrize(
    ("subscripts", "shapes"),
    [
        ("ij,jk", [(2, 3), (3, 4)]),
        ("ba", [(2, 3)]),
        ("aB", [(2, 3)]),
        ("ii", [(3, 3)]),
        ("iji->ji", [(3, 2, 3)]),
        ("...ij, ...jk -> ...ik", [(5, 1, 2, 3), (4, 3, 2)]),
        ("i...,i...", [(2, 3), (2, 4, 1)]),
        ("ij,ij->i", [(2, 1), (1, 3)]),
        (",i", [(), (3,)]),
        ("ij,jk->ik", [(2, 0), (0, 3)]),
        ("ij,jk->ik", [(0, 2), (2, 3)]),
        ("bij,bjk->bik", [(2, 30, 30), (2, 30, 30)]),
        ("bij,bjk->bik", [(3000, 4, 4), (3000, 4, 3)]),
        ("ab,bc,cd,de,ea->", [(40, 40)] * 5),
    ],
)
@pytest.mark.parametrize("semiring", [Counting(), Real()])
def test_subscripts_mean_what_they_do_in_numpy(subscripts, shapes, semiring):
    arrays = [np.random.default_rng(0).integers(0, 4, shape) for shape in shapes]
    expected = np.einsum(subscripts, *arrays, optimize=len(arrays) > 2)
    assert np.array_equal(np.asarray(einsum(subscripts, *arrays, semiring=semiring)), expected)


def test_a_batch_of_log_products_over_a_wide_range():
    a, b = np.random.default_rng(0).normal(0, 1000, (2, 5, 8, 8))
    a[0, 0] = -math.inf
    expected = np.logaddexp.reduce(a[..., None] + b[:, None], axis=2)
    assert np.allclose(einsum("bij,bjk->bik", a, b, semiring=LogSumExp()), expected, rtol=1e-14)


def test_factors_stay_in_order_without_commutativity():
    a, b, c = ([frozenset([letter])] for letter in "abc")
    assert einsum("i,j,i->", a * 2, b * 3, c * 2, semiring=words) == {"abc"}


def test_forms_of_operands():
    a = Matrix([[1, 2], [3, 4]], MinPlus())
    assert einsum("ij,jk", a, a) == a @ a
    assert einsum(a, [("x", 0), "y"], [0, 9], ["y"], [("x", 0)]).tolist() == [1, 3]
    assert einsum("...ii", [a, a @ a], semiring=MinPlus()).tolist() == [1, 2]
    assert einsum("ij->i", np.ma.array([[1, 2]], mask=[[True, False]]), semiring=MinPlus()).tolist() == [2]
    for pairs in ([(1, 2), (1, 3)], np.array([(1, 2), (1, 3)])):
        assert einsum("i->", pairs, semiring=MinCount()) == (1, 5)
        assert einsum("...", pairs, semiring=MinCount()).tolist() == [(1, 2), (1, 3)]
        assert einsum("i->", pairs, semiring=Pareto()) == ((1, 2),)
    cube = einsum("i,j,k", *[[(1, 2)]] * 3, semiring=MinCount())
    assert einsum("ijk->", cube, semiring=MinCount()) == (3, 8)
    blocks = Semiring.define("blocks", add=np.add, mul=np.matmul, zero=np.zeros((2, 2)), one=np.eye(2))
    x = np.arange(12.0).reshape(3, 2, 2)
    assert np.array_equal(einsum("i,i", x, x, semiring=blocks), (x @ x).sum(axis=0))


def test_a_named_backend_computes_every_product(monkeypatch):
    calls, matmul = [], PythonBackend.matmul
    monkeypatch.setattr(PythonBackend, "matmul", lambda *arguments: calls.append(1) or matmul(*arguments))
    result = einsum("bij,bj->bi", np.ones((5, 2, 2), int), Matrix(np.ones((5, 2), int), Counting(), "python"))
    assert (len(calls), result.backend) == (5, "python")
    with pytest.raises(UnsupportedError, match="numba"):
        einsum("i->", [words.one], semiring=words, backend="numba")


def grid_network(side, vertex, edge):
    """The interleaved arguments for a sum over all the ways to choose vertices of a grid."""
    cells = list(itertools.product(range(side), repeat=2))
    arguments = [item for cell in cells for item in (vertex, [cell])]
    for row, column in cells:
        for neighbour in ((row + 1, column), (row, column + 1)):
            if max(neighbour) < side:
                arguments += [edge, [(row, column), neighbour]]
    return [*arguments, []]


def test_the_independent_sets_of_a_grid():
    rows = [row for row in range(1 << 12) if not row & (row << 1)]
    counts = dict.fromkeys(rows, 1)
    for _ in range(11):
        counts = {row: sum(count for above, count in counts.items() if not row & above) for row in rows}
    assert einsum(*grid_network(12, [1, 1], [[1, 1], [1, 0]]), semiring=Counting()) == sum(counts.values())
    one, zero = MinCount().one, MinCount().zero
    largest = einsum(*grid_network(12, [one, (-1, 1)], [[one, one], [one, zero]]), semiring=MinCount())
    assert largest == (-72, 2)  # the two colours of a chessboard


@pytest.mark.slow
@pytest.mark.parametrize("size", [8, 12])
def test_too_large_an_intermediate_raises_before_any_product(size, monkeypatch):
    monkeypatch.setattr(tensors, "batched_product", None)
    table = np.eye(100, dtype=int)
    clique = [item for pair in itertools.combinations(range(size), 2) for item in (table, pair)]
    with pytest.raises(TooLargeError, match="intermediate"):
        einsum(*clique, [], semiring=Counting())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("i",), "at least one operand"),
        (("i,j", [1]), "2 operands, not 1"),
        (("i1", [[1]]), "letters"),
        (("i->j", [1]), "'j' of the output is in no operand"),
        (("...i->i", [[1]]), "output needs"),
        (("i,i", [1, 2], [1, 2, 3]), "size 3 in operand 1, but 2"),
        (("ii", [[1, 2]]), "unequal axes"),
        (("ij", [1]), "1 axis and 2 indices"),
        (("i", [[1]]), "2 axes and 1 index"),
        (("p,p->p", np.ones(2), np.ones((2, 2))), "operand 1: it has 2 axes and 1 index"),
        (("ij", np.ones(2)), "1 axis and 2 indices"),
        (("", [1]), "1 axis and 0 indices"),
        (("i", Matrix([[1]], Counting())), "2 axes and 1 index"),
        (("ij", Matrix([1], Counting())), "does not fit"),
        (("ij", [[1], [1, 2]]), "differ in length"),
        (("i,i", [1], [-1]), "operand 1: -1 is not an element"),
        (("i", Matrix([1], MinPlus())), "MinPlus"),
        ((*[x for i in range(64) for x in ([1], [i])],), "at most 63"),
        (([1], 0), "list of its labels"),
        (([1], [[0]]), "hashable"),
        (([[1]], [0, "a"]), "cannot be sorted"),
        (("i,i", Matrix([1], Counting(), "python"), Matrix([1], Counting(), "numpy")), "tied to"),
    ],
)
def test_bad_calls_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        einsum(*arguments, semiring=Counting())


def test_plain_lists_need_a_semiring():
    with pytest.raises(InputError, match="semiring="):
        einsum("i", [1])


def test_the_axes_of_pairs_are_counted_without_that_of_their_parts():
    for pairs in ([[(1, 2)] * 3] * 3, np.ones((3, 3, 2), int)):
        with pytest.raises(InputError, match="2 axes and 1 index"):
            einsum("i", pairs, semiring=MinCount())


@pytest.mark.parametrize("backend", ["auto", *backends_for(MinPlus())])
def test_an_index_that_is_repeated_in_the_output_runs_along_a_diagonal(backend):
    result = einsum("i->ii", [1, 2], semiring=MinPlus(), backend=backend)
    assert result.tolist() == [[1, math.inf], [math.inf, 2]]
    a, delta = np.arange(24).reshape(2, 3, 4), np.eye(2, dtype=int)
    for subscripts, with_delta in [("ijk->jii", "ijk,il->jil"), ("ijk->ikij", "ijk,il->iklj")]:
        result = einsum(
            subscripts, a, semiring=Counting(), backend="python" if backend == "numba" else backend
        )
        assert np.array_equal(result, np.einsum(with_delta, a, delta))
    assert einsum("i->ii", [(1, 2)], semiring=MinCount(), backend=backend).tolist() == [[(1, 2)]]
    with pytest.raises(TooLargeError):
        einsum("i->iii", np.ones(10**5), semiring=MinPlus(), backend=backend)


def converted(element, number):
    """Apply `number` to each fraction in nested tuples and lists."""
    if isinstance(element, tuple | list):
        return type(element)(converted(part, number) for part in element)
    return number(element) if isinstance(element, Fraction) else element


TIED = {
    "min-plus": (MinPlus(), lambda x, y: x),
    "max-plus": (MaxPlus(), lambda x, y: x),
    "min-count": (MinCount(), lambda x, y: (x, 1)),
    "longest": (Lex(MaxPlus(), Counting()), lambda x, y: (x, 1)),
    "likeliest": (Lex(MaxTimes(), Counting()), lambda x, y: (abs(x) + Fraction(1, 10), 1)),
    "two keys": (MinCount(MinCount()), lambda x, y: (0, (y, 1))),
    "product": (Product(Counting(), MinCount()), lambda x, y: (1, (x, 1))),
    "pareto": (Pareto(), lambda x, y: ((x, y),)),
}


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        pytest.param(name, backend, marks=[pytest.mark.slow] if backend == "numba" else [])
        for name, (semiring, _) in TIED.items()
        for backend in ["auto", *backends_for(semiring)]
        if (name, backend) != ("likeliest", "numba")  # products of fractions fit no machine word
    ],
)
def test_typed_decimals_tie_exactly(name, backend):
    (semiring, element), generator = TIED[name], random.Random(0)
    sizes, inputs = dict.fromkeys("ijk", 3), ["ij", "jk", "ki"]

    def entry(_):
        x, y = (Fraction(generator.randint(-1, 3), 10) for _ in range(2))
        return semiring.zero if generator.random() < 0.1 else element(x, y)

    for output in ("", "i", "ij", "ijk") * 2:
        exact = [nested(labels, sizes, entry) for labels in inputs]
        result = einsum(f"ij,jk,ki->{output}", *converted(exact, float), semiring=semiring, backend=backend)
        assert plain(result) == converted(brute_force(semiring, exact, inputs, output, sizes), float)
        assert not isinstance(result, Matrix) or result.semiring == semiring


def test_computed_floats_that_decide_ties_are_reported():
    with pytest.warns(RuntimeWarning, match="look computed"):
        assert einsum("i,i->", [(1 / 3, 1)], [(2 / 3, 2)], semiring=MinCount()) == (1.0, 2)
    assert einsum("i,i->", [(1, 1 / 3)], [(2, 3.0)], semiring=MinCount(Real())) == (3, 1.0)


@pytest.mark.slow
def test_a_backend_that_cannot_hold_exact_totals_says_so():
    with pytest.warns(RuntimeWarning, match="cannot use exact numbers"):
        result = einsum(
            "i,i->", [(0.5, 1)], [(0.5, 2)], semiring=Lex(MaxTimes(), Counting()), backend="numba"
        )
    assert result == (0.25, 2)


def test_a_refusal_names_commutativity_where_that_would_help():
    parts = {"add": max, "mul": min, "zero": 0, "one": 1}
    vectors = [item for _ in range(2) for index in range(50) for item in ([1, 1], [index])]
    with pytest.raises(TooLargeError, match="COMMUTATIVE") as caught:
        einsum(*vectors, [], semiring=Semiring.define("mine", **parts))
    assert "output" not in str(caught.value)
    assert einsum(*vectors, [], semiring=Semiring.define("mine", **parts, properties="commutative")) == 1


def test_an_operand_that_only_repeats_its_entries_is_refused_before_it_is_copied():
    shape = 10**6, 10**6
    repeated = [np.broadcast_to(1, shape), np.broadcast_to(1.0, shape), [[1] * 10**6] * 10**6]
    for operand in [*repeated, Matrix.zeros(shape, MinPlus())]:
        with pytest.raises(TooLargeError, match="1,000,000,000,000 entries"):
            einsum("ij->", operand, semiring=MinPlus())
    for operand in repeated[:2]:
        with pytest.raises(TooLargeError, match="1,000,000,000,000 entries"):
            Matrix(operand, MinPlus())
