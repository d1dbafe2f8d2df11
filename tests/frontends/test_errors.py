"""A mistake gets one line that names its cause in the words of the shell."""

import sys

import pytest

from semiring import algorithms


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count missing.txt", "missing.txt: No such file or directory"),
        ("count .", ".: Is a directory"),
        ("count", "Missing argument 'FILE'"),
        ("cont diamond.txt", "No such command 'cont'"),
        ("count roads.csv", "is the length of an edge; pass --weight 'km' or --unweighted"),
        ("count roads.csv --weight km --unweighted", "--weight 'km' contradicts --unweighted"),
        ("count diamond.txt --from A", "no vertex 'A'; did you mean 'a'?"),
        ("count diamond.txt --to a,b", "for several vertices repeat --to"),
        ("count diamond.txt --mod 0", "'--mod'"),
        ("count diamond.txt --mod 5 --cap 5", "only one of --mod, --cap and --approximate"),
        ("count diamond.txt --method guess", "unknown method 'guess'; choose from auto, sweep"),
        ("count diamond.txt --method hitting-sets", "--method sweep"),
        ("count diamond.txt --backend gpu", "unknown backend 'gpu'"),
        ("count diamond.txt --memory lots", "a size such as '2GB'"),
        ("count diamond.txt --memory 1", "allowed by --memory; pass a larger --memory"),
        ("count diamond.txt --memory 99 --method elimination", "with --from, or leave out --method"),
        ("betweenness diamond.txt --samples 2 --epsilon 0.1", "pass --samples or --epsilon, not both"),
        ("betweenness diamond.txt --edges --endpoints", "leave it out with --edges"),
        ("betweenness diamond.txt -o scores.npy", "only count, distances and closure write .npy"),
        ("paths diamond.txt --to a", "Missing option '--from' or '--pairs'"),
        ("closure diamond.txt --semiring best", "unknown semiring 'best'; choose from approximate, boolean"),
        ("closure diamond.txt --semiring modular", "write them as in 'modular(7)'"),
        ("closure diamond.txt --semiring 'modular(-3)'", "write them as in 'modular(7)'"),
        ("closure diamond.txt --semiring no_such_module:x", "cannot import no_such_module"),
        ("closure diamond.txt --semiring json.py:x", "another module is called json"),
        ("closure diamond.txt --semiring counting", "a→b→a"),
        ("count diamond.txt -o no/folder.csv", "no/folder.csv: No such file or directory"),
        ("count diamond.txt -o counts.xlsx", "cannot write a .xlsx file"),
        ("count diamond.txt -o ./diamond.txt", "--output would replace the graph file"),
        ("count diamond.txt --plot p.png", "pass --from once"),
        ("betweenness diamond.txt --plot p.doc", "--plot must end with one of .png"),
        ("betweenness diamond.txt --plot p.svg -o p.svg --output-format csv", "name the same file"),
        ("count diamond.txt --source a --target d", "to choose vertices pass --from and --to"),
        ("paths diamond.txt --source a --target d", "--from"),
        ("count roads.csv --unweighted --from To", "--from chooses a vertex, and --source a column"),
        ("count diamond.txt --format json", "--format describes the input, and --output-format the results"),
        ("count diamond.txt --format npy", "--format describes the input, and --output-format the results"),
        ("count diamond.txt --output json", "pass --output-format json"),
    ],
)
def test_mistakes(cli, folder, line, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = cli(line)
    assert message in outcome.error
    assert outcome.out == ""
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_misuse_and_failure_have_different_statuses(cli):
    assert (cli("count diamond.txt --nonsense").status, cli("count missing.txt").status) == (2, 1)


def test_a_column_that_is_also_a_vertex_gets_a_note(cli):
    assert "to choose vertices pass --from and --to" in cli("count g --source 2 --target 1", "1 2\n2 3\n").err
    assert "--from" not in cli("count diamond.txt --source 2 --target 1").err


@pytest.mark.parametrize("weight", ["0", "-1"])
def test_a_bad_cycle_is_named_before_any_output(cli, weight):
    outcome = cli("count g", f"a b {weight}\nb c 5\n")
    assert "a→b→a" in outcome.error
    assert outcome.error.endswith("pass --unweighted")
    assert outcome.out == ""


def test_a_label_cannot_break_the_line_or_steer_the_terminal(cli):
    assert "a b→\\x1b[2J" in cli("count g", 'from,to,weight\n"a\nb",\x1b[2J,0\n').error


def test_a_warning_is_one_line(cli):
    outcome = cli("closure g --directed --semiring log-sum-exp -q", "a b -1\na b -2\n")
    assert outcome.status == 0
    assert outcome.err.startswith("semiring: warning: ")
    assert outcome.err.count("\n") == 1


def test_an_unexpected_error_has_a_traceback_only_on_request(cli, monkeypatch):
    monkeypatch.setattr(algorithms, "betweenness", lambda *_, **__: 1 / 0)
    assert cli("betweenness diamond.txt").error.startswith("ZeroDivisionError: division by zero")
    monkeypatch.setenv("SEMIRING_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        cli("betweenness diamond.txt")


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "semiring.frontends.plots", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install 'semiring[plot]'" in cli("betweenness diamond.txt --plot p.png").error
