"""What the paper's methods need in order to run in this library. This has no counterpart in the paper.

The module chooses the backend, checks memory and selects the rows of the sources. A method makes many
products, which may run on different backends, so it also counts the terms that each backend has summed. The
result names the backend with the most.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semiring import MinPlus
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Settings
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.derived_graphs import reversed_network
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.shortest_problem.sweep import by_sweep
from semiring.algorithms.small_weights.preconditions import SWEEP
from semiring.algorithms.small_weights.work import log_product, log_search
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

Seed = int | np.random.Generator | None

FAILURE = 1e-10
"""The probability of error that is allowed to a random step whose result cannot be checked."""

BYTES_PER_PAIR = 64
"""An estimate of a method's working memory for each pair of vertices. Large sums take more than this."""

_terms: ContextVar[Counter[str]] = ContextVar("terms")


class Tables(NamedTuple):
    """The result of a method, with a row for every vertex. `sums` are the sums over the shortest paths."""

    distances: Matrix
    sums: Matrix | None = None
    predecessors: Array | None = None


def record_backend(result: Matrix, terms: int) -> Matrix:
    """Count `terms` terms for the backend that computed `result`, and return `result`."""
    _terms.get(Counter())[result.backend] += terms
    return result


def multiply(a: Matrix, b: Matrix, mask: Array | None = None) -> Matrix:
    """Return the matrix product in the factors' semiring, at the entries of `mask` if there is one."""
    log_product(a, b)
    return record_backend(a.matmul(b, mask=mask), a.shape[0] * a.shape[1] * b.shape[1])


def witnessed(a: Matrix, b: Matrix, mask: Array | None = None) -> tuple[Matrix, Array]:
    """Return the product as `multiply` does, and for each entry an inner index that attains it, or -1."""
    log_product(a, b)
    product, witnesses = a.matmul(b, mask=mask, witnesses=True)
    return record_backend(product, a.shape[0] * a.shape[1] * b.shape[1]), witnesses


def boolean_matmul(a: Array, b: Array, mask: Array | None = None) -> Array:
    """Return the Boolean matrix product of two masks."""
    return nonzero_mask(multiply(boolean_matrix(a), boolean_matrix(b), mask))


@contextlib.contextmanager
def track_backend(backend: str | None) -> Iterator[Callable[[], str]]:
    """Run a block on `backend`. Yield a function that names the backend with the most terms so far."""
    with use_backend(backend):
        # If the block makes no product, the backend to name is the one that does entrywise arithmetic.
        true = boolean_matrix(np.ones(1, bool))
        terms = Counter({(true * true).backend: 1})
        token = _terms.set(terms)
        try:
            yield lambda: terms.most_common(1)[0][0]
        finally:
            _terms.reset(token)


def run_product(a: Matrix, b: Matrix, backend: str | None, product: Multiplication) -> Matrix:
    """Check two factors and call `product` on the backend that ``a.matmul(b, backend=backend)`` would use."""
    tied = shared_backend(a, b, backend)
    if 0 in (*a.shape, *b.shape):
        return a.matmul(b, backend=backend)
    with track_backend(backend or tied) as busiest:
        return computed_on(product(a.to(None), b.to(None)), tied, busiest())


def table_budget(problem: ShortestPathProblem) -> Budget:
    """Return the memory budget for a method's tables of all pairs."""
    size = problem.network.size
    return problem.settings.budget(
        f"this method's {size:,} x {size:,} tables",
        "use " + SWEEP + ", which needs a row for each source only",
    )


def run_method(
    name: str, problem: ShortestPathProblem, solve: Callable[[ShortestPathProblem], Tables]
) -> Solution:
    """Call `solve`, which finds the tables of all pairs, and keep the rows of the problem's sources."""
    settings, sources, size = problem.settings, problem.sources, problem.network.size
    path_semiring = problem.path_semiring
    if path_semiring is not None and (backend := resolve_backend(settings.backend)):
        check_support(backend, path_semiring)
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
                Matrix.zeros((0, 0), MinPlus()),
                None if path_semiring is None else Matrix.zeros((0, 0), path_semiring),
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
    """Return the distances from `sources` (by default all), by breadth-first search or Dijkstra's algorithm.

    This serves the steps where the paper calls on a known algorithm for plain distances.
    """
    quiet = replace(settings, runner=replace(settings.runner, progress=None))
    rows = np.arange(network.size) if sources is None else sources
    log_search(len(rows), network.size, network.graph.num_edges, network.directed)
    return materialize(by_sweep(ShortestPathProblem(network, rows, quiet)).distances)


def distances_through(hubs: Array, network: IntegerGraph, settings: Settings) -> Matrix:
    """Return the lengths of the shortest walks that pass through one of the vertices `hubs`.

    This is the last step of Section 3 and of Appendix B.1: a search to and from each hub, and then one
    product by brute force.
    """
    into = sweep_distances(reversed_network(network), settings, hubs).T
    return multiply(into, sweep_distances(network, settings, hubs))
