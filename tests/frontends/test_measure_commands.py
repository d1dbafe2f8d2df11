"""Closeness and its kin, routes, cutoffs, and the tables that weigh pairs."""

import gzip
import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from tests.frontends.shell import edge_list

LINE = "a b 1\nb c 2\nc d 4\n"


def column(outcome, position=-1):
    return [row[position] for row in outcome.rows]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("closeness g --exact", ["3/11", "1/3", "1/3", "3/17"]),
        ("closeness g --exact --directed --direction in", ["0", "1", "2/5", "3/17"]),
        ("closeness g --exact --from d --to a --to b", ["2/13"]),
        ("harmonic g --exact --cutoff 3", ["4/3", "3/2", "5/6", "0"]),
        ("harmonic g --exact --top 1", ["5/3"]),
        ("eccentricity g", ["7", "6", "4", "7"]),
        ("eccentricity g --directed", ["7", "inf", "inf", "inf"]),
        ("diameter g", ["7"]),
        ("diameter g --unweighted", ["3"]),
        ("diameter g --directed", ["inf"]),
        ("stress g", ["0", "2", "2", "0"]),
        ("stress g --cutoff 6", ["0", "1", "1", "0"]),
        ("stress g --endpoints --directed --from a --to c", ["1", "1", "1", "0"]),
        ("betweenness g --exact --cutoff 5.999", ["0", "1", "0", "0"]),
        ("betweenness g --exact --cutoff inf", ["0", "2", "2", "0"]),
    ],
)
def test_scores(cli, line, expected):
    outcome = cli(line, LINE)
    assert column(outcome) == expected
    assert outcome.out.partition("\n")[0].endswith(line.split()[0])


@pytest.mark.parametrize("command", ["closeness", "eccentricity", "diameter"])
@pytest.mark.parametrize(
    ("graph", "flags", "note"),
    [
        (LINE + "x y 1\n", "", "is in parts"),
        ("a b 1\nb c 0\n", "--strengths", "is in parts"),
        (LINE, "--directed", "is not strongly connected"),
        (LINE + "d a 1\n", "--directed", None),
        (LINE, "", None),
        (LINE + "x y 1\n", "--quiet", None),
    ],
)
def test_a_note_says_that_the_graph_is_in_parts(cli, command, graph, flags, note):
    outcome = cli(f"{command} g {flags}", graph)
    assert outcome.rows
    if note is None:
        assert "note: the graph" not in outcome.err
    else:
        assert f"note: the graph {note}" in outcome.err
        assert ("`semiring harmonic`" in outcome.err) == (command == "closeness")


def test_closeness_follows_networkx_on_a_connected_graph(cli):
    graph = nx.karate_club_graph()
    scores = {int(node): float(score) for node, score in cli("closeness g", edge_list(graph.edges)).rows}
    assert scores == pytest.approx(nx.closeness_centrality(graph))


def test_each_cutoff_gets_a_column_and_the_first_ranks(cli):
    outcome = cli("betweenness g --edges --exact --cutoff 3 --cutoff 7.0 --cutoff 3 --top 2", LINE)
    assert outcome.out == "source,target,betweenness_3,betweenness_7.0\na,b,2,3\nb,c,2,4\n"


def test_a_cutoff_is_exact_and_leaves_out_the_pairs_beyond_it(cli):
    assert cli("count ties.txt --from a --cutoff 0.3").rows[-1] == ["a", "c", "0.3", "2"]
    assert column(cli("distances ties.txt --from a --cutoff 0.29999999999999999999"), 1) == ["a", "b"]
    assert cli("distances g --to d --to a --cutoff 3", LINE).rows == [
        ["a", "a", "0"],
        ["b", "a", "1"],
        ["c", "a", "3"],
        ["d", "d", "0"],
    ]
    assert cli("distances g --from a --to d --cutoff 3").out == "source,target,distance\n"
    assert column(cli("paths g --from a --cutoff 3")) == ["a", "a b", "a b c"]
    assert "no path from 'a' to 'd' within 3" in cli("paths g --from a --to d --cutoff 3").err
    assert cli("distances g --from b --cutoff 2 -o near.npy").status == 0
    assert np.load("near.npy").tolist() == [[1, 0, 2, np.inf]]


def test_routes(cli):
    graph = "a b 0.1\nb c 0.2\na c 0.5\nb d 1\nd c 1\nx y 1\n"
    outcome = cli("routes g --from a --to c --to x", graph)
    assert outcome.out.splitlines() == [
        "source,target,rank,length,path",
        "a,c,1,0.3,a b c",
        "a,c,2,0.5,a c",
        "a,c,3,2.1,a b d c",
    ]
    assert "no path from 'a' to 'x'" in outcome.err
    assert json.loads(cli("routes g --from a --to c -k 1 --output-format json").out)[0]["path"] == list("abc")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("w", b"a,10\nd,0.1\n"),
        ("w", b'\xef\xbb\xbf\r\nzone; people\r\n"a"; 1e1\r\n;\r\nd;0.10\r\n'),
        ("w", b"  a   10 \nd .1"),
        ("w", "a\t10\nd\t0.1\n".encode("utf-16")),
        ("w", gzip.compress(b"a,10\nb,0\nd,0.1\n", mtime=0)),
        ("w:jobs", b"zone,name,jobs\na,x,10\nd,y,0.1\n"),
        ("w:2020", b"zone,2020\na,10\nd,0.1\n"),
    ],
)
def test_weights_of_vertices(cli, folder, name, content):
    (folder / "w").write_bytes(content)
    outcome = cli(f"betweenness g --directed --exact --source-weights {name} --target-weights {name}", LINE)
    assert column(outcome) == ["0", "1", "1", "0"]
    assert "gives weight 0 to" in outcome.err
    assert Fraction(column(cli(f"harmonic g --exact --target-weights {name}"))[1]) == 10 + Fraction(1, 60)


@pytest.mark.parametrize(
    "trips",
    [
        "origin,destination,trips\n1,4,10\n2,1,0.5\n",
        "<TOTAL OD FLOW> 10.5\n<END OF METADATA>\nOrigin 1\n 4 : 10;\nOrigin 2\n1 : 0.5;\n",
    ],
)
def test_demand_loads_the_edges(cli, folder, trips):
    (folder / "trips").write_text(trips)
    loads = cli("betweenness g --edges --exact --demand trips", "1 2\n1 3\n2 4\n3 4\n")
    assert column(loads) == ["11/2", "5", "5", "5"]


@pytest.mark.parametrize(
    ("flag", "content", "message"),
    [
        ("--source-weights w", "a,1\n\nB,2\n", "w, line 3: the graph has no vertex 'B'; did you mean 'b'?"),
        ("--source-weights w", "a,1\nb,-2\n", "w, line 2: '-2' is negative"),
        ("--source-weights w", "a,1x\nb,2\n", "w, line 1: the weight '1x' is not a finite number"),
        ("--source-weights w", "a,1\nb,\n", "w, line 2: the weight is missing"),
        ("--source-weights w", "a,1\nb,nan\n", "w, line 2: the weight 'nan' is not a finite number"),
        ("--source-weights w", "a;1,500\n", "',' may mark decimals or thousands"),
        ("--source-weights w", "a,1\nb,1,500\n", "w, line 2: the row has 3 cells, and line 1 has 2"),
        ("--source-weights w", "a,1\nb,1\na,2\n", "w, line 3: 'a' already has a row, on line 1"),
        ("--source-weights w", 'a,1\n"b,1\n', "w, line 2: a quote is not closed"),
        ("--source-weights w", "zone,2020\na,1\n", "if this row is a header, name its column as w:COLUMN"),
        ("--source-weights w", "zone,people\n", "w: the file has no rows of data"),
        ("--source-weights w", "", "w: the file has no rows of data"),
        ("--source-weights w", "a\nb\n", "w, line 1: the row has 1 cell, and needs these: vertex, weight"),
        ("--target-weights w", "zone,people,jobs\na,1,2\n", "columns 'people', 'jobs'; name one as w:COLUMN"),
        ("--target-weights w:job", "zone,people,jobs\na,1,2\n", "exactly one column must be called 'job'"),
        ("--target-weights missing", "", "missing: No such file"),
        ("--demand w", "a,1\n", "needs these: origin, destination, amount"),
        ("--demand w", "a,b,1\na,z,1\n", "w, line 2: the graph has no vertex 'z'"),
        ("--demand w", "a,b,1\nb,a,1\na,b,1\n", "w, line 3: 'a' to 'b' already has a row, on line 1"),
        ("--demand w", "<TOTAL OD FLOW> 1\nOrigin 1\n2 : 1;\n", "from 1 to 2, but the graph has no vertex 1"),
        ("--demand w -o w", "a,b,1\n", "--output would replace the table w"),
        ("--coordinates w", "a,1,1\n", "pass --plot too"),
        ("--coordinates w --plot p.png", "a,1,1\nb,0,0\n", "w: there is no row for 'c', 'd'"),
        ("--cutoff 1,5", "", "'1,5' is not one number"),
        ("--cutoff nan", "", "'nan' is not one number"),
    ],
)
def test_errors_name_the_row(cli, folder, flag, content, message):
    (folder / "w").write_text(content)
    outcome = cli(f"betweenness g {flag}", LINE)
    assert message in outcome.error
    assert (outcome.out, (folder / "w").read_text()) == ("", content)


TWO_PARTS = "a b\nb c\nc d\nx y\n"
ZONES = "<NUMBER OF NODES> 5\n<FIRST THRU NODE> 4\n<NUMBER OF LINKS> 5\n~ init_node term_node length ;\n"
ZONES += "1 4 1 ;\n4 2 1 ;\n2 5 1 ;\n4 5 6 ;\n5 3 1 ;\n"


@pytest.mark.parametrize(
    ("line", "graph", "rows"),
    [
        ("closeness g --scaled --exact --from b --from x", TWO_PARTS, ["b,9/20", "x,1/5"]),
        ("eccentricity g --reachable --from a --from x", TWO_PARTS, ["a,3", "x,1"]),
        ("diameter g --reachable", TWO_PARTS, ["3"]),
        ("betweenness g --decay inverse --exact --top 1", TWO_PARTS, ["b,5/6"]),
        ("betweenness g --decay 'power(2)' --exact --edges --top 1", TWO_PARTS, ["b,c,29/18"]),
        ("distance-sums g --decay constant --include-self --from a --cutoff 2", TWO_PARTS, ["a,3.0"]),
        ("distance-sums g --decay 'exponential(0)' --from a", TWO_PARTS, ["a,3.0"]),
        ("distance-sums g --decay math:sqrt --from x", TWO_PARTS, ["x,1.0"]),
        ("routes g --from a --to c --cutoff 3", "a b 1\nb c 1\na c 9\n", ["a,c,1,2,a b c"]),
        ("distances g --format tntp --from 1 --to 3", ZONES, ["1,3,8"]),
        ("distances g --format tntp --from 1 --to 3 --all-through", ZONES, ["1,3,4"]),
        ("closure g --semiring min-plus --from a --to c --no-through b", "a b 1\nb c 1\na c 9\n", ["a,c,9"]),
    ],
)
def test_flags_for_decay_reach_and_zones(cli, line, graph, rows):
    outcome = cli(line, graph)
    assert outcome.out.splitlines()[1:] == rows
    assert "in parts" not in outcome.err


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("closeness g", "--scaled"),
        ("eccentricity g", "--reachable"),
        ("diameter g", "--reachable"),
        ("diameter g --no-through a", "no allowed path"),
        ("diameter g --no-through a,b", "repeat --no-through"),
        ("diameter g --no-through a --all-through", "only one of"),
        ("betweenness g --decay steep", "choose constant, inverse"),
        ("betweenness g --decay inverse --epsilon 0.1", "with --decay; pass --samples"),
    ],
)
def test_notes_and_errors_name_those_flags(cli, line, text):
    assert text in cli(line, TWO_PARTS).err
