"""Columns that are passed over are named, and the advice about those that matter gives the right graph."""

import io
import itertools
import warnings

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.errors import GraphFormatError
from semiring.frontends.cli import run
from semiring.hints import hints_of
from tests.graphs.files import read, rows, summary
from tests.support.warned import recording, warns

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EVERY_PAIR = "from,to,edge\nAsh,Birch,1\nAsh,Cedar,0\nAsh,Dale,0\nBirch,Cedar,1\nBirch,Dale,0\nCedar,Dale,1\n"
PATH = [("Ash", "Birch"), ("Birch", "Cedar"), ("Cedar", "Dale")]
RING = "link_id,from_node_id,to_node_id,directed,length\n1,1,2,true,4\n2,2,3,true,5\n3,3,1,true,1\n"
STREETS = "node1,node2,distance,oneway\nAsh,Birch,2,0\nBirch,Cedar,3,0\nAsh,Cedar,1,1\n"


def advice(text, message, **options):
    """The options that the one warning about a file names."""
    with warns(RuntimeWarning, match=message) as caught:
        read(text, **options)
    (warning,) = caught
    return {hint.name: hint.value for hint in hints_of(warning.message)}


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("id,from,to,length,line\n7,a,b,2,red\n", {}, "; columns 'id', 'line' not used"),
        ("from,to,length\na,b,2\n", {"weighted": False}, "; column 'length' not used"),
        ("a b 2 9\n", {"weight": 4}, "; column 3 not used"),
        ("from,to,Type,weight\na,b,Directed,2\n", {}, "0 loops ignored"),
    ],
)
def test_the_summary_names_them(text, options, note):
    assert summary(text, **options).endswith(note)


@pytest.mark.parametrize(
    ("name", "value"),
    [("directed", "true"), ("dir_flag", "1"), ("isOneWay", "Y"), ("two_way", "no"), ("kind", "one-way")],
)
def test_every_edge_is_one_way(name, value):
    text = RING.replace("directed", name).replace("true", value)
    graph = read(text, **advice(text, f"column '{name}' is not used.*edges are one-way"))
    assert (graph.directed, rows(graph)) == (True, [(1, 2, 4), (2, 3, 5), (3, 1, 1)])
    assert not read(text, directed=False).directed


@pytest.mark.parametrize("directed", [None, True])
def test_some_edges_are_one_way(directed):
    options = advice(STREETS, "'oneway'.*one row for each direction of an edge", directed=directed)
    graph = read(STREETS + "Birch,Ash,2,0\nCedar,Birch,3,0\n", **options)
    assert (graph.num_edges, ("Cedar", "Ash") in graph.edges) == (5, False)


@given(
    st.dictionaries(
        st.sampled_from(list(itertools.permutations("pqr", 2))),
        st.sampled_from(["yes", "no", "", "-1"]),
        min_size=1,
    ),
    st.sampled_from([None, True]),
)
def test_the_arcs_are_right_unless_the_advice_is_to_rewrite_the_file(marks, directed):
    text = "from,to,length,oneway\n" + "".join(f"{u},{v},1,{mark}\n" for (u, v), mark in marks.items())
    expected = {(u, v) for (u, v), mark in marks.items() if mark != "-1"}
    expected |= {(v, u) for (u, v), mark in marks.items() if mark != "yes"}
    with recording() as caught:
        graph = read(text, directed=directed)
    if caught and "one row for each direction" in str(caught[0].message):
        assert set(marks) != expected or "-1" in marks.values()
        return
    if caught:
        graph = read(text, directed=True)
    assert set(graph.edges) | {(v, u) for u, v in graph.edges if not graph.directed} == expected


@pytest.mark.parametrize("name", ["edge", "link", "connected", "friends"])
def test_zeros_and_ones_that_may_mark_the_edges_are_asked_about(name):
    text = EVERY_PAIR.replace("edge", name)
    with pytest.raises(
        GraphFormatError, match=f"whether '{name}' says which rows are edges; pass relation='1'"
    ):
        read(text)
    assert rows(read(text, relation="1")) == PATH
    assert read(text, weight=name).weights == (1, 0, 0, 1, 0, 1)
    options = advice(text, "no edge in 3 rows", weighted=False)
    assert rows(read(text, weighted=False, **options)) == PATH


@pytest.mark.parametrize(
    ("name", "kept", "dropped"),
    [("is_active", "True", "False"), ("closed", "no", "yes"), ("exists", "1.0", "0.0"), ("open", "Y", "")],
)
def test_rows_that_are_marked_as_no_edges(name, kept, dropped):
    text = f"from,to,type,length,{name}\na,b,bus,2,{kept}\nb,c,tram,3,{dropped}\n"
    graph = read(text, **advice(text, f"column '{name}'.*no edge in 1 row;"))
    assert (graph.nodes, rows(graph)) == (("a", "b", "c"), [("a", "b", 2)])


def test_rows_that_no_one_value_chooses_are_to_be_removed():
    assert advice("from,to,length,closed\na,b,2,\nb,c,3,no\nc,d,1,yes\n", "remove those rows") == {}


def test_numbered_relations_go_before_truth_values():
    text = "from,to,type,lit\na,b,1,0\nb,c,2,1\n"
    assert rows(read(text, relation=1, weighted=False)) == [("a", "b")]


@pytest.mark.parametrize(("name", "usual", "last"), [("oneway", "", "yes"), ("active", "1", "0")])
def test_the_whole_column_counts(name, usual, last, monkeypatch):
    monkeypatch.setattr("semiring.graphs.parsing.tokenizer.BLOCK", 5000)
    edges = "".join(f"{i},{i + 1},2,{usual}\n" for i in range(3000))
    assert advice(f"from,to,length,{name}\n{edges}0,9,2,{last}\n", name)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (RING.replace("true", "false"), {}),
        (RING.replace("directed", "active"), {}),
        ("from,to,length,lit\na,b,2,0\nb,c,3,1\n", {}),
        ("from,to,key\na,b,0\na,b,1\nb,c,0\n", {}),
        ("from,to,edge\na,b,0\nb,c,1\nc,d,2\n", {}),
        ("from,to,direction\na,b,N\nb,c,SW\n", {"directed": True}),
    ],
)
def test_no_warning_where_the_column_changes_nothing(text, options):
    assert "not used" in summary(text, **options)


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["to_excel", "to_parquet"])
def test_binary_tables(writer):
    file = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(EVERY_PAIR)).astype({"edge": bool}), writer)(file, index=False)
    assert rows(read(file.getvalue(), **advice(file.getvalue(), "no edge in 3 rows"))) == PATH


def test_an_array_of_edges_in_json_is_a_table_too():
    def records(text):
        return pd.read_csv(io.StringIO(text)).to_json(orient="records")

    ring = RING.replace("_node_id", "")
    assert summary(records(ring)).endswith("; column 'link_id' not used")
    flagged = records(ring.replace("directed", "oneway"))
    assert read(flagged, **advice(flagged, "'oneway'")).directed
    assert advice(records(EVERY_PAIR), "no edge in 3 rows; if it does, remove those rows") == {}


def test_the_command_names_its_flag(tmp_path, capsys):
    path = tmp_path / "ring.csv"
    path.write_text(RING)
    arguments = ["distances", str(path), "--from", "2", "--to", "1", "--backend", "python"]
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        run(arguments)
        said = capsys.readouterr().err
        run([*arguments, "--directed"])
    assert "columns 'link_id', 'directed' not used" in said
    assert "pass --directed if they are" in said
    assert capsys.readouterr().out.endswith("2,1,6\n")
