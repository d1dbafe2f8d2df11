"""Sparse elimination: `solve` over `Real` against SciPy's sparse LU, and what a factorisation answers."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from benchmarks import suite
from benchmarks.timing import geometric_mean, median_time, peak_bytes, race, ratio, seconds, table
from semiring import Matrix, Real
from semiring.graphs import grid, read_graph

COPIES = 10
LINKS_BETWEEN_COPIES = 20
SURVIVAL = 0.99
GRIDS = (300, 300), (30, 1000), (100, 100)


def run(data: Path) -> None:
    graphs = {f"{rows} x {columns} grid": grid(rows, columns) for rows, columns in GRIDS}
    files = {name.partition(",")[0]: file for name, file in suite.STREETS.items()}  # weights play no part
    graphs |= {name: read_graph(data / "graphs" / file) for name, file in files.items()}
    walks = {}
    for name, graph in graphs.items():
        walks[name] = _random_walk(suite.sample_of(name, graph).as_directed().ends)
    copies = _random_walk(_linked_copies(suite.sample_of("Bremen", graphs["Bremen"])))
    walks[f"{COPIES} linked copies of Bremen"] = copies
    ratios: list[float] = []
    header = ["Graph", "Vertices", "Entries in factors", "`solve`", "`factor` and its `solve`"]
    table(
        "Expected lengths of random walks, with default arguments and ordering included",
        [*header, "SciPy's `spsolve`", "Ratio", "SciPy's `splu`, tuned", "Ratio"],
        (_solve_row(name, steps, ratios) for name, steps in walks.items()),
    )
    mean, worst = ratio(geometric_mean(ratios)), ratio(max(ratios))
    print(f"\nTarget: within 1.5 times `spsolve`. The mean is {mean}, and the worst {worst}.")
    # A process of its own, because the peak of a process never falls.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(_peak_of_solving, copies).result()
    print(f"A process that solves the last takes {peak / 1e6:,.0f} MB at its peak.")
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


def _solve_row(name: str, steps: sparse.csr_array, ratios: list[float]) -> list[str]:
    """Each of our runs starts from SciPy's matrix, so that it finds nothing cached."""
    size = steps.shape[0]
    ones, system = np.ones(size), (sparse.eye_array(size) - steps).tocsc()
    entries = Matrix(steps, Real()).factor().nnz
    Matrix(steps, Real()).solve(Matrix(ones, Real()))  # load the kernels
    (ours, x), (factored, y), (peer, expected), (tuned, z) = race(
        lambda: Matrix(steps, Real()).solve(Matrix(ones, Real())).to_numpy(),
        lambda: Matrix(steps, Real()).factor().solve(Matrix(ones, Real())).to_numpy(),
        lambda: spsolve(system, ones),
        lambda: _by_tuned_superlu(system, ones),
        budget=0.6,
    )
    for found in (x, y, z):
        np.testing.assert_allclose(found, expected, rtol=1e-9)
    ratios.append(ours / peer)
    times = [
        seconds(ours),
        seconds(factored),
        seconds(peer),
        ratio(ours / peer),
        seconds(tuned),
        ratio(ours / tuned),
    ]
    return [name, f"{size:,}", f"{entries:,}", *times]


def _by_tuned_superlu(system: sparse.csc_array, b: np.ndarray) -> np.ndarray:
    """Order the symmetric pattern by minimum degree, and keep to pivots on the diagonal, as we do."""
    options = {"SymmetricMode": True}
    return splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(b)


def _peak_of_solving(steps: sparse.csr_array) -> int:
    Matrix(steps, Real()).solve(Matrix(np.ones(steps.shape[0]), Real()))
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
