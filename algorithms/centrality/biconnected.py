"""The biconnected components, or blocks, of an undirected graph, by Hopcroft and Tarjan's search."""

from typing import NamedTuple

import numpy as np

from semiring.backends.primitives import Array, Csr, EdgeList, loop_compiler


class BiconnectedComponents(NamedTuple):
    """A depth-first forest and its blocks, as arrays with an entry for each vertex.

    Attributes
    ----------
    rank
        The position of the vertex in the order of discovery.
    size
        The number of vertices in its subtree.
    parent
        Its parent, or -1 for a root.
    block
        The block of the edge to its parent, or -1 for a root. A block is named by the first vertex that the
        search reached along one of its edges.
    root
        The root of its tree.
    """

    rank: Array
    size: Array
    parent: Array
    block: Array
    root: Array


def biconnected_components(graph: EdgeList, backend: str | None) -> BiconnectedComponents:
    """Find the blocks of an undirected graph without loops, in linear time."""
    compiler = loop_compiler(graph, backend)
    starts, heads, edges = Csr.from_edges(graph.size, graph.tails, graph.heads, True, compiler)
    table = np.full((9, graph.size), -1, np.int64)
    search = _hopcroft_tarjan if compiler is None else compiler(_hopcroft_tarjan)
    search(starts, heads, edges, table)
    return BiconnectedComponents(*table[:5])


def _hopcroft_tarjan(starts: Array, heads: Array, edges: Array, table: Array) -> None:
    """Search depth first, with nothing but loops over arrays, so that a backend can compile this.

    `table` comes in as -1. Its first five rows become the result, and four more are scratch.
    """
    rank, size, parent, block, root = table[0], table[1], table[2], table[3], table[4]
    low, cursor, entry, order = table[5], table[6], table[7], table[8]
    found = 0
    for start in range(len(rank)):
        vertex = start if rank[start] < 0 else -1
        while vertex >= 0:
            if rank[vertex] < 0:
                rank[vertex] = low[vertex] = found
                order[found], root[vertex], cursor[vertex] = vertex, start, starts[vertex]
                found += 1
            arc, lowest = cursor[vertex], low[vertex]
            while arc < starts[vertex + 1] and rank[heads[arc]] >= 0:
                if edges[arc] != entry[vertex]:  # a parallel edge to the parent does close a cycle
                    lowest = min(lowest, rank[heads[arc]])
                arc += 1
            cursor[vertex], low[vertex] = arc + 1, lowest
            if arc < starts[vertex + 1]:
                parent[heads[arc]], entry[heads[arc]] = vertex, edges[arc]
                vertex = heads[arc]
            else:
                size[vertex] = found - rank[vertex]
                vertex = parent[vertex]
                if vertex >= 0:
                    low[vertex] = min(low[vertex], lowest)
    for position in range(len(rank)):
        vertex = order[position]
        if parent[vertex] >= 0:
            block[vertex] = vertex if low[vertex] >= rank[parent[vertex]] else block[parent[vertex]]
