"""How a command ends on Ctrl-C and on a closed pipe, on any operating system."""

import os
import subprocess
import sys

import pytest

from tests.frontends.shell import edge_list, numbered_grid, spawn
from tests.support.processes import ROOT

# Windows can send Ctrl-C only to a whole console, so the process raises the signal itself.
INTERRUPTED = """
import glob, signal, sys, threading, time
from semiring.frontends.cli import main

def interrupt(pattern):
    while not glob.glob(pattern):
        time.sleep(0.005)
    signal.raise_signal(signal.SIGINT)

threading.Thread(target=interrupt, args=[sys.argv.pop(1)], daemon=True).start()
main()
"""


@pytest.mark.parametrize(
    ("draft", "backend"),
    [(".*.part", "python"), pytest.param("semiring-*/*", "numba", marks=pytest.mark.slow)],
    ids=["writing", "compiling"],
)
def test_ctrl_c_leaves_the_old_file_and_no_other(folder, tmp_path_factory, draft, backend):
    (folder / "grid.txt").write_text(edge_list(numbered_grid(100, 100)))
    (folder / "out.csv").write_text("old")
    before = sorted(folder.iterdir())
    settings = {
        "PYTHONPATH": str(ROOT),
        "TMPDIR": str(folder),
        "SEMIRING_FAST_LOADER": "0",
        "SEMIRING_CACHE_DIR": str(tmp_path_factory.mktemp("cache")),
    }
    job = "count", "grid.txt", "--backend", backend, "-qo", "out.csv"
    command = [sys.executable, "-c", INTERRUPTED, draft, *job]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")
    assert sorted(folder.iterdir()) == before
    assert (folder / "out.csv").read_text() == "old"


@pytest.mark.slow
def test_a_closed_pipe_is_quiet(folder):
    (folder / "grid.txt").write_text(edge_list(numbered_grid(30, 30)))
    with spawn("count", "grid.txt", "--backend", "python", "--quiet") as process:
        assert process.stdout.readline() == b"source,target,distance,count\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(os.name != "nt", reason="only Windows gives all devices and pipes the same number")
def test_the_null_device_is_not_taken_for_standard_output(folder):
    assert spawn("count", "diamond.txt", "-qo", os.devnull).communicate() == (b"", b"")
