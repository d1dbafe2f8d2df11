"""Attributes stay with their vertices and edges: from files and libraries, through edits, and into files."""

import io
import json
import math
import pickle
import random
import warnings
from decimal import Decimal

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import rustworkx

from semiring.algorithms import Router, betweenness, edge_betweenness
from semiring.errors import GraphFormatError
from semiring.graphs import as_graph, read_graph, write_graph
from semiring.graphs.parsing import limits
from tests.graphs.files import read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AWKWARD = "007 \"]></data>&amp;<b> 'é'\tz"


def town():
    graph = nx.DiGraph()
    graph.add_node("a", x=0.1, y=-2.5, code="007", hub=True)
    graph.add_node("b", x=3.0, y=4.0, code="12")
    graph.add_edge("a", "b", weight=2, road=AWKWARD, lanes=2**60 + 1)
    graph.add_edge("b", "a", weight=3, road="1.5")
    return graph


NODE_DATA = {
    "x": {"a": 0.1, "b": 3},
    "y": {"a": -2.5, "b": 4},
    "code": {"a": "007", "b": "12"},
    "hub": {"a": True},
}
EDGE_DATA = {"road": {("a", "b"): AWKWARD, ("b", "a"): "1.5"}, "lanes": {("a", "b"): 2**60 + 1}}
PEERS = {
    "graphml": (nx.write_graphml, nx.read_graphml),
    "gexf": (nx.write_gexf, nx.read_gexf),
    "gml": (nx.write_gml, None),
    "json": (
        lambda graph, file: file.write(json.dumps(nx.node_link_data(graph)).encode()),
        lambda file: nx.node_link_graph(json.load(file)),
    ),
}


def written(graph, format, **scores):
    write_graph(graph, file := io.BytesIO(), format, **scores)
    return file.getvalue()


@pytest.mark.parametrize("format", PEERS)
def test_what_networkx_writes(format):
    PEERS[format][0](town(), file := io.BytesIO())
    graph = read(file.getvalue(), attributes=True)
    quoted = (
        {"lanes": {("a", "b"): str(2**60 + 1)}} if format == "gml" else {}
    )  # GML's integers have 32 bits.
    assert (graph.node_data, graph.edge_data) == (NODE_DATA, EDGE_DATA | quoted)
    plain = read(file.getvalue())
    assert (plain.node_data, plain.edge_data, plain.weights) == ({}, {}, graph.weights)


@pytest.mark.parametrize("format", ["graphml", "gexf", "json"])
def test_networkx_reads_what_is_written_back(format):
    original = town()
    original.nodes["a"][AWKWARD] = "=1+1"
    graph = as_graph(original, attributes=True)
    peer = PEERS[format][1](io.BytesIO(written(graph, format)))
    assert all(data.items() <= peer.nodes[node].items() for node, data in original.nodes(data=True))
    assert all(data.items() <= peer[u][v].items() for u, v, data in original.edges(data=True))
    back = read(written(graph, format), attributes=True)
    assert (back.node_data, back.edge_data) == (graph.node_data, EDGE_DATA)
    if format == "gexf":
        assert peer.nodes["a"]["viz"] == {"position": {"x": 0.1, "y": -2.5, "z": 0}}


def test_other_libraries():
    for peer in (town(), igraph.Graph.from_networkx(town(), "name")):
        graph = as_graph(peer, attributes=True)
        assert (graph.node_data, graph.edge_data) == (NODE_DATA, EDGE_DATA)
        assert as_graph(peer).edge_data == {}
    assert nx.utils.graphs_equal(graph.to_networkx(), town())
    assert graph.to_pandas()["lanes"].tolist() == [2**60 + 1, None]
    peer = rustworkx.PyGraph()
    peer.add_nodes_from(["gone", "a", {"x": 1}])
    peer.remove_node(0)
    peer.add_edge(1, 2, {"weight": 2, "road": "A1"})
    graph = as_graph(peer, attributes=True)
    assert (graph.node_data, graph.edge_data) == (
        {"payload": {1: "a"}, "x": {2: 1}},
        {"road": {(1, 2): "A1"}},
    )


def test_a_function_of_weights_hides_edges_with_their_attributes():
    peer = nx.MultiGraph([(0, 1, {"n": 1, "kind": "x"}), (0, 1, {"n": 2, "kind": "x"}), (1, 2, {"n": 3})])
    graph = as_graph(peer, weight=lambda u, v, data: data["n"] - 1 or None, multigraph=True, attributes=True)
    assert graph.edge_data["n"] == {(0, 1, 1): 2, (1, 2, 0): 3}
    graph = as_graph(
        peer, weight=lambda u, v, data: sum(each["n"] for each in data.values()), attributes=True
    )
    assert graph.edge_data == {"kind": {(0, 1): "x"}, "n": {(1, 2): 3}}


def test_attributes_are_a_copy_that_cannot_change():
    graph = as_graph(peer := town(), attributes=True)
    peer.nodes["a"]["x"] = peer["a"]["b"]["road"] = 9
    assert (graph.node_data, graph.edge_data) == (NODE_DATA, EDGE_DATA)
    with pytest.raises(TypeError, match="make a copy"):
        graph.node_data["x"]["a"] = 1
    assert pickle.loads(pickle.dumps(graph.edge_data)) == EDGE_DATA
    assert as_graph(Router(graph).with_weights([1, math.inf])).edge_data == EDGE_DATA
    bare = as_graph(graph, attributes=False)
    assert (bare.node_data, bare.edge_data, as_graph(graph)) == ({}, {}, graph)


@pytest.mark.parametrize("multigraph", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_each_edge_keeps_the_number_of_its_row(directed, multigraph):
    """The oracle is the list of rows, which has loops, closed edges and repeats with many ties."""
    rng = random.Random(0)

    def check(graph, rows):
        groups = {}
        for u, v, weight, number in rows:
            groups.setdefault((u, v) if graph.directed else frozenset((u, v)), []).append((weight, number))
        found = {}
        for (u, v, *_), number in graph.edge_data.get("row", {}).items():
            found.setdefault((u, v) if graph.directed else frozenset((u, v)), set()).add(number)
        kept = (lambda group: group) if multigraph else (lambda group: [min(group)])
        assert found == {pair: {number for _, number in kept(group)} for pair, group in groups.items()}
        numbers = list(graph.edge_data.get("row", {}).values())
        weight_of = {number: weight for *_, weight, number in rows}
        assert list(graph.weights) == [weight_of[number] for number in numbers[: graph.num_edges]]

    for _ in range(40):
        rows = [
            (rng.randrange(5), rng.randrange(5), rng.choice([-1, 1, 1, 2, math.inf]), i) for i in range(14)
        ]
        text = "source,target,weight,row\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
        with warnings.catch_warnings(action="ignore"):
            graph = read(text, directed=directed, multigraph=multigraph, attributes=True)
        check(graph, rows)
        check(pickle.loads(pickle.dumps(graph)), rows)
        check(graph.without(graph.nodes[:1]), [row for row in rows if graph.nodes[0] not in row[:2]])
        part = graph.largest_component(strong=True)
        check(part, [row for row in rows if set(row[:2]) <= set(part.nodes)])
        if not directed:
            check(as_graph(graph, directed=True), rows + [(v, u, *rest) for u, v, *rest in rows])
        if multigraph:
            edge, number = rng.choice(list(graph.edge_data["row"].items()))
            check(graph.without(edges=[edge]), [row for row in rows if row[3] != number])
            closed = [(*row[:2], math.inf, number) if row[3] == number else row for row in rows]
            check(graph.with_weights({edge: math.inf}), closed)
        else:
            numbers = list(graph.edge_data["row"].values())[: graph.num_edges]
            for changed in (graph.with_weights([-5] * graph.num_edges), as_graph(graph, weight=None)):
                assert all(
                    changed.edge_data["row"][edge] == n
                    for edge, n in zip(graph.edges, numbers, strict=True)
                    if edge[0] != edge[1]
                )


def test_vertices_keep_theirs_through_edits():
    graph = as_graph(town(), attributes=True)
    assert graph.subgraph(["b"]).node_data == {"x": {"b": 3}, "y": {"b": 4}, "code": {"b": "12"}}
    for changed in (
        graph.with_weights([1, 1]),
        as_graph(graph, weight=None),
        pickle.loads(pickle.dumps(graph)),
    ):
        assert changed.node_data == NODE_DATA


def test_merging_edges_with_other_attributes_gives_a_warning():
    with pytest.warns(RuntimeWarning, match="those of 1 edge, such as an edge 'a'–'b'.*multigraph=True"):
        graph = read("source,target,weight,road\na,b,5,old\nb,a,2,new\n", attributes=True)
    assert graph.edge_data["road"]["a", "b"] == graph.edge_data["road"]["b", "a"] == "new"
    assert betweenness(graph, weighted=False) == {"a": 0, "b": 0}
    with pytest.warns(RuntimeWarning, match="attributes of the lightest"):
        as_graph(as_graph(town(), attributes=True), directed=False)
    assert read("source,target,road\na,b,A1\nb,a,A1\n", attributes=True).num_edges == 1


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["007", "12"], {}, ["007", "12"]),
        (["+4930", "12"], {}, ["+4930", "12"]),
        (["192.168.100.200", "12"], {}, ["192.168.100.200", "12"]),
        (["1e999", "12"], {}, ["1e999", "12"]),
        (["NA", "DE"], {}, ["NA", "DE"]),
        (["NA", "-12"], {}, [None, -12]),
        (["", str(2**70)], {}, [None, 2**70]),
        (["2,5", "3"], {}, [2.5, 3.0]),
        (["2.5", "inf"], {}, [2.5, math.inf]),
        (["2,5", "3.5"], {}, ["2,5", "3.5"]),
        (["1.234", "3"], {}, ["1.234", "3"]),
        (["1.234", "3"], {"decimal": ","}, [1234, 3]),
        (["1,130.25", "2,000"], {}, [1130.25, 2000.0]),
        (["1\u00a0130,25", "3"], {}, [1130.25, 3.0]),
        (["123 456 789", "3"], {}, ["123 456 789", "3"]),
        (["TRUE", "false"], {}, [True, False]),
    ],
)
def test_a_column_holds_numbers_only_if_every_cell_is_one(cells, options, expected):
    graph = read("from;to;weight;c\na;b;1;{}\nb;c;1;{}\n".format(*cells), attributes=True, **options)
    assert repr(list(map(graph.edge_data["c"].get, graph.edges))) == repr(expected)


def arrays(**columns):
    np.savez(file := io.BytesIO(), **columns)
    return file.getvalue()


YED = """<graphml xmlns:y="y"><key id="d" for="node"/><key id="k" for="edge" attr.name="toll" attr.type="int">
<default>4</default></key><graph><node id="n0"><data key="d"><y:ShapeNode><y:Geometry x="1" y="2" width="10"
height="4"/><y:NodeLabel>a</y:NodeLabel></y:ShapeNode></data></node><node id="n1"/>
<edge source="n0" target="n1"/></graph></graphml>"""
GEXF = """<gexf xmlns:viz="v"><graph><nodes><node id="Q7" label="a"><viz:position x="1" y="2" z="0"/>
</node></nodes><edges><edge source="Q7" target="Q7" label="12"/></edges></graph></gexf>"""
PAJEK = """*Network n\n*Vertices 2\n1 "a b" 0.1 .2 box ic Red\n2 "c"\n*Arcs :1 "likes"\n1 2 3 l "x y"
*Arcs :2 "knows"\n2 1 c Blue\n*Partition age\n*Vertices 2\n30\n40\n"""
TNTP = """<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 2\n~\tinit_node\tterm_node\tlength\tcapacity\ttoll\t;
\t1\t2\t5\t900.5\t\t;\n\t2\t1\t5\t800\t3\t;\n"""
CYTOSCAPE = '{"elements": {"nodes": [{"data": {"id": "a", "tags": [1, "2"]}, "position": {"x": 1, "y": 2}}]}}'


@pytest.mark.parametrize(
    ("content", "options", "node_data", "edge_data"),
    [
        (YED, {"weighted": False}, {"x": {"a": 6}, "y": {"a": 4}}, {"toll": {("a", "n1"): 4}}),
        (GEXF, {}, {"x": {"a": 1}, "y": {"a": 2}, "id": {"a": "Q7"}}, {"label": {("a", "a"): "12"}}),
        (
            GEXF,
            {"label": "id"},
            {"x": {"Q7": 1}, "y": {"Q7": 2}, "label": {"Q7": "a"}},
            {"label": {("Q7", "Q7"): "12"}},
        ),
        (
            PAJEK,
            {},
            {
                "x": {"a b": 0.1},
                "y": {"a b": 0.2},
                "shape": {"a b": "box"},
                "ic": {"a b": "Red"},
                "age": {"a b": 30, "c": 40},
            },
            {
                "l": {("a b", "c"): "x y"},
                "c": {("c", "a b"): "Blue"},
                "relation": {("a b", "c"): "likes", ("c", "a b"): "knows"},
            },
        ),
        (TNTP, {}, {}, {"capacity": {(1, 2): 900.5, (2, 1): 800}, "toll": {(2, 1): 3}}),
        (CYTOSCAPE, {}, {"tags": {"a": [1, "2"]}, "x": {"a": 1}, "y": {"a": 2}}, {}),
        (
            'graph [ node [ id 5 t 1 t "2" graphics [ x 1.5 fill "#f00" ] ] ]',
            {},
            {"t": {5: [1, "2"]}, "x": {5: 1.5}, "graphics.fill": {5: "#f00"}},
            {},
        ),
        (
            "a b {'weight': 1, 'c': '12', 'p': (1, 2)}\n",
            {},
            {},
            {"c": {("a", "b"): "12"}, "p": {("a", "b"): (1, 2)}},
        ),
        ("a pp b\nb pd c\n", {"format": "sif", "relation": "pd"}, {}, {"interaction": {("b", "c"): "pd"}}),
        ("2 1 110\n4 7 2\n5 8 1\n", {"format": "metis"}, {"size": {1: 4, 2: 5}, "weight": {1: 7, 2: 8}}, {}),
        (
            ",source,target,c,c,\n0,a,b,x,y,\n1,b,c,,,\n",
            {},
            {},
            {"c": {("a", "b"): "x"}, "c (5)": {("a", "b"): "y"}},
        ),
        ("a b inf 7\nb c 2 8\n", {"weight": 3}, {}, {"column 4": {("a", "b"): 7, ("b", "c"): 8}}),
        ("source,target,weight\na,b,inf\nb,c,2\n", {"weighted": False}, {}, {"weight": {("b", "c"): 2}}),
        (arrays(source=[1], target=[2], weight=[3], c=np.float32([0.1])), {}, {}, {"c": {(1, 2): 0.1}}),
    ],
    ids=range(14),
)
def test_each_format(content, options, node_data, edge_data):
    graph = read(content, attributes=True, **options)
    assert (graph.node_data, graph.edge_data) == (node_data, edge_data)


@pytest.mark.slow
def test_parquet_keeps_its_types_and_a_workbook_its_codes():
    columns = {
        "source": [1],
        "target": [2],
        "weight": [3],
        "text": ["12"],
        "f": [2.0],
        "d": [Decimal("0.10")],
        "b": [True],
    }
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    graph = read(file.getvalue(), attributes=True)
    assert repr([values[1, 2] for values in graph.edge_data.values()]) == "['12', 2.0, Decimal('0.10'), True]"
    assert pyarrow.parquet.read_table(io.BytesIO(written(graph, "parquet")))["text"].to_pylist() == ["12"]
    pd.DataFrame({"source": [1], "target": [2], "weight": [3], "c": ["007"], "n": [0.5]}).to_excel(
        file := io.BytesIO()
    )
    assert read(file.getvalue(), attributes=True).edge_data == {"c": {(1, 2): "007"}, "n": {(1, 2): 0.5}}


def test_too_many_names_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "cell_limit", lambda size: 3)
    with pytest.raises(GraphFormatError, match="past the limit of 3 cells"):
        read('{"nodes": [{"id": 1, "a": 1}, {"id": 2, "b": 1}], "edges": []}', attributes=True)


@pytest.mark.parametrize("format", ["graphml", "gexf", "json", "csv"])
def test_names_that_a_format_needs_do_not_change_the_graph(format):
    names = [
        "id",
        "label",
        "name",
        "key",
        "Source",
        "target",
        "type",
        "weight",
        "exact_weight",
        "original_id",
    ]
    peer = nx.MultiDiGraph()
    peer.add_edges_from([("n0", "n1", 0, dict.fromkeys(names, "x") | {"directed": False, "km": 2})])
    if format != "csv":
        peer.add_nodes_from([("n0", dict.fromkeys(names, "p")), ("n1", dict.fromkeys(names, "q"))])
    graph = as_graph(peer, weight="km", multigraph=True, attributes=True)
    with warnings.catch_warnings(action="ignore" if format == "csv" else "error"):
        back = read(written(graph, format), multigraph=True, attributes=True)
    assert (back.nodes, back.edges, back.weights, back.directed) == (graph.nodes, graph.edges, (2,), True)
    for kept, given in ((back.node_data, graph.node_data), (back.edge_data, graph.edge_data)):
        assert len(kept) == len(given)
        assert {name.replace("original_", "") for name in kept} == set(given) - {"original_id"}


def test_scores_replace_attributes_of_their_name():
    graph = as_graph(town(), attributes=True)
    once = read(
        written(graph, "json", edge_data={"lanes": edge_betweenness(graph, exact=True)}), attributes=True
    )
    assert once.edge_data["exact_lanes"] == {("a", "b"): "1", ("b", "a"): "1"}
    twice = read(written(once, "json", edge_data={"lanes": {("a", "b"): 7}}), attributes=True)
    assert twice.edge_data == EDGE_DATA | {"lanes": {("a", "b"): 7}}


def test_what_a_format_cannot_hold_gives_a_warning():
    graph = as_graph(nx.Graph([(1, 2, {"=c": "=1+1", "note": "a\r\nb\x00"})]), attributes=True)
    with (
        pytest.warns(RuntimeWarning, match="control characters in 'note'"),
        pytest.warns(match="values of '=c'"),
    ):
        table = pd.read_csv(io.BytesIO(written(graph, "csv")))
    assert (table["'=c"][0], table["note"][0]) == ("'=1+1", "a\nb\ufffd")
    with pytest.warns(RuntimeWarning, match="attributes of edges, so '=c', 'note' will be missing"):
        assert read(written(graph, "edgelist")).edges == ((1, 2),)


def written_and_read(text, format):
    graph = nx.Graph([("a", "b", {"note": text})])
    graph.nodes["a"]["note"] = text if format != "csv" else None
    stream = io.BytesIO()
    write_graph(as_graph(graph, attributes=True), stream, format)
    return read_graph(io.BytesIO(stream.getvalue()), weighted=False, attributes=True)


@pytest.mark.parametrize("format", ["graphml", "gexf", "json", "csv"])
@pytest.mark.parametrize("text", ["1e5", " padded ", "a line\n"])
def test_codes_and_spaces_are_read_back(text, format):
    graph = written_and_read(text, format)
    assert graph.edge_data == {"note": {("a", "b"): text}}
    assert format == "csv" or graph.node_data == {"note": {"a": text}}


@pytest.mark.parametrize("text", ["1.10", "true"])
def test_a_table_warns_of_text_that_it_cannot_tell_from_other_values(text):
    with pytest.warns(RuntimeWarning, match="a table has no types"):
        written_and_read(text, "csv")


def test_every_lookup_finds_an_undirected_edge_either_way():
    names = as_graph(nx.Graph([(1, 2, {"name": "High St"})]), attributes=True).edge_data["name"]
    assert (2, 1) in names
    assert (names.get((2, 1)), names.get((2, 3), "none")) == ("High St", "none")
