"""Path problems written once over a semiring.

This package defines the semirings. Graphs are in `semiring.graphs`, matrices in `semiring.backends` and the
algorithms in `semiring.algorithms`. `Graph`, `read_graph`, `Matrix` and every graph algorithm can also be
imported from here, and are loaded on first use.

Examples
--------
>>> from semiring import Graph, MaxMin, all_pairs
>>> links = Graph.from_edges([("a", "b", 10), ("b", "c", 4), ("a", "c", 1)])
>>> all_pairs(links, MaxMin())["a", "c"]
4
"""

from typing import TYPE_CHECKING

from semiring import released_names
from semiring.combinators import Lex, MinCount, Product
from semiring.counts import Approximate, Capped, Counting, Modular
from semiring.expectation import Expectation
from semiring.interface import Property, Semiring
from semiring.k_shortest import KShortest
from semiring.laws import check_laws
from semiring.lazy_names import importer_of
from semiring.log_sum_exp import LogSumExp
from semiring.pareto import Pareto
from semiring.provenance import Provenance
from semiring.reals import Rational, Real
from semiring.regex import Regex
from semiring.selective import Boolean, MaxMin, MaxPlus, MaxTimes, MinMax, MinPlus
from semiring.symbolic import Symbolic

__version__ = "0.2.0"

# Classes keep the `__module__` of their own files, since `inspect.getsource` and doctest find them by it.
# Pickles therefore name private modules, and this keeps those names loadable after a move.
released_names.install()

__all__ = [
    "Approximate",
    "Boolean",
    "Capped",
    "Counting",
    "Expectation",
    "KShortest",
    "Lex",
    "LogSumExp",
    "MaxMin",
    "MaxPlus",
    "MaxTimes",
    "MinCount",
    "MinMax",
    "MinPlus",
    "Modular",
    "Pareto",
    "Product",
    "Property",
    "Provenance",
    "Rational",
    "Real",
    "Regex",
    "Semiring",
    "Symbolic",
    "check_laws",
]

# The names that are loaded on first use, by their home. They are not in `__all__`, so that a star import
# neither loads NumPy nor hides another library's `Graph`. A test keeps the imports below in step with them.
_LAZY_NAMES = {
    "semiring.algorithms": (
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
    ),
    "semiring.backends": ("Matrix",),
    "semiring.graphs": ("Graph", "read_demand", "read_graph", "write_graph"),
}

if TYPE_CHECKING:
    from semiring.algorithms import all_pairs as all_pairs
    from semiring.algorithms import approximate_distances as approximate_distances
    from semiring.algorithms import betweenness as betweenness
    from semiring.algorithms import closeness as closeness
    from semiring.algorithms import count_shortest_paths as count_shortest_paths
    from semiring.algorithms import diameter as diameter
    from semiring.algorithms import distance_sums as distance_sums
    from semiring.algorithms import eccentricity as eccentricity
    from semiring.algorithms import edge_betweenness as edge_betweenness
    from semiring.algorithms import einsum as einsum
    from semiring.algorithms import harmonic as harmonic
    from semiring.algorithms import k_shortest_paths as k_shortest_paths
    from semiring.algorithms import lex_shortest_paths as lex_shortest_paths
    from semiring.algorithms import lightest_shortest_paths as lightest_shortest_paths
    from semiring.algorithms import longest_paths as longest_paths
    from semiring.algorithms import red_edge_paths as red_edge_paths
    from semiring.algorithms import shortest_lightest_paths as shortest_lightest_paths
    from semiring.algorithms import shortest_paths as shortest_paths
    from semiring.algorithms import stream_counts as stream_counts
    from semiring.algorithms import stream_shortest_paths as stream_shortest_paths
    from semiring.algorithms import stress as stress
    from semiring.algorithms import unique_shortest_paths as unique_shortest_paths
    from semiring.algorithms import vertex_weighted_paths as vertex_weighted_paths
    from semiring.backends import Matrix as Matrix
    from semiring.graphs import Graph as Graph
    from semiring.graphs import read_demand as read_demand
    from semiring.graphs import read_graph as read_graph
    from semiring.graphs import write_graph as write_graph
else:
    __getattr__ = importer_of(globals(), _LAZY_NAMES)


def __dir__() -> list[str]:
    return sorted(set(globals()).union(*_LAZY_NAMES.values()))
