"""The methods that solve a `ShortestPathProblem`, and the choice among them."""

import contextlib
import graphlib
import importlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from semiring import Counting, MinPlus
from semiring.algorithms.cycles.johnson import infinitesimal_lengths
from semiring.algorithms.inputs.derived_graphs import without_unreached_cycles
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import check_method
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.dag import ShortestPathDag
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.algorithms.shortest.sweep import by_sweep
from semiring.backends.primitives import (
    AUTO,
    built_in,
    integers,
    largest,
    layout_of,
    objects,
    planes_of,
    wrap,
)
from semiring.counts import CountingSemiring
from semiring.errors import TooLargeError, UnsupportedError
from semiring.graphs.graph import edge_table
from semiring.hints import argument

Method = Callable[[ShortestPathProblem], Solution]

_LEAST_DEGREE = 100
# Seidel wins from a density of 0.25 · (1 + 700 / n).
_SEIDEL_DENSITY, _SEIDEL_OVERHEAD = 0.25, 700
# "layers" runs on one thread. It wins once mean degree × bits of a count passes this × the sweep's threads.
_LAYERS_BITS_PER_THREAD, _LAYERS_SIZE, _THIN_LAYER, _PROBES = 330_000, 2000, 4, 4


def by_elimination(problem: ShortestPathProblem) -> Solution:
    """The closure of the matrix of edges."""
    problem.budget().check(32 * problem.network.size**2)
    if problem.has_inexact_ties:
        return _with_substitution(problem, by_elimination(replace(problem, path_semiring=None, values=None)))
    with problem.settings.runner.limiting():
        closed = without_unreached_cycles(problem).matrix().closure(backend=problem.settings.backend)
    rows = planes_of(closed[problem.sources])
    if problem.path_semiring is None:
        return Solution("elimination", closed.backend, wrap(MinPlus(), rows))
    return Solution(
        "elimination", closed.backend, wrap(MinPlus(), rows[0]), wrap(problem.path_semiring, rows[1])
    )


def _with_substitution(problem: ShortestPathProblem, found: Solution) -> Solution:
    """Add the sums to the distances `found`, where the ties are not those of a semiring of pairs.

    The tight arcs of each source form a triangular system, which needs only forward substitution.
    """
    assert problem.path_semiring is not None
    network, semiring, layout = problem.network, problem.path_semiring, layout_of(problem.path_semiring)
    scalars = layout.scalar_semiring(layout.zeros() if problem.values is None else problem.values)
    ones = [scalars.one] * network.graph.num_edges
    values = ones if problem.values is None else layout.decode(problem.values).tolist()
    tiebreaks, sums = infinitesimal_lengths(network, problem.sources), []
    for source, distances in zip(problem.sources.tolist(), found.distances, strict=True):
        dag = ShortestPathDag(network, source, distances.tolist(), tiebreaks)
        entering = {head: dag.entering(head) for head in range(network.size)}
        row = [scalars.zero] * network.size
        row[source] = scalars.one
        order = graphlib.TopologicalSorter({head: dict(arcs) for head, arcs in entering.items()})
        for head in order.static_order():
            for tail, edge in entering[head]:
                row[head] = scalars.add(row[head], scalars.mul(row[tail], values[edge]))
        sums += row
    planes = layout.pack(objects(sums).reshape(len(problem.sources), network.size), problem.values)
    return replace(found, sums=wrap(semiring, planes, ran=found.backend))


def from_paper(module: str, function: str) -> Method:
    """A method that is imported when it first runs."""

    def method(problem: ShortestPathProblem) -> Solution:
        found: Method = getattr(
            importlib.import_module(f"semiring.algorithms.paper.methods.{module}"), function
        )
        return found(problem)

    return method


_FOR_BOTH: dict[str, Method] = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "seidel": from_paper("seidel", "by_seidel"),
}
DISTANCE_METHODS = _FOR_BOTH | {
    "zwick": from_paper("zwick", "by_zwick"),
    "two-phase": from_paper("two_phase", "by_two_phases"),
}
COUNTING_METHODS = _FOR_BOTH | {
    "layers": from_paper("layers", "by_layers"),
    "clusters": from_paper("clusters", "by_clusters"),
    "scaling": from_paper("scaling", "by_scaling"),
    "hitting-sets": from_paper("capped_counts", "by_hitting_sets"),
}


def solve(problem: ShortestPathProblem, method: str) -> Solution:
    methods = DISTANCE_METHODS if problem.path_semiring is None else COUNTING_METHODS
    check_method(method, methods)
    if method not in ("auto", "sweep", "elimination"):
        refuse_inexact_ties(problem, method)
    if method != "auto":
        return methods[method](problem)
    if (quickest := quickest_method(problem)) != "sweep":
        with contextlib.suppress(TooLargeError):  # the sweep needs less room
            return methods[quickest](problem)
    return by_sweep(problem)


def refuse_inexact_ties(problem: ShortestPathProblem, method: str) -> None:
    if problem.network.tolerance and problem.has_inexact_ties:
        raise UnsupportedError(
            f'method "{method}" ties only equal lengths, and the tolerance is {problem.network.tolerance}; '
            "use "
            + argument("method", "sweep", wording='method="sweep"')
            + ", or pass "
            + argument("tolerance", 0)
        )


def quickest_method(problem: ShortestPathProblem) -> str:
    """The sweep, but for plain counts on unweighted graphs past the crossovers in benchmarks/paper.py."""
    network, settings, counts = problem.network, problem.settings, problem.path_semiring
    size, sources = network.size, len(problem.sources)
    arcs = network.graph.num_edges * (2 - network.directed)
    if arcs < _LEAST_DEGREE * size or not sources or network.lengths is not None or network.graph.multigraph:
        return "sweep"
    if not (isinstance(counts, CountingSemiring) and built_in(counts)) or problem.values is not None:
        return "sweep"
    runner = settings.runner
    if settings.backend != AUTO or runner.progress or runner.client:  # only the sweep runs in batches
        return "sweep"
    dense = sources * arcs >= _SEIDEL_DENSITY * size**2 * (size + _SEIDEL_OVERHEAD)
    # The crossover is measured with the default number of threads only.
    if dense and not network.directed and runner.workers is None and _is_shallow(network):
        return "seidel"
    exact_and_large = counts == Counting() and sources == size >= _LAYERS_SIZE
    return "layers" if exact_and_large and _has_long_counts_and_thin_layers(problem, arcs) else "sweep"


def _is_shallow(network: IntegerGraph) -> bool:
    """Whether a vertex of least degree is within two edges of all, so that Seidel halves at most twice."""
    table, size = edge_table(network.graph), network.size
    degrees = np.bincount(table.tails, minlength=size) + np.bincount(table.heads, minlength=size)
    seen = np.arange(size) == degrees.argmin()
    for _ in range(2):
        onward, back = table.heads[seen[table.tails]], table.tails[seen[table.heads]]
        seen[onward] = seen[back] = True
    return bool(seen.all())


def _has_long_counts_and_thin_layers(problem: ShortestPathProblem, arcs: int) -> bool:
    """Judged from a few sources. The sweep pays for each arc, and "layers" for each vertex of a layer."""
    size = problem.network.size
    needed = _LAYERS_BITS_PER_THREAD * problem.settings.runner.threads * size / arcs
    if needed > size / 2:  # counts of so many bits need a sparse graph
        return False
    probe = by_sweep(replace(problem, sources=np.arange(_PROBES) * (size // _PROBES)))
    assert probe.sums is not None
    bits = np.mean([largest(row).bit_length() for row in probe.sums])
    (distances,) = integers(probe.distances)
    layers = np.concatenate([np.bincount(row)[1:] for row in distances])
    return bool(bits >= needed and np.median(layers) <= _THIN_LAYER)
