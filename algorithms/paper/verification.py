"""Checking a table of all pairs against the edges. This has no counterpart in the paper.

The paper's algorithms with hitting sets are right with high probability. Here their result is checked by one
more product with the adjacency matrix, and the sets are drawn again if it fails. So the answer is always
right, and the sets can be much smaller than a proof of high probability would need.
"""

from collections.abc import Callable, Iterator

import numpy as np

from semiring import MinPlus
from semiring.algorithms.cycles.detection import find_cycle
from semiring.algorithms.paper.driver import Tables, multiply, witnessed
from semiring.algorithms.paper.hitting_sets import Level, bridge_window_sizes, hitting_sets, rising_densities
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import Array, concatenate, nonzero_mask
from semiring.errors import InputError

_COLUMNS_AT_ONCE = 128


def is_fixed_point(table: Matrix, edges: Matrix) -> bool:
    """Whether the table X and the adjacency matrix A satisfy X = I + X·A.

    With positive lengths, the only solution is the table of distances with the sums over all shortest paths.
    """
    extended = concatenate([multiply(table[:, tails], block) for tails, block in _column_blocks(edges)])
    return extended + Matrix.identity(len(table), table.semiring) == table


def certified_distances(
    problem: ShortestPathProblem, attempt: Callable[[Matrix, list[Level]], Matrix]
) -> Tables:
    """Run `attempt` with denser and denser hitting sets until it returns the distances.

    `attempt` gets the lengths of the paths of at most one edge, and the levels. Each entry that it returns
    must be the length of some walk, and so an upper bound. The bounds are the distances as soon as no edge
    improves one of them. The witnesses of that check are the predecessors.
    """
    network, random = problem.network, problem.settings.random()
    edges, empty_paths = network.matrix(), Matrix.identity(network.size, MinPlus())
    for density in rising_densities(network.size):
        distances = attempt(
            edges + empty_paths,
            hitting_sets(network.size, bridge_window_sizes(network.size), density, random),
        )
        extended, predecessors = [], []
        for tails, block in _column_blocks(edges):
            product, witnesses = witnessed(distances[:, tails], block)
            extended.append(product)
            predecessors.append(np.append(tails, -1)[witnesses])  # The witness -1, for none, stays -1.
        if concatenate(extended) + empty_paths == distances:
            return Tables(distances, None, None if _has_zero_cycle(problem) else np.hstack(predecessors))
    raise InputError("the distances fail their check, so the product given is not the min-plus product")


def _column_blocks(edges: Matrix) -> Iterator[tuple[Array, Matrix]]:
    """Cut the matrix into blocks of columns. Yield the indices and entries of each one's non-empty rows."""
    held = nonzero_mask(edges)
    for start in range(0, len(edges), _COLUMNS_AT_ONCE):
        heads = slice(start, start + _COLUMNS_AT_ONCE)
        tails = np.flatnonzero(held[:, heads].any(axis=1))
        yield tails, edges[tails, heads]


def _has_zero_cycle(problem: ShortestPathProblem) -> bool:
    """Whether some cycle has length 0. Predecessors taken from witnesses could then go round it for ever."""
    lengths = problem.reweighted.edges.lengths
    return lengths is not None and find_cycle(problem.network, lengths == 0) is not None
