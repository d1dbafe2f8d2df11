"""`write_graph` and the conversions, checked against our reader and against other libraries."""

import gzip
import io
import itertools
import json
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring.algorithms import betweenness, edge_betweenness
from semiring.errors import GraphFormatError, InputError, UnknownVertexError, UnsupportedError
from semiring.frontends.writers.csv_json import NOTATIONS
from semiring.graphs import Graph, as_graph, read_graph, write_graph
from semiring.graphs.graph import edge_table
from tests.graphs.files import read, rows, summary

FULL = ["graphml", "gexf", "json"]
TEXT = [*FULL, "csv", "tsv", "edgelist", "mtx"]
PARQUET = pytest.param("parquet", marks=pytest.mark.slow)  # Each read starts a process that imports Arrow.
AWKWARD = ["007", "NA", "1.0", 'a "b", <c> & d', " padded ", "two\nlines\tand tab", "#hash", "Žofie 東京", -7]
PATH = Graph.from_edges([("a", "b", 0.1), ("b", "c", 2)])


def written(graph, format, **data):
    file = io.BytesIO()
    write_graph(graph, file, format, **data)
    return file.getvalue()


def exact_rows(graph):
    """Every remembered row, with its ends in a fixed order if it is undirected, and its exact weight."""
    tails, heads, weights = edge_table(graph).all_rows
    found = []
    for row, (tail, head) in enumerate(zip(tails, heads, strict=True)):
        ends = [repr(graph.nodes[tail]), repr(graph.nodes[head])]
        weight = 1 if weights is None else Fraction(int(weights.scaled[row]), weights.scale)
        if weights is not None and weights.infinities[row]:
            weight = math.inf * int(weights.infinities[row])
        found.append((*(ends if graph.directed else sorted(ends)), weight))
    return sorted(found)


WEIGHTS = [
    st.none(),
    st.sampled_from([0, 1, 2, -3, 1234, 2**70 + 1, math.inf]),
    st.sampled_from([0.1, 1.234, 2.0, 1e-30, 1e22, "0.12345678901234567890123", -math.inf]),
    st.sampled_from([Fraction(1, 8), Fraction(3), Decimal("0.1")]),
]


@pytest.mark.filterwarnings("ignore:some weights are integers beyond 64 bits")
@pytest.mark.parametrize("format", TEXT)
@settings(max_examples=30)
@given(data=st.data(), directed=st.booleans(), multigraph=st.booleans())
def test_round_trips(format, data, directed, multigraph):
    # These labels and small sizes give tables that look like headers, lines of sizes and matrices.
    labels = data.draw(st.sampled_from([[0, 1, 2, 3], ["from", "to", "a,b", "c;d"]]))
    multigraph = multigraph and format != "mtx"
    pairs = st.tuples(st.sampled_from(labels), st.sampled_from(labels))
    unique_by = None if multigraph else (tuple if directed else frozenset)
    edges = data.draw(st.lists(pairs, min_size=1, max_size=6, unique_by=unique_by))
    weights = data.draw(st.sampled_from(WEIGHTS))
    if weights is not WEIGHTS[0]:
        edges = [(*edge, data.draw(weights)) for edge in edges]
    graph = Graph.from_edges(edges, directed=directed, multigraph=multigraph)
    back = read(written(graph, format), multigraph=multigraph)
    assert (back.directed, back.weighted, exact_rows(back)) == (directed, graph.weighted, exact_rows(graph))


@pytest.mark.parametrize("format", [*FULL, "csv", "tsv", "mtx", PARQUET])
def test_awkward_labels_come_back(format):
    graph = Graph.from_edges(itertools.pairwise(AWKWARD), directed=True)
    back = read(written(graph, format))
    assert (back.nodes, back.edges) == (graph.nodes, graph.edges)


@pytest.mark.parametrize("format", [*FULL, "csv", PARQUET])
@pytest.mark.parametrize(
    "weights",
    [[Fraction(1, 3), Fraction(-2), Fraction(10**400, 7)], ["0.1234567890123456789012", 2**70 + 1, 0.5]],
)
def test_weights_beyond_doubles_come_back(format, weights):
    graph = Graph.from_arrays([1, 2, 3], [2, 3, 4], weights)
    back = read(written(graph, format))
    assert (exact_rows(back), repr(back.weights)) == (exact_rows(graph), repr(graph.weights))


@pytest.mark.parametrize("format", [*TEXT, PARQUET])
def test_a_label_may_start_with_a_byte_order_mark(format):
    graph = Graph.from_edges([("\ufeffa", "a"), ("a", "\ufeff"), ("\ufeff", "b")], directed=True)
    back = read(written(graph, format))
    assert (back.nodes, back.edges) == (graph.nodes, graph.edges)


@pytest.mark.parametrize("label", ["a|b", "a;b", "#a", "%a", " a", 'a"b', "\ufeffa", "a#b"])
def test_graphs_and_results_quote_a_label_alike(label):
    cell = NOTATIONS["csv"].cell(label)
    assert (cell == label) == (label == "a#b")
    assert written(Graph.from_edges([(label, 1)]), "csv").decode().splitlines()[1] == f"{cell},1,Undirected"


def test_gexf_spells_infinity_as_xml_schema_does():
    graph = Graph.from_edges([("a", "b", math.inf), ("b", "Infinity", -math.inf), ("a", "a", Fraction(1, 3))])
    text = written(graph, "gexf", node_data={"far": {"a": -math.inf}, "word": {"a": "Infinity"}})
    assert b'weight="INF"' in text and b'weight="-INF"' in text and b'value="-INF"' in text
    peer = nx.read_gexf(io.BytesIO(text))
    assert peer.nodes["a"] == {"far": -math.inf, "word": "Infinity", "label": "a"}
    assert peer["a"]["b"]["weight"] == math.inf
    assert exact_rows(read(text)) == exact_rows(read(text.replace(b"INF", b"Infinity"))) == exact_rows(graph)


def test_matrix_market_warns_of_the_integers_that_scipy_cannot_read():
    with warnings.catch_warnings(action="error"):
        text = written(Graph.from_edges([(1, 2, 2**63 - 1)], directed=True), "mtx")
    assert scipy.io.mmread(io.BytesIO(text)).data.tolist() == [2**63 - 1]
    for weight in (2**63, -(2**70)):
        with pytest.warns(RuntimeWarning, match="beyond 64 bits, which SciPy cannot read"):
            assert read(written(Graph.from_edges([(1, 2, weight)]), "mtx")).weights == (weight,)


def test_a_label_with_a_space_keeps_its_name_in_other_readers_of_graphml(tmp_path):
    write_graph(Graph.from_edges([("New York", "Rome")]), tmp_path / "g.graphml")
    assert list(nx.read_graphml(tmp_path / "g.graphml").edges) == [("New York", "Rome")]
    assert igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml")).vs["name"] == ["New York", "Rome"]


def test_an_edited_weight_overrides_its_exact_form():
    text = written(Graph.from_edges([(1, 2, Fraction(1, 3))]), "gexf").replace(b"0.3333333333333333", b"0.5")
    assert read(text).weights == (0.5,)
    assert "'exact_weight' ignored" in summary(text)


def test_the_limit_on_the_common_denominator(monkeypatch):
    text = written(Graph.from_edges([(1, 2, Fraction(1, 997)), (2, 3, Fraction(1, 991))]), "csv")
    monkeypatch.setattr("semiring.graphs.parsing.limits.MAX_DENOMINATOR_DIGITS", 5)
    with pytest.raises(GraphFormatError, match="denominator of the weights is past the limit"):
        read(text)


@pytest.mark.parametrize("format", [*FULL, "mtx"])
def test_isolated_vertices_and_their_order_are_kept(format):
    graph = Graph.from_edges([("b", "a")], nodes=["z", "a", "b"])
    assert read(written(graph, format)).nodes == ("z", "a", "b")


NETWORKX_READERS = {
    "graphml": nx.read_graphml,
    "gexf": nx.read_gexf,
    "json": lambda file: nx.node_link_graph(json.load(file)),
}


@pytest.mark.parametrize("format", FULL)
@pytest.mark.parametrize("directed", [False, True])
def test_networkx_reads_the_scores(format, directed):
    graph = Graph.from_edges([("007", "a & b", 0.1), ("a & b", "c", 2)], directed=directed)
    node_data = {
        "score": betweenness(graph, exact=True),
        "count": pd.Series({"007": 3, "c": 2**60 + 1}),
        "kind": {"c": "<leaf>"},
        "seen": {"c": np.True_, "007": math.nan},
    }
    text = written(graph, format, node_data=node_data, edge_data={"load": edge_betweenness(graph)})
    peer = NETWORKX_READERS[format](io.BytesIO(text))
    assert (peer.is_directed(), list(peer.edges(data="weight"))) == (directed, rows(graph))
    assert repr(dict(peer.nodes(data="score"))) == "{'007': 0.0, 'a & b': 1.0, 'c': 0.0}"
    assert dict(peer.nodes(data="count")) == {"007": 3, "a & b": None, "c": 2**60 + 1}
    assert (peer.nodes["c"]["kind"], peer.nodes["c"]["seen"]) == ("<leaf>", True)
    assert "seen" not in peer.nodes["007"]
    assert [load for *_, load in peer.edges(data="load")] == [2.0, 2.0]


@pytest.mark.parametrize("format", [*FULL, "csv", "parquet"])
@pytest.mark.parametrize(
    "scores", [[Fraction(1, 3), Fraction(-2, 7)], [2**70 + 1, 5], [Decimal("0.1234567890123456789012"), 2]]
)
def test_scores_beyond_doubles_are_also_written_exactly(format, scores):
    file = io.BytesIO(written(PATH, format, edge_data={"load": dict(zip(PATH.edges, scores, strict=True))}))
    if format in FULL:
        table = nx.to_pandas_edgelist(NETWORKX_READERS[format](file))
    else:
        table = pd.read_csv(file, dtype=str) if format == "csv" else pd.read_parquet(file)
    assert list(map(Fraction, table["exact_load"])) == scores
    assert list(map(float, table["load"])) == list(map(float, scores))
    assert read(file.getvalue()).weights == PATH.weights


def test_the_name_for_exact_scores_is_taken_only_when_it_is_needed():
    assert b"exact_" not in written(PATH, "json", node_data={"x": {"a": 0.1, "b": 3, "c": Decimal("0.3")}})
    assert b"exact_x" in written(PATH, "json", node_data={"x": {"a": 0.5}, "exact_x": {"a": "1/2"}})
    with pytest.raises(InputError, match="cannot use the name 'exact_x'"):
        written(PATH, "json", node_data={"x": {"a": Fraction(1, 3)}, "exact_x": {"a": 1}})


def test_igraph_reads_graphml(tmp_path):
    graph = Graph.from_edges([("007", "é", 0.1), ("é", "c", 2), ("c", "007", math.inf)], directed=True)
    write_graph(graph, tmp_path / "g.graphml", node_data={"score": betweenness(graph)})
    peer = igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml"))
    assert (peer.vs["name"], peer.vs["score"]) == (["007", "é", "c"], [0, 1, 0])
    assert (peer.get_edgelist(), peer.es["weight"]) == ([(0, 1), (1, 2), (2, 0)], [0.1, 2, math.inf])


def test_other_libraries_read_the_tables():
    assert list(
        nx.read_weighted_edgelist(io.BytesIO(written(PATH, "edgelist"))).edges(data="weight")
    ) == rows(PATH)
    matrix = scipy.io.mmread(io.BytesIO(written(PATH, "mtx")))
    assert matrix.toarray().tolist() == [[0, 0.1, 0], [0.1, 0, 2], [0, 2, 0]]
    for format, load in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
        frame = load(io.BytesIO(written(PATH, format, edge_data={"load": {("b", "a"): 7, ("b", "c"): 8}})))
        peer = igraph.Graph.DataFrame(frame, use_vids=False)
        assert (peer.vs["name"], peer.es["weight"], peer.es["load"]) == (["a", "b", "c"], [0.1, 2], [7, 8])


def test_json_is_strict_even_with_infinities():
    text = written(Graph.from_edges([(1, 2, math.inf)]), "json", node_data={"far": {2: math.inf}})
    assert json.loads(text, parse_constant=pytest.fail)["nodes"] == [{"id": 1}, {"id": 2, "far": "Infinity"}]


def test_parallel_edges_have_scores_by_key():
    graph = Graph.from_edges([(1, 2, 5), (2, 1, 3)], multigraph=True)
    text = written(graph, "csv", edge_data={"load": edge_betweenness(graph, keys=True)})
    assert text == b"source,target,type,weight,load\n1,2,Undirected,5,0.0\n2,1,Undirected,3,1.0\n"
    with pytest.raises(InputError, match=r"2 edges join 1 to 2.*keys=True"):
        written(graph, "csv", edge_data={"load": edge_betweenness(graph)})


@pytest.mark.parametrize(
    ("graph", "format", "warning", "expected"),
    [
        (Graph.from_edges([(1, 2, 5), (2, 1, 3)]), "gexf", "leaves out 1 edge.*multigraph=True", [(1, 2, 3)]),
        (Graph.from_edges([(1, 2, math.inf), (1, 2, 3)]), "json", "leaves out 1 edge", [(1, 2, 3)]),
        (
            Graph.from_edges([(1, 2)], nodes=[1, 2, 3]),
            "edgelist",
            "1 vertex without an edge, such as 3",
            [(1, 2)],
        ),
        (Graph.from_edges([("=1+1", -2)]), "csv", "apostrophe is put before 1 label", [("'=1+1", -2)]),
    ],
)
def test_what_changes_is_warned_of(graph, format, warning, expected):
    with pytest.warns(RuntimeWarning, match=warning):
        assert rows(read(written(graph, format), multigraph=True)) == expected


def test_equal_repeats_are_one_edge_without_a_warning():
    with warnings.catch_warnings(action="error"):
        assert Graph.from_edges([(1, 1, 2), (1, 1, 2), (1, 2, 3), (2, 1, 3)]).to_networkx().size() == 2


@pytest.mark.parametrize(
    ("graph", "name", "data", "error", "message"),
    [
        (PATH, "g.dot", {}, UnsupportedError, "cannot tell the format from the name"),
        (PATH, "g.csv", {"format": "dot"}, UnsupportedError, "'dot' is not written"),
        (PATH, "g.csv", {"node_data": {"x": {"a": 1}}}, InputError, "no place for scores of vertices"),
        (PATH, "g.mtx", {"edge_data": {"x": {("a", "b"): 1}}}, InputError, "no place for scores of edges"),
        (PATH, "g.gexf", {"node_data": {"a": 1.0}}, InputError, "maps each name to a mapping"),
        (PATH, "g.gexf", {"node_data": {"x": {"z": 1}}}, UnknownVertexError, "no vertex 'z'"),
        (PATH, "g.gexf", {"edge_data": {"x": {("a", "c"): 1}}}, InputError, "not an edge"),
        (PATH, "g.gexf", {"edge_data": {"x": {"ab": 1}}}, InputError, "a key of edge_data is an edge"),
        (PATH, "g.gexf", {"edge_data": {"x": {("a", "b"): 1, ("b", "a"): 2}}}, InputError, "two different"),
        (PATH, "g.gexf", {"edge_data": {"Weight": {}}}, InputError, "cannot use the name 'Weight'"),
        (Graph.from_edges([(1, "1")]), "g.json", {}, InputError, "1 and '1' would both be written"),
        (Graph.from_edges([("", "a")]), "g.json", {}, InputError, "the empty text"),
        (Graph.from_edges([("a\0", "b")]), "g.graphml", {}, InputError, "cannot be written"),
        (Graph.from_edges([("a\n\ufeffb", "c")]), "g.csv", {}, InputError, "would lose the byte-order mark"),
        (Graph.from_edges([("a b", "c")]), "g.txt", {}, InputError, "cannot hold the label 'a b'"),
        (Graph.from_edges([(1, 2, Fraction(1, 3))]), "g.mtx", {}, InputError, "no exact decimal form"),
        (Graph.from_edges([(1, 2), (1, 2)], multigraph=True), "g.mtx", {}, InputError, "parallel edges"),
    ],
)
def test_a_refusal_leaves_the_old_file(graph, name, data, error, message, tmp_path):
    (tmp_path / name).write_text("old")
    with pytest.raises(error, match=message):
        write_graph(graph, tmp_path / name, **data)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "old")]


def test_an_interrupted_write_leaves_no_file(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("semiring.graphs.writing._LINES_AT_ONCE", 1)
    monkeypatch.setattr("semiring.graphs.writers.nested_formats._data", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_graph(PATH, tmp_path / "g.graphml")
    assert not list(tmp_path.iterdir())


def test_names_choose_the_format_and_the_compression(tmp_path, capfd):
    for name in ("g.GEXF.gz", "g.csv.bz2", "g.edges.xz"):
        write_graph(nx.Graph([("a", "b", {"weight": 0.1}), ("b", "c", {"weight": 2})]), tmp_path / name)
        assert rows(read_graph(tmp_path / name)) == rows(PATH)
    assert gzip.decompress((tmp_path / "g.GEXF.gz").read_bytes()) == written(PATH, "gexf")
    write_graph(PATH, "-", "csv")
    assert capfd.readouterr().out.encode() == written(PATH, "csv")
    with pytest.raises(InputError, match="binary file object"):
        write_graph(PATH, io.StringIO(), "csv")


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("multigraph", [False, True])
def test_networkx_and_pandas_give_the_graph_back(directed, multigraph):
    edges = [((0, 1), 2.5, Fraction(1, 3)), (2.5, 1, 2**70), (1, 1, 4), (1, "x", math.inf)]
    edges += [(2.5, 1, 7)] if multigraph else []
    graph = Graph.from_edges(edges, directed=directed, multigraph=multigraph)
    peer = graph.to_networkx(weight="km")
    assert (tuple(peer), peer.is_directed(), peer.is_multigraph()) == (graph.nodes, directed, multigraph)
    assert exact_rows(as_graph(peer, weight="km", multigraph=multigraph)) == exact_rows(graph)
    back = Graph.from_pandas(graph.to_pandas(), directed=directed, multigraph=multigraph)
    assert exact_rows(back) == exact_rows(graph)


def test_scipy_gets_the_lightest_weight_of_each_pair():
    graph = Graph.from_edges([(0, 1, 5), (1, 0, 3), (1, 2, 0), (2, 2, 2**60 + 1)], multigraph=True)
    matrix = graph.to_scipy()
    assert (matrix.toarray().tolist(), matrix.nnz) == ([[0, 3, 0], [3, 0, 0], [0, 0, 2**60 + 1]], 5)
    assert Graph.from_edges([(0, 1)], directed=True).to_scipy().toarray().tolist() == [[0, 1], [0, 0]]


@pytest.mark.parametrize(
    ("weight", "dtype"), [(2**70 + 1, None), (Fraction(1, 3), None), (0.5, int), (300, "i1")]
)
def test_scipy_rounds_only_when_asked(weight, dtype):
    graph = Graph.from_edges([(0, 1, weight)])
    with pytest.raises(InputError, match=r"cannot hold the weights exactly.*dtype=float"):
        graph.to_scipy(dtype=dtype)
    assert graph.to_scipy(dtype=float)[0, 1] == float(weight)
