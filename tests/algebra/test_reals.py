"""Sums over walks in ordinary arithmetic: their values, and that a divergent one always raises."""

import itertools
import math
import random
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Expectation,
    Graph,
    LogSumExp,
    Matrix,
    MaxTimes,
    MinCount,
    MinPlus,
    Product,
    Rational,
    Real,
    all_pairs,
    einsum,
)
from semiring.errors import DivergenceError, InputError, UnsupportedError
from semiring.testing import backends_for
from tests.support import matrix_oracle, path_oracle
from tests.support.building import drawn, graph_of
from tests.support.warned import recording

quarters = st.sampled_from([0, 0, 0, 1, 1, 2, 3, 4, -1, -2, -5]).map(lambda x: x / 4)


def converges_absolutely(rows):
    """The spectral radius of |A| is below 1 exactly when every leading minor of I - |A| is positive."""
    rest = sympy.eye(len(rows)) - sympy.Matrix(rows).applyfunc(lambda x: abs(sympy.Rational(x)))
    return all(rest[:size, :size].det() > 0 for size in range(1, len(rows) + 1))


@settings(max_examples=40)
@given(st.integers(1, 4).flatmap(lambda size: matrix_oracle.grids(quarters, size, size)))
def test_a_closure_is_the_inverse_if_it_converges_absolutely_and_else_raises(rows):
    if not converges_absolutely(rows):
        for semiring in (Real(), Rational()):
            with pytest.raises(DivergenceError):
                Matrix(rows, semiring).closure()
        return
    inverse = (sympy.eye(len(rows)) - sympy.Matrix(rows).applyfunc(sympy.Rational)).inv()
    assert Matrix(rows, Rational()).closure().tolist() == inverse.tolist()
    assert np.allclose(Matrix(rows, Real()).closure().to_numpy(), np.array(inverse, float))


@pytest.mark.parametrize(
    ("semiring", "entry"),
    [
        (Real(), lambda x: x),
        (Rational(), lambda x: x),
        (Expectation(), lambda x: (x, 0)),
        (Expectation(Rational()), lambda x: (x, 0)),
        (Product(Real(), Rational()), lambda x: (0, x)),
        (MinCount(Real()), lambda x: (0, x)),
    ],
)
def test_a_series_can_diverge_although_every_pivot_has_a_star(semiring, entry):
    rows = [[-0.9, 1], [1, 0]]  # the pivots are -0.9 and 1 / 1.9, and an eigenvalue is -1.55
    with pytest.raises(DivergenceError, match="minus signs"):
        Matrix([list(map(entry, row)) for row in rows], semiring).closure()


@pytest.mark.parametrize("seed", range(12))
def test_a_markov_chain_with_no_way_out_diverges_whatever_the_rounding(seed):
    """The chain drifts away from its last state, which magnifies the rounding error in the last pivot."""
    size, forwards = 8 + 2 * seed, random.Random(seed).uniform(0.1, 0.3)
    chain = np.zeros((size, size))
    for state in range(size):
        chain[state, min(state + 1, size - 1)] += forwards
        chain[state, max(state - 1, 0)] += 1 - forwards
    with pytest.raises(DivergenceError):
        Matrix(chain, Real()).closure()
    with pytest.raises(DivergenceError):
        Matrix(np.stack([chain, chain], axis=-1), Expectation()).closure()


def test_large_sums_and_slow_convergence_are_not_taken_for_divergence():
    assert Matrix([[0, 1e150, 0], [0, 0.5, -1e150], [0, 0, 0]], Real()).closure()[0, 2] == pytest.approx(
        -2e300
    )
    assert Matrix([[0, 1], [1 - 2**-30, 0]], Real()).closure()[0, 0] == 2**30


@pytest.mark.parametrize("semiring", [Real(), Rational()])
@pytest.mark.parametrize("value", [1, -1, 2, -3])
def test_the_star_raises_where_its_formula_would_give_a_number(semiring, value):
    with pytest.raises(DivergenceError, match="diverges"):
        semiring.star(semiring.element(value))


def test_only_exact_numbers_have_a_star_next_to_one():
    with pytest.raises(DivergenceError, match="Rational"):
        Real().star(0.9999999999999999)
    assert Rational().star(Rational().element(0.9999999999999999)) == 10**16


@pytest.mark.parametrize("semiring", [Real(), Rational(), LogSumExp()])
@pytest.mark.parametrize("value", [math.inf, math.nan, "1"])
def test_matrices_refuse_what_is_no_element(semiring, value):
    for rows in ([[0.5, value]], np.array([[0.5, value]])):
        with pytest.raises(InputError, match="not an element"):
            Matrix(rows, semiring)


def test_an_edge_carries_its_weight():
    graph = drawn("a>b:0.5 b>a:0.4 b>c:0.1")
    assert all_pairs(graph, Rational())["a", "c"] == Fraction(1, 16)
    assert all_pairs(graph, Real())["a", "c"] == pytest.approx(1 / 16)


@settings(max_examples=15)
@given(path_oracle.cases([[0.5, 0.25, 2]], acyclic=True, largest=5))
def test_expectations_count_edges_by_default(case):
    semirings = Expectation(), Expectation(Rational()), Expectation(Expectation())
    rounded, exact, nested = (all_pairs(graph_of(case), semiring) for semiring in semirings)
    for target in range(case.size):
        paths = [path.edges for path in path_oracle.simple_paths(case, 0) if path.vertices[-1] == target]
        total, first, second = (
            sum(math.prod(case.edges[edge][2] for edge in path) * len(path) ** power for path in paths)
            for power in range(3)
        )
        assert rounded[0, target] == exact[0, target] == (total, first)
        assert nested[0, target] == ((total, first), (first, second))


def test_the_expected_length_of_a_gamblers_ruin():
    steps = [(money, money + change, 0.5) for money in range(1, 10) for change in (-1, 1)]
    sums = all_pairs(Graph.from_edges(steps, directed=True), Expectation(Rational()), sources=[3])
    assert sums[3, 10][0] == Fraction(3, 10)
    assert sums[3, 0][1] + sums[3, 10][1] == 3 * 7


@pytest.mark.parametrize("backend", backends_for(Real()))
def test_real_products_run_on_every_backend(backend):
    a, b = np.random.default_rng(0).integers(-4, 5, (2, 20, 20)) / 2
    product = Matrix(a, Real(), backend) @ Matrix(b, Real(), backend)
    assert product.tolist() == matrix_oracle.product(Real(), a.tolist(), b.tolist())
    assert product.backend == backend


@pytest.mark.parametrize("backend", ["numpy", pytest.param("numba", marks=pytest.mark.slow)])
def test_expectations_over_logarithms(backend):
    semiring = Expectation(LogSumExp())
    a = np.random.default_rng(0).normal(size=(12, 12, 2))
    product = Matrix(a, semiring, backend) @ Matrix(a, semiring, backend)
    assert np.allclose(product.tolist(), matrix_oracle.product(semiring, a.tolist(), a.tolist()))


@settings(max_examples=25)
@given(
    seed=st.integers(0, 99), spread=st.sampled_from([1, 150, 400, 1e4, 1e9]), share=st.sampled_from([0, 0.8])
)
def test_log_products_are_right_over_any_range_of_magnitudes(seed, spread, share):
    numbers = np.random.default_rng(seed)
    a, b = (numbers.normal(0, spread, shape) for shape in [(9, 14), (14, 11)])
    for factor in (a, b):
        factor[numbers.random(factor.shape) < share] = -math.inf
    product = Matrix(a, LogSumExp()) @ Matrix(b, LogSumExp())
    expected = matrix_oracle.product(LogSumExp(), a.tolist(), b.tolist())
    assert np.allclose(product.to_numpy(), expected, rtol=1e-14, atol=1e-12)


@pytest.mark.parametrize("method", ["auto", "elimination"])
def test_a_divergent_sum_with_signs_is_explained_in_the_graphs_labels(method):
    with pytest.raises(DivergenceError, match=r"a→b→a.*minus signs") as caught:
        all_pairs(drawn("a>a:-0.9 a>b:1 b>a:1"), Real(), method=method)
    assert "rows" not in str(caught.value)


@pytest.mark.parametrize("semiring", [Real(), Expectation(Rational()), Product(LogSumExp(), Real())])
def test_the_iteration_refuses_cycles_whose_terms_may_cancel(semiring):
    with pytest.raises(UnsupportedError, match="negative weights"):
        all_pairs(drawn("a>a:-0.9 a>b:-0.5 b>a:-0.5"), semiring, method="iteration")
    assert all_pairs(drawn("a>b:-0.5"), Real(), method="iteration")["a", "b"] == -0.5


def float_backends(semiring):
    return [
        pytest.param(name, marks=[pytest.mark.slow] if name == "numba" else [])
        for name in ["auto", *backends_for(semiring)]
    ]


def logarithms(rows):
    with np.errstate(divide="ignore"):
        return np.log(rows)


@pytest.mark.parametrize("backend", float_backends(LogSumExp()))
def test_a_chain_with_no_way_out_diverges_in_logarithms(backend):
    generator = np.random.default_rng(0)
    chains = [logarithms([[0.1, 0.9], [0.3, 0.7]]), logarithms([[1 - 1e-9, 1e-9], [3e-9, 1 - 3e-9]])]
    for size in [2, 3, 5, 20] * 3:
        chain = logarithms(generator.dirichlet(np.ones(size), size))
        potentials = generator.normal(0, 1e6, size)  # they cancel round every cycle
        chains += [chain, chain + potentials[:, None] - potentials]
    for chain in chains:
        matrix = Matrix(chain, LogSumExp(), backend)
        for call in (matrix.closure, matrix.to_sparse().factor):
            with pytest.raises(DivergenceError):
                call()


def test_a_chain_with_no_way_out_diverges_in_semirings_built_on_logarithms():
    chain = logarithms([[0.1, 0.9], [0.3, 0.7]]).tolist()
    for semiring, element in [
        (Expectation(LogSumExp()), lambda x: (x, x)),
        (Product(Real(), LogSumExp()), lambda x: (0.1, x)),
        (MinCount(LogSumExp()), lambda x: (0, x)),
    ]:
        with pytest.raises(DivergenceError):
            Matrix([[element(x) for x in row] for row in chain], semiring).closure()


def test_logarithms_that_rounding_cannot_harm_are_summed():
    inf = math.inf
    assert Matrix([[-1e-20, 0], [-inf, -inf]], LogSumExp()).closure()[0, 1] == pytest.approx(math.log(1e20))
    assert Matrix([[-inf, 1e18], [-2e18, -inf]], LogSumExp()).closure()[0, 1] == 1e18
    leaky = logarithms([[0, 1], [1 - 1e-9, 0]])
    assert Matrix(leaky, LogSumExp()).closure()[0, 0] == pytest.approx(math.log(1e9))


def climb(states):
    """A walk that goes up with probability 0.1 and else down, and ends above the top state."""
    steps = np.diag([0.1] * (states - 1), 1) + np.diag([0.9] * (states - 1), -1)
    steps[0, 0] = 0.9
    return steps


@pytest.mark.parametrize("backend", float_backends(Real()))
@pytest.mark.parametrize("states", [16, 30])
def test_a_sum_that_rounding_decides_names_rational(states, backend):
    for steps in (climb(states), climb(states)[::-1, ::-1]):
        for semiring, entries in ((Real(), steps), (LogSumExp(), logarithms(steps))):
            matrix, ones = Matrix(entries, semiring, backend), Matrix([semiring.one] * states, semiring)
            for call in (
                matrix.closure,
                partial(matrix.solve, ones),
                partial(matrix.to_sparse().solve, ones),
            ):
                with pytest.raises(DivergenceError, match=r"rounding decides.*Rational\(\)"):
                    call()


def test_rational_answers_where_rounding_decides_and_a_divergent_cycle_is_still_blamed():
    assert Matrix(climb(16), Rational()).solve(Matrix([1] * 16, Rational()))[0] == 2605809640572880
    matrix = Matrix([[0, 2], [0.75, 0]], Real())
    for call in (matrix.closure, matrix.factor):
        with pytest.raises(DivergenceError, match=r"a = 1\.5.*rows 0→1→0"):
            call()


@pytest.mark.slow
@pytest.mark.parametrize("backend", float_backends(Real()))
@pytest.mark.parametrize("sign", [1, -1])
def test_an_underflow_that_changes_a_sum_is_reported(sign, backend):
    def is_right_or_reported(call, *arguments):
        with recording() as caught:
            is_right = math.isclose(call(*arguments), sign * 1e-100)
        assert [("underflow" in str(each.message)) for each in caught] == ([] if is_right else [True])
        return is_right

    outcomes = set()
    for first, second, last in set(itertools.permutations([1e-200, 1e-200, 1e300])):
        for u, v, w in itertools.permutations(range(3)):
            a = Matrix.from_entries([u, v, w], [v, w, 3], [sign * first, second, last], (4, 4), Real()).to(
                backend
            )
            b = Matrix.from_entries([w], [0], [last], (3, 1), Real())
            outcomes |= {
                is_right_or_reported(lambda a, b, u: a[:3, :3].solve(b)[u, 0], a, b, u),
                is_right_or_reported(lambda a, b, u: a[:3, :3].solve(b.to_dense()[:, 0])[u], a, b, u),
                is_right_or_reported(lambda a, u: a.factor()[u, 3], a, u),
                is_right_or_reported(lambda a, u: a.closure()[u, 3], a, u),
            }
    assert outcomes == {True, False}
    path = Graph.from_edges([(0, 1, sign * 1e-200), (1, 2, 1e-200), (2, 3, 1e300)], directed=True)
    for method in ("topological", "iteration"):
        with pytest.warns(RuntimeWarning, match="underflow"):
            all_pairs(path, Real(), method=method, backend=backend)
    harmless = Graph.from_edges([(0, 1, sign * 1e-200), (1, 2, 1e-200), (2, 3, 2)], directed=True)
    assert all_pairs(harmless, Real(), backend=backend)[0, 3] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("semiring", "large", "backend"),
    [
        (semiring, large, backend)
        for semiring, large in [
            (LogSumExp(), 1.5e308),
            (Real(), 1e200),
            (MaxTimes(), 1e200),
            (MinPlus(), -1.5e308),
            (Expectation(), (1e200, 1e200)),
            (Expectation(LogSumExp()), (1.5e308, 1.5e308)),
            (MinCount(Real()), (0, 1e200)),
        ]
        for backend in ["auto", *backends_for(semiring)]
        if backend != "flint"
    ],
)
def test_zero_annihilates_a_float_that_has_overflowed(semiring, large, backend):
    zero, one = semiring.zero, semiring.one
    operands = [large, one], [large, one], [zero, one]
    for ordered in itertools.permutations(operands):
        assert einsum("i,i,i->", *ordered, semiring=semiring, backend=backend) == one
    for size in [1] if backend == "python" else [1, 24]:  # small products take other ways than large ones
        factor = Matrix([[large, one]] * size, semiring, backend)
        overflowed, picker = factor * factor, Matrix([[zero] * size, [one] * size], semiring)
        assert (overflowed * picker.T).tolist() == [[zero, one]] * size
        for left in (overflowed, overflowed.to_sparse()):
            assert (left @ picker).tolist() == (picker.T @ left.T).tolist() == [[one] * size] * size


@pytest.mark.parametrize("backend", float_backends(Real()))
def test_a_closure_that_overflows_raises(backend):
    for semiring, large in [(Real(), 1e200), (LogSumExp(), 1.5e308), (Expectation(), (1.0, 1.5e308))]:
        path = Matrix.from_entries([0, 1], [1, 2], [large, large], (3, 3), semiring, backend=backend)
        with pytest.raises(DivergenceError, match="overflow"):
            path.closure()
