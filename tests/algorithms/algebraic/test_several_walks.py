"""The searches that keep several walks to each vertex, against lists of all the walks."""

import math
import pickle
import random
from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import Graph, KShortest, MaxMin, MaxPlus, MaxTimes, MinPlus, Pareto, Provenance, all_pairs
from semiring.algorithms.algebraic import label_setting
from semiring.backends.primitives import Budget, WalkGraph, WalkRanking, objects
from semiring.backends.registry import watching_fallbacks
from semiring.errors import NegativeCycleError, TooLargeError, UnsupportedError
from semiring.graphs import grid
from tests.support.kernels import always_compile

POOLS = [[1, 2], [0, 1], [0], [0.1, 0.2, 0.3], [-1, 0, 2, 3], [-0.1, 0.2, 0.3], [2**70, 2**70 + 1, 1]]


def exact(number):
    return Fraction(str(number))


@st.composite
def multigraphs(draw, values, largest=4):
    """Return a graph with loops and parallel edges, its arcs as (tail, head, value), and its `values=`."""
    size, directed = draw(st.integers(1, largest)), draw(st.sampled_from([True, True, False]))
    vertex = st.integers(0, size - 1)
    edges = draw(st.lists(st.tuples(vertex, vertex, values), max_size=2 * size))
    # The weight of an edge is its number, by which a function gives each loop a value too.
    numbered = [(u, v, number) for number, (u, v, _) in enumerate(edges)]
    graph = Graph.from_edges(numbered, directed=directed, multigraph=True, nodes=range(size))
    arcs = edges if directed else edges + [(v, u, value) for u, v, value in edges if u != v]
    return graph, arcs, lambda u, v, number: edges[number][2]


def simple_paths(arcs, source):
    """Return the vertices and the values of each path from `source`."""
    paths = [([source], [])]
    for vertices, values in paths:
        steps = [(v, value) for u, v, value in arcs if u == vertices[-1] and v not in vertices]
        paths += [([*vertices, v], [*values, value]) for v, value in steps]
    return paths


def has_negative_cycle(arcs, source):
    reached = {vertices[-1] for vertices, _ in simple_paths(arcs, source)}
    return any(
        sum(map(exact, [*values, value])) < 0
        for start in reached
        for vertices, values in simple_paths(arcs, start)
        for u, v, value in arcs
        if (u, v) == (vertices[-1], start)
    )


def least_lengths(arcs, size, source, k):
    """Return the k least lengths to each vertex, among the walks of up to k times size arcs."""
    layer = [[0] if vertex == source else [] for vertex in range(size)]
    found = layer
    for _ in range(k * size):
        layer = [
            sorted(x + exact(length) for u, v, length in arcs if v == vertex for x in layer[u])[:k]
            for vertex in range(size)
        ]
        found = [sorted(old + new)[:k] for old, new in zip(found, layer, strict=True)]
    return found


def choices_along(arcs, vertices):
    """Return each choice of a value for each step of a walk."""
    return product(*([value for u, v, value in arcs if (u, v) == step] for step in pairwise(vertices)))


@pytest.fixture
def always_compiled(monkeypatch):
    always_compile(monkeypatch)


def check_k_shortest(graph, arcs, values, k, backend):
    arcs = [(u, v, x) for u, v, value in arcs for x in (value if isinstance(value, tuple) else [value])]
    if has_negative_cycle(arcs, 0):
        with pytest.raises(NegativeCycleError):
            all_pairs(graph, KShortest(k), values=values, sources=[0])
        return
    sums = all_pairs(graph, KShortest(k), values=values, sources=[0])
    assert (sums.method, sums.backend) == ("sweep", backend)
    assert sums.matrix.tolist() == [[sums[0, target] for target in graph.nodes]]
    for target, expected in enumerate(least_lengths(arcs, graph.num_nodes, 0, k)):
        assert list(map(exact, sums[0, target])) == expected
        walks = sums.walks(0, target)
        assert tuple(length for length, _ in walks) == sums[0, target]
        for (length, walk), times in Counter((exact(x), tuple(walk)) for x, walk in walks).items():
            assert (walk[0], walk[-1]) == (0, target)
            ways = Counter([0])
            for step in pairwise(walk):
                longer = Counter()
                for (total, count), (u, v, x) in product(ways.items(), arcs):
                    longer[total + exact(x)] += count * ((u, v) == step)
                ways = +longer
            assert times <= ways[length]


def with_lengths(pool):
    length = st.sampled_from(pool)
    return multigraphs(length) | multigraphs(length | st.tuples(length, length))


@settings(max_examples=100)
@given(case=st.sampled_from(POOLS).flatmap(with_lengths), k=st.integers(1, 5))
def test_k_shortest_walks_match_brute_force(case, k):
    check_k_shortest(*case, k, "python")


@pytest.mark.slow
def test_compiled_k_shortest_walks_match_brute_force(always_compiled):
    carrying = [2**62 - 1, 2**61, 2**62, 1]

    @settings(max_examples=300)
    @given(case=st.sampled_from([*POOLS, carrying]).flatmap(with_lengths), k=st.integers(1, 5))
    def check(case, k):
        check_k_shortest(*case, k, "numba")

    check()


@pytest.mark.slow
@pytest.mark.parametrize("pool", [[0, 1, 2], [1 / 3, 1 / 7, 1e-4 / 3], [2**62 - 1, 2**62, 5]])
def test_compiled_and_interpreted_searches_list_the_same_walks(always_compiled, pool):
    rng = random.Random(0)
    edges = [(rng.randrange(60), rng.randrange(60), rng.choice(pool)) for _ in range(240)]
    graph = Graph.from_edges(edges, directed=True, multigraph=True, nodes=range(60))
    compiled, interpreted, iterated = (
        all_pairs(graph, KShortest(40), sources=[3, 1], **options)
        for options in ({}, {"backend": "python"}, {"method": "iteration"})
    )
    assert (compiled.backend, interpreted.backend, iterated.method) == ("numba", "python", "iteration")
    assert compiled.matrix == interpreted.matrix == iterated.matrix
    assert all(compiled.walks(1, v) == interpreted.walks(1, v) for v in graph.nodes)


def test_lengths_beyond_two_words_are_not_compiled(always_compiled):
    sums = all_pairs(Graph.from_edges([(0, 1, 2**123), (1, 2, 1)]), KShortest(3))
    assert (sums[0, 1], sums.backend) == ((2**123, 2**123 + 2, 2**123 + 4), "python")


def test_a_huge_k_costs_only_the_walks_that_exist():
    ladder = Graph.from_edges(
        [(v, v + 1, w) for v in range(6) for w in (0, 2**v)], directed=True, multigraph=True
    )
    sums = all_pairs(ladder, KShortest(10**30), backend="python")
    assert sums[0, 6] == tuple(range(64))
    assert len(sums.walks(0, 6)) == 64


@pytest.mark.parametrize(("semiring", "side"), [(KShortest(10**12), 2), (Provenance(), 7)], ids=repr)
def test_too_many_walks_are_refused(semiring, side):
    with pytest.raises(TooLargeError, match="memory"):
        all_pairs(grid(side, side), semiring, memory="2MB", backend="python")


def with_costs(pool, criteria):
    costs = st.tuples(*[st.sampled_from(pool)] * criteria)
    return st.tuples(st.just(criteria), multigraphs(st.lists(costs, min_size=1, max_size=2), largest=5))


@settings(max_examples=120)
@given(case=st.tuples(st.sampled_from(POOLS), st.integers(1, 4)).flatmap(lambda x: with_costs(*x)))
def test_pareto_fronts_and_their_walks_match_brute_force(case):
    criteria, (graph, arcs, values) = case
    arcs = [(u, v, costs) for u, v, front in arcs for costs in front]
    if any(has_negative_cycle([(u, v, costs[c]) for u, v, costs in arcs], 0) for c in range(criteria)):
        with pytest.raises(NegativeCycleError):
            all_pairs(graph, Pareto(criteria), values=values, sources=[0])
        return

    def total(steps):
        return tuple(sum(exact(costs[c]) for costs in steps) for c in range(criteria))

    sums, paths = all_pairs(graph, Pareto(criteria), values=values, sources=[0]), simple_paths(arcs, 0)
    assert sums.method == "sweep"
    for target in graph.nodes:
        totals = {total(steps) for vertices, steps in paths if vertices[-1] == target}
        beaten = {
            x for x in totals for y in totals if x != y and all(a <= b for a, b in zip(y, x, strict=True))
        }
        assert [total([costs]) for costs in sums[0, target]] == sorted(totals - beaten)
        walks = sums.walks(0, target)
        assert tuple(costs for costs, _ in walks) == sums[0, target]
        for costs, walk in walks:
            assert (walk[0], walk[-1], len(set(walk))) == (0, target, len(walk))
            assert total([costs]) in map(total, choices_along(arcs, walk))


def minimal_sets(arcs, source, target):
    paths = simple_paths([(u, v, names) for u, v, alternatives in arcs for names in alternatives], source)
    sets = {frozenset().union(*steps) for vertices, steps in paths if vertices[-1] == target}
    return {x for x in sets if not any(y < x for y in sets)}


@settings(max_examples=80)
@given(
    case=multigraphs(st.lists(st.sets(st.sampled_from("pqrst"), max_size=2), max_size=2), largest=5)
    | multigraphs(st.lists(st.sets(st.integers(), min_size=1, max_size=2), max_size=2), largest=5)
)
def test_provenance_matches_brute_force(case):
    graph, arcs, values = case
    sums = all_pairs(graph, Provenance(), values=values)
    assert sums.method == "sweep"
    assert all(sums[u, v] == minimal_sets(arcs, u, v) for u in graph.nodes for v in graph.nodes)


@pytest.mark.parametrize("owners", [24, 20, 12])
def test_provenance_with_many_sets_at_each_vertex(owners):
    graph = grid(4, 4)
    values = [[{number % owners}] for number in range(graph.num_edges)]
    arcs = [(*ends[::way], value) for ends, value in zip(graph.edges, values, strict=True) for way in (1, -1)]
    source = graph.nodes[0]
    sums = all_pairs(graph, Provenance(), values=values, sources=[source])
    assert all(sums[source, v] == minimal_sets(arcs, source, v) for v in graph.nodes[::5])


def test_distinct_labels_are_never_compared(monkeypatch):
    monkeypatch.delattr(label_setting._SubsetIndex, "has_subset_of")
    graph = grid(4, 4)
    first, last = graph.nodes[0], graph.nodes[-1]
    assert (
        len(all_pairs(graph, Provenance(), sources=[first])[first, last]) == 184
    )  # self-avoiding rook paths


@pytest.mark.parametrize("semiring", [KShortest(3), Pareto(), Provenance()], ids=repr)
def test_a_named_method_or_backend_runs(semiring):
    graph = grid(2, 3)
    expected = all_pairs(graph, semiring).matrix.tolist()
    for method in ("sweep", "iteration", "elimination"):
        sums = all_pairs(graph, semiring, method=method, backend="python")
        assert (sums.method, sums.backend, sums.matrix.tolist()) == (method, "python", expected)
    sums = all_pairs(graph, semiring, backend="numpy")
    assert (sums.backend, sums.matrix.tolist()) == ("numpy", expected)
    fallbacks = []
    with watching_fallbacks(fallbacks.append):
        assert all_pairs(graph, semiring, method="sweep", backend="numpy").backend == "python"
    assert len(fallbacks) == 1
    assert all_pairs(graph, semiring, sources=[]).matrix.shape == (0, 6)


@pytest.mark.parametrize("semiring", [KShortest(3), Pareto(), Provenance()], ids=repr)
@pytest.mark.parametrize("first_weight", [1, -1])
def test_targets_and_patterns_give_the_sums_of_the_iteration(semiring, first_weight):
    edges = [(0, 1, first_weight), (1, 2, 2), (2, 0, 1), (0, 2, 4), (2, 3, 0), (1, 3, 5)]
    graph = Graph.from_edges(edges, directed=True)
    for options in ({}, {"labels": list("ababab"), "pattern": "a*/b/(a|b)*"}):
        swept, iterated = (
            all_pairs(graph, semiring, sources=[1, 0], targets=[3, 1], method=method, **options)
            for method in ("auto", "iteration")
        )
        assert (swept.method, swept.matrix) == ("sweep", iterated.matrix)
        if not isinstance(semiring, Provenance):
            assert tuple(value for value, _ in swept.walks(0, 3)) == swept[0, 3]
            assert swept.walks(0, 3) == iterated.walks(0, 3)


def test_the_topological_method_ignores_a_cycle_out_of_reach():
    graph = Graph.from_edges([(0, 1, 1), (2, 3, 1), (3, 2, 1)], directed=True)
    assert all_pairs(graph, KShortest(2), sources=[0], method="topological")[0, 1] == (1,)


def test_a_subclass_keeps_its_own_arithmetic():
    class Bottlenecks(Pareto):
        def mul(self, a, b):
            return self.element([tuple(map(max, x, y)) for x in a for y in b])

    class Distinct(KShortest):
        def add(self, a, b):
            return tuple(sorted({*a, *b})[: self.k])

    class Small(Provenance):
        def mul(self, a, b):
            return frozenset(names for names in super().mul(a, b) if len(names) < 2)

    graph = Graph.from_edges([(0, 1, 1), (1, 2, 2), (0, 2, 3)], directed=True)
    cases = (Bottlenecks(), ((2, 1),)), (Distinct(2), (3,)), (Small(), {frozenset([(0, 2)])})
    for semiring, expected in cases:
        sums = all_pairs(graph, semiring)
        assert (sums[0, 2], sums.method) == (expected, "topological")
        with pytest.raises(UnsupportedError, match="KShortest and Pareto"):
            sums.walks(0, 2)


@pytest.mark.parametrize("semiring", [KShortest(3), Pareto()], ids=repr)
def test_a_stored_result_still_lists_its_walks(semiring):
    sums = all_pairs(Graph.from_edges([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.4)]), semiring)
    walks = sums.walks("a", "c")
    stored = pickle.loads(pickle.dumps(sums))
    assert (stored.walks("a", "c"), stored.matrix) == (walks, sums.matrix)


def best_walks_in(edges, semiring, size, k):
    tails, heads = (np.array([edge[end] for edge in edges], int) for end in (0, 1))
    graph = WalkGraph(size, tails, heads, objects(edge[2] for edge in edges), semiring=semiring)
    walks = WalkRanking(graph, 0, Budget(None, "", "")).to(size - 1, k)
    return [(label.element, arcs.tolist()) for label, arcs in walks]


@settings(max_examples=40)
@given(
    rule=st.sampled_from([(MinPlus(), sum), (MaxPlus(), sum), (MaxTimes(), math.prod), (MaxMin(), min)]),
    edges=st.lists(st.tuples(st.integers(0, 2), st.integers(1, 2), st.integers(1, 3)), max_size=9),
    k=st.integers(1, 6),
)
def test_best_walks_in_any_selective_semiring(rule, edges, k):
    (semiring, value_of), edges = rule, [(u, min(u + step, 3), weight) for u, step, weight in edges]
    values = [value_of(steps) for vertices, steps in simple_paths(edges, 0) if vertices[-1] == 3]
    walks = best_walks_in(edges, semiring, 4, k)
    assert [value for value, _ in walks] == sorted(values, reverse=semiring != MinPlus())[:k]
    assert len({tuple(walk) for _, walk in walks}) == len(walks)
    for value, walk in walks:
        tails, heads, weights = zip(*(edges[edge] for edge in walk), strict=True)
        assert (0, *heads) == (*tails, 3)
        assert value == value_of(weights)


def test_best_walks_go_round_cycles():
    walks = best_walks_in([(0, 1, 0.5), (1, 0, 0.5)], MaxTimes(), 2, 2)
    assert walks == [(0.5, [0]), (0.125, [0, 1, 0])]
