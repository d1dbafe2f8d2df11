"""Graphs large enough for each technique of the compiled sweep, against NetworkX on exact weights."""

import math
import os
import random
import subprocess
import sys
from fractions import Fraction

import networkx
import numpy as np
import pytest

from semiring import Counting, MinPlus, Product
from semiring.algorithms import betweenness, count_shortest_paths, edge_betweenness, shortest_paths
from semiring.backends.numba_backend.sweep import sweeper
from semiring.backends.numba_backend.sweep.schedule import empty_schedule
from semiring.backends.numba_backend.sweep.search import dispatch as search
from semiring.backends.numba_backend.sweep.search import pruning
from semiring.graphs import Graph, grid


def thinned_grid(side, directed):
    edges = list(grid(side, side).edges)
    edges += [(v, u) for u, v in edges] * directed
    kept = random.Random(0).sample(edges, len(edges) * 9 // 10)
    return (networkx.DiGraph if directed else networkx.Graph)(kept)


def weigh(graph, draw):
    numbers = random.Random(1)
    for _, _, data in graph.edges(data=True):
        data["weight"] = draw(numbers)
        data["exact"] = Fraction(str(data["weight"]))
    return graph


WEIGHTS = {
    "16 bits": lambda numbers: numbers.randint(1, 3),
    "16 bits are too few": lambda numbers: numbers.choice([4000, 4001, 3999]),
    "32 bits are too few": lambda numbers: 2**28 - numbers.randint(1, 3),
    "64 bits are too few": lambda numbers: 2**60 - numbers.randint(1, 3),
    "one word of decimals": lambda numbers: round(numbers.random(), 15),
    "two words of decimals": lambda numbers: numbers.random() ** 3,
    "many words of decimals": lambda numbers: numbers.random() * 10.0 ** numbers.randint(-40, 40),
    "beyond the range of floats": lambda numbers: numbers.choice([1e-300, 1e300, 1.0]),
    "halfway between floats": lambda numbers: numbers.choice([1.0, 2.0**53, 2.0**52 + 1, 0.5]),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", WEIGHTS)
def test_distances_in_every_size_of_word(kind):
    graph = weigh(thinned_grid(9, directed=True), WEIGHTS[kind])
    shown = type(WEIGHTS[kind](random.Random(0)))
    lengths = dict(networkx.all_pairs_dijkstra_path_length(graph, weight="exact"))
    expected = [[shown(lengths[u][v]) if v in lengths[u] else math.inf for v in graph] for u in graph]
    result = shortest_paths(graph, backend="numba")
    assert result.distances.tolist() == result.to_numpy().tolist() == expected
    assert (
        result.distances[40].tolist() == [result.distances[40, j] for j in range(len(graph))] == expected[40]
    )


@pytest.mark.parametrize("directed", [False, True])
def test_a_mesh_is_scheduled_by_dataflow(directed, monkeypatch):
    graph, choices = thinned_grid(24, directed), []
    decide = search.Search.prefers_levels
    monkeypatch.setattr(search.Search, "prefers_levels", lambda *a: choices.append(decide(*a)) or choices[-1])
    expected = networkx.betweenness_centrality(graph, normalized=False)
    assert betweenness(graph, backend="numba") == pytest.approx(expected, rel=1e-11)
    counts = count_shortest_paths(graph, backend="numba")
    assert choices == [False, False]
    some = list(graph)[::50]
    reference = count_shortest_paths(graph, sources=some, backend="python")
    for table in ("counts", "distances"):
        assert counts.to_numpy(table)[::50].tolist() == reference.to_numpy(table).tolist()
    assert np.array_equal(shortest_paths(graph, backend="numba").to_numpy(), counts.to_numpy("distances"))


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
def test_a_full_schedule_is_made_larger(weighted, monkeypatch):
    graph, sizes = weigh(thinned_grid(8, directed=False), WEIGHTS["16 bits"]), []

    def cramped(size, steps):
        sizes.append(steps if sizes else 1)
        return empty_schedule(size, sizes[-1])

    monkeypatch.setattr(search, "empty_schedule", cramped)
    expected = networkx.edge_betweenness_centrality(
        graph, normalized=False, weight="weight" if weighted else None
    )
    assert edge_betweenness(graph, weighted=weighted, backend="numba", workers=1) == pytest.approx(expected)
    assert len(sizes) > 1


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_each_undirected_pair_is_followed_from_one_end(exact, weight, monkeypatch):
    graph, dropped = weigh(thinned_grid(12, directed=False), WEIGHTS["16 bits"]), []
    graph.add_edges_from([((0, 0), "tail"), ("tail", "tip"), ("far", "away")], weight=1)
    prune = pruning.prune
    monkeypatch.setattr(pruning, "prune", lambda *a: dropped.append(prune(*a)) or dropped[-1])
    monkeypatch.setattr(sweeper.NumbaSweeper, "batch_work", (1, 1))
    options = {"weight": weight, "normalized": False}
    ours = {"weighted": bool(weight), "exact": exact, "backend": "numba"}
    for endpoints in (False, True):
        expected = networkx.betweenness_centrality(graph, endpoints=endpoints, **options)
        assert betweenness(graph, endpoints=endpoints, **ours) == pytest.approx(expected, rel=1e-11)
    expected = networkx.edge_betweenness_centrality(graph, **options)
    assert edge_betweenness(graph, **ours) == pytest.approx(expected, rel=1e-11)
    assert max(dropped) > len(graph) // 2


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
def test_a_dense_graph(directed):
    graph = networkx.gnp_random_graph(3 * sweeper._DENSE, 0.4, seed=0, directed=directed)
    graph.add_edges_from([(0, "tail"), ("tail", "tip")])
    lengths = dict(networkx.all_pairs_shortest_path_length(graph))
    expected = [[lengths[u].get(v, math.inf) for v in graph] for u in graph]
    assert shortest_paths(graph, backend="numba").to_numpy().tolist() == expected


@pytest.mark.slow
def test_a_vertex_with_more_arcs_in_than_a_short_word_counts():
    middle = range(2, 70_002)
    graph = Graph.from_edges([(0, v, 1) for v in middle] + [(v, 1, 2) for v in middle], directed=True)
    assert count_shortest_paths(graph, sources=[0], backend="numba").count(0, 1) == 70_000


@pytest.mark.slow
def test_each_part_of_a_product_takes_its_own_kernel():
    graph = grid(40, 40)
    result = count_shortest_paths(
        graph, Product(Counting(), MinPlus()), values=lambda *_: (1, 2), sources=[(0, 0)], backend="numba"
    )
    assert result.count((0, 0), (39, 39)) == (math.comb(78, 39), 156)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [26, 56, 200])
@pytest.mark.parametrize("count", [1, 40])
def test_heavy_tailed_weights_take_few_scans(bits, count, monkeypatch):
    graph = weigh(thinned_grid(40, directed=False), lambda numbers: 2 ** numbers.randrange(bits))
    sources, scans, settle = list(graph)[:count], [], search.LabelCorrectingSearch.settle
    monkeypatch.setattr(
        search.LabelCorrectingSearch, "settle", lambda *a: (settle(*a), scans.append(a[0].scans))[0]
    )
    found, expected = (
        count_shortest_paths(graph, sources=sources, backend=backend) for backend in ("numba", "python")
    )
    assert (found.distances, found.counts) == (expected.distances, expected.counts)
    assert max(scans) < (2 * min(count, 32) + 6) * len(graph)


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx,+avx2"])
def test_these_pass_on_narrower_processors(features):
    if features and not np._core._multiarray_umath.__cpu_features__.get("AVX2"):
        pytest.skip("this processor has no AVX2")
    processor = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    command = [sys.executable, "-m", "pytest", "-q", "-m", "", "-k", "not narrower and not heavy", __file__]
    run = subprocess.run(command, env=os.environ | processor, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
