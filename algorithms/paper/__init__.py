"""The products and reductions of Chan, Vassilevska Williams and Xu, "Algorithms, Reductions and Equivalences
for Small Weight Variants of All-Pairs Shortest Paths". Its algorithms are `method=` choices in
`semiring.algorithms`.
"""

from semiring.algorithms.paper.methods.betweenness import betweenness_from_counts
from semiring.algorithms.paper.methods.zwick import shortest_paths_by_products
from semiring.algorithms.paper.products.min_witness_equality import min_witness_equality
from semiring.algorithms.paper.products.partitions import product_by_partitions
from semiring.algorithms.paper.products.powers import product_by_powers
from semiring.algorithms.paper.products.rank_groups import product_by_rank_groups
from semiring.algorithms.paper.products.residues import product_by_residues
from semiring.algorithms.paper.reductions.min_plus import (
    Reduction,
    reduce_to_approximate_distances,
    reduce_to_counts,
    reduce_to_distances,
    reduce_to_lightest_shortest_paths,
    reduce_to_longest_paths,
    reduce_to_min_witness_equality,
    reduce_to_red_edges,
    reduce_to_vertex_weights,
)

__all__ = [
    "Reduction",
    "betweenness_from_counts",
    "min_witness_equality",
    "product_by_partitions",
    "product_by_powers",
    "product_by_rank_groups",
    "product_by_residues",
    "reduce_to_approximate_distances",
    "reduce_to_counts",
    "reduce_to_distances",
    "reduce_to_lightest_shortest_paths",
    "reduce_to_longest_paths",
    "reduce_to_min_witness_equality",
    "reduce_to_red_edges",
    "reduce_to_vertex_weights",
    "shortest_paths_by_products",
]
