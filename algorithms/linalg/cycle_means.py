"""The least cycle mean of a graph with integer weights, by Howard's policy iteration in exact arithmetic.

A *policy* gives each vertex one of its arcs to follow. Let m be the least mean of a cycle that any policy so
far has had, and take m off each weight. The *value* of a vertex is then the least weight of a walk that
follows the policy from it and stops anywhere. Each vertex switches to an arc that lowers its value, if it has
one. Once none has, the values are potentials that prove that no cycle has a mean below m.

Since a walk may stop, a value depends on nearby vertices only, so rounds are few even on long thin graphs.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from semiring.backends.arrays import OBJECT, Array
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.runs import run_firsts, stable_order
from semiring.backends.sweeps.connectivity import arcs_on_cycles
from semiring.backends.sweeps.searches import dijkstra

_NO_ARC = -1


class IntegerArcs(NamedTuple):
    """Arcs between the vertices below `size`, in the order of their tails. The weights are integers."""

    size: int
    tails: Array
    heads: Array
    weights: Array


class Optimum(NamedTuple):
    """The least mean, and for each arc how far it is from tight, in units of 1 / `mean.denominator`.

    `slacks[arc]` is the arc's weight less the mean, plus the potential of its head, less that of its tail.
    No slack is negative. `policy` is the last one, and `rounds` the number of policies.
    """

    mean: Fraction
    potentials: Array
    slacks: Array
    policy: Array
    rounds: int


def least_cycle_mean(arcs: IntegerArcs) -> Optimum | None:
    """Return the least mean weight of a cycle with its proof, or `None` if there is no cycle."""
    if not len(arcs.weights):
        return None
    heaviest = max(int(arcs.weights.max()), -int(arcs.weights.min())) + 1
    # A value is a sum of at most 2 · `size` terms, each of at most 2 · `size` · `heaviest`.
    excess_bits = (4 * arcs.size**2 * heaviest).bit_length() - 62
    if excess_bits <= 0:
        return _iterate(arcs._replace(weights=arcs.weights.astype(np.int64)), None)
    # Python's integers are slow, so most rounds are done in machine words on the leading bits of the weights.
    exact = arcs.weights.astype(OBJECT)
    rough = _iterate(arcs._replace(weights=(exact >> excess_bits).astype(np.int64)), None)
    return None if rough is None else _iterate(arcs._replace(weights=exact), rough.policy)


def distances_to_best_cycles(arcs: IntegerArcs, optimum: Optimum) -> list[int | None]:
    """Return for each vertex the least weight of a walk to a cycle of the least mean, or `None` if none.

    The mean is taken off each arc's weight, and the unit is that of the slacks. Since those are not negative,
    Dijkstra's search finds the distances.
    """
    potentials, tight = optimum.potentials.tolist(), optimum.slacks == 0
    # The cycles of the least mean are the cycles of tight arcs.
    tails, heads = arcs.tails[tight], arcs.heads[tight]
    critical = np.unique(tails[arcs_on_cycles(arcs.size, tails, heads)]).tolist()
    labels: list[Any] = [math.inf] * arcs.size
    for vertex in critical:
        labels[vertex] = -potentials[vertex]
    entering = Csr.from_edges(arcs.size, arcs.heads, arcs.tails, both_ways=False)
    distances: list[int | None] = [None] * arcs.size
    for vertex in dijkstra(critical, entering.leaving_with(optimum.slacks.tolist()), labels):
        distances[vertex] = labels[vertex] + potentials[vertex]
    return distances


def _iterate(arcs: IntegerArcs, policy: Array | None) -> Optimum | None:
    """Improve a policy until it is the best. It holds the position of each vertex's arc, or `_NO_ARC`."""
    size, tails, heads, weights = arcs
    firsts = run_firsts(tails)

    def switched(policy: Array, offers: Array, values: Array) -> Array:
        """Give each vertex the arc of its least offer, if that is below its value."""
        least = values.copy()
        least[tails[firsts]] = np.minimum.reduceat(offers, firsts)
        chosen = np.flatnonzero((least < values)[tails] & (offers == least[tails]))
        policy = policy.copy()
        policy[tails[chosen]] = chosen
        return policy

    too_heavy = int(weights.max()) + 1
    if policy is None:
        policy = switched(np.full(size, _NO_ARC), weights, np.full(size, too_heavy, weights.dtype))
    mean, rounds = Fraction(too_heavy), 0
    while True:
        rounds += 1
        # A vertex without arcs leads to itself, by a step that is too heavy to be worth taking.
        successors = np.where(policy == _NO_ARC, np.arange(size), heads[policy])
        steps = weights[policy]
        steps[policy == _NO_ARC] = too_heavy
        mean = _improved_mean(successors, steps, mean)
        values = _least_walks(successors, steps * mean.denominator - mean.numerator)
        offers = weights * mean.denominator - mean.numerator + values[heads]
        slacks = offers - values[tails]
        if slacks.min() >= 0:
            return None if mean == too_heavy else Optimum(mean, values, slacks, policy, rounds)
        policy = switched(policy, offers, values)


def _improved_mean(successors: Array, steps: Array, mean: Fraction) -> Fraction:
    """Return nearly the least mean of the cycles of `successors` that beat `mean`, or else `mean` itself."""
    size = len(successors)
    least, ahead = np.arange(size), successors
    for _ in range(size.bit_length()):  # pointer doubling
        least, ahead = np.minimum(least, least[ahead]), ahead[ahead]
    # A walk of more steps than there are vertices ends on a cycle, and one from there covers that cycle.
    on_cycles = np.flatnonzero(np.bincount(ahead))
    on_cycles = on_cycles[stable_order(least[on_cycles])]
    firsts = run_firsts(least[on_cycles])
    totals = np.add.reduceat(steps[on_cycles], firsts)
    lengths = np.diff(firsts, append=len(on_cycles)).astype(totals.dtype)
    better = totals * mean.denominator < lengths * mean.numerator
    if not better.any():
        return mean
    totals, lengths = totals[better], lengths[better]
    best = np.argmin(totals * size // lengths)
    return Fraction(int(totals[best]), int(lengths[best]))


def _least_walks(successors: Array, steps: Array) -> Array:
    """Return the least weight of a walk from each vertex along `successors`, which has no negative cycle."""
    least, totals, ahead = np.minimum(steps, 0), steps, successors
    for _ in range(len(successors).bit_length()):  # each round doubles the number of steps that are covered
        least = np.minimum(least, totals + least[ahead])
        totals, ahead = totals + totals[ahead], ahead[ahead]
    return np.asarray(least)
