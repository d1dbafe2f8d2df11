"""The methods that solve a `Problem`, and the choice among them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from semiring import MinPlus
from semiring.algorithms.cycles import reachable
from semiring.algorithms.options import check_method
from semiring.algorithms.problem import Problem
from semiring.algorithms.results import Solution
from semiring.algorithms.sweeping import by_sweep
from semiring.backends.matrix import planes_of, wrap
from semiring.graphs.graph import edge_table

Method = Callable[[Problem], Solution]


def by_elimination(problem: Problem) -> Solution:
    """The closure of the matrix of edges."""
    network, budget = problem.network, problem.budget()
    budget.check(32 * network.size**2)
    if problem.reweighted.edges.lengths is not None:  # a cycle that no source reaches must do no harm
        reached = reachable(network, problem.sources)[edge_table(network.graph).tails]
        problem = replace(
            problem, network=replace(network, lengths=np.where(reached, network.edge_lengths, 1))
        )
    closed = problem.matrix().closure(backend=problem.settings.backend)
    rows = planes_of(closed[problem.sources])
    if problem.second is None:
        return Solution("elimination", closed.backend, wrap(MinPlus(), rows))
    return Solution("elimination", closed.backend, wrap(MinPlus(), rows[0]), wrap(problem.second, rows[1]))


DISTANCE_METHODS: dict[str, Method] = {"sweep": by_sweep, "elimination": by_elimination}
COUNTING_METHODS: dict[str, Method] = {"sweep": by_sweep, "elimination": by_elimination}


def solve(problem: Problem, method: str) -> Solution:
    methods = DISTANCE_METHODS if problem.second is None else COUNTING_METHODS
    check_method(method, methods)
    return methods[quickest_method(problem) if method == "auto" else method](problem)


def quickest_method(problem: Problem) -> str:
    return "sweep"
