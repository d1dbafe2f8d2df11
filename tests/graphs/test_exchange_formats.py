"""GEXF, JSON, SIF and TNTP."""

import io
import json
import tracemalloc

import networkx as nx
import pytest

from semiring.errors import GraphFormatError, InputError
from semiring.graphs import read_demand
from semiring.graphs.parsing import limits
from semiring.hints import hints_of
from tests.graphs.files import read, rows, stream, summary

EDGES = [("NA", "null", 0.1), ("null", "007", 2.0), ("007", 'é&"x', 1e-07)]
TNTP_HEAD = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\t\n<FIRST THRU NODE> 1\n"
TNTP_HEAD += "<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"
TNTP_LINKS = "\t1\t2\t100\t6\t0.5\t;\n~ remark\n 2 3 100 4 1.5;\n"
TRIPS = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 1.25e+001\n<END OF METADATA>\n\n"
TRIPS += "Origin \t1\n 1 : 0.0; 2 : 10.0;\n 3 : 0.1;\n"
TRIPS += "~ remark\nORIGIN 3\n1:2.4"


def gexf(edges, head="", graph='defaultedgetype="directed"'):
    nodes = '<nodes><node id="1" label="Ash"/><node id="2">'
    nodes += '<nodes><node id="3" label="Oak"/></nodes></node></nodes>'
    body = f"<graph {graph}>{head}{nodes}\n<edges>{edges}</edges></graph>"
    return f'<?xml version="1.0"?><!-- x --><gexf>\n{body}</gexf>'


def dump(data):
    return lambda graph, file: file.write(json.dumps(data(graph)).encode())


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "write",
    [
        nx.write_gexf,
        dump(nx.node_link_data),
        dump(lambda g: nx.node_link_data(g, edges="links")),
        dump(nx.cytoscape_data),
    ],
)
def test_files_that_networkx_writes(kind, write):
    peer, file = kind(), io.BytesIO()
    peer.add_weighted_edges_from(EDGES)
    peer.add_node("alone")
    write(peer, file)
    graph = read(file.getvalue())
    assert (graph.nodes, graph.directed, rows(graph)) == (tuple(peer), peer.is_directed(), EDGES)


def test_gexf():
    head = '<attributes class="edge"><attribute id="0" title="km" type="long">'
    head += "<default>9</default></attribute></attributes>"
    text = gexf(
        '<edge source="1" target="2" weight="0.12345678901234567890123"/>'
        '<edge source="2" target="3" type="mutual">'
        '<attvalues><attvalue for="0" value="4"/></attvalues></edge>',
        head,
    )
    assert rows(read(text)) == [("Ash", 2, 0.12345678901234568), (2, "Oak", 1.0), ("Oak", 2, 1.0)]
    assert rows(read(text, weight="km", label="id")) == [(1, 2, 9), (2, 3, 4), (3, 2, 4)]
    assert not read(gexf('<edge source="1" target="2"/>', graph="")).directed


def test_a_weight_that_changes_over_time_is_refused():
    values = '<attvalue for="weight" value="1" end="5"/><attvalue for="weight" value="3" start="5"/>'
    text = gexf(f'<edge source="1" target="3"><attvalues>{values}</attvalues></edge>', graph='mode="dynamic"')
    with pytest.raises(
        GraphFormatError, match=r"line 3: an edge has several values of 'weight'.*weighted=False"
    ):
        read(text)
    assert rows(read(text, weighted=False)) == [("Ash", "Oak")]
    assert "the edges of all times are joined" in summary(text, weighted=False)


@pytest.mark.parametrize(
    ("mode", "key", "title", "times"),
    [
        ("dynamic", "weight", "Weight", 'start="1"'),
        ("dynamic", "0", "weight", ""),
        ("", "0", "Weight", 'end="3"'),
    ],
)
def test_a_dynamic_weight_overrides_the_static_one(mode, key, title, times):
    head = f'<attributes class="edge" mode="{mode}"><attribute id="{key}" title="{title}"/></attributes>'
    values = f'<attvalues><attvalue for="{key}" value="7" {times}/></attvalues>'
    edges = f'<edge source="1" target="3" weight="2">{values}</edge><edge source="3" target="2" weight="5"/>'
    assert rows(read(gexf(edges, head))) == [("Ash", "Oak", 7), ("Oak", 2, 5)]


def test_two_static_weights_of_one_edge_are_refused():
    values = '<attvalues><attvalue for="weight" value="7"/></attvalues>'
    with pytest.raises(GraphFormatError, match="several values of 'weight'"):
        read(gexf(f'<edge source="1" target="3" weight="2">{values}</edge>'))


def test_mixed_gexf():
    edges = '<edge source="1" target="2" type="directed" weight="4"/>'
    edges += '<edge source="2" target="3" type="undirected" weight="2"/>'
    text = gexf(edges, graph='defaultedgetype="mixed"')
    assert rows(read(text)) == [("Ash", 2, 4), (2, "Oak", 2), ("Oak", 2, 2)]
    untyped = text.replace(' type="directed"', "")
    with pytest.raises(GraphFormatError, match=r"line 3: an edge of a mixed graph has no type.*directed="):
        read(untyped)
    assert rows(read(untyped, directed=True)) == rows(read(text))


NODE, EDGE = (
    {"data": {"id": "7", "name": "a"}},
    {"data": {"source": "7", "target": "8", "weight": 2, "SUID": 9}},
)
OTHER = {"data": {"id": "8", "name": "b"}, "group": "nodes"}


@pytest.mark.parametrize(
    ("data", "directed"),
    [
        ({"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "value": 2}]}, False),
        (
            {"nodes": ["a", "b"], "links": [{"source": {"id": "a"}, "target": {"id": "b"}, "value": "2"}]},
            False,
        ),
        ([{"from": "a", "to": "b", "length": 2}], False),
        (
            {
                "graph": {
                    "nodes": {"a": {}, "b": {}},
                    "edges": [{"source": "a", "target": "b", "metadata": {"weight": 2}}],
                }
            },
            True,
        ),
        (
            {
                "options": {"type": "directed"},
                "nodes": [{"key": "a"}, {"key": "b"}],
                "edges": [{"source": "a", "target": "b", "attributes": {"weight": 2}}],
            },
            True,
        ),
        ({"elements": {"nodes": [NODE, OTHER], "edges": [EDGE]}}, False),
        ({"elements": [NODE, EDGE, OTHER]}, False),
        ({"nodes": [NODE, OTHER], "edges": [EDGE]}, False),
        ([NODE, OTHER, {"data": EDGE["data"] | {"directed": True}}], True),
    ],
)
def test_shapes_of_json(data, directed):
    graph = read(json.dumps(data, indent=1))
    assert (graph.nodes, graph.directed, rows(graph)) == (("a", "b"), directed, [("a", "b", 2)])


RING = [{"source": u, "target": v} for u, v in ("ab", "bc", "ca")]
KEYED = [{"key": "a", "attributes": {"x": 1}}, {"key": "b"}, {"key": "c"}]
BOTH_WAYS = {"undirected": True}


@pytest.mark.parametrize(
    ("data", "directed", "edges"),
    [
        ({"attributes": {}, "nodes": KEYED, "edges": RING}, True, "ab bc ca"),
        ({"options": {"multi": False}, "nodes": KEYED, "edges": RING}, True, "ab bc ca"),
        ({"options": {"type": "mixed"}, "edges": RING}, True, "ab bc ca"),
        ({"options": {"type": "undirected"}, "nodes": KEYED, "edges": RING}, False, "ab bc ca"),
        ({"nodes": KEYED, "edges": [RING[0] | BOTH_WAYS, *RING[1:]]}, True, "ab ba bc ca"),
        ({"edges": [RING[0] | BOTH_WAYS, *RING[1:]]}, True, "ab ba bc ca"),
        ({"nodes": KEYED, "edges": [edge | BOTH_WAYS for edge in RING]}, False, "ab bc ca"),
        ({"directed": False, "nodes": KEYED, "edges": RING}, False, "ab bc ca"),
        ({"nodes": KEYED, "links": RING}, False, "ab bc ca"),
    ],
)
def test_an_edge_of_graphology_is_directed_unless_it_says_otherwise(data, directed, edges):
    graph = read(json.dumps(data))
    assert (graph.directed, sorted(map("".join, graph.edges))) == (directed, edges.split())


def test_json_with_other_keys_for_the_ends():
    links = [{"n1": 1, "n2": 2, "w": 4}, {"n1": 2, "n2": 3, "w": 5}]
    text = json.dumps({"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "links": links})
    for options in ({}, {"source": "n1"}, {"source": "n1", "target": "n3"}, {"source": "w", "target": "w"}):
        with pytest.raises(GraphFormatError, match=r"edge 1: .*its keys are 'n1', 'n2', 'w'") as raised:
            read(text, **options)
        assert [hint.name for hint in hints_of(raised.value)] == ["source", "target"]
    assert rows(read(text, source="n1", target="n2")) == [(1, 2, 4), (2, 3, 5)]
    assert rows(read(text, source="n2", target="n1", directed=True)) == [(2, 1, 4), (3, 2, 5)]


def test_a_list_of_graphs_in_the_json_graph_format():
    first = {"nodes": {"a": {}, "b": {}}, "edges": RING[:1]}
    graph = read(json.dumps({"graphs": [first]}))
    assert (graph.directed, graph.edges) == (True, (("a", "b"),))
    text = json.dumps({"graphs": [first, {"label": "rail", "directed": False, "edges": RING[1:2]}]})
    with pytest.raises(GraphFormatError, match="holds 2 networks; give network= one of '1', 'rail'"):
        read(text)
    assert read(text, network=1).edges == (("a", "b"),)
    for choice in (2, "2", "rail"):
        graph = read(text, network=choice)
        assert (graph.directed, graph.edges) == (False, (("b", "c"),))
    with pytest.raises(GraphFormatError, match="cannot tell which network is 2"):
        read(json.dumps(first), network=2)


def test_json_keeps_digits_tuples_and_brackets_in_strings():
    text = (
        '[{"source": [0, "x"], "target": 1.50, "weight": 9007199254740993, "note": "\\\\\\"'
        + "[" * 200
        + '"}]'
    )
    assert repr(rows(read(text))) == repr([("(0, 'x')", "1.50", 2**53 + 1)])


@pytest.mark.parametrize("delimiter", [" ", "\t"])
def test_sif(delimiter):
    text = "a pp b c\nalone\n\n# a remark\nb pd a\na pp b\n".replace(" ", delimiter)
    graph = read(text, "g.sif", multigraph=True)
    assert (graph.nodes, graph.directed) == (("a", "b", "c", "alone"), False)
    assert graph.edges == (("a", "b"), ("a", "c"), ("b", "a"))
    assert read(text, format="sif", relation="pd", directed=True).edges == (("b", "a"),)


@pytest.mark.parametrize("delimiter", [" ", "\t"])
def test_a_name_in_sif_may_start_with_a_hash_whatever_the_quotes(delimiter):
    text = '# an\t"open quote\n' + '#x pp b\n"c" pp b\n'.replace(" ", delimiter)
    assert read(text, "g.sif").edges == (("#x", "b"), ("c", "b"))


def test_the_memory_for_sif_follows_the_size_of_the_file():
    source, relation = "s" * 20_000, "r" * 20_000
    text = " ".join([source, relation, *map(str, range(5_000))])
    tracemalloc.start()
    try:
        graph = read(text, "g.sif")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert graph.edges == tuple((source, target) for target in range(5_000))
    assert peak < 30e6


def test_sif_with_tabs_has_spaces_in_names():
    assert read("gene one\tbinds to\tgene two\n", "g.sif").edges == (("gene one", "gene two"),)
    assert read("a pp b\t\nb pp c\n", "g.sif").edges == (("a", "b"), ("b", "c"))
    extended = "PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B\tSOURCE\tPATHWAY\na\tbinds\tb\tx\ty\n"
    assert read(extended, "g.sif").edges == (("a", "b"),)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("a pp b 0.5\n", [("a", "b", 0.5)]), ("a,pp,b\nb,pp,c\n", [("a", "b"), ("b", "c")])],
)
def test_the_advice_for_a_table_named_sif_works(text, expected):
    with pytest.raises(GraphFormatError, match="SIF") as raised:
        read(text, "g.sif")
    assert rows(read(text, "g.sif", **{hint.name: hint.value for hint in hints_of(raised.value)})) == expected


@pytest.mark.parametrize(
    "names",
    [
        "",
        "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;\n",
        "~ \tInit node \tTerm node \tCapacity \tLength (ft)\tFree Flow Time \t;\n",
        "~ Init node Term node Capacity Length Free Flow Time ;\n",
    ],
)
def test_tntp_networks(names):
    text = TNTP_HEAD + names + TNTP_LINKS
    graph = read(text)
    assert (graph.nodes, graph.directed, rows(graph)) == ((1, 2, 3, 4), True, [(1, 2, 6), (2, 3, 4)])
    (hint,) = hints_of(summary(text))
    assert read(text, weight=hint.value).weights == read(text, weight="free_flow_time").weights == (0.5, 1.5)


def test_tntp_with_other_numbers_other_columns_and_closed_zones():
    text = TNTP_HEAD + "~ link_id init_node term_node length ;\n1 700 800 5 ;\n2 800 0 6 ;\n"
    assert rows(read(text)) == [(700, 800, 5), (800, 0, 6)]
    assert read(text).no_through == ()
    assert read(text.replace("NODE> 1", "NODE> 701")).no_through == (700, 0)


FLOWS = "From \tTo \tVolume \tCost \n1 \t2 \t400.5 \t2.5 \n2 \t1 \t900.25 \t7.5 \n2 \t3 \t10 \t1.5 \n"
UNKNOWN_COUNTS = "".join(
    f"<{key}> -1\n" for key in ("NUMBER OF ZONES", "NUMBER OF NODES", "FIRST THRU NODE", "NUMBER OF LINKS")
)
CLOSED_FLOWS = "~\tTail\tHead\tVolume\tCost\t;\n" + FLOWS.partition("\n")[2].replace("\n", "\t;\n")


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("town_flow.tntp", FLOWS, {}),
        ("town_flow.tntp", FLOWS.replace(" \t", ","), {"weight": "Cost"}),
        ("town_flow.tntp", FLOWS, {"delimiter": "tab", "header": True}),
        (None, FLOWS, {}),
        ("town_flow.tntp", CLOSED_FLOWS, {}),
        (None, UNKNOWN_COUNTS + CLOSED_FLOWS, {}),
        (None, UNKNOWN_COUNTS + CLOSED_FLOWS, {"weight": "Cost"}),
    ],
)
def test_tntp_flows_are_directed(name, text, options):
    graph = read(text, name, **options)
    assert (graph.directed, rows(graph)) == (True, [(1, 2, 2.5), (2, 1, 7.5), (2, 3, 1.5)])


def test_the_layout_of_a_tntp_network_is_fixed():
    with pytest.raises(InputError, match="delimiter= does not apply"):
        read(TNTP_HEAD + TNTP_LINKS, delimiter=",")


@pytest.mark.parametrize("heading", ["", "Node\tX\tY\t;\n"])
@pytest.mark.parametrize("text", ["1 3020 7470\n2 3055 7492\n", "1 \t0.5 \t \t1.5\t;\n2 \t1 \t \t2\t;\n"])
def test_tntp_coordinates_are_not_links(heading, text):
    with pytest.raises(GraphFormatError, match=r"file of nodes.*--coordinates"):
        read(heading + text, "town_node.tntp")


@pytest.mark.parametrize("heading", ["", "~\tinit\tterm\tcapacity\tlength\ttime\tb\tp\ts\ttoll\ttype\t;\n"])
@pytest.mark.parametrize("empty_rows", [[0], [1], [0, 1]])
@pytest.mark.parametrize("column", [2, 3, 4, 9])
def test_an_empty_cell_of_tntp_keeps_its_place(heading, empty_rows, column):
    links = [list("1296711111"), list("2394811111")]
    for row in empty_rows:
        links[row][column] = ""
    text = TNTP_HEAD + heading + "".join("\t".join(["", *link, ";\n"]) for link in links)
    assert read(text, weighted=False).edges == ((1, 2), (2, 3))
    if column == 3:
        with pytest.raises(GraphFormatError, match="the cell of column 'length' is empty"):
            read(text)
    else:
        assert rows(read(text)) == [(1, 2, 6), (2, 3, 4)]


def test_tabs_that_pad_a_tntp_row_are_no_cells():
    assert rows(read(TNTP_HEAD + TNTP_LINKS.replace("\t", "\t \t"))) == [(1, 2, 6), (2, 3, 4)]


def test_tntp_trips():
    assert read_demand(stream(TRIPS)) == {(1, 2): 10.0, (1, 3): 0.1, (3, 1): 2.4}
    assert read_demand(stream("Origin 1\n2 : 9007199254740993;".encode("utf-16"))) == {(1, 2): 2**53 + 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRIPS.partition("~")[0], "line 2: declares a total flow of 1.25e.001 but the trips add up to 10.1"),
        (TRIPS + "; 1 : 0;", "line 10: the trips from 3 to 1 are also given on line 10"),
        (TRIPS + "; 2 :", "line 10: expected 'destination : amount;', found '2 :'"),
        (TRIPS + "; 2 : -1", "the amount '-1' is negative"),
        (TRIPS + "; 2 : 1e9999", "line 10: with the amount '1e9999' the trips are too many for a float"),
        (TRIPS + "; 2 : 1e308; 3 : 1.1e308", "with the amount '1.1e308' the trips are too many"),
        (TRIPS + "; 2 : 1e-400", "line 10: the amount '1e-400' is too small"),
        ("<TOTAL OD FLOW> 1\nOrigin 1\n2 : " + "9" * 5000, "the trips add up to 999"),
        (TRIPS + "; 2 : many", "'many' is not a finite number"),
        (TNTP_HEAD + TNTP_LINKS, "this is a TNTP network"),
        ("", "expected 'Origin'"),
    ],
)
def test_faults_in_trips(text, message):
    with pytest.raises(GraphFormatError, match=message):
        read_demand(stream(text))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g", gexf('<edge source="1" target="9"/>'), "line 3: an edge ends at '9'"),
        ("g", gexf('<edge source="1" target="2" type="both"/>'), "line 3: type='both'"),
        ("g", gexf("")[:-4], "line 3: the XML is malformed or cut off"),
        ("g.gexf", '<!DOCTYPE gexf [<!ENTITY e "c">]><gexf/>', "entities are not expanded"),
        ("g", "<gexf>" + "<a>" * 200, "nested past the limit of 100"),
        ("g", "[" * 100_000, "nested past the limit of 100"),
        ("g", '{"nodes": [{"id": 1}],\n"edges": [', "line 3: the JSON is malformed or cut off"),
        ("g", '{"nodes": [{"id": 1}], "adjacency": [[]]}', "expected the key 'edges'.*'adjacency'"),
        ("g", '{"nodes": [{"id": 1}, {"id": 1}], "edges": []}', "node 2: two nodes have the id '1'"),
        ("g", '{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 0}]}', "edge 1: an edge ends at '0'"),
        ("g", '{"directed": "no", "edges": []}', "'directed' is true or false"),
        ("g", '[{"source": 1}]', "edge 1: an edge has no target"),
        ("g", "[[1, 2]]", "expected the edges as an array of objects"),
        ("g", '[{"source": 1, "target": 2, "weight": 1, "weight": 2}]', "repeats one of its keys"),
        ("g", '[{"source": 1, "target": 2, "weight": NaN}]', "edge 1: the weight is missing"),
        ("g", '[{"source": 1, "target": 2, "weight": [1]}]', "edge 1: the weight"),
        ("g", '[{"source": 1, "target": 2, "weight": 1e99999}]', "past the limit of 10,000 digits"),
        ("g", '[{"source": "\\ud800", "target": 2}]', "which is not a character"),
        ("g.sif", "a pp b\nb\xa0pp\xa0c\n", "line 2: .* is joined by no-break spaces"),
        ("g.sif", "a pp b\nb pp\n", "line 2: expected a source, a type of interaction and targets"),
        ("g", TNTP_HEAD + TNTP_LINKS.partition("~")[0], "line 4: declares 2 links but the file has 1"),
        ("g", TNTP_HEAD + TNTP_LINKS[:-6], "line 9: found 4 fields where line 7 has 5"),
        ("g", TNTP_HEAD.replace("S> 4", "S> 2000000000") + TNTP_LINKS, "past the limit"),
        ("g", TRIPS, "a TNTP table of trips.*read_demand"),
    ],
)
def test_faults(name, text, message):
    with pytest.raises(GraphFormatError, match=message):
        read(text, name)


def test_the_limits_on_containers_and_defaults(monkeypatch):
    crowded = '{"edges": [{"source": 1, "target": 2}], "x": [' + "[]," * 500 + "0]}"
    keys = "".join(f'<attribute id="{i}"><default>x</default></attribute>' for i in range(100))
    nodes = "".join(f'<node id="{i}"/>' for i in range(100))
    defaulted = (
        f'<gexf><graph><attributes class="node">{keys}</attributes><nodes>{nodes}</nodes></graph></gexf>'
    )
    for limit, text in (("FREE_CONTAINERS", crowded), ("FREE_DEFAULTS", defaulted)):
        assert read(text).nodes
        monkeypatch.setattr(limits, limit, 10)
        with pytest.raises(GraphFormatError, match="past the limit of"):
            read(text)
