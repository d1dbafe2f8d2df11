"""Sparse min-plus products against python-graphblas, and at ten times the size.

Both libraries start from a matrix in their own form, and end with a finished result whose rows are sorted.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from benchmarks import graphblas_peer
from benchmarks.timing import Fresh, peak_allocated, race, ratio, seconds, table
from semiring import Boolean, Matrix, MinPlus, Semiring, read_graph

GRAPHS = {
    "facebook": ("facebook_combined.txt", None),
    "wiki-Vote": ("wiki-Vote.txt", True),
    "Bremen": ("bremen_dist.gr", None),
    "Luxembourg": ("luxembourg_osm.mtx", None),
}
COPIES = 10

Row = Sequence[object]


def _add(x: float, y: float) -> float:
    return x if x < y else y


def _mul(x: float, y: float) -> float:
    return x + y


USERS = Semiring.define("user's", add=_add, mul=_mul, zero=math.inf, one=0.0, dtype="float64")


def run(data: Path) -> None:
    patterns = {name: _pattern(data / "graphs" / file, directed) for name, (file, directed) in GRAPHS.items()}
    times = ["Product", "semiring", *graphblas_peer.NAMES, "Ratio to the faster"]
    header = ["Graph", "Entries", "Semiring", *times, "First use"]
    table("Sparse min-plus products", header, peer_rows(patterns))
    header = ["Graph", "Rows", "Entries", *times, "Peak memory"]
    table(f"Sparse min-plus products on {COPIES} linked copies, float64", header, scaling_rows(patterns))


def peer_rows(patterns: dict[str, Any]) -> Iterator[Row]:
    """The last column is our time on a matrix that has not been multiplied before."""
    kinds = {
        "MinPlus, float64": (MinPlus(), np.float64),
        "MinPlus, integers": (MinPlus(), np.int32),
        "user's, float64": (USERS, np.float64),
    }
    for name, pattern in patterns.items():
        for kind, (semiring, dtype) in kinds.items():
            lengths = _with_lengths(pattern, dtype)
            for cells, first, _ in _compared(lengths, semiring):
                yield name, f"{lengths.nnz:,}", kind, *cells, seconds(first)


def scaling_rows(patterns: dict[str, Any]) -> Iterator[Row]:
    """Peak memory is all that our product allocates, its result included."""
    for name in ("wiki-Vote", "Luxembourg"):
        for copies in (1, COPIES):
            lengths = _with_lengths(_linked_copies(patterns[name], copies), np.float64)
            sizes = f"{name} x {copies}", f"{lengths.shape[0]:,}", f"{lengths.nnz:,}"
            for cells, _, peak in _compared(lengths, MinPlus()):
                yield *sizes, *cells, peak


def _compared(lengths: Any, semiring: Semiring) -> Iterator[tuple[list[str], float, str]]:
    """Yield each product's name with its times and ratio, our time on a new matrix, and our peak memory."""
    gb = graphblas_peer.load()
    vector = np.random.default_rng(1).integers(1000, size=lengths.shape[0]).astype(lengths.dtype)
    a, x = Matrix(lengths, semiring), Matrix(vector, semiring)
    peer_a, peer_x = gb.io.from_scipy_sparse(lengths), gb.Vector.from_dense(vector)
    jobs = {
        "A @ A": (lambda a: a @ a, lambda peer: peer_a.mxm(peer_a, peer.semiring).new().wait()),
        "A @ x": (lambda a: a @ x, lambda peer: peer_a.mxv(peer_x, peer.semiring).new().wait()),
    }
    for product, (ours, theirs) in jobs.items():
        ours(a.to("numba"))  # load the kernels
        # The peer's threads spin for a while after each call, so the two do not take turns.
        ((our_time, result),) = race(partial(ours, a), budget=0.25)
        ((first_time, _),) = race(Fresh(ours, partial(Matrix, lengths, semiring)), budget=0.01)
        times = {}
        for name, peer in graphblas_peer.semirings(peer_a.dtype.name).items():
            if not _are_equal(result, theirs(peer)):
                raise AssertionError(f"the results of {product} over {semiring!r} differ")
            ((times[name], _),) = race(partial(theirs, peer), budget=0.25)
        graphblas_peer.check_jit_was_used(peer_a.dtype.name)
        cells = [product, seconds(our_time), *graphblas_peer.time_cells(times)]
        yield [*cells, ratio(min(times.values()) / our_time)], first_time, peak_allocated(partial(ours, a))


def _are_equal(ours: Matrix, theirs: Any) -> bool:
    entries = ours.to_scipy()
    if len(ours.shape) == 1:
        return all(map(np.array_equal, (entries.indices, entries.data), theirs.to_coo()))
    return all(map(np.array_equal, (entries.indptr, entries.indices, entries.data), theirs.to_csr()))


def _pattern(path: Path, directed: bool | None) -> Any:
    return Matrix.from_graph(read_graph(path, directed=directed), Boolean()).to_scipy()


def _with_lengths(pattern: Any, dtype: Any) -> Any:
    lengths = pattern.astype(dtype)
    lengths.data[:] = np.random.default_rng(0).integers(1, 1000, pattern.nnz)
    return lengths


def _linked_copies(pattern: Any, copies: int) -> Any:
    """Copies of a graph, with an arc from the last vertex of each to the first of the next."""
    size = pattern.shape[0]
    firsts = size * np.arange(1, copies)
    links = scipy.sparse.coo_array(
        (np.ones(copies - 1, bool), (firsts - 1, firsts)), shape=(size * copies,) * 2
    )
    return scipy.sparse.csr_array(scipy.sparse.block_diag([pattern] * copies) + links)
