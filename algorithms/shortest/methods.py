"""The methods that solve a `ShortestPathProblem`, and the choice among them."""

import contextlib
import importlib
from collections.abc import Callable
from dataclasses import replace

from semiring.algorithms.inputs.options import check_method
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.elimination import by_elimination, suits_a_hierarchy
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem, restricted
from semiring.algorithms.shortest_problem.sweep import by_sweep
from semiring.backends import EdgeList
from semiring.backends.primitives import AUTO, closure_beats_sweep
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
    """Return the method for "auto". It is the sweep, except for all distances in some dense graphs."""
    network, settings = problem.network, problem.settings
    if problem.path_semiring is not None or len(problem.sources) < network.size or network.graph.multigraph:
        return "sweep"
    if settings.backend != AUTO or settings.runner.progress or settings.runner.client:
        return "sweep"  # only the sweep runs in batches
    table = edge_table(network.graph)
    edges = EdgeList(network.size, table.tails, table.heads, network.lengths, network.directed)
    return "elimination" if closure_beats_sweep(edges) else "sweep"
