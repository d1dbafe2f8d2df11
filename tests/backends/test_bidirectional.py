"""The search between pairs, against a list of all simple paths."""

import math
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from semiring import Graph, Router
from semiring.backends import EdgeList
from semiring.backends.operations.pair_search import bidirectional_search
from semiring.backends.primitives import NO_PATH, whole_numbers
from tests.support import path_oracle

BACKENDS = pytest.mark.parametrize("name", ["python", pytest.param("numba", marks=pytest.mark.slow)])
LENGTHS = [[1], [1, 2], [1, 1, 2, 3], [1, 5, 6], [2**54, 2**54 + 1, 1], [2**70, 2**71, 2**70 + 1]]


def edge_list(size, edges, directed):
    tails, heads = (np.array([edge[end] for edge in edges], np.int32) for end in (0, 1))
    lengths = [edge[2] for edge in edges]
    return EdgeList(size, tails, heads, None if set(lengths) <= {1} else whole_numbers(lengths), directed)


def random_graph(size, edges, heaviest, directed):
    random = np.random.default_rng(0)
    lengths = None if heaviest == 1 else random.integers(1, heaviest + 1, edges)
    return EdgeList(size, *random.integers(size, size=(2, edges)), lengths, directed)


def diamonds(count, length):
    """A chain with 3**count shortest paths from vertex 0 to vertex `count`."""
    return edge_list(count + 1, [(v, v + 1, length) for v in range(count) for _ in range(3)], False)


@BACKENDS
@given(case=path_oracle.cases(LENGTHS))
def test_routes_and_shares_match_brute_force(name, case):
    search, expected = bidirectional_search(edge_list(*case), name, 0), path_oracle.shortest(case)
    assert search.backend == name or max(edge[2] for edge in case.edges) > 2**64
    sources, targets = np.array(list(expected)).T
    distances = [paths[0].length if paths else NO_PATH for paths in expected.values()]
    assert search.distances(sources, targets).tolist() == distances
    for (pair, paths), distance in zip(expected.items(), distances, strict=True):
        assert search.distance(*pair) == distance
        found = search.path(*pair)
        assert tuple(found) in [path.edges for path in paths] if paths else found is None
        assert sorted(search.tight_edges(*pair)) == sorted({edge for path in paths for edge in path.edges})
    apart = sources[sources != targets], targets[sources != targets]
    inner, along = path_oracle.traffic(case)
    with_ends, _ = path_oracle.traffic(case, endpoints=True)
    for scored, scores in ("inner vertices", inner), ("vertices", with_ends), ("edges", along):
        assert search.shares(*apart, scored).tolist() == pytest.approx(scores)


@BACKENDS
@pytest.mark.parametrize("length", [1, 2])
def test_shares_of_counts_beyond_floats(name, length):
    search = bidirectional_search(diamonds(700, length), name, 0)
    shares = search.shares(np.array([0, 0, 1]), np.array([2, 700, 2]), "edges")
    assert shares.tolist() == pytest.approx([2 / 3] * 3 + [1] * 3 + [1 / 3] * 3 * 698)


@BACKENDS
def test_many_long_paths(name):
    search = bidirectional_search(edge_list(300, [(v, v + 1, 1) for v in range(299)], True), name, 0)
    for source in range(40):
        assert search.path(source, 299).tolist() == list(range(source, 299))


@BACKENDS
def test_a_search_reaches_and_allocates_little_of_a_large_graph(name):
    graph = random_graph(40_000, 160_000, 1, False)
    search, (sources, targets) = bidirectional_search(graph, name, 0), np.arange(40).reshape(2, 20)
    assert search.distances_and_steps(sources, targets)[1] < 20 * 4 * math.sqrt(2 * 160_000)
    tracemalloc.start()
    search.path(graph.tails[0], graph.heads[0])  # this may load a kernel
    tracemalloc.reset_peak()
    before, _ = tracemalloc.get_traced_memory()
    assert search.path(graph.tails[1], graph.heads[1]).tolist() == [1]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - before < graph.size


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("heaviest", [1, 3, 1000])
def test_threads_and_copies_take_the_steps_of_the_reference(heaviest, directed):
    graph = random_graph(400, 1000, heaviest, directed)
    reference, compiled = (bidirectional_search(graph, name, 0) for name in ("python", "numba"))
    sources, targets = np.random.default_rng(1).permutation(400).reshape(2, 200)

    def answers(search):
        distances, steps = search.distances_and_steps(sources, targets)
        paths = [None if path is None else path.tolist() for path in map(search.path, sources, targets)]
        return distances.tolist(), steps, paths, list(map(sorted, map(search.tight_edges, sources, targets)))

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(answers, [compiled] * 8 + [pickle.loads(pickle.dumps(compiled))]))
    assert found == [answers(reference)] * 9
    for scored in "inner vertices", "vertices", "edges":
        expected = reference.shares(sources, targets, scored)
        np.testing.assert_allclose(compiled.shares(sources, targets, scored), expected)


@BACKENDS
@pytest.mark.parametrize("length", [1, 2])
def test_a_router_counts_beyond_words_and_floats(name, length):
    chain = Graph.from_edges([(v, v + 1, length) for v in range(700) for _ in range(3)], multigraph=True)
    router, targets = Router(chain, method="bidirectional", backend=name), [33, 34, 41, 700]
    assert [router.count(0, target) for target in targets] == [3**target for target in targets]
    assert (router.distance(700, 0), router.count(700, 0)) == (700 * length, 3**700)


def test_graphs_that_the_search_cannot_serve():
    graph = diamonds(2, 2)
    for change in {"tolerance": 0.1}, {"cutoffs": (3,)}, {"lengths": np.arange(6)}:
        assert bidirectional_search(replace(graph, **change), "python", 0) is None
