"""The arguments that errors and warnings name reach the command line as flags."""

import inspect
import re
import warnings

import openpyxl
import pytest

from semiring import algorithms
from semiring.errors import InputError
from semiring.frontends.cli.advice import as_flag
from semiring.frontends.cli.commands import program
from semiring.graphs import read_graph
from semiring.hints import argument, spelled


@pytest.mark.parametrize(
    ("command", "message", "expected"),
    [
        ("count", argument("weighted", False), "--unweighted"),
        ("count", argument("weight", None), "--unweighted"),
        ("count", argument("weight", "km"), "--weight 'km'"),
        ("count", argument("weight", "$ per km"), "--weight '$ per km'"),
        ("count", argument("weight", 3), "--weight 3"),
        ("count", argument("delimiter", "\t"), "--delimiter 'tab'"),
        ("count", argument("header", False), "--no-header"),
        ("count", argument("directed"), "--directed or --undirected"),
        ("count", argument("strengths", True), "--strengths"),
        ("count", argument("zero_cycles", "infinitesimal"), "--zero-cycles infinitesimal"),
        ("count", argument("tolerance", 0), "--tolerance 0"),
        ("count", argument("client"), "--scheduler"),
        ("count", argument("sources"), "--from"),
        ("count", argument("sources", wording="fewer sources="), "fewer vertices with --from"),
        ("count", argument("block_size", wording="a smaller block_size="), "a larger --memory"),
        ("count", argument("stream"), "leave out --method, which lets the rows be streamed"),
        ("closure", argument("stream"), "run the command for a few --from vertices at a time"),
        ("closure", argument("values"), "--values"),
        ("closure", argument("properties"), "properties= (in Python)"),
    ],
)
def test_spelling(command, message, expected):
    assert spelled(message, lambda hint: as_flag(hint, program.commands[command])) == expected


def test_errors_notes_and_warnings_use_the_flags_of_the_running_command(cli, monkeypatch):
    def fail(*_, **__):
        warnings.warn("try " + argument("exact", True), RuntimeWarning, stacklevel=1)
        error = InputError("pass " + argument("normalized", True))
        error.add_note("or " + argument("targets"))
        raise error

    monkeypatch.setattr(algorithms, "betweenness", fail)
    assert cli("betweenness diamond.txt -q").err.splitlines() == [
        "semiring: warning: try --exact",
        "semiring: error: pass --normalized; or --to",
    ]


@pytest.mark.parametrize("command_name", sorted(program.commands.keys() - {"compile"}))
def test_every_option_of_read_graph_has_a_flag(command_name):
    command = program.commands[command_name]
    # The command keeps the attributes whenever its output has a use for them.
    for name in inspect.signature(read_graph).parameters.keys() - {"path", "attributes"}:
        assert spelled(argument(name), lambda hint: as_flag(hint, command)).startswith("--")


def test_the_summary_names_flags_too(cli):
    network = "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n~ init_node term_node length time ;\n1 2 5 7 ;\n"
    outcome = cli("distances g --from 1 --to 2", network)
    (advice,) = re.findall(r"--weight \S+", outcome.err)
    assert (outcome.rows[0][2], cli(f"distances g --from 1 --to 2 {advice}").rows[0][2]) == ("5", "7")


def test_trips_in_place_of_the_graph_are_sent_to_the_flag_for_demand(cli):
    trips = "<TOTAL OD FLOW> 5\nOrigin 1\n 2 : 5;\n"
    assert cli("betweenness g", trips).error.endswith("and this file as --demand")
    assert cli("info g", trips).error.endswith("as the --demand of betweenness or stress")


def test_a_relation_a_network_and_a_sheet_can_be_chosen(cli):
    def edges(line, graph=None):
        return [row[:2] for row in cli(f"betweenness {line} --edges", graph).rows]

    assert edges("g --format sif --relation pd", "a\tpp\tb\nb\tpd\tc\n") == [["b", "c"]]
    two = "*Network one\n*Vertices 2\n*Edges\n1 2\n*Network two\n*Vertices 3\n*Edges\n2 3\n"
    assert "--network" in cli("info g", two).error
    assert edges("g --network two") == edges("g --network 2") == [["2", "3"]]
    book = openpyxl.Workbook()
    for sheet, ends in ((book.active, "ab"), (book.create_sheet("rail"), "xy")):
        sheet.append(["source", "target"])
        sheet.append(list(ends))
    book.save("book.xlsx")
    assert edges("book.xlsx --sheet rail") == [["x", "y"]]
