"""Eigenvalues, eigenvectors and residuation, against listing all cycles and all candidates."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Boolean, Counting, MaxMin, MaxPlus, MaxTimes, MinCount, MinMax, MinPlus, Product
from semiring.algorithms.linalg.cycle_means import IntegerArcs, least_cycle_mean
from semiring.backends import Matrix
from semiring.errors import InputError, UnsupportedError
from semiring.testing import backends_for
from tests.support import matrix_oracle as oracle
from tests.support.strategies import INF, integers, small, thirds


def cycle_means(rows, zero):
    """The mean of each simple cycle, with its vertices."""
    for length in range(1, len(rows) + 1):
        for cycle in itertools.permutations(range(len(rows)), length):
            weights = [rows[u][v] for u, v in zip(cycle, cycle[1:] + cycle[:1], strict=True)]
            if zero not in weights:
                yield sum(map(Fraction, weights)) / length, cycle


def square(data, elements, zero):
    size, rng = data.draw(st.integers(1, 5)), data.draw(st.randoms(use_true_random=True))
    share = rng.choice([0.25, 0.5, 1])
    return [
        [x if rng.random() < share else zero for x in row]
        for row in data.draw(oracle.grids(elements, size, size))
    ]


@pytest.mark.parametrize("semiring", [MinPlus(), MaxPlus()], ids=repr)
@pytest.mark.parametrize("elements", [small, integers, thirds], ids=["small", "wide", "fractions"])
@settings(max_examples=25)
@given(data=st.data())
def test_exact_entries_give_the_exact_best_mean(semiring, elements, data):
    rows, zero = square(data, elements, semiring.zero), semiring.zero
    means = list(cycle_means(rows, zero))
    best = (min if semiring.minimises else max)((mean for mean, _ in means), default=zero)
    a = Matrix(rows, semiring)
    value, vector = a.eigenvalue(), a.eigenvector().tolist()
    assert value == best and (type(value) is not float or not means)
    assert (a.to_sparse().eigenvalue(), a.to_sparse().eigenvector().tolist()) == (value, vector)
    assert oracle.product(semiring, rows, [[x] for x in vector]) == [[semiring.mul(value, x)] for x in vector]
    assert next(x for x in vector if x != zero) == 0
    assert all(vector[v] != zero for mean, cycle in means if mean == best for v in cycle)


@given(data=st.data())
def test_floats_give_the_nearest_float(data):
    rows = square(data, st.floats(-100, 100), -INF)
    a = Matrix(rows, MaxPlus())
    assert a.eigenvalue() == float(max((mean for mean, _ in cycle_means(rows, -INF)), default=-INF))
    x = a.eigenvector()
    assert (a.to("python") @ x).tolist() == pytest.approx((x * a.eigenvalue()).tolist(), abs=1e-11)


def test_means_that_differ_only_in_their_last_bits():
    huge = 2**200
    a = Matrix([[huge, huge + 1, -INF], [huge, -INF, huge + 2], [huge - 1, -INF, -INF]], MaxPlus())
    assert a.eigenvalue() == huge + Fraction(2, 3)


@pytest.mark.parametrize("shape", ["ring", "path both ways", "random"])
def test_long_graphs_take_few_rounds(shape):
    size, rng = 5000, np.random.default_rng(0)
    tails = np.repeat(np.arange(size), 1 if shape == "ring" else 2)
    heads = {
        "ring": (tails + 1) % size,
        "path both ways": np.abs(tails + np.resize([-1, 1], len(tails))) % size,
        "random": rng.integers(size, size=len(tails)),
    }[shape]
    arcs = IntegerArcs(size, tails, heads, rng.integers(1000, size=len(tails)))
    optimum = least_cycle_mean(arcs)
    potentials, mean = optimum.potentials, optimum.mean
    assert (arcs.weights * mean.denominator - mean.numerator + potentials[heads] >= potentials[tails]).all()
    assert optimum.rounds < 25
    if shape == "ring":
        assert mean == Fraction(int(arcs.weights.sum()), size)


def test_eigenproblems_that_have_no_meaning():
    empty = Matrix.zeros((0, 0), MaxPlus())
    assert (empty.eigenvalue(), empty.eigenvector().tolist()) == (-INF, [])
    with pytest.raises(UnsupportedError, match="MaxPlus"):
        Matrix([[1]], Counting()).eigenvalue()
    with pytest.raises(InputError, match="square"):
        Matrix([[1, 2]], MaxPlus()).eigenvector()


RATIOS = sorted({Fraction(p, q) for p in range(4) for q in range(1, 4)})
# name: (semiring, the entries to draw, every value that an entry of x can have)
DIVIDING = {
    "max-plus": (MaxPlus(), [-INF, -2, 0, 1, 3], [-INF, *range(-5, 6)]),
    "min-plus": (MinPlus(), [INF, -1.0, 0.0, 0.5], [INF, *np.arange(-2, 2, 0.5).tolist()]),
    "max-times": (MaxTimes(), [0, 1, 2, 3], RATIOS),
    "boolean": (Boolean(), [False, True], [False, True]),
    "max-min": (MaxMin(), [-INF, 1, 2, INF], [-INF, 1, 2, INF]),
    "min-max": (MinMax(), [-INF, 1, 2, INF], [-INF, 1, 2, INF]),
}
DIVIDING["product"] = (
    Product(MaxPlus(), Boolean()),
    *(list(itertools.product(DIVIDING["max-plus"][part], [False, True])) for part in (1, 2)),
)
PAIRS = [
    (name, backend)
    for name, (semiring, _, _) in DIVIDING.items()
    for backend in backends_for(semiring)
    if backend != "numba" or name == "min-plus"
]


@pytest.mark.parametrize("name, backend", PAIRS)
def test_residuation_gives_the_best_solution_of_the_inequality(name, backend):
    semiring, entries, candidates = DIVIDING[name]
    rng = random.Random(0)
    for _ in range(6):
        a, b = ([rng.choices(entries, k=width) for _ in range(3)] for width in (3, 2))
        a[rng.randrange(3)] = [entries[-1]] * 3  # no column is all zeros

        def best(j, c, a=a, b=b):
            allowed = [
                x
                for x in candidates
                if all(semiring.add(semiring.mul(a[i][j], x), b[i][c]) == b[i][c] for i in range(3))
            ]
            return next(x for x in allowed if all(semiring.add(x, y) == x for y in allowed))

        expected = [[best(j, c) for c in range(2)] for j in range(3)]
        left, right = Matrix(a, semiring), Matrix(b, semiring)
        x = left.residuate(right, backend=backend)
        assert (x.tolist(), x.backend) == (expected, backend)
        assert left.to_sparse().residuate(right.to_sparse()[:, 1], backend=backend) == x[:, 1]


@pytest.mark.parametrize("semiring", [MaxPlus(), MinPlus(), MaxTimes()], ids=repr)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_rounding_never_breaks_the_bound(semiring, dtype):
    rng = np.random.default_rng(0)
    a, b = (
        rng.random(shape).astype(dtype) * 10 ** rng.integers(3, size=shape).astype(dtype)
        for shape in [(3, 60), (3, 9)]
    )
    left, right = Matrix(a, semiring, "numpy"), Matrix(b, semiring)
    x = left.residuate(right)
    assert left @ x + right == right
    bounds = b[:, None] / a[..., None] if semiring == MaxTimes() else b[:, None] - a[..., None]
    worst = bounds.max(axis=0) if semiring.minimises else bounds.min(axis=0)
    assert np.allclose(x.to_numpy(), worst, rtol=4 * np.finfo(dtype).eps, atol=0)


def test_residuations_that_have_no_answer():
    a = Matrix([[1, -INF]], MaxPlus())
    with pytest.raises(InputError, match="column 1"):
        a.residuate(Matrix([3], MaxPlus()))
    with pytest.raises(InputError, match="as many rows"):
        a.residuate(Matrix([3, 4], MaxPlus()))
    with pytest.raises(UnsupportedError, match="divide"):
        Matrix([[(1, 1)]], MinCount()).residuate(Matrix([(1, 1)], MinCount()))


@pytest.mark.parametrize(
    "backend", ["auto", "python", "numpy", pytest.param("numba", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("stored", [Matrix.to_dense, Matrix.to_sparse])
def test_residuation_divides_floats_once(stored, backend):
    def residual(a, b, kind=MaxTimes):
        semiring = kind()
        return stored(Matrix(a, semiring, backend)).residuate(Matrix(b, semiring)).tolist()

    assert residual([[11.0]], [33.0]) == residual([[11]], [33.0]) == residual([[11.0]], [33]) == [3]
    assert residual([[1e-310]], [1e-310]) == [1]
    assert residual([[1e200]], [1e-200]) == [0]
    assert residual([[1e-200, 0.0], [49.0, 1.0], [0.0, 2.0]], [1e200, 49.0, 0.0]) == [1, 0]
    divisors = np.arange(1.0, 60)
    assert residual(np.diag(divisors), np.outer(divisors, divisors)) == [divisors.tolist()] * 59
    for a, b, kind in [(1e-200, 1e200, MaxTimes), (-1e308, 1e308, MaxPlus)]:
        with pytest.raises(InputError, match=r"x\[0\] overflows"):
            residual([[a]], [b], kind)
    with pytest.raises(InputError, match="only zeros"):
        residual([[1.0, 0.0]], [1.0])


def test_an_eigenvector_that_overflows():
    matrix = Matrix([[1.7e308, -INF], [-1.7e308, -INF]], MaxPlus())
    assert matrix.eigenvalue() == 1.7e308
    with pytest.raises(UnsupportedError, match="overflows"):
        matrix.eigenvector()
