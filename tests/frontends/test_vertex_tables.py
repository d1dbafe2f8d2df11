"""Tables of demand, weights and coordinates take the forms that edge lists take."""

from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from semiring.errors import GraphFormatError
from semiring.frontends.cli.vertex_tables import read_coordinates, read_demand_table, read_vertex_weights
from semiring.graphs import Graph
from semiring.graphs.parsing.reader_interface import ReadOptions
from tests.graphs.test_binary_tables import workbook

RING = "from,to,weight\n1,2,1\n2,3,1\n3,4,1\n4,1,1\n"
GRAPH = Graph.from_edges([(1, 2), (2, 3), (3, 4), ("New York", "#tag"), ("x", "name")])
PAIR = Graph.from_edges([(1, 2)])


def table(folder, read, content, choice="", graph=GRAPH, **options):
    (folder / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    return read(graph, f"t{choice}", ReadOptions(**options))[0]


def last_column(outcome):
    return [Fraction(line.rpartition(",")[2]) for line in outcome.out.splitlines()[1:]]


@pytest.mark.parametrize(
    ("name", "content", "loads"),
    [
        ("t", "destination,origin,trips\n2,1,3\n", [3, 0, 0, 0]),
        ("t", '"","origin","destination","trips"\n"1",2,4,30\n"2",3,4,5\n', [0, 30, 35, 0]),
        ("t:trips", '"","origin","destination","trips"\n"1",2,4,30\n"2",3,4,5\n', [0, 30, 35, 0]),
        ("t", "Trips in the morning\n\norigin,destination,trips\n1,2,3\n", [3, 0, 0, 0]),
        ("t", "origin,destination,trips,\n1,2,3,\n", [3, 0, 0, 0]),
        ("t", "origin;destination;trips\n1;2;3,5\n", [3.5, 0, 0, 0]),
    ],
)
def test_demand_loads_the_roads_that_its_header_says(cli, folder, name, content, loads):
    (folder / "t").write_text(content)
    outcome = cli(f"betweenness g --directed --edges --backend python --demand {name}", RING)
    assert last_column(outcome) == loads
    assert "origin from column 'origin', destination from column 'destination'" in outcome.err


def test_weights_may_come_before_their_vertices(cli, folder):
    (folder / "t").write_text("jobs,node\n3,1\n4,2\n")
    assert last_column(cli("betweenness g --directed --backend python --source-weights t", RING)) == [
        0,
        6,
        11,
        4,
    ]


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        ("home,work,n\n1,2,3\n", ""),
        ("trips,home,work\n3,1,2\n", ""),
        ("to_taz,from_taz,n\n2,1,3\n", ""),
        ("end,start,n\n2,1,3\n", ""),
        ("home,work,d\n1,2,3\n", ""),
        ("home,work,start_hour,end_hour,n\n1,2,3,4,3\n", ":n"),
        ("home,work,from_name,to_name,n\n1,2,Ash,Elm,3\n", ":n"),
        ("from,to,n\n1.0,2.0,3.0\n", ""),
        ("D,O,n\n2,1,3\n", ""),
        ("destination,home,n\n2,1,3\n", ""),
        ("id,home,work,n\n9,1,2,3\n", ""),
        (",,0\n1,2,3\n", ":0"),
        ("origin,destination,mode,km,trips\n1,2,car,9,3\n", ""),
        ("home,work,am,pm\n1,2,4,3\n", ":pm"),
        ("n,work,home\n3,2,1\n", ":home,work,n"),
        ("n,work,home\n3,2,1\n", ":3,2,1"),
        ("origin,destination,7:30,8:30\n1,2,3,4\n", ":7:30"),
        ('"origin" "destination" "trips"\n"1" 1 2 3\n', ""),
        ("# Survey of 2024\n# destination origin trips\n2 1 3 # by car\n% the end\n", ""),
        ("Trips from origin to destination\norigin destination trips\n1 2 3\n", ""),
        ("sep=|\n1|2|3\n", ""),
        ("| to | from | n |\n|---|---|---|\n| 2 | 1 | 3 |\n", ""),
    ],
)
def test_forms_of_demand(folder, content, choice):
    assert table(folder, read_demand_table, content, choice) == {(1, 2): 3}


@pytest.mark.parametrize(
    ("content", "choice", "weights"),
    [
        ("New York,5\n#tag,2\n", "", {"New York": 5, "#tag": 2}),
        ("1;3,5\n", "", {1: Fraction(7, 2)}),
        ("1 3,5\n", "", {1: Fraction(7, 2)}),
        ('1,"1,234.5"\n', "", {1: Fraction(2469, 2)}),
        ("1,0.1000000000000000000001\n", "", {1: Fraction(10**21 + 1, 10**22)}),
        ("# zone,people\n1,2\n", ":people", {1: 2}),
        ("#id;w;note\n1;2;\n", ":w", {1: 2}),
        ("taz,user\nx,7\n", "", {"x": 7}),
        ("size,zone\n3,1\n", "", {1: 3}),
        ("name,count\nname,1\n", "", {"name": 1}),
        ("jobs,taz\n3,1\n", "", {1: 3}),
        ("zone,index\n3,1\n", "", {3: 1}),
        (",jobs\n1,3\n", "", {1: 3}),
        (",zone,size\n1,3,2\n", "", {3: 2}),
        ("id,node,size\n1,3,2\n", "", {3: 2}),
        ("taz,zone,size\n1,3,2\n2,3,4\n", ":size", {1: 2, 2: 4}),
        ("zone,jobs,\n1,3,estimated\n", ":jobs", {1: 3}),
        ("Census\nzone,2020,2021\n1,3,4\n", ":2021", {1: 4}),
        ("id\tname\tjobs\tnote\n1\tRoute 9\t5\t\n", "", {1: 5}),
    ],
)
def test_forms_of_weights(folder, content, choice, weights):
    assert table(folder, read_vertex_weights, content, choice) == weights


@pytest.mark.parametrize(
    ("read", "content", "choice", "message"),
    [
        (read_vertex_weights, "id,zone,jobs\n1,3,5\n", "", "'id', 'zone'; give .* as t:VERTEX,WEIGHT"),
        (read_vertex_weights, ",taz,jobs\n1,3,5\n", ":jobs", "the vertex could be in any"),
        (read_vertex_weights, "typo,5\nother,NA\n1,3\n", "", "line 1: the graph has no vertex 'typo'"),
        (read_vertex_weights, "1,3\n#N/A,5\n", "", "line 2: the graph has no vertex '#N/A'"),
        (read_vertex_weights, "1,3\n#tga,5\n", "", "line 2: the graph has no vertex '#tga'"),
        (read_vertex_weights, "1,3\n,5\n", "", "line 2: a vertex is missing"),
        (read_vertex_weights, "taz,n\n77,1\n", "", "line 2: the graph has no vertex 77"),
        (read_vertex_weights, ",node,n\n1,77,1\n", ":n", "line 2: the graph has no vertex 77"),
        (read_vertex_weights, "1,inf\n", "", "the weight 'inf' is not a finite number"),
        (read_vertex_weights, "1,\n2,3\n", "", "line 1: the weight is missing"),
        (read_vertex_weights, "1,3\n", ":jobs", "there is no header that names 'jobs'"),
        (read_demand_table, "origin,destination,am,pm\n1,2,3,4\n", "", "'am', 'pm'; name one as t:COLUMN"),
        (read_demand_table, "o_taz,o_district,d_taz,n\n1,2,3,4\n", "", "t:ORIGIN,DESTINATION,AMOUNT"),
        (
            read_demand_table,
            "id,p,q,n\n1,2,3,4\n",
            "",
            "the origin could be in any of the columns 'id', 'p', 'q'",
        ),
        (read_demand_table, "p,q,n\n1,2,3\n", ":p,p,n", "'p,p,n' does not fit"),
        (read_demand_table, "1,2,3,4\n", "", "needs just these"),
        (read_coordinates, "id,x,y,lon,lat\n1,2,3,4,5\n", "", "as t:X,Y"),
        (read_coordinates, "1,1e999,3\n", "", "too large to draw"),
    ],
)
def test_what_names_do_not_settle_is_refused(folder, read, content, choice, message):
    with pytest.raises(GraphFormatError, match=message):
        table(folder, read, content, choice)


def test_another_spelling_counts_only_if_it_fits_one_vertex(folder):
    graph = Graph.from_edges([("Z\u00fcrich", 7), (7, "7.0")])
    weights = table(folder, read_vertex_weights, "Zu\u0308rich,1\n7.0,2\n7,3\n", graph=graph)
    assert weights == {"Z\u00fcrich": 1, "7.0": 2, 7: 3}


def test_a_mark_that_may_separate_thousands(folder):
    assert table(folder, read_vertex_weights, "1;1,234\n", decimal=",") == {1: Fraction("1.234")}
    assert table(folder, read_vertex_weights, "1;1,234\n", decimal=".") == {1: 1234}
    assert table(folder, read_vertex_weights, "1,1.234\n", decimal=",") == {1: Fraction("1.234")}
    with pytest.warns(RuntimeWarning, match="if it separates thousands, remove it"):
        assert table(folder, read_vertex_weights, "1;1.234\n") == {1: Fraction("1.234")}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.tntp", "Node\tX\tY\t;\n1   \t0.5 \t \t1.5 \t \t; \n2   \t-2 \t \t1 \t \t; \n"),
        ("t", "Node\tX\tY\t;\n1   \t0.5 \t \t1.5 \t \t; \n2   \t-2 \t \t1 \t \t; \n"),
        ("t.tntp", "~ node x y\n1 0.5 1.5;\n2 -2 1;\n"),
        ("t", "stop_lat;stop_lon;stop_id\n1,5;0,5;1\n1;-2;2\n"),
        ("t", "9,0,0\n1,0.5,1.5\n8,,\n2,-2,1\n"),
        ("t:e,n", "id,n,e,height\n1,1.5,0.5,7\n2,1,-2,7\n"),
    ],
)
def test_forms_of_coordinates(folder, name, content):
    (folder / name.partition(":")[0]).write_text(content)
    assert read_coordinates(PAIR, name, ReadOptions())[0] == {1: (0.5, 1.5), 2: (-2, 1)}


def test_coordinates_of_other_vertices_are_passed_over_with_a_note(folder):
    (folder / "t").write_text("node,x,y\n9,0,0\n1,0,1\n2,1,1\n")
    notes = read_coordinates(PAIR, "t", ReadOptions())[1]
    assert notes[-1] == "1 row passed over for vertices that the graph lacks, such as '9'"


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.dictionaries(
        st.tuples(*[st.sampled_from(GRAPH.nodes)] * 2), st.sampled_from(["0", "1", "2", "2.5"]), min_size=1
    ),
    st.permutations(["origin", "destination", "trips", "mode"]),
    st.sampled_from([",", ";", "\t", "|", " "]),
    st.sampled_from(
        ["", "Trips in the morning\n\n", "Survey 2024\nAll modes, by zone\n", "# made by hand\n"]
    ),
    st.booleans(),
)
def test_demand_is_the_same_however_it_is_laid_out(folder, demand, names, delimiter, title, comma):
    lines = [names]
    for (origin, destination), amount in demand.items():
        cells = {"origin": origin, "destination": destination, "mode": "car"}
        cells["trips"] = amount.replace(".", ",") if comma else amount
        lines.append(
            [f'"{cells[name]}"' if delimiter in str(cells[name]) else str(cells[name]) for name in names]
        )
    content = title + "\n".join(map(delimiter.join, lines))
    assert table(folder, read_demand_table, content) == {
        pair: Fraction(text) for pair, text in demand.items()
    }


@pytest.mark.slow
def test_workbooks_and_parquet(folder):
    edges, trips = (
        [["from", "to", "km"], [1, 2, 9]],
        [["Trips"], [], [None, "to", "from", "n"], [None, 2, 1, 1.234]],
    )
    expected = {(1, 2): Fraction("1.234")}
    assert table(folder, read_demand_table, workbook(Edges=edges, Demand=trips)) == expected
    book = workbook(Edges=edges, Morning=trips)
    with pytest.raises(GraphFormatError, match="name one of 'Edges', 'Morning' as t:SHEET:"):
        table(folder, read_demand_table, book)
    assert table(folder, read_demand_table, book, ":Morning:") == expected
    frame = pd.DataFrame({"to": [2.0], "from": [1], "n": [1.234]}).set_index(["to", "from"])
    assert table(folder, read_demand_table, frame.to_parquet(), decimal=",") == expected
    with pytest.raises(GraphFormatError, match="row 2: the amount '#REF!' is not a finite number"):
        table(folder, read_demand_table, workbook(Trips=[["from", "to", "n"], [1, 2, "#REF!"]]))
