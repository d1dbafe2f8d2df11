"""`factor` and `solve` against sums over walks, on every backend."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    Capped,
    Counting,
    KShortest,
    LogSumExp,
    Matrix,
    MaxPlus,
    MinCount,
    MinPlus,
    Pareto,
    Product,
    Rational,
    Real,
    Semiring,
)
from semiring.algorithms.linalg.elimination.factorization import factor
from semiring.errors import (
    DivergenceError,
    InputError,
    NegativeCycleError,
    TooLargeError,
    UnsupportedError,
    ZeroCycleError,
)
from semiring.testing import backends_for
from tests.support import matrix_oracle as oracle
from tests.support.processes import run_python
from tests.support.strategies import EXACT, INF, or_zero


def solve(a, b, backend=None):
    return a.solve(b, method="elimination", backend=backend)


def _times_2_by_2(a, b):
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


def _star_2_by_2(a):
    return tuple(np.linalg.inv(np.eye(2) - np.reshape(a, (2, 2))).ravel().tolist())


blocks = Semiring.define(
    "2 x 2 matrices",
    add=lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]),
    mul=_times_2_by_2,
    star=_star_2_by_2,
    zero=(0.0,) * 4,
    one=(1.0, 0.0, 0.0, 1.0),
    dtype=("float64",) * 4,
)
short_words = Semiring.define(
    "words of up to three letters",
    add=frozenset.union,
    mul=lambda a, b: frozenset(x + y for x in a for y in b if len(x + y) <= 3),
    zero=frozenset(),
    one=frozenset([""]),
)

positive = st.integers(1, 3)
# In these the sums stop changing, whatever the cycles.
CYCLIC = {name: EXACT[name] for name in ("boolean", "max-min", "min-max", "widest", "cap 3")} | {
    "min-plus": (MinPlus(), st.integers(0, 3) | st.sampled_from([126, 2**15, 2**31, 2**62])),
    "min-count": (MinCount(), st.tuples(positive, positive | st.just(2**27 + 1))),
    "3 shortest": (KShortest(3), st.tuples(st.integers(0, 3))),
    "short words": (short_words, st.frozensets(st.sampled_from("abc"), min_size=1, max_size=2)),
}


def on_each_backend(semirings, quick, compiled):
    """Each semiring with each backend. The quick suite has the `quick` ones, and kernels for `compiled`."""

    def marks(name, backend):
        is_quick = name == compiled if backend in ("numba", "flint") else name in quick
        return [] if is_quick else [pytest.mark.slow]

    return pytest.mark.parametrize(
        ("name", "backend"),
        [
            pytest.param(name, backend, marks=marks(name, backend))
            for name, (semiring, _) in semirings.items()
            for backend in backends_for(semiring)
        ],
    )


def drawn_rows(data, semiring, elements, acyclic):
    size = data.draw(st.sampled_from([7, 9, 4, 1]))
    pool = data.draw(st.lists(elements, min_size=2, max_size=4))
    chance = data.draw(st.randoms(use_true_random=True))
    rank = chance.sample(range(size), size)

    def entry(i, j):
        is_stored = chance.random() < 0.35 and (rank[i] < rank[j] or not acyclic)
        return semiring.element(chance.choice(pool)) if is_stored else semiring.zero

    rows = [[entry(i, j) for j in range(size)] for i in range(size)]
    choices = [*map(semiring.element, pool), semiring.zero, semiring.zero]
    return rows, [chance.choices(choices, k=5) for _ in range(size)]


def check_all_questions(semiring, rows, b, closure, backend):
    a, size = Matrix(rows, semiring).to_sparse(), len(rows)
    f, expected = factor(a, backend), oracle.product(semiring, closure, b)
    assert f[:, :].tolist() == closure
    assert f[:, [size - 1]].tolist() == [row[-1:] for row in closure]
    assert f[0, -1] == closure[0][-1]
    assert f.solve(Matrix(b, semiring).to_sparse()).tolist() == expected
    assert solve(a, Matrix(b, semiring), backend).tolist() == expected


@pytest.mark.slow_on_numba
@on_each_backend(EXACT, ["min-plus wide", "min-plus fraction", "counting", "lex of lex", "words"], "counting")
@settings(max_examples=3)
@given(data=st.data())
def test_acyclic_matrices_match_sums_over_walks(always_sparse, name, backend, data):
    semiring, elements = EXACT[name]
    rows, b = drawn_rows(data, semiring, elements, acyclic=True)
    try:
        check_all_questions(semiring, rows, b, oracle.walks(semiring, rows, len(rows)), backend)
    except UnsupportedError:  # the dense product of the core has no words for these
        assert (name, backend) == ("max-times", "numba")


@on_each_backend(CYCLIC, ["cap 3", "min-plus", "min-count", "short words"], "widest")
@settings(max_examples=4)
@given(data=st.data())
def test_cyclic_matrices_match_sums_over_walks(always_sparse, name, backend, data):
    semiring, elements = CYCLIC[name]
    rows, b = drawn_rows(data, semiring, elements, acyclic=False)
    check_all_questions(semiring, rows, b, oracle.walks(semiring, rows, 4 * len(rows)), backend)


def grid_arcs(side):
    cells = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    heads = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return np.concatenate([tails, heads]), np.concatenate([heads, tails])


def on_grid(side, semiring, value, changes=()):
    """A grid with arcs in both directions. `changes` gives some arcs other values."""
    tails, heads = grid_arcs(side)
    values = [dict(changes).get(arc, value) for arc in zip(tails.tolist(), heads.tolist(), strict=True)]
    return Matrix.from_entries(tails, heads, values, (side**2, side**2), semiring)


@pytest.mark.slow_on_numba
@pytest.mark.parametrize("backend", ["python", "numpy", "numba"])
def test_matrices_as_elements_keep_their_order_round_cycles(always_sparse, backend):
    tails, heads = grid_arcs(3)
    chance = np.random.default_rng(0)
    values, b = chance.random((len(tails), 2, 2)) / 8, chance.random((9, 2, 5, 2))
    whole = np.zeros((9, 2, 9, 2))
    whole[tails, :, heads, :] = values
    inverse = np.linalg.inv(np.eye(18) - whole.reshape(18, 18))

    def flat(matrix):
        return np.reshape(matrix.tolist(), (9, -1, 2, 2)).transpose(0, 2, 1, 3).reshape(18, -1)

    f = factor(Matrix.from_entries(tails, heads, values.reshape(-1, 4), (9, 9), blocks), backend)
    assert f.backend == f[:, :].backend == backend
    assert flat(f[:, :]) == pytest.approx(inverse)
    assert flat(f[:, :2]) == pytest.approx(inverse[:, :4])
    x = f.solve(Matrix(b.transpose(0, 2, 1, 3).reshape(9, 5, 4), blocks))
    assert flat(x) == pytest.approx(inverse @ b.reshape(18, 10))


@pytest.mark.slow_on_numba
@pytest.mark.parametrize(
    "backend", ["auto", pytest.param("python", marks=pytest.mark.slow), "numpy", "numba"]
)
def test_a_signed_system_on_a_mesh_matches_a_linear_solver(backend):
    tails, heads = grid_arcs(12)
    chance = np.random.default_rng(1)
    a = Matrix.from_entries(tails, heads, chance.uniform(-0.24, 0.24, len(tails)), (144, 144), Real())
    b = chance.random((144, 37))
    x = solve(a, Matrix(b, Real()), backend)
    assert x.to_numpy() == pytest.approx(np.linalg.solve(np.eye(144) - a.to_numpy(), b))
    assert backend in ("auto", x.backend)


def test_a_random_graph_is_finished_by_the_dense_closure():
    tails, heads = np.random.default_rng(2).integers(300, size=(2, 1500))
    a = Matrix.from_entries(tails, heads, [0.05] * 1500, (300, 300), Real())
    f = factor(a, "numpy")
    assert 32 <= len(f._solver.factors.core) < 300
    assert f[:, :].to_numpy() == pytest.approx(np.linalg.inv(np.eye(300) - a.to_numpy()))


def test_fractions_are_exact():
    # A fair gambler with k of 70 coins wins them all with probability k / 70.
    inner = list(range(1, 70))
    heads = [k - 1 for k in inner] + [k + 1 for k in inner]
    steps = Matrix.from_entries(inner * 2, heads, [Fraction(1, 2)] * 138, (71, 71), Rational())
    x = solve(steps, Matrix([0] * 70 + [1], Rational()))
    assert (x.tolist(), x.backend) == ([Fraction(k, 70) for k in range(71)], "python")


@pytest.mark.parametrize(("count", "ran"), [(2**53 - 1, "numba"), (2**53 + 1, "numpy"), (3**200, "numpy")])
def test_counts_beyond_the_words_are_exact_and_say_who_found_them(always_sparse, count, ran):
    a = Matrix.from_entries([0, 0, 1], [2, 1, 2], [count - 15, 3, 5], (6, 6), Counting())
    row = factor(a, "numba")[0]
    assert (row.tolist(), row.backend) == ([1, 3, count, 0, 0, 0], ran)


def test_a_backend_with_only_products_leaves_the_sparse_part_to_numpy():
    assert factor(on_grid(6, MinPlus(), 1), "flint").backend == "numpy"
    assert factor(on_grid(2, MinPlus(), 1), "flint")[0].backend == "flint"


def test_the_work_is_far_below_that_of_a_closure_and_an_entry_reads_only_ancestors():
    products = []

    def add_lengths(a, b):
        products.append(None)
        return a + b

    lengths = Semiring.define("lengths", add=min, mul=add_lengths, zero=INF, one=0)
    f = factor(on_grid(30, lengths, 1))
    assert len(products) < 900**3 / 1000
    products.clear()
    assert f[0, 899] == 58
    assert len(products) < f.nnz / 4


@pytest.mark.parametrize("backend", ["python", "numpy"])
@given(data=st.data())
def test_a_negative_cycle_is_named_exactly_when_there_is_one(always_sparse, backend, data):
    rows, _ = drawn_rows(data, MinPlus(), or_zero(st.integers(-2, 6), INF), acyclic=False)
    closure = oracle.walks(MinPlus(), rows, len(rows))
    if all(closure[i][i] == 0 for i in range(len(rows))):
        assert factor(Matrix(rows, MinPlus()), backend)[:, :].tolist() == closure
        return
    with pytest.raises(NegativeCycleError, match="see rows") as caught:
        factor(Matrix(rows, MinPlus()), backend)
    cycle = caught.value.cycle
    assert len(set(cycle)) == len(cycle)
    assert sum(rows[i][j] for i, j in itertools.pairwise([*cycle, cycle[0]])) < 0


SQUARE = [(14, 15), (15, 21), (21, 20), (20, 14)]


@pytest.mark.parametrize(
    ("semiring", "usual", "round_the_square", "error"),
    [
        (MaxPlus(), -9, 1, DivergenceError),
        (MinCount(), (9, 1), (0, 1), ZeroCycleError),
        (Product(MinPlus(), MaxPlus()), (9, -9), (9, 1), DivergenceError),
        (KShortest(2), 9, -1, NegativeCycleError),
        (Pareto(), (9, 9), (9, -1), DivergenceError),
        (Real(), 0.01, 1.1, DivergenceError),
        (Real(), 0.01, -1.1, DivergenceError),
        (Rational(), 0.01, 1, DivergenceError),
        (LogSumExp(), -9, 0.5, DivergenceError),
    ],
    ids=repr,
)
def test_divergence_names_its_cycle(always_sparse, semiring, usual, round_the_square, error):
    with pytest.raises(error, match="14→15→21→20→14") as caught:
        factor(on_grid(6, semiring, usual, dict.fromkeys(SQUARE, round_the_square)), "numpy")
    assert caught.value.cycle == [14, 15, 21, 20]


@pytest.mark.parametrize("close", [factor, Matrix.closure])
def test_good_pivots_do_not_pass_for_convergence(close):
    with pytest.raises(DivergenceError, match="minus signs"):
        close(Matrix([[-0.9, 1], [1, 0]], Real()))
    tails, heads = grid_arcs(9)
    for seed in range(4):  # a walk that never ends, with rates so uneven that rounding hides it
        rates = 10 ** np.random.default_rng(seed).uniform(-8, 0, len(tails))
        with pytest.raises(DivergenceError):
            close(
                Matrix.from_entries(tails, heads, rates / np.bincount(tails, rates)[tails], (81, 81), Real())
            )


def test_floats_that_overflow_are_refused(always_sparse):
    a = Matrix.from_entries([0, 1, 2], [1, 2, 3], [1e200] * 3, (4, 4), Real())
    with pytest.raises(DivergenceError, match="overflow"):
        solve(a, Matrix([0, 0, 0, 1], Real()))


def test_solve_ignores_a_cycle_that_leads_to_no_entry_of_b():
    a = Matrix([[0, 0.25, 0.75], [0, 1, 0], [0, 0, 0]], Real())
    for b in Matrix([[0], [0], [1]], Real()), Matrix([[0], [0], [1]], Real()).to_sparse():
        assert solve(a, b).tolist() == [[0.75], [0], [1]]
    with pytest.raises(DivergenceError) as caught:
        solve(a, Matrix([0, 1, 0], Real()).to_sparse())
    assert caught.value.cycle == [1]


def test_refactor_takes_new_values_and_semirings_without_ordering_again(monkeypatch):
    f = factor(on_grid(9, MinPlus(), 1), "numpy")
    monkeypatch.delattr("semiring.algorithms.linalg.elimination.plan.shallow_order")
    counts = f.refactor(on_grid(9, MinCount(), (2, 1)))
    assert (counts[0, 80], counts.backend) == ((32, math.comb(16, 8)), "numpy")
    closed = counts.refactor(on_grid(9, MinPlus(), 1, {(0, 1): INF}))
    assert (closed[0, 1], f[0, 1]) == (3, 1)
    assert closed.refactor(on_grid(9, KShortest(2), 1))[0, 1] == (1, 3)
    assert f.refactor(Matrix.from_entries([5], [5], [0.5], (81, 81), Real()))[5, 5] == 2
    with pytest.raises(InputError, match=r"\(0, 10\) lies outside the pattern"):
        f.refactor(Matrix.from_entries([0], [10], [1], (81, 81), MinPlus()))
    with pytest.raises(InputError, match=r"shape \(81, 81\), not shape \(4, 4\)"):
        f.refactor(on_grid(2, MinPlus(), 1))


@pytest.mark.parametrize("side", [2, 4])
def test_indexing_works_as_on_the_closure(side):
    a = on_grid(side, MinPlus(), 1, {(0, 1): 5})
    f, closure = pickle.loads(pickle.dumps(factor(a))), a.to_dense().closure()
    mask = [True, False] * (side**2 // 2)
    indices = [1, -1, slice(None, None, -2), [3, 0, 3], (1, 2), mask, [], ...]
    for index in [2, *itertools.product(indices, repeat=2)]:
        assert f[index] == closure[tuple(list(x) if isinstance(x, tuple) else x for x in np.index_exp[index])]
    for index in [(0, 16), ([99], 0), (0, 0, 0), "a", ([0.5], 0)]:
        with pytest.raises(IndexError):
            f[index]


def test_empty_systems():
    assert solve(Matrix.zeros((0, 0), Real()), Matrix.zeros((0, 3), Real())).shape == (0, 3)
    a = on_grid(4, MinPlus(), 1)
    assert factor(a).solve(Matrix.zeros((16, 0), MinPlus())).shape == (16, 0)
    assert factor(a).solve(Matrix([INF] * 16, MinPlus())).tolist() == [INF] * 16
    assert solve(a, Matrix([INF] * 16, MinPlus())).tolist() == [INF] * 16


def test_bad_input_says_what_is_wrong():
    a = on_grid(2, Real(), 0.1)
    for b, message in [([1] * 4, "expected a Matrix"), (Matrix([1] * 4, MinPlus()), "semirings differ")]:
        with pytest.raises(InputError, match=message):
            solve(a, b)
    with pytest.raises(InputError, match="numbers of rows differ"):
        factor(a).solve(Matrix([1], Real()))
    with pytest.raises(InputError, match="square"):
        factor(Matrix([[1, 2]], Real()))
    with pytest.raises(UnsupportedError, match="flint backend cannot"):
        factor(a, "flint")


def test_too_much_fill_is_refused_before_any_is_listed(monkeypatch):
    a = on_grid(12, Capped(2), 1)
    entries = factor(a, "numpy").nnz
    with pytest.raises(TooLargeError, match="144 x 144 sums"):
        factor(on_grid(12, MinCount(), (1, 1)), memory=300_000)[:, :]
    monkeypatch.delattr("semiring.backends.separators.symbolic.FilledGraph.of")
    with pytest.raises(TooLargeError, match=f"fills in {entries:,} entries, which would take about .* bytes"):
        factor(a, "numpy", memory="10kB")


def test_progress_reaches_its_total_and_can_stop_the_work():
    a, calls = on_grid(12, Real(), -0.2), []
    factor(a, progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert len(done) > 10 and list(done) == sorted(set(done)) and set(totals) == {done[-1]}

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        factor(a, progress=interrupt)


def test_a_small_job_loads_neither_the_compiler_nor_scipy(tmp_path):
    program = """
import sys
from semiring import Matrix, Real
a = Matrix.from_entries(range(49), range(1, 50), [1.0] * 49, (50, 50), Real())
print(a.solve(Matrix([1] * 50, Real()))[0], {"numba", "scipy"} & set(sys.modules))
"""
    assert run_python(program, tmp_path) == "50.0 set()"
