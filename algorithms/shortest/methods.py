"""The methods that solve a `ShortestPathProblem`, and the choice among them."""

import contextlib
import importlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from semiring import Counting
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import check_method
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.elimination import by_elimination, suits_a_hierarchy
from semiring.algorithms.shortest_core.problem import ShortestPathProblem, restricted
from semiring.algorithms.shortest_core.sweep import by_sweep
from semiring.backends.primitives import AUTO, integers, largest
from semiring.errors import TooLargeError, UnsupportedError
from semiring.graphs.graph import edge_table
from semiring.hints import argument

Method = Callable[[ShortestPathProblem], Solution]


def _from_paper(module: str, function: str) -> Method:
    """Return a method of small_weights/methods/ that is imported when it runs, as few programs need one."""

    def run(problem: ShortestPathProblem) -> Solution:
        loaded = importlib.import_module(f"semiring.algorithms.small_weights.methods.{module}")
        method: Method = getattr(loaded, function)
        return method(problem)

    return run


DISTANCE_METHODS: dict[str, Method] = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "seidel": _from_paper("seidel", "by_seidel"),
    "zwick": _from_paper("zwick", "by_zwick"),
    "two-phase": _from_paper("two_phase", "by_two_phases"),
}
COUNTING_METHODS: dict[str, Method] = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "seidel": _from_paper("seidel", "by_seidel"),
    "layers": _from_paper("layers", "by_layers"),
    "clusters": _from_paper("clusters", "by_clusters"),
    "scaling": _from_paper("scaling", "by_scaling"),
    "hitting-sets": _from_paper("capped_counts", "by_hitting_sets"),
}

USE_THE_SWEEP = "use " + argument("method", "sweep", wording='method="sweep"')

# Below this mean degree, the sweep always wins.
_LEAST_DEGREE = 100
# The closure of a min-plus matrix wins from this size and density, if no edge is longer than this.
_CLOSURE_SIZE, _CLOSURE_DENSITY, _CLOSURE_LENGTH = 1000, 0.2, 1 << 16
_TRIAL_EDGES, _MOST_SHORTER_DETOURS = 8192, 0.02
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

    It is the sweep, except on two kinds of dense graph. benchmarks/dense.py and paper.py measure them.
    """
    network, settings, counts = problem.network, problem.settings, problem.path_semiring
    size, sources = network.size, len(problem.sources)
    arcs = network.graph.num_edges * (1 if network.directed else 2)
    if arcs < _LEAST_DEGREE * size or sources < size or not size or network.graph.multigraph:
        return "sweep"
    if settings.backend != AUTO or settings.runner.progress or settings.runner.client:
        return "sweep"  # only the sweep runs in batches
    if network.lengths is not None:
        is_dense = size >= _CLOSURE_SIZE and arcs >= _CLOSURE_DENSITY * size**2
        return "elimination" if counts is None and is_dense and _is_small_and_metric(network) else "sweep"
    exact_and_large = counts == Counting() and problem.values is None and size >= _LAYERS_SIZE
    return "layers" if exact_and_large and _has_long_counts_and_thin_layers(problem, arcs) else "sweep"


def _is_small_and_metric(network: IntegerGraph) -> bool:
    """Say whether the lengths are small and positive, and nearly always obey the triangle inequality.

    Where many do not, the sweep drops most edges before it starts, and beats the closure.
    """
    table, lengths = edge_table(network.graph), network.lengths
    assert lengths is not None
    if lengths.max() > _CLOSURE_LENGTH or lengths.min() <= 0:
        return False
    hub = table.tails[len(lengths) // 2]
    to_hub, from_hub = np.full((2, network.size), np.inf)
    entering, leaving = table.heads == hub, table.tails == hub
    to_hub[table.tails[entering]], from_hub[table.heads[leaving]] = lengths[entering], lengths[leaving]
    if not network.directed:
        to_hub = from_hub = np.minimum(to_hub, from_hub)
    sample = slice(None, None, len(lengths) // _TRIAL_EDGES + 1)
    detours = to_hub[table.tails[sample]] + from_hub[table.heads[sample]]
    return bool((detours < lengths[sample]).sum() < _MOST_SHORTER_DETOURS * np.isfinite(detours).sum())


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
