"""Ruling out the cycles that leave an answer undefined, and Johnson's potentials for negative lengths."""

import graphlib
from collections import deque
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array, EdgeList, affine, padded, whole_numbers
from semiring.errors import DivergenceError, NegativeCycleError, ZeroCycleError
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import Graph, edge_table
from semiring.hints import argument
from semiring.scalars import short_repr


class Reweighted(NamedTuple):
    """Lengths from 0 up with the same shortest paths: length + potentials[tail] - potentials[head]."""

    edges: EdgeList
    potentials: Array | None


def johnson_reweight(network: IntegerGraph, sources: Array, *, counting: bool) -> Reweighted:
    """Raise if `sources` reach a negative cycle.

    When `counting`, a cycle of length zero raises too, unless the network makes its edges infinitesimal.
    """
    table, lengths = edge_table(network.graph), network.lengths
    potentials = infinitesimal = None
    if lengths is not None and lengths.min(initial=1) < (1 if counting else 0):
        lengths = np.where(reachable(network, sources)[table.tails], lengths, 1)
        if lengths.min() < 0:
            potentials = whole_numbers(_bellman_ford_potentials(network, lengths.tolist()))
            lengths = affine(potentials[table.heads], -1, affine(potentials[table.tails], 1, lengths))
        if counting and (cycle := find_cycle(network, lengths == 0)):
            if network.zero_cycles != "infinitesimal":
                raise ZeroCycleError(
                    f"edges {network.spell_cycle(cycle)} form a cycle of weight 0, so there are infinitely "
                    "many shortest walks; pass "
                    + argument("zero_cycles", "infinitesimal")
                    + " to make such edges longer than nothing and shorter than any other, "
                    "give them a positive weight, or pass " + argument("weighted", False),
                    network.labels(cycle),
                )
            infinitesimal = edges_on_cycles(network, lengths == 0)
    edges = EdgeList(network.size, table.tails, table.heads, lengths, network.directed, 0.0, infinitesimal)
    # Whole lengths differ by at least 1, which a narrower tolerance than this never reaches.
    if counting and lengths is not None and Fraction(padded(network.tolerance)) * 2 * edges.longest >= 1:
        edges = replace(edges, tolerance=network.tolerance)
    return Reweighted(edges, potentials)


def infinitesimal_lengths(network: IntegerGraph, sources: Array) -> list[IntegerGraph]:
    """Length 1 for the infinitesimal edges that `sources` reach and 0 for the others; none if all are 0."""
    if network.zero_cycles != "infinitesimal":
        return []
    marked = johnson_reweight(network, sources, counting=True).edges.infinitesimal
    return [] if marked is None else [IntegerGraph(network.graph, marked.astype(int))]


def reachable(network: IntegerGraph, sources: Array) -> Array:
    """A mask of the vertices that some source can get to."""
    seen = np.full(network.size, False)
    seen[sources] = True
    pending = [] if seen.all() else sources.tolist()
    while pending:
        for head, _ in network.leaving(pending.pop()):
            if not seen[head]:
                seen[head] = True
                pending.append(head)
    return seen


def find_cycle(network: IntegerGraph, usable: Array) -> list[int] | None:
    """The vertices of some cycle among the edges in the mask `usable`. An undirected edge is one."""
    table = edge_table(network.graph)
    tails, heads = table.tails[usable], table.heads[usable]
    if not network.directed:
        return list(dict.fromkeys([int(tails[0]), int(heads[0])])) if len(tails) else None
    if (tails < heads).all() or (tails > heads).all():
        return None
    order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        order.add(head, tail)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        return _from_first(error.args[1][:-1])
    return None


def edges_on_cycles(network: IntegerGraph, usable: Array) -> Array:
    """A mask of the edges that lie on a cycle of `usable` edges: those within a strong component of them.

    The components are found as by Kosaraju, with a search backwards from each vertex in downstream order.
    """
    if not network.directed:
        return usable
    table = edge_table(network.graph)
    ends = EdgeTable(table.tails[usable], table.heads[usable], None)
    part, leaders = IntegerGraph(Graph(network.graph.nodes, True, True, ends)), np.full(network.size, -1)
    for leader in _downstream_order(part):
        pending = [leader]
        while pending:
            vertex = pending.pop()
            if leaders[vertex] < 0:
                leaders[vertex] = leader
                pending += [tail for tail, _ in part.entering(vertex)]
    return np.asarray(usable & (leaders[table.tails] == leaders[table.heads]))


def _bellman_ford_potentials(network: IntegerGraph, lengths: list[int]) -> list[int]:
    """The distances from a new vertex joined to all others, by Tarjan's form of Bellman and Ford's search.

    The tree of best paths is kept as a ring in preorder. When a vertex comes nearer its descendants leave the
    tree, which saves scanning them and shows a negative cycle as soon as one closes.
    """
    size = root = network.size
    distance, parent, depth = [0] * size, [root] * size, [1] * size + [0]
    after, before = [*range(1, size + 1), 0], [root, *range(size)]
    in_tree, queued, queue = [True] * size, [True] * size, deque(_downstream_order(network))
    while queue:
        tail = queue.popleft()
        queued[tail] = False
        for head, edge in network.leaving(tail) if in_tree[tail] else ():
            if distance[tail] + lengths[edge] >= distance[head]:
                continue
            if in_tree[head]:
                vertex = head
                while vertex == head or depth[vertex] > depth[head]:
                    if vertex == tail:
                        raise _endless(
                            network, parent, tail, head, distance[tail] + lengths[edge] - distance[head]
                        )
                    in_tree[vertex], vertex = False, after[vertex]
                after[before[head]], before[vertex] = vertex, before[head]
            distance[head], parent[head], depth[head] = distance[tail] + lengths[edge], tail, depth[tail] + 1
            before[head], after[head], in_tree[head] = tail, after[tail], True
            before[after[tail]] = after[tail] = head
            if not queued[head]:
                queued[head] = True
                queue.append(head)
    return distance


def _downstream_order(network: IntegerGraph) -> list[int]:
    """The reverse of a depth-first postorder. Without cycles it is topological, so one scan each suffices."""
    seen, finished, pending = [False] * network.size, [], list(range(network.size))
    while pending:
        vertex = pending.pop()
        if vertex < 0:
            finished.append(~vertex)
        elif not seen[vertex]:
            seen[vertex] = True
            pending += [~vertex, *(head for head, _ in network.leaving(vertex) if not seen[head])]
    return finished[::-1]


def _endless(network: IntegerGraph, parent: list[int], tail: int, head: int, length: int) -> DivergenceError:
    """The error for the cycle that the arc from `tail` closes with the tree's path from `head`."""
    cycle = [tail]
    while cycle[-1] != head:
        cycle.append(parent[cycle[-1]])
    cycle = _from_first(cycle[::-1])
    weight = short_repr(network.decoder.decode(length))
    found = f"edges {network.spell_cycle(cycle)} form a cycle of weight {weight}"
    if network.decoder.semiring.zero == -np.inf:
        return DivergenceError(f"{found}, so no walk is longest; break the cycle", network.labels(cycle))
    advice = "correct the weights" if network.directed else "make the graph directed, or correct the weights"
    return NegativeCycleError(
        f"{found}, so no walk is shortest; {advice}, or pass " + argument("weighted", False),
        network.labels(cycle),
    )


def _from_first(cycle: list[int]) -> list[int]:
    start = cycle.index(min(cycle))
    return cycle[start:] + cycle[:start]
