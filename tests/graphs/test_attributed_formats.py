"""GML, GraphML and NetworkX's edge lists, whose edges have named attributes."""

import igraph
import networkx as nx
import pytest

from semiring.errors import GraphFormatError
from semiring.graphs import read_graph
from tests.graphs.files import read, rows, summary

EDGES = [("NA", "null", 0.1), ("null", "007", 2.0), ("007", 'é&"x', 1e-07), ("1e3", "1.0", 3.0)]
NODES = '<node id="a"/><node id="b"/>'


def gml(body):
    return f"graph [\nnode [ id 1 ]\nnode [ id 2 ]\n{body}\n]\n"


def graphml(body, keys="", direction="undirected"):
    return f'<graphml>{keys}\n<graph edgedefault="{direction}">{NODES}\n{body}</graph></graphml>'


@pytest.mark.parametrize(
    "write",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_pajek,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda g, path: nx.write_edgelist(g, path, delimiter=","),
        lambda g, path: nx.to_pandas_edgelist(g).to_csv(path),
        lambda g, path: nx.to_pandas_edgelist(g).to_csv(path, sep=";", decimal=",", index=False),
    ],
)
def test_files_that_networkx_and_pandas_write(write, tmp_path):
    peer = nx.DiGraph()
    peer.add_weighted_edges_from(EDGES)
    write(peer, tmp_path / "g")
    assert rows(read_graph(tmp_path / "g", directed=True)) == EDGES


@pytest.mark.parametrize("format", ["gml", "graphml", "graphmlz", "pajek"])
def test_files_that_igraph_writes(format, tmp_path):
    igraph.Graph.TupleList(EDGES, directed=True, weights=True).write(str(tmp_path / "g"), format=format)
    g = read_graph(tmp_path / "g")
    assert (g.directed, rows(g)) == (True, EDGES)


def test_networkx_lists():
    assert rows(read("(0, 0) (0, 1) {}\n")) == [("(0, 0)", "(0, 1)")]
    assert rows(read("New York\tOslo\t{}\n")) == [("New York", "Oslo")]
    text = "# note\n1 2 {'weight': np.float64(0.5), 'km': 7}\n2 3 {'km': 8}\n"
    assert (read(text).weights, read(text, weight="km").weights) == ((0.5, 1.0), (7, 8))


def test_gml():
    text = """Creator "someone"  # remark
        graph [ directed 1
          edge [ source 2 target 1 value 12345678901234567890123 graphics [ width 3 ] ]
          node [ id 1 label "caf&eacute; [#1]" code "x" ]
          node [ id 2 label "7" code "y" ]
          node [ id 3 ]
        ]"""
    g = read(text)
    assert (g.nodes, g.directed) == (("café [#1]", 7, 3), True)
    assert rows(g) == [(7, "café [#1]", 12345678901234567890123)]
    assert (read(text, label="id").nodes, read(text, label="code").nodes) == ((1, 2, 3), ("x", "y", 3))


def test_gml_repeats_need_no_declaration():
    text = gml("edge [ source 1 target 2 weight 5 ] edge [ source 2 target 1 weight 3 ]")
    assert (read(text).weights, read(text, multigraph=True).weights) == ((3,), (5, 3))


def test_graphml_defaults_and_mixed_directions():
    keys = '<key id="k" for="edge" attr.name="Weight"><default>4</default></key>'
    body = """<node id="c"><data key="shape"><y:Shape xmlns:y="y"><node id="drawn"/></y:Shape></data></node>
        <edge source="a" target="b"><data key="k"> 0.5 </data></edge>
        <edge source="b" target="c" directed="true"/>"""
    g = read(graphml(body, keys))
    assert (g.nodes, rows(g)) == (("a", "b", "c"), [("a", "b", 0.5), ("b", "a", 0.5), ("b", "c", 4.0)])


def test_graphml_nested_graphs_are_flattened():
    body = '<node id="c"><graph><node id="d"/><edge source="d" target="a"/></graph></node>'
    g = read(graphml(body, direction="directed"))
    assert (g.nodes, g.directed, rows(g)) == (("a", "b", "c", "d"), True, [("d", "a")])


def test_the_summary_counts_edges_without_a_weight():
    text = gml("edge [ source 1 target 2 weight 5 ] edge [ source 2 target 1 ]")
    assert summary(text).endswith("weight 1 for 1 edge without another")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (gml("edge [ source 1 target 3 ]"), {}, "line 4: an edge ends at '3', but no node"),
        (gml("edge [ source 1 ]"), {}, "line 4: an edge has no target"),
        (gml("edge [ source 1 source 2 ]"), {}, "line 4: 'source' is given twice"),
        (gml("edge [ source 1 target 2 weight NAN ]"), {}, "line 4: the weight 'NAN'"),
        (gml("edge [ source 1 target 2 km 3 ]"), {}, "cannot tell whether 'km'.*weight='km'"),
        (gml("edge [ source 1 target 2 km 3 ]"), {"weight": "m"}, "no edge has the attribute 'm'.*'km'"),
        (gml(""), {"label": "name"}, "no node has the attribute 'name'"),
        (gml("node [ id 1 ]"), {}, "line 4: two nodes have the id '1'"),
        (gml("node [ ]"), {}, "line 4: a node has no id"),
        (gml('node [ id 3 label "open ]'), {}, "line 4: .*cut off"),
        (gml("directed maybe"), {}, "line 4: 'directed' is 0 or 1"),
        (gml("")[:-2], {}, "line 4: the list 'graph' is not closed"),
        (gml("") + "]", {}, "line 6: this . closes nothing"),
        (gml("") * 2, {}, "line 6: .*only one graph"),
        (graphml("")[:-5], {}, "line 3: the XML is malformed or cut off"),
        (graphml('<edge source="a" target="z"/>'), {}, "line 3: an edge ends at 'z'"),
        (graphml("<hyperedge/>"), {}, "line 3: <hyperedge> is not supported"),
        (graphml("</graph><graph>"), {}, "line 3: .*only one graph"),
        (graphml("", direction="both"), {}, "line 2: edgedefault='both'"),
        ("<graphml/>", {}, "there is no <graph>"),
        ('<?xml version="1.0"?>\n<svg/>', {}, "line 2: expected <graphml>, found <svg>"),
        ('<!DOCTYPE graphml [<!ENTITY e "c">]>' + graphml('<node id="&e;"/>'), {}, "not expanded"),
        ('<!DOCTYPE graphml SYSTEM "none.dtd">' + graphml('<node id="c&e;"/>'), {}, "not expanded"),
        ("a b {}\nb c {'weight': 1\n", {}, "line 2: expected two labels and a dictionary"),
        ("New York Oslo {}\n", {}, "line 1: .*labels that hold spaces"),
        ("a b {'weight': 1 + 1}\n", {}, "line 1: the weight '1 . 1'"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(text, options, message):
    with pytest.raises(GraphFormatError, match=f"^net.*{message}"):
        read(text, "net", **options)
