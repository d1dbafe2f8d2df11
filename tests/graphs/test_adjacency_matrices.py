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
