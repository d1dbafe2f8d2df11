"""The methods that solve a `ShortestPathProblem`, and the choice among them."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from semiring import Counting
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.options import check_method
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest import paper_methods
from semiring.algorithms.shortest.elimination import by_elimination, suits_a_hierarchy
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.algorithms.shortest.restriction import restricted
from semiring.algorithms.shortest.sweep import by_sweep
from semiring.backends.primitives import AUTO, built_in, integers, largest
from semiring.counts import CountingSemiring
from semiring.errors import TooLargeError, UnsupportedError
from semiring.graphs.graph import edge_table
from semiring.hints import argument

Method = Callable[[ShortestPathProblem], Solution]

DISTANCE_METHODS: dict[str, Method] = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "seidel": paper_methods.by_seidel,
    "zwick": paper_methods.by_zwick,
    "two-phase": paper_methods.by_two_phases,
}
COUNTING_METHODS: dict[str, Method] = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "seidel": paper_methods.by_seidel,
    "layers": paper_methods.by_layers,
    "clusters": paper_methods.by_clusters,
    "scaling": paper_methods.by_scaling,
    "hitting-sets": paper_methods.by_hitting_sets,
}

USE_THE_SWEEP = "use " + argument("method", "sweep", wording='method="sweep"')

# Below this mean degree, the sweep always wins.
_LEAST_DEGREE = 100
# Seidel's algorithm wins from a density of 0.25 · (1 + 700 / n).
_SEIDEL_DENSITY, _SEIDEL_OVERHEAD = 0.25, 700
# "layers" runs on one thread. It wins once the mean degree times the bits of a count exceeds this figure
# times the sweep's threads, if the graph has enough vertices and a typical BFS layer has few.
_LAYERS_BITS_PER_THREAD = 150_000
_LAYERS_SIZE = 2000
_THIN_LAYER = 4
_TRIAL_SOURCES = 4


def solve(problem: ShortestPathProblem, method: str) -> Solution:
    """Run the method of that name, or the quickest one for "auto"."""
    methods = DISTANCE_METHODS if problem.path_semiring is None else COUNTING_METHODS
    check_method(method, methods)
    if problem.is_bounded:
        if method in ("auto", "sweep") or (method == "elimination" and suits_a_hierarchy(problem)):
            return by_sweep(problem, method)
        return restricted(solve(replace(problem, targets=None, cutoff=None), method), problem)
    if method not in ("auto", "sweep", "elimination"):
        refuse_inexact_ties(problem, method)
    if method != "auto":
        return methods[method](problem)
    if (quickest := quickest_method(problem)) != "sweep":
        with contextlib.suppress(TooLargeError):  # the sweep needs less memory
            return methods[quickest](problem)
    return by_sweep(problem, "auto")


def refuse_inexact_ties(problem: ShortestPathProblem, method: str) -> None:
    """Raise if a tolerance could change the answer, for a `method` that ties only equal lengths."""
    if problem.network.tolerance and problem.has_inexact_ties:
        fact = f'method "{method}" ties only equal lengths, and the tolerance is {problem.network.tolerance}'
        raise UnsupportedError(f"{fact}; " + USE_THE_SWEEP + ", or pass " + argument("tolerance", 0))


def quickest_method(problem: ShortestPathProblem) -> str:
    """Return the method for "auto".

    It is the sweep, except for plain counts on dense unweighted graphs. The crossovers are those that
    benchmarks/paper.py measures.
    """
    network, settings, counts = problem.network, problem.settings, problem.path_semiring
    size, sources = network.size, len(problem.sources)
    arcs = network.graph.num_edges * (1 if network.directed else 2)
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
    exact_and_large = counts == Counting() and sources == size and size >= _LAYERS_SIZE
    return "layers" if exact_and_large and _has_long_counts_and_thin_layers(problem, arcs) else "sweep"


def _is_shallow(network: IntegerGraph) -> bool:
    """Return whether a vertex of least degree is within two edges of every vertex.

    The diameter is then at most 4, so Seidel's algorithm squares the graph at most twice.
    """
    table, size = edge_table(network.graph), network.size
    degrees = np.bincount(table.tails, minlength=size) + np.bincount(table.heads, minlength=size)
    seen = np.arange(size) == degrees.argmin()
    for _ in range(2):
        onward, back = table.heads[seen[table.tails]], table.tails[seen[table.heads]]
        seen[onward] = seen[back] = True
    return bool(seen.all())


def _has_long_counts_and_thin_layers(problem: ShortestPathProblem, arcs: int) -> bool:
    """Judge from a few trial sources whether "layers" beats the sweep.

    The sweep adds a count for each arc, and "layers" multiplies one for each vertex of a layer.
    """
    size = problem.network.size
    needed_bits = _LAYERS_BITS_PER_THREAD * problem.settings.runner.threads * size / arcs
    if needed_bits > size / 2:  # counts of so many bits need a sparse graph
        return False
    trial = by_sweep(replace(problem, sources=np.arange(_TRIAL_SOURCES) * (size // _TRIAL_SOURCES)))
    assert trial.sums is not None
    bits = np.mean([largest(row).bit_length() for row in trial.sums])
    (distances,) = integers(trial.distances)
    layer_sizes = np.concatenate([np.bincount(row)[1:] for row in distances])
    return bool(bits >= needed_bits and np.median(layer_sizes) <= _THIN_LAYER)
