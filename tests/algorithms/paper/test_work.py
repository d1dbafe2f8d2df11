"""The counted work of each method stays within the paper's bounds, at two sizes.

Retries and checks repair the answers of a method that has lost its idea, so only these tests notice that.
"""

import random
from math import inf, log, prod, sqrt

import numpy as np
import pytest

from semiring import Capped, MinCount, MinPlus, Modular
from semiring.algorithms import (
    approximate_distances,
    count_shortest_paths,
    lex_shortest_paths,
    shortest_paths,
)
from semiring.algorithms.paper import (
    capped_counts_by_moduli,
    capped_counts_by_products,
    product_by_partitions,
    shortest_paths_by_products,
)
from semiring.algorithms.small_weights import verification
from semiring.algorithms.small_weights.hitting_sets import Level
from semiring.algorithms.small_weights.methods import additive, scaling
from semiring.algorithms.small_weights.work import count_work
from semiring.backends import Matrix
from semiring.errors import InputError
from semiring.graphs import Graph, layered_graph
from tests.support import paper_oracle as oracle
from tests.support.building import graph_of
from tests.support.paper_oracle import thin_graph

SECOND = 4  # the largest second weight
OPTIONS = {"backend": "numpy", "seed": 0}
two_sizes = pytest.mark.parametrize("n", [100, 200])


def logged(function, *arguments, **options):
    with count_work() as work:
        result = function(*arguments, **(OPTIONS | options))
    return result, work


def steps_of(work, phase, kind=None):
    """The steps of a phase, of which there must be some."""
    steps = [step for step in work.steps if step.phase.startswith(phase) and kind in (None, step.kind)]
    assert steps
    return steps


def beads(n, directed):
    """Three layers of n/5 vertices, joined by two paths of n/5 edges. Cutting at a thick layer costs n³."""
    thick, thin = [n // 5], [1] * (n // 5)
    return thin_graph(thick + thin + thick + thin + thick, directed)


def second_weights(case):
    draw = random.Random(0)
    return [draw.randint(0, SECOND) for _ in case.edges]


def hitting_set_bound(n, level):
    """Õ(n/ℓ), with room for the luck of the draw."""
    return 6 * n * log(n) / level


@two_sizes
def test_layers_cuts_at_a_layer_of_n_over_l_vertices(n):
    _, work = logged(count_shortest_paths, graph_of(beads(n, True)), method="layers")
    steps = steps_of(work, "round", "terms")
    assert max(step.level for step in steps) > n / 5
    assert all(step.inner <= 2 * n / step.level for step in steps)


def test_layers_takes_a_cubic_number_of_bit_operations_where_the_counts_have_cubic_size():
    for n in (120, 240):
        result, work = logged(count_shortest_paths, layered_graph(n), method="layers")
        output_bits = sum(count.bit_length() for row in result.counts.tolist() for count in row)
        assert n**3 / 20 < output_bits
        assert sum(step.bits for step in work.steps if step.level > 1) < 2 * output_bits


@two_sizes
def test_clusters_multiplies_second_distances_of_range_l_across_n_over_l_vertices(n):
    case = beads(n, False)
    _, work = logged(lex_shortest_paths, graph_of(case), second_weights(case), method="clusters")
    products = steps_of(work, "phase 1", "product")
    assert max(step.level for step in products) > n / 5
    for step in products:
        assert step.semiring == MinPlus()
        assert max(step.ranges) <= SECOND * step.level
        assert step.inner <= 2 * n / step.level
    assert all(step.inner <= sqrt(n) for step in steps_of(work, "phase 2"))


@two_sizes
def test_scaling_takes_a_scale_that_is_no_worse_than_the_average(spy, n):
    case, scales = beads(n, True), spy(scaling, "sparsest_scale")
    _, work = logged(count_shortest_paths, graph_of(case), Modular(97), method="scaling")
    [(_, units, radius, size, chosen)] = scales
    pairs = np.bincount([d for row in oracle.distances(case) for d in row if d < inf])

    def in_windows(scale, unit):
        centres = [scale * multiple // size for multiple in range(unit, 2 * size, unit)]
        return sum(pairs[max(centre - radius, 0) : centre + radius + 1].sum() for centre in centres)

    candidates = range(size, 2 * size + 1)
    costs = {scale: sum(unit * in_windows(scale, unit) for unit in units) for scale in candidates}
    assert costs[chosen] <= sum(costs.values()) / len(costs)
    # Lemma D.1, for the pairs that were really settled: a window has 2·radius + 1 distances.
    for unit in units:
        settled = sum(step.outputs for step in steps_of(work, "phase") if step.level == unit)
        assert settled <= (2 * radius + 1) * pairs.sum() / unit


@pytest.mark.parametrize("n", [120, pytest.param(200, marks=pytest.mark.slow)])
def test_lexicographic_phases_multiply_slices_of_range_l_and_need_no_retry(n):
    case = thin_graph([1] * (n // 4) + [n // 4] * 2 + [1] * (n // 4), True)
    second = second_weights(case)
    result, work = logged(lex_shortest_paths, graph_of(case), second, method="two-phase")
    least = oracle.path_sums(case, inf, 0, min, lambda total, edge: total + second[edge])
    assert [[second for _, second in row] for row in result.distances.tolist()] == least
    assert work.attempts == 1
    slices = [step for step in work.steps if step.phase.endswith("slice")]
    tails = [step for step in slices if step.kind == "product" and step.semiring == MinPlus()]
    assert "phase 1, slice" in {step.phase for step in tails}
    if n >= 200:  # The hitting sets of Phase 2 keep more than t vertices of a thick layer.
        assert "phase 2, slice" in {step.phase for step in tails}
    assert all(max(step.ranges) <= SECOND * step.level for step in tails)
    assert all(step.inner <= n**0.658 + 1 for step in slices if step.kind == "terms")
    assert all(step.inner <= hitting_set_bound(n, step.level) for step in steps_of(work, "phase"))
    assert all(step.outputs <= n * n / 3 for step in steps_of(work, "searches", "search"))


@two_sizes
def test_the_second_lexicographic_phase_finds_the_paths_that_avoid_the_searched_vertices(monkeypatch, n):
    draws = []

    def evenly_spaced(size, windows, density, random):
        """Nested sets that only just hit their windows, so that no phase can stand in for another."""
        draws.append(density)
        spacings = {hops: 1 << (window.bit_length() - 1) for hops, window in windows.items()}
        return [Level(hops, np.arange(0, size, spacing)) for hops, spacing in spacings.items()]

    monkeypatch.setattr(verification, "hitting_sets", evenly_spaced)
    path = Graph.from_edges([(v, v + 1) for v in range(n - 1)], directed=True)
    result, work = logged(lex_shortest_paths, path, [3] * (n - 1), method="two-phase")
    assert [result.distance(1, v) for v in range(1, n)] == [(hops, 3 * hops) for hops in range(n - 1)]
    assert len(draws) == 1
    assert steps_of(work, "phase 2")
    assert steps_of(work, "searches")


@two_sizes
def test_both_phases_for_distances_multiply_numbers_of_range_l(n):
    _, work = logged(shortest_paths, graph_of(thin_graph([1] * n, False)), method="two-phase")
    assert work.attempts == 1
    for step in steps_of(work, "phase 1") + steps_of(work, "phase 2"):
        assert max(step.ranges) <= 6 * step.level
        assert step.inner <= hitting_set_bound(n, step.level)


@two_sizes
def test_zwick_multiplies_until_few_vertices_are_left_and_then_searches(n):
    _, work = logged(shortest_paths, graph_of(thin_graph([1] * n, True)), method="zwick")
    assert work.attempts == 1
    for step in steps_of(work, "stage"):
        assert max(step.ranges) <= step.level
        assert step.inner <= hitting_set_bound(n, step.level)
    [brute_force] = steps_of(work, "searches", "product")
    assert brute_force.terms <= 3 * log(n) * n**2.529
    assert max(step.level for step in steps_of(work, "stage")) < brute_force.level < n


def uncounted_product(a, b):
    return a @ b


def half_dense(n):
    """A path, and an edge from each vertex back to every earlier one."""
    edges = [(u, v) for u in range(n) for v in range(n) if v < u or v == u + 1]
    return Graph.from_edges(edges, directed=True)


@two_sizes
def test_the_check_of_a_dense_graph_is_not_cubic_outside_the_users_product(n):
    result, work = logged(shortest_paths_by_products, half_dense(n), uncounted_product)
    assert result.distances.tolist() == [[v - u if v >= u else 1 for v in range(n)] for u in range(n)]
    assert result.path(0, n - 1) == list(range(n))
    assert sum(step.terms for step in steps_of(work, "check")) <= 2 * n**2.529


def test_a_wrong_product_cannot_vouch_for_itself_in_a_dense_graph():
    def one_too_short(a, b):
        return np.minimum((a @ b).to_numpy(), 1)

    with pytest.raises(InputError, match="not the min-plus product"):
        shortest_paths_by_products(half_dense(100), one_too_short, **OPTIONS)


@two_sizes
def test_capped_counts_multiply_across_the_hitting_sets(n):
    graph = graph_of(thin_graph([1, 1, 2] * (n // 4), True))
    _, work = logged(count_shortest_paths, graph, Capped(2), method="hitting-sets")
    assert work.attempts == 1
    assert all(step.inner <= hitting_set_bound(n, step.level) for step in steps_of(work, "round"))


def test_capped_counts_from_a_users_product_use_no_other():
    case = thin_graph([1, 1, 2] * 8, True)
    result, work = logged(capped_counts_by_products, graph_of(case), 3, uncounted_product)
    assert result.counts.tolist() == [[min(count, 3) for count in row] for row in oracle.path_sums(case)]
    assert {(step.phase, step.semiring) for step in work.steps} == {("check", MinPlus())}


@pytest.mark.parametrize("n", [130, 200])
def test_estimates_multiply_rounded_lengths_and_keep_the_exact_ones(spy, n):
    case, sets = thin_graph([1] * n, True), spy(additive, "hitting_sets")
    result, work = logged(approximate_distances, graph_of(case), sqrt)
    assert all(max(step.ranges) <= 2 * sqrt(step.level) + 1 for step in steps_of(work, "phase 2"))
    exact, estimates = np.array(oracle.distances(case)), result.to_numpy()
    [(size, windows, density, _, levels)] = sets
    found_by_phase_1 = exact <= max(level.hops for level in levels if len(level.vertices) == size)
    assert (estimates == exact)[found_by_phase_1].all()
    # The chance that some level misses some pair's window is below the promised 1e-9.
    assert size**2 * sum(max(1 - density / window, 0) ** window for window in windows.values()) < 1e-9
    assert size**2 * np.exp(-density) < 1e-9


@pytest.mark.parametrize("inner", [300, 900])
def test_partitions_are_repeated_until_an_error_is_unlikely(inner):
    semiring = MinCount(Capped(2))
    a, b = Matrix([[(0, 1)] * inner] * 3, semiring), Matrix([[(0, 1)] * 3] * inner, semiring)
    _, work = logged(product_by_partitions, a, b)
    repeats = sum(step.inner for step in work.steps[1:]) / inner
    assert 9 * (1 / 16) ** repeats < 1e-9  # Two witnesses share one of 16 parts with chance 1/16.
    assert len(work.steps) <= 1 + 16 * 13


@pytest.mark.parametrize("n", [12, 24])
def test_the_random_moduli_are_few_and_short_and_make_an_error_unlikely(n):
    cap = 5
    result, work = logged(capped_counts_by_moduli, layered_graph(n), cap)
    moduli = {step.semiring.modulus for step in work.steps if isinstance(step.semiring, Modular)}
    assert result.count(0, n - 1) == cap
    assert len(moduli) <= 5
    assert all(modulus < 2**17 * n * cap for modulus in moduli)
    # A count has at most n bits, so a prime near P is bad for a pair with chance below 3·cap·n / P.
    assert n**2 * prod(3 * cap * n / (modulus / 2) for modulus in moduli) < 1e-9
