"""All that algorithms and front ends use of the backends, beside the public `semiring.backends`.

An algorithm holds two kinds of data: a `Matrix`, which may be a vector, for elements of a semiring, and plain
NumPy arrays for vertex numbers, masks and integer lengths. The primitives convert between the two, and do
what `Matrix` has no public method for. They hide how entries are stored and how wide their numbers are, and
they pick widths in which nothing overflows.

A primitive trusts its arguments unless its docstring says that it checks them. Add one only for work that
several algorithms share, or that cannot be done without seeing the layouts. A step of one algorithm belongs
in that algorithm. This module is internal, and may change between releases.
"""

# Every import here is an export.
# mypy: implicit-reexport
# ruff: noqa: F401

from typing import TYPE_CHECKING, Any

from semiring.backends.arrays import Array, affine, objects, whole_numbers
from semiring.backends.auto.compiling import compiler_for
from semiring.backends.auto.path_sum_costs import LEAST_SIZE_TO_ELIMINATE, closure_beats_sweep
from semiring.backends.auto.planner import hierarchy_beats_closure, loop_compiler, sweeps_are_compiled
from semiring.backends.elements import is_builtin_instance
from semiring.backends.execution.loops import interpreted
from semiring.backends.execution.memory import Budget, check_room_for_scipy, parse_size, within_memory
from semiring.backends.execution.runner import Progress, Runner
from semiring.backends.numba_backend.compiler.notice import compiling_quietly
from semiring.backends.numba_backend.compiler.permissions import writable_cache_folder
from semiring.backends.operations.batched_sweep import (
    BatchedSweep,
    Ran,
    SweepResult,
    run_single_task,
)
from semiring.backends.operations.building import (
    MatrixBuilder,
    boolean_matrix,
    checked_vector,
    from_coo,
    from_counts,
    from_elements,
    from_lengths,
    from_single_lengths,
    ones_vector,
)
from semiring.backends.operations.deriving import (
    computed_on,
    concatenate,
    gather,
    map_lengths,
    mapped_view,
    masked,
    materialize,
    paired_view,
    segment_sum,
    segment_sum_on_backend,
    shared_backend,
    shifted_counts,
    shifted_view,
    threshold,
    unzip_pairs,
    view_with_ones,
    with_semiring,
    zip_pairs,
)
from semiring.backends.operations.k_shortest import k_shortest_table, walk_graph
from semiring.backends.operations.reading import (
    absorbed_mask,
    check_float_overflow,
    check_float_underflow,
    count_bits,
    distinct_numbers,
    entry_at,
    equal_mask,
    has_machine_arithmetic,
    holds_integers,
    integers,
    largest,
    nbytes,
    nonzero_mask,
    rank_keys,
    scalar_arithmetic,
    single_lengths,
    sorted_finite,
    stored_entries,
)
from semiring.backends.operations.sampling_costs import SamplingCosts
from semiring.backends.registry import AUTO, check_support, report_fallback, resolve_backend
from semiring.backends.storage.csr import Csr
from semiring.backends.storage.runs import ranges, stable_order, starts_of
from semiring.backends.sweeps.bidirectional import NO_PATH, BidirectionalSearch, Scored
from semiring.backends.sweeps.connectivity import arcs_on_cycles, reached_from, strong_components
from semiring.backends.sweeps.distance_functions import Decay, DistanceFunction
from semiring.backends.sweeps.distance_sums import DistanceSum, Farthest
from semiring.backends.sweeps.interface import Demand
from semiring.backends.sweeps.recurrence import HEAVIEST_IN_FLOATS
from semiring.backends.sweeps.scores import Ratios
from semiring.backends.sweeps.searches import (
    Ranked,
    Trail,
    bellman_ford,
    bellman_ford_potentials,
    dijkstra,
    follow_parents,
    least_totals,
)
from semiring.backends.sweeps.ties import is_tight, padded, with_infinitesimals
from semiring.backends.sweeps.walk_ranking import WalkGraph, WalkRanking
from semiring.backends.sweeps.walking_back import walk_back

if TYPE_CHECKING:
    from semiring.backends.operations.routing import Order, Routing
    from semiring.backends.separators.kept_order import KeptOrder
    from semiring.backends.sweeps.nearest import Found
else:

    def __getattr__(name: str) -> Any:
        """Import what only a router needs when it is first used, to shorten the start of other programs."""
        if name not in ("Found", "KeptOrder", "Order", "Routing"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from semiring.backends.operations import routing

        return getattr(routing, name)
