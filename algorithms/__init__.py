"""Path algorithms, each written once over a semiring. All take the keyword arguments in `Options`."""

from semiring.algorithms.centrality import betweenness, edge_betweenness
from semiring.algorithms.options import Options
from semiring.algorithms.path_sums import PathSums, all_pairs
from semiring.algorithms.results import PathCounts, ShortestPaths
from semiring.algorithms.shortest import (
    count_shortest_paths,
    shortest_paths,
    stream_counts,
    stream_shortest_paths,
)

__all__ = [
    "Options",
    "PathCounts",
    "PathSums",
    "ShortestPaths",
    "all_pairs",
    "betweenness",
    "count_shortest_paths",
    "edge_betweenness",
    "shortest_paths",
    "stream_counts",
    "stream_shortest_paths",
]
