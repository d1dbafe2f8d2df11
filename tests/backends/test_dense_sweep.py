"""The sweeps by products on BLAS, which `auto` takes for dense unweighted graphs."""

import math
from itertools import product

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import Capped, Counting, Modular
from semiring.algorithms import betweenness, count_shortest_paths, edge_betweenness, stream_counts, stress
from semiring.backends.auto import searches
from semiring.backends.numpy_backend.dense_sweep import DenseSweeper
from semiring.graphs import Graph
from tests.support import path_oracle as oracle
from tests.support.building import as_reported, graph_of


@pytest.fixture
def searched(monkeypatch):
    """Lists the number of sources in each batch that runs on products."""
    batches = []

    def recording(job):
        return lambda sweeper, sources, *rest: batches.append(len(sources)) or job(sweeper, sources, *rest)

    monkeypatch.setattr(DenseSweeper, "forward", recording(DenseSweeper.forward))
    return batches


@pytest.fixture
def eager_auto(monkeypatch):
    for name in ("_LEAST_DENSE_SIZE", "_LEAST_DENSE_SOURCES"):
        monkeypatch.setattr(searches, name, 1)
    monkeypatch.setattr(searches, "_products_pay", lambda *_, **__: True)


def in_layers(*widths):
    """Each vertex has an edge to every vertex of the next layer."""
    layers = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    edges = [edge for k in range(len(widths) - 1) for edge in product(layers[k], layers[k + 1])]
    return Graph.from_arrays(*np.array(edges).T, directed=True, nodes=range(sum(widths)))


@given(oracle.cases([[1]]), st.sampled_from([Counting(), Modular(2), Capped(2)]))
def test_counts_match_brute_force(eager_auto, case, semiring):
    paths, vertices = oracle.shortest(case), range(case.size)
    result = count_shortest_paths(graph_of(case), semiring)
    counts = [[semiring.element(len(paths[u, v])) for v in vertices] for u in vertices]
    assert result.counts.tolist() == counts
    assert result.distances.tolist() == [[as_reported(case, paths[u, v]) for v in vertices] for u in vertices]


@pytest.mark.parametrize("directed", [False, True])
def test_auto_takes_products_for_a_dense_graph(searched, directed):
    graph = networkx.gnp_random_graph(300, 0.6, seed=0, directed=directed)
    graph.add_node(300)
    counted, expected = (count_shortest_paths(graph, backend=backend) for backend in ("auto", "numba"))
    assert (counted.backend, counted.method, sum(searched)) == ("numpy", "sweep", 301)
    assert (counted.counts, counted.distances) == (expected.counts, expected.distances)
    assert [row for block in stream_counts(graph, block_size=200) for row in block.counts.tolist()] == (
        expected.counts.tolist()
    )


def test_other_jobs_keep_to_the_searches(searched):
    dense, sparse = (networkx.gnp_random_graph(256, density, seed=0) for density in (0.6, 0.05))
    for job in (betweenness, edge_betweenness, stress):
        job(dense)
    count_shortest_paths(sparse)
    count_shortest_paths(dense, cutoff=1)
    count_shortest_paths(dense, sources=range(5))
    count_shortest_paths(dense, backend="numba")
    doubled = Graph.from_edges([*dense.edges, *dense.edges], multigraph=True)
    assert count_shortest_paths(doubled).count(*next(iter(dense.edges))) == 2
    assert searched == []


def test_counts_beyond_single_floats_are_exact(eager_auto, searched):
    graph = in_layers(1, 259, 259, 259, 1)
    # A hub that reaches and is reached by all in two steps would be a short cut, so the check is skipped.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DenseSweeper, "is_shallow", lambda _: True)
        result = count_shortest_paths(graph, sources=[0, 778])
    assert (result.count(0, 778), result.distance(778, 0), searched) == (259**3, math.inf, [2])
    assert 259**3 > 2**24


@pytest.mark.parametrize(("size", "by_products"), [(5, True), (6, False)])
def test_a_path_of_five_edges_is_too_deep(eager_auto, searched, size, by_products):
    graph = networkx.path_graph(size)
    graph.add_edges_from((2, leaf) for leaf in range(size, size + 3))
    assert count_shortest_paths(graph).distance(0, size - 1) == size - 1
    assert bool(searched) == by_products
