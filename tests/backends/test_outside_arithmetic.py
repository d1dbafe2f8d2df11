"""Other people's arithmetic: it does the sparse part of an elimination, and it is checked."""

import random
from collections import Counter
from functools import reduce
from itertools import pairwise

import pytest

from semiring import Counting, MinCount, MinPlus, Property, Semiring
from semiring.backends import Arithmetic, Backend, Matrix, register_backend, use_backend
from semiring.errors import InputError, UnsupportedError
from semiring.testing import check_backend

pytestmark = pytest.mark.usefixtures("fresh_registry")


def composed(a, b):
    """Bit 2i + j of a relation on two points says whether i is related to j."""
    return (a & 0b0101) * (b & 0b0011) | (a >> 1 & 0b0101) * (b >> 2)


RELATIONS = Semiring.define(
    "relations",
    add=lambda a, b: a | b,
    mul=composed,
    zero=0,
    one=0b1001,
    star=lambda a: a | 0b1001,
    properties=Property.IDEMPOTENT,
)
CASES = {"relations": (RELATIONS, [1, 2, 4, 6]), "pairs": (MinCount(), [(1, 1), (1, 2**70), (2, 3)])}


class Loops(Arithmetic):
    def times(self, x, y):
        return self.semiring.mul(x, y)

    def dot_products(self, a, b, starts):
        terms = list(map(self.times, a.tolist(), b.tolist()))
        return [reduce(self.semiring.add, terms[first:end]) for first, end in pairwise(starts)]


def backend_with(kind):
    """A backend that has no method but `arithmetic`."""

    class Eliminating(Backend):
        name = "eliminating"

        def arithmetic(self, semiring):
            return kind(semiring)

    return Eliminating


@pytest.fixture
def work():
    """Registers the backend "counted", and counts the terms of its sparse and dense products."""
    terms = Counter()

    class CountedLoops(Loops):
        def dot_products(self, a, b, starts):
            terms["sparse"] += len(a)
            return super().dot_products(a, b, starts)

    @register_backend
    class Counted(backend_with(CountedLoops)):
        name = "counted"

        def matmul(self, semiring, a, b):
            terms["dense"] += len(a) * len(b) * len(b[0])
            return product(semiring, a, b)

    return terms


def product(semiring, a, b):
    return [[reduce(semiring.add, map(semiring.mul, row, c)) for c in zip(*b, strict=True)] for row in a]


def with_cycles(semiring, pool, size=12):
    """A ring in both directions, with two chords and a loop."""
    rows, choice = [[semiring.zero] * size for _ in range(size)], random.Random(0).choice
    ring = [(v, (v + step) % size) for v in range(size) for step in (1, -1)]
    for tail, head in [*ring, (0, 5), (8, 3), (2, 2)]:
        rows[tail][head] = choice(pool)
    return rows


def by_iteration(semiring, a, b):
    """The least x with x = a x + b."""
    x, previous = b, None
    while x != previous:
        sums = zip(product(semiring, a, x), b, strict=True)
        x, previous = [list(map(semiring.add, *rows)) for rows in sums], x
    return x


@pytest.mark.parametrize(("semiring", "pool"), CASES.values(), ids=CASES)
def test_it_does_the_work_of_factor_and_solve(work, semiring, pool):
    a, choices = with_cycles(semiring, pool), random.Random(1).choices
    b = [choices([semiring.zero, *pool], k=3) for _ in a]
    identity = [[semiring.one if u == v else semiring.zero for v in range(len(a))] for u in range(len(a))]
    closure = by_iteration(semiring, a, identity)
    solution, matrix = product(semiring, closure, b), Matrix(a, semiring, "counted").to_sparse()
    factors = matrix.factor()
    assert factors.backend == "counted"
    assert work.pop("sparse") >= len(a)
    for compute, wanted in [
        (lambda: factors[:, :], closure),
        (lambda: factors[:, :2], [row[:2] for row in closure]),
        (lambda: factors.solve(Matrix(b, semiring)), solution),
        (lambda: factors.solve(Matrix(b, semiring).to_sparse()), solution),
        (lambda: matrix.solve(Matrix(b, semiring)[:, 0]), [row[0] for row in solution]),
    ]:
        found = compute()
        assert (found.tolist(), found.backend) == (wanted, "counted")
        assert work.pop("sparse") >= len(a)
    assert not work


@pytest.mark.parametrize(("semiring", "pool"), CASES.values(), ids=CASES)
def test_it_does_the_work_of_a_sparse_closure(work, semiring, pool):
    a = with_cycles(semiring, pool, size=60)
    closure = Matrix(a, semiring, "counted").to_sparse().closure()
    assert closure.backend == "counted"
    assert work.pop("sparse") >= len(a) ** 2
    assert not work
    unit_vector = [[semiring.one if v == 7 else semiring.zero] for v in range(len(a))]
    assert closure[:, 7:8].tolist() == by_iteration(semiring, a, unit_vector)


def test_a_dense_core_goes_to_matmul(work):
    clique = [(u, v) for u in range(40) for v in range(40) if u != v]
    rows = [[MinPlus().zero] * 100 for _ in range(100)]
    for tail, head in [*clique, *pairwise(range(39, 100))]:
        rows[tail][head] = 1
    found = Matrix(rows, MinPlus(), "counted").to_sparse().factor()[:1, :]
    assert (found.tolist(), found.backend) == ([[0, *[1] * 39, *range(2, 62)]], "counted")
    assert work["sparse"] >= 60
    assert work["dense"] >= 32**3


def test_it_is_not_asked_about_a_semiring_that_the_backend_declines():
    @register_backend
    class Picky(backend_with(lambda semiring: pytest.fail("it was asked"))):
        def supports(self, semiring):
            return semiring == Counting()

    matrix = Matrix(with_cycles(MinPlus(), [1]), MinPlus()).to_sparse()
    for job in (matrix.closure, matrix.factor):
        with use_backend("eliminating"), pytest.raises(UnsupportedError, match="cannot work over"):
            job()


def test_a_backend_with_nothing_else_passes_the_check():
    assert check_backend(backend_with(Loops)) is None


class Swapped(Loops):
    def times(self, x, y):
        return self.semiring.mul(y, x)


class FirstTerms(Loops):
    def dot_products(self, a, b, starts):
        return [self.times(a[first], b[first]) for first in starts[:-1]]


class Short(Loops):
    def dot_products(self, a, b, starts):
        return super().dot_products(a, b, starts)[1:]


class Idle(Arithmetic):
    def dot_products(self, a, b, starts):
        raise UnsupportedError("not today")


@pytest.mark.parametrize(
    ("kind", "samples", "message"),
    [
        (Swapped, {RELATIONS: [2, 4, 7]}, r"over relations .* gives .* for a\.solve"),
        (FirstTerms, {Counting(): [2]}, "gives"),
        (Arithmetic, {Counting(): [2]}, "has no dot_products"),
        (Idle, {Counting(): [2]}, "refuses every matrix"),
        (lambda semiring: None, {Counting(): [2]}, "returns None for every semiring"),
    ],
)
def test_the_check_finds_faults(kind, samples, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(backend_with(kind), samples)


def test_too_few_sums_are_refused():
    register_backend(backend_with(Short))
    with pytest.raises(InputError, match="Short gave sums of shape"):
        Matrix(with_cycles(MinPlus(), [1]), MinPlus(), "eliminating").to_sparse().factor()
