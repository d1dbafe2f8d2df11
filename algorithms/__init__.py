"""Path algorithms, each written once over a semiring. All take the keyword arguments in `Options`."""

from typing import TYPE_CHECKING

from semiring.lazy_names import importer_of

__all__ = [
    "Options",
    "PathCounts",
    "PathSums",
    "Scores",
    "ShortestPaths",
    "UniquePaths",
    "all_pairs",
    "approximate_distances",
    "betweenness",
    "closeness",
    "count_shortest_paths",
    "diameter",
    "distance_sums",
    "eccentricity",
    "edge_betweenness",
    "einsum",
    "harmonic",
    "k_shortest_paths",
    "lex_shortest_paths",
    "lightest_shortest_paths",
    "longest_paths",
    "red_edge_paths",
    "shortest_lightest_paths",
    "shortest_paths",
    "stream_counts",
    "stream_shortest_paths",
    "stress",
    "unique_shortest_paths",
    "vertex_weighted_paths",
]

# Each name is imported on first use. List a new one here, below and in `__all__`.
_LAZY_NAMES = {
    "semiring.algorithms.algebraic.all_pairs": ["PathSums", "all_pairs"],
    "semiring.algorithms.algebraic.einsum": ["einsum"],
    "semiring.algorithms.centrality.betweenness": ["betweenness", "edge_betweenness"],
    "semiring.algorithms.centrality.closeness": ["closeness", "harmonic"],
    "semiring.algorithms.centrality.distance_sums": ["distance_sums"],
    "semiring.algorithms.centrality.eccentricity": ["diameter", "eccentricity"],
    "semiring.algorithms.centrality.stress": ["stress"],
    "semiring.algorithms.options": ["Options"],
    "semiring.algorithms.results": ["PathCounts", "Scores", "ShortestPaths"],
    "semiring.algorithms.shortest.approximate": ["approximate_distances"],
    "semiring.algorithms.shortest.counting": ["count_shortest_paths", "stream_counts"],
    "semiring.algorithms.shortest.distances": ["shortest_paths", "stream_shortest_paths"],
    "semiring.algorithms.shortest.k_shortest_paths": ["k_shortest_paths"],
    "semiring.algorithms.shortest.lexicographic": [
        "lex_shortest_paths",
        "lightest_shortest_paths",
        "shortest_lightest_paths",
    ],
    "semiring.algorithms.shortest.longest": ["longest_paths"],
    "semiring.algorithms.shortest.red_edges": ["red_edge_paths"],
    "semiring.algorithms.shortest.uniqueness": ["UniquePaths", "unique_shortest_paths"],
    "semiring.algorithms.shortest.vertex_weights": ["vertex_weighted_paths"],
}

if TYPE_CHECKING:
    from semiring.algorithms.algebraic.all_pairs import PathSums, all_pairs
    from semiring.algorithms.algebraic.einsum import einsum
    from semiring.algorithms.centrality.betweenness import betweenness, edge_betweenness
    from semiring.algorithms.centrality.closeness import closeness, harmonic
    from semiring.algorithms.centrality.distance_sums import distance_sums
    from semiring.algorithms.centrality.eccentricity import diameter, eccentricity
    from semiring.algorithms.centrality.stress import stress
    from semiring.algorithms.options import Options
    from semiring.algorithms.results import PathCounts, Scores, ShortestPaths
    from semiring.algorithms.shortest.approximate import approximate_distances
    from semiring.algorithms.shortest.counting import count_shortest_paths, stream_counts
    from semiring.algorithms.shortest.distances import shortest_paths, stream_shortest_paths
    from semiring.algorithms.shortest.k_shortest_paths import k_shortest_paths
    from semiring.algorithms.shortest.lexicographic import (
        lex_shortest_paths,
        lightest_shortest_paths,
        shortest_lightest_paths,
    )
    from semiring.algorithms.shortest.longest import longest_paths
    from semiring.algorithms.shortest.red_edges import red_edge_paths
    from semiring.algorithms.shortest.uniqueness import UniquePaths, unique_shortest_paths
    from semiring.algorithms.shortest.vertex_weights import vertex_weighted_paths
else:
    __getattr__ = importer_of(globals(), _LAZY_NAMES)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
