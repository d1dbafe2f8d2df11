"""The methods that solve a `Problem`, and the choice among them."""

import importlib
from collections.abc import Callable

from semiring import MinPlus
from semiring.algorithms.derived import without_unreached_cycles
from semiring.algorithms.options import check_method
from semiring.algorithms.problem import Problem
from semiring.algorithms.results import Solution
from semiring.algorithms.sweeping import by_sweep
from semiring.backends.matrix import planes_of, wrap

Method = Callable[[Problem], Solution]


def by_elimination(problem: Problem) -> Solution:
    """The closure of the matrix of edges."""
    problem.budget().check(32 * problem.network.size**2)
    closed = without_unreached_cycles(problem).matrix().closure(backend=problem.settings.backend)
    rows = planes_of(closed[problem.sources])
    if problem.second is None:
        return Solution("elimination", closed.backend, wrap(MinPlus(), rows))
    return Solution("elimination", closed.backend, wrap(MinPlus(), rows[0]), wrap(problem.second, rows[1]))


def from_paper(module: str, function: str) -> Method:
    """A method that is imported when it first runs."""

    def method(problem: Problem) -> Solution:
        found: Method = getattr(importlib.import_module(f"semiring.algorithms.paper.{module}"), function)
        return found(problem)

    return method


_FOR_BOTH: dict[str, Method] = {
    "sweep": by_sweep,
    "elimination": by_elimination,
    "seidel": from_paper("seidel", "by_seidel"),
}
DISTANCE_METHODS = _FOR_BOTH | {
    "zwick": from_paper("zwick", "by_zwick"),
    "two-phase": from_paper("phases", "by_two_phases"),
}
COUNTING_METHODS = _FOR_BOTH | {
    "layers": from_paper("layers", "by_layers"),
    "clusters": from_paper("clusters", "by_clusters"),
    "scaling": from_paper("scaling", "by_scaling"),
    "hitting-sets": from_paper("capped", "by_hitting_sets"),
}


def solve(problem: Problem, method: str) -> Solution:
    methods = DISTANCE_METHODS if problem.second is None else COUNTING_METHODS
    check_method(method, methods)
    return methods[quickest_method(problem) if method == "auto" else method](problem)


def quickest_method(problem: Problem) -> str:
    return "sweep"
