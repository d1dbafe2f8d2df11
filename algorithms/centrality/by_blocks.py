"""Betweenness of an undirected graph, one biconnected block at a time.

A path between two blocks must pass the articulation points between them. So within a block each vertex
stands for everything that hangs off it, and a search never has to leave its block. Trees need no search.
"""

from typing import NamedTuple

import numpy as np

from semiring.algorithms.centrality.brandes import VERTEX_BETWEENNESS, WITH_ENDPOINTS, sum_over_pairs
from semiring.algorithms.inputs.options import Settings
from semiring.backends import EdgeList, PairWeights, Recurrence
from semiring.backends.primitives import (
    Array,
    Csr,
    Ran,
    Ratios,
    interpreted,
    loop_compiler,
    sweeps_are_compiled,
)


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


def betweenness_scores(
    graph: EdgeList, recurrence: Recurrence, weights: PairWeights, exact: bool, settings: Settings
) -> tuple[Ratios, Ran]:
    """Return `sum_over_pairs` for a recurrence of `brandes`: by blocks, unless that saves next to nothing."""
    if settings.kept is not None and settings.method != "sweep":  # its order is that of the whole graph
        return sum_over_pairs(graph, recurrence, weights, exact, settings)
    if graph._is_small and settings.method != "elimination" and sweeps_are_compiled(settings.backend):
        return sum_over_pairs(graph, recurrence, weights, exact, settings)
    few_sources = 4 * np.count_nonzero(weights.source_weights) <= graph.size
    if graph.directed and not few_sources and recurrence.edge_score is None:
        graph = _as_undirected_if_symmetric(graph)
    # Cutoffs, demand and decay treat the vertices behind an articulation point differently, so it cannot
    # stand for them all. So does a tolerance, which is relative to the whole path, unless the graph is a
    # forest, where no paths can tie.
    may_be_forest = len(graph.tails) < graph.size
    pairs_differ = graph._is_bounded or graph.decay is not None
    separable = not graph.directed and not pairs_differ and (may_be_forest or not graph.tolerance)
    if separable and not few_sources and not (graph.tails == graph.heads).any():
        blocks = biconnected_components(graph, settings.backend)
        largest_block = np.bincount(blocks.block + 1)[1:].max(initial=0)
        is_forest = np.count_nonzero(blocks.parent >= 0) == len(graph.tails)
        if largest_block < 0.95 * graph.size and (is_forest or not graph.tolerance):
            return _by_blocks(graph, _SplitGraph(graph, blocks), recurrence, weights, exact, settings)
    return sum_over_pairs(graph, recurrence, weights, exact, settings)


def swept_share(graph: EdgeList, num_sources: int, backend: str | None) -> float:
    """Estimate the share of the work of whole sweeps that is left when the graph is taken by blocks.

    Only a graph with few edges beyond a forest is examined, since others have one large block.
    """
    is_separable = not graph.directed and not graph._features and 4 * num_sources > graph.size
    if not is_separable or 2 * len(graph.tails) > 3 * graph.size or (graph.tails == graph.heads).any():
        return 1.0
    sizes = np.bincount(biconnected_components(graph, backend).block + 1)[1:]
    return float(np.sum((sizes / graph.size) ** 2))


class _SplitGraph:
    """The blocks as disjoint graphs, each with its own copy of its vertices.

    Copy v is vertex v in the block of the edge to its parent. After those comes one copy for each block, of
    the vertex that it hangs from. `owners` gives the vertex of each copy, and `tails` and `heads` give the
    copies at the ends of each edge.
    """

    def __init__(self, graph: EdgeList, blocks: BiconnectedComponents) -> None:
        self.blocks, size = blocks, graph.size
        self.firsts = np.flatnonzero(blocks.block == np.arange(size))
        self.owners = np.concatenate([np.arange(size), blocks.parent[self.firsts]])
        self.block_of_copy = np.concatenate([blocks.block, self.firsts])
        top_copy = np.zeros(size, int)
        top_copy[self.firsts] = size + np.arange(len(self.firsts))
        self.tails, self.heads = graph.tails.astype(int), graph.heads.astype(int)
        self.block_of_edge = blocks.block[self.tails]
        # Where the ends disagree, the one found first is the vertex that the edge's block hangs from.
        hanging = np.flatnonzero(self.block_of_edge != blocks.block[self.heads])
        tails, heads = self.tails[hanging], self.heads[hanging]
        downwards = blocks.rank[tails] < blocks.rank[heads]
        self.block_of_edge[hanging] = block = blocks.block[np.where(downwards, heads, tails)]
        self.tails[hanging] = np.where(downwards, top_copy[block], tails)
        self.heads[hanging] = np.where(downwards, heads, top_copy[block])

    def subtree_weights(self, weights: Array) -> tuple[Array, Array]:
        """Return the total weight that each copy stands for, and that of each vertex's connected component.

        A copy stands for its vertex and for all that is reached from it without an edge of the copy's block.
        A subtree of the depth-first forest is a run of ranks, so its weight is a difference of prefix sums.
        """
        rank, size, parent, _, root = self.blocks
        prefix_sums = np.zeros(len(weights) + 1, weights.dtype)
        prefix_sums[rank + 1] = weights
        prefix_sums = np.cumsum(prefix_sums)
        subtree = prefix_sums[rank + size] - prefix_sums[rank]
        with_blocks_below = weights.copy()
        np.add.at(with_blocks_below, parent[self.firsts], subtree[self.firsts])
        component = subtree[root]
        return np.concatenate([with_blocks_below, (component - subtree)[self.firsts]]), component


def _as_undirected_if_symmetric(graph: EdgeList) -> EdgeList:
    """Return the same paths on half the edges, if each edge has an opposite one of equal length."""
    tails, heads, rising = graph.tails, graph.heads, graph.tails < graph.heads
    if 2 * np.count_nonzero(rising) != len(tails) or tails.sum() != heads.sum():
        return graph
    pairs = np.minimum(tails, heads).astype(int) * graph.size + np.maximum(tails, heads)
    up, down = (side[np.argsort(pairs[side])] for side in (np.flatnonzero(rising), np.flatnonzero(~rising)))
    if any(key is not None and (key[up] != key[down]).any() for key in (pairs, graph.lengths)):
        return graph
    return graph._subgraph(up, graph.size, tails[up], heads[up])


def _by_blocks(
    graph: EdgeList,
    split: _SplitGraph,
    recurrence: Recurrence,
    weights: PairWeights,
    exact: bool,
    settings: Settings,
) -> tuple[Ratios, Ran]:
    source_weights, target_weights = weights._summable()
    copy_sources, all_sources = split.subtree_weights(source_weights)
    copy_targets, all_targets = split.subtree_weights(target_weights)

    # The blocks with a cycle are swept, as one graph. Each of the others is a bridge.
    edges_in_block = np.bincount(split.block_of_edge, minlength=graph.size + 1)
    cyclic = np.flatnonzero(edges_in_block[split.block_of_edge] > 1)
    is_swept = edges_in_block[split.block_of_copy] > 1
    copies, number = np.flatnonzero(is_swept), np.cumsum(is_swept) - 1
    inside, ran = sum_over_pairs(
        graph._subgraph(cyclic, len(copies), number[split.tails[cyclic]], number[split.heads[cyclic]]),
        VERTEX_BETWEENNESS if recurrence == WITH_ENDPOINTS else recurrence,
        PairWeights(copy_sources[copies], copy_targets[copies]),
        exact,
        settings,
        reach=2 * edges_in_block[split.block_of_copy[copies]],
    )

    if recurrence.edge_score is not None:
        tails, heads = split.tails, split.heads
        on_bridges = copy_sources[tails] * copy_targets[heads] + copy_sources[heads] * copy_targets[tails]
        on_bridges[cyclic] = 0
        return inside.scatter_add(cyclic, len(tails)) + Ratios.whole(on_bridges, exact), ran
    # A vertex separates all pairs of other vertices in its component, except those on one side of it.
    other_sources, other_targets = all_sources - source_weights, all_targets - target_weights
    separated = other_sources * other_targets
    on_one_side = (all_sources[split.owners] - copy_sources) * (all_targets[split.owners] - copy_targets)
    np.subtract.at(separated, split.owners, on_one_side)
    if recurrence == WITH_ENDPOINTS:
        separated += source_weights * other_targets + target_weights * other_sources
    return inside.scatter_add(split.owners[copies], graph.size) + Ratios.whole(separated, exact), ran


def biconnected_components(graph: EdgeList, backend: str | None) -> BiconnectedComponents:
    """Find the blocks of an undirected graph without loops, in linear time."""
    compiler = loop_compiler(graph, backend)
    starts, heads, edges = Csr.shared(graph.size, graph.tails, graph.heads, True, compiler)
    table = np.full((9, graph.size), -1, np.int64)
    (compiler or interpreted)(_hopcroft_tarjan)(starts, heads, edges, tuple(table))
    return BiconnectedComponents(*table[:5])


def _hopcroft_tarjan(starts: Array, heads: Array, edges: Array, table: tuple[Array, ...]) -> None:
    """Search depth first, with nothing but loops over arrays, so that a backend can compile this.

    `table` comes in as -1. Its first five rows become the result, and four more are scratch.
    """
    rank, size, parent, block, root, low, cursor, entry, order = table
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
