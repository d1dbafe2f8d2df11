"""The graphs, semirings and calls that a release is recorded on. Records refer to them by name."""

import math
from fractions import Fraction
from functools import partial

from semiring import (
    Approximate,
    Boolean,
    Capped,
    Counting,
    Expectation,
    KShortest,
    Lex,
    LogSumExp,
    MaxMin,
    MaxPlus,
    MaxTimes,
    MinCount,
    MinMax,
    MinPlus,
    Modular,
    Pareto,
    Product,
    Provenance,
    Rational,
    Real,
    Regex,
    Semiring,
    Symbolic,
    algorithms,
)
from semiring.algorithms import paper
from semiring.graphs import Graph
from tests.release import own_semirings

EDGES = [("a", "b"), ("a", "c"), ("b", "d"), ("c", "d"), ("a", "d"), ("d", "e")]


def weighted(weights, **options):
    return Graph.from_edges([(*edge, weight) for edge, weight in zip(EDGES, weights, strict=True)], **options)


GRAPHS = {
    "unweighted": Graph.from_edges([edge for edge in EDGES if edge != ("a", "d")]),
    "directed": Graph.from_edges([edge for edge in EDGES if edge != ("a", "d")], directed=True),
    "int": weighted([1, 2, 2, 1, 3, 1]),
    "even": weighted([2, 4, 4, 2, 6, 2], directed=True),
    "negative": weighted([3, -1, -2, 2, 1, 4], directed=True),
    "decimal": weighted([0.1, 0.2, 0.2, 0.1, 0.3, 0.5], nodes="abcdef"),
    "decimal directed": weighted([0.1, 2.5, 0.2, 0.1, 0.3, 0.5], directed=True),
    "fraction": weighted([Fraction(n, 3) for n in (1, 2, 2, 1, 3, 1)]),
    "computed": weighted([math.sqrt(n) / 7 for n in (2, 3, 3, 2, 11, 5)]),
    "wide floats": weighted([math.pi * 1e-9, math.e, math.e, math.pi * 1e-9, 1e9 / 7, 0.5]),
    "huge": weighted([2**70, 2**70 + 1, 2**70 + 1, 2**70, 2**71 + 1, 1]),
    "labelled": Graph.from_edges([((0, 1), "é", 1), ("é", 2.5, 2), (2.5, 7, 1), ((0, 1), 2.5, 3)]),
    "multigraph": Graph.from_edges([(0, 1, 1), (0, 1, 1), (1, 2, 2), (2, 2, 1)], multigraph=True),
}

# Each semiring with two of its elements.
SEMIRINGS = {
    "Boolean": (Boolean(), True, False),
    "MinPlus": (MinPlus(), 2, -3),
    "MinPlus of floats": (MinPlus(), 0.5, 2.25),
    "MinPlus of exact numbers": (MinPlus(), 2**70, Fraction(1, 3)),
    "MaxPlus": (MaxPlus(), 2, -3),
    "MaxMin": (MaxMin(), 2, 5),
    "MinMax": (MinMax(), 2, 5),
    "MaxTimes": (MaxTimes(), 0.5, 0.25),
    "Counting": (Counting(), 2, 3**50),
    "Modular": (Modular(7), 3, 5),
    "Capped": (Capped(4), 2, 3),
    "Approximate": (Approximate(100), 2, 3),
    "KShortest": (KShortest(2), (1, 2), (3,)),
    "LogSumExp": (LogSumExp(), -0.5, -2.0),
    "Symbolic": (Symbolic(), "x", "y"),
    "Real": (Real(), 0.25, 0.125),
    "Rational": (Rational(), Fraction(1, 5), Fraction(1, 7)),
    "Expectation": (Expectation(), (0.25, 0.5), (0.125, 2.0)),
    "Expectation of Rational": (Expectation(Rational()), (Fraction(1, 5), 1), (Fraction(1, 7), 2)),
    "Pareto": (Pareto(), ((1, 4), (3, 2)), ((2, 2),)),
    "Regex": (Regex(), "x", "y"),
    "Provenance": (Provenance(), Provenance().element([{1}]), Provenance().element([{2}, {3}])),
    "MinCount": (MinCount(), (1, 2), (1, 3)),
    "MinCount of Modular": (MinCount(Modular(5)), (1, 2), (1, 3)),
    "Lex": (Lex(MaxPlus(), MaxMin()), (1, 2), (1, 3)),
    "Lex of MaxTimes": (Lex(MaxTimes(), Counting()), (0.5, 2), (0.25, 3)),
    "Product": (Product(MinPlus(), Boolean()), (1, True), (2, True)),
    "nested": (Product(MinCount(), MaxMin()), ((1, 2), 3), ((1, 1), 4)),
    "defined": (
        Semiring.define("likeliest", add=own_semirings.larger, mul=own_semirings.times, zero=0, one=1),
        0.5,
        0.25,
    ),
    "defined with a dtype": (
        Semiring.define(
            "likeliest",
            add=own_semirings.larger,
            mul=own_semirings.times,
            zero=0.0,
            one=1.0,
            dtype="float32",
            star=own_semirings.star,
            properties=["selective"],
        ),
        0.5,
        0.25,
    ),
    "defined on pairs": (
        Semiring.define(
            "routes",
            add=own_semirings.keep_shorter,
            mul=own_semirings.extend,
            zero=(math.inf, 0),
            one=(0, 1),
            dtype=("float64", "int64"),
        ),
        (1, 2),
        (1, 3),
    ),
    "subclass": (own_semirings.Widest(), 2, 5),
    "saturating": (own_semirings.Saturating(), 1, 2),
    "subclass of MinPlus": (own_semirings.Shortest(), 2, 5),
}


def with_vertex_weights(graph, **options):
    return algorithms.vertex_weighted_paths(graph, range(1, graph.num_nodes + 1), **options)


def with_secondary_weights(graph, **options):
    return algorithms.lex_shortest_paths(graph, [n / 10 for n in range(1, graph.num_edges + 1)], **options)


def with_red_edges(graph, **options):
    return algorithms.red_edge_paths(graph, graph.edges[::3], 1, **options)


def from_counts(graph, **options):
    return paper.betweenness_from_counts(graph, graph.nodes, **options)


# Functions of a graph and options that take `method=`.
CALLS = {
    "shortest_paths": algorithms.shortest_paths,
    "count_shortest_paths": algorithms.count_shortest_paths,
    "capped counts": partial(algorithms.count_shortest_paths, semiring=Capped(3)),
    "approximate counts": partial(algorithms.count_shortest_paths, semiring=Approximate(100)),
    "unique_shortest_paths": algorithms.unique_shortest_paths,
    "longest_paths": algorithms.longest_paths,
    "lightest_shortest_paths": algorithms.lightest_shortest_paths,
    "shortest_lightest_paths": algorithms.shortest_lightest_paths,
    "lex_shortest_paths": with_secondary_weights,
    "vertex_weighted_paths": with_vertex_weights,
    "red_edge_paths": with_red_edges,
    "all_pairs": partial(algorithms.all_pairs, semiring=MinPlus()),
    "betweenness": algorithms.betweenness,
    "edge_betweenness": algorithms.edge_betweenness,
    "betweenness_from_counts": from_counts,
    "stress": algorithms.stress,
    "closeness": algorithms.closeness,
    "harmonic": algorithms.harmonic,
    "eccentricity": algorithms.eccentricity,
    "distance_sums": partial(algorithms.distance_sums, f=own_semirings.doubled),
}
