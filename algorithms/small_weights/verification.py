"""Checking a table of all pairs against the edges. This has no counterpart in the paper.

The paper's algorithms with hitting sets are right with high probability. Here their result is checked by one
more product with the adjacency matrix, and the sets are drawn again if it fails. So the answer is always
right, and the sets can be much smaller than a proof of high probability would need.

That product has n·m terms, which is n³ in a dense graph. A reduction to a user's product must not spend so
much outside that product, so there the user's product does the check, and the library repeats it for a sample
of the rows.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from semiring import MinPlus
from semiring.algorithms.cycles.detection import find_cycle
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import Multiplication, Tables, multiply, witnessed
from semiring.algorithms.small_weights.hitting_sets import (
    Level,
    bridge_window_sizes,
    hitting_sets,
    rising_densities,
)
from semiring.algorithms.small_weights.work import phase
from semiring.backends import Matrix
from semiring.backends.primitives import Array, concatenate, nonzero_mask
from semiring.errors import InputError

RHO = 0.529
"""The paper's ρ. Zwick's algorithm spends Õ(n^(2 + ρ)) steps outside its products."""

_COLUMNS_AT_ONCE = 128
_SPARSE = 4  # A graph with up to this many times n^(1 + ρ) edges is checked without the user's product.


def is_fixed_point(
    table: Matrix, edges: Matrix, product: Multiplication = multiply, rows: Array | slice = slice(None)
) -> bool:
    """Whether the table X and the adjacency matrix A satisfy X = I + X·A, in the given rows.

    With positive lengths, the only solution is the table of distances with the sums over all shortest paths.
    """
    chosen, extended = table[rows], []
    with phase("check", 0):
        for tails, block in _column_blocks(edges):
            no_walks = Matrix.zeros((len(chosen), block.shape[1]), table.semiring)
            extended.append(product(chosen[:, tails], block) if len(tails) else no_walks)
    return bool(concatenate(extended) + Matrix.identity(len(table), table.semiring)[rows] == chosen)


def certified_distances(
    problem: ShortestPathProblem,
    attempt: Callable[[Matrix, list[Level]], Matrix],
    users_product: Multiplication | None = None,
) -> Tables:
    """Run `attempt` with denser and denser hitting sets until it returns the distances.

    `attempt` gets the lengths of the paths of at most one edge, and the levels. Each entry that it returns
    must be the length of some walk, and so an upper bound. The bounds are the distances as soon as no edge
    improves one of them.
    """
    network, size, random = problem.network, problem.network.size, problem.settings.random()
    edges, empty_paths = network.matrix(), Matrix.identity(size, MinPlus())
    is_sparse = nonzero_mask(edges).sum() <= _SPARSE * size ** (1 + RHO)
    for density in rising_densities(size):
        distances = attempt(
            edges + empty_paths, hitting_sets(size, bridge_window_sizes(size), density, random)
        )
        if users_product is None or is_sparse:
            predecessors = _checked_predecessors(distances, edges)
            if predecessors is not None:
                return Tables(distances, None, None if _has_zero_cycle(problem) else predecessors)
        elif is_fixed_point(distances, edges, users_product):
            sample = random.choice(size, math.ceil(size**RHO), replace=False)
            if is_fixed_point(distances, edges, rows=sample):
                return Tables(distances)
    raise InputError("the distances fail their check, so the product given is not the min-plus product")


def _checked_predecessors(distances: Matrix, edges: Matrix) -> Array | None:
    """Return the witnesses of X·A, which are the predecessors, if X = I + X·A. Otherwise return None."""
    extended, predecessors = [], []
    with phase("check", 0):
        for tails, block in _column_blocks(edges):
            product, witnesses = witnessed(distances[:, tails], block)
            extended.append(product)
            predecessors.append(np.append(tails, -1)[witnesses])  # The witness -1, for none, stays -1.
    if concatenate(extended) + Matrix.identity(len(edges), MinPlus()) != distances:
        return None
    return np.hstack(predecessors)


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
