"""The arguments that errors and warnings name reach the command line as flags."""

import warnings

import pytest

from semiring import algorithms
from semiring.errors import InputError
from semiring.frontends.cli.advice import as_flag
from semiring.frontends.cli.commands import program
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
