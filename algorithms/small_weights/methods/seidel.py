"""Seidel's algorithm, with counts (Appendix C.2, Theorem C.3) or one red edge (Appendix E, Theorem E.1).

The graph is undirected and unweighted. Its square G² joins the vertices that are at most two edges apart, so
the distances d₂ in G² are half of those in G, rounded up. The algorithm squares the graph until nothing
changes. It then goes back through the squares, and finds for each pair whether its distance is 2·d₂ or
2·d₂ - 1.

Departures from the paper:

- The sums may be in any semiring.
- Adjacency is kept apart from the sums on the edges, because a multiplicity can be 0 modulo U.
- The sums at odd distances take two products, by the parity of d₂, where the paper takes three, by the
  distance modulo 3.
- The graph need not be connected. Sparse columns of a product are summed term by term.
"""

from typing import NamedTuple

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.results import Solution
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import (
    BYTES_PER_PAIR,
    Tables,
    boolean_matmul,
    run_method,
    table_budget,
)
from semiring.algorithms.small_weights.preconditions import (
    SWEEP,
    method_hints,
    require_undirected,
    require_unweighted,
)
from semiring.algorithms.small_weights.products.termwise import product_by_columns
from semiring.backends import Matrix
from semiring.backends.primitives import (
    Array,
    from_lengths,
    has_machine_arithmetic,
    is_builtin_instance,
    largest,
    masked,
    nbytes,
    nonzero_mask,
    unzip_pairs,
)
from semiring.counts import CountingSemiring

# A column is summed term by term if at most one entry in this many is not zero. Matrix products of numbers
# that outgrow a machine word are slower, so summing term by term pays for fuller columns.
_SPARSE_COLUMN, _SPARSE_COLUMN_OF_LARGE_NUMBERS = 64, 8


class _Power(NamedTuple):
    """One of the graphs G, G², G⁴, ...

    `near` is its adjacency matrix with a true diagonal. `steps` has the sum on each of its edges, such as
    the multiplicity, or is None if only distances are wanted.
    """

    near: Array
    steps: Matrix | None


class _Solved(NamedTuple):
    """One of those graphs as its mask `near`, with its distances and any sums over its shortest paths.

    The distance is -1 where there is no path.
    """

    near: Array
    distances: Array
    sums: Matrix | None = None


def by_seidel(problem: ShortestPathProblem) -> Solution:
    """Solve the problem with ``method="seidel"``."""
    instead = method_hints("zwick" if problem.path_semiring is None else "scaling", "sweep")
    require_undirected(problem.network, "seidel", instead)
    require_unweighted(problem.network, "seidel", instead)

    def solve(problem: ShortestPathProblem) -> Tables:
        steps = None if problem.path_semiring is None else unzip_pairs(problem.matrix())[1]
        powers = [_Power(_neighbours(problem.network), steps)]
        while (square := _square(powers[-1])) is not None:
            powers.append(square)
        solved, budget = _solve_cliques(powers.pop()), table_budget(problem)
        while powers:
            if solved.sums is not None:
                budget.check(BYTES_PER_PAIR * problem.network.size**2 + 2 * nbytes(solved.sums))
            solved = _solve_from_square(powers.pop(), solved)
        return Tables(from_lengths(solved.distances, solved.distances >= 0), solved.sums)

    return run_method("seidel", problem, solve)


def with_one_red_edge(problem: ShortestPathProblem, red: Array) -> Solution:
    """Find the distances along paths that take at most one of the edges in the mask `red`."""
    network = problem.network
    require_undirected(network, "seidel", SWEEP)
    require_unweighted(network, "seidel", SWEEP)

    def solve(problem: ShortestPathProblem) -> Tables:
        distances = _distances_with_one_red(_neighbours(network, ~red), _neighbours(network))
        return Tables(from_lengths(distances, distances >= 0))

    return run_method("seidel", problem, solve)


def _neighbours(network: IntegerGraph, usable: Array | None = None) -> Array:
    """Return a mask of the pairs that are at most one edge apart. `usable` is a mask of the edges."""
    tails, heads, edges = network.arcs
    if usable is not None:
        tails, heads = tails[usable[edges]], heads[usable[edges]]
    near = np.eye(network.size, dtype=bool)
    near[tails, heads] = True
    return near


def _square(graph: _Power) -> _Power | None:
    """Return G², or None if it has no more edges than G."""
    near, steps = graph
    if near.all():
        return None
    wider = boolean_matmul(near, near)
    if (wider == near).all():
        return None
    # A shortest path of even length is made of double steps between vertices that are exactly two apart.
    return _Power(wider, None if steps is None else _product(steps, steps, wider & ~near))


def _solve_cliques(graph: _Power) -> _Solved:
    """Solve the base case, a graph whose components are cliques."""
    near, steps = graph
    return _Solved(
        near, _clique_distances(near), None if steps is None else _sums_within_one_edge(near, steps)
    )


def _solve_from_square(graph: _Power, square: _Solved) -> _Solved:
    """Return the distances and the sums in G, given those in G²."""
    near, steps = graph
    odd = _has_nearer_neighbour(square, near) | near
    distances = _doubled(square.distances, odd)
    if steps is None or square.sums is None:
        return _Solved(near, distances)
    # At an even distance, the sum is that in G².
    even_sums = masked(square.sums, ~odd)
    sums = masked(_sums_within_one_edge(near, steps), near, even_sums)
    # At an odd distance, it is the sum over the predecessors of the target. A neighbour of the target at an
    # even distance has d₂ one less if it is a predecessor, and the same d₂ otherwise. The parity tells which.
    parities = _residues(square.distances, 2)
    for parity in (0, 1):
        has_parity = parities == parity
        wanted = odd & ~near & ~has_parity
        if wanted.any():
            sums = masked(_product(masked(even_sums, has_parity), steps, wanted), wanted, sums)
    return _Solved(near, distances, sums)


def _distances_with_one_red(blue: Array, near: Array) -> Array:
    """Recurse as in Theorem E.1. `blue` is the paper's B and `near` is R ∨ B, with true diagonals."""
    mixed = boolean_matmul(near, blue)
    blue_squared, near_squared = boolean_matmul(blue, blue), mixed | mixed.T
    if (near_squared == near).all():
        return _clique_distances(near)
    halves = _distances_with_one_red(blue_squared, near_squared)
    # Claim E.2. A path of two or more edges has a blue edge at one of its ends, so both ends are tried.
    odd = _has_nearer_neighbour(_Solved(near_squared, halves), blue)
    return _doubled(halves, odd | odd.T | near)


def _has_nearer_neighbour(square: _Solved, near: Array) -> Array:
    """Return a mask of the pairs (u, v) with d₂(u, v) > 1 where v has a neighbour x with d₂(u, x) one less.

    These are the pairs at an odd distance above 1. The distances in `square` are d₂. Neighbours differ in
    d₂ by at most 1, so it is enough to compare d₂ modulo 3, which takes three Boolean products.
    """
    found = np.zeros_like(near)
    if square.distances.max(initial=0) > 1:
        residues = _residues(square.distances, 3)
        for residue in range(3):
            one_further = (residues == (residue + 1) % 3) & ~square.near
            found |= boolean_matmul(residues == residue, near, one_further)
    return found


def _clique_distances(near: Array) -> Array:
    """Return the distances in a graph whose components are cliques."""
    distances = np.where(near, np.int8(1), np.int8(-1))
    np.fill_diagonal(distances, 0)
    return distances


def _doubled(halves: Array, odd: Array) -> Array:
    """Return the distances in G from those in G², and the mask of the pairs at an `odd` distance."""
    narrowest = np.min_scalar_type(-2 * int(halves.max(initial=0)) - 1)
    return np.where(halves > 0, 2 * halves.astype(narrowest) - odd, halves)


def _residues(distances: Array, modulus: int) -> Array:
    return np.where(distances >= 0, distances % modulus, -1)


def _sums_within_one_edge(near: Array, steps: Matrix) -> Matrix:
    """Return the sums on the edges, with the semiring's one on the diagonal for the empty paths."""
    is_edge = near & ~np.eye(len(near), dtype=bool)
    return masked(steps, is_edge, Matrix.identity(len(steps), steps.semiring))


def _product(a: Matrix, b: Matrix, wanted: Array) -> Matrix:
    """Return the `wanted` entries of ``a @ b``.

    An edge of the k-th square has a sum only if its ends are exactly 2^k apart in G, so the factors are
    sparse if the graph has a large diameter.
    """
    if _fits_words(a, b):
        return product_by_columns(a, b, wanted, len(b) // _SPARSE_COLUMN)
    has_terms = boolean_matmul(nonzero_mask(a), nonzero_mask(b), wanted)
    return product_by_columns(a, b, has_terms, len(b) // _SPARSE_COLUMN_OF_LARGE_NUMBERS)


def _fits_words(a: Matrix, b: Matrix) -> bool:
    """Return whether the factors of ``a @ b``, and for counts also the product, fit machine numbers."""
    if not (has_machine_arithmetic(a) and has_machine_arithmetic(b)):
        return False
    return not is_builtin_instance(a.semiring, CountingSemiring) or largest(a) * largest(b) * len(b) < 2**63
