"""One job of each kind, on a graph large enough to be cut into many batches."""

import numpy as np

from semiring import MaxMin
from semiring.algorithms import (
    all_pairs,
    betweenness,
    closeness,
    count_shortest_paths,
    distance_sums,
    eccentricity,
    edge_betweenness,
    harmonic,
    shortest_paths,
    stream_counts,
    stress,
)
from semiring.graphs import Graph
from tests.support.strategies import widest


def tangle(size, heaviest=None, directed=False):
    """A ring with twice as many random chords."""
    random, ring = np.random.default_rng(size), np.arange(size)
    tails, heads = np.concatenate(
        [[ring, np.roll(ring, 1)], random.integers(size, size=(2, 2 * size))], axis=1
    )
    weights = heaviest and random.integers(1, heaviest + 1, len(tails))
    return Graph.from_arrays(tails, heads, weights, directed=directed)


def streamed_counts(graph, **options):
    return [row for block in stream_counts(graph, block_size=100, **options) for row in block.counts.tolist()]


def traffic(graph, **options):
    pairs = zip(graph.nodes, graph.nodes[7:] + graph.nodes[:7], strict=True)
    return edge_betweenness(graph, demand=dict.fromkeys(pairs, 0.3), **options)


MEASURES = {
    "closeness": closeness,
    "harmonic": harmonic,
    "eccentricity": eccentricity,
    "sums": lambda graph, **options: distance_sums(graph, lambda d: 1 / (1 + d), **options),
    "stress": stress,
    "cutoffs": lambda graph, **options: betweenness(graph, cutoff=[2, 6], **options),
    "demand": traffic,
}
JOBS = MEASURES | {
    "betweenness": betweenness,
    "edges": edge_betweenness,
    "exact": lambda graph, **options: betweenness(graph, exact=True, **options),
    "sampled": lambda graph, **options: betweenness(graph, samples=graph.num_nodes // 2, seed=1, **options),
    "distances": lambda graph, **options: shortest_paths(graph, **options).distances,
    "counts": lambda graph, **options: count_shortest_paths(graph, **options).counts,
    "stream": streamed_counts,
    "widest": lambda graph, **options: all_pairs(graph, MaxMin(), **options).matrix,
    "user": lambda graph, **options: all_pairs(graph, widest, **options).matrix,
}
