"""Checking a table of all pairs against the edges, which turns a likely answer into a certain one."""

from collections.abc import Callable, Iterator

import numpy as np

from semiring import MinPlus
from semiring.algorithms.cycles.johnson import find_cycle
from semiring.algorithms.paper.driver import Tables, multiply, witnessed
from semiring.algorithms.paper.hitting_sets import Level, bridge_window_sizes, hitting_sets, rising_densities
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import Array, concatenate, nonzero_mask
from semiring.errors import InputError

_COLUMNS_AT_ONCE = 128


def is_fixed_point(table: Matrix, edges: Matrix) -> bool:
    """Whether X = I + X·A. With positive lengths, only the sums over all shortest paths satisfy that."""
    extended = concatenate([multiply(table[:, tails], block) for tails, block in _by_heads(edges)])
    return extended + Matrix.identity(len(table), table.semiring) == table


def certified_distances(
    problem: ShortestPathProblem, attempt: Callable[[Matrix, list[Level]], Matrix]
) -> Tables:
    """Try denser and denser hitting sets until the lengths of walks that `attempt` finds are the distances.

    They are as soon as no edge improves one. The witnesses of that check are the predecessors.
    """
    network, random = problem.network, problem.settings.random()
    edges, empty_paths = network.matrix(), Matrix.identity(network.size, MinPlus())
    for density in rising_densities(network.size):
        distances = attempt(
            edges + empty_paths,
            hitting_sets(network.size, bridge_window_sizes(network.size), density, random),
        )
        extended, predecessors = [], []
        for tails, block in _by_heads(edges):
            product, witnesses = witnessed(distances[:, tails], block)
            extended.append(product)
            predecessors.append(np.append(tails, -1)[witnesses])
        if concatenate(extended) + empty_paths == distances:
            return Tables(distances, None, None if _has_zero_cycle(problem) else np.hstack(predecessors))
    raise InputError("the distances fail their check, so the product given is not the min-plus product")


def _by_heads(edges: Matrix) -> Iterator[tuple[Array, Matrix]]:
    """Runs of columns, each without its empty rows, and the numbers of the rows left."""
    held = nonzero_mask(edges)
    for start in range(0, len(edges), _COLUMNS_AT_ONCE):
        heads = slice(start, start + _COLUMNS_AT_ONCE)
        tails = np.flatnonzero(held[:, heads].any(axis=1))
        yield tails, edges[tails, heads]


def _has_zero_cycle(problem: ShortestPathProblem) -> bool:
    """Witnesses could lead round such a cycle for ever."""
    lengths = problem.reweighted.edges.lengths
    return lengths is not None and find_cycle(problem.network, lengths == 0) is not None
