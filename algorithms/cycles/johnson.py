"""Johnson's reweighting, which removes negative lengths and refuses cycles that leave no answer."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from semiring.algorithms.cycles.detection import cycle_error, find_cycle, reachable
from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends import EdgeList
from semiring.backends.primitives import (
    Array,
    Trail,
    affine,
    arcs_on_cycles,
    bellman_ford_potentials,
    padded,
    whole_numbers,
)
from semiring.errors import DivergenceError, NegativeCycleError, ZeroCycleError
from semiring.graphs.graph import edge_table
from semiring.hints import argument
from semiring.scalars import short_repr


class Reweighted(NamedTuple):
    """Edges with lengths from 0 up that have the same shortest paths as the original ones.

    The new length is length + potentials[tail] - potentials[head]. There are no potentials if no length was
    negative.
    """

    edges: EdgeList
    potentials: Array | None


def johnson_reweight(network: IntegerGraph, sources: Array, *, counting: bool) -> Reweighted:
    """Return the edges as a sweep from `sources` needs them. Raise if a source reaches a negative cycle.

    When `counting`, a cycle of length 0 raises too, unless the network makes its edges infinitesimal.
    """
    table, lengths = edge_table(network.graph), network.lengths
    potentials = infinitesimal = None
    least_harmless_length = 1 if counting else 0
    if lengths is not None and lengths.min(initial=1) < least_harmless_length:
        # An edge that no source reaches gets length 1, so that its cycles do no harm.
        lengths = np.where(reachable(network, sources)[table.tails], lengths, 1)
        if lengths.min() < 0:
            potentials = _potentials(network, lengths)
            lengths = affine(potentials[table.heads], -1, affine(potentials[table.tails], 1, lengths))
        if counting:
            infinitesimal = _infinitesimal_edges(network, lengths == 0)
    edges = EdgeList(network.size, table.tails, table.heads, lengths, network.directed, 0.0, infinitesimal)
    # Unequal integer lengths differ by at least 1. A tolerance that never amounts to that can be left out.
    if counting and lengths is not None and Fraction(padded(network.tolerance)) * 2 * edges._longest >= 1:
        edges = replace(edges, tolerance=network.tolerance, allowances=network.allowances)
    return Reweighted(edges, potentials)


def infinitesimal_lengths(network: IntegerGraph, sources: Array) -> list[IntegerGraph]:
    """Return the tiebreaks for a `ShortestPathDag` that infinitesimal edges call for.

    The list is empty if `sources` reach no such edge. Otherwise it holds one graph, in which those edges
    have length 1 and the others length 0.
    """
    if network.zero_cycles != "infinitesimal":
        return []
    marked = johnson_reweight(network, sources, counting=True).edges.infinitesimal
    return [] if marked is None else [IntegerGraph(network.graph, marked.astype(int))]


def _potentials(network: IntegerGraph, lengths: Array) -> Array:
    found = bellman_ford_potentials(network.arcs_by_tail, lengths.tolist())
    if not isinstance(found, Trail):
        return whole_numbers(found)
    fact = f" form a cycle of weight {short_repr(network.decoder.decode(sum(lengths[found.edges].tolist())))}"
    if network.decoder.semiring.zero == -math.inf:  # the weights were negated, to find longest paths
        rest = f"{fact}, so no walk is longest; break the cycle"
        raise cycle_error(DivergenceError, network, found.vertices, "edges ", rest)
    advice = "correct the weights" if network.directed else "make the graph directed, or correct the weights"
    rest = f"{fact}, so no walk is shortest; {advice}, or pass " + argument("weighted", False)
    raise cycle_error(NegativeCycleError, network, found.vertices, "edges ", rest)


def _infinitesimal_edges(network: IntegerGraph, is_zero: Array) -> Array | None:
    """Return a mask of the edges on cycles of length 0, if there are any. Raise unless they are allowed."""
    cycle = find_cycle(network, is_zero)
    if cycle is None:
        return None
    if network.zero_cycles == "infinitesimal":
        table, on_cycle = edge_table(network.graph), is_zero.copy()
        if network.directed:  # an undirected edge is a cycle by itself
            on_cycle[is_zero] = arcs_on_cycles(network.size, table.tails[is_zero], table.heads[is_zero])
        return on_cycle
    rest = (
        " form a cycle of weight 0, so there are infinitely many shortest walks; pass "
        + argument("zero_cycles", "infinitesimal")
        + " to make such edges longer than nothing and shorter than any other, give them a positive weight, "
        "or pass " + argument("weighted", False)
    )
    raise cycle_error(ZeroCycleError, network, cycle, "edges ", rest)
