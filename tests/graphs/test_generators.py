import networkx as nx
import pytest

from semiring.errors import InputError
from semiring.graphs import diamond_chain, grid, layered_graph


def count_paths(g, source, target):
    peer = (nx.DiGraph if g.directed else nx.Graph)(g.edges)
    return len(list(nx.all_shortest_paths(peer, source, target)))


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (1, 4), (4, 3)])
def test_grid(shape):
    g, peer = grid(*shape), nx.grid_2d_graph(*shape)
    assert g.nodes == tuple(peer)
    assert set(map(frozenset, g.edges)) == set(map(frozenset, peer.edges))


@pytest.mark.parametrize("directed", [False, True])
def test_each_diamond_doubles_the_paths(directed):
    g = diamond_chain(5, directed=directed)
    assert (g.num_nodes, g.num_edges, g.directed, count_paths(g, 0, 15)) == (16, 20, directed, 32)


@pytest.mark.parametrize("n", [12, 13, 14, 21])
def test_the_layered_graph_has_exponentially_many_paths_into_its_last_layer(n):
    g = layered_graph(n, directed=True)
    assert g.nodes == tuple(range(n))
    assert count_paths(g, 0, n - 1) == 2 ** (n // 3 - 1) * ((n - 2 * (n // 3)) // 2)


@pytest.mark.parametrize(
    ("make", "sizes"), [(grid, (-1, 2)), (grid, (2, 2.5)), (diamond_chain, (-1,)), (layered_graph, (3,))]
)
def test_bad_sizes(make, sizes):
    with pytest.raises(InputError, match="must be an integer of at least"):
        make(*sizes)
