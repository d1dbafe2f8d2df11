"""All that algorithms and front ends use of the backends, beside the public `semiring.backends`.

An algorithm holds two kinds of data: a `Matrix`, which may be a vector, for elements of a semiring, and plain
NumPy arrays for vertex numbers, masks and integer lengths. The primitives convert between the two, and do
what `Matrix` has no public method for. They hide how entries are stored and how wide their numbers are, and
they pick widths in which nothing overflows.

A primitive trusts its arguments unless its docstring says that it checks them. To add one, write it in the
module of the backends that it belongs to, and list it in its group below. This module is internal, and may
change between releases.
"""

from semiring.backends.arrays import Array, affine, common_factor, objects, whole_numbers
from semiring.backends.auto.elimination_costs import hierarchy_beats_closure
from semiring.backends.auto.method_costs import LEAST_SIZE_TO_ELIMINATE, closure_beats_sweep
from semiring.backends.elements import built_in, is_builtin_instance
from semiring.backends.execution.memory import Budget, check_room_for_scipy, parse_size, within_memory
from semiring.backends.execution.runner import Progress, Runner
from semiring.backends.numba_backend.compiler.notice import compiling_quietly
from semiring.backends.numba_backend.compiler.permissions import writable_cache_folder
from semiring.backends.operations.batched_sweep import BatchedSweep, SweepResult, loop_compiler
from semiring.backends.operations.entries import (
    absorbed_mask,
    check_float_overflow,
    check_float_underflow,
    checked_vector,
    distinct_numbers,
    entry_at,
    from_elements,
    has_machine_arithmetic,
    length_vector,
    map_entries,
    map_lengths,
    one_mask,
    ones_vector,
    scalar_arithmetic,
    sorted_finite,
    stored_entries,
    tight_arcs,
)
from semiring.backends.operations.selection import (
    MatrixBuilder,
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
    segment_sum_on_backend,
    shared_backend,
    threshold,
    unzip_pairs,
    where,
    zip_pairs,
)
from semiring.backends.operations.single_task import run_single_task
from semiring.backends.operations.views import mapped_view, paired_view, shifted_view, with_semiring
from semiring.backends.operations.whole_numbers import (
    count_bits,
    doubled_lengths,
    holds_integers,
    length_residues,
    rank_keys,
    shifted_counts,
    unit_lengths,
)
from semiring.backends.registry import AUTO, check_support, report_fallback, resolve_backend
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.runs import ranges, starts_of
from semiring.backends.sweeps.distance_sums import DistanceSum
from semiring.backends.sweeps.interface import Demand, EdgeList
from semiring.backends.sweeps.local_search import LocalSearch
from semiring.backends.sweeps.recurrence import HEAVIEST_IN_FLOATS, PairWeights, Recurrence
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.ties import is_tight, least_totals, padded

__all__ = [  # noqa: RUF022 - grouped by purpose
    # Making matrices and vectors
    "MatrixBuilder",
    "boolean_matrix",
    "checked_vector",
    "from_coo",
    "from_counts",
    "from_elements",
    "from_lengths",
    "length_vector",
    "ones_vector",
    # Reading entries
    "stored_entries",
    "distinct_numbers",
    "entry_at",
    "integers",
    "largest",
    "scalar_arithmetic",
    "sorted_finite",
    "tight_arcs",
    # Masks of entries
    "absorbed_mask",
    "equal_mask",
    "nonzero_mask",
    "one_mask",
    # New matrices from old ones, computed at once
    "concatenate",
    "gather",
    "map_entries",
    "map_lengths",
    "masked",
    "materialize",
    "segment_sum",
    "segment_sum_on_backend",
    "threshold",
    "unzip_pairs",
    "where",
    "zip_pairs",
    # Views, computed when they are read
    "mapped_view",
    "paired_view",
    "shifted_view",
    "with_semiring",
    # Plain arrays, and integer arithmetic that never wraps round
    "count_bits",
    "shifted_counts",
    "rank_keys",
    "hierarchy_beats_closure",
    "closure_beats_sweep",
    "LEAST_SIZE_TO_ELIMINATE",
    "holds_integers",
    "unit_lengths",
    "doubled_lengths",
    "length_residues",
    "Array",
    "affine",
    "common_factor",
    "objects",
    "ranges",
    "starts_of",
    "whole_numbers",
    # Searches from many sources
    "LocalSearch",
    "DistanceSum",
    "Demand",
    "BatchedSweep",
    "Csr",
    "EdgeList",
    "HEAVIEST_IN_FLOATS",
    "PairWeights",
    "Ratios",
    "Recurrence",
    "SweepResult",
    "is_tight",
    "least_totals",
    "loop_compiler",
    "padded",
    # Divergence
    "check_float_overflow",
    "check_float_underflow",
    # What arithmetic costs, and whether a semiring's is the library's own
    "built_in",
    "has_machine_arithmetic",
    "is_builtin_instance",
    "multiply_in_words",
    "nbytes",
    # Choosing and reporting a backend
    "AUTO",
    "writable_cache_folder",
    "check_room_for_scipy",
    "check_support",
    "compiling_quietly",
    "computed_on",
    "report_fallback",
    "resolve_backend",
    "shared_backend",
    # Threads, clusters and memory
    "Budget",
    "Progress",
    "Runner",
    "parse_size",
    "run_single_task",
    "within_memory",
]
