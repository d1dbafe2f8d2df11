"""What each command answers."""

import json
import random
import shlex
import sys
from decimal import Decimal

import networkx as nx
import pytest

from semiring import __version__
from semiring.frontends.cli.commands import program
from semiring.graphs import diamond_chain
from tests.frontends.shell import edge_list

CHAIN = edge_list(diamond_chain(70).edges)


def test_betweenness_goes_to_standard_output_and_the_summary_to_standard_error(cli):
    assert cli("betweenness diamond.txt") == (
        0,
        "node,betweenness\na,0.5\nb,0.5\nc,0.5\nd,0.5\n",
        "semiring: diamond.txt: edge list, 4 vertices, 4 edges, undirected, unweighted, "
        "0 repeats merged, 0 loops ignored\n",
    )
    assert cli("betweenness diamond.txt --quiet").err == ""


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", "a,0 b,2 c,2 d,0"),
        ("--top 3", "b,2 c,2 a,0"),
        ("--top 1 --normalized", "b,2/3"),
        ("--top 1 --endpoints", "b,5"),
        ("--edges --top 2", "b,c,4 a,b,3"),
        ("--directed --from a --to c", "a,0 b,1 c,0 d,0"),
    ],
)
def test_betweenness_flags(cli, flags, expected):
    assert cli(f"betweenness g --exact {flags}", "a b\nb c\nc d\n").out.split()[1:] == expected.split()


def test_sampling_follows_the_seed(cli):
    first, again, other = (cli(f"betweenness g --samples 5 --seed {seed}", CHAIN).rows for seed in (1, 1, 2))
    assert first == again != other
    exact = cli("betweenness g --normalized", edge_list(nx.circular_ladder_graph(200).edges)).rows
    estimate = cli("betweenness g --normalized --epsilon 0.3 --delta 0.01 --seed 1").rows
    assert 0 < max(abs(float(a[1]) - float(b[1])) for a, b in zip(exact, estimate, strict=True)) <= 0.3


@pytest.mark.parametrize(
    "flags", ["", "--backend python --workers 1", "--method elimination", "--memory 20kB"]
)
def test_all_pairs_agree_with_networkx(cli, flags):
    graph, draw = nx.gnm_random_graph(25, 50, seed=3, directed=True), random.Random(3)
    edges = [(u, v, draw.randint(1, 3)) for u, v in graph.edges]
    graph = nx.DiGraph((u, v, {"weight": w}) for u, v, w in edges)
    expected = []
    for u in graph:
        lengths = nx.single_source_dijkstra_path_length(graph, u)
        for v in graph:
            paths = list(nx.all_shortest_paths(graph, u, v, "weight")) if v in lengths else []
            expected.append([str(u), str(v), str(lengths.get(v, "inf")), str(len(paths))])
    assert cli(f"count g --directed {flags}", edge_list(edges)).rows == expected
    assert cli(f"distances g --directed {flags}").rows == [row[:3] for row in expected]
    records = json.loads(cli(f"count g --directed --output-format json {flags}").out)
    assert [[str(x).replace("None", "inf") for x in record.values()] for record in records] == expected


def test_pairs_come_in_the_order_asked_for_and_once_each(cli):
    assert cli("count ties.txt --from c --from a --from c --to x --to a").out == (
        "source,target,distance,count\nc,x,inf,0\nc,a,0.3,2\na,x,inf,0\na,a,0.0,1\n"
    )


def test_kinds_of_count(cli):
    def count(flags):
        return int(cli(f"count g --from 0 --to 210 {flags}", CHAIN).rows[0][3])

    assert (count(""), count("--mod 1000"), count("--cap 77"), count("--mod 1")) == (2**70, 424, 77, 0)
    assert abs(count("--approximate 1000") - 2**70) * 1001 <= 2**70


@pytest.mark.parametrize("notation", ["csv", "json"])
def test_counts_pass_the_interpreters_limit_on_digits(cli, notation):
    limit, tenfold = (
        sys.get_int_max_str_digits(),
        edge_list((i, i + 1) for i in range(4400) for _ in range(10)),
    )
    line = f"count g --directed --multigraph --from 0 --to 4400 --backend python --output-format {notation}"
    assert cli(line, tenfold).out.rstrip("}]\n").endswith("1" + "0" * 4400)
    assert sys.get_int_max_str_digits() == limit


@pytest.mark.parametrize("weight", [str(2**53 + 1), str(10**30), "-7", "1e-9"])
def test_distances_keep_every_digit_beside_infinity(cli, weight):
    rows = cli("distances g --directed --from a", f"a b {weight}\nc a 1\n").rows
    assert [Decimal(row[2]) for row in rows] == [0, Decimal(weight), Decimal("inf")]


def test_paths(cli):
    assert (
        cli("paths diamond.txt --from a --to d").out
        == "source,target,distance,path\na,d,2,a b d\na,d,2,a c d\n"
    )
    assert [row[3] for row in cli("paths diamond.txt --from a --limit 1").rows] == [
        "a",
        "a b",
        "a c",
        "a b d",
    ]
    assert len(cli("paths g --from 0 --to 210 --limit 5", CHAIN).rows) == 5
    none = cli("paths ties.txt --from a --to x --output-format json")
    assert json.loads(none.out) == []
    assert "no path from 'a' to 'x'" in none.err


def test_labels_within_a_path_can_be_told_apart(cli):
    graph, labels = 'from,to\nNew York,O\'Hare\nO\'Hare,"5"" \\"\n', ["New York", "O'Hare", '5" \\']
    line = f"paths g --from 'New York' --to {shlex.quote(labels[2])}"
    assert shlex.split(cli(line, graph).rows[0][3]) == labels
    assert json.loads(cli(f"{line} --output-format json").out)[0]["path"] == labels


@pytest.mark.parametrize("first", ["=1+1", "-5", "@x", "'=1"])
def test_a_path_that_could_be_a_formula_still_splits(cli, first):
    path = cli(f"paths g --from={shlex.quote(first)} --to Bo", f"from,to\n{first},hub\nhub,Bo\n").rows[0][3]
    assert shlex.split(path) == [first, "hub", "Bo"]
    assert path.startswith('"')


@pytest.mark.parametrize(
    ("semiring", "value"),
    [
        ("boolean", "true"),
        ("max-min", "3"),
        ("MaxPlus", "8"),
        ("counting", "2"),
        ("modular(2)", "0"),
        ("k-shortest(3)", "(2, 8)"),
        ("Lex(MinPlus(), Capped(5))", "(2, 1)"),
        ("symbolic", "a_b*b_c + a_c"),
    ],
)
def test_closure_over_built_in_semirings(cli, semiring, value):
    line = f"closure g --directed --from a --to c --semiring '{semiring}'"
    assert cli(line, "a b 5\nb c 3\na c 2\n").rows == [["a", "c", value]]


def test_closure_over_a_users_semiring(cli, folder, monkeypatch):
    monkeypatch.delitem(sys.modules, "own_algebra", raising=False)
    (folder / "own_algebra.py").write_text(
        "from semiring import Semiring\n"
        "likeliest = Semiring.define('likeliest', add=max, mul=lambda a, b: a * b, zero=0.0, one=1.0)\n"
        "def halves(u, v, weight): return 0.5\n"
    )
    line = "closure diamond.txt --from a --to d --values own_algebra:halves --semiring"
    for place in ("own_algebra", "./own_algebra.py"):
        assert cli(f"{line} {place}:likeliest").rows == [["a", "d", "0.25"]]
    assert "defines no 'other'" in cli(f"{line} own_algebra:other").error
    assert "not a semiring" in cli(f"{line} own_algebra:halves").error


def test_closure_sees_repeats_and_loops(cli):
    assert cli("closure g --from a --to b --semiring max-min", "a b 1\na b 9\n").rows == [["a", "b", "9"]]
    line = "closure g --directed --from a --to b --semiring log-sum-exp"
    assert "--multigraph" in cli(line, "a b -1\na b -2\n").err
    assert cli("closure g --directed --semiring counting", "a a\na b\n").status == 1


@pytest.mark.parametrize(
    ("graph", "flags", "score"),
    [
        (f"a b {1 / 6}\nb c {1 / 6}\na c {1 / 3}\n", "", "0.5"),
        (f"a b {1 / 6}\nb c {1 / 6}\na c {1 / 3}\n", "--tolerance 0", "0.0"),
        ("a b 10\nb c 10\na c 21\n", "--tolerance 0.1", "0.5"),
        ("a b 6\nb c 6\na c 3\n", "--strengths", "0.5"),
        ("a b 0\nb c 5\n", "--zero-cycles infinitesimal", "1.0"),
        ("a b 1\nb c 1\na c inf\n", "", "1.0"),
    ],
)
def test_flags_for_ties_strengths_and_zero_cycles(cli, graph, flags, score):
    assert dict(cli(f"betweenness g {flags}", graph).rows)["b"] == score


def test_info(cli):
    assert dict(cli("info g --directed", "a b 2\nb a 3\nb a 4\nb c 1\nd d 1\n").rows) == {
        "vertices": "4",
        "edges": "3",
        "directed": "true",
        "weighted": "true",
        "repeats_merged": "1",
        "loops_ignored": "1",
        "isolated_vertices": "1",
        "largest_degree": "3",
        "components": "2",
        "largest_component": "3",
        "strong_components": "3",
        "largest_strong_component": "2",
        "least_weight": "1",
        "greatest_weight": "3",
    }
    assert cli("info roads.csv --unweighted --nodes").out == "position,node\n0,Rome\n1,Pisa\n2,007\n"


@pytest.mark.parametrize(
    ("flags", "graph", "row"),
    [
        ("--source 3 --target y --weight 1", "w,y,x\n4,b,a\n", "a,b,4"),
        ("--unweighted", "a b 9\n", "a,b,1"),
        ("--no-header", "from to\n", "from,to,1"),
        ("--header", "p q\na b\n", "a,b,1"),
        ("--delimiter : --decimal ,", "a:b:1,234\n", "a,b,1.234"),
        ("--comments '!'", "! note\n#a b\n", "#a,b,1"),
        ("--encoding cp1251", "я ю\n".encode("cp1251"), "я,ю,1"),
        ("--format metis", "2 1\n2\n1\n", "1,2,1"),
        ("--undirected", "p sp 2 1\na 2 1 5\n", "1,2,5"),
        ("--label id", 'graph [ node [ id 1 label "a" ] node [ id 2 ] edge [ source 1 target 2 ] ]', "1,2,1"),
    ],
)
def test_flags_reach_the_reader(cli, flags, graph, row):
    assert cli(f"distances g {flags}", graph).rows[1] == row.split(",")


def test_vertices_are_named_as_the_file_spells_them(cli):
    assert cli("distances g --from 007 --to 7 --to -1", "007 7\n7 -1\n").rows == [
        ["007", "7", "1"],
        ["007", "-1", "2"],
    ]


@pytest.mark.parametrize("command", ["betweenness", "count", "distances", "closure --semiring boolean"])
def test_a_graph_without_vertices_gives_an_empty_table(cli, command):
    assert json.loads(cli(f"{command} g --output-format json", "graph [ ]").out) == []


def test_version_and_help(cli):
    assert cli("--version") == (0, f"semiring {__version__}\n", "")
    assert "Examples:" in cli("").out
    for name, command in program.commands.items():
        text = cli(f"{name} --help").out
        assert f"  semiring {name} " in text
        assert all(
            flag in text for parameter in command.params[:-1] for flag in parameter.opts if "-" in flag
        )
