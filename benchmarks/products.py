"""Matrix products and closures against their peers. Each time includes conversion in and out."""

import contextlib
import math
import random
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import graphblas_peer
from benchmarks.sparse import USERS
from benchmarks.timing import median_time, race, ratio, seconds, table
from semiring import Boolean, Counting, MaxMin, MinCount, MinPlus, Modular, Semiring
from semiring.backends import Matrix
from semiring.errors import UnsupportedError

SIZES = (1499, 1536)
USER_SIZES = (800, 1499)
CLOSURE_SIZE = 1000
EXACT_CASES = ((1500, 30), (1500, 61), (500, 100), (500, 256), (100, 4096))  # (n, bits)
GRID_SIZES = (4, 16, 64, 256, 1024)

Row = Sequence[object]

_numbers = np.random.default_rng(0)
_bits = random.Random(0)


def run(data: Path) -> None:
    """Print the tables. The inputs are generated, so `data` is not read."""
    table(
        "Min-plus product",
        ["Entries", "n", "semiring", "tropical-gemm", "Ratio", "Share of BLAS's rate"],
        min_plus_rows(),
    )
    table(
        "A user's min-plus semiring, float64",
        ["n", "semiring", *graphblas_peer.NAMES, "Strongest peer", "Ratio", "Time over `MinPlus`'s"],
        user_rows(),
    )
    table("Min-plus closure", ["Weights", "n", "semiring", "SciPy's floyd_warshall", "Ratio"], closure_rows())
    table(
        "Big-integer and modular products, from lists to lists",
        ["Semiring", "n", "auto chose", "semiring", "python-flint", "Time over python-flint's"],
        exact_rows(),
    )
    table("Peak memory of a product", ["Entries", "n", "Over operands and result"], memory_rows())
    table(
        "Time under auto over that of the best backend, kernels loaded",
        ["Entries", *(f"n = {n}" for n in GRID_SIZES)],
        auto_rows(),
    )


def min_plus_rows() -> Iterator[Row]:
    import tropical_gemm

    peers = {
        "float32": tropical_gemm.minplus_matmul_2d,
        "float64": tropical_gemm.minplus_matmul_2d_f64,
        "int32": tropical_gemm.minplus_matmul_2d_i32,
    }
    for dtype, peer in peers.items():
        for n in SIZES:
            a, b = (_numbers.uniform(0, 100, (n, n)).astype(dtype) for _ in range(2))
            _product(MinPlus(), a, b)
            floats = [x.astype("float64" if dtype == "float64" else "float32") for x in (a, b)]
            calls = (_product, MinPlus(), a, b), (peer, a, b), (np.matmul, *floats)
            ours, theirs, blas = _race(*calls, agreeing=2)
            label = "int32, below 100" if dtype == "int32" else dtype
            yield label, n, seconds(ours), seconds(theirs), f"{theirs / ours:.1f}x", f"{blas / ours:.0%}"


def user_rows() -> Iterator[Row]:
    """The threads of GraphBLAS spin for a while after each call, so the two libraries do not take turns."""
    for n in USER_SIZES:
        a, b = _numbers.random((2, n, n))
        _product(USERS, a, b)
        user, built_in = _race((_product, USERS, a, b), (_product, MinPlus(), a, b))
        expected = _product(USERS, a, b)
        times = {
            name: min(_times_in_graphblas(peer, a, b, expected))
            for name, peer in graphblas_peer.semirings("FP64").items()
        }
        graphblas_peer.check_jit_was_used("FP64")
        best = min(times, key=times.get)
        comparison = *graphblas_peer.time_cells(times), best, ratio(times[best] / user)
        yield n, seconds(user), *comparison, f"{user / built_in:.2f}"


def _times_in_graphblas(peer: graphblas_peer.MinPlus, a: Any, b: Any, expected: Any) -> Iterator[float]:
    """Time three ways to write a dense product, for each of which GraphBLAS has another kernel."""
    dense = graphblas_peer.load().Matrix.from_dense

    def plain(a: Any, b: Any) -> Any:
        return dense(a).mxm(dense(b), peer.semiring).new().to_dense()

    def by_dot_products(a: Any, b: Any) -> Any:
        return dense(a).mxm(dense(b.T.copy()).T, peer.semiring).new().to_dense()

    def in_place(a: Any, b: Any) -> Any:
        left, product = dense(a), dense(np.full(a.shape, math.inf))
        left.ss.config["sparsity_control"] = "sparse"
        product(peer.add) << left.mxm(dense(b), peer.semiring)
        return product.to_dense()

    for way in (plain, by_dot_products, in_place):
        way(a[:200, :200], b[:200, :200])  # compile the kernel
        taken, product = median_time(partial(way, a, b))
        np.testing.assert_array_equal(product, expected)
        yield taken


def closure_rows() -> Iterator[Row]:
    from scipy.sparse.csgraph import floyd_warshall

    n = CLOSURE_SIZE
    # Multiples of 2^-20 add without rounding, so the two orders of addition must agree exactly.
    for label, weights in (
        ("float64", _numbers.integers(1, 2**30, (n, n)) / 2**20),
        ("integers below 1000", _numbers.integers(1, 1000, (n, n))),
    ):
        _closure(weights)  # load the kernels
        ours, theirs = _race((_closure, weights), (floyd_warshall, weights))
        yield label, n, seconds(ours), seconds(theirs), f"{theirs / ours:.1f}x"


def exact_rows() -> Iterator[Row]:
    import flint

    def ours(semiring: Semiring, a: Any, b: Any) -> Any:
        product = Matrix(a, semiring) @ Matrix(b, semiring)
        chosen.append(product.backend)
        return product.tolist()

    def peer(modulus: int | None, a: Any, b: Any) -> Any:
        if modulus is None:
            product = flint.fmpz_mat(a) * flint.fmpz_mat(b)
        elif modulus < 2**64:
            product = flint.nmod_mat(a, modulus) * flint.nmod_mat(b, modulus)
        else:
            context = flint.fmpz_mod_ctx(modulus)
            product = flint.fmpz_mod_mat(a, context) * flint.fmpz_mod_mat(b, context)
        return [list(map(int, row)) for row in product.tolist()]

    chosen: list[str] = []
    for n, bits in EXACT_CASES:
        a, b = ([[_bits.randrange(2**bits - 1) for _ in range(n)] for _ in range(n)] for _ in range(2))
        for modulus, label in ((None, f"Counting, {bits} bits"), (2**bits - 1, f"Modular(2^{bits} - 1)")):
            semiring = Counting() if modulus is None else Modular(modulus)
            mine, theirs = _race((ours, semiring, a, b), (peer, modulus, a, b))
            yield label, n, chosen[-1], seconds(mine), seconds(theirs), f"{mine / theirs:.2f}"


def memory_rows() -> Iterator[Row]:
    """All that is allocated between the caller's arrays and the result's. Kernels use NumPy's memory only."""
    n = SIZES[0]
    for label, (semiring, draw) in _KINDS.items():
        a, b = draw(n), draw(n)
        _product(semiring, a, b)
        tracemalloc.start()
        result = Matrix(a, semiring) @ Matrix(b, semiring)
        size = a.nbytes if isinstance(semiring.zero, tuple) else result.to_numpy().nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield label, n, f"{peak / (a.nbytes + b.nbytes + size):.2f}x"


def auto_rows() -> Iterator[Row]:
    for label, (semiring, draw) in _KINDS.items():
        backends, ratios = ["python", "numpy", "flint", "numba"], []
        for n in GRID_SIZES:
            matrix, jobs = Matrix(draw(n), semiring), {}
            for backend in backends:
                with contextlib.suppress(UnsupportedError):
                    job = partial(_square, matrix.to(backend))
                    job()
                    jobs[backend] = job
            auto, *times = (taken for taken, _ in race(partial(_square, matrix), *jobs.values(), budget=0.2))
            ratios.append(f"{auto / min(times):.2f}")
            backends = [name for name, t in zip(jobs, times, strict=True) if t < max(8 * min(times), 0.002)]
        yield label, *ratios


_KINDS: dict[str, tuple[Semiring, Callable[[int], Any]]] = {
    "Boolean": (Boolean(), lambda n: _numbers.random((n, n)) < 0.05),
    "MinPlus, below 10": (MinPlus(), lambda n: _numbers.integers(0, 10, (n, n))),
    "MinPlus, below 10^6": (MinPlus(), lambda n: _numbers.integers(0, 10**6, (n, n))),
    "MinPlus, float32": (MinPlus(), lambda n: _numbers.random((n, n), np.float32)),
    "MaxMin, float64": (MaxMin(), lambda n: _numbers.random((n, n))),
    "MinCount, below 10": (MinCount(), lambda n: _numbers.integers(1, 10, (n, n, 2))),
    "Counting, 20 bits": (Counting(), lambda n: _numbers.integers(0, 2**20, (n, n))),
    "Modular, 61 bits": (Modular(2**61 - 1), lambda n: _numbers.integers(0, 2**61 - 1, (n, n))),
}


def _product(semiring: Semiring, a: Any, b: Any) -> Any:
    return (Matrix(a, semiring) @ Matrix(b, semiring)).to_numpy()


def _closure(weights: Any) -> Any:
    return Matrix(weights, MinPlus()).closure().to_numpy()


def _square(matrix: Matrix) -> Any:
    return (matrix @ matrix)[0]  # reading a row makes a backend hand its result over


def _race(*calls: tuple[Any, ...], agreeing: int | None = None) -> list[float]:
    times, results = zip(*race(*(partial(*call) for call in calls)), strict=True)
    for result in results[1:agreeing]:
        if not (result == results[0] if isinstance(result, list) else np.array_equal(result, results[0])):
            raise AssertionError(f"the results of {calls[0][0]} and a peer differ")
    return list(times)
