"""Running a method or a product: on which backend, in how much memory, and who did the work."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semiring import MinPlus
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import Settings
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.algorithms.shortest.sweep import by_sweep
from semiring.backends import Matrix, use_backend
from semiring.backends.primitives import (
    Array,
    Budget,
    boolean_matrix,
    check_support,
    computed_on,
    materialize,
    nonzero_mask,
    resolve_backend,
    shared_backend,
)

Multiplication = Callable[[Matrix, Matrix], Matrix]
MaskedMultiplication = Callable[[Matrix, Matrix, Array], Matrix]

BYTES_PER_PAIR = 64
"""What a method's working tables take, not counting sums that outgrow a word."""

_terms: ContextVar[Counter[str]] = ContextVar("terms")


class Tables(NamedTuple):
    """What a method finds, with a row for every vertex."""

    distances: Matrix
    sums: Matrix | None = None
    predecessors: Array | None = None


def record_backend(result: Matrix, terms: int) -> Matrix:
    """`result`, after crediting its backend with that many terms."""
    _terms.get(Counter())[result.backend] += terms
    return result


def multiply(a: Matrix, b: Matrix, mask: Array | None = None) -> Matrix:
    return record_backend(a.matmul(b, mask=mask), a.shape[0] * a.shape[1] * b.shape[1])


def witnessed(a: Matrix, b: Matrix, mask: Array | None = None) -> tuple[Matrix, Array]:
    product, witnesses = a.matmul(b, mask=mask, witnesses=True)
    return record_backend(product, a.shape[0] * a.shape[1] * b.shape[1]), witnesses


def boolean_matmul(a: Array, b: Array, mask: Array | None = None) -> Array:
    """The Boolean product of two masks."""
    return nonzero_mask(multiply(boolean_matrix(a), boolean_matrix(b), mask))


@contextlib.contextmanager
def track_backend(backend: str | None) -> Iterator[Callable[[], str]]:
    """Run the block on `backend`. The function given names the backend that has summed the most terms."""
    with use_backend(backend):
        terms = Counter([(boolean_matrix(np.ones(1, bool)) * boolean_matrix(np.ones(1, bool))).backend])
        token = _terms.set(terms)
        try:
            yield lambda: terms.most_common(1)[0][0]
        finally:
            _terms.reset(token)


def run_product(a: Matrix, b: Matrix, backend: str | None, product: Multiplication) -> Matrix:
    """`product` of two checked factors, on the backend that `a.matmul(b, backend=backend)` would take."""
    tied = shared_backend(a, b, backend)
    if 0 in (*a.shape, *b.shape):
        return a.matmul(b, backend=backend)
    with track_backend(backend or tied) as busiest:
        return computed_on(product(a.to(None), b.to(None)), tied, busiest())


def table_budget(problem: ShortestPathProblem) -> Budget:
    size = problem.network.size
    return problem.settings.budget(
        f"this method's {size:,} x {size:,} tables",
        'use method="sweep", which needs a row for each source only',
    )


def run_method(
    name: str, problem: ShortestPathProblem, solve: Callable[[ShortestPathProblem], Tables]
) -> Solution:
    """The rows of the sources from a method that solves all pairs at once."""
    settings, sources, size, second = (
        problem.settings,
        problem.sources,
        problem.network.size,
        problem.path_semiring,
    )
    if second is not None and (backend := resolve_backend(settings.backend)):
        check_support(backend, second)
    table_budget(problem).check(BYTES_PER_PAIR * size**2)
    runner = settings.runner
    with (
        track_backend(settings.backend) as busiest,
        runner.limiting(),
        runner.reporting(len(sources)) as advance,
    ):
        if size:
            tables = solve(problem)
        else:
            tables = Tables(
                Matrix.zeros((0, 0), MinPlus()), None if second is None else Matrix.zeros((0, 0), second)
            )
        advance(len(sources))
    rows = slice(None) if np.array_equal(sources, np.arange(size)) else sources
    return Solution(
        name,
        busiest(),
        computed_on(tables.distances[rows], None, busiest()),
        None if tables.sums is None else computed_on(tables.sums[rows], None, busiest()),
        None if tables.predecessors is None else tables.predecessors[rows],
    )


def sweep_distances(network: IntegerGraph, settings: Settings, sources: Array | None = None) -> Matrix:
    """Plain distances, for the steps in which the paper takes them as given or runs Dijkstra's algorithm."""
    quiet = replace(settings, runner=replace(settings.runner, progress=None))
    rows = np.arange(network.size) if sources is None else sources
    return materialize(by_sweep(ShortestPathProblem(network, rows, quiet)).distances)
