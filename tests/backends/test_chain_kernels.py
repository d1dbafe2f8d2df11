"""The compiled loops of `Trellis` on long and wide chains, against recurrences in plain NumPy."""

import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

from semiring import Counting, LogSumExp, MaxPlus, MaxTimes, Real, Semiring, Trellis
from semiring.backends.numba_backend.chain import solver
from semiring.backends.operations.chain_products import StepByStep
from tests.support.trellis_oracle import Paths

INF = math.inf
slow = pytest.mark.slow


@pytest.fixture
def launched(monkeypatch):
    """The names of the kernels that have run. A step outside a kernel fails the test."""
    names, launch = [], solver.CompiledSolver._launch

    def recorded(self, kernel, *arguments, **options):
        names.append(kernel.__name__)
        return launch(self, kernel, *arguments, **options)

    monkeypatch.setattr(solver.CompiledSolver, "_launch", recorded)
    monkeypatch.setattr(StepByStep, "__init__", lambda *_: pytest.fail("the steps ran in Python"))
    return names


def marginals_in_numpy(add, start, transitions, weights):
    before, after = np.empty(weights.shape), np.zeros(weights.shape)
    before[0] = start
    for t in range(1, len(weights)):
        before[t] = add.reduce((before[t - 1] + weights[t - 1])[:, None] + transitions, axis=0)
        after[-1 - t] = add.reduce(transitions + weights[-t] + after[-t], axis=1)
    return before + weights + after


def random_model(size, height, spread, density=1.0):
    rng = np.random.default_rng(size)
    start, transitions, weights = (rng.normal(0, spread, x) for x in (size, (size, size), (height, size)))
    transitions[(rng.random((size, size)) > density) & ~np.eye(size, dtype=bool)] = -INF
    weights[:, 1:][rng.random((height, size - 1)) < 0.05] = -INF
    return start, transitions, weights


@pytest.mark.parametrize("size", [1, 7, 8, 9, 23, 33, 84])
@pytest.mark.parametrize("spread", [1, 30, 1000])
@pytest.mark.parametrize("density", [1, 0.2, pytest.param(0.01, marks=slow)])
def test_scaled_sums_equal_sums_of_logarithms(launched, size, spread, density):
    model = random_model(size, 120, spread, density)
    found = Trellis(*model, LogSumExp(), backend="numba").marginals().to_numpy()
    assert np.allclose(found, marginals_in_numpy(np.logaddexp, *model), rtol=0, atol=2e-12 * spread)
    assert launched == ["scaled_sums"] * 2


def test_a_state_survives_far_below_the_range_of_floats(launched):
    # The second state falls behind by a factor of e^-100000, and is the only one left at the end.
    weights = np.array([[0.0, -100.0]] * 1000 + [[-INF, 0.0]])
    trellis = Trellis([0, 0], [[0, -INF], [-INF, 0]], weights, LogSumExp(), backend="numba")
    assert trellis.value == pytest.approx(-100_000, rel=1e-15)
    assert trellis.marginals().to_numpy()[:, 1] == pytest.approx(-100_000, rel=1e-15)


def test_a_million_steps_lose_no_digits(launched):
    transitions, weights = np.log([[0.9, 0.1], [0.3, 0.7]]), np.full((10**6, 2), math.log(0.2))
    trellis = Trellis(np.log([0.75, 0.25]), transitions, weights, LogSumExp())
    assert trellis.value == pytest.approx(10**6 * math.log(0.2), rel=1e-15)
    assert np.allclose(np.exp(trellis.marginals().to_numpy() - trellis.value), [0.75, 0.25], rtol=1e-8)


@slow
def test_a_million_probabilities_have_a_best_path_and_samples(launched):
    states = np.random.default_rng(0).integers(2, size=10**6)
    arguments = [0.5, 0.5], np.full((2, 2), 0.5), np.array([[0.4, 0.1], [0.1, 0.4]])[states]
    assert np.array_equal(Trellis(*arguments, MaxTimes()).best(), states)
    assert (Trellis(*arguments, Real()).sample(1, seed=0) == states).mean() == pytest.approx(0.8, abs=0.002)


@slow
def test_huge_logarithms_go_to_the_general_kernel(launched):
    weights = [[1e20, 0.25], [-INF, 0.5]]
    assert Trellis([0, 0], [[0, -INF], [-INF, 0]], weights, LogSumExp(), backend="numba").value == 0.75
    assert launched == ["scaled_sums", "chain_sums"]


@slow
@pytest.mark.parametrize("size", [5, 8, 41, 64])
@pytest.mark.parametrize("density", [1, 0.01])
def test_best_paths_are_those_of_the_products(size, density):
    start, transitions, weights = map(np.round, random_model(size, 60, 2, density))
    compiled, plain = (
        Trellis(start, transitions, weights, MaxPlus(), backend=name) for name in ("numba", "numpy")
    )
    expected = marginals_in_numpy(np.maximum, start, transitions, weights)
    assert np.array_equal(compiled.marginals().to_numpy(), expected)
    assert np.array_equal(compiled.best(), plain.best())


@slow
@pytest.mark.parametrize("sparse", [False, True])
def test_the_kernel_draws_the_same_paths_as_the_products(sparse):
    start, _, weights = random_model(6, 30, 1)
    steps = np.random.default_rng(1).normal(size=(27, 6, 6))
    steps = [scipy.sparse.csr_array(np.triu(step, -1)) for step in steps] if sparse else steps
    compiled, plain = (
        Trellis(start, steps, weights, LogSumExp(), start, [10, 1, 19], backend=name).sample(200, seed=0)
        for name in ("numba", "numpy")
    )
    assert np.array_equal(compiled, plain)


def test_a_batch_on_threads_equals_its_sequences(launched, monkeypatch):
    monkeypatch.setattr(solver, "_LEAST_SHARE", 100)
    monkeypatch.setattr(solver, "available_cores", lambda: 3)
    start, transitions, weights = random_model(9, 200, 3)
    lengths = [50, 1, 2, 47, 30, 70]
    batch = Trellis(start, transitions, weights, LogSumExp(), lengths=lengths, backend="numba")
    singles = [
        Trellis(start, transitions, part, LogSumExp(), backend="numba")
        for part in np.split(weights, np.cumsum(lengths)[:-1])
    ]
    assert batch.value.tolist() == [single.value for single in singles]
    assert batch.marginals().tolist() == [row for x in singles for row in x.marginals().tolist()]


def test_logaddexp_in_a_semiring_of_a_user_is_scaled_too(launched):
    own = Semiring.define("own", add=np.logaddexp, mul=lambda a, b: a + b, zero=-INF, one=0, dtype="float64")
    model = random_model(8, 50, 1)
    assert Trellis(*model, own, backend="numba").value == Trellis(*model, LogSumExp(), backend="numba").value
    assert launched == ["scaled_sums"] * 2


@slow
def test_the_kernel_keeps_the_order_of_factors(launched):
    def product(a, b):
        return a[0] * b[0], a[0] * b[1] + a[1] * b[2], a[2] * b[2]

    triangles = Semiring.define(
        "triangular matrices",
        add=lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]),
        mul=product,
        zero=(0, 0, 0),
        one=(1, 0, 1),
        dtype=("int64",) * 3,
    )
    rng = np.random.default_rng(0)
    start, step, weights, end = (rng.integers(4, size=(*x, 3)) for x in ([9], [9, 9], [3, 9], [9]))
    paths = Paths(triangles, start.tolist(), [step.tolist()] * 2, weights.tolist(), end.tolist())
    trellis = Trellis(start, step, weights, triangles, end, backend="numba")
    assert trellis.marginals().tolist() == paths.marginals()


@slow
def test_counts_that_outgrow_the_kernel_stay_exact():
    assert Trellis([1] * 3, [[1] * 3] * 3, [[1] * 3] * 40, Counting(), backend="numba").value == 3**40


@slow
def test_a_small_job_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("SEMIRING_CACHE_DIR", str(tmp_path))
    code = """
import sys, numpy as np
from semiring import LogSumExp, MaxPlus, Trellis
model = np.zeros(8), np.random.rand(8, 8), np.random.rand(200, 8)
h = Trellis(*model, LogSumExp())
h.value, h.marginals(), h.derivatives(), h.sample(10), Trellis(*model, MaxPlus()).best()
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
