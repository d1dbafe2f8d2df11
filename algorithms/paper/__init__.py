"""The matrix products and reductions of a paper on shortest paths with small weights.

The paper is "Algorithms, Reductions and Equivalences for Small Weight Variants of All-Pairs Shortest Paths",
by Timothy M. Chan, Virginia Vassilevska Williams and Yinzhan Xu. Section and theorem numbers in this package
are those of its full version, which has Sections 1 to 4 and Appendices A to F.

The paper's all-pairs algorithms are not called from here. They are the ``method=`` choices "seidel", "zwick",
"two-phase", "layers", "clusters", "scaling" and "hitting-sets" of the functions in `semiring.algorithms`.
"""

from semiring.algorithms.paper.betweenness import betweenness_from_counts
from semiring.algorithms.paper.random_moduli import capped_counts_by_moduli
from semiring.algorithms.paper.reductions import (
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
from semiring.algorithms.small_weights.methods.capped_counts import capped_counts_by_products
from semiring.algorithms.small_weights.methods.zwick import shortest_paths_by_products
from semiring.algorithms.small_weights.products.min_witness_equality import min_witness_equality
from semiring.algorithms.small_weights.products.partitions import product_by_partitions
from semiring.algorithms.small_weights.products.powers import product_by_powers
from semiring.algorithms.small_weights.products.rank_groups import product_by_rank_groups
from semiring.algorithms.small_weights.products.residues import product_by_residues

__all__ = [
    "Reduction",
    "betweenness_from_counts",
    "capped_counts_by_moduli",
    "capped_counts_by_products",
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
