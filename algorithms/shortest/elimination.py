"""The method "elimination": a contraction hierarchy, or else the Floyd-Warshall-Kleene algorithm."""

import graphlib
from dataclasses import replace
from typing import Any

from semiring.algorithms.cycles.johnson import infinitesimal_lengths
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_core.derived_graphs import without_unreached_cycles
from semiring.algorithms.shortest_core.problem import ShortestPathProblem
from semiring.algorithms.shortest_core.sweep import by_sweep
from semiring.algorithms.shortest_path_dag import ShortestPathDag
from semiring.backends import Matrix
from semiring.backends.primitives import (
    computed_on,
    from_elements,
    hierarchy_beats_closure,
    report_fallback,
    scalar_arithmetic,
    unzip_pairs,
)

ELIMINATION_BYTES_PER_PAIR = 32
"""The least that elimination takes: the adjacency matrix, and the quarters, halves and whole of a closure."""


def suits_a_hierarchy(problem: ShortestPathProblem) -> bool:
    """Say whether sparse elimination gives the answer, and sooner than the closure of a dense matrix."""
    edges = problem.reweighted.edges
    if edges.tolerance and problem.path_semiring is not None:
        return False
    return hierarchy_beats_closure(edges, len(problem.sources), problem.settings.backend)


def by_elimination(problem: ShortestPathProblem) -> Solution:
    """Sweep over a hierarchy. Failing that, solve all pairs and keep the rows of the sources."""
    if suits_a_hierarchy(problem):
        return by_sweep(problem, "elimination")
    problem.budget().check(ELIMINATION_BYTES_PER_PAIR * problem.network.size**2)
    if problem.has_inexact_ties:
        solution = by_elimination(replace(problem, path_semiring=None, values=None))
        return replace(solution, sums=_sums_by_substitution(problem, solution.distances))
    with problem.settings.runner.limiting():
        closure = without_unreached_cycles(problem).matrix().closure(backend=problem.settings.backend)
    rows, backend = closure[problem.sources], closure.backend
    if problem.path_semiring is None:
        return Solution("elimination", backend, computed_on(rows, None, backend))
    distances, sums = unzip_pairs(rows)
    return Solution("elimination", backend, distances, computed_on(sums, None, backend))


def _sums_by_substitution(problem: ShortestPathProblem, distances: Matrix) -> Matrix:
    """Sum over the shortest paths where ties are inexact, so that no semiring of pairs describes them.

    The tight arcs of each source form a triangular system, which needs only forward substitution. That runs
    in plain Python, whichever backend found the distances.
    """
    report_fallback(problem.settings.backend, "python", "the sums over paths with inexact ties")
    network, vector = problem.network, problem.values_or_ones()
    scalars, values = scalar_arithmetic(vector)
    tiebreaks = infinitesimal_lengths(network, problem.sources)
    sums: list[Any] = []
    for source, source_distances in zip(problem.sources.tolist(), distances, strict=True):
        dag = ShortestPathDag(network, source, source_distances.tolist(), tiebreaks)
        entering = {head: dag.entering(head) for head in range(network.size)}
        predecessors = {head: [tail for tail, _ in arcs] for head, arcs in entering.items()}
        row = [scalars.zero] * network.size
        row[source] = scalars.one
        for head in graphlib.TopologicalSorter(predecessors).static_order():
            for tail, edge in entering[head]:
                row[head] = scalars.add(row[head], scalars.mul(row[tail], values[edge]))
        sums += row
    return computed_on(from_elements(sums, distances.shape, vector.semiring, problem.values), None, "python")
