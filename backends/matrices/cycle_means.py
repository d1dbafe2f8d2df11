"""The least cycle mean of a graph with integer weights, by Howard's policy iteration in exact arithmetic.

A *policy* gives each vertex one arc to follow, or lets it stop. Given the least mean m found so far, the
*value* of a vertex is the weight of the walk that the policy takes from it, less m for each arc. Each vertex
then switches to the choice that lowers its value most. A cycle that such switches close has a mean below m.
Once no vertex can switch, the values are potentials that prove that no cycle has a mean below m.
"""

import heapq
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from semiring.backends.elements.arrays import OBJECT, Array
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.runs import run_firsts

_STOP = -1


class Arcs(NamedTuple):
    """Arcs between the vertices below `size`, in the order of their tails. The weights are integers."""

    size: int
    tails: Array
    heads: Array
    weights: Array


class Optimum(NamedTuple):
    """The least mean, and for each arc how far it is from tight, in units of 1 / `mean.denominator`.

    `slacks[arc]` is the arc's weight less the mean, plus the potential of its head, less that of its tail.
    No slack is negative. `policy` holds a cycle that has the least mean.
    """

    mean: Fraction
    potentials: Array
    slacks: Array
    policy: Array
    rounds: int


def least_cycle_mean(arcs: Arcs) -> Optimum | None:
    """Return the least mean weight of a cycle with its proof, or `None` if there is no cycle."""
    if not len(arcs.weights):
        return None
    heaviest = max(int(arcs.weights.max()), -int(arcs.weights.min())) + 1
    # A value is a sum of fewer than `size` terms, each of at most 2 · `size` · `heaviest`.
    excess_bits = (4 * arcs.size**2 * heaviest).bit_length() - 62
    policy = np.full(arcs.size, _STOP)
    if excess_bits <= 0:
        return _iterate(arcs._replace(weights=arcs.weights.astype(np.int64)), policy)
    # Python's integers are slow, so most rounds are done in machine words on the leading bits of the weights.
    exact = arcs.weights.astype(OBJECT)
    rough = _iterate(arcs._replace(weights=(exact >> excess_bits).astype(np.int64)), policy)
    return None if rough is None else _iterate(arcs._replace(weights=exact), rough.policy)


def distances_to_best_cycles(arcs: Arcs, optimum: Optimum) -> list[int | None]:
    """Return for each vertex the least weight of a walk to a cycle of the least mean, or `None` if none.

    The mean is taken off each arc's weight, and the unit is that of the slacks. Since those are not negative,
    Dijkstra's search finds the distances.
    """
    potentials, slacks = optimum.potentials.tolist(), optimum.slacks.tolist()
    entering = Csr.from_arcs(arcs.size, arcs.heads, arcs.tails, np.arange(len(slacks)))
    starts, tails, numbers = (array.tolist() for array in entering)
    queue = sorted((-potentials[vertex], vertex) for vertex in _critical_vertices(arcs, optimum).tolist())
    distances: list[int | None] = [None] * arcs.size
    while queue:
        reduced, head = heapq.heappop(queue)
        if distances[head] is None:
            distances[head] = reduced + potentials[head]
            for arc in range(starts[head], starts[head + 1]):
                if distances[tails[arc]] is None:
                    heapq.heappush(queue, (reduced + slacks[numbers[arc]], tails[arc]))
    return distances


def _critical_vertices(arcs: Arcs, optimum: Optimum) -> Array:
    """Return the vertices on cycles of the least mean, which are the cycles of tight arcs."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    tight = optimum.slacks == 0
    tails, heads = arcs.tails[tight].astype(np.int32), arcs.heads[tight].astype(np.int32)
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(arcs.size, arcs.size))
    _, components = connected_components(graph, connection="strong")
    return np.unique(tails[components[tails] == components[heads]])


def _iterate(arcs: Arcs, policy: Array) -> Optimum | None:
    """Improve `policy`, which gives each vertex the position of an arc or `_STOP`, until it is the best."""
    size, tails, heads, weights = arcs
    firsts, policy = run_firsts(tails), policy.copy()
    mean = Fraction(int(weights.max()) + 1)  # above that of any cycle
    best_cycle: tuple[int, Array] | None = None  # one of its vertices, and a policy that holds it
    rounds = 0
    while True:
        rounds += 1
        roots, with_cycles = _cycle_roots(_successors(arcs, policy)), policy.copy()
        closing = policy[roots]
        policy[roots] = _STOP
        totals, steps = _walks(arcs, policy)
        if len(roots):
            cycle_totals, cycle_steps = totals[heads[closing]] + weights[closing], steps[heads[closing]] + 1
            best = int(np.argmin(cycle_totals * size // cycle_steps))  # nearly the least is good enough
            mean = Fraction(int(cycle_totals[best]), int(cycle_steps[best]))
            best_cycle = int(roots[best]), with_cycles
        values = totals * mean.denominator - steps * mean.numerator
        # Each walk is best cut short at the vertex from which the rest of it weighs most.
        values -= _greatest_ahead(_successors(arcs, policy), values)
        policy[values == 0] = _STOP
        offers = weights * mean.denominator - mean.numerator + values[heads]
        least = values.copy()
        least[tails[firsts]] = np.minimum.reduceat(offers, firsts)
        improves = least < values
        if not improves.any():
            break
        chosen = np.flatnonzero(improves[tails] & (offers == least[tails]))
        policy[tails[chosen]] = chosen
    if best_cycle is None:
        return None
    vertex, with_cycles = best_cycle
    for _ in range(size):
        policy[vertex] = with_cycles[vertex]
        vertex = int(heads[policy[vertex]])
        if vertex == best_cycle[0]:
            break
    return Optimum(mean, values, offers - values[tails], policy, rounds)


def _successors(arcs: Arcs, policy: Array) -> Array:
    """Return the next vertex after each. Stopping leads to one more vertex, which leads to itself."""
    return np.append(np.where(policy == _STOP, arcs.size, arcs.heads[policy]), arcs.size)


def _cycle_roots(successors: Array) -> Array:
    """Return the least vertex of each cycle, by pointer doubling."""
    end = len(successors) - 1
    least, ahead = np.arange(end + 1), successors
    walking = np.flatnonzero(ahead != end)
    for _ in range(end.bit_length()):
        targets = ahead[walking]
        least[walking] = np.minimum(least[walking], least[targets])
        ahead[walking] = ahead[targets]
        walking = walking[ahead[walking] != end]
    # A walk of more steps than there are vertices ends on a cycle, and one from there covers that cycle.
    return np.unique(least[ahead[walking]])


def _walks(arcs: Arcs, policy: Array) -> tuple[Array, Array]:
    """Return the weight and the number of arcs of each vertex's walk, under a policy without cycles."""
    ahead, walking = _successors(arcs, policy), np.flatnonzero(policy != _STOP)
    totals, steps = np.zeros(arcs.size, arcs.weights.dtype), np.zeros(arcs.size, np.int64)
    totals[walking], steps[walking] = arcs.weights[policy[walking]], 1
    while len(walking := walking[ahead[walking] != arcs.size]):
        targets = ahead[walking]
        totals[walking] += totals[targets]
        steps[walking] += steps[targets]
        ahead[walking] = ahead[targets]
    return totals, steps.astype(totals.dtype)


def _greatest_ahead(successors: Array, values: Array) -> Array:
    """Return for each vertex the greatest of the values on its walk, which ends."""
    end, greatest, ahead = len(values), values.copy(), successors
    walking = np.arange(end)
    while len(walking := walking[ahead[walking] != end]):
        targets = ahead[walking]
        greatest[walking] = np.maximum(greatest[walking], greatest[targets])
        ahead[walking] = ahead[targets]
    return greatest
