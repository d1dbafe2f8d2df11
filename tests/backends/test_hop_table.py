"""Tables of hops by the search from 256 sources at once, against SciPy."""

import networkx
import numpy as np
import pytest
from scipy.sparse import csgraph

from semiring.algorithms import shortest_paths
from semiring.backends.numba_backend.sweep import sweeper
from semiring.backends.numba_backend.sweep.search import wide_bfs


@pytest.fixture
def found(monkeypatch):
    """Lists the type of word in which each wide search ended, or None where it gave up."""
    words, search = [], wide_bfs.HopTable.lanes

    def recorded(table, sources):
        lanes = search(table, sources)
        words.append(None if lanes is None else lanes.dtype)
        return lanes

    monkeypatch.setattr(wide_bfs.HopTable, "lanes", recorded)
    monkeypatch.setattr(sweeper, "_MANY_SOURCES", 1)
    return words


def check(graph, sources=None, workers=None):
    matrix = networkx.to_scipy_sparse_array(graph, nodelist=range(len(graph)), format="csr").toarray()
    expected = csgraph.shortest_path(matrix, unweighted=True, indices=sources)
    result = shortest_paths(graph, sources=sources, backend="numba", method="sweep", workers=workers)
    table = result.to_numpy()
    assert np.array_equal(table, expected)
    assert table.dtype == (float if np.isinf(expected).any() else np.int64)
    assert result.distances[len(table) - 1].tolist() == expected[-1].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("num_sources", [1, 31, 33, 255, 256, 257, 600])
@pytest.mark.parametrize(("edges", "directed"), [(700, False), (1500, True), (6000, False)])
def test_groups_of_every_size(found, num_sources, edges, directed):
    graph = networkx.gnm_random_graph(600, edges, seed=0, directed=directed)
    check(graph, np.random.default_rng(0).permutation(600)[:num_sources].tolist())
    assert found == [np.int8] * -(-num_sources // 256)


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "word"), [(126, np.int8), (127, np.int16), (128, np.int16)])
def test_a_depth_at_the_end_of_a_byte(found, depth, word):
    check(networkx.path_graph(depth + 1), [0, 1, 2])
    assert found == [word]


@pytest.mark.slow
def test_a_depth_at_the_end_of_two_bytes(found):
    table = shortest_paths(
        networkx.path_graph(2**15), sources=[0], backend="numba", method="sweep"
    ).to_numpy()
    assert (table.tolist(), found) == ([list(range(2**15))], [np.int32])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph])
def test_a_long_cycle_is_left_to_the_narrow_search(found, kind):
    check(networkx.cycle_graph(700, kind), workers=1)
    assert found == [None]
