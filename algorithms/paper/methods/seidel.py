"""Seidel's halving: solve the graph of one- and two-step walks, then put the odd distances right."""

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.paper.driver import BYTES_PER_PAIR, Tables, boolean_matmul, run_method, table_budget
from semiring.algorithms.paper.preconditions import require_undirected, require_unweighted
from semiring.algorithms.paper.products.termwise import sparse_product
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest.problem import ShortestPathProblem
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    Budget,
    astype_for_bound,
    from_lengths,
    masked,
    multiply_in_words,
    nbytes,
    nonzero_mask,
    unzip_pairs,
    where,
)

# A column is summed term by term if no more than one entry in this many is there.
_SCANNED_SHARE, _SCANNED_SHARE_IF_LONG = 64, 8


def by_seidel(problem: ShortestPathProblem) -> Solution:
    instead = f'method="{"zwick" if problem.path_semiring is None else "scaling"}" or method="sweep"'
    require_undirected(problem.network, "seidel", instead)
    require_unweighted(problem.network, "seidel", instead)

    def solve(problem: ShortestPathProblem) -> Tables:
        steps = None if problem.path_semiring is None else unzip_pairs(problem.matrix())[1]
        distances, sums = _halving(_neighbours(problem.network), steps, table_budget(problem))
        return Tables(from_lengths(distances, distances >= 0), sums)

    return run_method("seidel", problem, solve)


def with_one_red_edge(problem: ShortestPathProblem, red: Array) -> Solution:
    """Distances along paths that take at most one of the edges in the mask `red`."""
    network = problem.network
    require_undirected(network, "seidel", 'method="sweep"')
    require_unweighted(network, "seidel", 'method="sweep"')

    def solve(problem: ShortestPathProblem) -> Tables:
        distances = _halving_with_red(_neighbours(network, ~red), _neighbours(network))
        return Tables(from_lengths(distances, distances >= 0))

    return run_method("seidel", problem, solve)


def _neighbours(network: IntegerGraph, usable: Array | None = None) -> Array:
    """A mask of the pairs that are at most one edge apart."""
    tails, heads, edges = network.arcs
    vertices, arcs = np.arange(network.size), slice(None) if usable is None else usable[edges]
    near: Array = vertices[:, None] == vertices
    near[tails[arcs], heads[arcs]] = True
    return near


def _halving(near: Array, steps: Matrix | None, budget: Budget) -> tuple[Array, Matrix | None]:
    """The distances, with -1 for inf, and the sums over shortest paths of the edges' `steps`.

    `near` is kept apart from `steps`, since an edge's value can be zero.
    """
    wider = near if near.all() else boolean_matmul(near, near)
    if (wider == near).all():
        distances = _one_step(near)
        return distances, None if steps is None else _short_sums(distances, steps)
    # A shortest path of even length is made of double steps between vertices exactly two apart.
    doubles = None if steps is None else _product(steps, steps, wider & ~near)
    halves, sums = _halving(wider, doubles, budget)
    odd = _ends_early(halves, near) | near
    distances = _doubled(halves, odd)
    if steps is None or sums is None:
        return distances, None
    budget.check(BYTES_PER_PAIR * near.size + 2 * nbytes(sums))
    # At an odd distance, a vertex's even neighbours are one nearer or one further: parity tells which.
    sums = where(near, _short_sums(distances, steps), evens := masked(sums, ~odd))
    for parity in (0, 1):
        nearer = halves & 1 == parity
        if (wanted := odd & ~near & ~nearer).any():
            sums = where(wanted, _product(masked(evens, nearer), steps, wanted), sums)
    return distances, sums


def _halving_with_red(blue: Array, near: Array) -> Array:
    """`near` holds the pairs joined by a step with at most one red edge, and `blue` by one with none."""
    mixed = boolean_matmul(near, blue)
    bluer, wider = boolean_matmul(blue, blue), mixed | mixed.T
    if (wider == near).all():
        return _one_step(near)
    halves = _halving_with_red(bluer, wider)
    odd = _ends_early(halves, blue)  # a path of two or more steps has a blue one at some end
    return _doubled(halves, odd | odd.T | near)


def _ends_early(halves: Array, near: Array) -> Array:
    """A mask of the pairs (u, v), two or more halves apart, where a neighbour of v is a half nearer to u."""
    found = np.zeros_like(near)
    if halves.max() > 1:
        residues = np.where(halves > 0, halves % 3, -1)
        for residue in range(3):
            found |= boolean_matmul(residues == residue, near, (residues == (residue + 1) % 3) & (halves > 1))
    return found


def _one_step(near: Array) -> Array:
    distances: Array = 2 * astype_for_bound(near, 2 * len(near)) - 1
    np.fill_diagonal(distances, 0)
    return distances


def _doubled(halves: Array, odd: Array) -> Array:
    distances: Array = np.maximum(2 * halves - odd, -1)
    np.fill_diagonal(distances, 0)
    return distances


def _short_sums(distances: Array, steps: Matrix) -> Matrix:
    return where(distances == 1, steps, Matrix.identity(len(steps), steps.semiring))


def _product(a: Matrix, b: Matrix, wanted: Array) -> Matrix:
    """Only pairs at an exact multiple of the step have a sum, so the factors are sparse on a long graph."""
    if multiply_in_words(a, b):
        return sparse_product(a, b, wanted, len(b) // _SCANNED_SHARE)
    return sparse_product(
        a, b, boolean_matmul(nonzero_mask(a), nonzero_mask(b), wanted), len(b) // _SCANNED_SHARE_IF_LONG
    )
