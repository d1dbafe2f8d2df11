from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
import rustworkx
from scipy import sparse

from semiring.errors import InputError
from semiring.graphs import Graph, as_graph
from tests.graphs.files import rows

EDGES = [(0, 1, 0.1), (0, 1, 5), (1, 2, 2), (2, 2, 7)]


def from_networkx(directed):
    g = nx.empty_graph(4, nx.MultiDiGraph if directed else nx.MultiGraph)
    g.add_edges_from((u, v, {"weight": weight, "km": 3}) for u, v, weight in EDGES)
    return g


def from_igraph(directed):
    attributes = {"weight": [edge[2] for edge in EDGES], "km": [3] * 4}
    return igraph.Graph(4, [edge[:2] for edge in EDGES], directed=directed, edge_attrs=attributes)


def from_rustworkx(directed):
    g = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
    g.add_nodes_from(range(4))
    g.add_edges_from([(u, v, {"weight": weight, "km": 3}) for u, v, weight in EDGES])
    return g


each_library = pytest.mark.parametrize("make", [from_networkx, from_igraph, from_rustworkx])


@each_library
@pytest.mark.parametrize("directed", [False, True])
def test_vertices_edges_direction_and_weights(make, directed):
    g = as_graph(make(directed))
    assert (g.nodes, g.directed, rows(g)) == ((0, 1, 2, 3), directed, [(0, 1, 0.1), (1, 2, 2)])
    assert rows(as_graph(make(directed), multigraph=True)) == EDGES[:3]


@each_library
def test_choosing_the_weight(make):
    assert as_graph(make(True), weight="km").weights == (3, 3)
    assert as_graph(make(True), weight=lambda *edge: Fraction(1, edge[-1]["km"])).weights[0] == Fraction(1, 3)
    assert not as_graph(make(True), weight=None).weighted
    with pytest.raises(InputError, match="no edge has the attribute 'miles'; choose one of 'weight', 'km'"):
        as_graph(make(True), weight="miles")


@each_library
def test_changing_direction(make):
    assert as_graph(make(False), directed=True).edges == ((0, 1), (1, 0), (1, 2), (2, 1))
    assert not as_graph(make(True), directed=False).directed


@pytest.mark.parametrize(
    "path", [nx.path_graph(3), igraph.Graph([(0, 1), (1, 2)]), rustworkx.generators.path_graph(3)]
)
def test_graphs_without_weights(path):
    assert rows(as_graph(path)) == [(0, 1), (1, 2)]


@pytest.mark.parametrize("empty", [nx.Graph(), igraph.Graph(), rustworkx.PyGraph(), np.empty((0, 0))])
def test_empty_graphs(empty):
    assert as_graph(empty).nodes == ()


def test_networkx_conventions():
    g = nx.Graph([("a", (0, 1), {"weight": 5}), ((0, 1), "c")])
    assert rows(as_graph(g)) == [("a", (0, 1), 5), ((0, 1), "c", 1)]
    assert rows(as_graph(g, weight=lambda u, v, data: data.get("weight"))) == [("a", (0, 1), 5)]
    assert rows(as_graph(g.subgraph([(0, 1), "c"]))) == [((0, 1), "c")]
    assert as_graph(nx.DiGraph([(1, 2)]).reverse(copy=False)).edges == ((2, 1),)


def test_igraph_names_are_labels_unless_they_repeat():
    assert as_graph(igraph.Graph([(0, 1)], vertex_attrs={"name": ["x", "y"]})).nodes == ("x", "y")
    assert as_graph(igraph.Graph([(0, 1)], vertex_attrs={"name": ["x", "x"]})).nodes == (0, 1)


def test_rustworkx_with_removed_vertices_and_numbers_as_payloads():
    g = rustworkx.PyDiGraph()
    g.extend_from_weighted_edge_list([(0, 1, 4), (1, 2, 5), (3, 2, 6), (0, 3, 7)])
    g.remove_node(1)
    assert (as_graph(g).nodes, rows(as_graph(g))) == ((0, 2, 3), [(3, 2, 6), (0, 3, 7)])


def test_in_a_dense_array_only_zero_and_infinity_mean_no_edge():
    g = as_graph(np.array([[0, 1e-9, 1], [np.inf, 0, 1e-9], [0, 0, 0]]))
    assert (g.directed, rows(g)) == (True, [(0, 1, 1e-9), (0, 2, 1.0), (1, 2, 1e-9)])


def test_arrays_of_booleans_objects_and_masked_values():
    assert rows(as_graph(np.array([[False, True], [False, False]]))) == [(0, 1)]
    assert rows(as_graph(np.array([[0, 10**30], [0, 0]]))) == [(0, 1, 10**30)]
    assert rows(as_graph(np.ma.masked_equal([[9, 0], [9, 9]], 9))) == [(0, 1, 0)]


@pytest.mark.parametrize("format", ["coo", "csr", "csc", "lil"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
def test_a_stored_zero_is_an_edge(kind, format):
    matrix = kind(([0, 4], ([0, 1], [1, 2])), shape=(3, 3)).asformat(format)
    assert rows(as_graph(matrix)) == [(0, 1, 0), (1, 2, 4)]


def test_the_filling_of_sparse_blocks_is_no_edge():
    assert rows(as_graph(sparse.bsr_array(np.array([[0, 4], [0, 0]]), blocksize=(2, 2)))) == [(0, 1, 4)]


def test_repeated_sparse_entries_are_not_summed():
    matrix = sparse.coo_array(([5, 3], ([0, 0], [1, 1])), shape=(2, 2))
    with pytest.warns(RuntimeWarning, match=r"repeats the entry \(0, 1\).*multigraph=True"):
        assert rows(as_graph(matrix)) == [(0, 1, 3)]
    assert as_graph(matrix, multigraph=True).weights == (5, 3)


def test_a_graph_is_copied_only_to_change_it():
    g = Graph.from_edges([(1, 2, 5), (1, 2, 3)], multigraph=True)
    assert as_graph(g) is g
    assert rows(as_graph(g, weight=None)) == [(1, 2), (1, 2)]
    assert rows(as_graph(g, multigraph=False, directed=True)) == [(1, 2, 3), (2, 1, 3)]


@pytest.mark.parametrize(
    ("obj", "options", "message"),
    [
        ([(1, 2)], {}, "Graph.from_edges for a list"),
        (np.ones((3, 2)), {}, "is square"),
        (np.array([[0, np.nan], [0, 0]]), {}, "edge 0→1 has weight nan"),
        (np.eye(2, dtype=complex), {}, "real numbers"),
        (np.eye(2), {"weight": "km"}, "no edge attributes"),
        (np.ones((2, 2)), {"directed": False, "multigraph": True}, "one triangle"),
        (igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [1, None]}), {}, "edge 1–2 has weight None"),
    ],
)
def test_bad_objects(obj, options, message):
    with pytest.raises(InputError, match=message):
        as_graph(obj, **options)


def test_keys_of_a_networkx_multigraph_are_not_taken_for_weights():
    assert Graph.from_edges(nx.path_graph(3).edges).edges == ((0, 1), (1, 2))
    with pytest.raises(InputError, match="key, not a weight"):
        Graph.from_edges(nx.MultiGraph([(0, 1), (0, 1)]).edges)
