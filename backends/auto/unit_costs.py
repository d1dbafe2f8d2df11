"""What each counted step costs, in seconds of one core. Every choice that `auto` makes is priced from here.

No choice reads a clock, so only the ratios of these figures matter, and those differ little between
processors. Each is the time of one loop divided by its steps, on the tuning half of `benchmarks/corpus.py`
where the loop runs on graphs. `benchmarks/choice.py` checks the choices that follow from them.
"""

THREADS = 2
"""Batches of sources run in parallel and preparing does not. The choice assumes this many threads whatever
`workers` says, so that it does not depend on that."""

# Getting a kernel. Compiling is priced for each family in `compiling.py`.
FIRST_LOAD, FURTHER_LOAD, IMPORT_OF_NUMBA = 0.08, 0.02, 0.7
COMPILING_A_LOOP, COMPILING_A_PRODUCT, COMPILING_A_SWEEP, COMPILING_A_HIERARCHY = 0.5, 0.8, 3.5, 8.0

# A step of a plain loop over arrays, in Python.
INTERPRETED_STEP = 3e-7

# A sweep: a call, an arc to prepare, an arc from one source, and a level of a search on whole arrays.
SWEEP = {
    "python": (4e-4, 4e-7, 1e-6, 0.0),
    "numpy": (1.5e-3, 1e-7, 9e-8, 1e-4),
    "numba": (6e-4, 2e-8, 0.0, 0.0),
}
SHARE_OF_DISTANCES_ALONE = 0.4
ARC_OF_A_BOUNDED_SEARCH = 3
"""A search in Python that may stop early keeps its arcs and labels in dicts, and takes this much longer."""

# The compiled sweep of one group of sources: a vertex and each of its arcs, in each kind of step.
SCAN = 90e-9, 11e-9
"""The search passes on the lanes of a vertex that have changed."""
EVENT = 155e-9, 10e-9
"""Some lanes of a vertex are final, and are followed forwards and backwards."""
VISIT_OF_HOPS = 10e-9, 4e-9
"""The search for hops alone reaches a vertex at one more level."""
SAVED_BY_DATAFLOW = 2e-9
"""What a mesh or a road map saves over a schedule by levels, for each arc from each source."""
DENSITY_OF_A_DENSE_LEVEL = 0.09
"""The BLAS products of one level take as long as the compiled sweep of a graph with this density."""

# Sampling, with unit lengths and with others: a step of a search from both ends, and of a full sweep.
STEP_OF_A_PAIR, STEP_IN_LANES = (4e-9, 30e-9), (0.4e-9, 1.2e-9)
PAIR = 3e-7

# Building a hierarchy.
HIERARCHY_CALL = 1e-3
MINIMUM_DEGREE, DISSECTION, ANALYSIS = 230e-9, 1.5e-6, 100e-9
"""For each vertex and edge: the two ways to order them, and finding the elimination tree."""
DEGREE_STEP, START_OF_DISSECTION = 25e-9, 0.02
HIERARCHY_ARC, FILLED_EDGE, HIERARCHY_PRODUCT = 40e-9, 125e-9, 3.5e-9
PAIR_OF_ARCS = 32e-9
"""Finding out whether an arc into a vertex and an arc out of it together make a shortcut."""

# The passes of one group of sources over a hierarchy.
PASS_CALL = 8e-5
FORWARD_PASS = 6e-9, 7e-9
"""A vertex and each arc down to it. Counts take `COUNTS_IN_A_PASS` times as long."""
COUNTS_IN_A_PASS = 4
ANCHORED_VERTEX = 85e-9
ANCHOR = 230e-9, 38e-9
"""One vector of lanes at an anchor, and at each arc down to it."""
ROW_OF_A_HIERARCHY = {"python": (1e-8, 1.5e-8), "numba": (7.5e-10, 5e-9)}
"""A filled edge from one source, and a product, as against a dense closure on the same kind of backend."""

# One term of a product on the NumPy backend.
TERM_ON_BLAS, TERM_OF_WORDS, TERM_OF_OBJECTS = 0.04e-9, 1e-9, 60e-9
WIDE_TERM_ON_BLAS, WIDE_TERM = 5e-9, 100e-9
SPARSE_TERM, SORTED_TERM = 10e-9, 40e-9
"""The terms must be sorted if both factors are sparse."""
CHAIN_STEP, CHAIN_TERM = 5e-5, 2e-9

# Dense closure, for each term of a compiled product and for each pivot that needs a star.
CLOSURE_CALL, CLOSURE_TERM, CLOSURE_PIVOT = 1e-3, 5e-11, 5e-5
IDEMPOTENT_CLOSURE_TERM = 3e-11

# Sparse elimination over any semiring.
ELIMINATION_CALL, LEVEL_OF_THE_TREE = 5e-3, 2e-4
PRODUCT = {"python": 3e-7, "numpy": 5e-8, "numba": 6e-9}
PRODUCT_OF_LOGARITHMS, PRODUCT_OF_OBJECTS = 6e-8, 6e-6
PRODUCT_IN_A_BLOCK = 5e-10
"""A compiled product in a supernode or in the dense core."""
PRODUCT_IN_LANES, ENTRY_OF_A_TABLE = 2e-10, 4e-9
STAGE_ON_NUMPY = 5e-5

# Sums over all walks without elimination.
ITERATION_ARC = {"python": 4e-7, "numpy": 6e-8, "numba": 4e-9}
TYPED_ITERATION_ARC = 1e-5
"""A step in Python whose every operation must round to a declared dtype."""
ARC_IN_LANES = 2.4e-10
SEARCH_WITH_OWN_QUEUE = 75e-9, 1.5e-9
"""A vertex and each arc of a compiled search from one source."""
