"""Adjacency matrices in text and in pandas frames."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring.errors import GraphFormatError, InputError
from semiring.graphs import Graph, as_graph
from tests.graphs.files import read, rows

TREES = [("Ash", "Birch", 2), ("Birch", "Cedar", 3)]
NAMES = ["Ash", "Birch", "Cedar", "Dale"]
PATH = [[0, 2, 0, 0], [2, 0, 3, 0], [0, 3, 0, 1], [0, 0, 1, 0]]
LABELLED = ",Ash,Birch,Cedar\nAsh,0,2,0\nBirch,2,0,3\nCedar,0,3,0\n"


@pytest.mark.parametrize(
    "text",
    [
        LABELLED,
        "Distances in km\n\nfrom/to" + LABELLED,
        LABELLED.replace(",", "\t"),
        LABELLED.replace(",", " "),
        LABELLED.replace(",0", ","),
        LABELLED.replace(",0", ",NA").replace(",", ";"),
        LABELLED.replace(",0", ",inf"),
        '"Ash" "Birch" "Cedar"\n"Ash" 0 2 0\n"Birch" 2 0 3\n"Cedar" 0 3 0\n',
        ",Ash,Birch,Cedar\nBirch,2,0,3\nAsh,0,2,0\nCedar,0,3,0\n",
        ",Ash,Birch,Cedar\nAsh,0,2,0\nBirch,,0,3\nCedar,,,0\n",
        "Ash,0,2,0\nBirch,2,0,3\nCedar,0,3,0\n",
        f"```csv\n{LABELLED}```\n",
    ],
)
def test_labelled_matrices(text):
    graph = read(text)
    assert (graph.nodes, graph.directed, sorted(rows(graph))) == (("Ash", "Birch", "Cedar"), False, TREES)
    assert sorted(read(text, weighted=False).edges) == [edge[:2] for edge in TREES]


@pytest.mark.parametrize(
    ("text", "nodes", "expected"),
    [
        ("1,0.31,0.52\n0.31,1,0\n0.52,0,1\n", (0, 1, 2), [(0, 1, 0.31), (0, 2, 0.52)]),
        ("A,B,C,D\n0,1,0,1\n1,0,0,0\n0,0,0,0\n1,0,0,0\n", tuple("ABCD"), [("A", "B"), ("A", "D")]),
        (",.5,0,0\n.5,1,0,0\n0,0,1,0\n0,0,0,1\n", (0, 1, 2, 3), [(0, 1, 0.5)]),
        ("4\n0 1 0 0\n1 0 0 0\n0 0 0 0\n0 0 0 0\n", (0, 1, 2, 3), [(0, 1)]),
        (",a,b,c\na\nb,1\nc,2,3\n", tuple("abc"), [("b", "a", 1), ("c", "a", 2), ("c", "b", 3)]),
        (";a;b\na;0;1,5\nb;1,5;0\n", ("a", "b"), [("a", "b", 1.5)]),
        (",X1,X2,a.b\n1,0,7,0\n2,7,0,0\na b,0,0,0\n", (1, 2, "a b"), [(1, 2, 7)]),
    ],
)
def test_other_layouts(text, nodes, expected):
    graph = read(text, format="adjacency" if "X1" in text else None)
    assert (graph.nodes, graph.directed, rows(graph)) == (nodes, False, expected)


@settings(max_examples=60)
@given(data=st.data(), size=st.integers(4, 9), index=st.booleans(), header=st.booleans(), named=st.booleans())
def test_what_pandas_writes_is_read_right_or_asked_about(data, size, index, header, named):
    entries = st.sampled_from(data.draw(st.sampled_from([[0, 1], [0, 0, 2, 3], [0, 0.5, 1.25]])))
    matrix = data.draw(
        st.lists(st.lists(entries, min_size=size, max_size=size), min_size=size, max_size=size)
    )
    index = index and (header or named)  # Row numbers without a header cannot be told from a column.
    labels = [f"v{i}" for i in range(size)] if named and (index or header) else list(range(size))
    text = pd.DataFrame(matrix, labels, labels).to_csv(index=index, header=header)
    try:
        graph = read(text, directed=True)
    except GraphFormatError as error:
        assert "format='adjacency'" in str(error)
        graph = read(text, format="adjacency", directed=True)
    found = dict(zip(graph.edges, graph.weights or [1] * graph.num_edges, strict=True))
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j and matrix[i][j]]
    assert (graph.nodes, found) == (tuple(labels), {(labels[i], labels[j]): matrix[i][j] for i, j in pairs})


def test_a_matrix_wider_than_the_sample_stays_a_matrix_without_weights(monkeypatch):
    monkeypatch.setattr("semiring.graphs.parsing.tokenizer.BLOCK", 5000)
    matrix = np.random.default_rng(0).integers(0, 30, (302, 302)) // 28 * np.arange(302)
    file = io.BytesIO()
    np.savetxt(file, matrix, "%d", ",")
    graph = read(file.getvalue(), weighted=False)
    assert (graph.num_nodes, graph.edges) == (302, as_graph(matrix).edges)


def table(cells, labels=NAMES, corner=""):
    """Write a matrix as CSV, with its labels unless they are None."""
    lines = (
        [[corner, *labels], *([u, *row] for u, row in zip(labels, cells, strict=True))] if labels else cells
    )
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def with_diagonal(mark):
    return [[mark if i == j else entry for j, entry in enumerate(row)] for i, row in enumerate(PATH)]


@pytest.mark.parametrize("format", [None, "adjacency"])
@pytest.mark.parametrize("labels", [NAMES, "ABCD", ["No", "x", "y", "z"], range(4), None])
class TestEntriesThatAreNoNumbers:
    @pytest.mark.parametrize(
        ("no", "yes"), [(False, True), ("FALSE", "TRUE"), ("no", "yes"), ("false", "true")]
    )
    def test_truth_values(self, labels, format, no, yes):
        graph = read(table([[yes if entry else no for entry in row] for row in PATH], labels), format=format)
        a, b, c, d = labels or range(4)
        assert (graph.directed, rows(graph)) == (False, [(a, b), (b, c), (c, d)])

    @pytest.mark.parametrize("mark", ["x", "X", "*", "—", "-", "NaN", "nan", "NA", "self"])
    def test_a_mark_on_the_diagonal(self, labels, format, mark):
        graph = read(table(with_diagonal(mark), labels), format=format)
        a, b, c, d = labels or range(4)
        assert (graph.directed, rows(graph)) == (False, [(a, b, 2), (b, c, 3), (c, d, 1)])


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["to_excel", "to_parquet"])
def test_truth_values_in_binary_tables(writer):
    file = io.BytesIO()
    getattr(pd.DataFrame(PATH, list("ABCD"), list("ABCD")) > 0, writer)(file)
    assert rows(read(file.getvalue())) == [("A", "B"), ("B", "C"), ("C", "D")]


def test_marks_and_truth_values_beyond_the_sample(monkeypatch):
    monkeypatch.setattr("semiring.graphs.parsing.tokenizer.BLOCK", 5000)
    size = 210
    cells = [["x" if i == j else j == i + 1 for j in range(size)] for i in range(size)]
    graph = read(table(cells, [f"v{i}" for i in range(size)]))
    assert (graph.directed, rows(graph)) == (True, [(f"v{i}", f"v{i + 1}") for i in range(size - 1)])


def test_a_mark_in_the_corner_may_stand_before_labels_or_entries():
    text = "x,1,2,3\n1,x,4,0\n2,4,x,5\n3,0,5,x\n"
    with pytest.raises(GraphFormatError, match="header=True or header=False"):
        read(text)
    assert rows(read(text, header=True)) == [(1, 2, 4), (2, 3, 5)]
    assert rows(read(text, header=False)) == [(0, 1, 1), (0, 2, 2), (0, 3, 3), (1, 2, 4), (2, 3, 5)]


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("stand_in", [-1, -999, 9999])
def test_a_number_that_stands_for_no_edge_is_warned_of(stand_in, weighted):
    text = table([[entry or stand_in for entry in row] for row in PATH])
    with pytest.warns(RuntimeWarning, match=f"replace each {stand_in} with 0"):
        read(text, weighted=weighted)
    assert read(text.replace(str(stand_in), "0")).weights == (2, 3, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cells", [[[0, -1, 0], [-1, 0, 1], [0, 1, 0]], [[0, -1, -2], [-1, 0, 1], [3, 1, 0]]])
def test_signed_weights_are_not_warned_of(cells):
    assert read(table(cells, "abc")).weights[0] == -1


@pytest.mark.parametrize(
    "text", ["e,b,a,2\nd,e,a,1\ne,a,a,0\nc,b,b,1\n", "32,37,2005,\n34,33,2005,\n20,38,1999,\n15,24,1999,a\n"]
)
def test_edges_that_happen_to_fill_a_square_are_no_faulty_matrix(text):
    assert read(text, weighted=False).num_edges == 4


def test_totals_on_both_sides_are_warned_of():
    with pytest.warns(RuntimeWarning, match="a vertex 'Total'; if its row and column hold totals"):
        read(",a,b,Total\na,0,2,2\nb,1,0,1\nTotal,1,2,3\n")


def test_zeros_among_infinities_are_warned_of():
    with pytest.warns(RuntimeWarning, match="its zeros are no edges either"):
        assert rows(read(",a,b,c\na,0,0,inf\nb,inf,0,2\nc,inf,inf,0\n")) == [("b", "c", 2)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LABELLED.rpartition("Cedar")[0], {}, "has 2 rows and 3 columns; it may be cut off"),
        (LABELLED[:-3], {}, "line 4: found 2 entries in a matrix of 3 columns"),
        ("0 1 2 3 4\n1 0 2 3 4\n1 2 0 3 4\n1 2 3 0 4\n", {"weighted": False}, "has 4 rows and 5 columns"),
        ("1,0,0,1\n0,1,1,0\n1,1,0,0\n0,0,1,1\n1,0,1,0\n", {"weighted": False}, "matrix of zeros and ones"),
        (LABELLED.replace("3,0\n", "nan,0\n"), {}, "line 4: the weight 'nan'"),
        (LABELLED.replace("\nCedar", "\nOak"), {}, "a row 'Oak' but no such column"),
        ("a,a,b,c\n0,1,0,0\n1,0,0,0\n0,0,0,1\n0,0,1,0\n", {}, "have the label 'a'"),
        (LABELLED.replace("3,0\n", "#REF!,0\n"), {}, "line 4: the weight '#REF!'"),
        (LABELLED + "Total,2,5,3\n", {}, "has 4 rows and 3 columns"),
        ("ca. 1,.3,.5,.1\n.3,1,.7,.2\n.5,.7,1,.6\n.1,.2,.6,1\n", {}, "line 1: the weight 'ca. 1'"),
        (table(PATH, ["Ash", "Birch", "", "Dale"]), {}, "the label of column 3 of the matrix is blank"),
        (table(PATH).replace("\nBirch", "\n"), {}, "the label of row 2 of the matrix is blank"),
        (table(PATH, ["Ash", "Birch", "Cedar", ""]), {}, "label every column"),
        (
            table([[*row, "new"] for row in PATH]).replace("Dale\n", "Dale,Remarks\n"),
            {},
            "1 extra column to remove: 'Remarks'",
        ),
        (table([["u", *row] for row in PATH], corner="name,Group"), {}, "1 extra column to remove: 'Group'"),
        (table([[*row, "new"] for row in PATH]), {}, "or remove the extra cells"),
        (table(PATH) + "Total,2,5,4,1\n", {}, "1 extra row to remove: 'Total'"),
        (",a,b,c\na,F,T,F\nb,T,F,T\nc,F,T,F\n", {}, "line 2: the weight 'T' .*write a number"),
        (",a,b,c\na,,x,\nb,x,,x\nc,,x,\n", {}, "line 2: the weight 'x' .*write a number"),
        (",a,b\na,x,2\nb,2,x\n", {}, "line 2: the weight 'x' .*write a number"),
        (table(PATH, None).replace("0,2,0", "0,2,#DIV/0!"), {}, "line 1: the weight '#DIV/0!'"),
        ("a,b,c,\n0,2,0,a\n2,0,3,b\n0,3,0,c\n", {"weighted": False}, "labels of its rows in column 4"),
        (",name,a,b,c\n0,a,0,2,0\n1,b,2,0,3\n2,c,0,3,0\n", {}, "labels of its rows in column 2"),
        ("a b\nb c\n", {"format": "adjacency"}, "expected a square table of numbers"),
    ],
)
def test_faults(text, options, message):
    with pytest.raises(GraphFormatError, match=message):
        read(text, **options)


def test_frames():
    frame = pd.read_csv(io.StringIO(LABELLED), index_col=0)
    assert rows(as_graph(frame[["Cedar", "Ash", "Birch"]], directed=False)) == TREES
    numbered = pd.read_csv(io.StringIO(f",7,8\n7,0,0.1\n8,{2**60 + 1},inf\n"), index_col=0)
    assert rows(as_graph(numbered))[0] == (7, 8, 0.1)
    assert as_graph(numbered.replace(0.1, math.inf), weight=None).edges == ((8, 7),)
    with pytest.raises(InputError, match="use as_graph"):
        Graph.from_pandas(frame)


def test_the_advice_for_frames_works():
    unindexed = pd.read_csv(io.StringIO(LABELLED))
    frame = unindexed.set_index(unindexed.columns[0])
    for wrong, advice, mend in [
        (unindexed, r"set_index\(frame.columns\[0\]\)", lambda f: f.set_index(f.columns[0])),
        (frame.reset_index(drop=True), r"set_axis\(frame.columns\)", lambda f: f.set_axis(f.columns)),
        (frame.where(frame > 0), r"'Ash' to 'Ash' is missing.*fillna\(0\)", lambda f: f.fillna(0)),
    ]:
        with pytest.raises(InputError, match=advice):
            as_graph(wrong)
        assert rows(as_graph(mend(wrong), directed=False)) == TREES
