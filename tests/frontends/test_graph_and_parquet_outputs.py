"""Scores as attributes of a graph, and tables as Parquet."""

import io
import json
import sys
from fractions import Fraction
from math import inf

import networkx as nx
import pyarrow.parquet
import pytest

from semiring.frontends.writers import parquet
from semiring.graphs import diamond_chain
from tests.frontends.shell import edge_list

READERS = {
    "-o out.gexf": nx.read_gexf,
    "-o out.graphml": nx.read_graphml,
    "-o out.json --output-format node-link": lambda file: nx.node_link_graph(json.load(file)),
}


@pytest.mark.parametrize("flags", READERS)
def test_networkx_reads_the_scores(cli, folder, flags):
    def written(line):
        outcome = cli(f"{line} {flags}")
        assert outcome.status == 0, outcome.err
        with open(flags.split()[1], "rb") as file:
            return READERS[flags](file)

    graph = written("betweenness ties.txt --cutoff 0.2 --cutoff 1")
    assert (graph.nodes["b"]["betweenness_0.2"], graph.nodes["b"]["betweenness_1"]) == (0, 0.5)
    assert graph.edges["a", "c"]["weight"] == 0.3
    assert written("betweenness ties.txt --edges").edges["a", "b"]["betweenness"] == 1.5
    assert written("betweenness ties.txt --edges --multigraph").number_of_edges() == 4
    assert dict(written("eccentricity diamond.txt --from a").nodes(data="eccentricity"))["a"] == 2


@pytest.mark.parametrize("flags", READERS)
def test_a_graph_file_keeps_the_attributes_and_gets_the_coordinates(cli, folder, flags):
    (folder / "points.csv").write_text("node,x,y\na,1,2\nb,3,4.5\n")
    line = f"betweenness g --edges --coordinates points.csv {flags}"
    assert cli(line, "source,target,weight,road\na,b,2,007\n").status == 0
    with open(flags.split()[1], "rb") as file:
        graph = READERS[flags](file)
    assert (graph["a"]["b"]["road"], graph["a"]["b"]["betweenness"]) == ("007", 1)
    place = graph.nodes["b"]["viz"]["position"] if "gexf" in flags else graph.nodes["b"]
    assert (place["x"], place["y"]) == (3, 4.5)


def test_the_output_may_not_replace_the_file_of_pairs(cli, folder):
    (folder / "pairs.csv").write_text("a,d\n")
    assert "would replace the table" in cli("distances diamond.txt --pairs pairs.csv -o pairs.csv").error


def test_exact_scores_go_beside_their_rounded_values(cli):
    assert cli("harmonic g --exact -o out.gexf", "a b 3\n").status == 0
    vertex = nx.read_gexf("out.gexf").nodes["a"]
    assert (vertex["harmonic"], vertex["exact_harmonic"]) == (1 / 3, "1/3")


def table(cli, line, graph=None):
    outcome = cli(f"{line} -o out.parquet", graph)
    assert outcome.status == 0, outcome.err
    return pyarrow.parquet.read_table("out.parquet").to_pydict()


def test_parquet_holds_what_csv_does(cli):
    assert repr(table(cli, "count g --from 1 --to 2 --to 4", "1 2\n3 4\n")) == repr(
        {"source": [1, 1], "target": [2, 4], "distance": [1, None], "count": [1, 0]}
    )
    assert table(cli, "betweenness ties.txt --top 1") == {"node": ["b"], "betweenness": [0.5]}
    assert table(cli, "paths g --from 1 --to x", "1 2\n2 x\n")["path"] == [["1", "2", "x"]]
    assert table(cli, "closure ties.txt --semiring boolean --from x --to a --to y")["value"] == [False, True]
    assert table(cli, "closure diamond.txt --semiring min-count --from a --to d")["value"] == ["(2, 2)"]
    assert table(cli, "paths ties.txt --from a --to x")["path"] == []


def test_big_integers_and_fractions_survive_in_parquet(cli):
    counts = table(cli, "count g --from 0 --to 3 --to 210", edge_list(diamond_chain(70).edges))["count"]
    assert list(map(int, counts)) == [2, 2**70]
    scores = table(cli, "harmonic g --exact", "a b 3\n")["harmonic"]
    assert list(map(Fraction, scores)) == [Fraction(1, 3)] * 2


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([-(2**63), 2**63 - 1], [-(2**63), 2**63 - 1]),
        ([1, 2**63], ["1", str(2**63)]),
        ([2**53, inf], [2.0**53, inf]),
        ([2**53 + 1, inf], [str(2**53 + 1), "inf"]),
        ([0.1, Fraction(1, 3)], ["0.1", "1/3"]),
        ([True, 2], ["True", "2"]),
        ([[1], [1, "a"]], [["1"], ["1", "a"]]),
        ([1, 10**5000], ["1", "1" + "0" * 5000]),
    ],
    ids=range(8),
)
def test_a_late_value_widens_the_whole_column(monkeypatch, values, expected):
    monkeypatch.setattr(parquet, "_ROWS_IN_A_GROUP", 1)
    stream = io.BytesIO()
    parquet.write_parquet(stream, ["value"], [[[value]] for value in values])
    file = pyarrow.parquet.ParquetFile(stream)
    assert file.num_row_groups == 2
    assert repr(file.read().to_pydict()["value"]) == repr(expected)


def test_parquet_without_its_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "pip install 'semiring[parquet]'" in cli("betweenness missing.txt -o out.parquet").error


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count diamond.txt -o out.gexf", "gexf holds a graph with scores"),
        ("betweenness diamond.txt --top 2 -o out.graphml", "leave out --top"),
    ],
)
def test_results_that_are_no_graph_are_refused(cli, line, message):
    assert message in cli(line).error
