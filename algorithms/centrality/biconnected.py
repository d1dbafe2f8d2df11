"""Betweenness of an undirected graph, one biconnected block at a time.

A path between two blocks must pass the articulation points between them. So within a block each vertex
stands for everything that hangs off it, and a search never has to leave its block. Trees need no search.
"""

from dataclasses import replace

import numpy as np

from semiring.algorithms.inputs.tolerance import DEFAULT_TOLERANCE
from semiring.algorithms.options import Settings
from semiring.backends.elements.arrays import Array
from semiring.backends.sweeps.batching import BatchedSweep, biconnected_components
from semiring.backends.sweeps.interface import BiconnectedComponents, EdgeList, PairWeights
from semiring.backends.sweeps.scores import Ratios


class _Split:
    """The blocks as disjoint graphs, each with its own copy of its vertices.

    Copy v is vertex v in the block of the edge to its parent. After those comes one copy for each block, of
    the vertex that it hangs from.
    """

    def __init__(self, graph: EdgeList, blocks: BiconnectedComponents) -> None:
        self.blocks, size = blocks, graph.size
        self.firsts = np.flatnonzero(blocks.block == np.arange(size))
        self.owners = np.concatenate([np.arange(size), blocks.parent[self.firsts]])
        self.block_of_copy = np.concatenate([blocks.block, self.firsts])
        top = np.zeros(size, int)
        top[self.firsts] = size + np.arange(len(self.firsts))
        self.tails, self.heads = graph.tails.astype(int), graph.heads.astype(int)
        self.block_of_edge = blocks.block[self.tails]
        # Where the ends disagree, the one found first is the vertex that the edge's block hangs from.
        hanging = np.flatnonzero(self.block_of_edge != blocks.block[self.heads])
        tails, heads = self.tails[hanging], self.heads[hanging]
        downwards = blocks.rank[tails] < blocks.rank[heads]
        self.block_of_edge[hanging] = block = blocks.block[np.where(downwards, heads, tails)]
        self.tails[hanging], self.heads[hanging] = np.where(
            downwards, [top[block], heads], [tails, top[block]]
        )

    def behind(self, weights: Array) -> tuple[Array, Array]:
        """For each copy, the weight that enters its block there. For each vertex, that of its component."""
        rank, size, parent, _, root = self.blocks
        sums = np.zeros(len(weights) + 1, int)
        sums[rank + 1] = weights
        sums = np.cumsum(sums)
        below = sums[rank + size] - sums[rank]
        own = weights.copy()
        np.add.at(own, parent[self.firsts], below[self.firsts])
        return np.concatenate([own, (below[root] - below)[self.firsts]]), below[root]


def betweenness_scores(graph: EdgeList, demand: PairWeights, settings: Settings) -> Ratios:
    """The traffic through each vertex or edge: block by block, unless that would save next to nothing."""
    few_sources = 4 * np.count_nonzero(demand.source_weights) <= graph.size
    if graph.directed and not (few_sources or demand.per_edge):
        graph = _undirected_twin(graph) or graph
    # Inside a block, a tolerance is relative to the part of the path in that block. That is as good a guard
    # against rounding errors, but a wider tolerance is meant for the whole path.
    separable = not graph.directed and graph.tolerance <= DEFAULT_TOLERANCE
    if separable and not few_sources and not (graph.tails == graph.heads).any():
        blocks = biconnected_components(graph, settings.backend)
        if np.bincount(blocks.block + 1)[1:].max(initial=0) < 0.95 * graph.size:
            return _by_blocks(graph, _Split(graph, blocks), demand, settings)
    sources = np.flatnonzero(demand.source_weights)
    if graph.directed:
        sources = sources[np.bincount(graph.tails, minlength=graph.size)[sources] > 0]
    return BatchedSweep(graph, sources, settings.backend, settings.runner).dependencies(demand)


def _undirected_twin(graph: EdgeList) -> EdgeList | None:
    """The same paths on half the edges, if each edge has an opposite one of equal length."""
    tails, heads, rising = graph.tails, graph.heads, graph.tails < graph.heads
    if 2 * np.count_nonzero(rising) != len(tails) or tails.sum() != heads.sum():
        return None
    pairs = np.minimum(tails, heads).astype(int) * graph.size + np.maximum(tails, heads)
    up, down = (side[np.argsort(pairs[side])] for side in (np.flatnonzero(rising), np.flatnonzero(~rising)))
    if any(key is not None and (key[up] != key[down]).any() for key in (pairs, graph.lengths)):
        return None
    return graph.subgraph(up, graph.size, tails[up], heads[up])


def _by_blocks(graph: EdgeList, split: _Split, demand: PairWeights, settings: Settings) -> Ratios:
    sending, sent = split.behind(demand.source_weights)
    receiving, received = split.behind(demand.target_weights)

    edges_in_block = np.bincount(split.block_of_edge, minlength=graph.size + 1)
    cyclic = np.flatnonzero(edges_in_block[split.block_of_edge] > 1)
    kept = edges_in_block[split.block_of_copy] > 1
    copies, number = np.flatnonzero(kept), np.cumsum(kept) - 1
    cores = graph.subgraph(cyclic, len(copies), number[split.tails[cyclic]], number[split.heads[cyclic]])
    sources = np.flatnonzero(sending[copies])
    inside = BatchedSweep(cores, sources, settings.backend, settings.runner).dependencies(
        replace(demand, source_weights=sending[copies], target_weights=receiving[copies], endpoints=False),
        reach=2 * edges_in_block[split.block_of_copy[copies[sources]]],
    )

    if demand.per_edge:
        tails, heads = split.tails, split.heads
        on_bridges = sending[tails] * receiving[heads] + sending[heads] * receiving[tails]
        on_bridges[cyclic] = 0
        return inside.gathered(cyclic, len(tails)) + Ratios.whole(on_bridges, demand.exact)
    # A vertex carries all the traffic of its component except what stays on one side of it.
    others_send, others_receive = sent - demand.source_weights, received - demand.target_weights
    across = others_send * others_receive
    np.subtract.at(
        across, split.owners, (sent[split.owners] - sending) * (received[split.owners] - receiving)
    )
    if demand.endpoints:
        across += demand.source_weights * others_receive + demand.target_weights * others_send
    return inside.gathered(split.owners[copies], graph.size) + Ratios.whole(across, demand.exact)
