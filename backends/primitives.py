"""All that algorithms and front ends use of the backends, beside the public `semiring.backends`.

This module is internal, and may change between releases.
"""

from semiring.backends.elements.arrays import (
    Array,
    ArrayTree,
    downcast,
    finite,
    holds_objects,
    magnitude,
    objects,
    take,
    tree_leaves,
    tree_map,
)
from semiring.backends.elements.integers import affine, common_factor, on_finite, whole_numbers
from semiring.backends.elements.layouts import Layout, built_in, is_builtin_instance, layout_of
from semiring.backends.elements.layouts.overflow import can_overflow, check_overflow
from semiring.backends.elements.layouts.pairs import PairLayout
from semiring.backends.execution.conversions import within_memory
from semiring.backends.execution.memory import Budget, parse_size
from semiring.backends.execution.runner import Progress, Runner
from semiring.backends.matrices.closure_cycles import reason_for_divergence
from semiring.backends.matrices.matrix import planes_of, wrap
from semiring.backends.matrices.operations import (
    MatrixBuilder,
    as_bigint,
    astype_for_bound,
    bit_lengths,
    boolean_matrix,
    computed_on,
    concatenate,
    equal_mask,
    from_coo,
    from_counts,
    from_lengths,
    gather,
    integers,
    largest,
    masked,
    materialize,
    multiply_in_words,
    nbytes,
    nonzero_mask,
    segment_sum,
    shared_backend,
    shifted_rows,
    threshold,
    unzip_pairs,
    where,
    zip_pairs,
)
from semiring.backends.registry import AUTO, check_support, resolve_backend
from semiring.backends.storage.dense import PlaneStorage, Storage
from semiring.backends.storage.row_blocks import Mapped, RowBlocks, Shifted, map_row_blocks
from semiring.backends.sweeps.batching import BatchedSweep, SweepResult
from semiring.backends.sweeps.interface import EdgeList, PairWeights
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.ties import is_tight, least_totals, padded

__all__ = [
    "AUTO",
    "Array",
    "ArrayTree",
    "BatchedSweep",
    "Budget",
    "EdgeList",
    "Layout",
    "Mapped",
    "MatrixBuilder",
    "PairLayout",
    "PairWeights",
    "PlaneStorage",
    "Progress",
    "Ratios",
    "RowBlocks",
    "Runner",
    "Shifted",
    "Storage",
    "SweepResult",
    "affine",
    "as_bigint",
    "astype_for_bound",
    "bit_lengths",
    "boolean_matrix",
    "built_in",
    "can_overflow",
    "check_overflow",
    "check_support",
    "common_factor",
    "computed_on",
    "concatenate",
    "downcast",
    "equal_mask",
    "finite",
    "from_coo",
    "from_counts",
    "from_lengths",
    "gather",
    "holds_objects",
    "integers",
    "is_builtin_instance",
    "is_tight",
    "largest",
    "layout_of",
    "least_totals",
    "magnitude",
    "map_row_blocks",
    "masked",
    "materialize",
    "multiply_in_words",
    "nbytes",
    "nonzero_mask",
    "objects",
    "on_finite",
    "padded",
    "parse_size",
    "planes_of",
    "reason_for_divergence",
    "resolve_backend",
    "segment_sum",
    "shared_backend",
    "shifted_rows",
    "take",
    "threshold",
    "tree_leaves",
    "tree_map",
    "unzip_pairs",
    "where",
    "whole_numbers",
    "within_memory",
    "wrap",
    "zip_pairs",
]
