"""Finding cycles in a graph, and reporting one in the user's labels."""

import graphlib
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.algorithms.linalg.cycles import cycle_text, rotated_cycle
from semiring.backends.primitives import Array
from semiring.errors import DivergenceError
from semiring.graphs.edge_tables import EdgeTable
from semiring.graphs.graph import Graph, edge_table


class Trail(NamedTuple):
    """A path, or a cycle if it is `closed`. The edge `edges[i]` leaves the vertex `vertices[i]`."""

    vertices: list[int]
    edges: list[int]
    closed: bool


class NegativeCycle(NamedTuple):
    """The vertices of a cycle, and its total length, which is below 0."""

    vertices: list[int]
    length: int


def describe_cycle(network: IntegerGraph, cycle: list[int]) -> str:
    """Return a cycle in the user's labels, as text such as "a→b→a"."""
    return cycle_text(network.labels(rotated_cycle(cycle)))


def cycle_error(
    kind: type[DivergenceError], network: IntegerGraph, cycle: list[int], before: str, after: str
) -> DivergenceError:
    """Return an error that holds `cycle`, and whose message shows it between `before` and `after`."""
    return kind(before + describe_cycle(network, cycle) + after, network.labels(rotated_cycle(cycle)))


def reachable(network: IntegerGraph, sources: Array) -> Array:
    """Return a mask of the vertices that some source reaches."""
    seen = np.full(network.size, False)
    seen[sources] = True
    if seen.all():
        return seen
    stack = sources.tolist()
    while stack:
        for head, _ in network.leaving(stack.pop()):
            if not seen[head]:
                seen[head] = True
                stack.append(head)
    return seen


def find_cycle(network: IntegerGraph, usable: Array | None = None) -> list[int] | None:
    """Return the vertices of some cycle of the edges in the mask `usable`, or of any edges by default.

    An undirected edge is a cycle, there and back.
    """
    table = edge_table(network.graph)
    tails, heads = table.tails, table.heads
    if usable is not None:
        tails, heads = tails[usable], heads[usable]
    if not network.directed:
        return sorted({int(tails[0]), int(heads[0])}) if len(tails) else None
    if (tails < heads).all() or (tails > heads).all():
        return None  # the vertices are numbered in a topological order
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        sorter.add(head, tail)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        closed_walk = error.args[1]  # it ends with its first vertex again
        return rotated_cycle(closed_walk[:-1])
    return None


def edges_on_cycles(network: IntegerGraph, usable: Array) -> Array:
    """Return a mask of the edges that lie on a cycle of `usable` edges.

    They are the usable edges within a strongly connected component, which Kosaraju's algorithm finds.
    """
    if not network.directed:
        return usable
    table = edge_table(network.graph)
    # The usable edges are often few, so only their ends are searched.
    ends, numbers = np.unique(np.concatenate([table.tails[usable], table.heads[usable]]), return_inverse=True)
    tails, heads = np.split(numbers.astype(np.int32), 2)
    nodes, usable_table = tuple(range(len(ends))), EdgeTable(tails, heads, None)
    subgraph = IntegerGraph(Graph(nodes, directed=True, multigraph=True, _table=usable_table))
    component = np.full(len(ends), -1)
    for root in _reverse_postorder(subgraph):
        stack = [root]
        while stack:
            vertex = stack.pop()
            if component[vertex] < 0:
                component[vertex] = root
                stack += [tail for tail, _ in subgraph.entering(vertex)]
    on_cycle = usable.copy()
    on_cycle[usable] = component[tails] == component[heads]
    return on_cycle


def follow_parents(parents: Mapping[int, tuple[int, int]], vertex: int) -> Trail:
    """Return the path from a root to `vertex`, or else the cycle that the parent links run into.

    `parents` gives for each vertex but the roots the vertex before it, and the edge between them.
    """
    steps_back, edges = {vertex: 0}, []
    while vertex in parents:
        vertex, edge = parents[vertex]
        edges.append(edge)
        if vertex in steps_back:
            start = steps_back[vertex]
            others = list(steps_back)[start + 1 :]
            return Trail([vertex, *reversed(others)], edges[start:][::-1], closed=True)
        steps_back[vertex] = len(steps_back)
    return Trail(list(reversed(steps_back)), edges[::-1], closed=False)


def bellman_ford_potentials(network: IntegerGraph, lengths: list[int]) -> list[int] | NegativeCycle:
    """Return the distances from a new root with an arc of length 0 to every vertex, or a negative cycle.

    This is the Bellman-Ford algorithm with Tarjan's subtree disassembly. When the distance of a vertex
    falls, its descendants leave the tree of shortest paths. That saves scanning them with distances that are
    out of date, and it shows a negative cycle as soon as one closes.
    """
    size = root = network.size
    distance, parent, depth = [0] * size, [root] * size, [1] * size + [0]
    # The tree is a doubly linked ring in preorder. So the descendants of a vertex are the deeper vertices
    # that directly follow it.
    following, preceding = [*range(1, size + 1), 0], [root, *range(size)]
    in_tree, queued = [True] * size, [True] * size
    queue = deque(_reverse_postorder(network))  # in an acyclic graph, one scan of each vertex then suffices
    while queue:
        tail = queue.popleft()
        queued[tail] = False
        if not in_tree[tail]:
            continue
        for head, edge in network.leaving(tail):
            offer = distance[tail] + lengths[edge]
            if offer >= distance[head]:
                continue
            if in_tree[head]:  # remove the subtree of `head`
                vertex = head
                while vertex == head or depth[vertex] > depth[head]:
                    if vertex == tail:
                        return NegativeCycle(_tree_path(parent, head, tail), offer - distance[head])
                    in_tree[vertex] = False
                    vertex = following[vertex]
                following[preceding[head]] = vertex
                preceding[vertex] = preceding[head]
            # Insert `head` as the first child of `tail`.
            distance[head], parent[head], depth[head], in_tree[head] = offer, tail, depth[tail] + 1, True
            preceding[head], following[head] = tail, following[tail]
            preceding[following[tail]] = head
            following[tail] = head
            if not queued[head]:
                queued[head] = True
                queue.append(head)
    return distance


def _tree_path(parent: list[int], ancestor: int, descendant: int) -> list[int]:
    path = [descendant]
    while path[-1] != ancestor:
        path.append(parent[path[-1]])
    return path[::-1]


def _reverse_postorder(network: IntegerGraph) -> list[int]:
    """Return the reverse of a depth-first postorder, which is topological if the graph is acyclic."""
    seen, postorder = [False] * network.size, []
    stack = list(range(network.size))  # holds v to enter the vertex v, and ~v, which is negative, to leave it
    while stack:
        vertex = stack.pop()
        if vertex < 0:
            postorder.append(~vertex)
        elif not seen[vertex]:
            seen[vertex] = True
            stack.append(~vertex)
            stack += [head for head, _ in network.leaving(vertex) if not seen[head]]
    return postorder[::-1]
