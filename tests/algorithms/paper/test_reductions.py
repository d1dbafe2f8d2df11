"""Each reduction, by the round trip back to the min-plus product."""

from functools import partial
from math import inf, sqrt
from types import SimpleNamespace

import pytest
from hypothesis import given, settings

from semiring import Capped, Modular, algorithms
from semiring.algorithms import paper
from semiring.errors import InputError, TooLargeError
from tests.support.paper_oracle import factors, min_plus

ENTRIES = [-1, 0, 0, 1, 2, inf]
TARGETS = {
    "distances": (paper.reduce_to_distances, algorithms.shortest_paths),
    "longest": (paper.reduce_to_longest_paths, algorithms.longest_paths),
    "2 red": (paper.reduce_to_red_edges, algorithms.red_edge_paths),
    "4 red": (partial(paper.reduce_to_red_edges, limit=4), algorithms.red_edge_paths),
    "lightest": (paper.reduce_to_lightest_shortest_paths, algorithms.lightest_shortest_paths),
    "vertex weights": (paper.reduce_to_vertex_weights, algorithms.vertex_weighted_paths),
    "approximate": (
        partial(paper.reduce_to_approximate_distances, error=sqrt),
        algorithms.approximate_distances,
    ),
    "equality": (paper.reduce_to_min_witness_equality, paper.min_witness_equality),
}


@pytest.mark.parametrize("target", TARGETS)
@settings(max_examples=20)
@given(rows=factors(ENTRIES, [2**70, 2**70 + 1, 2**70 + 2, inf], largest=4))
def test_round_trip(target, rows):
    reduce, solver = TARGETS[target]
    assert reduce(*rows).solve(solver, backend="numpy").tolist() == min_plus(*rows)


@pytest.mark.parametrize("counts", [Modular(2), Modular(5), Capped(2)])
@settings(max_examples=8)
@given(rows=factors(ENTRIES, largest=4))
def test_round_trip_through_counts_alone(counts, rows):
    def without_distances(graph, semiring):
        result = algorithms.count_shortest_paths(graph, semiring, backend="python")
        return SimpleNamespace(counts=result.counts, sources=result.sources)

    assert paper.reduce_to_counts(*rows, counts, seed=0).solve(without_distances).tolist() == min_plus(*rows)


def test_the_worst_allowed_estimates_still_give_the_product():
    a, b = [[0, 3], [2, 1]], [[3, 0], [1, 2]]
    reduction = paper.reduce_to_approximate_distances(a, b, sqrt)
    [(graph, _)] = reduction.instances()
    exact = algorithms.shortest_paths(graph, sources=[("row", 1), ("row", 0)])
    worst = [[x if x == inf else x + int(sqrt(x)) for x in row] for row in exact.distances.tolist()]
    solution = SimpleNamespace(
        sources=exact.sources, distances=type(exact.distances)(worst, exact.distances.semiring)
    )
    assert reduction.read([solution]).tolist() == min_plus(a, b)


@pytest.mark.parametrize(
    ("target", "directed", "weights"),
    [
        ("distances", True, None),
        ("longest", True, None),
        ("approximate", True, None),
        ("2 red", False, None),
        ("vertex weights", False, None),
        ("lightest", False, {0, 1}),
    ],
)
def test_instances_are_of_the_promised_kind(target, directed, weights):
    [(graph, *_)] = TARGETS[target][0]([[0, 3], [2, 1]], [[3, 0], [1, 2]]).instances()
    assert (graph.directed, graph.weights and set(graph.weights)) == (directed, weights)


def test_what_cannot_be_reduced_is_refused():
    with pytest.raises(InputError, match="tell 1 from 2"):
        paper.reduce_to_counts([[1]], [[1]], Capped(1))
    with pytest.raises(InputError, match="hides a step"):
        paper.reduce_to_approximate_distances([[0, 5]], [[0], [5]], lambda d: d)
    with pytest.raises(InputError, match="limit"):
        paper.reduce_to_red_edges([[1]], [[1]], limit=1)
    with pytest.raises(TooLargeError, match="smaller range"):
        paper.reduce_to_distances([[0, 10**15]], [[0], [0]])
    reduction = paper.reduce_to_distances([[1], [2]], [[1]])
    with pytest.raises(InputError, match=r"\('row', 1\) is not among"):
        reduction.solve(algorithms.shortest_paths, sources=[("row", 0)])
