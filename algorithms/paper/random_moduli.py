"""Capped counts from counts modulo random primes (Appendix C, the reduction at its start).

A count C below the cap U is its own residue modulo any larger prime. A count of U or more has a residue below
U only if the prime divides one of C, C - 1, ..., C - U + 1. Each of those has at most B bits, where B is
Õ(n), so few of the primes of size about U·B do that. The largest residue, capped at U, is therefore right.

Departure from the paper: it names only the size of the moduli, Θ̃(nU). Here they are primes, each of which
fails for a given pair with probability below 2^-10, and there are enough for all pairs to be right except
with probability `FAILURE`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from semiring import Capped, Modular
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.inputs.options import Options, prepare
from semiring.algorithms.inputs.vertex_sets import Vertices
from semiring.algorithms.results import PathCounts
from semiring.algorithms.shared_docs import shared_docs
from semiring.algorithms.shortest.methods import solve
from semiring.algorithms.shortest_problem.problem import ShortestPathProblem
from semiring.algorithms.small_weights.driver import FAILURE
from semiring.backends.primitives import computed_on, from_counts, integers

_PRIMES_PER_BAD_ONE = 2**10


@shared_docs
def capped_counts_by_moduli(
    graph: Any, cap: int, *, sources: Vertices = None, method: str = "scaling", **options: Unpack[Options]
) -> PathCounts:
    """Count shortest paths up to a cap, by counting them modulo a few random primes.

    This is the reduction from capped to modular counts at the start of Appendix C of [1]_. The primes have
    O(log(n·cap)) bits, and there are O(log n) of them. The result is wrong with probability below 1e-9.
    ``count_shortest_paths(graph, Capped(cap))`` is always right, and quicker.

    Parameters
    ----------
    %(graph)s
    cap : int
        The paper's U. A count of `cap` stands for that many paths or more.
    %(sources)s
    method : str, default "scaling"
        The method of `~semiring.algorithms.count_shortest_paths` that counts modulo each prime.
    %(options)s

    Returns
    -------
    PathCounts
        The counts, over ``Capped(cap)``, and the distances.

    Raises
    ------
    InputError
        If `cap` is not a whole number of at least 1.
    UnsupportedError
        If the graph does not meet the method's conditions. The default needs small positive weights.
    TooLargeError
        If the tables would not fit in memory.

    References
    ----------
    .. [1] T. M. Chan, V. Vassilevska Williams and Y. Xu, "Algorithms, Reductions and Equivalences for Small
       Weight Variants of All-Pairs Shortest Paths", Appendix C.

    Examples
    --------
    >>> from semiring.graphs import diamond_chain
    >>> r = capped_counts_by_moduli(diamond_chain(20), 100, seed=0)
    >>> r.count(0, 18), r.count(0, 60)
    (64, 100)
    """
    capped = Capped(cap)
    graph, settings = prepare(graph, options)
    network = IntegerGraph.of(graph, settings)
    rows = network.sources(sources)
    most = np.zeros((len(rows), network.size), int)
    for prime in random_primes(network, capped.cap, settings.random()):
        solution = solve(ShortestPathProblem(network, rows, settings, Modular(prime)), method)
        assert solution.sums is not None
        most = np.maximum(most, integers(solution.sums)[0])
    counts = computed_on(from_counts(most, capped), None, solution.backend)
    return PathCounts(network, rows, replace(solution, sums=counts))


def random_primes(network: IntegerGraph, cap: int, random: np.random.Generator) -> Iterator[int]:
    """Yield the moduli, each drawn evenly from the primes between a power of two P and 2P."""
    from sympy import isprime

    # A path leaves each vertex by one of its arcs or not at all, which bounds the number of paths.
    tails, _, _ = network.arcs
    bits = math.ceil(np.log2(np.bincount(tails) + 1).sum()) + 1
    # The range has more than P / (3 ln 2P) primes, of which at most cap · bits / log₂ P are bad for a pair.
    low = 1 << (3 * _PRIMES_PER_BAD_ONE * cap * bits).bit_length()
    for _ in range(math.ceil(math.log(max(network.size, 1) ** 2 / FAILURE, _PRIMES_PER_BAD_ONE))):
        candidate = low
        while not isprime(candidate):
            candidate = low + int.from_bytes(random.bytes(low.bit_length() // 8 + 1)) % low
        yield candidate
