"""An infinite weight in a file is a closed road, in every format that has weights."""

import io

import numpy as np
import pytest
import scipy.sparse

from semiring import MaxMin
from semiring.algorithms import all_pairs, betweenness
from semiring.errors import GraphFormatError
from semiring.graphs import as_graph
from tests.graphs.files import read, rows

GRAPHML = (
    '<graphml><key id="w" for="edge" attr.name="weight" attr.type="double"/><graph edgedefault="undirected">'
    '<node id="1"/><node id="2"/><node id="3"/><edge source="1" target="2"><data key="w">1</data></edge>'
    '<edge source="2" target="3"><data key="w">1</data></edge>'
    '<edge source="1" target="3"><data key="w">{}</data></edge></graph></graphml>'
)
TRIANGLES = {
    "edgelist": "1 2 1\n2 3 1\n1 3 {}\n",
    "csv": "source,target,weight\n1,2,1\n2,3,1\n1,3,{}\n",
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 1\n3 2 1\n3 1 {}\n",
    "pajek": "*Vertices 3\n*Edges\n1 2 1\n2 3 1\n1 3 {}\n",
    "gml": "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 weight 1 ] "
    "edge [ source 2 target 3 weight 1 ] edge [ source 1 target 3 weight {} ] ]",
    "graphml": GRAPHML,
    "dimacs": "p edge 3 3\ne 1 2 1\ne 2 3 1\ne 1 3 {}\n",
    "metis": "3 3 1\n2 1 3 {0}\n1 1 3 1\n2 1 1 {0}\n",
    "networkx": "1 2 {{'weight': 1}}\n2 3 {{'weight': 1}}\n1 3 {{'weight': '{}'}}\n",
    "adjacency": "0 1 {0}\n1 0 1\n{0} 1 0\n",
    "json": '[{{"source": 1, "target": 2}}, {{"source": 2, "target": 3}}, '
    '{{"source": 1, "target": 3, "weight": "{}"}}]',
}


@pytest.mark.parametrize("spelling", ["inf", "INF", "+INF", "Infinity"])
@pytest.mark.parametrize("name", TRIANGLES)
def test_an_infinite_length_is_no_edge(name, spelling):
    graph = read(TRIANGLES[name].format(spelling), format=name)
    assert list(betweenness(graph).values()) == [0, 1, 0]
    assert all_pairs(graph, MaxMin())[graph.nodes[0], graph.nodes[2]] == float("inf")


@pytest.mark.parametrize("spelling", ["inf", "-Infinity", "∞"])
@pytest.mark.parametrize("name", TRIANGLES)
def test_it_is_no_edge_when_weights_are_ignored_either(name, spelling):
    text = TRIANGLES[name].format(spelling)
    graph = read(text, format=name, weighted=False)
    assert (graph.weighted, graph.num_nodes, graph.num_edges) == (False, 3, 2)
    assert graph.edges == as_graph(read(text, format=name), weight=None).edges


def test_only_the_column_of_weights_can_close_a_road():
    assert read("a,b,inf\nb,c,pos\nc,a,neg\n", weighted=False).num_edges == 3
    assert read("from,to,limit\na,b,inf\n", weighted=False).num_edges == 1
    assert read("a b inf\nb c 1\nc d oops\n", weighted=False).edges == (("b", "c"), ("c", "d"))


def test_a_sparse_matrix_without_weights_drops_its_infinities():
    assert as_graph(scipy.sparse.csr_array([[0, np.inf], [1, 0]]), weight=None).edges == ((1, 0),)


@pytest.mark.parametrize("name", TRIANGLES)
def test_nan_is_refused(name):
    with pytest.raises(GraphFormatError, match=r"(?i)nan"):
        read(TRIANGLES[name].format("NAN"), format=name)


def test_an_array_of_edges_may_hold_infinity():
    file = io.BytesIO()
    np.save(file, np.array([[0, 1, 1], [1, 2, 1], [0, 2, np.inf], [2, 3, 1]]))
    assert list(betweenness(read(file.getvalue())).values()) == [0, 2, 2, 0]
    assert read(file.getvalue(), weighted=False).edges == ((0, 1), (1, 2), (2, 3))


def test_a_road_that_is_closed_one_way_keeps_a_snap_file_directed():
    banner = "# Directed graph (each unordered pair of nodes is saved once)\n"
    assert not read(banner + "1 2 0\n2 1 0\n").directed
    graph = read(banner + "1 2 0\n2 1 inf\n")
    assert graph.directed and rows(graph) == [(1, 2, 0)]


@pytest.mark.parametrize("text", ["a,b,∞\nb,c,∞\na,c,2\n", "b,d,∞\na,c,2\n"])
def test_the_infinity_sign_is_a_number_when_columns_and_headers_are_chosen(text):
    graph = read(text)
    assert rows(graph) == [("a", "c", 2)] and "b" in graph.nodes


def test_an_infinity_has_at_most_one_sign():
    with pytest.raises(GraphFormatError, match=r"line 2: the weight '\+-inf'"):
        read("1 2 1\n2 3 +-inf\n")
