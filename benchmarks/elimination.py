"""Sparse elimination: `solve` over `Real` against SciPy's sparse LU, and what a factorisation answers."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks import suite
from benchmarks.timing import median_time, peak_bytes, race, ratio, seconds, table
from semiring import Matrix, Real
from semiring.graphs import grid, read_graph

COPIES = 10
LINKS_BETWEEN_COPIES = 20
SURVIVAL = 0.99


def run(data: Path) -> None:
    bremen = suite.sample_of("Bremen", read_graph(data / "graphs" / "bremen_dist.gr"))
    mesh = suite.sample_of("grid", grid(300, 300))
    walks = {
        "Bremen": _random_walk(bremen.ends),
        f"{COPIES} linked copies of Bremen": _random_walk(_linked_copies(bremen)),
        "300 x 300 grid": _random_walk(np.concatenate([mesh.ends, mesh.ends[:, ::-1]])),
    }
    table(
        "Expected lengths of random walks, ordering included (memory: the whole process)",
        [
            "Graph",
            "Vertices",
            "Entries in factors",
            "semiring",
            "SciPy's spsolve",
            "Ratio",
            "Peak memory",
        ],
        (_solve_row(name, steps) for name, steps in walks.items()),
    )
    print("\nTarget: within 5 times SciPy's time on Bremen.")
    table("With Bremen factored", ["Job", "Time"], _query_rows(walks["Bremen"]))


def _random_walk(arcs: np.ndarray) -> sparse.csr_array:
    """Each step takes a random arc, unless the walk ends."""
    tails, heads = arcs.T
    size = arcs.max() + 1
    return sparse.csr_array((SURVIVAL / np.bincount(tails)[tails], (tails, heads)), shape=(size, size))


def _linked_copies(sample: suite.Sample) -> np.ndarray:
    """Copies in a row, with two-way streets between random vertices of neighbouring ones."""
    random, parts = np.random.default_rng(0), [sample.ends]
    for copy in range(1, COPIES):
        links = random.integers(sample.size, size=(LINKS_BETWEEN_COPIES, 2))
        links += [(copy - 1) * sample.size, copy * sample.size]
        parts += [sample.ends + copy * sample.size, links, links[:, ::-1]]
    return np.concatenate(parts)


def _solve_row(name: str, steps: sparse.csr_array) -> list[str]:
    size = steps.shape[0]
    a, ones = Matrix(steps, Real()), np.ones(size)
    b, system = Matrix(ones, Real()), (sparse.eye_array(size) - steps).tocsc()
    entries = a.factor(backend="numba").nnz
    a.solve(b, method="elimination", backend="numba")  # load the kernels
    (ours, x), (peer, expected) = race(
        lambda: a.solve(b, method="elimination"), lambda: spsolve(system, ones), budget=3
    )
    np.testing.assert_allclose(x.to_numpy(), expected, rtol=1e-9)
    # A process of its own, because the peak of a process never falls.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(_peak_of_solving, steps).result()
    times = [seconds(ours), seconds(peer), f"{ratio(ours / peer)} as long"]
    return [name, f"{size:,}", f"{entries:,}", *times, f"{peak / 1e6:,.0f} MB"]


def _peak_of_solving(steps: sparse.csr_array) -> int:
    Matrix(steps, Real()).solve(
        Matrix(np.ones(steps.shape[0]), Real()), method="elimination", backend="numba"
    )
    return peak_bytes()


def _query_rows(steps: sparse.csr_array) -> Iterator[list[str]]:
    a, size = Matrix(steps, Real()), steps.shape[0]
    f, zones = a.factor(backend="numba"), np.random.default_rng(0).choice(size, 1000, replace=False)
    ones = Matrix(np.ones(size), Real())
    lengths, rows = f.solve(ones).to_numpy(), f[zones[:256]].to_numpy()
    np.testing.assert_allclose(rows.sum(axis=1), lengths[zones[:256]], rtol=1e-9)
    np.testing.assert_allclose(f[zones, zones].to_numpy()[:256], rows[:, zones], rtol=1e-9, atol=1e-300)
    jobs = {
        "`f.refactor(a)`": lambda: f.refactor(a),
        "`f.solve(b)`, one vector": lambda: f.solve(ones),
        "`f[i, j]`": lambda: f[zones[0], zones[1]],
        "`f[rows]`, 256 whole rows": lambda: f[zones[:256]],
        "`f[rows, columns]`, 1,000 x 1,000": lambda: f[zones, zones],
    }
    for name, job in jobs.items():
        yield [name, seconds(median_time(job)[0])]
