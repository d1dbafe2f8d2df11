"""CSV, JSON and .npy, and the files that hold them."""

import csv
import io
import json
import os
import shutil
import stat
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring.frontends.writers.csv_json import NOTATIONS
from semiring.graphs import diamond_chain
from tests.frontends.shell import edge_list

LABELS = st.lists(st.text("'=+-@\t\r\n\",; a1.é\\", min_size=1, max_size=4), unique=True)


def written(notation, labels):
    stream = io.BytesIO()
    NOTATIONS[notation].write_rows(stream, ["position", "node"], enumerate(labels))
    return stream.getvalue().decode()


@given(LABELS)
def test_csv_labels_stay_distinct_and_gain_at_most_an_apostrophe(labels):
    cells = [row["node"] for row in csv.DictReader(io.StringIO(written("csv", labels), newline=""))]
    assert len(set(cells)) == len(labels)
    assert all(cell in (label, f"'{label}") for cell, label in zip(cells, labels, strict=True))


@given(LABELS)
def test_json_labels_are_unchanged(labels):
    assert [record["node"] for record in json.loads(written("json", labels))] == labels


@pytest.mark.parametrize("command", ["betweenness", "betweenness --edges", "count", "info --nodes"])
def test_formulas_stay_text_in_csv(cli, command):
    cells = {
        cell for row in cli(f"{command} g", "=1+1 @x\n-A1 +B2\n'=1+1 -5\n-1.5 a=b\n").rows for cell in row
    }
    assert {"'=1+1", "'@x", "'-A1", "'+B2", "''=1+1", "-5", "-1.5", "a=b"} <= cells
    assert not {"=1+1", "@x", "-A1", "+B2"} & cells


def test_json_is_strict_about_infinities_and_fractions(cli):
    def column(line, name):
        text = cli(f"{line} --output-format json").out
        return [record[name] for record in json.loads(text, parse_constant=pytest.fail)]

    assert column("distances ties.txt --from a", "distance") == [0, 0.1, 0.3, None, None]
    assert column("betweenness ties.txt --exact --top 2", "betweenness") == ["1/2", "0"]
    closure = "closure ties.txt --from x --to x --to y --to a --semiring"
    assert column(f"{closure} max-min", "value") == ["Infinity", 2, "-Infinity"]
    assert column(f"{closure} min-count", "value") == [[0, 1], [2, 1], ["Infinity", 0]]


def test_the_extension_chooses_the_format_unless_a_flag_does(cli, folder):
    assert cli("betweenness diamond.txt -o scores.JSON").out == ""
    assert json.loads((folder / "scores.JSON").read_text())[0] == {"node": "a", "betweenness": 0.5}
    cli("betweenness diamond.txt -o scores.JSON --output-format csv")
    assert (folder / "scores.JSON").read_text() == cli("betweenness diamond.txt").out


@pytest.mark.parametrize(
    ("line", "dtype", "expected"),
    [
        ("distances ties.txt --from c --from x", "float64", [[0.3, 0.2, 0, inf, inf], [inf, inf, inf, 0, 2]]),
        ("distances diamond.txt --to d", "float64", [[2], [1], [1], [0]]),
        ("count ties.txt --from a", "int64", [[1, 1, 2, 0, 0]]),
        ("closure ties.txt --from x --semiring boolean", "bool", [[0, 0, 0, 1, 1]]),
    ],
)
def test_npy_files_can_be_mapped(cli, line, dtype, expected):
    assert "`semiring info --nodes` gives their order" in cli(f"{line} -o out.npy").err
    array = np.load("out.npy", mmap_mode="r")
    assert (array.dtype, array.tolist()) == (dtype, expected)


def test_npy_holds_counts_up_to_its_last_bit_and_refuses_more(cli, folder):
    chain = edge_list(diamond_chain(63).edges)
    assert cli("count g --from 0 --to 186 -o out.npy", chain).status == 0
    before = sorted(folder.iterdir())
    assert f"from 0 to 189 is {2**63}" in cli("count g --from 3 --from 0 -o out.npy").error
    assert sorted(folder.iterdir()) == before
    assert np.load("out.npy").tolist() == [[2**62]]


@pytest.mark.parametrize("weight", [2**53 + 1, 10**30, 10**400])
def test_npy_never_rounds_a_whole_distance(cli, folder, weight):
    assert "cannot hold exactly" in cli("distances g -o out.npy", f"a b {weight}\n").error
    assert not (folder / "out.npy").exists()


def test_npy_refuses_what_is_not_a_number(cli):
    assert "has tuples" in cli("closure diamond.txt --semiring min-count -o out.npy").error
    assert "cannot hold" in cli("closure diamond.txt --directed --semiring symbolic -o out.npy").error


def test_an_array_that_the_disk_cannot_hold_is_refused_at_once(cli, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    error = cli("distances diamond.txt -o out.npy").error
    assert error == "out.npy: the array takes 128 bytes and the disk has 100 free"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")
def test_a_replaced_file_keeps_its_link_and_its_permissions(cli, folder):
    real, link = folder / "real.csv", folder / "link.csv"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    cli("betweenness diamond.txt -o link.csv")
    assert link.is_symlink()
    assert real.read_text().startswith("node,betweenness\n")
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX named pipe")
def test_a_named_pipe_is_written_to_and_not_replaced(cli, folder):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        cli("betweenness diamond.txt -o pipe")
        assert reader.readline() == "node,betweenness\n"
    assert (folder / "pipe").is_fifo()
