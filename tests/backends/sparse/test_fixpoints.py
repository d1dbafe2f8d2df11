"""`solve` by iteration and the sparse closure, against sums over walks on scalars."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Boolean,
    Counting,
    Expectation,
    KShortest,
    LogSumExp,
    Matrix,
    MaxPlus,
    MinCount,
    MinPlus,
    Product,
    Rational,
    Real,
    Regex,
    Semiring,
    Symbolic,
)
from semiring.algorithms import all_pairs
from semiring.algorithms.linalg import solving
from semiring.backends import Backend, Sweeper, register_backend
from semiring.backends.execution import memory
from semiring.backends.numba_backend.sweep import iteration as compiled
from semiring.errors import (
    DivergenceError,
    InputError,
    NegativeCycleError,
    TooLargeError,
    UnsupportedError,
)
from semiring.graphs import Graph
from tests.support import matrix_oracle as oracle
from tests.support.processes import run_python
from tests.support.strategies import EXACT, FURTHER

INF = math.inf
SEMIRINGS = {**EXACT, **FURTHER}
SETTLING = [name for name in EXACT if "mod" not in name and not name.startswith(("cap", "user", "words"))]
COMPILED = ["boolean", "min-plus small", "min-count", "counting", "real", "user pair"]
BACKENDS = ["python", "numpy", "numba"]


def cases(names):
    return pytest.mark.parametrize(
        ("name", "backend"),
        [(name, backend) for name in names for backend in ("python", "numpy")]
        + [pytest.param(name, "numba", marks=pytest.mark.slow) for name in names if name in COMPILED],
    )


@st.composite
def systems(draw, name, acyclic):
    semiring, elements = SEMIRINGS[name]
    size, random = draw(st.integers(1, 6)), draw(st.randoms(use_true_random=True))
    ranks, rows = random.sample(range(size), size), draw(oracle.grids(elements, size, size))
    is_arc = [
        [ranks[i] < ranks[j] if acyclic else random.random() < 0.3 for j in range(size)] for i in range(size)
    ]
    b = draw(oracle.grids(st.one_of(elements, st.just(semiring.zero)), size, 2))
    a = oracle.masked(rows, is_arc, semiring.zero)
    return semiring, Matrix(a, semiring).tolist(), Matrix(b, semiring).tolist()


@cases(SEMIRINGS)
@settings(max_examples=8)
@given(data=st.data())
def test_acyclic_systems_match_brute_force(name, backend, data):
    semiring, a, b = data.draw(systems(name, acyclic=True))
    matrix, closed = Matrix(a, semiring, backend), oracle.walks(semiring, a, len(a))
    solution = matrix.solve(Matrix(b, semiring), method="iteration")
    assert solution.tolist() == oracle.product(semiring, closed, b)
    sparse = matrix.closure(sparse=True)
    assert sparse.is_sparse and sparse == Matrix(closed, semiring)


@cases([*SETTLING, "provenance", "pareto"])
@settings(max_examples=12)
@given(data=st.data())
def test_cyclic_systems_match_brute_force_or_name_a_cycle(name, backend, data):
    semiring, a, b = data.draw(systems(name, acyclic=False))
    matrix, closed = Matrix(a, semiring, backend), oracle.walks(semiring, a, 20)
    if closed == oracle.walks(semiring, a, 26):
        solution = matrix.solve(Matrix(b, semiring), method="iteration")
        assert solution.tolist() == oracle.product(semiring, closed, b)
        assert matrix.closure(sparse=True) == Matrix(closed, semiring)
        return
    identity = Matrix.identity(len(a), semiring)
    for job in (lambda: matrix.closure(sparse=True), lambda: matrix.solve(identity, method="iteration")):
        with pytest.raises(DivergenceError) as caught:
            job()
        cycle = caught.value.cycle
        assert cycle and all(a[u][v] != semiring.zero for u, v in zip(cycle, np.roll(cycle, -1), strict=True))


def chain(size, radius, seed=0, degree=4):
    """A random matrix whose rows sum to `radius`, as an array."""
    random, weights = np.random.default_rng(seed), np.zeros((size, size))
    for row in weights:
        row[random.choice(size, degree)] = random.random(degree) + 0.1
    return weights * radius / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("tolerance", [0.3, 1e-3, None])
def test_the_tolerance_bounds_the_error_of_each_entry(backend, tolerance):
    # Steps are a hundred times smaller than the error here, and the entries span many orders of magnitude.
    scales = 10.0 ** np.arange(12)
    weights, b = chain(12, 0.99) * scales / scales[:, None], np.eye(12)[3] + np.eye(12)[7]
    exact = np.linalg.solve(np.eye(12) - chain(12, 0.99), b * scales) / scales
    found = Matrix(weights, Real(), backend).solve(Matrix(b, Real()), method="iteration", tolerance=tolerance)
    assert found.backend == backend
    assert found.to_numpy() == pytest.approx(exact, rel=tolerance or 1e-11, abs=0)
    if tolerance:  # it did stop early
        assert found.to_numpy() != pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("backend", ["python", "numpy", pytest.param("numba", marks=pytest.mark.slow)])
def test_the_tolerance_holds_in_logarithms_and_over_many_components(backend):
    size = 30
    loops = Matrix.from_entries(
        range(size), range(size), math.log(0.9), (size, size), LogSumExp(), backend=backend
    )
    steps = Matrix.from_entries(range(size - 1), range(1, size), -50.0, (size, size), LogSumExp())
    end = Matrix.from_entries([size - 1], None, 0.0, (size,), LogSumExp())
    found = (loops + steps).solve(end, method="iteration", tolerance=0.01)[0]
    assert 1e-9 < 1 - math.exp(found - (size * math.log(10) - 50 * (size - 1))) <= 0.01


@pytest.mark.parametrize("backend", BACKENDS)
def test_negative_weights_converge_only_without_their_signs(backend):
    signs = np.random.default_rng(1).choice([-1, 1], (10, 10))
    weights, b = chain(10, 0.8) * signs, signs[0] * 1.0
    found = Matrix(weights, Real(), backend).solve(Matrix(b, Real()), method="iteration")
    assert found.to_numpy() == pytest.approx(np.linalg.solve(np.eye(10) - weights, b))
    cancelling = Matrix([[0.6, 0.6], [-0.6, -0.6]], Real(), backend)  # its square is zero
    with pytest.raises(DivergenceError, match="minus signs dropped"):
        cancelling.solve(Matrix([1, 1], Real()), method="iteration")


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("radius", [1.0, 1.01, 3.0])
def test_a_chain_with_no_way_out_diverges(backend, radius):
    with pytest.raises(DivergenceError):
        Matrix(chain(40, radius), Real(), backend).solve(
            Matrix([1] * 40, Real()), method="iteration", tolerance=0.5
        )


@pytest.mark.parametrize("backend", ["python", "numpy", pytest.param("numba", marks=pytest.mark.slow)])
def test_a_negative_cycle_in_a_large_component_is_found_early(backend):
    size = 20_000
    tails = np.arange(size)
    ring = Matrix.from_entries(tails, (tails + 1) % size, 3, (size, size), MinPlus(), backend=backend)
    hub = Matrix.from_entries(tails[1:], tails[1:] * 0, 1, (size, size), MinPlus())
    harmless = Matrix.from_entries([0], [500], -1, (size, size), MinPlus())
    back = Matrix.from_entries([9], [7], -7, (size, size), MinPlus())
    with pytest.raises(NegativeCycleError, match="7→8→9→7") as caught:
        (ring + hub + hub.T * 10**6 + harmless + back).solve(
            Matrix([0] * size, MinPlus()), method="iteration"
        )
    assert caught.value.cycle == [7, 8, 9]


@pytest.mark.parametrize(
    ("semiring", "value"),
    [
        (Regex(), "a"),
        (Rational(), 0.1),
        (Expectation(Rational()), (0.1, 1)),
        (Product(MinPlus(), Regex()), (1, "a")),
        (MinCount(Regex()), (0, "a")),
    ],
)
def test_sums_that_only_a_star_reaches(semiring, value):
    edges = [(u, v) for u in range(5) for v in range(5) if u != v]
    a = Matrix.from_entries(*zip(*edges, strict=True), [value] * len(edges), (6, 6), semiring)
    with pytest.raises(DivergenceError, match="elimination"):
        a.solve(Matrix.identity(6, semiring), method="iteration")
    with pytest.raises(DivergenceError, match="elimination"):
        all_pairs(Graph.from_edges(edges, directed=True), semiring, values=[value] * 20, method="iteration")
    assert a.closure(sparse=True) == a.closure()


@pytest.mark.parametrize("semiring", [Counting(), Symbolic(), MaxPlus()])
def test_a_cycle_does_harm_only_where_it_leads_to_b(semiring):
    a = Matrix.from_entries([0, 0, 2, 3, 4], [1, 2, 3, 4, 2], 1, (5, 5), semiring)
    ends = Matrix.identity(5, semiring)
    assert a.solve(ends[1], method="iteration") == a.solve(ends[1], method="elimination")
    for job in (lambda: a.solve(ends[2], method="iteration"), lambda: a.closure(sparse=True)):
        with pytest.raises(DivergenceError, match="2→3→4→2"):
            job()


def test_the_sparse_closure_closes_components_of_many_sizes():
    random = np.random.default_rng(0)
    weights = np.where(random.random((60, 60)) < 0.02, 0.2, 0) + np.diag(random.choice([0, 0.3], 60))
    weights[[50, 51, 52, 53], [51, 50, 53, 52]] = 0.1
    closed = Matrix(weights, Real()).closure(sparse=True)
    assert closed.to_numpy() == pytest.approx(np.linalg.inv(np.eye(60) - weights))
    assert closed.nnz == Matrix(weights != 0, Boolean()).closure().nnz


@pytest.mark.parametrize("backend", ["python", "numpy"])
def test_each_arc_outside_a_cycle_is_taken_once(backend):
    products = []
    counted = Semiring.define(
        "counted", add=min, mul=lambda a, b: products.append(1) or a + b, zero=INF, one=0
    )
    arcs = [(u, v, (v - u) ** 2) for u in range(30) for v in range(u + 1, 30)]
    a = Matrix.from_entries(*zip(*arcs, strict=True), (30, 30), counted, backend=backend)
    assert a.solve(Matrix.from_entries([29], None, 0, (30,), counted), method="iteration")[0] == 29
    assert len(products) == len(arcs)


@pytest.mark.slow
def test_the_kernel_goes_on_after_each_pause(monkeypatch):
    monkeypatch.setattr(compiled, "_STEPS_IN_A_PIECE", 3)
    monkeypatch.setattr(compiled, "_BLOCK_ENTRIES", 50)
    lengths = np.where(np.random.default_rng(0).random((40, 40)) < 0.04, 2, INF).astype(object)
    a = Matrix([[2 if x == 2 else INF for x in row] for row in lengths], MinPlus())
    assert a.closure(sparse=True, backend="numba") == a.closure(backend="numpy")


@pytest.mark.slow
def test_counts_that_outgrow_words_are_left_to_python():
    a = Matrix.from_entries(range(99), range(1, 100), 3, (100, 100), Counting(), backend="numba")
    x = a.solve(Matrix.from_entries([99], None, 1, (100,), Counting()), method="iteration")
    assert (x[0], x.backend) == (3**99, "python")


@pytest.mark.slow
def test_a_closure_that_outgrows_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 30_000_000)
    size = 20_000
    tails = np.arange(size - 1)
    for heads in (tails + 1, (tails + 1) % (size - 1)):  # a path and a ring
        with pytest.raises(TooLargeError, match="the closure would take"):
            Matrix.from_entries(tails, heads, True, (size, size), Boolean(), backend="numba").closure(
                sparse=True
            )
    star = Matrix.from_entries(tails * 0, tails + 1, True, (size, size), Boolean(), backend="numba")
    assert star.closure(sparse=True).nnz == 2 * size - 1


def test_auto_iterates_unless_the_fill_costs_less(monkeypatch):
    eliminated, eliminate = [], solving._Problem._eliminated
    monkeypatch.setattr(
        solving._Problem, "_eliminated", lambda *given: eliminated.append(1) or eliminate(*given)
    )
    size, ones = 600, Matrix([1] * 600, Real(), "numba")
    assert Matrix(chain(size, 0.5), Real()).solve(ones).to_numpy() == pytest.approx(2)
    assert not eliminated
    ring = Matrix.from_entries(range(size), np.roll(range(size), 1), 1 - 1e-6, (size, size), Real())
    assert ring.solve(ones).to_numpy() == pytest.approx(1e6)
    assert eliminated


def test_the_advice_for_too_much_fill_works():
    a, ones = Matrix(chain(300, 0.5), Real()).to_sparse(), Matrix([1] * 300, Real())
    with pytest.raises(TooLargeError, match="method='iteration'"):
        a.solve(ones, method="elimination", memory="50kB")
    for method in ("iteration", "auto"):
        assert a.solve(ones, method=method, memory="50kB").to_numpy() == pytest.approx(2)


def test_empty_systems_and_progress():
    assert Matrix.zeros((0, 0), MinPlus()).closure(sparse=True).shape == (0, 0)
    a, calls = Matrix([[(1,), (2,)], [(), (3,)]], KShortest(2)), []
    for backend in ("python", "numpy"):
        zeros = Matrix.zeros((2, 3), KShortest(2))
        assert a.solve(zeros, method="iteration", backend=backend) == zeros
    a.solve(a, method="iteration", progress=lambda *counts: calls.append(counts))
    assert calls[-1] == (2, 2)


@pytest.mark.parametrize("tolerance", [0, 1, -1e-3, math.nan, "small", True])
def test_a_tolerance_must_be_a_share(tolerance):
    with pytest.raises(InputError, match="above 0 and below 1"):
        Matrix([[0.5]], Real()).solve(Matrix([1], Real()), tolerance=tolerance)


def test_an_unknown_method_and_exact_sums_with_a_tolerance():
    a, b = Matrix([[0, 0.5], [0, 0]], Rational()), Matrix([0, 1], Rational())
    with pytest.raises(UnsupportedError, match="auto, elimination, iteration"):
        a.solve(b, method="jacobi")
    assert a.solve(b, method="iteration", tolerance=0.9).tolist() == [Fraction(1, 2), 1]


def test_an_outside_backend_iterates_with_its_sweeper(fresh_registry):
    sources_seen = []

    class Rounds(Sweeper):
        def iterate(self, sources, max_rounds):
            sources_seen.extend(sources)
            a = [[self.semiring.zero] * self.graph.size for _ in range(self.graph.size)]
            for tail, head, value in zip(
                self.graph.tails, self.graph.heads, self.values.tolist(), strict=True
            ):
                a[tail][head] = value
            closed = oracle.walks(self.semiring, a, max_rounds)
            return [closed[source] for source in sources]

    @register_backend
    class Outside(Backend):
        name = "outside"

        def sweeper(self, graph, semiring, values):
            return Rounds(graph, semiring, values)

    a = Matrix([[INF, 2, 9], [INF, INF, 3], [1, INF, INF]], MinPlus())
    x = a.solve(Matrix([INF, 7, 0], MinPlus()), method="iteration", backend="outside")
    assert (x.tolist(), x.backend, len(sources_seen)) == ([5, 3, 0], "outside", 1)
    assert a.closure(sparse=True, backend="outside") == a.closure()
    assert all_pairs(a, MinPlus(), method="iteration", backend="outside").matrix == a.closure()
    assert len(sources_seen) == 7
    words = Matrix([[0, "a"], [0, 0]], Regex())  # a sweep would multiply in the wrong order
    x = words.solve(Matrix([0, "b"], Regex()), method="iteration", backend="outside")
    assert (str(x[0]), x.backend) == ("ab", "python")


def test_flint_iterates_over_counts():
    a = Matrix.from_entries(range(99), range(1, 100), 3, (100, 100), Counting(), backend="flint")
    x = a.solve(Matrix.from_entries([99], None, 2, (100,), Counting()), method="iteration")
    assert (x[0], type(x[0]), x.backend) == (2 * 3**99, int, "flint")


def test_auto_says_when_neither_method_can_do_the_job():
    a, ones = Matrix(chain(300, 1.0), Real()).to_sparse(), Matrix([1] * 300, Real())
    with pytest.raises(TooLargeError, match="did not settle"):
        a.solve(ones, memory="50kB", backend="numpy")


def test_underflow_that_loses_a_term_gives_a_warning():
    a = Matrix.from_entries(range(4), range(1, 5), [1e200, 1e200, 1e-200, 1e-200], (5, 5), Real())
    with pytest.warns(Warning, match="underflowed"):
        a.solve(Matrix([0, 0, 0, 0, 1], Real()), method="iteration")


@pytest.mark.slow
def test_a_small_closure_of_many_rows_compiles_nothing(tmp_path):
    program = """
import sys
from semiring import Boolean, Matrix
a = Matrix.from_entries(range(1, 3000), [v // 2 for v in range(1, 3000)], True, (3000, 3000), Boolean())
print(a.closure(sparse=True).backend, "numba" in sys.modules)
"""
    assert run_python(program, tmp_path) == "python False"


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "Matrix.from_graph(ring, Real()).solve(Matrix([1] + [0] * 99, Real()), method='iteration')",
        "all_pairs(ring, Real(), sources=[0], method='iteration')",
    ],
    ids=["solve", "all_pairs"],
)
def test_an_iteration_that_turns_out_long_moves_to_the_kernel(call, tmp_path):
    program = f"""
from semiring import Graph, Matrix, Real, all_pairs
for weight in (0.9, 0.99995):
    ring = Graph.from_edges([(v, (v + 1) % 100, weight) for v in range(100)], directed=True)
    sums = {call}
    print(sums.backend, round(sums.to_numpy().flat[0] * (1 - weight**100), 9))
"""
    assert run_python(program, tmp_path).split() == ["python", "1.0", "numba", "1.0"]
