"""The methods on graphs long enough that each of their phases has work to do."""

from math import inf, sqrt

import numpy as np
import pytest

from semiring import Approximate, Capped, Counting, Modular
from semiring.algorithms import (
    approximate_distances,
    count_shortest_paths,
    lex_shortest_paths,
    red_edge_paths,
    shortest_paths,
)
from semiring.algorithms.small_weights import verification
from semiring.algorithms.small_weights.methods import additive, capped_counts, clusters, scaling, two_phase
from semiring.algorithms.small_weights.products import rank_groups
from tests.support import paper_oracle as oracle
from tests.support.building import graph_of
from tests.support.paper_oracle import thin_graph

LONG = [1, 1, 2, 1, 1, 1] * 17
LUMPY = [2, 1, 9, 9, 2, 1, 2, 2, 1, 3] * 2 + [2, 10, 10, 10, 1] + [2, 1] * 4


@pytest.fixture(
    params=["numpy", *(pytest.param(x, marks=pytest.mark.slow) for x in ("python", "flint", "numba"))]
)
def backend(request):
    return request.param


def assert_shrank(calls, size):
    sizes = [len(level.vertices) for level in calls[-1][-1]]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[0] == size > 2 * sizes[-1]
    assert len(set(sizes)) > 2


def assert_distances_and_paths(result, case):
    expected = oracle.distances(case)
    assert result.distances.tolist() == expected
    for u in range(0, case.size, 20):
        v = max(range(case.size), key=lambda v: expected[u][v] if expected[u][v] < inf else -inf)
        assert oracle.length_of(case, result.path(u, v)) == expected[u][v]


def secondary_weights(case):
    return [number * number % 5 for number in range(len(case.edges))]


@pytest.mark.parametrize("weights", [(1,), (-1, 0, 2, 3)])
def test_zwick_bridges_with_fewer_and_fewer_vertices(backend, spy, weights):
    case, sets = thin_graph(LONG, True, weights), spy(verification, "hitting_sets")
    assert_distances_and_paths(shortest_paths(graph_of(case), method="zwick", backend=backend, seed=0), case)
    assert_shrank(sets, case.size)


@pytest.mark.slow
@pytest.mark.parametrize(("directed", "weights"), [(False, (1,)), (False, (0, 1, 3)), (True, (1, 2, 9))])
def test_the_second_phase_finds_the_long_distances_by_residues(backend, spy, directed, weights):
    case = thin_graph(LONG, directed, weights, back=directed)
    sets, second, products = (
        spy(verification, "hitting_sets"),
        spy(two_phase, "second_phase"),
        spy(two_phase, "by_residues"),
    )
    assert_distances_and_paths(
        shortest_paths(graph_of(case), method="two-phase", backend=backend, seed=0), case
    )
    assert_shrank(sets, case.size)
    assert products
    assert second[-1][0] != second[-1][-1]


def test_lexicographic_pairs_of_either_sign_on_long_paths(backend, spy):
    case, sets = thin_graph(LONG, True, (-1, 0, 0, 1)), spy(verification, "hitting_sets")
    second = secondary_weights(case)
    result = lex_shortest_paths(graph_of(case), second, method="two-phase", backend=backend, seed=0)
    packed = case._replace(
        edges=[(u, v, 1000 * w + x) for (u, v, w), x in zip(case.edges, second, strict=True)]
    )
    expected = [
        [(inf, inf) if x == inf else divmod(x, 1000) for x in row] for row in oracle.distances(packed)
    ]
    assert result.distances.tolist() == expected
    assert_shrank(sets, case.size)


@pytest.mark.parametrize("directed", [True, False])
def test_capped_counts_free_the_hitting_sets_in_turn(backend, spy, directed):
    case, sets = thin_graph(LONG, directed), spy(capped_counts, "hitting_sets")
    result = count_shortest_paths(graph_of(case), Capped(5), method="hitting-sets", backend=backend, seed=0)
    assert result.counts.tolist() == [[min(x, 5) for x in row] for row in oracle.path_sums(case)]
    assert_shrank(sets, case.size)


@pytest.mark.parametrize("method", ["zwick", "two-phase", "hitting-sets"])
def test_sets_that_miss_a_path_are_drawn_again(monkeypatch, spy, method):
    module, case = (
        capped_counts if method == "hitting-sets" else verification,
        thin_graph(LONG[:40], False, seed=1),
    )
    monkeypatch.setattr(module, "rising_densities", lambda *_: iter([1, 1, 1000]))
    sets = spy(module, "hitting_sets")
    if method == "hitting-sets":
        result = count_shortest_paths(graph_of(case), Capped(3), method=method, backend="numpy", seed=0)
    else:
        result = shortest_paths(graph_of(case), method=method, backend="numpy", seed=0)
    assert result.distances.tolist() == oracle.distances(case)
    assert len(sets) > 1


CUTTING = [
    ("seidel", False, (1,)),
    *(
        (method, False, weights)
        for method in ("layers", "clusters", "scaling")
        for weights in [(1,), (1, 2, 3)]
    ),
    *((method, True, weights) for method in ("layers", "scaling") for weights in [(1,), (1, 1, 2)]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "directed", "weights"), CUTTING)
def test_one_function_gives_each_kind_of_count_and_lexicographic_pairs(backend, method, directed, weights):
    case = thin_graph(LUMPY, directed, weights)
    graph, values, options = graph_of(case), secondary_weights(case), {"method": method, "backend": backend}
    exact = oracle.path_sums(case)
    for counts in (Counting(), Modular(6), Capped(1000)):
        expected = [list(map(counts.reduce, row)) for row in exact]
        assert count_shortest_paths(graph, counts, **options).counts.tolist() == expected

    large = [99**x for x in values]
    exact = np.array(oracle.path_sums(case, extend=lambda total, edge: total * large[edge]), object)
    close = count_shortest_paths(graph, Approximate(10**9), values=large, **options).to_numpy()
    assert (abs(exact - close) * 10**9 <= exact).all()
    assert (exact != close).any()

    least = oracle.path_sums(case, inf, 0, min, lambda total, edge: total + values[edge])
    pairs = [list(zip(*rows, strict=True)) for rows in zip(oracle.distances(case), least, strict=True)]
    assert lex_shortest_paths(graph, values, **options).distances.tolist() == pairs


def test_clusters_have_both_degree_classes(spy):
    case, groups, products = (
        thin_graph(LUMPY, False),
        spy(clusters, "dominated_groups"),
        spy(clusters, "multiply"),
    )
    result = count_shortest_paths(graph_of(case), method="clusters", backend="numpy")
    assert result.counts.tolist() == oracle.path_sums(case)
    [(_, high, found)] = groups
    assert 0 < high.sum() < case.size
    assert sorted(np.concatenate(found)) == list(np.flatnonzero(high))
    assert 1 < len(found) < high.sum() / 4
    assert len(products) > len(found)


@pytest.mark.parametrize(("counts", "tail"), [(None, "_shifted_tail"), (Approximate(10), "_scaled_tail")])
def test_scaling_uses_rank_groups_for_its_full_rows(spy, counts, tail):
    case = thin_graph([1] * 8 + [12] * 6, True)
    tails, scales = spy(rank_groups, tail), spy(scaling, "sparsest_scale")
    if counts is None:
        values = secondary_weights(case)
        pairs = lex_shortest_paths(
            graph_of(case), values, method="scaling", backend="numpy"
        ).distances.tolist()
        least = oracle.path_sums(case, inf, 0, min, lambda total, edge: total + values[edge])
        assert [[second for _, second in row] for row in pairs] == least
    else:
        result = count_shortest_paths(graph_of(case), counts, method="scaling", backend="numpy")
        assert result.counts.tolist() == oracle.path_sums(case)
    assert tails
    assert case.size <= scales[0][-1] <= 2 * case.size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("widths", "weights", "error"),
    [
        ([1] * 205, (1,), sqrt),
        (LONG[:70], (1, 2, 3), lambda d: d / 4),
        (LONG[:70], (1,), lambda d: 9 * (d != 30)),
    ],
)
def test_estimates_are_rounded_and_within_the_error(monkeypatch, spy, widths, weights, error):
    if len(widths) < 200:  # Safe hitting sets would hold every vertex, and Phase 1 would be exact.
        monkeypatch.setattr(additive, "safe_density", lambda size: 12)
    case, sets = thin_graph(widths, True, weights), spy(additive, "hitting_sets")
    result = approximate_distances(graph_of(case), error, backend="numpy", seed=0)
    exact, estimates = np.array(oracle.distances(case)), result.to_numpy()
    assert (
        (exact <= estimates) & (estimates <= exact + np.vectorize(error, [float])(exact.clip(0, 1e9)))
    ).all()
    assert (estimates > exact).any()
    u, v = np.unravel_index(np.where(exact < inf, exact, 0).argmax(), exact.shape)
    assert oracle.length_of(case, result.path(u, v)) <= estimates[u, v]
    if case.size > 200:
        assert_shrank(sets, case.size)


def test_one_red_edge_by_halving(backend):
    case = thin_graph([2] * 25, False)
    red = [(u, v) for u, v, _ in case.edges[::3]]
    blue = case._replace(edges=[edge for edge in case.edges if edge[:2] not in red])
    by_blue = np.array(oracle.distances(blue))
    crossings = (by_blue[:, [x]] + 1 + by_blue[y] for u, v in red for x, y in [(u, v), (v, u)])
    expected = np.minimum.reduce([by_blue, *crossings]).tolist()
    assert (
        red_edge_paths(graph_of(case), red, 1, method="seidel", backend=backend).distances.tolist()
        == expected
    )
    assert expected != oracle.distances(case)
